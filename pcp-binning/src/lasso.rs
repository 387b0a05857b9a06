//! Choosing rows by a shape drawn over two columns.

use std::sync::Arc;

use myria_expression::selection::Polygon;

/// A polygon over two columns. A point is inside if a line from it crosses an odd number of sides.
///
/// ```
/// use myria_pcp_binning::{Lasso, Rows, Selection};
///
/// let x = vec![0.2, 0.9];
/// let y = vec![0.2, 0.9];
/// let rows = Rows::new([&x, &y])?;
/// let triangle = Lasso::new([0, 1], &[[0.0, 0.0], [1.0, 0.0], [0.0, 1.0]]);
/// assert!(Selection::new(&rows, &[])?.within(&rows, &[triangle])?.rows().eq([0]));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Lasso {
    pub(crate) columns: [usize; 2],
    pub(crate) polygon: Arc<Polygon>,
}

impl Lasso {
    /// The polygon with these corners, each a value of the first column and one of the second.
    pub fn new(columns: [usize; 2], corners: &[[f64; 2]]) -> Self {
        Self { columns, polygon: Arc::new(Polygon::new(corners)) }
    }
}
