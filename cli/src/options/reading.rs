//! How files are read.

use myria_engine::spec::{DateOrder, Decimal, Setting};
use myria_engine::{Reading, Result};
use serde::Serialize;

use super::{parse, spec_of};

#[derive(Debug, Serialize, clap::Args)]
#[command(next_help_heading = "Reading (detected unless given)")]
pub(crate) struct Input {
    /// What lies between fields: one character, `tab` or `space`
    #[arg(long, value_name = "CHAR")]
    delimiter: Option<String>,
    /// The decimal sign
    #[arg(long, value_name = "SIGN", value_parser = parse::choice::<Decimal>())]
    decimal: Option<String>,
    /// Whether 01/02/2024 has the day or the month first
    #[arg(long, value_name = "ORDER", value_parser = parse::choice::<DateOrder>())]
    date_order: Option<String>,
    /// The latest year that two digits can stand for [default: this one]
    #[arg(long, value_name = "YEAR")]
    last_year: Option<i16>,
    /// The zone that times are shown in, and that those without one are in, such as Europe/Oslo or +09:00
    #[arg(long, alias = "timezone", value_name = "ZONE", allow_hyphen_values = true)]
    time_zone: Option<String>,
    /// Whether the first row names the columns
    #[arg(long, value_name = "yes|no", value_parser = parse::yes_or_no)]
    header: Option<bool>,
    /// Lines to ignore at the top
    #[arg(long, value_name = "N")]
    skip_lines: Option<usize>,
    /// The encoding, such as windows-1250 or shift_jis
    #[arg(long, value_name = "NAME")]
    encoding: Option<String>,
    /// The sheet of a workbook or the table of a FITS file, by name or by number from 1 [default: the first]
    #[arg(long, value_name = "NAME")]
    sheet: Option<String>,
    /// Let a column go by a name that a tool looks for, as in pos_x=x or m=mass; repeat for more
    #[arg(long, value_name = "COL=NAME")]
    alias: Vec<Setting>,
    /// Read a column as number, text, time, unix-s, unix-ms, unix-us or unix-ns; repeat for more
    #[arg(long, value_name = "COL=TYPE")]
    column_type: Vec<Setting>,
    /// Words or numbers that mean a missing value
    #[arg(long, value_name = "WORD", value_delimiter = ',', allow_hyphen_values = true)]
    missing: Vec<String>,
    /// The order of a column's categories; repeat for more
    #[arg(long, value_name = "COL=A,B,C")]
    order: Vec<Setting>,
    /// Read only the files named, not the other parts of their snapshot
    #[arg(long)]
    single_file: bool,
    /// Read only this index along a dimension of a grid, or these with both ends; they count from 0
    #[arg(long, value_name = "DIM=I[:J]")]
    slice: Vec<Setting>,
}

impl Input {
    pub(crate) fn reading(&self) -> Result<Reading> {
        spec_of(self)
    }
}
