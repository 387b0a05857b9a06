use std::ops::Range;

/// A borrowed column of numbers. Slices, vectors and arrays of `f32`, `f64` and `i64` convert to it.
///
/// A missing float is NaN, and a missing integer or time is [`Values::MISSING`]. The three types are
/// all there will be, so that a kernel can have a loop for each.
///
/// ```
/// use myria_grid::Values;
///
/// let years = Values::from(&[1990, Values::MISSING, 2004]);
/// assert_eq!(years.get(2), 2004.0);
/// assert!(years.get(1).is_nan());
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Values<'a> {
    /// Single-precision floats.
    F32(&'a [f32]),
    /// Double-precision floats.
    F64(&'a [f64]),
    /// Whole numbers, or nanoseconds since 1970-01-01 00:00 UTC.
    I64(&'a [i64]),
}

impl Values<'_> {
    /// The integer that stands for no value, as NumPy's "not a time" does.
    pub const MISSING: i64 = i64::MIN;

    /// The number of rows.
    pub fn len(&self) -> usize {
        match self {
            Self::F32(values) => values.len(),
            Self::F64(values) => values.len(),
            Self::I64(values) => values.len(),
        }
    }

    /// Whether there are no rows.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// One row as an `f64`: NaN if it is missing or past the end.
    #[inline]
    pub fn get(&self, row: usize) -> f64 {
        match self {
            Self::F32(values) => values.get(row).map(|&value| f64::from(value)),
            Self::F64(values) => values.get(row).copied(),
            Self::I64(values) => {
                values.get(row).filter(|&&value| value != Self::MISSING).map(|&value| value as f64)
            }
        }
        .unwrap_or(f64::NAN)
    }

    /// Writes the rows from `start` as `f64`, as many as `out` has room for. Missing ones become NaN.
    ///
    /// # Panics
    /// If `start` is past the end, as slicing does.
    #[inline(always)]
    pub fn widen(&self, start: usize, out: &mut [f64]) {
        match *self {
            Self::F32(values) => {
                out.iter_mut().zip(&values[start..]).for_each(|(out, &value)| *out = value.into())
            }
            Self::F64(values) => out.iter_mut().zip(&values[start..]).for_each(|(out, &value)| *out = value),
            Self::I64(values) => {
                for (out, &value) in out.iter_mut().zip(&values[start..]) {
                    *out = if value == Self::MISSING { f64::NAN } else { value as f64 };
                }
            }
        }
    }

    /// The given rows.
    ///
    /// # Panics
    /// If the rows reach past the end, as slicing does.
    #[inline]
    #[must_use]
    pub fn slice(&self, rows: Range<usize>) -> Self {
        match self {
            Self::F32(values) => Self::F32(&values[rows]),
            Self::F64(values) => Self::F64(&values[rows]),
            Self::I64(values) => Self::I64(&values[rows]),
        }
    }
}

macro_rules! from_slices {
    ($($variant:ident($number:ty)),*) => {$(
        impl<'a> From<&'a [$number]> for Values<'a> {
            fn from(values: &'a [$number]) -> Self {
                Self::$variant(values)
            }
        }

        impl<'a> From<&'a Vec<$number>> for Values<'a> {
            fn from(values: &'a Vec<$number>) -> Self {
                Self::$variant(values)
            }
        }

        impl<'a, const N: usize> From<&'a [$number; N]> for Values<'a> {
            fn from(values: &'a [$number; N]) -> Self {
                Self::$variant(values)
            }
        }
    )*};
}

from_slices!(F32(f32), F64(f64), I64(i64));

/// Runs `$body` with `$slice` bound to the typed slice inside `$values`.
#[macro_export]
#[doc(hidden)]
macro_rules! typed {
    ($values:expr, $slice:ident => $body:expr) => {
        match $values {
            $crate::Values::F32($slice) => $body,
            $crate::Values::F64($slice) => $body,
            $crate::Values::I64($slice) => $body,
        }
    };
}
