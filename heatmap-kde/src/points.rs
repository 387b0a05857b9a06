use std::ops::Range;

use myria_grid::Values;

use crate::Error;
use crate::column::{Number, typed};

/// Borrowed columns of points, in any order, with no index.
///
/// A row is skipped, and counted as such, if any of its values is missing or not finite.
///
/// ```
/// use myria_heatmap_kde::{Heatmap, Points, View};
///
/// let points = Points::new(&[0.2, 0.8, f64::NAN], &[0.5; 3]).weights(&[3.0, 4.0, 5.0]);
/// let grid = Heatmap::new(2, 1).render(&points, View::linear(0.0..=1.0, 0.0..=1.0)?)?;
/// assert!(grid.values().iter().eq(&[3.0, 4.0]));
/// assert_eq!(grid.tally().skipped, 1);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Points<'a> {
    pub(crate) x: Values<'a>,
    pub(crate) y: Values<'a>,
    pub(crate) weights: Option<Values<'a>>,
    pub(crate) categories: Option<&'a [u16]>,
}

impl<'a> Points<'a> {
    /// The category code that stands for a missing category.
    pub const NO_CATEGORY: u16 = u16::MAX;

    /// Points of weight 1.
    pub fn new(x: impl Into<Values<'a>>, y: impl Into<Values<'a>>) -> Self {
        Self { x: x.into(), y: y.into(), weights: None, categories: None }
    }

    /// Gives each point a weight: the value that is summed, averaged or compared.
    #[must_use]
    pub fn weights(self, weights: impl Into<Values<'a>>) -> Self {
        Self { weights: Some(weights.into()), ..self }
    }

    /// Gives each point a category, numbered from 0.
    #[must_use]
    pub fn categories(self, categories: &'a [u16]) -> Self {
        Self { categories: Some(categories), ..self }
    }

    /// The number of rows, which all the columns must share.
    pub(crate) fn checked_len(&self) -> Result<usize, Error> {
        let required = self.len();
        let others = [
            ("y", Some(self.y.len())),
            ("weight", self.weights.map(|weights| weights.len())),
            ("category", self.categories.map(<[u16]>::len)),
        ];
        match others.into_iter().find(|(_, len)| len.is_some_and(|len| len != required)) {
            Some((column, Some(actual))) => Err(Error::Length { column, required, actual }),
            _ => Ok(required),
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.x.len()
    }

    #[inline]
    pub(crate) fn slice(&self, rows: Range<usize>) -> Self {
        Self {
            x: self.x.slice(rows.clone()),
            y: self.y.slice(rows.clone()),
            weights: self.weights.map(|weights| weights.slice(rows.clone())),
            categories: self.categories.map(|categories| &categories[rows]),
        }
    }

    /// Consecutive parts of at most `len` rows.
    pub(crate) fn chunks(self, len: usize) -> impl Iterator<Item = Self> {
        (0..self.len())
            .step_by(len.max(1))
            .map(move |start| self.slice(start..self.len().min(start + len.max(1))))
    }

    /// Asks for as many rows again as these, from where they end.
    #[inline(always)]
    pub(crate) fn prefetch_beyond(&self) {
        for values in [Some(self.x), Some(self.y), self.weights].into_iter().flatten() {
            typed!(values, values => {
                let line = 64 / size_of_val(&values[0]);
                (values.len()..2 * values.len()).step_by(line).for_each(|row| myria_base::simd::prefetch(values, row));
            });
        }
    }

    /// Sets the flag of each row whose values are all present and finite.
    #[inline(always)]
    pub(crate) fn flag_complete(&self, flags: &mut [bool]) {
        flags.fill(true);
        for values in [Some(self.x), Some(self.y), self.weights].into_iter().flatten() {
            typed!(values, values => flags.iter_mut().zip(values).for_each(|(flag, value)| *flag &= value.real().is_finite()));
        }
        for (flag, &code) in flags.iter_mut().zip(self.categories.unwrap_or_default()) {
            *flag &= code != Self::NO_CATEGORY;
        }
    }

    /// How many layers the categories need, if there are any.
    pub(crate) fn layers(&self) -> Option<usize> {
        // Wrapping turns the missing code into 0.
        self.categories
            .map(|codes| codes.iter().map(|code| code.wrapping_add(1)).max().map_or(0, usize::from))
    }
}
