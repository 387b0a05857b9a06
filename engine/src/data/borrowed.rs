//! Columns that belong to the caller, as a table.

use std::ops::Range;

use myria_formats::{Column, Field, Kind, Provider};
use myria_grid::Values;

pub(crate) struct Borrowed {
    fields: Vec<Field>,
    /// They live only as long as the [`Dataset`](crate::Dataset) that has this table.
    columns: Vec<Values<'static>>,
}

impl Borrowed {
    /// # Safety
    /// Neither the result nor a table of it may be used once the columns are gone.
    #[allow(unsafe_code, reason = "a table has no lifetime, so its dataset carries that for it")]
    pub(crate) unsafe fn new(named: Vec<(String, Values<'_>)>) -> Self {
        let kind = |values: &Values<'_>| match values {
            Values::F32(_) => Kind::F32,
            Values::F64(_) => Kind::F64,
            Values::I64(_) => Kind::Integer,
        };
        let fields = named.iter().map(|(name, values)| Field::new(name, kind(values))).collect();
        // SAFETY: only the lifetime changes, and the caller answers for that.
        let unbound = |values| unsafe { std::mem::transmute::<Values<'_>, Values<'static>>(values) };
        Self { fields, columns: named.into_iter().map(|(_, values)| unbound(values)).collect() }
    }
}

impl Provider for Borrowed {
    fn fields(&self) -> &[Field] {
        &self.fields
    }

    fn rows(&self) -> u64 {
        self.columns.first().map_or(0, |column| column.len() as u64)
    }

    fn read(&self, column: usize, rows: Range<usize>) -> Result<Column, String> {
        Ok(match self.columns[column].slice(rows) {
            Values::F32(values) => Column::F32(values.into()),
            Values::F64(values) => Column::F64(values.into()),
            Values::I64(values) => Column::Integer(values.into()),
        })
    }

    fn lend(&self, column: usize) -> Option<Values<'_>> {
        Some(self.columns[column])
    }
}
