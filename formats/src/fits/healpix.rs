//! HEALPix maps in FITS, whose rows each hold many cells.

use std::ops::Range;
use std::path::Path;

use super::Form;
use crate::input::Input;
use crate::reader::{Reader, Request, Stream, pieces};
use crate::{Batch, Column, Error, Field};

/// The name of the one dimension.
pub(super) const CELL: &str = "cell";
/// What stands for a cell with no value.
const UNSEEN: f64 = -1.6375e30;

/// Where a column's cells are in each row.
pub(super) struct Run {
    pub(super) offset: usize,
    pub(super) size: usize,
    pub(super) form: Form,
}

pub(super) struct HealpixMap {
    pub(super) input: Input,
    pub(super) fields: Vec<Field>,
    /// For each field. The numbers of the cells have none, unless the file lists them.
    pub(super) runs: Vec<Option<Run>>,
    pub(super) start: u64,
    pub(super) stride: usize,
    pub(super) cells_in_row: u64,
    pub(super) cells: u64,
}

impl HealpixMap {
    fn read(&self, column: usize, cells: Range<u64>) -> Result<Column, Error> {
        let Some(Run { offset, size, form }) = self.runs[column] else {
            return Ok(Column::Integer(cells.map(|cell| cell as i64).collect()));
        };
        let byte_of = |cell: u64| {
            cell / self.cells_in_row * self.stride as u64
                + offset as u64
                + cell % self.cells_in_row * size as u64
        };
        let first = byte_of(cells.start);
        let len = byte_of(cells.end.max(cells.start + 1) - 1) + size as u64 - first;
        let stored = self.input.bytes(self.start + first, len, "the map")?;
        let mut bytes = Vec::with_capacity((cells.end - cells.start) as usize * size);
        let mut cell = cells.start;
        while cell < cells.end {
            let count = (self.cells_in_row - cell % self.cells_in_row).min(cells.end - cell);
            bytes.extend_from_slice(&stored[(byte_of(cell) - first) as usize..][..count as usize * size]);
            cell += count;
        }
        let is_unseen = |value: f64| (value / UNSEEN - 1.0).abs() < 1e-5;
        Ok(match form.column(&bytes, 0, size) {
            Column::F32(values) => Column::F32(
                values
                    .into_iter()
                    .map(|value| if is_unseen(value.into()) { f32::NAN } else { value })
                    .collect(),
            ),
            Column::F64(values) => Column::F64(
                values.into_iter().map(|value| if is_unseen(value) { f64::NAN } else { value }).collect(),
            ),
            other => other,
        })
    }
}

impl Reader for HealpixMap {
    fn path(&self) -> &Path {
        &self.input.name
    }

    fn format(&self) -> &'static str {
        "fits"
    }

    fn has_sheets(&self) -> bool {
        true
    }

    fn fields(&self) -> &[Field] {
        &self.fields
    }

    fn rows(&self) -> Option<u64> {
        Some(self.cells)
    }

    fn is_grid(&self) -> bool {
        true
    }

    fn read_box(&self, column: usize, indices: &[Range<u64>]) -> Result<Column, Error> {
        self.read(column, indices.first().cloned().unwrap_or(0..self.cells))
    }

    fn read_piece(
        &self,
        column: usize,
        _: &[(String, u64)],
        indices: &[Range<u64>],
    ) -> Result<Column, Error> {
        self.read_box(column, indices)
    }

    fn scan(&self, request: &Request) -> Result<Stream<'_>, Error> {
        let columns: Vec<usize> = request.columns.iter().map(|&(column, _)| column).collect();
        let bytes_of_cell = (self.stride / self.cells_in_row as usize).max(1);
        Ok(request.in_parallel(
            pieces(request.share.of(self.cells), bytes_of_cell),
            move |(cells, progress)| {
                let values = columns
                    .iter()
                    .map(|&column| self.read(column, cells.clone()))
                    .collect::<Result<_, _>>()?;
                Ok(Batch::new(values, (cells.end - cells.start) as usize, progress))
            },
        ))
    }
}
