//! Numbers on pixels.

use ndarray::{Array2, Array3, ArrayView2, ArrayView3};

use crate::{Error, MAX_CELLS, MAX_SIDE, Tally, View};
/// Refuses a grid that is empty or past [`MAX_SIDE`] or [`MAX_CELLS`].
///
/// # Errors
/// [`Error::Size`] for such a grid.
pub fn check_size(width: usize, height: usize, layers: usize) -> Result<(), Error> {
    let cells = width.saturating_mul(height).saturating_mul(layers);
    if (1..=MAX_CELLS).contains(&cells) && width.max(height) <= MAX_SIDE {
        return Ok(());
    }
    Err(Error::Size { width, height, layers })
}

/// A number for each pixel of a view, with row 0 at the top.
///
/// A pixel that nothing reached is [blank](Self::is_blank). In a grid of counts or sums it holds `-0.0`, which
/// equals 0 in all arithmetic yet differs from the `+0.0` of weights that cancel. In a grid of means or
/// extremes it holds NaN.
///
/// ```
/// use myria_grid::{Grid, View, ndarray::array};
///
/// let grid = Grid::new(array![[1.0, -0.0], [0.0, 2.0]], View::linear(0.0..=1.0, 0.0..=1.0)?);
/// assert_eq!(grid.total(), 3.0);
/// assert!(Grid::is_blank(grid.values()[[0, 1]]) && !Grid::is_blank(grid.values()[[1, 0]]));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Grid {
    values: Array2<f64>,
    view: View,
    tally: Tally,
    kernel_peak: f64,
}

impl Grid {
    /// A grid of `values`, indexed by row and then column, that covers `view`.
    pub fn new(values: Array2<f64>, view: View) -> Self {
        Self { values, view, tally: Tally::default(), kernel_peak: 1.0 }
    }

    /// Records what became of the rows behind the grid.
    #[must_use]
    pub fn with_tally(self, tally: Tally) -> Self {
        Self { tally, ..self }
    }

    /// Records the [kernel's peak](Self::kernel_peak).
    #[must_use]
    pub fn with_kernel_peak(self, kernel_peak: f64) -> Self {
        Self { kernel_peak, ..self }
    }

    /// Whether a pixel's value means that nothing reached it.
    #[inline]
    pub fn is_blank(value: f64) -> bool {
        value.is_nan() || value.to_bits() == (-0.0_f64).to_bits()
    }

    /// The numbers, indexed by row and then column.
    pub fn values(&self) -> ArrayView2<'_, f64> {
        self.values.view()
    }

    /// Gives up the numbers.
    pub fn into_values(self) -> Array2<f64> {
        self.values
    }

    /// The pixels across.
    pub fn width(&self) -> usize {
        self.values.ncols()
    }

    /// The pixels down.
    pub fn height(&self) -> usize {
        self.values.nrows()
    }

    /// What the grid covers.
    pub fn view(&self) -> View {
        self.view
    }

    /// What became of the rows behind the grid.
    pub fn tally(&self) -> Tally {
        self.tally
    }

    /// The share of a lone point's weight that lands in its own pixel: 1 unless a kernel spread it.
    ///
    /// Automatic colour scales use it to tell faint points from the tails of a kernel.
    pub fn kernel_peak(&self) -> f64 {
        self.kernel_peak
    }

    /// The sum of the pixels that are not blank.
    pub fn total(&self) -> f64 {
        self.values.iter().filter(|value| !value.is_nan()).sum::<f64>() + 0.0
    }
}

/// A grid of counts or sums for each of several categories, over one view.
#[derive(Clone, Debug, PartialEq)]
pub struct Layers {
    values: Array3<f64>,
    total: Grid,
}

impl Layers {
    /// Layers of `values`, indexed by category, row and column. Blank pixels are as in a [`Grid`].
    pub fn new(values: Array3<f64>, view: View) -> Self {
        let mut total = Array2::from_elem((values.dim().1, values.dim().2), -0.0);
        values.outer_iter().for_each(|layer| total += &layer);
        Self { values, total: Grid::new(total, view) }
    }

    /// Records what became of the rows behind the layers.
    #[must_use]
    pub fn with_tally(self, tally: Tally) -> Self {
        Self { total: self.total.with_tally(tally), ..self }
    }

    /// Records the [kernel's peak](Grid::kernel_peak).
    #[must_use]
    pub fn with_kernel_peak(self, kernel_peak: f64) -> Self {
        Self { total: self.total.with_kernel_peak(kernel_peak), ..self }
    }

    /// The numbers, indexed by category, row and column.
    pub fn values(&self) -> ArrayView3<'_, f64> {
        self.values.view()
    }

    /// The sum over all categories, with the view and the tally.
    pub fn total(&self) -> &Grid {
        &self.total
    }
}
