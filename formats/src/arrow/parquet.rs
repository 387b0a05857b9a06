//! Parquet. Every column of every row group is decoded as its own task.

use std::collections::VecDeque;
use std::io::{self, Write};
use std::path::Path;
use std::sync::Arc;

use arrow_array::{
    ArrayRef, Float32Array, Float64Array, Int64Array, RecordBatch, StringArray, TimestampNanosecondArray,
};
use myria_grid::Values;
use parquet::arrow::arrow_reader::{
    ArrowReaderMetadata, ParquetRecordBatchReader, ParquetRecordBatchReaderBuilder,
};
use parquet::arrow::{ArrowWriter, ProjectionMask};
use parquet::file::properties::WriterProperties;
use rayon::prelude::*;

use super::convert;
use super::pages::Pages;
use crate::input::Input;
use crate::reader::{Reader, Request, Stream, guarded};
use crate::{Batch, Column, Error, Field, Kind};

/// Rows in a batch.
const BATCH: usize = 1 << 17;
/// About how many values are decoded between two hand-overs.
const WAVE: usize = 6 << 20;

pub(crate) struct Parquet {
    input: Input,
    metadata: ArrowReaderMetadata,
    fields: Vec<Field>,
    /// The rows in each row group.
    groups: Vec<usize>,
}

/// The rest of a row group.
struct Group {
    index: usize,
    skip: usize,
    rows: usize,
    readers: Vec<Option<ParquetRecordBatchReader>>,
}

impl Parquet {
    pub(crate) fn open(input: Input) -> Result<Self, Error> {
        let file = input.file()?;
        let damaged = |cause: String| input.damaged("its footer", format!("{cause}; it may be truncated"));
        let metadata = guarded(|| ArrowReaderMetadata::load(&file, Default::default())).map_err(damaged)?;
        let groups = metadata
            .metadata()
            .row_groups()
            .iter()
            .map(|group| u32::try_from(group.num_rows()).map(|rows| rows as usize));
        let groups = groups
            .collect::<Result<_, _>>()
            .map_err(|_| damaged("a row group has an impossible size".into()))?;
        Ok(Self { fields: convert::fields(metadata.schema()), input, metadata, groups })
    }

    /// The next `rows` rows of one column of a row group, in batches.
    fn read(
        &self,
        group: [usize; 2],
        column: usize,
        rows: usize,
        reader: &mut Option<ParquetRecordBatchReader>,
    ) -> Result<Vec<Column>, Error> {
        let [index, skip] = group;
        let damaged = |cause| {
            self.input.damaged(format!("row group {index}, column {:?}", self.fields[column].name), cause)
        };
        let reader = match reader {
            Some(reader) => reader,
            None => {
                // A file of its own, because clones of a handle share their position.
                let builder = ParquetRecordBatchReaderBuilder::new_with_metadata(
                    Pages { file: self.input.file()?, len: self.input.len },
                    self.metadata.clone(),
                );
                let mask = ProjectionMask::roots(self.metadata.parquet_schema(), [column]);
                let builder =
                    builder.with_row_groups(vec![index]).with_projection(mask).with_batch_size(BATCH);
                reader.insert(
                    guarded(|| if skip > 0 { builder.with_offset(skip) } else { builder }.build())
                        .map_err(damaged)?,
                )
            }
        };
        let mut batch = |len: usize| match guarded(|| reader.next().transpose())? {
            Some(batch) if batch.num_rows() >= len && batch.num_columns() == 1 => {
                let array = batch.column(0).slice(0, len);
                drop(batch);
                Ok(convert::column(array))
            }
            _ => Err("it has fewer rows than the footer says".to_owned()),
        };
        (0..rows).step_by(BATCH).map(|start| batch(BATCH.min(rows - start)).map_err(damaged)).collect()
    }

    /// Decodes the first groups of the queue, or the first part of a large one.
    fn wave(&self, queue: &mut VecDeque<Group>, columns: &[(usize, Kind)]) -> Result<Vec<Batch>, Error> {
        let budget = (WAVE / columns.len().max(1)).next_multiple_of(BATCH);
        let totals = queue.iter().scan(0, |total, group| {
            *total += group.rows;
            Some(*total)
        });
        let count = totals.take(256).take_while(|&total| total <= budget).count().max(1);
        let decode = |group: &mut Group| {
            let (rows, place) = (group.rows.min(budget), [group.index, group.skip]);
            let tasks = group
                .readers
                .par_iter_mut()
                .zip(columns)
                .map(|(reader, &(column, _))| self.read(place, column, rows, reader));
            let mut parts: Vec<_> =
                tasks.collect::<Result<Vec<_>, _>>()?.into_iter().map(Vec::into_iter).collect();
            group.rows -= rows;
            if group.rows == 0 {
                group.readers.clear();
            }
            let batch = |start: usize| {
                Batch::new(
                    parts.iter_mut().filter_map(Iterator::next).collect(),
                    BATCH.min(rows - start),
                    0.0,
                )
            };
            Ok((0..rows).step_by(BATCH).map(batch).collect())
        };
        let groups: Result<Vec<Vec<Batch>>, Error> =
            queue.make_contiguous()[..count].par_iter_mut().map(decode).collect();
        queue.retain(|group| group.rows > 0);
        Ok(groups?.into_iter().flatten().collect())
    }
}

impl Reader for Parquet {
    fn path(&self) -> &Path {
        &self.input.name
    }

    fn format(&self) -> &'static str {
        "parquet"
    }

    fn fields(&self) -> &[Field] {
        &self.fields
    }

    fn rows(&self) -> Option<u64> {
        Some(self.groups.iter().map(|&rows| rows as u64).sum())
    }

    fn scan(&self, request: &Request) -> Result<Stream<'_>, Error> {
        let (share, columns) = (request.share.of(self.rows().unwrap_or(0)), request.columns.clone());
        let (mut queue, mut first) = (VecDeque::new(), 0);
        for (index, &rows) in self.groups.iter().enumerate() {
            let [start, end] =
                [share.start, share.end].map(|row| row.saturating_sub(first).min(rows as u64) as usize);
            let readers = columns.iter().map(|_| None).collect();
            queue.extend((start < end).then_some(Group { index, skip: start, rows: end - start, readers }));
            first += rows as u64;
        }
        let waves = std::iter::from_fn(move || (!queue.is_empty()).then(|| self.wave(&mut queue, &columns)));
        let mut done = 0;
        Ok(Box::new(
            waves
                .flat_map(|wave| {
                    wave.map_or_else(|error| vec![Err(error)], |wave| wave.into_iter().map(Ok).collect())
                })
                .map(move |batch| {
                    let batch: Batch = batch?;
                    done += batch.rows;
                    Ok(Batch { progress: done as f64 / (share.end - share.start) as f64, ..batch })
                }),
        ))
    }
}

pub(crate) fn write(
    out: impl Write + Send,
    names: &[&str],
    batches: &mut dyn Iterator<Item = io::Result<Vec<Column>>>,
) -> io::Result<()> {
    let present =
        |values: Vec<i64>| values.into_iter().map(|value| (value != Values::MISSING).then_some(value));
    let array = |column: Column| -> ArrayRef {
        match column {
            Column::F32(values) => Arc::new(Float32Array::from(values)),
            Column::F64(values) => Arc::new(Float64Array::from(values)),
            Column::Integer(values) => Arc::new(present(values).collect::<Int64Array>()),
            Column::Time(values) => Arc::new(present(values).collect::<TimestampNanosecondArray>()),
            Column::Text(text) => {
                Arc::new((0..text.codes().len()).map(|row| text.get(row)).collect::<StringArray>())
            }
        }
    };
    let record = |columns: Vec<Column>| {
        let named = names.iter().zip(columns).map(|(name, column)| (name, array(column), true));
        RecordBatch::try_from_iter_with_nullable(named).map_err(io::Error::other)
    };
    let first = record(
        batches.next().unwrap_or_else(|| Ok(names.iter().map(|_| Column::empty(Kind::F64)).collect()))?,
    )?;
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
