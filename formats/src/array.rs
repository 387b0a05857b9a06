//! Boxes of one variable.

use std::ops::Range;

use crate::{Column, Error, Table, field};

impl Table {
    /// The values of a variable of the first file at these indices along each of its dimensions, in row order.
    ///
    /// # Errors
    /// If there is no such variable, the indices are outside it, the box has over 2^32 values, or the file cannot be
    /// read.
    pub fn read_box(&self, name: &str, indices: &[Range<u64>]) -> Result<Column, Error> {
        let reader = &self.readers[0];
        let column = field::find(reader.fields(), name, reader.path())?;
        let dimensions = reader.fields()[column].dimensions();
        if dimensions.is_empty()
            || dimensions.len() != indices.len()
            || indices
                .iter()
                .zip(dimensions)
                .any(|(indices, dimension)| indices.start > indices.end || indices.end > dimension.1)
        {
            return Err(Error::column(reader.path(), name, "is not a variable of a grid with those indices"));
        }
        let cells: u64 = indices.iter().map(|indices| indices.end - indices.start).product();
        match cells {
            0 => Ok(Column::empty(self.fields()[column].kind)),
            1..=0xffff_ffff => self.in_wanted_unit(column, reader.read_box(column, indices)?),
            _ => {
                Err(Error::column(reader.path(), name, "has more than 2^32 values in that box; take a slice"))
            }
        }
    }
}
