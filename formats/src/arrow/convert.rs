//! From Arrow's arrays to columns.

use std::borrow::Cow;

use arrow_array::cast::AsArray;
use arrow_array::types::*;
use arrow_array::{Array, ArrayRef, ArrowPrimitiveType};
use arrow_schema::{DataType, Schema, TimeUnit};
use myria_grid::Values;

use crate::field::make_names_unique;
use crate::text::{date, decode};
use crate::{Column, Field, Kind, binary};

pub(super) fn fields(schema: &Schema) -> Vec<Field> {
    let mut fields: Vec<Field> =
        schema.fields().iter().map(|field| Field::new(field.name(), kind(field.data_type()))).collect();
    make_names_unique(&mut fields);
    fields
}

fn kind(stored: &DataType) -> Kind {
    use DataType::*;
    match stored {
        Float16 | Float32 => Kind::F32,
        Float64 | Null | Decimal32(..) | Decimal64(..) | Decimal128(..) => Kind::F64,
        Boolean | Duration(_) => Kind::Integer,
        _ if stored.is_integer() => Kind::Integer,
        Timestamp(..) | Date32 | Date64 => Kind::Time,
        Utf8 | LargeUtf8 | Utf8View | Binary | LargeBinary | BinaryView => Kind::Text,
        Dictionary(_, values) => kind(values),
        _ => Kind::Other,
    }
}

/// The values of an array whose kind is not `Other`.
pub(super) fn column(array: ArrayRef) -> Column {
    use DataType::*;
    let missing = Values::MISSING;
    let time = |factor: i64| move |count: i64| count.checked_mul(factor).unwrap_or(missing);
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
            binary::unsigned(map::<UInt64Type, _>(&array, 0, |value| value)).take(rows)
        }
        Duration(TimeUnit::Second) => Column::Integer(moved::<DurationSecondType>(array, missing)),
        Duration(TimeUnit::Millisecond) => Column::Integer(moved::<DurationMillisecondType>(array, missing)),
        Duration(TimeUnit::Microsecond) => Column::Integer(moved::<DurationMicrosecondType>(array, missing)),
        Duration(TimeUnit::Nanosecond) => Column::Integer(moved::<DurationNanosecondType>(array, missing)),
        Timestamp(TimeUnit::Second, _) => {
            Column::Time(map::<TimestampSecondType, _>(&array, missing, time(date::SECOND)))
        }
        Timestamp(TimeUnit::Millisecond, _) => {
            Column::Time(map::<TimestampMillisecondType, _>(&array, missing, time(1_000_000)))
        }
        Timestamp(TimeUnit::Microsecond, _) => {
            Column::Time(map::<TimestampMicrosecondType, _>(&array, missing, time(1000)))
        }
        Timestamp(TimeUnit::Nanosecond, _) => Column::Time(moved::<TimestampNanosecondType>(array, missing)),
        Date32 => Column::Time(map::<Date32Type, _>(&array, missing, |days| time(date::DAY)(days.into()))),
        Date64 => Column::Time(map::<Date64Type, _>(&array, missing, time(1_000_000))),
        Utf8 => Column::Text(array.as_string::<i32>().iter().collect()),
        LargeUtf8 => Column::Text(array.as_string::<i64>().iter().collect()),
        Utf8View => Column::Text(array.as_string_view().iter().collect()),
        Binary => text(&mut array.as_binary::<i32>().iter().map(|cell| cell.map(decode))),
        LargeBinary => text(&mut array.as_binary::<i64>().iter().map(|cell| cell.map(decode))),
        BinaryView => text(&mut array.as_binary_view().iter().map(|cell| cell.map(decode))),
        Dictionary(..) => {
            let dictionary = array.as_any_dictionary();
            let keys = column(dictionary.keys().slice(0, array.len()));
            column(dictionary.values().clone())
                .take(keys.reals().map(|key| if key.is_nan() { usize::MAX } else { key as usize }))
        }
        _ => Column::F64(vec![f64::NAN; array.len()]),
    }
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
    if array.null_count() > 0 {
        return map::<T, _>(&array, missing, |value| value);
    }
    let values = array.as_primitive::<T>().values().clone();
    drop(array);
    values.into()
}
