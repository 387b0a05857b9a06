//! The rows that brushes and lassos choose, as a mask.

use rayon::prelude::*;

use crate::brush::{ones, places};
use crate::filter::Filter;
use crate::{Brush, Error, Lasso, Rows};

/// The words of the mask that a thread takes at a time.
const WORDS: usize = 2048;

/// The rows that pass some brushes.
///
/// ```
/// use myria_pcp_binning::{Brush, Rows, Selection};
///
/// let (first, second) = (vec![280.0, 295.0, 299.0], vec![0.0, 3.0, 0.0]);
/// let rows = Rows::new([&first, &second])?;
/// let warm_and_dry = Selection::new(&rows, &[Brush::new(0, 290.0..=300.0), Brush::new(1, 0.0..=0.1)])?;
/// assert!(warm_and_dry.rows().eq([2]));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Selection(Vec<u64>);

impl Selection {
    /// Tests every row, on all threads.
    ///
    /// # Errors
    /// [`Error::NoColumn`] if a brush names a column that the rows do not have.
    pub fn new(rows: &Rows<'_>, brushes: &[Brush]) -> Result<Self, Error> {
        if let Some(brush) = brushes.iter().find(|brush| brush.column >= rows.columns.len()) {
            return Err(Error::NoColumn(brush.column));
        }
        Ok(Self(ones(rows.len())).narrowed(rows, &Filter::new(brushes, &[])))
    }

    fn narrowed(mut self, rows: &Rows<'_>, filter: &Filter) -> Self {
        self.0.par_chunks_mut(WORDS).enumerate().for_each_init(Vec::new, |scratch, (part, bits)| {
            filter.narrow(rows, 64 * WORDS * part..rows.len().min(64 * WORDS * (part + 1)), bits, scratch);
        });
        self
    }

    /// Keeps only the rows that are in one of these lassos, if there are any.
    ///
    /// # Errors
    /// [`Error::NoColumn`] if one is over a column that `rows` lack.
    pub fn within(mut self, rows: &Rows<'_>, lassos: &[Lasso]) -> Result<Self, Error> {
        if let Some(column) =
            lassos.iter().flat_map(|lasso| lasso.columns).find(|&column| column >= rows.columns.len())
        {
            return Err(Error::NoColumn(column));
        }
        self.0.resize(rows.len().div_ceil(64), 0);
        Ok(if lassos.is_empty() { self } else { self.narrowed(rows, &Filter::new(&[], lassos)) })
    }

    /// The mask: row `r` is bit `r % 64` of word `r / 64`.
    pub fn bits(&self) -> &[u64] {
        &self.0
    }

    /// How many rows are selected.
    pub fn count(&self) -> usize {
        self.0.iter().map(|word| word.count_ones() as usize).sum()
    }

    /// The selected rows, in ascending order.
    pub fn rows(&self) -> impl Iterator<Item = usize> {
        places(&self.0)
    }
}
