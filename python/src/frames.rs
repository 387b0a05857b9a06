//! Frames that come through the Arrow C stream.

use std::fs::File;
use std::io::{BufReader, BufWriter};
use std::sync::Arc;

use arrow_array::ffi_stream::RecordBatchStreamReader;
use arrow_array::{RecordBatch, RecordBatchReader};
use arrow_ipc::reader::StreamReader;
use arrow_ipc::writer::StreamWriter;
use arrow_schema::{ArrowError, SchemaRef};
use myria_base::temporary::Temporary;
use myria_engine::{Cancellation, Error};
use myria_formats::foreign::{Frames, RecordBatches};
use pyo3::prelude::*;
use pyo3::types::{PyCapsule, PyIterator};

use crate::error::{Raise, unusable};

/// Takes over an object's stream.
#[allow(unsafe_code, reason = "the stream is a pointer in a capsule")]
pub(crate) fn import(frame: &Bound<'_, PyAny>) -> PyResult<RecordBatchStreamReader> {
    let capsule = frame.call_method0("__arrow_c_stream__")?.cast_into::<PyCapsule>()?;
    let stream = capsule.pointer_checked(Some(c"arrow_array_stream"))?;
    // SAFETY: a capsule of that name holds such a stream. It is moved out, which leaves one that is released.
    let reader = unsafe { RecordBatchStreamReader::from_raw(stream.as_ptr().cast()) };
    reader
        .map_err(|cause| unusable(format!("the data is no Arrow table with named columns: {cause}")))
        .raise()
}

fn unreadable(cause: ArrowError) -> Error {
    unusable(format!("the data cannot be read: {cause}"))
}

/// A frame that is in memory. Its buffers are shared, not copied.
pub(crate) fn held(reader: RecordBatchStreamReader) -> Result<Arc<dyn Frames>, Error> {
    Ok(Arc::new((reader.schema(), reader.collect::<Result<Vec<_>, _>>().map_err(unreadable)?)))
}

fn with_reasons<'a>(
    batches: impl Iterator<Item = Result<RecordBatch, ArrowError>> + Send + 'a,
) -> RecordBatches<'a> {
    Box::new(batches.map(|batch| batch.map_err(|cause| cause.to_string())))
}

fn failure<'a>(reason: impl ToString) -> RecordBatches<'a> {
    Box::new(std::iter::once(Err(reason.to_string())))
}

/// A stream that can be read only once, in a temporary file.
pub(crate) struct Spooled {
    schema: SchemaRef,
    name: Temporary,
}

impl Spooled {
    pub(crate) fn new(reader: RecordBatchStreamReader, cancellation: &Cancellation) -> Result<Self, Error> {
        let unwritable = |cause: &dyn std::fmt::Display| {
            unusable(format!("the stream cannot be saved in a temporary file: {cause}"))
        };
        let schema = reader.schema();
        let (file, name) = Temporary::private().map_err(|cause| unwritable(&cause))?;
        let mut writer =
            StreamWriter::try_new(BufWriter::new(file), &schema).map_err(|cause| unwritable(&cause))?;
        for batch in reader {
            if cancellation.is_cancelled() {
                return Err(Error::Cancelled);
            }
            writer.write(&batch.map_err(unreadable)?).map_err(|cause| unwritable(&cause))?;
        }
        writer.finish().and_then(|()| writer.flush()).map_err(|cause| unwritable(&cause))?;
        Ok(Self { schema, name })
    }
}

impl Frames for Spooled {
    fn schema(&self) -> SchemaRef {
        Arc::clone(&self.schema)
    }

    fn batches(&self, columns: Vec<usize>) -> RecordBatches<'_> {
        let file = File::open(self.name.path()).map_err(ArrowError::from);
        file.and_then(|file| StreamReader::try_new(BufReader::new(file), Some(columns)))
            .map_or_else(failure, with_reasons)
    }
}

/// A frame that is worked out again for each pass.
pub(crate) struct Lazy {
    pub(crate) schema: SchemaRef,
    /// From the names of some columns to an iterator of frames that have them.
    pub(crate) parts: Py<PyAny>,
}

fn attached<T>(work: impl FnOnce(Python<'_>) -> PyResult<T>) -> Result<T, String> {
    Python::try_attach(|py| work(py).map_err(|cause| cause.to_string())).ok_or("Python is ending")?
}

fn next_part(parts: &Py<PyIterator>) -> Result<Option<RecordBatchStreamReader>, String> {
    attached(|py| parts.bind(py).clone().next().map(|part| import(&part?)).transpose())
}

impl Frames for Lazy {
    fn schema(&self) -> SchemaRef {
        Arc::clone(&self.schema)
    }

    fn batches(&self, columns: Vec<usize>) -> RecordBatches<'_> {
        let names: Vec<String> =
            columns.iter().map(|&column| self.schema.field(column).name().clone()).collect();
        let parts = match attached(|py| Ok(self.parts.bind(py).call1((&names,))?.try_iter()?.unbind())) {
            Ok(parts) => parts,
            Err(reason) => return failure(reason),
        };
        let readers = std::iter::from_fn(move || next_part(&parts).transpose());
        let chosen = move |batch: RecordBatch| {
            let places =
                names.iter().map(|name| batch.schema().index_of(name)).collect::<Result<Vec<_>, _>>()?;
            batch.project(&places)
        };
        let batches = readers.flat_map(|reader| reader.map_or_else(failure, with_reasons));
        Box::new(batches.map(move |batch| chosen(batch?).map_err(|cause| cause.to_string())))
    }
}
