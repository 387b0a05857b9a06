//! Choosing rows by their values.

use std::ops::{Range, RangeInclusive};

use myria_base::simd;
use myria_grid::Values;
use rayon::prelude::*;

use crate::{Error, Lasso, Rows};

/// The rows that are tested at a time.
const RUN: usize = 2048;

/// A range of a column, with both ends. A row must be in one of the brushes on each column that has any.
///
/// Stored values are tested, not bins, and a missing one is in no brush. For `f32` the ends are rounded to `f32`,
/// so that `0.1..=0.1` finds what was stored as 0.1.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Brush {
    pub(crate) column: usize,
    reals: [f64; 2],
    integers: [i64; 2],
}

impl Brush {
    /// A brush on numbers. An end may be infinite.
    pub fn new(column: usize, range: RangeInclusive<f64>) -> Self {
        let (low, high) = range.into_inner();
        let integers = if low <= high { [low.ceil() as i64, high.floor() as i64] } else { [1, 0] };
        Self { column, reals: [low, high], integers }
    }

    /// A brush on whole numbers or times, which may be too large for an `f64` to tell apart.
    pub fn integers(column: usize, range: RangeInclusive<i64>) -> Self {
        let integers = [*range.start(), *range.end()];
        Self { column, reals: integers.map(|end| end as f64), integers }
    }

    pub(crate) fn singles(&self) -> [f32; 2] {
        [
            (self.reals[0] as f32).clamp(f32::MIN, f32::INFINITY),
            (self.reals[1] as f32).clamp(f32::NEG_INFINITY, f32::MAX),
        ]
    }

    pub(crate) fn doubles(&self) -> [f64; 2] {
        [self.reals[0].clamp(f64::MIN, f64::INFINITY), self.reals[1].clamp(f64::NEG_INFINITY, f64::MAX)]
    }

    pub(crate) fn wholes(&self) -> [i64; 2] {
        [self.integers[0].max(Values::MISSING + 1), self.integers[1]]
    }

    /// Sets the flags of the values that it holds.
    #[inline(always)]
    fn mark(&self, values: Values<'_>, flags: &mut [u8]) {
        #[inline(always)]
        fn mark<T: PartialOrd + Copy>(values: &[T], [low, high]: [T; 2], flags: &mut [u8]) {
            flags
                .iter_mut()
                .zip(values)
                .for_each(|(flag, &value)| *flag |= u8::from((value >= low) & (value <= high)));
        }
        match values {
            Values::F32(values) => mark(values, self.singles(), flags),
            Values::F64(values) => mark(values, self.doubles(), flags),
            Values::I64(values) => mark(values, self.wholes(), flags),
        }
    }
}

/// The brushes of each column that has any.
pub(crate) fn by_column(brushes: &[Brush]) -> Vec<Vec<Brush>> {
    let mut sorted = brushes.to_vec();
    sorted.sort_by_key(|brush| brush.column);
    sorted.chunk_by(|a, b| a.column == b.column).map(Vec::from).collect()
}

/// A bit for each of some rows.
pub(crate) fn ones(rows: usize) -> Vec<u64> {
    (0..rows).step_by(64).map(|first| u64::MAX >> (64 - (rows - first).min(64))).collect()
}

/// Clears the bits of the rows in `range` that fail the brushes.
pub(crate) fn narrow(
    rows: &Rows<'_>,
    brushes: &[Vec<Brush>],
    range: Range<usize>,
    bits: &mut [u64],
    scratch: &mut Vec<u64>,
) {
    for (bits, start) in bits.chunks_mut(RUN / 64).zip(range.clone().step_by(RUN)) {
        for brushes in brushes {
            if bits.iter().all(|&word| word == 0) {
                break;
            }
            let values = rows.columns[brushes[0].column].read(start..range.end.min(start + RUN), scratch);
            simd::widest(
                #[inline(always)]
                || {
                    let mut flags = [0; RUN];
                    for brush in brushes {
                        brush.mark(values, &mut flags);
                    }
                    bits.iter_mut()
                        .zip(flags.as_chunks().0)
                        .for_each(|(word, flags)| *word &= simd::bits_of(flags));
                },
            );
        }
    }
}

/// The places of the bits that are set.
pub(crate) fn places(bits: &[u64]) -> impl Iterator<Item = usize> {
    bits.iter().enumerate().flat_map(|(at, &word)| {
        let mut word = word;
        (0..word.count_ones()).map(move |_| {
            let bit = word.trailing_zeros() as usize;
            word &= word - 1;
            64 * at + bit
        })
    })
}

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
        let (mut bits, brushes) = (ones(rows.len()), by_column(brushes));
        bits.par_chunks_mut(RUN).enumerate().for_each_init(Vec::new, |scratch, (part, bits)| {
            narrow(rows, &brushes, 64 * RUN * part..rows.len().min(64 * RUN * (part + 1)), bits, scratch);
        });
        Ok(Self(bits))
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
        self.0.par_chunks_mut(RUN).enumerate().for_each(|(part, bits)| {
            crate::lasso::narrow(rows, lassos, 64 * RUN * part..rows.len().min(64 * RUN * (part + 1)), bits);
        });
        Ok(self)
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
