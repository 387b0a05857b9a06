//! From numbers to pixels.

use std::hint::select_unpredictable;

use myria_base::simd;
use myria_grid::{Grid, Layers, Rgba};
use rayon::prelude::*;

use crate::tone::Tone;
use crate::{Colour, Image};

/// The 256 steps of a tone, so that no pixel needs a logarithm.
struct Steps {
    /// The least value of each step but the first.
    starts: [f64; 256],
    floor: f64,
}

impl Steps {
    fn new(tone: &Tone) -> Self {
        Self {
            starts: std::array::from_fn(|step| tone.value((step as f64 - 0.5).max(0.0) / 255.0)),
            floor: tone.floor,
        }
    }

    /// The step of a value and how much of its pixel it covers, unless it is blank.
    #[inline]
    fn of(&self, value: f64) -> Option<(usize, f32)> {
        if Grid::is_blank(value) {
            return None;
        }
        let mut step = 0;
        for half in [128, 64, 32, 16, 8, 4, 2, 1] {
            step += usize::from(self.starts[(step + half) % 256] <= value) * half;
        }
        // Exactly zero is not a kernel's tail, but weights that cancel.
        let faded = value.abs() < self.floor && value != 0.0;
        Some((step % 256, if faded { (value.abs() / self.floor) as f32 } else { 1.0 }))
    }
}

/// The same steps from a table, for a tone above zero whose steps are not crowded. It takes no branch for a pixel.
struct Lookup {
    /// The step at the start of each cell. Cells are even in the bits of a value, and hold at most two steps.
    cells: Vec<u8>,
    first: i64,
    shift: u32,
    /// The colours of the steps, and then the first one's as it fades from the background.
    palette: [Colour; 512],
}

impl Lookup {
    const CELLS: i64 = 8192;

    fn new(steps: &Steps, colours: &[Colour; 256], background: Colour) -> Option<Self> {
        let (low, high) = (steps.starts[1], steps.starts[255]);
        (0.0 < low && low < high && steps.floor <= low).then_some(())?;
        let (first, span) = (low.to_bits() as i64 - 1, (high.to_bits() - low.to_bits()) as i64);
        let shift = (span / (Self::CELLS - 2)).max(1).ilog2() + 1;
        let step = |cell: i64| {
            steps.starts[1..]
                .partition_point(|start| start.to_bits() as i64 <= first.saturating_add(cell << shift))
                as u8
        };
        let cells = Vec::from_iter((0..Self::CELLS).map(step));
        let palette = std::array::from_fn(|at| {
            colours.get(at).copied().unwrap_or_else(|| colours[0].over(background, (at - 256) as f32 / 255.0))
        });
        (shift < 50 && cells.windows(2).all(|pair| pair[1] - pair[0] < 2)).then_some(Self {
            cells,
            first,
            shift,
            palette,
        })
    }

    fn paint(&self, steps: &Steps, values: &[f64], pixels: &mut [Colour]) {
        let (cells, first, shift, floor, fade) =
            (&self.cells[..Self::CELLS as usize], self.first, self.shift, steps.floor, 255.0 / steps.floor);
        for (pixel, &value) in pixels.iter_mut().zip(values) {
            let step = usize::from(
                cells[(((value.to_bits() as i64).max(first) - first) >> shift).min(Self::CELLS - 1) as usize],
            );
            let step = step + usize::from((steps.starts[(step + 1) % 256] <= value) & (step < 255));
            let faded = 256 + simd::nearest(simd::hold(value.abs() * fade, 0.0, 255.0)) as usize;
            let entry = select_unpredictable((value.abs() < floor) & (value != 0.0), faded, step);
            *pixel = self.palette[select_unpredictable(Grid::is_blank(value), 256, entry) % 512];
        }
    }
}

fn paint(width: usize, height: usize, row: impl Fn(usize, &mut [Colour]) + Sync) -> Image {
    let mut pixels = myria_base::memory::zeroed(width * height);
    pixels.par_chunks_mut(width).enumerate().for_each(|(index, pixels)| row(index, pixels));
    Image { width, height, pixels, area: None }
}

pub(crate) fn grid(grid: &Grid, tone: &Tone, background: Colour) -> Image {
    let (steps, values) = (Steps::new(tone), grid.values());
    let colours: [Colour; 256] = std::array::from_fn(|step| tone.colours.at(step as f64 / 255.0));
    let lookup = Lookup::new(&steps, &colours, background);
    paint(grid.width(), grid.height(), |row, pixels| {
        if let Some((lookup, line)) = lookup.as_ref().zip(values.row(row).to_slice()) {
            return lookup.paint(&steps, line, pixels);
        }
        for (pixel, &value) in pixels.iter_mut().zip(values.row(row)) {
            *pixel = match steps.of(value) {
                None => background,
                Some((step, 1.0)) => colours[step],
                Some((step, coverage)) => colours[step].over(background, coverage),
            };
        }
    })
}

/// How strongly categories show at `fraction` of the colour bar. Even the least is plain to see.
pub(crate) fn strength(fraction: f64) -> f32 {
    (0.4 + 0.6 * fraction) as f32
}

/// Each pixel gets the mean of its categories' colours, in linear light, as strong as their total.
pub(crate) fn layers(layers: &Layers, tone: &Tone, background: Colour) -> Image {
    let (steps, total, values) = (Steps::new(tone), layers.total(), layers.values());
    let linear = |index| Colour::category(index).0.map(|channel| (f64::from(channel) / 255.0).powf(2.2));
    let palette: Vec<[f64; 4]> = (0..values.dim().0).map(linear).collect();
    paint(total.width(), total.height(), |row, pixels| {
        for (column, (pixel, &sum)) in pixels.iter_mut().zip(total.values().row(row)).enumerate() {
            *pixel = steps.of(sum).map_or(background, |(step, coverage)| {
                let mut mix = [0.0; 4];
                for (layer, colour) in palette.iter().enumerate() {
                    let value = values[[layer, row, column]];
                    let weight = if Grid::is_blank(value) { 0.0 } else { value.abs().max(1e-300) };
                    mix.iter_mut().zip(colour).for_each(|(mix, channel)| *mix += weight * channel);
                }
                let colour =
                    Colour(mix.map(|channel| ((channel / mix[3]).powf(1.0 / 2.2) * 255.0 + 0.5) as u8));
                colour.over(background, coverage * strength(step as f64 / 255.0))
            });
        }
    })
}

/// Tints each pixel by its share, keeping the pixel's brightness but never leaving it too dark to see.
pub(crate) fn highlight(image: &mut Image, share: &Grid, tint: Colour) {
    for (pixel, &share) in image.pixels.iter_mut().zip(share.values()).filter(|(_, share)| **share > 0.0) {
        let brightness = f32::from(pixel.0[..3].iter().copied().max().unwrap_or(0)) / 255.0;
        *pixel = tint.over(Colour::BLACK, 0.3 + 0.7 * brightness).over(*pixel, share.min(1.0).sqrt() as f32);
    }
}

pub(crate) fn blended(image: &Rgba, background: Colour) -> Image {
    let (source, (height, width)) = (image.pixels(), image.pixels().dim());
    paint(width, height, |row, pixels| {
        for (pixel, colour) in pixels.iter_mut().zip(source.row(row)) {
            *pixel = Colour(colour.map(|channel| (255.0 * channel / colour[3] + 0.5) as u8))
                .over(background, colour[3]);
        }
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_table_gives_the_steps_of_the_search() {
        let colours = std::array::from_fn(|step| Colour::rgb(step as u8, 0, 0));
        for starts in [
            std::array::from_fn(|step| 1.07_f64.powi(step as i32)),
            std::array::from_fn(|step| 1e9 + step as f64),
        ] {
            let steps = Steps { starts, floor: 0.5 };
            let edges = starts.iter().flat_map(|start| [start.next_down(), *start, start.next_up()]);
            let values = Vec::from_iter(edges.chain([0.0, -0.0, -7.0, 0.1, -0.4, 1e300, f64::NAN]));
            let mut pixels = vec![Colour::WHITE; values.len()];
            Lookup::new(&steps, &colours, Colour::WHITE).unwrap().paint(&steps, &values, &mut pixels);
            for (&value, pixel) in values.iter().zip(pixels) {
                let expected = steps
                    .of(value)
                    .map_or(Colour::WHITE, |(step, coverage)| colours[step].over(Colour::WHITE, coverage));
                assert!(pixel.0[0].abs_diff(expected.0[0]) <= u8::from(value.abs() < 0.5), "{value}");
            }
        }
    }
}
