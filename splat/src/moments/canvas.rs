//! The sums on a grid, to which each thread adds the spots of its own band of rows.

use std::ops::Range;

use myria_base::{memory, simd};
use rayon::prelude::*;

use super::spot::{Spot, Weights, cubic, gaussian, positive_part, wendland};
use crate::Kernel;
use crate::kernel::Shape;

const BAND: usize = 16;
/// The cells that are weighed together. Each row has as many to spare after its end.
const LANES: usize = 8;
/// A kernel of no more pixels in radius is integrated over each, since their centres would not stand for them.
const SMALL: usize = 8;

#[derive(Debug)]
pub(super) struct Canvas {
    size: [usize; 2],
    /// 1 for the mass alone, or 3 with the value and its square.
    planes: usize,
    /// The pixels from one cell to the next. The first cell is the first pixel.
    step: usize,
    /// By row, plane and column.
    sums: Vec<f64>,
}

/// Some rows of a canvas.
struct Band<'a> {
    sums: &'a mut [f64],
    rows: Range<usize>,
    width: usize,
    planes: usize,
    step: f64,
}

/// Where a place in pixels is among cells that are a `step` apart, each of which is at its own number.
#[inline(always)]
fn in_cells(place: f64, step: f64) -> f64 {
    (place - 0.5) / step
}

/// Those of some `cells` that a spot may reach along an axis.
#[inline(always)]
fn reached(spot: &Spot, axis: usize, step: f64, cells: Range<usize>) -> Range<usize> {
    let centre = in_cells(spot.centre[axis], step);
    let reach = spot.reach(axis) / step + 0.5;
    let end = ((centre + reach + 1.0) as usize).min(cells.end);
    ((centre - reach + 1.0) as usize).max(cells.start).min(end)..end
}

impl Canvas {
    /// For a picture of this `size`, on a grid that has been halved so many times.
    pub(super) fn new(size: [usize; 2], planes: usize, level: u32) -> Self {
        let step = 1 << level;
        let size = if level == 0 { size } else { size.map(|pixels| pixels / step + 2) };
        Self { size, planes, step, sums: memory::zeroed(size[1] * planes * (size[0] + LANES)) }
    }

    pub(super) fn size(&self) -> [usize; 2] {
        self.size
    }

    #[cfg(feature = "composite")]
    pub(super) fn sums_mut(&mut self) -> &mut [f64] {
        &mut self.sums
    }

    fn pitch(&self) -> usize {
        self.size[0] + LANES
    }

    fn line(&self, row: usize, plane: usize) -> &[f64] {
        &self.sums[(row * self.planes + plane) * self.pitch()..][..self.size[0]]
    }

    /// The sums of each cell of a row. With one plane all three are the mass.
    pub(super) fn row(&self, row: usize) -> impl Iterator<Item = [f64; 3]> {
        let [mass, first, second] = [0, 1, 2].map(|plane| self.line(row, plane.min(self.planes - 1)));
        mass.iter().zip(first).zip(second).map(|((&mass, &first), &second)| [mass, first, second])
    }

    pub(super) fn add(&mut self, spots: &[&Spot], weights: Weights) {
        let [width, height] = self.size;
        let planes = self.planes;
        let step = self.step as f64;
        let mut by_band = vec![Vec::new(); height.div_ceil(BAND)];
        for &spot in spots {
            let rows = reached(spot, 1, step, 0..height);
            by_band[rows.start / BAND..rows.end.div_ceil(BAND)].iter_mut().for_each(|own| own.push(spot));
        }
        let band_length = BAND * planes * self.pitch();
        let bands = self.sums.par_chunks_mut(band_length).zip(by_band).enumerate();
        bands.with_max_len(1).for_each(|(number, (sums, spots))| {
            let rows = number * BAND..height.min((number + 1) * BAND);
            let mut band = Band { sums, rows, width, planes, step };
            for spots in spots.chunks(256) {
                simd::widest(
                    #[inline(always)]
                    || {
                        for spot in spots {
                            band.add(spot, &weights);
                        }
                    },
                );
            }
        });
    }

    /// Adds a coarser canvas, interpolated linearly so that no weight becomes negative.
    pub(super) fn add_coarser(&mut self, coarse: &Self) {
        let [pitch, planes, width] = [self.pitch(), self.planes, self.size[0]];
        let between = |pixel: usize| (pixel / coarse.step, (pixel % coarse.step) as f64 / coarse.step as f64);
        let columns = Vec::from_iter((0..width).map(between));
        self.sums.par_chunks_mut(pitch).enumerate().for_each(|(line, sums)| {
            let (row, down) = between(line / planes);
            let [above, below] = [row, row + 1].map(|row| coarse.line(row, line % planes));
            let cells = Vec::from_iter(above.iter().zip(below).map(|(a, b)| (1.0 - down) * a + down * b));
            for (sum, &(column, across)) in sums.iter_mut().zip(&columns) {
                *sum += (1.0 - across) * cells[column] + across * cells[column + 1];
            }
        });
    }
}

impl Band<'_> {
    #[inline(always)]
    fn add(&mut self, spot: &Spot, weights: &Weights) {
        match weights {
            Weights::Solid(Kernel::Cubic) => self.add_sampled(spot, spot.mass, cubic),
            Weights::Solid(Kernel::Gaussian) => self.add_sampled(spot, spot.mass, gaussian),
            Weights::Solid(_) => self.add_sampled(spot, spot.mass, wendland),
            Weights::Projected { terms, .. } if spot.radii[0].max(spot.radii[1]) > SMALL as f64 => {
                let terms = *terms;
                self.add_sampled(
                    spot,
                    spot.mass / (spot.radii[0] * spot.radii[1]),
                    #[inline(always)]
                    |square| {
                        let inside = positive_part(1.0 - square);
                        positive_part(terms.iter().rev().fold(0.0, |sum, term| sum * inside + term))
                    },
                );
            }
            Weights::Projected { shape, .. } if spot.radii != [0.0; 2] => self.add_integrated(spot, shape),
            _ => {
                let [column, row] = spot.centre.map(|place| place as usize);
                if self.rows.contains(&row) {
                    self.add_cells(row, column, [1.0], spot.mass, spot.value);
                }
            }
        }
    }

    /// Adds these `weights` of a `mass` to the cells of a row from a `column` on.
    #[inline(always)]
    fn add_cells<const N: usize>(
        &mut self,
        row: usize,
        column: usize,
        weights: [f32; N],
        mass: f64,
        value: f64,
    ) {
        let pitch = self.width + LANES;
        let start = (row - self.rows.start) * self.planes * pitch + column;
        let mut factor = mass;
        for plane in 0..self.planes {
            for (sum, weight) in self.sums[start + plane * pitch..][..N].iter_mut().zip(weights) {
                *sum += factor * f64::from(weight);
            }
            factor *= value;
        }
    }

    /// Adds a `kernel` of the square of the distance in radii, as it is at each cell.
    #[inline(always)]
    fn add_sampled(&mut self, spot: &Spot, mass: f64, kernel: impl Fn(f32) -> f32) {
        let [x, y] = spot.centre.map(|place| in_cells(place, self.step));
        let [across, down] = spot.radii.map(|radius| self.step / radius);
        let lanes: [f32; LANES] = std::array::from_fn(|lane| (lane as f64 * across) as f32);
        let columns = reached(spot, 0, self.step, 0..self.width);
        for row in reached(spot, 1, self.step, self.rows.clone()) {
            let off_line = (spot.depth_squared + ((row as f64 - y) * down).powi(2)) as f32;
            for column in columns.clone().step_by(LANES) {
                let first = ((column as f64 - x) * across) as f32;
                let mut weights = [0.0; LANES];
                for (weight, lane) in weights.iter_mut().zip(lanes) {
                    *weight = kernel(off_line + (first + lane) * (first + lane));
                }
                self.add_cells(row, column, weights, mass, spot.value);
            }
        }
    }

    /// Adds the integral of a small kernel over each pixel.
    #[inline(always)]
    fn add_integrated(&mut self, spot: &Spot, shape: &Shape) {
        let columns = reached(spot, 0, 1.0, 0..self.width);
        let rows = reached(spot, 1, 1.0, self.rows.clone());
        for top in rows.clone().step_by(LANES) {
            let [wide_down, narrow_down] = shares(shape, top as f64 - spot.centre[1], spot.radii[1]);
            for column in columns.clone().step_by(LANES) {
                let [wide, narrow] = shares(shape, column as f64 - spot.centre[0], spot.radii[0]);
                for (line, row) in (top..rows.end).take(LANES).enumerate() {
                    let mut weights = [0.0; LANES];
                    for (lane, weight) in weights.iter_mut().enumerate() {
                        *weight = wide[lane] * narrow_down[line] + narrow[lane] * wide_down[line];
                    }
                    self.add_cells(row, column, weights, 0.5 * spot.mass, spot.value);
                }
            }
        }
    }
}

/// The shares of a shape's two bumps in some pixels, of which the first starts at this `offset` from its centre.
#[inline(always)]
fn shares(shape: &Shape, offset: f64, radius: f64) -> [[f32; LANES]; 2] {
    let mut shares = [[0.0; LANES]; 2];
    for ((shares, terms), narrowing) in shares.iter_mut().zip(shape.integrals).zip([1.0, shape.narrowing]) {
        let scale = narrowing / radius.max(1e-6) as f32;
        let integral = |edge: f32| {
            let place = simd::hold((offset as f32 + edge) * scale, -1.0, 1.0);
            place * terms.iter().rev().fold(0.0, |sum, term| sum * (place * place) + term)
        };
        for (lane, share) in shares.iter_mut().enumerate() {
            *share = positive_part(integral(lane as f32 + 1.0) - integral(lane as f32));
        }
    }
    shares
}
