//! Choosing rows by their values.

use std::ops::RangeInclusive;

use myria_grid::Values;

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
