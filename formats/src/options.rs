//! What a caller can say about files, where detection is not enough.

use std::ops::Range;
#[cfg(any(feature = "fits", feature = "xlsx"))]
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use myria_base::zone::Zone;

use crate::Field;
use crate::remote::Access;
#[cfg(any(feature = "fits", feature = "xlsx"))]
use crate::{Error, Note, Setting};

/// From a grid's variables and the names in its expressions, the variables that are to stand in for some of those.
type ChooseStandIns = fn(&[Field], &[String]) -> Vec<Field>;
/// The one of a grid's variables that a name in an expression stands for, where none has that name.
type Synonym = fn(&[Field], &str) -> Option<String>;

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

/// What a column is to be read as, whatever it looks like.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ColumnType {
    /// Numbers.
    Number,
    /// Text, whose values are categories.
    Text,
    /// Dates and times, also as digits alone: `20240305` or `20240305143000`.
    Time,
    /// Times that are counted from 1970 in steps of this many nanoseconds.
    UnixTime(u64),
    /// Spans of time in seconds, also from text such as `14 days` or `26:30:00`.
    Span,
}

/// How to open files. Whatever is not set is detected from their content.
///
/// ```
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("trips.csv");
/// std::fs::write(&path, "km;fare\n1,5;7\n4;-999\n")?;
/// let table = myria_formats::Options::new().delimiter(b';').missing("-999").open([&path])?;
/// let rows = table.scan().column("km").column("fare").read()?;
/// assert_eq!(rows.columns()[0].values().get(0), 1.5);
/// assert!(rows.columns()[1].values().get(1).is_nan());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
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
    pub(crate) picks: Vec<(String, Vec<Range<u64>>)>,
    of_files: Option<Arc<[Self]>>,
    #[cfg_attr(not(feature = "netcdf"), allow(dead_code, reason = "only grids have any"))]
    pub(crate) raw_times: bool,
    #[cfg_attr(not(feature = "netcdf"), allow(dead_code, reason = "only grids have any"))]
    pub(crate) centred: bool,
    as_grid: bool,
    pub(crate) access: Access,
    pub(crate) aliases: Vec<(String, String)>,
    pub(crate) column_types: Vec<(String, ColumnType)>,
    pub(crate) missing: Vec<String>,
    pub(crate) orders: Vec<(String, Vec<String>)>,
    pub(crate) time_zone: Option<String>,
    pub(crate) last_year: Option<i16>,
    #[cfg_attr(
        not(any(feature = "fits", feature = "xlsx")),
        allow(dead_code, reason = "only these have sheets")
    )]
    pub(crate) sheet: Option<String>,
    pub(crate) filters: Vec<String>,
    /// Names, each with its expression.
    pub(crate) definitions: Vec<(String, String)>,
    /// Columns, each with the unit that it is wanted in.
    pub(crate) units: Vec<(String, String)>,
    pub(crate) viewpoint: crate::Viewpoint,
    pub(crate) stand_ins: Option<ChooseStandIns>,
    pub(crate) synonym: Option<Synonym>,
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

    /// Reads only some runs of the entries that any slice leaves of the dimension with exactly this name.
    #[doc(hidden)]
    pub fn pick(mut self, dimension: impl Into<String>, runs: Vec<Range<u64>>) -> Self {
        self.picks.push((dimension.into(), runs));
        self
    }

    /// Opens each file with options of its own, in the order of the files. These stay the table's.
    #[doc(hidden)]
    pub fn for_each_file(self, options: Vec<Self>) -> Self {
        Self { of_files: Some(options.into()), ..self }
    }

    /// Those that the file with this number is opened with.
    pub(crate) fn for_file(&self, file: usize) -> &Self {
        self.of_files.as_ref().and_then(|all| all.get(file)).unwrap_or(self)
    }

    /// Leaves the times of a grid as the numbers that the file has, with a unit such as `hours since 1900-01-01`.
    pub fn raw_times(self, raw_times: bool) -> Self {
        Self { raw_times, ..self }
    }

    /// Averages the staggered variables of a grid, such as WRF's winds, to the centres of its cells.
    ///
    /// Without it, that is done only in a scan that has them beside variables that are staggered otherwise.
    pub fn centred(self, centred: bool) -> Self {
        Self { centred, ..self }
    }

    /// Reads a `.npy` file of three dimensions as the variable `values` along z, y and x, and not as rows of columns.
    /// A HEALPix table of short vectors is likewise read along its cells.
    /// A [slice](Self::slice) implies it.
    pub fn as_grid(self, as_grid: bool) -> Self {
        Self { as_grid, ..self }
    }

    pub(crate) fn asks_for_grid(&self) -> bool {
        self.as_grid || !self.slices.is_empty() || !self.picks.is_empty()
    }

    /// Lets a column also be found by a `name` that no column has, such as `x` for `pos_x`. It keeps its own.
    pub fn alias(mut self, column: impl Into<String>, name: impl Into<String>) -> Self {
        self.aliases.push((column.into(), name.into()));
        self
    }

    /// Reads a column as this type. Values that are not of it are missing, and are reported.
    pub fn column_type(mut self, column: impl Into<String>, wanted: ColumnType) -> Self {
        self.column_types.push((column.into(), wanted));
        self
    }

    /// Adds a word or a number, such as `NA` or `-999`, that means a missing value in every column.
    pub fn missing(mut self, word: impl Into<String>) -> Self {
        self.missing.push(word.into());
        self
    }

    /// Gives the categories of a column an order. Those that are not named come after them.
    pub fn order(
        mut self,
        column: impl Into<String>,
        names: impl IntoIterator<Item = impl Into<String>>,
    ) -> Self {
        self.orders.push((column.into(), names.into_iter().map(Into::into).collect()));
        self
    }

    /// Shows all times in a zone such as `Europe/Oslo` or `+09:00`, and takes those that state none to be in it.
    pub fn time_zone(self, zone: impl Into<String>) -> Self {
        Self { time_zone: Some(zone.into()), ..self }
    }

    /// Sets the latest year that two digits can stand for. By default it is the present one.
    pub fn last_year(self, year: i16) -> Self {
        Self { last_year: Some(year), ..self }
    }

    /// Chooses the sheet of a workbook or the table of a FITS file, by its name or its number from 1.
    pub fn sheet(self, sheet: impl Into<String>) -> Self {
        Self { sheet: Some(sheet.into()), ..self }
    }

    /// Reads only the rows for which a `test` such as `fare > 0` is true. Several must all be true.
    pub fn filter(mut self, test: impl Into<String>) -> Self {
        self.filters.push(test.into());
        self
    }

    /// Adds a column that is computed by an `expression` such as `tip / fare`. Later ones may use its name.
    pub fn define(mut self, name: impl Into<String>, expression: impl Into<String>) -> Self {
        self.definitions.push((name.into(), expression.into()));
        self
    }

    /// Converts a column from the unit that its file states to one such as `degC`. With `mi:km` it is converted from
    /// miles whatever the file states, and with `mi:` it is only labelled.
    ///
    /// Unless a column has that name, `length` stands for all lengths and the box of a snapshot, and `a` or `h` with a
    /// number gives the scale factor or the Hubble parameter.
    pub fn unit(mut self, column: impl Into<String>, unit: impl Into<String>) -> Self {
        self.units.push((column.into(), unit.into()));
        self
    }

    /// Sets how long the server of an address may send nothing, which is otherwise 30 s. It is then asked once more.
    pub fn timeout(mut self, timeout: Duration) -> Self {
        self.access.timeout = timeout;
        self
    }

    /// Lets the metadata service of a cloud be asked for the keys of `s3://` and `gs://`, if no variable gives any.
    pub fn cloud_metadata(mut self, asks: bool) -> Self {
        self.access.asks_metadata_service = asks;
        self
    }

    /// Shares what has been fetched with any table that has the same address open.
    #[doc(hidden)]
    pub fn sharing_fetched(mut self) -> Self {
        self.access.shares = true;
        self
    }

    /// Lets the tests and the definitions of a grid name variables that a provider supplements it with later.
    #[doc(hidden)]
    pub fn stand_ins(self, choose: ChooseStandIns) -> Self {
        Self { stand_ins: Some(choose), ..self }
    }

    /// Lets expressions call some of a grid's variables by other names.
    #[doc(hidden)]
    pub fn synonyms(self, synonym: Synonym) -> Self {
        Self { synonym: Some(synonym), ..self }
    }

    pub(crate) fn zone(&self) -> Option<Zone> {
        Zone::named(self.time_zone.as_ref()?)
    }

    pub(crate) fn means_missing(&self, cell: &[u8]) -> bool {
        self.missing.iter().any(|word| word.as_bytes() == cell)
    }

    /// Which of the `names` of a file's sheets or tables is asked for, with a note if the first is only assumed.
    #[cfg(any(feature = "fits", feature = "xlsx"))]
    pub(crate) fn choose_sheet(
        &self,
        names: &[String],
        what: &str,
        path: &Path,
    ) -> Result<(usize, Option<Note>), Error> {
        let listed = names.iter().take(12).map(|name| format!("{name:?}")).collect::<Vec<_>>().join(", ");
        let Some(wanted) = &self.sheet else {
            let text = format!("read the first {what} of {listed}");
            return Ok((0, (names.len() > 1).then(|| Note::new(path, text, Some(Setting::Sheet)))));
        };
        let by_name = names.iter().position(|name| name.to_lowercase() == wanted.to_lowercase());
        let by_number = wanted.parse::<usize>().ok().filter(|number| (1..=names.len()).contains(number));
        match by_name.or(by_number.map(|number| number - 1)) {
            Some(place) => Ok((place, None)),
            None => Err(Error::unsupported(path, format!("it has no {what} {wanted:?}, but {listed}"))),
        }
    }
}
