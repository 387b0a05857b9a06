//! Arrow's arrays as they are, for exports.

use std::panic::AssertUnwindSafe;

use arrow_array::cast::AsArray;
use arrow_array::types::{Decimal32Type, Decimal64Type, Decimal128Type, Decimal256Type};
use arrow_array::{Array, ArrayRef, UInt64Array};
use arrow_schema::DataType;
use myria_grid::Epoch;

use super::from_arrow;
use crate::{Column, Kind};

/// An array of any type, with its own width, precision and nesting.
#[derive(Debug)]
pub struct Original(AssertUnwindSafe<ArrayRef>);

impl Clone for Original {
    fn clone(&self) -> Self {
        Self::new(self.0.0.clone())
    }
}

impl PartialEq for Original {
    fn eq(&self, other: &Self) -> bool {
        *self.0.0 == *other.0.0
    }
}

impl Original {
    pub(crate) fn new(array: ArrayRef) -> Self {
        Self(AssertUnwindSafe(array))
    }

    #[cfg(feature = "parquet")]
    pub(crate) fn into_array(self) -> ArrayRef {
        self.0.0
    }

    pub(crate) fn len(&self) -> usize {
        self.0.len()
    }

    /// These rows, or their text where Arrow cannot pick them.
    pub(crate) fn take(&self, rows: Vec<usize>) -> Column {
        let places: UInt64Array = rows.iter().map(|&row| (row < self.len()).then_some(row as u64)).collect();
        match arrow_select::take::take(&self.0.0, &places, None) {
            Ok(taken) => Column::Original(Self::new(taken)),
            Err(_) => Column::Text(rows.into_iter().map(|row| self.cell(row)).collect()),
        }
    }

    /// A value as text that loses nothing. Lists and records are JSON, and bytes that are not text are hexadecimal.
    pub(crate) fn cell(&self, row: usize) -> Option<String> {
        cell(&self.0.0, row)
    }
}

fn cell(array: &ArrayRef, row: usize) -> Option<String> {
    use DataType::*;
    if row >= array.len() || array.is_null(row) {
        return None;
    }
    let list = |items: ArrayRef| {
        format!("[{}]", (0..items.len()).map(|item| json(&items, item)).collect::<Vec<_>>().join(", "))
    };
    Some(match array.data_type() {
        Boolean => array.as_boolean().value(row).to_string(),
        Decimal32(..) => array.as_primitive::<Decimal32Type>().value_as_string(row),
        Decimal64(..) => array.as_primitive::<Decimal64Type>().value_as_string(row),
        Decimal128(..) => array.as_primitive::<Decimal128Type>().value_as_string(row),
        Decimal256(..) => array.as_primitive::<Decimal256Type>().value_as_string(row),
        Int64 => from_arrow::count(array, row)?.to_string(),
        List(_) => list(array.as_list::<i32>().value(row)),
        LargeList(_) => list(array.as_list::<i64>().value(row)),
        ListView(_) => list(array.as_list_view::<i32>().value(row)),
        LargeListView(_) => list(array.as_list_view::<i64>().value(row)),
        FixedSizeList(..) => list(array.as_fixed_size_list().value(row)),
        Map(..) => list(std::sync::Arc::new(array.as_map().value(row))),
        Struct(members) => {
            let member = |(member, values): (&arrow_schema::FieldRef, &ArrayRef)| {
                format!("{}: {}", serde_json::Value::from(member.name().as_str()), json(values, row))
            };
            format!(
                "{{{}}}",
                members.iter().zip(array.as_struct().columns()).map(member).collect::<Vec<_>>().join(", ")
            )
        }
        Dictionary(..) => {
            let dictionary = array.as_any_dictionary();
            let key = from_arrow::column(dictionary.keys().slice(row, 1)).values().get(0);
            cell(dictionary.values(), key as usize)?
        }
        Time32(_) | Time64(_) => {
            let nanoseconds = (from_arrow::column(array.slice(row, 1)).values().get(0) * 1e9).round() as i64;
            jiff::civil::Time::midnight()
                .wrapping_add(jiff::SignedDuration::from_nanos(nanoseconds))
                .to_string()
        }
        Timestamp(..) | Date32 | Date64 => from_arrow::column(array.slice(row, 1))
            .cell(0)
            .map(Into::into)
            .or_else(|| distant_date(array, row))?,
        _ => match from_arrow::bytes(array, row) {
            Some(bytes) => bytes_text(bytes),
            None => from_arrow::column(array.slice(row, 1)).cell(0).map_or("NaN".into(), Into::into),
        },
    })
}

/// A date beyond what nanoseconds reach.
fn distant_date(array: &ArrayRef, row: usize) -> Option<String> {
    let unit = match array.data_type() {
        DataType::Timestamp(unit, _) => format!("{unit:?}"),
        DataType::Date32 => "days".into(),
        _ => "ms".into(),
    };
    let count = from_arrow::count(array, row)?;
    let date = Epoch::parse(&format!("{unit} since 1970-01-01"), "proleptic_gregorian")?.date(count as f64);
    Some(date.unwrap_or(count.to_string()))
}

fn bytes_text(bytes: &[u8]) -> String {
    match str::from_utf8(bytes) {
        Ok(text) if !text.contains(|letter: char| letter.is_control() && !letter.is_whitespace()) => {
            text.into()
        }
        _ => bytes.iter().map(|byte| format!("{byte:02X}")).collect(),
    }
}

fn json(array: &ArrayRef, row: usize) -> String {
    let is_words = matches!(from_arrow::kind(array.data_type()), Kind::Text | Kind::Time)
        || matches!(array.data_type(), DataType::Time32(_) | DataType::Time64(_));
    match cell(array, row) {
        Some(text) if is_words => serde_json::Value::from(text).to_string(),
        text => text.unwrap_or("null".into()),
    }
}
