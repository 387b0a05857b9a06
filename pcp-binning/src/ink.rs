//! From lines per pixel to colours. Nothing here counts or draws lines again.

use myria_grid::{Grid, Rgba, Transfer};
use ndarray::Array2;
use rayon::prelude::*;

use crate::Error;

/// The opacity of `lines` lines that each have the opacity `alpha`: 1 - (1 - alpha)^lines.
///
/// A last fraction of a line covers that much of the pixel, so that opaque lines have soft edges too.
pub fn opacity(lines: f64, alpha: f64) -> f64 {
    through(lines, alpha, (-alpha).ln_1p())
}

#[inline]
fn through(lines: f64, alpha: f64, logarithm: f64) -> f64 {
    let whole = if lines >= 1.0 { -(lines.floor() * logarithm).exp_m1() } else { 0.0 };
    whole + (1.0 - whole) * alpha * lines.max(0.0).fract()
}

/// An opacity for one line with which the densest fiftieth of the picture is nearly solid.
pub fn auto_alpha(lines: &Grid) -> f64 {
    let mut drawn: Vec<f64> = lines
        .values()
        .iter()
        .step_by((lines.values().len() / 100_000) | 1)
        .copied()
        .filter(|&lines| lines > 0.0)
        .collect();
    let place = drawn.len() * 98 / 100;
    if drawn.is_empty() {
        0.9
    } else {
        (-(-4.0 / *drawn.select_nth_unstable_by(place, f64::total_cmp).1).exp_m1()).min(0.9)
    }
}

/// How one layer of lines is coloured. Colours are red, green and blue from 0 to 1.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Ink<'a> {
    /// One colour, and the [`opacity`] of one line. With an opacity of 1, a single row is as plain as any number.
    Blend([f32; 3], f64),
    /// Solid lines that lose their saturation as they grow in number, until at this many they are dark grey.
    Saturation([f32; 3], f64),
    /// Solid lines, coloured by the decimal logarithm of their number.
    Density(&'a Transfer),
    /// Coloured by the [distance of the nearest line](crate::Lines::nearest), with the opacity of one line.
    Priority(&'a Grid, &'a Transfer, f64),
}

/// Lays layers of [lines](crate::Lines::render) over each other, the last on top. The tally is the first one's.
///
/// # Errors
/// [`Error::Setting`] if there is no layer, they differ in size, or an opacity is outside 0 to 1.
pub fn paint(layers: &[(&Grid, Ink<'_>)]) -> Result<Rgba, Error> {
    let first = layers.first().ok_or(Error::Setting("there must be a layer to paint"))?.0;
    let (shape, width) = (first.values().dim(), first.width().max(1));
    let mut pixels: Vec<[f32; 4]> = myria_base::memory::zeroed(shape.0 * shape.1);
    for &(lines, ink) in layers {
        myria_base::cancel::check();
        let (alpha, nearest) = match ink {
            Ink::Blend(_, alpha) => (alpha, lines),
            Ink::Priority(nearest, _, alpha) => (alpha, nearest),
            _ => (1.0, lines),
        };
        if !(0.0..=1.0).contains(&alpha) || [lines, nearest].iter().any(|grid| grid.values().dim() != shape) {
            return Err(Error::Setting("layers must be of one size, and opacities from 0 to 1"));
        }
        let logarithm = (-alpha).ln_1p();
        pixels.par_chunks_mut(width).enumerate().for_each(|(row, pixels)| {
            let (lines, nearest) = (lines.values(), nearest.values());
            for ((pixel, &lines), &distance) in pixels
                .iter_mut()
                .zip(lines.row(row))
                .zip(nearest.row(row))
                .filter(|((_, lines), _)| **lines > 0.0)
            {
                let colour = match ink {
                    Ink::Blend([red, green, blue], _) => [red, green, blue, 1.0],
                    Ink::Saturation(colour, most) => {
                        let grey = (lines.max(1.0).ln() / most.max(2.0).ln()).min(1.0) as f32;
                        let [red, green, blue] = colour.map(|channel| channel + grey * (0.15 - channel));
                        [red, green, blue, 1.0]
                    }
                    Ink::Density(transfer) => transfer.at(lines.log10()),
                    Ink::Priority(_, transfer, _) => transfer.at(distance.min(f64::MAX)),
                };
                let cover = colour[3]
                    * if alpha == 1.0 { lines.min(1.0) } else { through(lines, alpha, logarithm) } as f32;
                *pixel = std::array::from_fn(|channel| {
                    cover * if channel == 3 { 1.0 } else { colour[channel] } + (1.0 - cover) * pixel[channel]
                });
            }
        });
    }
    Ok(Rgba::new(Array2::from_shape_vec(shape, pixels).expect("a colour for each pixel"), first.view())
        .with_tally(first.tally()))
}
