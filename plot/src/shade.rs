//! From numbers to pixels.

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

/// The colours of a tone above zero whose steps are not crowded, from one table. An edge between two steps moves by
/// at most an eighth of one.
struct Lookup {
    /// The colours of cells that are even in the bits of a value, and then the first as it fades from the background.
    colours: Vec<Colour>,
    first: i64,
    shift: u32,
    floor: f64,
}

impl Lookup {
    const CELLS: i64 = 1 << 14;

    fn new(steps: &Steps, colours: &[Colour; 256], background: Colour) -> Option<Self> {
        let (starts, floor) = (steps.starts.map(|start| start.to_bits() as i64), steps.floor);
        (steps.starts[1] > 1e-300 && floor <= steps.starts[1] && starts[1..].is_sorted()).then_some(())?;
        let shift = ((starts[255] - starts[1]) / (Self::CELLS - 3)).max(1).ilog2() + 1;
        starts[1..].windows(2).all(|pair| pair[1] - pair[0] >= 4 << shift).then_some(())?;
        let (first, mut step) = (starts[1] - (1 << shift), 0);
        let colour = |cell: i64| {
            let middle = first.saturating_add(cell << shift).saturating_add(1 << (shift - 1));
            step += usize::from(step < 255 && starts[step + 1] <= middle);
            colours[step]
        };
        let fading = (0..256_u16).map(|step| colours[0].over(background, f32::from(step) / 255.0));
        Some(Self { colours: (0..Self::CELLS).map(colour).chain(fading).collect(), first, shift, floor })
    }

    fn paint(&self, values: &[f64], pixels: &mut [Colour]) {
        let (first, shift, floor, fade, mut entries) =
            (self.first, self.shift, self.floor, 255.0 / self.floor, [0; 256]);
        for (values, pixels) in values.chunks(256).zip(pixels.chunks_mut(256)) {
            simd::widest(
                #[inline(always)]
                || {
                    for (entry, &value) in entries.iter_mut().zip(values) {
                        let (bits, magnitude) = (value.to_bits() as i64, value.abs());
                        let cell = ((bits.max(first) - first) >> shift).min(Self::CELLS - 1) as i32;
                        let faded =
                            Self::CELLS as i32 + simd::nearest(simd::hold(magnitude * fade, 0.0, 255.0));
                        *entry = if (bits == i64::MIN) | value.is_nan() | (magnitude < floor) & (bits != 0) {
                            faded
                        } else {
                            cell
                        };
                    }
                },
            );
            pixels.iter_mut().zip(entries).for_each(|(pixel, entry)| *pixel = self.colours[entry as usize]);
        }
    }
}

fn paint(width: usize, height: usize, row: impl Fn(usize, &mut [Colour]) + Sync) -> Image {
    let mut pixels = myria_base::memory::zeroed(width * height);
    pixels.par_chunks_mut(width).enumerate().for_each(|(index, pixels)| row(index, pixels));
    Image { width, height, pixels, area: None, dots_per_metre: None }
}

pub(crate) fn grid(grid: &Grid, tone: &Tone, background: Colour) -> Image {
    if !tone.bands.is_empty() {
        return in_bands(grid, tone, background);
    }
    let colours = std::array::from_fn(|step| tone.colours.at(step as f64 / 255.0));
    in_colours(grid, tone, &colours, background)
}

/// The edges of bands are kept exactly, which the steps of a smooth scale are not.
fn in_bands(grid: &Grid, tone: &Tone, background: Colour) -> Image {
    let colours = tone.band_colours();
    let values = grid.values();
    paint(grid.width(), grid.height(), |row, pixels| {
        for (pixel, &value) in pixels.iter_mut().zip(values.row(row)) {
            *pixel = match value.abs() {
                _ if Grid::is_blank(value) => background,
                size if size < tone.floor && size > 0.0 => {
                    colours[tone.band_of(value)].over(background, (size / tone.floor) as f32)
                }
                _ => colours[tone.band_of(value)],
            };
        }
    })
}

/// A grid in greys that stay near the background, so that any colour stands out against them.
pub(crate) fn faintly(grid: &Grid, tone: &Tone, background: Colour) -> Image {
    let ink = if background.is_dark() { Colour::WHITE } else { Colour::BLACK };
    let greys = std::array::from_fn(|step| ink.over(background, 0.08 + 0.24 * step as f32 / 255.0));
    in_colours(grid, tone, &greys, background)
}

/// Lets what is `behind` an image show where that is not opaque.
pub(crate) fn lay_over(image: &mut Image, behind: &Image) {
    let pixels = image.pixels.par_iter_mut().zip(&behind.pixels).with_min_len(1 << 14);
    pixels.for_each(|(pixel, &behind)| *pixel = pixel.over(behind, 1.0));
}

fn in_colours(grid: &Grid, tone: &Tone, colours: &[Colour; 256], background: Colour) -> Image {
    let (steps, values) = (Steps::new(tone), grid.values());
    let lookup = Lookup::new(&steps, colours, background);
    paint(grid.width(), grid.height(), |row, pixels| {
        if let Some((lookup, line)) = lookup.as_ref().zip(values.row(row).to_slice()) {
            return lookup.paint(line, pixels);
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

/// Fades each pixel into the colour of blank ones, as far as it is not opaque.
pub(crate) fn fade(image: &mut Image, opacity: &Grid, blank: Colour) {
    let opacities = opacity.values();
    image.pixels.par_chunks_mut(image.width).enumerate().for_each(|(row, pixels)| {
        for (pixel, &opacity) in
            pixels.iter_mut().zip(opacities.row(row)).filter(|(_, opacity)| **opacity < 1.0)
        {
            *pixel = pixel.over(blank, opacity as f32);
        }
    });
}

/// Tints each pixel by its share. The tint is as light or dark as the pixel, so that the values still show through.
pub(crate) fn highlight(image: &mut Image, share: &Grid, tint: Colour) {
    for (pixel, &share) in image.pixels.iter_mut().zip(share.values()).filter(|(_, share)| **share > 0.0) {
        let [red, green, blue, _] = pixel.0.map(f32::from);
        let lightness = (0.25 * red + 0.65 * green + 0.1 * blue) / 255.0;
        let shade = Colour::WHITE.over(
            tint.over(Colour::BLACK, (0.25 + 1.5 * lightness).min(1.0)),
            (1.8 * (lightness - 0.5)).max(0.0),
        );
        *pixel = shade.over(*pixel, 0.85 * share.min(1.0).sqrt() as f32);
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
            let edges = starts
                .windows(2)
                .flat_map(|pair| [0.15, 0.85].map(|part| pair[0] + part * (pair[1] - pair[0])));
            let values = Vec::from_iter(edges.chain([0.0, -0.0, -7.0, 0.1, -0.4, 1e300, f64::NAN]));
            let mut pixels = vec![Colour::WHITE; values.len()];
            Lookup::new(&steps, &colours, Colour::WHITE).unwrap().paint(&values, &mut pixels);
            for (&value, pixel) in values.iter().zip(pixels) {
                let expected = steps
                    .of(value)
                    .map_or(Colour::WHITE, |(step, coverage)| colours[step].over(Colour::WHITE, coverage));
                assert!(pixel.0[0].abs_diff(expected.0[0]) <= u8::from(value.abs() < 0.5), "{value}");
            }
        }
    }

    #[test]
    fn lower_levels_of_simd_pass_too() {
        myria_base::simd::rerun_tests_at_lower_levels(&["the_table_gives_the_steps"]);
    }
}
