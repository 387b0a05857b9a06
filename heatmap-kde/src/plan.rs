//! A heatmap's settings, worked out for one view.

use std::ops::Range;

use myria_grid::{Grid, Tally, View, check_size};
use ndarray::Array2;

use crate::kernel::Stamp;
use crate::ruler::{Ruler, Window};
use crate::{Error, Heatmap, Statistic};

/// In pixels. Their cells are merged one by one, which no transform can shorten.
const MOST_REACH_OF_DEVIATIONS: usize = 1024;

/// The image with a margin as wide as the kernel's reach, so that points just outside count.
#[derive(Clone, Debug)]
pub struct BinningPlan {
    pub(crate) heatmap: Heatmap,
    pub(crate) view: View,
    pub(crate) stamp: Stamp,
    /// Cells across and down, with the margin.
    pub(crate) padded: [usize; 2],
    /// Pairs of rulers for x and y, one for each wrap of longitudes around the globe.
    ///
    /// A point is binned once by each pair, and is in view by at most one.
    pub(crate) wraps: Vec<[Ruler; 2]>,
}

impl BinningPlan {
    pub(crate) fn new(heatmap: &Heatmap, view: View) -> Result<Self, Error> {
        Self::part(heatmap, view, view, 1, [0, 0])
    }

    /// Plans `view` as one of `parts` x `parts` images that together show `whole`, counted from its lower left.
    pub(crate) fn part(
        heatmap: &Heatmap,
        view: View,
        whole: View,
        parts: usize,
        at: [usize; 2],
    ) -> Result<Self, Error> {
        let (size, statistic, axes) = (heatmap.size, heatmap.statistic, [whole.x(), whole.y()]);
        check_size(size[0], size[1], heatmap.categories.unwrap_or(1))?;
        let stamp =
            heatmap.kernel.stamp_for([0, 1].map(|axis| axes[axis].span() / (size[axis] * parts) as f64))?;
        let reach = stamp.reach();
        let padded = [0, 1].map(|axis| size[axis] + 2 * reach[axis]);
        let furthest = reach[0].max(reach[1]);
        if padded[0] * padded[1] * heatmap.categories.unwrap_or(1) > 2 * myria_grid::MAX_CELLS
            || statistic == Statistic::StandardDeviation && furthest > MOST_REACH_OF_DEVIATIONS
        {
            return Err(Error::Reach(furthest as f64));
        }
        if stamp != Stamp::Point && matches!(statistic, Statistic::Minimum | Statistic::Maximum) {
            return Err(Error::Smoothed(statistic));
        }
        if heatmap.categories.is_some() && !matches!(statistic, Statistic::Count | Statistic::Sum) {
            return Err(Error::Layered(statistic));
        }
        let [xs, ys] = [0, 1].map(|axis| {
            let first = (at[axis] * size[axis]) as i32 - reach[axis] as i32;
            Ruler::for_each_wrap(
                axes[axis],
                Window { total: (size[axis] * parts) as i32, first, len: padded[axis] as i32 },
            )
        });
        let wraps = xs.iter().flat_map(|x| ys.iter().map(|y| [x.clone(), y.clone()])).collect();
        Ok(Self { heatmap: *heatmap, view, stamp, padded, wraps })
    }

    /// Cells for each pixel.
    pub(crate) fn layers(&self) -> usize {
        self.heatmap.categories.unwrap_or(1)
    }

    /// Cells in each row.
    pub(crate) fn stride(&self) -> usize {
        self.padded[0] * self.layers()
    }

    /// The bins along an axis that are in the view.
    pub(crate) fn visible(&self, axis: usize) -> Range<i32> {
        let margin = (self.padded[axis] - self.heatmap.size[axis]) / 2;
        margin as i32..(margin + self.heatmap.size[axis]) as i32
    }

    /// Checks that points which need `layers` layers can be drawn.
    pub(crate) fn admit(&self, layers: Option<usize>) -> Result<(), Error> {
        match (self.heatmap.categories, layers) {
            (Some(_), None) => Err(Error::NoCategories),
            (Some(categories), Some(layers)) if layers > categories => {
                Err(Error::Category { code: (layers - 1) as u16, categories })
            }
            _ => Ok(()),
        }
    }

    pub(crate) fn grid(&self, values: Vec<f64>, tally: Tally) -> Grid {
        let [width, height] = self.heatmap.size;
        let values = Array2::from_shape_vec((height, width), values).expect("a value for each pixel");
        Grid::new(values, self.view).with_tally(tally).with_kernel_peak(self.stamp.peak())
    }
}

/// The tally of `rows` rows, of which the rest are outside.
pub(crate) fn tally(rows: u64, drawn: u64, skipped: u64) -> Tally {
    Tally::from_counts([drawn, rows - drawn - skipped, skipped, 0])
}
