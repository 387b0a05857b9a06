//! What a caller can say about files, where detection is not enough.

use std::ops::Range;
use std::path::Path;

use crate::{Error, Table};

/// The sign between the whole and the fractional part of a number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Decimal {
    /// `1,234.5`
    Point,
    /// `1.234,5`
    Comma,
}

/// What comes first in a date such as `01/02/2024`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum DateOrder {
    /// The 1st of February.
    DayFirst,
    /// January the 2nd.
    MonthFirst,
}

/// One of the [`Options`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Setting {
    /// [`Options::delimiter`]
    Delimiter,
    /// [`Options::decimal`]
    Decimal,
    /// [`Options::date_order`]
    DateOrder,
    /// [`Options::header`]
    Header,
    /// [`Options::encoding`]
    Encoding,
}

/// Something that a reader assumed, and that the user may want to know.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Note {
    /// What was assumed, and of which file.
    pub text: String,
    /// The option that overrides it, if there is one.
    pub setting: Option<Setting>,
}

impl Note {
    pub(crate) fn new(path: &Path, text: impl std::fmt::Display, setting: Option<Setting>) -> Self {
        Self { text: format!("{}: {text}", path.display()), setting }
    }
}

/// How to open files. Whatever is not set is detected from their content.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Options {
    pub(crate) delimiter: Option<u8>,
    pub(crate) decimal: Option<Decimal>,
    pub(crate) date_order: Option<DateOrder>,
    pub(crate) header: Option<bool>,
    pub(crate) skip_lines: usize,
    pub(crate) encoding: Option<String>,
    pub(crate) single_file: bool,
    pub(crate) slices: Vec<(String, Range<u64>)>,
    #[cfg_attr(not(feature = "netcdf"), allow(dead_code, reason = "only grids have any"))]
    pub(crate) raw_times: bool,
}

impl Options {
    /// Options that detect everything.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the byte between fields. A space stands for any run of spaces and tabs.
    pub fn delimiter(self, delimiter: u8) -> Self {
        Self { delimiter: Some(delimiter), ..self }
    }

    /// Sets the decimal sign.
    pub fn decimal(self, decimal: Decimal) -> Self {
        Self { decimal: Some(decimal), ..self }
    }

    /// Sets the order of day and month.
    pub fn date_order(self, order: DateOrder) -> Self {
        Self { date_order: Some(order), ..self }
    }

    /// Says whether the first row holds the names of the columns.
    pub fn header(self, header: bool) -> Self {
        Self { header: Some(header), ..self }
    }

    /// Ignores this many lines at the top of each text file.
    pub fn skip_lines(self, skip_lines: usize) -> Self {
        Self { skip_lines, ..self }
    }

    /// Sets the encoding of text by its web name, such as `windows-1250` or `shift_jis`.
    pub fn encoding(self, name: impl Into<String>) -> Self {
        Self { encoding: Some(name.into()), ..self }
    }

    /// Reads only the files named. Otherwise one part of a snapshot brings in all the others.
    pub fn single_file(self, single_file: bool) -> Self {
        Self { single_file, ..self }
    }

    /// Reads only these indices, from 0, along a dimension of a grid.
    pub fn slice(mut self, dimension: impl Into<String>, indices: Range<u64>) -> Self {
        self.slices.push((dimension.into(), indices));
        self
    }

    /// Leaves the times of a grid as the numbers that the file has, with a unit such as `hours since 1900-01-01`.
    pub fn raw_times(self, raw_times: bool) -> Self {
        Self { raw_times, ..self }
    }

    /// Opens files as one table, with the columns of the first. The path `-` is standard input.
    pub fn open(&self, paths: impl IntoIterator<Item = impl AsRef<Path>>) -> Result<Table, Error> {
        Table::new(paths.into_iter().map(|path| path.as_ref().to_owned()).collect(), self)
    }
}
