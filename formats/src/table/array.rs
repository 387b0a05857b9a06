//! Boxes of one variable.

use std::ops::Range;

use super::adjust::Adjustment;
use super::question::Named;
use crate::{Chunks, Column, Error, Field, Table, Text};

impl Table {
    /// The values of a variable of the first file at these indices along each of its dimensions, in row order.
    ///
    /// No cell is left out or blanked for a [filter](crate::Options::filter).
    ///
    /// # Errors
    /// If there is no such variable, the indices are outside it, the box has over 2^32 values, or the file cannot be
    /// read.
    pub fn read_box(&self, name: &str, indices: &[Range<u64>]) -> Result<Column, Error> {
        let reader = &self.readers[0];
        let field = self.field(name)?;
        if field.dimensions.is_empty() {
            return Err(self.no_such_box(name));
        } else if self.cells_in(name, &field.dimensions, indices)? == 0 {
            return Ok(Column::empty(field.kind));
        }
        match self.named(name)? {
            Named::Stored(column) => self.adjusted(column, reader.read_box(column, indices)?),
            Named::Computed(_) => self.read_piece(name, &field.dimensions, indices),
        }
    }

    /// The same in a box of a `grid` that the variable fits, over which it is repeated. Only this thread works on it.
    ///
    /// # Errors
    /// As [`Self::read_box`].
    #[doc(hidden)]
    pub fn read_piece(
        &self,
        name: &str,
        grid: &[(String, u64)],
        indices: &[Range<u64>],
    ) -> Result<Column, Error> {
        let cells = self.cells_in(name, grid, indices)? as usize;
        if cells == 0 {
            return Ok(Column::empty(self.field(name)?.kind));
        }
        let reader = &self.readers[0];
        let stored = |column: usize| self.adjusted(column, reader.read_piece(column, grid, indices)?);
        let computed = match self.named(name)? {
            Named::Stored(column) => return stored(column),
            Named::Computed(computed) => computed,
        };
        // The one input that is no column is the name of the file.
        let file = || {
            Column::Text(Text::constant(
                &reader.path().file_name().unwrap_or_default().to_string_lossy(),
                cells,
            ))
        };
        let input = |name: &String| self.position(0, name).map_or_else(|_| Ok(file()), stored);
        let inputs: Vec<Column> = computed.inputs.iter().map(input).collect::<Result<_, _>>()?;
        computed.evaluate(&inputs.iter().collect::<Vec<_>>(), cells)
    }

    /// Says that the pieces of such a box are about to be read, so that those of a remote file are fetched ahead.
    #[doc(hidden)]
    pub fn expect_piece(&self, name: &str, grid: &[(String, u64)], indices: &[Range<u64>]) {
        if !self.has_remote_files() || self.cells_in(name, grid, indices).is_ok_and(|cells| cells == 0) {
            return;
        }
        for column in self.places_of(name).unwrap_or_default() {
            self.readers[0].expect_piece(column, grid, indices);
        }
    }

    /// The chunks along each dimension of a stored variable of the first file, if it has any.
    #[doc(hidden)]
    pub fn chunks(&self, name: &str) -> Option<Vec<Chunks>> {
        self.readers[0].chunks(self.position(0, name).ok()?)
    }

    /// The stored variables that one is computed from, or else none.
    #[doc(hidden)]
    pub fn inputs_of(&self, name: &str) -> Vec<&Field> {
        let Ok(Named::Computed(computed)) = self.named(name) else { return Vec::new() };
        computed.places(self).map(|place| &self.fields()[place]).collect()
    }

    /// Whether a variable is computed by a test, so that it holds 1 and 0.
    #[doc(hidden)]
    pub fn is_test(&self, name: &str) -> bool {
        matches!(self.named(name), Ok(Named::Computed(computed)) if computed.is_test())
    }

    fn adjusted(&self, column: usize, values: Column) -> Result<Column, Error> {
        let adjustment = Adjustment::new(self, &self.fields()[column], &*self.readers[0], column)?;
        Ok(adjustment.apply(values, &self.options).0)
    }

    /// The cells of a box that lies in a grid, and that a column can hold.
    fn cells_in(&self, name: &str, grid: &[(String, u64)], indices: &[Range<u64>]) -> Result<u64, Error> {
        let is_outside = |(indices, (_, len)): (&Range<u64>, &(String, u64))| {
            indices.start > indices.end || indices.end > *len
        };
        if grid.len() != indices.len() || indices.iter().zip(grid).any(is_outside) {
            return Err(self.no_such_box(name));
        }
        let cells =
            indices.iter().fold(1_u64, |cells, indices| cells.saturating_mul(indices.end - indices.start));
        if cells > u32::MAX.into() {
            let reason = "has more than 2^32 values in that box; take a slice";
            return Err(Error::column(self.readers[0].path(), name, reason));
        }
        Ok(cells)
    }

    fn no_such_box(&self, name: &str) -> Error {
        Error::column(self.readers[0].path(), name, "is not a variable of a grid with those indices")
    }
}
