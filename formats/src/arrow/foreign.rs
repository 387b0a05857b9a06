//! Record batches that another library holds or makes.

use std::path::Path;
use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::{Float32Type, Float64Type, Int64Type};
use arrow_array::{ArrayRef, RecordBatch};
use arrow_schema::{DataType, SchemaRef};

use super::ipc::{decode, stored_columns};
use super::schema::{self, Origin};
use crate::reader::{Reader, Request, Stream, pieces};
use crate::{Batch, Column, Error, Field, Values};

/// Batches, or why the next cannot be had.
pub type RecordBatches<'a> = Box<dyn Iterator<Item = Result<RecordBatch, String>> + Send + 'a>;

/// A frame that can be gone through more than once.
pub trait Frames: Send + Sync {
    /// Its columns.
    fn schema(&self) -> SchemaRef;

    /// All its rows, with just the columns at these places.
    fn batches(&self, columns: Vec<usize>) -> RecordBatches<'_>;

    /// The whole of it, if it is in memory.
    fn held(&self) -> Option<&[RecordBatch]> {
        None
    }
}

impl Frames for (SchemaRef, Vec<RecordBatch>) {
    fn schema(&self) -> SchemaRef {
        Arc::clone(&self.0)
    }

    fn batches(&self, columns: Vec<usize>) -> RecordBatches<'_> {
        Box::new(self.1.iter().map(move |batch| batch.project(&columns).map_err(|cause| cause.to_string())))
    }

    fn held(&self) -> Option<&[RecordBatch]> {
        Some(&self.1)
    }
}

/// A column as an array.
#[cfg(feature = "parquet")]
pub fn to_arrow(column: Column) -> ArrayRef {
    super::write::array(column)
}

/// An array as a column.
pub fn from_arrow(array: ArrayRef) -> Column {
    crate::column::from_arrow::column(array)
}

pub(crate) struct Foreign {
    frames: Arc<dyn Frames>,
    fields: Vec<Field>,
    origins: Vec<Origin>,
}

impl Foreign {
    pub(crate) fn new(frames: Arc<dyn Frames>) -> Self {
        let (fields, origins) = schema::fields(&frames.schema());
        Self { frames, fields, origins }
    }

    fn failed(&self, reason: String) -> Error {
        Error::unsupported(self.path(), format!("it cannot be read: {reason}"))
    }
}

/// The numbers of an array where they lie, if it has no nulls.
fn plain_values(array: &ArrayRef) -> Option<Values<'_>> {
    match array.data_type() {
        _ if array.null_count() > 0 => None,
        DataType::Float32 => Some(Values::F32(array.as_primitive::<Float32Type>().values())),
        DataType::Float64 => Some(Values::F64(array.as_primitive::<Float64Type>().values())),
        DataType::Int64 => Some(Values::I64(array.as_primitive::<Int64Type>().values())),
        _ => None,
    }
}

impl Reader for Foreign {
    fn path(&self) -> &Path {
        Path::new(crate::input::IN_MEMORY)
    }

    fn format(&self) -> &'static str {
        "arrow"
    }

    fn fields(&self) -> &[Field] {
        &self.fields
    }

    fn rows(&self) -> Option<u64> {
        Some(self.frames.held()?.iter().map(|batch| batch.num_rows() as u64).sum())
    }

    fn lend(&self, column: usize) -> Option<Vec<Values<'_>>> {
        self.frames
            .held()?
            .iter()
            .map(|batch| plain_values(batch.column(self.origins[column].column)))
            .collect()
    }

    fn order(&self, column: usize) -> Result<Vec<String>, Error> {
        let origin = self.origins[column];
        let mut order = self.fields[column].order.clone();
        if schema::is_ordered(&self.frames.schema(), &self.fields[column], origin) {
            for batch in self.frames.batches(vec![origin.column]) {
                let batch = batch.map_err(|reason| self.failed(reason))?;
                crate::categories::merge_order(&mut order, schema::dictionary(batch.column(0)));
            }
        }
        Ok(order)
    }

    fn scan(&self, request: &Request) -> Result<Stream<'_>, Error> {
        let Request { columns, share, .. } = request.clone();
        let total = self.rows().map_or(f64::INFINITY, |rows| rows as f64);
        let mut done = 0;
        let cut = move |batch: Result<RecordBatch, String>| match batch {
            Ok(batch) => pieces(share.of(batch.num_rows() as u64), 8 * batch.num_columns())
                .map(|(rows, _)| batch.slice(rows.start as usize, (rows.end - rows.start) as usize))
                .map(|piece| {
                    done += piece.num_rows() * share.count;
                    Ok((piece, (done as f64 / total).min(1.0)))
                })
                .collect(),
            Err(reason) => vec![Err(self.failed(reason))],
        };
        let pieces = self.frames.batches(stored_columns(&self.origins, &columns)).flat_map(cut);
        Ok(request.in_parallel(pieces, move |piece| {
            piece.map(|(batch, progress)| Batch { progress, ..decode(self, &self.origins, &batch, &columns) })
        }))
    }
}
