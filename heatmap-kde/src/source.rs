use myria_grid::Grid;

use crate::plan::BinningPlan;
use crate::{Bins, Error, Points};

/// Points that a heatmap can draw: [`Points`], a [`Quadtree`](crate::Quadtree), a
/// [`Forest`](crate::Forest) or, with the feature `gpu`, any of them made resident on a device.
pub trait Source: Draw {}

impl<S: Draw> Source for S {}

/// What a source does. It is not exported, which seals [`Source`].
pub trait Draw: Sized {
    /// Adds the points to `bins`, and counts them in its tally.
    fn add_to(&self, bins: &mut Bins) -> Result<(), Error>;

    /// The points, unless only a device has them.
    fn on_the_host(&self) -> Option<Vec<Points<'_>>>;

    /// Draws a whole frame.
    fn render(&self, plan: BinningPlan) -> Result<Grid, Error> {
        through_bins(self, plan)
    }

    /// The greatest pixel of a frame.
    fn maximum(&self, plan: BinningPlan) -> Result<Option<f64>, Error> {
        Ok(greatest(&self.render(plan)?))
    }
}

pub(crate) fn through_bins(source: &impl Draw, plan: BinningPlan) -> Result<Grid, Error> {
    let mut bins = Bins::new(plan);
    source.add_to(&mut bins)?;
    Ok(bins.finish())
}

pub(crate) fn greatest(grid: &Grid) -> Option<f64> {
    grid.values().iter().copied().filter(|&value| !Grid::is_blank(value)).reduce(f64::max)
}
