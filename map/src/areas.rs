//! How much of the globe a pixel has.

use rayon::prelude::*;

use crate::sphere::{self, Vector, polygon_area};
use crate::{Pixel, Place};

/// A pixel at the edge of a map is quartered so often.
const QUARTERINGS: u32 = 4;

/// The steradians in each pixel of a picture of this size, row by row. `place` gives what is at a point, if anything.
pub fn solid_angles([width, height]: [usize; 2], place: impl Fn(Pixel) -> Option<Place> + Sync) -> Vec<f64> {
    const BAND: usize = 32;
    let point = |pixel: Pixel| place(pixel).map(sphere::vector);
    let corners_of =
        |row: usize| Vec::from_iter((0..=width).map(|column| point([column as f64, row as f64])));
    let mut angles = vec![0.0; width * height];
    angles.par_chunks_mut(BAND * width).enumerate().for_each(|(band, angles)| {
        let mut above = corners_of(band * BAND);
        for (row, angles) in (band * BAND..).zip(angles.chunks_mut(width)) {
            let below = corners_of(row + 1);
            for (column, angle) in angles.iter_mut().enumerate() {
                let corners = [above[column], above[column + 1], below[column + 1], below[column]];
                *angle = of_square(&point, [column as f64, row as f64], QUARTERINGS, corners);
            }
            above = below;
        }
    });
    angles
}

/// Of a square from its top left, whose corners run clockwise from there.
fn of_square(
    point: &impl Fn(Pixel) -> Option<Vector>,
    [left, top]: Pixel,
    quarterings: u32,
    corners: [Option<Vector>; 4],
) -> f64 {
    /// In radians. The sides of a larger square are too far from great circles.
    const WIDEST: f64 = 0.03;
    match corners {
        [None, None, None, None] => return 0.0,
        [Some(a), Some(b), Some(c), Some(d)] if quarterings == 0 || sphere::chord(a, c) < WIDEST => {
            return polygon_area(&[a, b, c, d]);
        }
        _ if quarterings == 0 => return of_part(point, [left, top], corners),
        _ => {}
    }
    let half = 0.5_f64.powi((QUARTERINGS - quarterings + 1) as i32);
    let clockwise =
        |[left, top]: Pixel| [[left, top], [left + half, top], [left + half, top + half], [left, top + half]];
    let quarter = |start: Pixel| of_square(point, start, quarterings - 1, clockwise(start).map(point));
    clockwise([left, top]).map(quarter).iter().sum()
}

/// Of the part of a smallest square that is on the map. By a horizon, its last sliver holds much of the area.
fn of_part(
    point: &impl Fn(Pixel) -> Option<Vector>,
    [left, top]: Pixel,
    corners: [Option<Vector>; 4],
) -> f64 {
    let side = 0.5_f64.powi(QUARTERINGS as i32);
    let pixels = [[left, top], [left + side, top], [left + side, top + side], [left, top + side]];
    let edge = |mut on: Pixel, mut off: Pixel| {
        for _ in 0..8 {
            let middle = [on[0].midpoint(off[0]), on[1].midpoint(off[1])];
            *(if point(middle).is_some() { &mut on } else { &mut off }) = middle;
        }
        point(on)
    };
    let mut outline = Vec::new();
    for (from, to) in [(0, 1), (1, 2), (2, 3), (3, 0)] {
        outline.extend(corners[from]);
        outline.extend(match (corners[from], corners[to]) {
            (Some(_), None) => edge(pixels[from], pixels[to]),
            (None, Some(_)) => edge(pixels[to], pixels[from]),
            _ => None,
        });
    }
    polygon_area(&outline)
}
