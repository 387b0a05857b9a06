//! The three types of column, and integer keys that order each.

use std::ops::RangeInclusive;

use bytemuck::Pod;
use myria_grid::Values;
pub(crate) use myria_grid::typed;

/// Rows that the vector loops take at a time. All their buffers fit the first-level cache.
pub(crate) const RUN: usize = 512;

pub(crate) trait Number: Pod + Send + Sync {
    /// The value, or NaN if it is missing.
    fn real(self) -> f64;
    /// An integer that sorts as the values of this type do.
    fn key(self) -> i64;
}

impl Number for f32 {
    #[inline(always)]
    fn real(self) -> f64 {
        f64::from(self)
    }
    #[inline(always)]
    fn key(self) -> i64 {
        let bits = self.to_bits() as i32;
        i64::from(bits ^ (bits >> 31 & i32::MAX))
    }
}

impl Number for f64 {
    #[inline(always)]
    fn real(self) -> f64 {
        self
    }
    #[inline(always)]
    fn key(self) -> i64 {
        let bits = self.to_bits() as i64;
        bits ^ (bits >> 63 & i64::MAX)
    }
}

impl Number for i64 {
    #[inline(always)]
    fn real(self) -> f64 {
        if self == Values::MISSING { f64::NAN } else { self as f64 }
    }
    #[inline(always)]
    fn key(self) -> i64 {
        self
    }
}

/// The type of a column, which says how to read its keys.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Type {
    F32,
    F64,
    I64,
}

impl Type {
    pub(crate) fn of(values: Values<'_>) -> Self {
        match values {
            Values::F32(_) => Self::F32,
            Values::F64(_) => Self::F64,
            Values::I64(_) => Self::I64,
        }
    }

    #[inline]
    pub(crate) fn real(self, key: i64) -> f64 {
        match self {
            Self::F32 => f64::from(f32::from_bits(f32::from_bits(key as u32).key() as u32)),
            Self::F64 => f64::from_bits(f64::from_bits(key as u64).key() as u64),
            Self::I64 => key as f64,
        }
    }

    /// The keys of all the values that are present and finite.
    pub(crate) fn finite(self) -> RangeInclusive<i64> {
        match self {
            Self::F32 => f32::MIN.key()..=f32::MAX.key(),
            Self::F64 => f64::MIN.key()..=f64::MAX.key(),
            Self::I64 => Values::MISSING + 1..=i64::MAX,
        }
    }

    /// The key of the least finite value from which `reached` holds, if there is one.
    pub(crate) fn first(self, reached: impl Fn(i64) -> bool) -> Option<i64> {
        let (mut low, mut high) = self.finite().into_inner();
        while low < high {
            let middle = (low >> 1) + (high >> 1) + (low & high & 1);
            if reached(middle) { high = middle } else { low = middle + 1 }
        }
        reached(low).then_some(low)
    }

    /// The keys of the finite values from where `from` first holds until `past` does.
    pub(crate) fn between(self, from: impl Fn(i64) -> bool, past: impl Fn(i64) -> bool) -> Span {
        let last = self.first(past).map_or(*self.finite().end(), |key| key - 1);
        self.first(from).map_or(Span::EMPTY, |first| Span { first, last })
    }

    /// The keys of the values in `range`.
    pub(crate) fn within(self, range: &RangeInclusive<f64>) -> Span {
        self.between(|key| self.real(key) >= *range.start(), |key| self.real(key) > *range.end())
    }
}

/// An inclusive range of keys.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Span {
    pub(crate) first: i64,
    pub(crate) last: i64,
}

impl Span {
    pub(crate) const EMPTY: Self = Self { first: i64::MAX, last: i64::MIN };

    #[inline(always)]
    pub(crate) fn of(values: Values<'_>) -> Self {
        typed!(values, values => values.iter().fold(Self::EMPTY, |span, value| span.join(Self::at(value.key()))))
    }

    #[inline(always)]
    pub(crate) fn at(key: i64) -> Self {
        Self { first: key, last: key }
    }

    #[inline(always)]
    pub(crate) fn join(self, other: Self) -> Self {
        Self { first: self.first.min(other.first), last: self.last.max(other.last) }
    }

    #[inline(always)]
    pub(crate) fn holds(self, key: i64) -> bool {
        (self.first <= key) & (key <= self.last)
    }

    pub(crate) fn covers(self, other: Self) -> bool {
        self.first <= other.first && other.last <= self.last
    }

    pub(crate) fn meets(self, other: Self) -> bool {
        self.first.max(other.first) <= self.last.min(other.last)
    }

    /// Clears the flag of each value that lies outside.
    #[inline(always)]
    pub(crate) fn keep(self, values: Values<'_>, flags: &mut [bool]) {
        typed!(values, values => flags.iter_mut().zip(values).for_each(|(flag, value)| *flag &= self.holds(value.key())));
    }
}
