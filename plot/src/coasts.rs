//! The coastlines of the Earth. `coasts/README.md` has their source and format.

use myria_grid::{Axis, View};

use crate::marks::Labels;
use crate::strokes::Strokes;
use crate::{Colour, Image};

const COARSE: &[u8] = include_bytes!("../coasts/50m.bin");
const FINE: &[u8] = include_bytes!("../coasts/10m.bin");
const STEPS_PER_DEGREE: f64 = 250.0;

/// The fine lines are for a map with more pixels than this to a degree.
const FINE_SCALE: f64 = 25.0;
/// With more than this, even they would lie visibly beside the true coast, so none are drawn.
const MOST_SCALE: f64 = 1500.0;
/// An island of fewer pixels across would be a speck.
const LEAST_ISLAND: f64 = 2.5;

fn numbers(mut bytes: &[u8]) -> impl Iterator<Item = i64> {
    std::iter::from_fn(move || {
        let digits = bytes.split_off(..=bytes.iter().position(|&byte| byte < 128)?)?;
        let zigzag = digits.iter().rev().fold(0, |number, &byte| number << 7 | i64::from(byte & 127));
        Some(zigzag >> 1 ^ -(zigzag & 1))
    })
}

/// The part of a segment that is in the unit square.
fn clipped(from: [f64; 2], to: [f64; 2]) -> Option<[[f64; 2]; 2]> {
    let mut enters = 0.0_f64;
    let mut leaves = 1.0_f64;
    for axis in 0..2 {
        let way = to[axis] - from[axis];
        if from[axis].max(to[axis]) < 0.0 || from[axis].min(to[axis]) > 1.0 {
            return None;
        } else if way != 0.0 {
            let [a, b] = [0.0, 1.0].map(|edge| (edge - from[axis]) / way);
            enters = enters.max(a.min(b));
            leaves = leaves.min(a.max(b));
        }
    }
    let at = |share: f64| [0, 1].map(|axis| from[axis] + share * (to[axis] - from[axis]));
    (enters <= leaves).then(|| [at(enters), at(leaves)])
}

/// Visits each piece of coast in a view of longitudes and latitudes, as fractions across and up it.
///
/// `pixels` is about how wide the view is drawn, which sets the detail.
pub(crate) fn each_segment(view: View, pixels: f64, mut visit: impl FnMut([f64; 2], [f64; 2])) {
    let scale = pixels / view.x().span();
    if scale > MOST_SCALE || view.x().span() > 3600.0 {
        return;
    }
    let mut numbers = numbers(if scale > FINE_SCALE { FINE } else { COARSE });
    let mut line = Vec::new();
    while let Some(count) = numbers.next() {
        let mut steps = [0; 2];
        line.clear();
        line.extend((0..count).map(|_| {
            steps = steps.map(|before| before + numbers.next().unwrap_or(0));
            steps.map(|steps| steps as f64 / STEPS_PER_DEGREE)
        }));
        let ends = |axis: usize| {
            line.iter().fold([f64::MAX, f64::MIN], |[low, high], point| {
                [low.min(point[axis]), high.max(point[axis])]
            })
        };
        let [west, east] = ends(0);
        let [south, north] = ends(1);
        if (east - west).max(north - south) * scale < LEAST_ISLAND
            || north < view.y().low()
            || south > view.y().high()
        {
            continue;
        }
        for turn in turns(view.x(), west, east) {
            let place = |[east, north]: [f64; 2]| [view.x().fraction(east + turn), view.y().fraction(north)];
            let mut from = line[0];
            for (at, &to) in line.iter().enumerate().skip(1) {
                let is_apart = (to[0] - from[0]).abs().max((to[1] - from[1]).abs()) * scale > 0.7;
                if is_apart || at + 1 == line.len() {
                    clipped(place(from), place(to)).into_iter().for_each(|[from, to]| visit(from, to));
                    from = to;
                }
            }
        }
    }
}

/// The whole turns, in degrees, that bring some of these longitudes onto an axis.
fn turns(axis: Axis, west: f64, east: f64) -> impl Iterator<Item = f64> {
    let first = ((axis.low() - east) / 360.0).ceil() as i32;
    let last = ((axis.high() - west) / 360.0).floor() as i32;
    (first..=last).map(|turn| 360.0 * f64::from(turn))
}

/// Draws the coasts over a map, in a line that shows on any colour.
pub(crate) fn draw(picture: &mut Image, view: View, labels: &Labels) {
    let [width, height] = [picture.width as f64, picture.height as f64];
    let thickness = (width.max(height) / 1300.0).max(0.9);
    let mut strokes = Strokes::new(picture, thickness);
    let pixel = |[across, up]: [f64; 2]| {
        let from_left = if labels.x_leftwards { 1.0 - across } else { across };
        let from_top = if labels.y_downwards { up } else { 1.0 - up };
        [from_left * width, from_top * height]
    };
    each_segment(view, width, |from, to| strokes.add(pixel(from), pixel(to)));
    let ink = |under: Colour| {
        let [red, green, blue, alpha] = under.rgba().map(u32::from);
        let is_dark = alpha > 127 && 2 * red + 7 * green + blue < 950;
        if is_dark { Colour::WHITE.with_alpha(165) } else { Colour::BLACK.with_alpha(205) }
    };
    strokes.paint_by(picture, ink, thickness);
}

#[cfg(test)]
mod tests {
    use super::*;

    /// How often a parallel crosses the coast between two longitudes.
    fn crossings(west: f64, east: f64, latitude: f64, pixels: f64) -> usize {
        let mut count = 0;
        let view = View::linear(west..=east, latitude - 1.0001..=latitude + 0.9999).unwrap();
        each_segment(view, pixels, |from, to| count += usize::from((from[1] < 0.5) != (to[1] < 0.5)));
        count
    }

    #[test]
    fn land_and_sea_are_where_they_belong_at_any_turn() {
        for (turn, pixels) in [(0.0, 500.0), (360.0, 5000.0), (-360.0, 500.0)] {
            // From the Atlantic into the Sahara, across Madagascar, and over the open Pacific and the date line.
            assert_eq!(crossings(turn - 22.0, turn + 10.0, 26.0, pixels), 1);
            assert_eq!(crossings(turn + 41.0, turn + 54.0, -21.0, pixels), 2);
            assert_eq!(crossings(turn + 160.0, turn + 220.0, 40.0, pixels), 0);
            // Chukotka's interior, where the polygons are cut.
            assert_eq!(crossings(turn + 177.0, turn + 183.0, 67.5, pixels), 0);
        }
    }
}
