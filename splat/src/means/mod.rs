//! Maps of means, in two passes.
//!
//! The pyramid's errors are a small share of each kernel's peak. That is enough for a sum, but in a ratio of two sums
//! the faint rim of one kernel can decide a pixel. So each level is interpolated to the pixels with an estimate of its
//! error, and is left out of the tiles where that error would show. There the second pass draws its particles exactly.

mod interpolate;
mod level;
mod pixels;
mod spots;
mod stamp;
mod tiles;

use std::fmt;

use myria_base::memory;
use myria_camera::Projection;
use myria_grid::{Grid, Tally};
use ndarray::Array2;
use rayon::prelude::*;

use self::tiles::{HEIGHT, Lanes, Planes, Tiles, WIDTH};
use crate::pyramid::Pyramid;
use crate::scene::Scene;
use crate::{Error, Kernel, Source, Splat};

/// A pixel with less than this share of the faintest kernel's peak is only grazed, and is blank.
const GRAZED: f64 = 1e-9;
/// A pixel with less than this share of the faintest kernel's peak fades.
const FAINT: f64 = 0.5;

/// What tolerances and the steps between samples are multiplied by for so many `particles` in view. The errors of a few
/// cancel less, and they are soon drawn.
fn leeway(particles: u64) -> f64 {
    const MANY: f64 = 50_000.0;
    (particles as f64 / MANY).powf(0.25).clamp(0.3, 1.0)
}

/// The second pass of a map of means, which takes the same particles again. Made by
/// [`Deposit::refine`](crate::Deposit::refine).
///
/// ```
/// use myria_splat::{Camera, Particles, Splat};
///
/// let batch = |x: f64, value: f64| Particles::builder(&[x], &[0.5], &[0.0]).values(&[value]).radius(0.2).build();
/// let batches = [batch(0.4, 1.0)?, batch(0.6, 3.0)?];
/// let mut deposit = Splat::new(101, 101).deposit_with_mean(&Camera::new([0.5, 0.5, 0.0], 1.0))?;
/// batches.iter().try_for_each(|batch| deposit.add(batch))?;
/// let mut means = deposit.refine()?;
/// batches.iter().try_for_each(|batch| means.add(batch))?;
/// assert!((means.finish().values()[[50, 50]] - 2.0).abs() < 1e-3);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Means {
    splat: Splat,
    projection: Projection,
    pyramid: Pyramid,
    tiles: Tiles,
    tally: Tally,
    /// The least and the greatest value.
    range: [f64; 2],
    /// The least mass that a kernel with its centre in view puts in its central pixel.
    faintest: f64,
}

impl fmt::Debug for Means {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Means").field("splat", &self.splat).finish_non_exhaustive()
    }
}

impl Means {
    /// Starts from the first pass's `cells`. With none, it only takes what the second pass draws.
    pub(crate) fn new(
        splat: Splat,
        projection: Projection,
        pyramid: Pyramid,
        cells: Option<&[f64]>,
        tally: Tally,
    ) -> Self {
        let mut tiles = Tiles::new(splat.size);
        match cells {
            Some(cells) if splat.is_drawn_exactly() => pixels::copy(&pyramid, cells, &mut tiles),
            Some(cells) => pixels::settle(&pyramid, cells, tally.drawn, &mut tiles),
            None => {}
        }
        let range = [f64::INFINITY, f64::NEG_INFINITY];
        Self { splat, projection, pyramid, tiles, tally, range, faintest: f64::INFINITY }
    }

    /// Draws particles of the first pass again, in the pixels that need it. They may come in other batches.
    ///
    /// # Errors
    /// [`Error::NoValues`] if they have no values.
    pub fn add(&mut self, source: &impl Source) -> Result<(), Error> {
        let values = source.particles().values().ok_or(Error::NoValues)?;
        self.range = [self.range[0].min(values.least), self.range[1].max(values.most)];
        let scene = Scene::new(source.particles(), &self.splat, self.projection);
        if !matches!(self.splat.kernel, Kernel::Point | Kernel::Square) {
            self.faintest = spots::faintest(&scene, self.faintest);
        }
        spots::redraw(&scene, &self.pyramid, leeway(self.tally.drawn), &mut self.tiles);
        Ok(())
    }

    /// Gives every rank the tiles that the first has chosen.
    #[cfg(feature = "composite")]
    pub(crate) fn share_tiles(
        &mut self,
        ranks: &myria_composite::Ranks,
    ) -> Result<(), myria_composite::Error> {
        let either =
            |low: Vec<u32>, high: Vec<u32>| low.iter().zip(high).map(|(low, high)| low | high).collect();
        self.tiles.levels = ranks.fold(std::mem::take(&mut self.tiles.levels), either)?;
        Ok(())
    }

    /// Merges the second passes of every rank, and gives them to the ranks that the compositor gathers to.
    #[cfg(feature = "composite")]
    #[doc(hidden)]
    pub fn merge_across(
        mut self,
        compositor: &mut myria_composite::Compositor,
    ) -> Result<Option<Self>, myria_composite::Error> {
        let own = [self.range[0], self.range[1], self.faintest];
        let join = |a: [f64; 3], b: [f64; 3]| [a[0].min(b[0]), a[1].max(b[1]), a[2].min(b[2])];
        let [least, most, faintest] = compositor.ranks().reduce(own, join)?;
        self.range = [least, most];
        self.faintest = faintest;
        let is_here = compositor
            .composite(bytemuck::cast_slice_mut::<_, f64>(self.tiles.parts().0), &myria_composite::Sum)?;
        Ok(is_here.then_some(self))
    }

    /// The mass-weighted mean in each pixel, which is NaN where no kernel reaches.
    pub fn finish(self) -> Grid {
        let [least, most] = self.range;
        let grazed = GRAZED * self.faintest_peak();
        // An interpolated level can overshoot a little beside a kernel.
        self.grid(
            |mass, weighted| {
                if mass > grazed { (weighted / mass).max(least).min(most) + 0.0 } else { f64::NAN }
            },
        )
    }

    /// How opaque each pixel should be, if any has so little mass that it should fade.
    #[doc(hidden)]
    pub fn opacity(&self) -> Option<Grid> {
        let faint = FAINT * self.faintest_peak();
        let fades = |row: &Planes<Lanes>| row[0].iter().any(|&mass| mass > 0.0 && mass < faint);
        let any_fades = self.tiles.sums().as_flattened().par_iter().with_min_len(1 << 10).any(fades);
        any_fades.then(|| self.grid(|mass, _| (mass / faint).clamp(0.0, 1.0)))
    }

    fn faintest_peak(&self) -> f64 {
        if self.faintest.is_finite() { self.faintest } else { 0.0 }
    }

    /// A grid of what `value` makes of each pixel's mass, and its mass times value.
    fn grid(&self, value: impl Fn(f64, f64) -> f64 + Sync) -> Grid {
        let [width, height] = self.splat.size;
        let mut pixels: Vec<f64> = memory::zeroed(width * height);
        pixels.par_chunks_mut(width).enumerate().for_each(|(row, pixels)| {
            let tiles = &self.tiles.sums()[row / HEIGHT * self.tiles.count[0]..];
            for (pixels, tile) in pixels.chunks_mut(WIDTH).zip(tiles) {
                let [masses, weighted] = &tile[row % HEIGHT];
                for ((pixel, &mass), &weighted) in pixels.iter_mut().zip(masses).zip(weighted) {
                    *pixel = value(mass, weighted);
                }
            }
        });
        let pixels = Array2::from_shape_vec((height, width), pixels).expect("a value for each pixel");
        Grid::new(pixels, self.projection.view()).with_tally(self.tally)
    }
}
