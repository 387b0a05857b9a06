//! Fourier transforms of a periodic cube.

use std::sync::Arc;

use rayon::prelude::*;
use rustfft::num_complex::Complex32;
use rustfft::{Fft, FftPlanner};

pub(crate) struct Cube {
    side: usize,
    transforms: [Arc<dyn Fft<f32>>; 2],
}

impl Cube {
    pub(crate) fn new(side: usize) -> Self {
        let mut planner = FftPlanner::new();
        Self { side, transforms: [planner.plan_fft_forward(side), planner.plan_fft_inverse(side)] }
    }

    /// The three indices of a cell, the last fastest.
    pub(crate) fn indices(&self, cell: usize) -> [usize; 3] {
        [cell / self.side / self.side, cell / self.side % self.side, cell % self.side]
    }

    /// `field` with each mode multiplied by `factor` of its wave numbers, in whole waves across the cube.
    pub(crate) fn filter(&self, field: &[f32], factor: impl Fn([f32; 3]) -> Complex32 + Sync) -> Vec<f32> {
        let mut modes = self.transform(field.iter().map(Complex32::from).collect(), 0);
        let wave = |index: usize| index as f32 - if 2 * index > self.side { self.side as f32 } else { 0.0 };
        modes
            .par_iter_mut()
            .enumerate()
            .skip(1)
            .for_each(|(cell, mode)| *mode *= factor(self.indices(cell).map(wave)));
        modes[0] = Complex32::default();
        self.transform(modes, 1).into_iter().map(|value| value.re / field.len() as f32).collect()
    }

    /// Three times: transforms along the last axis, then makes that axis the first.
    fn transform(&self, mut cells: Vec<Complex32>, direction: usize) -> Vec<Complex32> {
        let (side, mut turned) = (self.side, cells.clone());
        for _ in 0..3 {
            cells.par_chunks_mut(side * side).for_each(|plane| self.transforms[direction].process(plane));
            turned.par_chunks_mut(8 * side * side).enumerate().for_each(|(block, planes)| {
                for (line, values) in cells.chunks(side).enumerate() {
                    planes[line..]
                        .iter_mut()
                        .step_by(side * side)
                        .zip(&values[8 * block..])
                        .for_each(|(out, value)| *out = *value);
                }
            });
            std::mem::swap(&mut cells, &mut turned);
        }
        cells
    }
}
