//! Lines through space, which fade where something is in front of them.

use myria_map::{Pixel, clipped};

use super::{Brush, flow, simplified, within};
use crate::Colour;
use crate::page::{Line, Mark};

pub(super) fn marks(threads: &[Vec<[f64; 3]>], brush: Brush) -> Vec<Mark> {
    const SHADES: usize = 6;
    let shade = |point: &[f64; 3]| (point[2] * SHADES as f64).round() as usize;
    let mut by_shade: Vec<Vec<Line>> = vec![Vec::new(); SHADES + 1];
    let mut heads = Vec::new();
    for thread in threads {
        let pixels: Line = thread.iter().map(|point| brush.pixel([point[0], point[1]])).collect();
        let mut start = 0;
        for run in thread.chunk_by(|a, b| shade(a) == shade(b)) {
            let piece = &pixels[start..pixels.len().min(start + run.len() + 1)];
            by_shade[shade(&run[0]).min(SHADES)].extend(within(&simplified(piece), brush));
            start += run.len();
        }
        let middle = thread.len() / 2;
        let is_seen = |pair: &&[Pixel]| {
            thread[middle][2] > 0.6 && clipped(pair[0], pair[1], brush.size) == Some([pair[0], pair[1]])
        };
        heads.extend(
            pixels
                .get(middle..middle + 2)
                .filter(is_seen)
                .map(|pair| flow::head(pair[0], pair[1], brush.em(0.42))),
        );
    }
    let ink = if brush.pen.ink.is_dark() { Colour::rgb(24, 62, 120) } else { Colour::rgb(205, 228, 255) };
    let paths = |(shade, lines): (usize, Vec<Line>)| Mark::Paths {
        lines,
        width: brush.em(0.055).max(0.8),
        colour: ink.with_alpha((225 * shade / SHADES) as u8),
    };
    by_shade
        .into_iter()
        .enumerate()
        .skip(1)
        .map(paths)
        .chain([Mark::Shapes { shapes: heads, colour: ink }])
        .collect()
}
