//! Axes that run from right to left, or from top to bottom.
//!
//! Points are always binned along rising axes, on every back end. The finished pixels are then mirrored.

use std::sync::Arc;

use myria_grid::{Grid, Layers};
use ndarray::{Array, ArrayView, Axis, Dimension};
use serde_json::Value;

use crate::data::picture::Content;

/// Which of x and y have falling ends.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Reversal {
    pub(super) x: bool,
    pub(super) y: bool,
}

impl Reversal {
    /// Values whose last two dimensions are the rows and the columns of a picture.
    fn mirrored<D: Dimension>(self, mut values: ArrayView<'_, f64, D>) -> Array<f64, D> {
        if self.x {
            values.invert_axis(Axis(values.ndim() - 1));
        }
        if self.y {
            values.invert_axis(Axis(values.ndim() - 2));
        }
        values.as_standard_layout().into_owned()
    }

    fn of_grid(self, grid: &Grid) -> Grid {
        Grid::new(self.mirrored(grid.values()), grid.view())
            .with_tally(grid.tally())
            .with_kernel_peak(grid.kernel_peak())
    }

    pub(super) fn grid(self, grid: Grid) -> Grid {
        if self == Self::default() { grid } else { self.of_grid(&grid) }
    }

    pub(super) fn content(self, content: Content) -> Content {
        match content {
            _ if self == Self::default() => content,
            Content::Grid(grid) => self.of_grid(&grid).into(),
            Content::Layers(layers, names) => {
                let total = layers.total();
                let layers = Layers::new(self.mirrored(layers.values()), total.view());
                let layers = layers.with_tally(total.tally()).with_kernel_peak(total.kernel_peak());
                Content::Layers(Arc::new(layers), names)
            }
            Content::Coloured(_) => unreachable!("a heatmap has numbers"),
        }
    }

    /// Makes the `low` of the facts of each axis the value at the left or the bottom, as the viewer takes it.
    pub(super) fn facts(self, mut axes: Value) -> Value {
        for (at, is_reversed) in [self.x, self.y].into_iter().enumerate() {
            if is_reversed {
                let low = axes[at]["low"].take();
                axes[at]["low"] = std::mem::replace(&mut axes[at]["high"], low);
            }
        }
        axes
    }
}
