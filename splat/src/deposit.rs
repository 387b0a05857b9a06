use std::fmt;

use myria_base::memory;
use myria_camera::Projection;
use myria_grid::{Grid, Tally};
use ndarray::Array2;
use rayon::prelude::*;

use crate::cpu::collapse::collapse;
use crate::pyramid::{LINE, Pyramid, Sums};
use crate::scene::Scene;
use crate::{Error, Kernel, Means, Source, Splat};

/// Particles drawn so far. Made by [`Splat::deposit`].
///
/// ```
/// use myria_splat::{Camera, Particles, Splat};
///
/// let particles = Particles::builder(&[0.4, 0.6], &[0.5; 2], &[0.0; 2]).radius(0.1).build()?;
/// let camera = Camera::new([0.5, 0.5, 0.0], 1.0);
/// let mut deposit = Splat::new(128, 128).deposit(&camera)?;
/// deposit.add(&particles)?;
/// deposit.add(&particles)?;
/// assert!((deposit.finish().total() - 4.0).abs() < 1e-5);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct Deposit {
    splat: Splat,
    projection: Projection,
    pyramid: Pyramid,
    /// The cells start at `skip`, on a cache line.
    pub(crate) buffer: Vec<f64>,
    skip: usize,
    pub(crate) tally: Tally,
}

impl fmt::Debug for Deposit {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Deposit")
            .field("splat", &self.splat)
            .field("tally", &self.tally)
            .finish_non_exhaustive()
    }
}

impl Deposit {
    pub(crate) fn new(splat: Splat, projection: Projection, sums: Sums) -> Self {
        let pyramid = Pyramid::of_kernel(splat.kernel, splat.size, projection.scale(), sums);
        // Single pixels gain nothing from that, and their buffer becomes the grid.
        let spare = if splat.kernel == Kernel::Point { 0 } else { LINE };
        let mut buffer = memory::filled(pyramid.len() + spare, -0.0);
        let skip = buffer.as_ptr().align_offset(64).min(spare);
        buffer.truncate(skip + pyramid.len());
        Self { splat, projection, buffer, skip, pyramid, tally: Tally::default() }
    }

    /// Draws more particles.
    ///
    /// # Errors
    /// [`Error::NoValues`] if the deposit is for a mean and the particles have no values, and any error of a GPU.
    pub fn add(&mut self, source: &impl Source) -> Result<(), Error> {
        if self.pyramid.planes == 2 && source.particles().values.is_none() {
            return Err(Error::NoValues);
        }
        let scene = Scene::new(source.particles(), &self.splat, self.projection);
        let cells = &mut self.buffer[self.skip..];
        if self.splat.is_drawn_exactly() && self.splat.kernel != Kernel::Point {
            crate::cpu::exact::deposit(&scene, &self.pyramid, cells);
        } else {
            source.deposit(&scene, &self.pyramid, cells)?;
        }
        self.tally += scene.tally();
        Ok(())
    }

    /// Takes over the particles of another deposit of the same picture.
    ///
    /// # Errors
    /// [`Error::Mismatch`] if the pictures differ.
    pub fn merge(&mut self, other: Self) -> Result<(), Error> {
        if (self.splat.kernel, self.projection, &self.pyramid)
            != (other.splat.kernel, other.projection, &other.pyramid)
        {
            return Err(Error::Mismatch);
        }
        self.buffer[self.skip..]
            .par_iter_mut()
            .zip(&other.buffer[other.skip..])
            .for_each(|(cell, other)| *cell += other);
        self.tally += other.tally;
        Ok(())
    }

    /// [Merges](Self::merge) the deposits of every rank, and gives them to the ranks that the compositor gathers to.
    ///
    /// # Errors
    /// Every rank gets an error if one has failed, or if they do not all make this call with the same settings.
    #[cfg(feature = "composite")]
    pub fn merge_across(
        mut self,
        compositor: &mut myria_composite::Compositor,
    ) -> Result<Option<Self>, myria_composite::Error> {
        compositor.ranks().compare(&format!("draw {:?} as {:?}", self.splat.kernel, self.projection))?;
        let merged = compositor.composite(&mut self.buffer[self.skip..], &myria_composite::GridSum)?;
        self.tally = Tally::from_counts(compositor.ranks().sum(self.tally.counts())?);
        Ok(merged.then_some(self))
    }

    /// Starts the second pass of a map of means, which must be given the same particles.
    ///
    /// # Errors
    /// [`Error::NoValues`] if the deposit is of mass alone.
    pub fn refine(self) -> Result<Means, Error> {
        if self.pyramid.planes < 2 {
            return Err(Error::NoValues);
        }
        Ok(Means::new(self.splat, self.projection, self.pyramid, Some(&self.buffer[self.skip..]), self.tally))
    }

    /// [Refines](Self::refine) the deposits of every rank, each of which then adds its own particles again. The
    /// compositor must gather to one rank.
    #[cfg(feature = "composite")]
    #[doc(hidden)]
    pub fn refine_across(
        self,
        compositor: &mut myria_composite::Compositor,
    ) -> Result<Means, myria_composite::Error> {
        let (splat, projection, pyramid) = (self.splat, self.projection, self.pyramid.clone());
        let tally = Tally::from_counts(compositor.ranks().sum(self.tally.counts())?);
        let means = match self.merge_across(compositor)? {
            Some(merged) => merged.refine(),
            None => Ok(Means::new(splat, projection, pyramid, None, tally)),
        };
        let mut means = compositor.ranks().agree(means)?;
        means.share_tiles(compositor.ranks())?;
        Ok(means)
    }

    /// The mass in each pixel.
    pub fn finish(self) -> Grid {
        self.finish_with_mean().0
    }

    /// The mass in each pixel, and the mean of the values if the deposit kept them.
    ///
    /// This mean takes one pass, and shows the steps of the coarser grids. [`Self::refine`] gives the true one.
    pub fn finish_with_mean(mut self) -> (Grid, Option<Grid>) {
        let ([width, height], planes, image) =
            (self.splat.size, self.pyramid.planes, &self.pyramid.levels[0]);
        let grid = |pixels: Vec<f64>| {
            let pixels = Array2::from_shape_vec((height, width), pixels).expect("a value for each pixel");
            Grid::new(pixels, self.projection.view()).with_tally(self.tally)
        };
        if self.splat.kernel == Kernel::Point && planes == 1 {
            return (grid(self.buffer), None);
        }
        collapse(&self.pyramid, &mut self.buffer[self.skip..]);
        let pixels = |value: fn(f64, f64) -> f64| {
            memory::written(width * height, width * 16, |line: &mut Vec<f64>, band, out| {
                for row in (16 * band..height).take(16) {
                    let cells = &self.buffer
                        [self.skip + (row + image.ghosts) * planes * image.pitch + image.ghosts..];
                    line.clear();
                    line.extend(
                        cells[..width]
                            .iter()
                            .zip(&cells[(planes - 1) * image.pitch..])
                            .map(|(&mass, &weighted)| value(mass, weighted)),
                    );
                    out.write(line);
                }
            })
        };
        let mean = (planes == 2).then(|| {
            grid(pixels(|mass, weighted| if mass > 0.0 { weighted / mass + 0.0 } else { f64::NAN }))
        });
        (grid(pixels(|mass, _| if mass > 0.0 { mass } else { -0.0 })), mean)
    }
}
