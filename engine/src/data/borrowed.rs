//! Columns that belong to the caller, as a table.
//!
//! A [`Table`] has no lifetime, so it holds pointers to such columns, and [`ScopedTable`] has the lifetime in its place.
//! No pointer is followed once its column is gone, for these reasons, which only code in this file can upset:
//!
//! 1. A [`RawColumn`] is made only by [`BorrowedColumns::push`], from a view that lives for `'a`. It has no clones.
//! 2. Its owner is the `BorrowedColumns<'a>`, and then the table in a `ScopedTable<'a>`. Both are covariant in `'a`,
//!    so the compiler lets neither be used after `'a`.
//! 3. A `ScopedTable` only lends such a table. Whatever that gives out is a copy or borrows from it, but for
//!    [`Table::asked`], which shares the provider. Only [`ScopedTable::asked`] calls that, and keeps the lifetime. So
//!    every call of the provider is within a use of a `ScopedTable<'a>`.
//! 4. Dropping is the one thing that may come after `'a`. It follows no pointer, and raw pointers may dangle.

#![allow(unsafe_code, reason = "a table has no lifetime, so this module carries that for it")]

use std::marker::PhantomData;
use std::ops::Range;
use std::sync::Arc;

use myria_formats::{Column, Field, Options, Provider, Table};
use myria_grid::Values;
use ndarray::{ArrayView1, Ix1, RawArrayView, Slice};

use super::number::Number;
use crate::spec::error::{Error, Result};

/// A table that may read columns which live for `'a`.
#[derive(Debug)]
pub(super) struct ScopedTable<'a> {
    table: Arc<Table>,
    is_borrowed: bool,
    columns: PhantomData<&'a [u8]>,
}

impl From<Table> for ScopedTable<'_> {
    fn from(table: Table) -> Self {
        Arc::new(table).into()
    }
}

impl From<Arc<Table>> for ScopedTable<'_> {
    fn from(table: Arc<Table>) -> Self {
        Self { table, is_borrowed: false, columns: PhantomData }
    }
}

impl ScopedTable<'_> {
    pub(super) fn get(&self) -> &Table {
        &self.table
    }

    /// The same columns with more of a question, for no longer than these live.
    pub(super) fn asked(&self, more: impl FnOnce(Options) -> Options) -> Result<Self> {
        Ok(Self {
            table: Arc::new(self.table.asked(more)?),
            is_borrowed: self.is_borrowed,
            columns: self.columns,
        })
    }

    /// The table for any lifetime, unless it has borrowed columns.
    pub(super) fn shared(&self) -> Option<Arc<Table>> {
        (!self.is_borrowed).then(|| Arc::clone(&self.table))
    }
}

/// Columns that live for `'a`, on their way to a table.
#[derive(Default)]
pub(super) struct BorrowedColumns<'a> {
    raw: RawColumns,
    columns: PhantomData<&'a [u8]>,
}

impl<'a> BorrowedColumns<'a> {
    pub(super) fn push<T: Number>(&mut self, name: String, view: ArrayView1<'a, T>) {
        self.raw.fields.push(Field::new(name, T::KIND));
        self.raw.columns.push(Box::new(RawColumn(view.raw_view())));
    }

    pub(super) fn fields(&self) -> &[Field] {
        &self.raw.fields
    }

    pub(super) fn into_table(self) -> Result<ScopedTable<'a>> {
        let RawColumns { fields, columns } = &self.raw;
        if let Some(odd) = columns.iter().position(|column| column.len() != columns[0].len()) {
            return Err(Error::data(format!(
                "column {:?} has {} rows, but {:?} has {}",
                fields[odd].name(),
                columns[odd].len(),
                fields[0].name(),
                columns[0].len()
            )));
        }
        Ok(ScopedTable {
            table: Arc::new(Table::from_provider(self.raw, &Options::new())?),
            is_borrowed: true,
            columns: self.columns,
        })
    }
}

/// An `ArrayView1` without its lifetime.
struct RawColumn<T>(RawArrayView<T, Ix1>);

// SAFETY: it only reads, as the `ArrayView1` did that it was made from, which is `Send` if `T` is `Sync`.
unsafe impl<T: Sync> Send for RawColumn<T> {}
// SAFETY: likewise, that view is `Sync` if `T` is.
unsafe impl<T: Sync> Sync for RawColumn<T> {}

impl<T> RawColumn<T> {
    fn view(&self) -> ArrayView1<'_, T> {
        // SAFETY: the pointer, the length and the stride are those of a view. Its borrow lasts, and so keeps the values
        // alive and unchanged, for as long as `self` can be borrowed: see the top of this file.
        unsafe { self.0.deref_into_view() }
    }
}

/// A [`RawColumn`] of any type of number.
trait AnyColumn: Send + Sync {
    fn len(&self) -> usize;
    fn read(&self, rows: Range<usize>) -> Column;
    fn lend(&self) -> Option<Values<'_>>;
}

impl<T: Number> AnyColumn for RawColumn<T> {
    fn len(&self) -> usize {
        self.0.len()
    }

    fn read(&self, rows: Range<usize>) -> Column {
        T::batch(self.view().slice_axis_move(ndarray::Axis(0), Slice::from(rows)))
    }

    fn lend(&self) -> Option<Values<'_>> {
        T::as_values(self.view().to_slice()?)
    }
}

#[derive(Default)]
struct RawColumns {
    fields: Vec<Field>,
    columns: Vec<Box<dyn AnyColumn>>,
}

impl Provider for RawColumns {
    fn fields(&self) -> &[Field] {
        &self.fields
    }

    fn rows(&self) -> u64 {
        self.columns.first().map_or(0, |column| column.len() as u64)
    }

    fn read(&self, column: usize, rows: Range<usize>) -> Result<Column, String> {
        Ok(self.columns[column].read(rows))
    }

    fn lend(&self, column: usize) -> Option<Values<'_>> {
        self.columns[column].lend()
    }
}
