//! What Parquet says of a column in one row group.

use arrow_schema::{DataType, TimeUnit};
use myria_expression::Bounds;
use myria_grid::Values;
use parquet::basic::Encoding;
use parquet::file::metadata::ColumnChunkMetaData;
use parquet::file::statistics::{Statistics, ValueStatistics};

use crate::reader::Stated;
use crate::{Column, date};

/// Of a chunk that is read as `stored`, in a group of so many `rows`.
pub(super) fn of_chunk<'a>(chunk: &'a ColumnChunkMetaData, stored: &DataType, rows: usize) -> Stated<'a> {
    let Some(statistics) = chunk.statistics() else { return Stated::UNKNOWN };
    let nulls = statistics.null_count_opt();
    if nulls == Some(rows as u64) {
        return Stated { bounds: Bounds::Missing, has_every_value: false };
    }
    let Some(bounds) = bounds(statistics, stored) else { return Stated::UNKNOWN };
    // NaN is missing too, and is not counted among the nulls.
    Stated { bounds, has_every_value: nulls == Some(0) && !matches!(bounds, Bounds::Floats(..)) }
}

/// Of a column that has this one value throughout.
pub(super) fn of_constant(constant: &Column) -> Stated<'_> {
    let bounds = match constant {
        Column::Text(text) => text.get(0).map_or(Bounds::Missing, |word| Bounds::Text(word, word)),
        _ if constant.values().get(0).is_nan() => Bounds::Missing,
        Column::Integer(values) | Column::Time(values) => Bounds::Integers(values[0], values[0]),
        Column::F64(values) => Bounds::Floats(values[0], values[0]),
        _ => return Stated::UNKNOWN,
    };
    Stated { bounds, has_every_value: bounds != Bounds::Missing }
}

fn ends<T>(statistics: &ValueStatistics<T>) -> Option<[&T; 2]> {
    Some([statistics.min_opt()?, statistics.max_opt()?])
}

fn bounds<'a>(statistics: &'a Statistics, stored: &DataType) -> Option<Bounds<'a>> {
    use DataType::*;
    let floats = |[least, most]: [f64; 2]| (least <= most).then_some(Bounds::Floats(least, most));
    let whole = |ends: [i64; 2], step: i64| {
        let [least, most] = [ends[0].checked_mul(step)?, ends[1].checked_mul(step)?];
        (Values::MISSING < least && least <= most).then_some(Bounds::Integers(least, most))
    };
    // Early writers ordered bytes and unsigned numbers as if they were signed.
    let is_in_own_order = !statistics.is_min_max_deprecated();
    match (stored, statistics) {
        (Dictionary(_, values), _) => bounds(statistics, values),
        (Float32, Statistics::Float(of)) => floats(ends(of)?.map(|&end| end.into())),
        (Float64, Statistics::Double(of)) => floats(ends(of)?.map(|&end| end)),
        (Boolean, Statistics::Boolean(of)) => whole(ends(of)?.map(|&end| end.into()), 1),
        (Int8 | Int16 | Int32 | UInt8 | UInt16, Statistics::Int32(of)) => {
            whole(ends(of)?.map(|&end| end.into()), 1)
        }
        (UInt32, Statistics::Int32(of)) if is_in_own_order => {
            whole(ends(of)?.map(|&end| end.cast_unsigned().into()), 1)
        }
        (Int64, Statistics::Int64(of)) => whole(ends(of)?.map(|&end| end), 1),
        (UInt64, Statistics::Int64(of)) => {
            whole(Some(ends(of)?.map(|&end| end)).filter(|ends| ends[0] >= 0)?, 1)
        }
        (Date32, Statistics::Int32(of)) => whole(ends(of)?.map(|&end| end.into()), date::DAY),
        (Timestamp(unit, _), Statistics::Int64(of)) => {
            whole(ends(of)?.map(|&end| end), nanoseconds_in(*unit))
        }
        (Utf8 | LargeUtf8 | Utf8View, Statistics::ByteArray(of)) if is_in_own_order => {
            let [first, last] = ends(of)?.map(|end| str::from_utf8(end.data()).ok());
            Some(Bounds::Text(first?, last?)).filter(|_| first <= last)
        }
        _ => None,
    }
}

fn nanoseconds_in(unit: TimeUnit) -> i64 {
    match unit {
        TimeUnit::Second => date::SECOND,
        TimeUnit::Millisecond => 1_000_000,
        TimeUnit::Microsecond => 1000,
        TimeUnit::Nanosecond => 1,
    }
}

/// Whether a chunk of text is codes into a small dictionary. A word that is spelled out takes over four bytes.
pub(super) fn is_coded(chunk: &ColumnChunkMetaData) -> bool {
    let is_of_codes = |encoding| matches!(encoding, Encoding::RLE_DICTIONARY | Encoding::PLAIN_DICTIONARY);
    chunk.encodings().any(is_of_codes) && chunk.uncompressed_size() / 4 < chunk.num_values()
}
