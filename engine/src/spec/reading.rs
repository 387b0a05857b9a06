//! How files are read, where detection is not enough.

use std::ops::Range;
use std::time::Duration;

use derive_setters::Setters;
use myria_formats::{ColumnType, Options};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::Setting;
use super::values::{choice, one_or_more, text_setters};
use crate::{Error, Result};

choice! {
    /// The sign between the whole and the fractional part of a number.
    Decimal {
        /// 1,234.5
        Point = "point",
        /// 1.234,5
        Comma = "comma",
    }
}

choice! {
    /// What comes first in a date such as 01/02/2024.
    DateOrder {
        /// The day
        DayFirst = "dmy",
        /// The month
        MonthFirst = "mdy",
    }
}

/// How files are read. Whatever is left open is detected, and a guess is reported.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema, Setters)]
#[serde(default)]
#[setters(strip_option, into)]
#[non_exhaustive]
pub struct Reading {
    /// Keeps the rows or cells for which a test is true, such as `fare > 0 and payment == 'card'`. Several must all hold.
    #[schemars(extend("heading" = "Questions", "placeholder" = "TEST", "is_repeated" = true))]
    #[serde(deserialize_with = "one_or_more")]
    #[setters(skip)]
    pub r#where: Vec<String>,
    /// Names an expression, as in `share=tip/fare`. An expression can also stand wherever a column is named.
    #[schemars(extend("placeholder" = "NAME=EXPR"))]
    pub define: Vec<Setting>,
    /// Converts a column or a variable, as in `t2m=degC`; `sst=K:degC` also says what it is stored in. For particles,
    /// `length` and `value` can be named too, and `a=0.5` or `h=0.7` gives a number that the file lacks.
    #[schemars(extend("placeholder" = "NAME=UNIT"))]
    pub unit: Vec<Setting>,
    /// For a dimension of a grid, the coordinate, word or date to read, or `FIRST:LAST` with both ends.
    #[schemars(extend("placeholder" = "DIM=VALUE[:VALUE]"))]
    pub sel: Vec<Setting>,
    /// What lies between fields: one character, `tab`, or `space` for any run of blanks.
    #[schemars(extend("heading" = "Reading (detected unless given)", "placeholder" = "CHAR"))]
    pub delimiter: Option<String>,
    /// The decimal sign.
    #[schemars(extend("placeholder" = "SIGN"))]
    pub decimal: Option<Decimal>,
    /// Whether 01/02/2024 has the day or the month first.
    #[schemars(extend("placeholder" = "ORDER"))]
    pub date_order: Option<DateOrder>,
    /// The latest year that two digits can stand for. The default is the present one.
    #[schemars(extend("placeholder" = "YEAR"))]
    #[setters(into = false)]
    pub last_year: Option<i16>,
    /// The zone that times are shown in, and that those without one are in, such as `Europe/Oslo` or `+09:00`.
    #[schemars(extend("placeholder" = "ZONE", "aliases" = ["timezone"]))]
    pub time_zone: Option<String>,
    /// Whether the first row names the columns.
    #[schemars(extend("kind" = "yes_or_no"))]
    pub header: Option<bool>,
    /// The lines to ignore at the top of each text file.
    #[setters(into = false)]
    pub skip_lines: usize,
    /// The encoding of text, such as `windows-1250` or `shift_jis`.
    #[schemars(extend("placeholder" = "NAME"))]
    pub encoding: Option<String>,
    /// The sheet of a workbook or the table of a FITS file, by its name or its number from 1. The default is the first.
    #[schemars(extend("kind" = "word", "placeholder" = "NAME"))]
    pub sheet: Option<String>,
    /// Other names for columns, as in `pos_x=x`, for the tools that look for `x`, `y`, `z`, `vx`, `mass` or `id`.
    #[schemars(extend("placeholder" = "COL=NAME"))]
    pub alias: Vec<Setting>,
    /// What columns are read as: `number`, `text`, `time`, `span`, `unix-s`, `unix-ms`, `unix-us` or `unix-ns`.
    #[schemars(extend("placeholder" = "COL=TYPE"))]
    pub column_type: Vec<Setting>,
    /// Words or numbers that mean a missing value in every column.
    #[schemars(extend("kind" = "word"))]
    #[setters(skip)]
    pub missing: Vec<String>,
    /// The order of a column's categories, with commas between them.
    #[schemars(extend("kind" = "sequence"))]
    pub order: Vec<Setting>,
    /// Reads only the files named, and not the other parts of their snapshot.
    pub single_file: bool,
    /// For a dimension of a grid, the one index to read, or `FIRST:LAST` with both ends. They count from 0, or
    /// back from -1.
    #[schemars(extend("placeholder" = "DIM=I[:J]", "control" = "Time"))]
    pub slice: Vec<Setting>,
    /// The seconds that a server may send nothing for, before it is asked once more. The default is 30.
    #[schemars(extend("heading" = "Addresses", "placeholder" = "SECONDS"))]
    #[setters(into = false)]
    pub timeout: Option<f64>,
    /// Asks the cloud's metadata service for the keys of an object store, if no variable of the environment gives any.
    pub cloud_metadata: bool,
    /// Whether an array that can be read in both ways is a grid, and not a table. The tool settles it.
    #[serde(skip)]
    #[setters(skip)]
    pub(crate) as_grid: bool,
}

text_setters! { Reading:
    /// Keeps the rows or cells for which these tests are all true.
    r#where,
    /// Words or numbers that mean a missing value in every column.
    missing,
}

impl Reading {
    pub(crate) fn options(&self) -> Result<Options> {
        let mut options = Options::new().skip_lines(self.skip_lines).single_file(self.single_file);
        options = options.as_grid(self.as_grid || !self.sel.is_empty() || !self.slice.is_empty());
        options = options.cloud_metadata(self.cloud_metadata).sharing_fetched();
        if let Some(seconds) = self.timeout {
            options = options.timeout(timeout(seconds)?);
        }
        if let Some(name) = &self.delimiter {
            options = options.delimiter(delimiter(name)?);
        }
        if let Some(decimal) = self.decimal {
            options = options.decimal(if decimal == Decimal::Comma {
                myria_formats::Decimal::Comma
            } else {
                myria_formats::Decimal::Point
            });
        }
        if let Some(order) = self.date_order {
            options = options.date_order(if order == DateOrder::DayFirst {
                myria_formats::DateOrder::DayFirst
            } else {
                myria_formats::DateOrder::MonthFirst
            });
        }
        if let Some(zone) = &self.time_zone {
            myria_base::zone::Zone::named(zone).ok_or_else(|| {
                Error::spec(format!("⟦time_zone⟧: {zone:?} is not a zone such as Europe/Oslo, UTC or +09:00"))
            })?;
            options = options.time_zone(zone);
        }
        options = self.last_year.into_iter().fold(options, Options::last_year);
        options = self.header.into_iter().fold(options, Options::header);
        options = self.encoding.iter().fold(options, Options::encoding);
        options = self.sheet.iter().fold(options, Options::sheet);
        options = self.missing.iter().fold(options, Options::missing);
        options = self.ask(options);
        for setting in &self.alias {
            options = options.alias(setting.column(), setting.value());
        }
        for setting in &self.column_type {
            options = options.column_type(setting.column(), column_type(setting.value())?);
        }
        for setting in &self.order {
            options = options.order(setting.column(), setting.value().split(',').map(str::trim));
        }
        for setting in &self.slice {
            let expected =
                || Error::spec("⟦slice⟧ takes a dimension and an index or two, such as time=0 or level=2:5");
            options = options.slice(setting.column(), setting.indices().ok_or_else(expected)?);
        }
        Ok(options)
    }

    /// Adds its tests, definitions and units to some options.
    pub(crate) fn ask(&self, mut options: Options) -> Options {
        options = self.r#where.iter().fold(options, Options::filter);
        for setting in &self.define {
            options = options.define(setting.column().trim(), setting.value());
        }
        for setting in &self.unit {
            options = options.unit(setting.column(), setting.value());
        }
        options
    }

    /// The same, with the tests, definitions and units of `more` after its own.
    pub(crate) fn and_question_of(&self, more: &Self) -> Self {
        let mut both = self.clone();
        both.r#where.extend_from_slice(&more.r#where);
        both.define.extend_from_slice(&more.define);
        both.unit.extend_from_slice(&more.unit);
        both
    }

    /// The same without tests, definitions and units.
    pub(crate) fn without_question(&self) -> Self {
        Self { r#where: Vec::new(), define: Vec::new(), unit: Vec::new(), ..self.clone() }
    }

    /// Nothing but its tests, with any definitions that they may use.
    pub(crate) fn tests_alone(&self) -> Self {
        let define = if self.r#where.is_empty() { Vec::new() } else { self.define.clone() };
        Self { r#where: self.r#where.clone(), define, ..Self::default() }
    }

    pub(crate) fn has_question(&self) -> bool {
        *self != self.without_question()
    }

    /// The same without what names this data's own columns.
    pub(crate) fn for_other_files(&self) -> Self {
        Self {
            r#where: Vec::new(),
            define: Vec::new(),
            unit: Vec::new(),
            sel: Vec::new(),
            alias: Vec::new(),
            column_type: Vec::new(),
            order: Vec::new(),
            slice: Vec::new(),
            ..self.clone()
        }
    }
}

fn timeout(seconds: f64) -> Result<Duration> {
    if (0.001..=86_400.0).contains(&seconds) {
        Ok(Duration::from_secs_f64(seconds))
    } else {
        Err(Error::spec("⟦timeout⟧ must be from 0.001 to 86400 seconds"))
    }
}

fn delimiter(name: &str) -> Result<u8> {
    match name.as_bytes() {
        b"tab" | b"\\t" => Ok(b'\t'),
        b"space" => Ok(b' '),
        &[byte] if !byte.is_ascii_alphanumeric() && !b"\"\r\n+-.".contains(&byte) => Ok(byte),
        _ => Err(Error::spec(
            "⟦delimiter⟧ must be `tab`, `space` or one character that is not part of a number",
        )),
    }
}

fn column_type(name: &str) -> Result<ColumnType> {
    Ok(match name {
        "number" | "float" | "integer" | "int" => ColumnType::Number,
        "text" | "category" | "string" => ColumnType::Text,
        "time" | "date" => ColumnType::Time,
        "span" => ColumnType::Span,
        "unix-s" => ColumnType::UnixTime(1_000_000_000),
        "unix-ms" => ColumnType::UnixTime(1_000_000),
        "unix-us" => ColumnType::UnixTime(1000),
        "unix-ns" => ColumnType::UnixTime(1),
        _ => {
            return Err(Error::spec(format!(
                "⟦column_type⟧: {name:?} is not number, text, time, span, unix-s, unix-ms, unix-us or unix-ns"
            )));
        }
    })
}

impl Setting {
    /// Whether a slice has an index that counts back from the end.
    pub(crate) fn counts_back(&self) -> bool {
        self.value().split(':').any(|index| index.trim().starts_with('-'))
    }

    /// The indices of a slice: `I` or `FIRST:LAST`, where either end may be left open.
    pub(crate) fn indices(&self) -> Option<Range<u64>> {
        let text = self.value();
        let (first, last) = text.split_once(':').unwrap_or((text, text));
        let index =
            |text: &str, open: u64| if text.is_empty() { Some(open) } else { text.trim().parse().ok() };
        Some(index(first, 0)?..index(last, u64::MAX)?.saturating_add(1))
    }
}
