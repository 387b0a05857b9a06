//! Sets of numbers. Every test against constants becomes one, so that one loop serves them all.

use std::cmp::Ordering;

use crate::number::{Comparison, Number};

/// Ascending ranges that do not overlap, each with both its ends.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Ranges<T>(Vec<[T; 2]>);

impl<T: Copy + PartialOrd> Ranges<T> {
    pub(crate) fn new(ranges: impl IntoIterator<Item = [T; 2]>) -> Self {
        let mut ranges: Vec<[T; 2]> = ranges.into_iter().filter(|[low, high]| low <= high).collect();
        ranges.sort_unstable_by(|a, b| a[0].partial_cmp(&b[0]).unwrap_or(Ordering::Equal));
        ranges.dedup_by(|next, kept| {
            let overlaps = next[0] <= kept[1];
            if overlaps && next[1] > kept[1] {
                kept[1] = next[1];
            }
            overlaps
        });
        Self(ranges)
    }

    pub(crate) fn as_slice(&self) -> &[[T; 2]] {
        &self.0
    }

    /// The first range that does not end before a value.
    fn reaching(&self, value: T) -> Option<&[T; 2]> {
        self.0.get(self.0.partition_point(|range| range[1] < value))
    }

    pub(crate) fn overlaps(&self, low: T, high: T) -> bool {
        self.reaching(low).is_some_and(|range| range[0] <= high)
    }

    /// Whether one of the ranges holds all from `low` to `high`.
    pub(crate) fn covers(&self, low: T, high: T) -> bool {
        self.reaching(high).is_some_and(|range| range[0] <= low)
    }

    fn intersection(&self, other: &Self) -> Self {
        let common = |a: &[T; 2], b: &[T; 2]| {
            [if a[0] > b[0] { a[0] } else { b[0] }, if a[1] < b[1] { a[1] } else { b[1] }]
        };
        Self::new(self.0.iter().flat_map(|a| other.0.iter().map(move |b| common(a, b))))
    }
}

impl<T: Copy + PartialOrd + std::ops::Neg<Output = T>> Ranges<T> {
    fn negated(&self) -> Self {
        Self::new(self.0.iter().map(|&[low, high]| [-high, -low]))
    }
}

/// A set of numbers, as each type of column sees it. It holds no missing value.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Set {
    pub(crate) singles: Ranges<f32>,
    pub(crate) doubles: Ranges<f64>,
    pub(crate) wholes: Ranges<i128>,
}

impl Set {
    /// The numbers that are in an order with a constant, or else equal to it. `!=` is the negation of that.
    pub(crate) fn of(comparison: Comparison, constant: Number) -> Self {
        match comparison {
            Comparison::Greater => Self::above(constant, false),
            Comparison::GreaterOrEqual => Self::above(constant, true),
            Comparison::Less => Self::above(constant.negated(), false).negated(),
            Comparison::LessOrEqual => Self::above(constant.negated(), true).negated(),
            Comparison::Equal | Comparison::NotEqual => {
                Self::above(constant, true).intersection(&Self::of(Comparison::LessOrEqual, constant))
            }
        }
    }

    /// Each type starts at its nearest value to the constant if that passes, and else at the next one.
    fn above(constant: Number, is_included: bool) -> Self {
        let passes = |value: Number| match value.compare(constant) {
            Some(Ordering::Equal) => is_included,
            order => order == Some(Ordering::Greater),
        };
        let double = constant.real();
        let first_double = match passes(Number::Real(double)) {
            true => Some(double),
            false => (double < f64::INFINITY).then(|| double.next_up()),
        };
        // As in NumPy, a constant takes the precision of an f32 column. One beyond its range keeps its own.
        let single = double as f32;
        let is_in_range = single.is_finite() && single != 0.0;
        let single_passes = if is_in_range { is_included } else { passes(Number::Real(single.into())) };
        let first_single = match single_passes {
            true => Some(single),
            false => (single < f32::INFINITY).then(|| single.next_up()),
        };
        let whole = match constant {
            Number::Whole(whole) => whole,
            Number::Real(real) => (real.floor() as i128).max(-i128::MAX),
        };
        let first_whole = if passes(Number::Whole(whole)) { Some(whole) } else { whole.checked_add(1) };
        Self {
            singles: Ranges::new(first_single.map(|first| [first, f32::INFINITY])),
            doubles: Ranges::new(first_double.map(|first| [first, f64::INFINITY])),
            wholes: Ranges::new(first_whole.map(|first| [first, i128::MAX])),
        }
    }

    fn negated(&self) -> Self {
        Self {
            singles: self.singles.negated(),
            doubles: self.doubles.negated(),
            wholes: self.wholes.negated(),
        }
    }

    /// The most ranges that it has for any type.
    pub(crate) fn most_ranges(&self) -> usize {
        self.singles.0.len().max(self.doubles.0.len()).max(self.wholes.0.len())
    }

    pub(crate) fn intersection(&self, other: &Self) -> Self {
        Self {
            singles: self.singles.intersection(&other.singles),
            doubles: self.doubles.intersection(&other.doubles),
            wholes: self.wholes.intersection(&other.wholes),
        }
    }

    pub(crate) fn union(sets: &[Self]) -> Self {
        Self {
            singles: Ranges::new(sets.iter().flat_map(|set| &set.singles.0).copied()),
            doubles: Ranges::new(sets.iter().flat_map(|set| &set.doubles.0).copied()),
            wholes: Ranges::new(sets.iter().flat_map(|set| &set.wholes.0).copied()),
        }
    }
}
