use myria_grid::{Grid, View};

use crate::plan::BinningPlan;
use crate::{Bins, Error, Kernel, Pilot, Source, Statistic, Tile};

/// What to draw, and how large. One heatmap serves any number of sources and views.
///
/// Bins are half-open, and the last along each axis includes its upper edge.
///
/// ```
/// use myria_heatmap_kde::{Heatmap, Points, Statistic, View};
///
/// let points = Points::new(&[0.1, 0.2, 0.9], &[0.5; 3]).weights(&[10.0, 20.0, 7.0]);
/// let view = View::linear(0.0..=1.0, 0.0..=1.0)?;
/// let means = Heatmap::new(2, 1).statistic(Statistic::Mean).render(&points, view)?;
/// assert!(means.values().iter().eq(&[15.0, 7.0]));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Heatmap {
    pub(crate) size: [usize; 2],
    pub(crate) statistic: Statistic,
    pub(crate) kernel: Kernel,
    pub(crate) categories: Option<usize>,
    pub(crate) preview: bool,
}

impl Heatmap {
    /// The sum of the weights in each of `width` x `height` pixels, with no kernel.
    pub fn new(width: usize, height: usize) -> Self {
        Self {
            size: [width, height],
            statistic: Statistic::Sum,
            kernel: Kernel::default(),
            categories: None,
            preview: false,
        }
    }

    /// Sets what each pixel says about its points.
    #[must_use]
    pub fn statistic(self, statistic: Statistic) -> Self {
        Self { statistic, ..self }
    }

    /// Smooths the bins. Points outside the view count wherever the kernel reaches in.
    #[must_use]
    pub fn kernel(self, kernel: Kernel) -> Self {
        Self { kernel, ..self }
    }

    /// Keeps the categories `0..count` apart, for [`Bins::finish_layers`].
    #[must_use]
    pub fn categories(self, count: usize) -> Self {
        Self { categories: Some(count), ..self }
    }

    /// Lets a quadtree put each node that is smaller than a pixel whole into the pixel at its middle.
    ///
    /// A frame then costs in proportion to its pixels however many points are in view, and a point moves by at
    /// most one pixel. The tally stays exact. It has no effect with categories, or on a standard deviation.
    #[must_use]
    pub fn preview(self, preview: bool) -> Self {
        Self { preview, ..self }
    }

    /// Draws `source` in `view`.
    ///
    /// # Errors
    /// As [`Self::bins`] and [`Bins::add`], except that a width by rule is fitted here.
    pub fn render(&self, source: &impl Source, view: View) -> Result<Grid, Error> {
        source.render(BinningPlan::new(&self.fitted(source, view)?, view)?)
    }

    /// Draws one slippy-map tile of longitudes and latitudes, as a part of one image of the whole world.
    ///
    /// Neighbouring tiles therefore join without a seam. A width by rule is settled on the whole world.
    ///
    /// # Errors
    /// As [`Self::render`].
    pub fn render_tile(&self, source: &impl Source, tile: Tile) -> Result<Grid, Error> {
        source.render(tile.plan(&self.fitted(source, Tile::WORLD.view())?)?)
    }

    /// The greatest pixel that [`Self::render`] would give, unless all are blank.
    ///
    /// For smoothed counts and sums on a GPU, only this number leaves the device.
    ///
    /// # Errors
    /// As [`Self::render`].
    pub fn maximum(&self, source: &impl Source, view: View) -> Result<Option<f64>, Error> {
        source.maximum(BinningPlan::new(&self.fitted(source, view)?, view)?)
    }

    /// Empty bins over `view`, for points that come in batches.
    ///
    /// # Errors
    /// If the size is impossible, the kernel's width is negative, too large or a rule that is not fitted, or the
    /// statistic cannot be smoothed or kept by category.
    pub fn bins(&self, view: View) -> Result<Bins, Error> {
        BinningPlan::new(self, view).map(Bins::new)
    }

    /// An empty pilot over `view`, to [fit](Kernel::fit_to) a width by rule to points that come in batches.
    ///
    /// # Errors
    /// If the size is impossible.
    pub fn pilot(&self, view: View) -> Result<Pilot, Error> {
        Pilot::new(self, view)
    }

    /// Empty bins for one tile of the picture, to which points can be added in batches.
    ///
    /// # Errors
    /// As [`Self::bins`].
    pub fn tile_bins(&self, tile: Tile) -> Result<Bins, Error> {
        tile.plan(self).map(Bins::new)
    }

    fn fitted(&self, source: &impl Source, view: View) -> Result<Self, Error> {
        if !self.kernel.is_by_rule() {
            return Ok(*self);
        }
        let mut pilot = self.pilot(view)?;
        pilot.add(source)?;
        Ok(self.kernel(self.kernel.fit_to(pilot)))
    }
}
