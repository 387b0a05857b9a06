//! A thunderstorm.

use ndarray::Array3;
use rayon::prelude::*;

use crate::random::Random;

/// The height of the air that is simulated, in kilometres.
const HEIGHT: f32 = 16.0;
const SWEEPS: usize = 12;

/// A storm that rises from a warm, moist spot into a sheared wind, and spreads as an anvil. It yields the radar
/// reflectivity at each step, in dBZ from -60 to 80, indexed by z, y and x.
///
/// It solves the Boussinesq equations by semi-Lagrangian transport, with a few warm-started sweeps for the pressure,
/// latent heating where cloud rises, and vorticity confinement. It is a toy, not a forecast.
///
/// ```
/// use myria_samples::Storm;
///
/// let reflectivity = Storm::new(4000, 1).next().unwrap();
/// assert_eq!(reflectivity.shape(), Storm::shape_for(4000));
/// ```
#[derive(Clone, Debug)]
pub struct Storm {
    shape: [usize; 3],
    /// The wind along z, y and x in cells a step, the warmth, and the water.
    cells: Vec<[f32; 5]>,
    pressure: Vec<f32>,
    /// How strongly each column of air is fed from the ground.
    feed: Vec<f32>,
    steps: usize,
}

/// The wind that a storm of so many layers rises into, at a share of its height.
fn shear(depth: f32, up: f32) -> f32 {
    depth * 0.017 * (up - 0.25)
}

impl Storm {
    /// Calm air on about this many cells, at least 8 deep, 2.5 times as wide.
    pub fn new(cells: usize, seed: u64) -> Self {
        let (shape, mut random) = (Self::shape_for(cells), Random::new(seed, 0));
        let feed = |column: usize| {
            let [y, x] = [column / shape[2], column % shape[2]].map(|index| index as f32 / shape[2] as f32);
            (-((x - 0.33).powi(2) + (y - 0.62).powi(2)).powi(2) / 0.09_f32.powi(4)).exp()
                * (0.3 + 1.4 * random.uniform() as f32)
        };
        let len = shape.iter().product();
        Self {
            shape,
            cells: vec![[0.0; 5]; len],
            pressure: vec![0.0; len],
            feed: (0..shape[1] * shape[2]).map(feed).collect(),
            steps: 0,
        }
    }

    /// The cells along z, y and x of a storm on about this many.
    pub fn shape_for(cells: usize) -> [usize; 3] {
        let depth = 8 * ((cells as f64 / 6.25).cbrt() / 8.0).round().max(1.0) as usize;
        [depth, depth * 5 / 2, depth * 5 / 2]
    }

    /// The kilometres between neighbouring cells of a storm of this shape.
    pub fn spacing(shape: [usize; 3]) -> f64 {
        f64::from(HEIGHT) / shape[0] as f64
    }

    /// The wind along x, y or z after the latest step, in cells a step, indexed as the reflectivity is.
    #[doc(hidden)]
    pub fn wind(&self, axis: usize) -> Array3<f32> {
        let [depth, height, width] = self.shape;
        Array3::from_shape_fn(self.shape, |(z, y, x)| {
            let shear = if axis == 0 { shear(depth as f32, z as f32 / depth as f32) } else { 0.0 };
            self.cells[(z * height + y) * width + x][2 - axis] + shear
        })
    }

    /// A new value for every cell, from its index and from those of its neighbours before and after along each axis.
    fn each<T: Send + bytemuck::Pod>(
        &self,
        value: impl Fn([usize; 3], usize, [[usize; 2]; 3]) -> T + Sync,
    ) -> Vec<T> {
        let ([depth, height, width], mut values) = (self.shape, myria_base::memory::zeroed(self.cells.len()));
        values.par_chunks_mut(width).enumerate().for_each(|(line, values)| {
            let (z, y) = (line / height, line % height);
            for (x, out) in values.iter_mut().enumerate() {
                let at = line * width + x;
                let around = |index: usize, len: usize, stride: usize| {
                    [at - stride * usize::from(index > 0), at + stride * usize::from(index + 1 < len)]
                };
                *out = value(
                    [z, y, x],
                    at,
                    [around(z, depth, height * width), around(y, height, width), around(x, width, 1)],
                );
            }
        });
        values
    }

    fn sample(&self, place: [f32; 3]) -> [f32; 5] {
        let (mut at, mut across, strides) = (0, [0.0; 3], [self.shape[1] * self.shape[2], self.shape[2], 1]);
        for axis in 0..3 {
            let place = myria_base::simd::hold(place[axis], 0.0, self.shape[axis] as f32 - 1.001);
            (at, across[axis]) = (at + place as u32 as usize * strides[axis], place - (place as u32) as f32);
        }
        let mix = |mut a: [f32; 5], b: [f32; 5], axis: usize| {
            (0..5).for_each(|part| a[part] += across[axis] * (b[part] - a[part]));
            a
        };
        let line = |at: usize| mix(self.cells[at], self.cells[at + 1], 2);
        let plane = |at: usize| mix(line(at), line(at + strides[1]), 1);
        mix(plane(at), plane(at + strides[0]), 0)
    }

    fn advance(&mut self) {
        let (depth, cells) = (self.shape[0] as f32, &self.cells);
        let curls = self.each(|_, _, around| {
            let slope = |of: usize, along: usize| cells[around[along][1]][of] - cells[around[along][0]][of];
            let curl = [slope(2, 1) - slope(1, 2), slope(0, 2) - slope(2, 0), slope(1, 0) - slope(0, 1)];
            [curl[0], curl[1], curl[2], (curl[0] * curl[0] + curl[1] * curl[1] + curl[2] * curl[2]).sqrt()]
        });
        self.cells = self.each(|[z, y, x], at, around| {
            let (own, up) = (cells[at], z as f32 / depth);
            let [mut w, mut v, mut u, mut warmth, mut water] =
                self.sample([z as f32 - own[0], y as f32 - own[1], x as f32 - own[2] - shear(depth, up)]);
            let feed = if up < 0.12 { 0.3 * self.feed[y * self.shape[2] + x] } else { 0.0 };
            (warmth, water) = (warmth + feed * (1.0 - warmth), 0.998 * water + feed * (1.0 - water));
            // Rising air cools against its surroundings, sharply above the tropopause, unless it has water to condense.
            warmth =
                0.985 * warmth + w / depth * (if up > 0.72 { -16.0 } else { -1.5 + 3.5 * water.min(0.6) });
            let towards = [
                curls[around[0][1]][3] - curls[around[0][0]][3],
                curls[around[1][1]][3] - curls[around[1][0]][3],
                curls[around[2][1]][3] - curls[around[2][0]][3],
            ];
            let (curl, push) = (
                curls[at],
                0.4 / (1e-3
                    + (towards[0] * towards[0] + towards[1] * towards[1] + towards[2] * towards[2]).sqrt()),
            );
            w += depth * 0.009 * warmth + push * (towards[1] * curl[2] - towards[2] * curl[1]);
            v += push * (towards[2] * curl[0] - towards[0] * curl[2]);
            u += push * (towards[0] * curl[1] - towards[1] * curl[0]);
            [if around[0][1] == at { 0.0 } else { 0.99 * w }, 0.99 * v, 0.99 * u, warmth, water]
        });
        let cells = &self.cells;
        let outflow = self.each(|[z, ..], at, [below, south, west]| {
            cells[at][0] - if z > 0 { cells[below[0]][0] } else { 0.0 } + cells[at][1] - cells[south[0]][1]
                + cells[at][2]
                - cells[west[0]][2]
        });
        for _ in 0..SWEEPS {
            let pressure = &self.pressure;
            self.pressure = self.each(|_, at, around| {
                (around.as_flattened().iter().map(|&other| pressure[other]).sum::<f32>()
                    + 0.95 * pressure[at]
                    - outflow[at])
                    / 7.0
            });
        }
        let pressure = &self.pressure;
        self.cells = self.each(|_, at, around| {
            let mut cell = cells[at];
            (0..3).for_each(|axis| cell[axis] -= pressure[around[axis][1]] - pressure[at]);
            cell
        });
    }
}

impl Iterator for Storm {
    type Item = Array3<f32>;

    fn next(&mut self) -> Option<Array3<f32>> {
        // The first picture is of a cloud that has already formed.
        (0..if self.steps == 0 { 24 } else { 1 }).for_each(|_| self.advance());
        self.steps += 1;
        let reflectivity = self
            .cells
            .par_iter()
            .map(|cell| myria_base::simd::hold(65.0 + 20.0 * cell[4].log10(), -60.0, 80.0))
            .collect();
        Array3::from_shape_vec(self.shape, reflectivity).ok()
    }
}
