//! The data that a plot counts.

use std::ops::Range;

use bytemuck::Pod;
use myria_base::simd;
use myria_columns::Stored;
use myria_grid::Values;

use crate::Error;

/// A slice of `f32`, `f64` or `i64`, or a [`Stored`] column.
#[derive(Clone, Copy, Debug)]
pub struct Column<'a>(pub(crate) Held<'a>);

#[derive(Clone, Copy, Debug)]
pub(crate) enum Held<'a> {
    Plain(Values<'a>),
    Stored(&'a Stored),
}

macro_rules! plain {
    ($($from:ty),*) => {$(
        impl<'a> From<$from> for Column<'a> {
            fn from(values: $from) -> Self {
                Self(Held::Plain(values.into()))
            }
        }
    )*};
}

plain!(Values<'a>, &'a [f32], &'a [f64], &'a [i64], &'a Vec<f32>, &'a Vec<f64>, &'a Vec<i64>);

impl<'a> From<&'a Stored> for Column<'a> {
    fn from(stored: &'a Stored) -> Self {
        Self(Held::Stored(stored))
    }
}

impl<'a> Column<'a> {
    fn len(self) -> usize {
        match self.0 {
            Held::Plain(values) => values.len(),
            Held::Stored(stored) => stored.len(),
        }
    }

    /// The memory of a slice, and the size of one value.
    pub(crate) fn bytes(self) -> Option<(&'a [u8], usize)> {
        let Held::Plain(values) = self.0 else { return None };
        Some((
            myria_grid::typed!(values, values => bytemuck::cast_slice(values)),
            if matches!(values, Values::F32(_)) { 4 } else { 8 },
        ))
    }

    pub(crate) fn read<'b>(self, rows: Range<usize>, scratch: &'b mut Vec<u64>) -> Values<'b>
    where
        'a: 'b,
    {
        match self.0 {
            Held::Plain(values) => values.slice(rows),
            Held::Stored(stored) => stored.read(rows, scratch),
        }
    }

    /// The rows that are these offsets after `first`.
    pub(crate) fn take<'b>(self, first: usize, offsets: &[u32], scratch: &'b mut Vec<u64>) -> Values<'b> {
        fn take<'b, T: Pod>(values: &[T], offsets: &[u32], scratch: &'b mut Vec<u64>) -> &'b [T] {
            scratch.resize(scratch.len().max(offsets.len()), 0);
            let out = &mut bytemuck::cast_slice_mut(scratch)[..offsets.len()];
            if offsets.last().is_some_and(|&last| (last - offsets[0]) as usize > 8 * offsets.len()) {
                offsets.iter().for_each(|&offset| simd::prefetch(values, offset as usize));
            }
            out.iter_mut().zip(offsets).for_each(|(out, &offset)| *out = values[offset as usize]);
            out
        }
        match self.0 {
            Held::Plain(Values::F32(values)) => Values::F32(take(&values[first..], offsets, scratch)),
            Held::Plain(Values::F64(values)) => Values::F64(take(&values[first..], offsets, scratch)),
            Held::Plain(Values::I64(values)) => Values::I64(take(&values[first..], offsets, scratch)),
            Held::Stored(stored) => {
                stored.take(offsets.iter().map(|&offset| first + offset as usize), scratch)
            }
        }
    }
}

/// Columns of one length. Axes and brushes name them by their place, from 0.
///
/// ```
/// use myria_pcp_binning::{Column, Rows};
///
/// let heights = vec![1.5_f32, 1.8];
/// let years = vec![1990_i64, 2004];
/// let rows = Rows::new([Column::from(&heights), Column::from(&years)])?;
/// assert_eq!(rows.len(), 2);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Rows<'a> {
    pub(crate) columns: Vec<Column<'a>>,
    len: usize,
}

impl<'a> Rows<'a> {
    /// Borrows the columns.
    ///
    /// # Errors
    /// [`Error::Setting`] if they differ in length.
    pub fn new(columns: impl IntoIterator<Item = impl Into<Column<'a>>>) -> Result<Self, Error> {
        let columns: Vec<Column<'a>> = columns.into_iter().map(Into::into).collect();
        let len = columns.first().map_or(0, |column| column.len());
        if columns.iter().any(|column| column.len() != len) {
            return Err(Error::Setting("the columns differ in length"));
        }
        Ok(Self { columns, len })
    }

    /// The number of rows.
    pub fn len(&self) -> usize {
        self.len
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }
}
