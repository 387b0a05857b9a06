//! What goes into an expression, and what comes out.

use myria_grid::{Notation, Values};
use myria_units::Unit;

/// What a column or an expression holds.
///
/// A batch may hold another kind of number than was declared, as when whole numbers turn out to have fractions.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Kind {
    /// Single-precision floats.
    F32,
    /// Double-precision floats.
    F64,
    /// Whole numbers, signed or not.
    Integer,
    /// Nanoseconds since 1970-01-01 00:00 UTC.
    Time,
    /// Words.
    Text,
    /// True, false or neither. As a column, it is the whole numbers 1 and 0.
    Test,
    /// Something that no expression can read, such as lists.
    Other,
}

/// The description of a column that expressions may name.
#[derive(Clone, Debug, PartialEq)]
pub struct Input {
    pub(crate) name: String,
    pub(crate) kind: Kind,
    pub(crate) unit: Option<Unit>,
    pub(crate) notation: Notation,
    pub(crate) order: Vec<String>,
}

impl Input {
    /// A column with no unit. Its times are read in UTC.
    pub fn new(name: impl Into<String>, kind: Kind) -> Self {
        Self { name: name.into(), kind, unit: None, notation: Notation::Plain, order: Vec::new() }
    }

    /// The same, in a unit. One that is not understood stays a label.
    #[must_use]
    pub fn unit<'a>(self, unit: impl Into<Option<&'a str>>) -> Self {
        Self { unit: unit.into().map(str::trim).filter(|unit| !unit.is_empty()).map(Unit::new), ..self }
    }

    /// The same, in a unit that says more than its text does, as that of a difference of temperatures may.
    #[must_use]
    #[doc(hidden)]
    pub fn parsed_unit(self, unit: impl Into<Option<Unit>>) -> Self {
        Self { unit: unit.into(), ..self }
    }

    /// The same, with the zone of its times, or the calendar or clock that its numbers count in.
    #[must_use]
    pub fn notation(self, notation: Notation) -> Self {
        Self { notation, ..self }
    }

    /// The same, with its words from the least to the greatest. Without that, they go by their code points.
    #[must_use]
    pub fn order(self, order: Vec<String>) -> Self {
        Self { order, ..self }
    }
}

/// Borrowed rows of a column. Slices of `f32`, `f64` and `i64` convert to it.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Column<'a> {
    /// Numbers or times. A missing one is NaN or [`Values::MISSING`].
    Numbers(Values<'a>),
    /// Whole numbers that need all of 64 unsigned bits.
    Unsigned {
        /// The numbers.
        exact: &'a [u64],
        /// The nearest floats, with NaN for a missing one.
        rounded: &'a [f64],
    },
    /// Words, by a dictionary.
    Text {
        /// For each row, its place among the names. One past their end is missing.
        codes: &'a [u32],
        /// The dictionary.
        names: &'a [String],
    },
}

impl Column<'_> {
    pub(crate) fn len(&self) -> usize {
        match self {
            Self::Numbers(values) => values.len(),
            Self::Unsigned { exact, rounded } => exact.len().min(rounded.len()),
            Self::Text { codes, .. } => codes.len(),
        }
    }
}

impl<'a, T: Into<Values<'a>>> From<T> for Column<'a> {
    fn from(values: T) -> Self {
        Self::Numbers(values.into())
    }
}

/// The values of an expression for a batch of rows. These are all there will be, so that a caller can store each.
#[derive(Clone, Debug, PartialEq)]
pub enum Output {
    /// Single-precision floats, with NaN for a missing one.
    F32(Vec<f32>),
    /// Double-precision floats, with NaN for a missing one.
    F64(Vec<f64>),
    /// Whole numbers, or the 1 and 0 of a test, with [`Values::MISSING`] for a missing one.
    Integer(Vec<i64>),
    /// Whole numbers of which some are 2^63 or more.
    Unsigned(Vec<Option<u64>>),
    /// Nanoseconds since 1970-01-01 00:00 UTC, with [`Values::MISSING`] for a missing one.
    Time(Vec<i64>),
    /// Words, by a dictionary.
    Text {
        /// For each row, its place among the names, or `u32::MAX` if it is missing.
        codes: Vec<u32>,
        /// The distinct words, in the order that they first appear.
        names: Vec<String>,
    },
}

/// What is known of a column's values in some rows that have not been read. Any of them may also be missing.
///
/// Both ends are included, and need not be attained. A constant has equal ends.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Bounds<'a> {
    /// Nothing.
    Unknown,
    /// All are missing.
    Missing,
    /// The least and the greatest number. Whole numbers and times may have been rounded to these.
    Floats(f64, f64),
    /// The least and the greatest whole number or time.
    Integers(i64, i64),
    /// The first and the last word, in the order of their bytes.
    Text(&'a str, &'a str),
}
