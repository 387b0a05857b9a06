//! The tables that tools give.

use std::path::PathBuf;
use std::sync::Arc;

use arrow_array::ffi_stream::FFI_ArrowArrayStream;
use arrow_array::{ArrayRef, Float64Array, Int64Array, RecordBatch, RecordBatchIterator, StringArray};
use arrow_ipc::reader::StreamReader;
use arrow_ipc::writer::StreamWriter;
use myria_engine::{Error, Halos, Records};
use myria_formats::foreign::{from_arrow, to_arrow};
use myria_formats::{Column, write_table};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::PyCapsule;
use serde_json::Value;

use crate::block::Block;
use crate::error::{Raise, unusable};
use crate::runner::Runner;

#[pyclass(frozen, module = "myria._native")]
pub(crate) struct Table(RecordBatch);

impl Table {
    fn with_columns<'a>(columns: impl Iterator<Item = (&'a str, ArrayRef)>) -> Result<Self, Error> {
        RecordBatch::try_from_iter_with_nullable(columns.map(|(name, array)| (name, array, true)))
            .map(Self)
            .map_err(unusable)
    }

    pub(crate) fn of(records: &Records) -> Result<Self, Error> {
        Self::with_columns(
            records.names().iter().map(String::as_str).zip(records.columns().iter().cloned().map(to_arrow)),
        )
    }

    /// A row for each column that a report describes. An end that is no number, such as a date, is null.
    pub(crate) fn of_columns(described: &Value) -> Result<Self, Error> {
        let array = |key: &str| -> ArrayRef {
            let cells = described.as_array().into_iter().flatten().map(|column| &column[key]);
            match key {
                "name" | "type" | "unit" => Arc::new(cells.map(Value::as_str).collect::<StringArray>()),
                "valid" | "missing" => Arc::new(cells.map(Value::as_i64).collect::<Int64Array>()),
                _ => Arc::new(cells.map(Value::as_f64).collect::<Float64Array>()),
            }
        };
        Self::with_columns(
            ["name", "type", "unit", "valid", "missing", "min", "max", "mean"]
                .into_iter()
                .map(|key| (key, array(key))),
        )
    }
}

#[pymethods]
impl Table {
    /// The table that was [`Self::packed`].
    #[new]
    fn new(packed: &[u8]) -> PyResult<Self> {
        let batch = StreamReader::try_new(packed, None).ok().and_then(|mut reader| reader.next()?.ok());
        batch.map(Self).ok_or_else(|| unusable("this pickled table is damaged")).raise()
    }

    fn packed(&self) -> PyResult<Vec<u8>> {
        let mut writer = StreamWriter::try_new(Vec::new(), &self.0.schema()).map_err(unusable).raise()?;
        writer.write(&self.0).and_then(|()| writer.into_inner()).map_err(unusable).raise()
    }

    fn __len__(&self) -> usize {
        self.0.num_rows()
    }

    fn names(&self) -> Vec<String> {
        self.0.schema().fields().iter().map(|field| field.name().clone()).collect()
    }

    /// Some rows of a column, as a block of numbers or else as a list.
    fn column(&self, py: Python<'_>, place: usize, rows: usize) -> PyResult<Py<PyAny>> {
        let shape = [rows.min(self.0.num_rows())];
        let array = self.0.columns().get(place).ok_or_else(|| unusable("there is no such column")).raise()?;
        match from_arrow(array.slice(0, shape[0])) {
            Column::F32(values) => Block::new(values, &shape).into_py_any(py),
            Column::F64(values) => Block::new(values, &shape).into_py_any(py),
            Column::Integer(values) | Column::Time(values) => Block::new(values, &shape).into_py_any(py),
            Column::Unsigned(values) => {
                Block::new(values.iter().map(|value| value.unwrap_or(0)).collect(), &shape).into_py_any(py)
            }
            other => (0..shape[0]).map(|row| other.cell(row)).collect::<Vec<_>>().into_py_any(py),
        }
    }

    fn stream<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyCapsule>> {
        let reader = RecordBatchIterator::new([Ok(self.0.clone())], self.0.schema());
        PyCapsule::new_with_value(py, FFI_ArrowArrayStream::new(Box::new(reader)), c"arrow_array_stream")
    }

    fn save(&self, py: Python<'_>, runner: &Runner, path: PathBuf) -> PyResult<()> {
        runner.run(py, |_| {
            write_table::<Error>(
                path,
                &self.names(),
                [Ok(self.0.columns().iter().cloned().map(from_arrow).collect())],
            )
        })
    }
}

/// Where a catalogue, its members and its links are saved.
#[pyfunction]
pub(crate) fn catalogue_paths(catalogue: PathBuf) -> PyResult<[PathBuf; 3]> {
    Halos::paths(catalogue).raise()
}

/// Saves the units that a report of halos states beside their catalogue.
#[pyfunction]
pub(crate) fn save_catalogue_units(report: &str, catalogue: PathBuf) -> PyResult<()> {
    Halos::save_units(&serde_json::from_str(report).map_err(unusable).raise()?, &catalogue).raise()
}
