//! Saving columns as Parquet.

use std::io::{self, Write};
use std::sync::Arc;

use arrow_array::{
    ArrayRef, Float32Array, Float64Array, Int64Array, RecordBatch, StringArray, TimestampNanosecondArray,
    UInt64Array,
};
use myria_grid::Values;
use parquet::arrow::ArrowWriter;
use parquet::file::properties::WriterProperties;

use crate::{Column, Kind};

pub(super) fn array(column: Column) -> ArrayRef {
    let present =
        |values: Vec<i64>| values.into_iter().map(|value| (value != Values::MISSING).then_some(value));
    match column {
        Column::F32(values) => Arc::new(Float32Array::from(values)),
        Column::F64(values) => Arc::new(Float64Array::from(values)),
        Column::Integer(values) => Arc::new(present(values).collect::<Int64Array>()),
        Column::Time(values) => Arc::new(present(values).collect::<TimestampNanosecondArray>()),
        Column::Text(text) => {
            Arc::new((0..text.codes().len()).map(|row| text.get(row)).collect::<StringArray>())
        }
        Column::Unsigned(values) => Arc::new(values.iter().collect::<UInt64Array>()),
        Column::Original(original) => original.into_array(),
    }
}

pub(crate) fn write_parquet(
    out: impl Write + Send,
    names: &[&str],
    batches: &mut dyn Iterator<Item = io::Result<Vec<Column>>>,
) -> io::Result<()> {
    let record = |columns: Vec<Column>| {
        let named = names.iter().zip(columns).map(|(name, column)| (name, array(column), true));
        RecordBatch::try_from_iter_with_nullable(named).map_err(io::Error::other)
    };
    let no_rows = || Ok(names.iter().map(|_| Column::empty(Kind::F64)).collect());
    let first = record(batches.next().unwrap_or_else(no_rows)?)?;
    let properties = WriterProperties::builder()
        .set_dictionary_enabled(false)
        .set_compression(parquet::basic::Compression::SNAPPY);
    let mut writer = ArrowWriter::try_new(out, first.schema(), Some(properties.build()))?;
    writer.write(&first)?;
    for columns in batches {
        writer.write(&record(columns?)?)?;
    }
    Ok(writer.close().map(drop)?)
}
