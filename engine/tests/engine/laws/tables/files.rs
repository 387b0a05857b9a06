//! A table, and the ways that it can be laid out in files.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use arrow_array::{ArrayRef, Float64Array, RecordBatch, StringArray, TimestampNanosecondArray};
use myria_engine::spec::{ConvertSpec, Storage};
use myria_engine::{Context, Dataset, Reading};
use myria_formats::{Column, Values, write_table};
use parquet::arrow::ArrowWriter;
use parquet::file::properties::WriterProperties;
use proptest::prelude::*;
use tempfile::TempDir;

use crate::server::Server;

/// Named columns of floats, times or text.
#[derive(Clone, Debug)]
pub(super) struct Frame(pub(super) Vec<(&'static str, Column)>);

#[derive(Clone, Copy, Debug)]
pub(super) enum Format {
    Csv,
    /// With so many rows in a group.
    Parquet(usize),
    /// With so many rows in a batch.
    Arrow(usize),
}

#[derive(Clone, Debug)]
pub(super) struct Layout {
    /// Of each file that the rows are split into.
    formats: Vec<Format>,
    /// Decides the order of the rows, where that may change.
    shuffle: u64,
    /// Whether every second file has its columns backwards.
    turns_columns: bool,
    is_converted: bool,
    /// Whether the files are read from a server.
    is_remote: bool,
}

/// Files that last as long as their dataset.
pub(super) struct Saved {
    pub(super) data: Dataset<'static>,
    pub(super) folder: TempDir,
    _server: Option<Server>,
}

pub(super) fn layouts() -> impl Strategy<Value = Layout> {
    let format = prop_oneof![
        Just(Format::Csv),
        (1..40_usize).prop_map(Format::Parquet),
        (1..40_usize).prop_map(Format::Arrow)
    ];
    (prop::collection::vec(format, 1..5), any::<u64>(), any::<bool>(), [prop::bool::weighted(0.2); 2])
        .prop_map(|(formats, shuffle, turns_columns, [is_converted, is_remote])| Layout {
            formats,
            shuffle,
            turns_columns,
            is_converted,
            is_remote,
        })
}

impl Frame {
    pub(super) fn len(&self) -> usize {
        self.0[0].1.len()
    }

    fn take(&self, rows: &[usize]) -> Self {
        Self(self.0.iter().map(|(name, column)| (*name, column.take(rows.iter().copied()))).collect())
    }

    /// As one plain Parquet file.
    pub(super) fn saved(&self) -> Saved {
        self.saved_as(Format::Parquet(1 << 20), &Reading::default())
    }

    pub(super) fn saved_as(&self, format: Format, reading: &Reading) -> Saved {
        let folder = tempfile::tempdir().unwrap();
        let path = self.write(format, &folder.path().join("all"));
        Saved { data: Dataset::open_all([path], reading).unwrap(), folder, _server: None }
    }

    /// In a layout. The rows of one `sequence` keep their order, and with none all are shuffled.
    pub(super) fn laid_out(&self, layout: &Layout, sequence: Option<&str>) -> Saved {
        let keys = sequence.map(|name| &self.0.iter().find(|(other, _)| *other == name).unwrap().1);
        let mut rows = Vec::from_iter(0..self.len());
        rows.sort_by_key(|&row| {
            let key = keys.map_or(row as u64, |keys| keys.values().get(row).to_bits() >> 40);
            (key ^ layout.shuffle).wrapping_mul(0x9e37_79b9_7f4a_7c15)
        });
        let folder = tempfile::tempdir().unwrap();
        let parts = rows.chunks(rows.len().div_ceil(layout.formats.len())).zip(&layout.formats).enumerate();
        let write_part = |(number, (rows, format)): (usize, (&[usize], &Format))| {
            let mut part = self.take(rows);
            if layout.turns_columns && number % 2 == 1 {
                part.0.reverse();
            }
            part.write(*format, &folder.path().join(number.to_string()))
        };
        let mut data = Dataset::open_all(parts.map(write_part), &Reading::default()).unwrap();
        if layout.is_converted {
            let mut spec = ConvertSpec::default();
            spec.storage = (sequence.is_some() || layout.turns_columns).then_some(Storage::Exact);
            let path = folder.path().join("all.myria");
            Context::default().convert(&data, &spec, &path).unwrap();
            data = Dataset::open(path).unwrap();
        }
        if layout.is_remote {
            let server = Server::of(folder.path());
            let address = |file: &PathBuf| server.address(file.file_name().unwrap().to_str().unwrap());
            data = Dataset::open_all(data.files().iter().map(address), &Reading::default()).unwrap();
            return Saved { data, folder, _server: Some(server) };
        }
        Saved { data, folder, _server: None }
    }

    fn write(&self, format: Format, stem: &Path) -> PathBuf {
        let path = stem.with_extension(if matches!(format, Format::Csv) { "csv" } else { "data" });
        let batch =
            RecordBatch::try_from_iter(self.0.iter().map(|(name, column)| (name, array(column)))).unwrap();
        match format {
            Format::Csv => {
                let (names, columns): (Vec<_>, Vec<_>) = self.0.iter().cloned().unzip();
                write_table(&path, &names, [Ok::<_, myria_formats::Error>(columns)]).unwrap();
            }
            Format::Parquet(rows) => {
                let properties = WriterProperties::builder().set_max_row_group_row_count(Some(rows)).build();
                let file = File::create(&path).unwrap();
                let mut writer = ArrowWriter::try_new(file, batch.schema(), Some(properties)).unwrap();
                writer.write(&batch).unwrap();
                writer.close().unwrap();
            }
            Format::Arrow(rows) => {
                let file = File::create(&path).unwrap();
                let mut writer = arrow_ipc::writer::FileWriter::try_new(file, &batch.schema()).unwrap();
                for first in (0..self.len()).step_by(rows) {
                    writer.write(&batch.slice(first, rows.min(self.len() - first))).unwrap();
                }
                writer.finish().unwrap();
            }
        }
        path
    }
}

fn array(column: &Column) -> ArrayRef {
    match column {
        Column::F64(values) => Arc::new(Float64Array::from_iter(
            values.iter().map(|value| Some(*value).filter(|value| !value.is_nan())),
        )),
        Column::Time(times) => Arc::new(TimestampNanosecondArray::from_iter(
            times.iter().map(|&time| (time != Values::MISSING).then_some(time)),
        )),
        _ => Arc::new(StringArray::from_iter((0..column.len()).map(|row| column.cell(row)))),
    }
}
