use std::ops::Range;
use std::path::PathBuf;

use myria_composite::Ranks;
use myria_formats::{DateOrder, Decimal, Options, Table};

use crate::error::{Error, Result};

#[derive(Clone, Debug, clap::Args)]
#[command(next_help_heading = "Reading (detected unless given)")]
pub(crate) struct Input {
    /// What lies between fields: one character, `tab` or `space`
    #[arg(long, value_name = "CHAR", value_parser = delimiter)]
    delimiter: Option<u8>,
    /// The decimal sign
    #[arg(long, value_name = "SIGN", value_parser = ["point", "comma"])]
    decimal: Option<String>,
    /// Whether 01/02/2024 has the day or the month first
    #[arg(long, value_name = "ORDER", value_parser = ["dmy", "mdy"])]
    date_order: Option<String>,
    /// Whether the first row names the columns
    #[arg(long, value_name = "WHETHER", value_parser = ["yes", "no"])]
    header: Option<String>,
    /// Lines to ignore at the top
    #[arg(long, value_name = "N", default_value_t = 0, hide_default_value = true)]
    skip_lines: usize,
    /// The encoding, such as windows-1250 or shift_jis
    #[arg(long, value_name = "NAME")]
    encoding: Option<String>,
    /// Read only the files named, not the other parts of their snapshot
    #[arg(long)]
    single_file: bool,
    /// Read only this index along a dimension of a grid, or these with both ends; they count from 0
    #[arg(long, value_name = "DIM=I[:J]", value_parser = slice)]
    slice: Vec<(String, Range<u64>)>,
}

fn slice(text: &str) -> Result<(String, Range<u64>), String> {
    let parse = || {
        let (name, indices) = text.split_once('=')?;
        let (first, last) = indices.split_once(':').unwrap_or((indices, indices));
        let index =
            |text: &str, open: u64| if text.is_empty() { Some(open) } else { text.trim().parse().ok() };
        Some((name.into(), index(first, 0)?..index(last, u64::MAX)?.saturating_add(1)))
    };
    parse().ok_or("expected a dimension and an index or two, such as time=0 or level=2:5".into())
}

fn delimiter(text: &str) -> Result<u8, String> {
    match text.as_bytes() {
        b"tab" | b"\\t" => Ok(b'\t'),
        b"space" => Ok(b' '),
        &[byte] if !byte.is_ascii_alphanumeric() && !b"\"\r\n+-.".contains(&byte) => Ok(byte),
        _ => Err("expected `tab`, `space` or one character that is not part of a number".into()),
    }
}

impl Input {
    /// Opens files that each rank will read a share of.
    pub(crate) fn open_on(&self, ranks: &Ranks, paths: &[PathBuf]) -> Result<Table> {
        let stream = |path: &&PathBuf| {
            path.as_os_str() == "-" || path.metadata().is_ok_and(|found| !found.is_file() && !found.is_dir())
        };
        match paths.iter().find(stream).filter(|_| ranks.count() > 1) {
            Some(path) => Err(Error::usage(format!(
                "several ranks cannot share the pipe {}; save it as a file",
                path.display()
            ))),
            None => self.open(paths),
        }
    }

    pub(crate) fn open(&self, paths: &[PathBuf]) -> Result<Table> {
        Ok(self.options().open(paths)?)
    }

    /// These options as they would be typed.
    pub(crate) fn words(&self) -> Vec<String> {
        let delimiter = self
            .delimiter
            .map(|byte| if byte == b'\t' { "tab".into() } else { char::from(byte).to_string() });
        let skipped = (self.skip_lines > 0).then(|| self.skip_lines.to_string());
        let given = [
            ("delimiter", &delimiter),
            ("decimal", &self.decimal),
            ("date-order", &self.date_order),
            ("header", &self.header),
            ("skip-lines", &skipped),
            ("encoding", &self.encoding),
        ];
        let slices = self
            .slice
            .iter()
            .map(|(name, indices)| format!("--slice={name}={}:{}", indices.start, indices.end - 1));
        given
            .into_iter()
            .filter_map(|(flag, value)| Some(format!("--{flag}={}", value.as_ref()?)))
            .chain(slices)
            .chain(self.single_file.then(|| "--single-file".into()))
            .collect()
    }

    pub(crate) fn options(&self) -> Options {
        let mut options = Options::new().skip_lines(self.skip_lines).single_file(self.single_file);
        if let Some(delimiter) = self.delimiter {
            options = options.delimiter(delimiter);
        }
        if let Some(decimal) = &self.decimal {
            options = options.decimal(if decimal == "comma" { Decimal::Comma } else { Decimal::Point });
        }
        if let Some(order) = &self.date_order {
            options =
                options.date_order(if order == "dmy" { DateOrder::DayFirst } else { DateOrder::MonthFirst });
        }
        if let Some(header) = &self.header {
            options = options.header(header == "yes");
        }
        if let Some(encoding) = &self.encoding {
            options = options.encoding(encoding);
        }
        self.slice.iter().fold(options, |options, (name, indices)| options.slice(name, indices.clone()))
    }
}
