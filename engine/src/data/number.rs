//! The types of number that a caller's columns can have.

use myria_formats::{Column, Kind};
use myria_grid::Values;
use ndarray::ArrayView1;

/// A type that a [borrowed column](crate::DatasetBuilder::column) can hold: `f32`, `f64`, `bool`, or any integer of up
/// to 64 bits. It cannot be implemented outside this crate.
///
/// NaN is a missing float, and `i64::MIN` is a missing integer. `true` counts as 1.
pub trait Number: Sealed {}

/// What a table needs of a [`Number`].
pub trait Sealed: Copy + Send + Sync + 'static {
    /// What a table calls it.
    const KIND: Kind;

    /// A batch of rows in one of the types that the kernels take. No value changes.
    fn batch(rows: ArrayView1<'_, Self>) -> Column;

    /// The slice itself, if the kernels take this type.
    fn as_values(_slice: &[Self]) -> Option<Values<'_>> {
        None
    }
}

fn converted<T: Copy, U>(rows: ArrayView1<'_, T>, convert: impl Fn(T) -> U) -> Vec<U> {
    match rows.as_slice() {
        // The loop over a slice is vectorised, and that over strides is not.
        Some(slice) => slice.iter().copied().map(convert).collect(),
        None => rows.iter().copied().map(convert).collect(),
    }
}

macro_rules! kernel_types {
    ($($number:ty: $kind:ident, $values:ident;)*) => {$(
        impl Number for $number {}

        impl Sealed for $number {
            const KIND: Kind = Kind::$kind;

            fn batch(rows: ArrayView1<'_, Self>) -> Column {
                Column::$kind(rows.to_vec())
            }

            fn as_values(slice: &[Self]) -> Option<Values<'_>> {
                Some(Values::$values(slice))
            }
        }
    )*};
}

macro_rules! narrow_integers {
    ($($number:ty),*) => {$(
        impl Number for $number {}

        impl Sealed for $number {
            const KIND: Kind = Kind::Integer;

            fn batch(rows: ArrayView1<'_, Self>) -> Column {
                Column::Integer(converted(rows, |value| value as i64))
            }
        }
    )*};
}

macro_rules! wide_unsigned_integers {
    ($($number:ty),*) => {$(
        impl Number for $number {}

        impl Sealed for $number {
            const KIND: Kind = Kind::Integer;

            // As in a file, only a batch that has a value of 2^63 or more is kept unsigned.
            fn batch(rows: ArrayView1<'_, Self>) -> Column {
                if rows.iter().all(|&value| i64::try_from(value).is_ok()) {
                    Column::Integer(converted(rows, |value| value as i64))
                } else {
                    Column::Unsigned(rows.iter().map(|&value| Some(value as u64)).collect())
                }
            }
        }
    )*};
}

kernel_types! {
    f32: F32, F32;
    f64: F64, F64;
    i64: Integer, I64;
}
narrow_integers!(bool, i8, i16, i32, isize, u8, u16, u32);
wide_unsigned_integers!(u64, usize);
