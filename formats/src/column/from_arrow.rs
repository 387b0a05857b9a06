//! From Arrow's arrays to columns.

use std::borrow::Cow;

use arrow_array::cast::AsArray;
use arrow_array::types::*;
use arrow_array::{Array, ArrayRef, ArrowPrimitiveType};
use arrow_schema::{DataType, IntervalUnit, TimeUnit};
use myria_base::simd;
use myria_grid::Values;

use super::{Column, unsigned};
use crate::encoding::decode;
use crate::{Kind, date};

pub(crate) fn kind(stored: &DataType) -> Kind {
    use DataType::*;
    match stored {
        Float16 | Float32 => Kind::F32,
        Float64 | Null | Decimal32(..) | Decimal64(..) | Decimal128(..) | Decimal256(..) | Time32(_)
        | Time64(_) => Kind::F64,
        Interval(IntervalUnit::DayTime | IntervalUnit::MonthDayNano) => Kind::F64,
        Boolean | Duration(_) => Kind::Integer,
        _ if stored.is_integer() => Kind::Integer,
        Timestamp(..) | Date32 | Date64 => Kind::Time,
        Utf8 | LargeUtf8 | Utf8View | Binary | LargeBinary | BinaryView => Kind::Text,
        Dictionary(_, values) => kind(values),
        _ => Kind::Other,
    }
}

/// The values of an array whose kind is not `Other`.
pub(crate) fn column(array: ArrayRef) -> Column {
    use DataType::*;
    let missing = Values::MISSING;
    let text = |cells: &mut dyn Iterator<Item = Option<Cow<'_, str>>>| Column::Text(cells.collect());
    match array.data_type().clone() {
        Float16 => Column::F32(map::<Float16Type, _>(&array, f32::NAN, |value| value.to_f32())),
        Float32 => Column::F32(moved::<Float32Type>(array, f32::NAN)),
        Float64 => Column::F64(moved::<Float64Type>(array, f64::NAN)),
        Decimal32(_, scale) => {
            Column::F64(map::<Decimal32Type, _>(&array, f64::NAN, |value| scaled(value.into(), scale)))
        }
        Decimal64(_, scale) => {
            Column::F64(map::<Decimal64Type, _>(&array, f64::NAN, |value| scaled(value.into(), scale)))
        }
        Decimal128(_, scale) => {
            Column::F64(map::<Decimal128Type, _>(&array, f64::NAN, |value| scaled(value, scale)))
        }
        Decimal256(_, scale) => {
            let rounded = |value: <Decimal256Type as ArrowPrimitiveType>::Native| match value.to_i128() {
                Some(digits) => scaled(digits, scale),
                None => format!("{value}e{}", -i16::from(scale)).parse().unwrap_or(f64::NAN),
            };
            Column::F64(map::<Decimal256Type, _>(&array, f64::NAN, rounded))
        }
        Time32(TimeUnit::Second) => Column::F64(map::<Time32SecondType, _>(&array, f64::NAN, f64::from)),
        Time32(_) => {
            Column::F64(map::<Time32MillisecondType, _>(&array, f64::NAN, |count| f64::from(count) / 1e3))
        }
        Time64(TimeUnit::Microsecond) => {
            Column::F64(map::<Time64MicrosecondType, _>(&array, f64::NAN, |count| count as f64 / 1e6))
        }
        Time64(_) => {
            Column::F64(map::<Time64NanosecondType, _>(&array, f64::NAN, |count| count as f64 / 1e9))
        }
        Boolean => {
            Column::Integer(array.as_boolean().iter().map(|value| value.map_or(missing, i64::from)).collect())
        }
        Int8 => Column::Integer(map::<Int8Type, _>(&array, missing, i64::from)),
        Int16 => Column::Integer(map::<Int16Type, _>(&array, missing, i64::from)),
        Int32 => Column::Integer(map::<Int32Type, _>(&array, missing, i64::from)),
        Int64 => Column::Integer(moved::<Int64Type>(array, missing)),
        UInt8 => Column::Integer(map::<UInt8Type, _>(&array, missing, i64::from)),
        UInt16 => Column::Integer(map::<UInt16Type, _>(&array, missing, i64::from)),
        UInt32 => Column::Integer(map::<UInt32Type, _>(&array, missing, i64::from)),
        UInt64 => {
            let rows = (0..array.len()).map(|row| if array.is_valid(row) { row } else { usize::MAX });
            unsigned(map::<UInt64Type, _>(&array, 0, |value| value)).take(rows)
        }
        Duration(TimeUnit::Second) => Column::Integer(moved::<DurationSecondType>(array, missing)),
        Duration(TimeUnit::Millisecond) => Column::Integer(moved::<DurationMillisecondType>(array, missing)),
        Duration(TimeUnit::Microsecond) => Column::Integer(moved::<DurationMicrosecondType>(array, missing)),
        Duration(TimeUnit::Nanosecond) => Column::Integer(moved::<DurationNanosecondType>(array, missing)),
        Interval(IntervalUnit::DayTime) => {
            Column::F64(map::<IntervalDayTimeType, _>(&array, f64::NAN, |span| {
                seconds(span.days, i64::from(span.milliseconds) * 1_000_000)
            }))
        }
        // A month has no one length.
        Interval(IntervalUnit::MonthDayNano) => {
            Column::F64(map::<IntervalMonthDayNanoType, _>(&array, f64::NAN, |span| {
                if span.months == 0 { seconds(span.days, span.nanoseconds) } else { f64::NAN }
            }))
        }
        Timestamp(TimeUnit::Second, _) => times(moved::<TimestampSecondType>(array, missing), date::SECOND),
        Timestamp(TimeUnit::Millisecond, _) => {
            times(moved::<TimestampMillisecondType>(array, missing), 1_000_000)
        }
        Timestamp(TimeUnit::Microsecond, _) => times(moved::<TimestampMicrosecondType>(array, missing), 1000),
        Timestamp(TimeUnit::Nanosecond, _) => Column::Time(moved::<TimestampNanosecondType>(array, missing)),
        Date32 => times(map::<Date32Type, _>(&array, missing, i64::from), date::DAY),
        Date64 => times(moved::<Date64Type>(array, missing), 1_000_000),
        Utf8 => Column::Text(array.as_string::<i32>().iter().collect()),
        LargeUtf8 => Column::Text(array.as_string::<i64>().iter().collect()),
        Utf8View => Column::Text(array.as_string_view().iter().collect()),
        Binary => text(&mut array.as_binary::<i32>().iter().map(|cell| cell.map(decode))),
        LargeBinary => text(&mut array.as_binary::<i64>().iter().map(|cell| cell.map(decode))),
        BinaryView => text(&mut array.as_binary_view().iter().map(|cell| cell.map(decode))),
        Dictionary(..) => {
            let dictionary = array.as_any_dictionary();
            let values = column(dictionary.values().clone());
            match dictionary.keys().as_primitive_opt::<Int32Type>().filter(|keys| keys.null_count() == 0) {
                Some(keys) => values.take(keys.values().iter().map(|&key| key as usize)),
                None => {
                    let keys = column(dictionary.keys().slice(0, array.len()));
                    values.take(keys.reals().map(|key| if key.is_nan() { usize::MAX } else { key as usize }))
                }
            }
        }
        _ => Column::F64(vec![f64::NAN; array.len()]),
    }
}

fn seconds(days: i32, nanoseconds: i64) -> f64 {
    f64::from(days) * 86_400.0 + nanoseconds as f64 / 1e9
}

/// From counts of a `step` of several nanoseconds. Those that a column of times cannot hold are missing.
fn times(mut counts: Vec<i64>, step: i64) -> Column {
    let most = i64::MAX / step;
    simd::widest(
        #[inline(always)]
        || {
            for count in &mut counts {
                let fits = (-most <= *count) & (*count <= most);
                *count = if fits { count.wrapping_mul(step) } else { Values::MISSING };
            }
        },
    );
    Column::Time(counts)
}

/// The bytes in a row of an array of bytes.
pub(crate) fn bytes(array: &ArrayRef, row: usize) -> Option<&[u8]> {
    Some(match array.data_type() {
        DataType::Binary => array.as_binary::<i32>().value(row),
        DataType::LargeBinary => array.as_binary::<i64>().value(row),
        DataType::BinaryView => array.as_binary_view().value(row),
        DataType::FixedSizeBinary(_) => array.as_fixed_size_binary().value(row),
        _ => return None,
    })
}

/// The number that is stored for a date, a time or an `i64`.
pub(crate) fn count(array: &ArrayRef, row: usize) -> Option<i64> {
    Some(match array.data_type() {
        DataType::Int64 => array.as_primitive::<Int64Type>().value(row),
        DataType::Date32 => array.as_primitive::<Date32Type>().value(row).into(),
        DataType::Date64 => array.as_primitive::<Date64Type>().value(row),
        DataType::Timestamp(TimeUnit::Second, _) => array.as_primitive::<TimestampSecondType>().value(row),
        DataType::Timestamp(TimeUnit::Millisecond, _) => {
            array.as_primitive::<TimestampMillisecondType>().value(row)
        }
        DataType::Timestamp(TimeUnit::Microsecond, _) => {
            array.as_primitive::<TimestampMicrosecondType>().value(row)
        }
        DataType::Timestamp(TimeUnit::Nanosecond, _) => {
            array.as_primitive::<TimestampNanosecondType>().value(row)
        }
        _ => return None,
    })
}

fn scaled(digits: i128, scale: i8) -> f64 {
    digits as f64 / 10_f64.powi(scale.into())
}

fn map<T: ArrowPrimitiveType, U: Copy>(
    array: &ArrayRef,
    missing: U,
    convert: impl Fn(T::Native) -> U,
) -> Vec<U> {
    let array = array.as_primitive::<T>();
    match array.null_count() {
        0 => array.values().iter().map(|&value| convert(value)).collect(),
        _ => array.iter().map(|value| value.map_or(missing, &convert)).collect(),
    }
}

/// Takes over the array's own buffer where it can.
fn moved<T: ArrowPrimitiveType>(array: ArrayRef, missing: T::Native) -> Vec<T::Native> {
    let (_, values, nulls) = array.as_primitive::<T>().clone().into_parts();
    drop(array);
    let mut values: Vec<T::Native> = values.into();
    // The short batch at the end of a row group has the room of a full one.
    if values.capacity() > 2 * values.len() {
        values.shrink_to_fit();
    }
    if let Some(nulls) = nulls {
        (!nulls.inner()).set_indices().for_each(|row| values[row] = missing);
    }
    values
}
