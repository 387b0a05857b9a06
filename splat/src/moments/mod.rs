//! Sums of kernels that need no layout: the density in a plane, and the dispersion of a value.
//!
//! A dispersion is a small difference of two large means. Both must have just the same weights, and none may be
//! negative, so each pixel sums the mass, the value and its square from one weight.

mod canvas;
mod spot;

use std::collections::BTreeMap;

use myria_camera::Camera;
use myria_grid::{Grid, Tally, Values, View};
use ndarray::Array2;
use rayon::prelude::*;

use self::canvas::Canvas;
use self::spot::{Projector, Weights};
use crate::scene::Lens;
use crate::{Error, Kernel, Splat};

/// The particles that are put on the picture together.
const BATCH: usize = 1 << 20;
/// Those that one thread projects at a time.
const RUN: usize = 1 << 12;

/// Particles in any order. It is shared with the engine, and is no stable interface.
#[derive(Clone, Copy, Debug)]
pub struct Unarranged<'a> {
    /// Along x, y and z.
    pub positions: [Values<'a>; 3],
    /// Without them each has 1.
    pub masses: Option<Values<'a>>,
    /// Without them all have one.
    pub radii: Option<Values<'a>>,
    /// The radius, or with a column of radii what they are multiplied by.
    pub radius: f64,
    /// What a mean or a dispersion is taken of.
    pub values: Option<Values<'a>>,
    /// A number among the values. Their squares are taken about it, so that no digits cancel.
    pub usual_value: f64,
    /// The sides of the periodic box.
    pub period: Option<[f64; 3]>,
}

/// The mass or the density in each pixel, with the sums that give the mean and the dispersion of a value there.
#[derive(Debug)]
pub struct Moments {
    canvas: Canvas,
    view: View,
    usual_value: f64,
    tally: Tally,
}

impl Splat {
    /// The sums along each line of sight.
    ///
    /// # Errors
    /// If the size or the camera is impossible.
    #[doc(hidden)]
    pub fn moments(&self, particles: &Unarranged<'_>, camera: &Camera) -> Result<Moments, Error> {
        self.summed(particles, camera, Weights::projected(self.kernel))
    }

    /// The sums at the centre of each pixel, in the plane of the camera's target. The mass is for a unit of volume.
    ///
    /// # Errors
    /// If the size or the camera is impossible, or the kernel has no volume.
    #[doc(hidden)]
    pub fn slice(&self, particles: &Unarranged<'_>, camera: &Camera) -> Result<Moments, Error> {
        if matches!(self.kernel, Kernel::Point | Kernel::Square) {
            return Err(Error::Setting {
                name: "radius",
                value: 0.0,
                rule: "a slice needs kernels with a size",
            });
        }
        self.summed(particles, camera, Weights::Solid(self.kernel))
    }

    fn summed(
        &self,
        particles: &Unarranged<'_>,
        camera: &Camera,
        weights: Weights,
    ) -> Result<Moments, Error> {
        let projection = camera.projection(self.size[0], self.size[1])?;
        let lens = Lens::new(projection, self.size, particles.period);
        let projector = Projector { particles, lens, weights };
        let planes = if particles.values.is_some() { 3 } else { 1 };
        let count = particles.positions[0].len();
        let spots = |start: usize| {
            myria_base::simd::widest(
                #[inline(always)]
                || projector.spots(start..count.min(start + RUN)),
            )
        };
        let mut canvas = Canvas::new(self.size, planes, 0);
        let mut coarser = BTreeMap::new();
        let mut tally = Tally::default();
        for first in (0..count).step_by(BATCH) {
            let starts = (first..count.min(first + BATCH)).into_par_iter().step_by(RUN);
            let runs: Vec<_> = starts.map(spots).collect();
            let mut by_level = BTreeMap::<u32, Vec<_>>::new();
            for (spots, fates) in &runs {
                tally += *fates;
                spots.iter().for_each(|spot| by_level.entry(spot.level()).or_default().push(spot));
            }
            for (level, spots) in by_level {
                let target = match level {
                    0 => &mut canvas,
                    _ => coarser.entry(level).or_insert_with(|| Canvas::new(self.size, planes, level)),
                };
                target.add(&spots, weights);
            }
        }
        coarser.values().for_each(|coarse| canvas.add_coarser(coarse));
        Ok(Moments { canvas, view: projection.view(), usual_value: particles.usual_value, tally })
    }
}

impl Moments {
    /// Adds up those of every rank, and gives them to the ranks that the compositor gathers to.
    ///
    /// # Errors
    /// Every rank gets an error if one has failed.
    #[cfg(feature = "composite")]
    pub fn merge_across(
        mut self,
        compositor: &mut myria_composite::Compositor,
    ) -> Result<Option<Self>, myria_composite::Error> {
        let is_here = compositor.composite(self.canvas.sums_mut(), &myria_composite::GridSum)?;
        self.tally = Tally::from_counts(compositor.ranks().sum(self.tally.counts())?);
        Ok(is_here.then_some(self))
    }

    /// A grid of a function of each pixel's sums, with `blank` where no kernel reaches.
    fn grid(&self, blank: f64, value: impl Fn([f64; 3]) -> f64 + Sync) -> Grid {
        let [width, height] = self.canvas.size();
        let mut pixels = vec![blank; width * height];
        pixels.par_chunks_mut(width).enumerate().for_each(|(row, pixels)| {
            for (pixel, sums) in pixels.iter_mut().zip(self.canvas.row(row)).filter(|(_, sums)| sums[0] > 0.0)
            {
                *pixel = value(sums);
            }
        });
        let pixels = Array2::from_shape_vec((height, width), pixels).expect("a value for each pixel");
        Grid::new(pixels, self.view).with_tally(self.tally)
    }

    /// The mass in each pixel, or in a slice the density at its centre.
    pub fn mass(&self) -> Grid {
        self.grid(-0.0, |[mass, ..]| mass)
    }

    /// The mass-weighted mean of the values.
    pub fn mean(&self) -> Grid {
        self.grid(f64::NAN, |[mass, first, _]| self.usual_value + first / mass + 0.0)
    }

    /// Their mass-weighted standard deviation, which is the population's.
    pub fn deviation(&self) -> Grid {
        self.grid(f64::NAN, |[mass, first, second]| {
            let variance = second / mass - (first / mass).powi(2);
            // What rounding leaves of equal values is no dispersion.
            if variance > 1e-13 * second / mass { variance.sqrt() } else { 0.0 }
        })
    }
}
