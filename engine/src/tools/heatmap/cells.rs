//! Bins that follow a lattice in the data whatever the view and the size, and are then stretched to the pixels.
//!
//! Pixels that each hold now one site and now two would show stripes.

use std::sync::Arc;

use myria_grid::{Axis, AxisKind, Grid, Layers, View};
use ndarray::{Array, ArrayView, RemoveAxis};

use super::lattice::Lattice;
use crate::data::picture::Content;

/// The bins of a picture, and the pixels that show them.
#[derive(Clone, Debug)]
pub(super) struct Cells {
    pub(super) binned: View,
    /// Across and down.
    pub(super) bins: [usize; 2],
    shown: View,
    /// The bin of each column of pixels, and of each row.
    columns: Vec<usize>,
    rows: Vec<usize>,
}

fn axis_like(kind: AxisKind, low: f64, high: f64) -> Option<Axis> {
    if kind == AxisKind::Time { Axis::time(low as i64..=high as i64) } else { Axis::linear(low..=high) }.ok()
}

/// An axis over all of a lattice's cells.
pub(super) fn whole_cells(lattice: Lattice, kind: AxisKind) -> Option<Axis> {
    let low = lattice.first - lattice.step / 2.0;
    axis_like(kind, low, low + lattice.sites as f64 * lattice.step)
}

/// Bins of equally many sites that cover an axis of so many pixels, and their number.
fn bins_over(axis: Axis, pixels: usize, lattice: Lattice) -> Option<(Axis, usize)> {
    let sites_in_bin = (axis.span() / lattice.step / pixels as f64).ceil().max(1.0);
    let width = sites_in_bin * lattice.step;
    let origin = lattice.first - lattice.step / 2.0;
    // An edge that misses that of a bin by a rounding takes in no further bin.
    let first = ((axis.low() - origin) / width + 1e-6).floor();
    let end = ((axis.high() - origin) / width - 1e-6).ceil().max(first + 1.0);
    let bins = (end - first) as usize;
    let binned = axis_like(axis.kind(), origin + first * width, origin + end * width)?;
    (bins <= pixels + 2).then_some((binned, bins))
}

/// The bin under the middle of each of so many pixels, from the low end.
fn bins_of_pixels(
    shown: Axis,
    pixels: usize,
    binned: Axis,
    bins: usize,
) -> impl DoubleEndedIterator<Item = usize> {
    (0..pixels).map(move |pixel| {
        let value = shown.value((pixel as f64 + 0.5) / pixels as f64);
        ((binned.fraction(value) * bins as f64) as usize).min(bins - 1)
    })
}

impl Cells {
    /// Along an axis with no lattice, the bins are the pixels.
    pub(super) fn new(shown: View, [width, height]: [usize; 2], [across, up]: [Option<Lattice>; 2]) -> Self {
        let along = |axis: Axis, pixels: usize, lattice: Option<Lattice>| {
            lattice.and_then(|lattice| bins_over(axis, pixels, lattice)).unwrap_or((axis, pixels))
        };
        let (x, columns) = along(shown.x(), width, across);
        let (y, rows) = along(shown.y(), height, up);
        Self {
            binned: View::new(x, y),
            bins: [columns, rows],
            shown,
            columns: bins_of_pixels(shown.x(), width, x, columns).collect(),
            rows: bins_of_pixels(shown.y(), height, y, rows).rev().map(|bin| rows - 1 - bin).collect(),
        }
    }

    /// Values whose last two dimensions are the rows and the columns of the bins.
    fn spread<D: RemoveAxis>(&self, values: ArrayView<'_, f64, D>) -> Array<f64, D> {
        let last = values.ndim() - 1;
        let widened = values.select(ndarray::Axis(last), &self.columns).as_standard_layout().into_owned();
        widened.select(ndarray::Axis(last - 1), &self.rows).as_standard_layout().into_owned()
    }

    pub(super) fn grid(&self, grid: &Grid) -> Grid {
        Grid::new(self.spread(grid.values()), self.shown)
            .with_tally(grid.tally())
            .with_kernel_peak(grid.kernel_peak())
    }

    pub(super) fn content(&self, content: Content) -> Content {
        match content {
            Content::Grid(grid) => self.grid(&grid).into(),
            Content::Layers(layers, names) => {
                let total = layers.total();
                let layers = Layers::new(self.spread(layers.values()), self.shown);
                Content::Layers(
                    Arc::new(layers.with_tally(total.tally()).with_kernel_peak(total.kernel_peak())),
                    names,
                )
            }
            Content::Coloured(_) => unreachable!("a heatmap has numbers"),
        }
    }
}
