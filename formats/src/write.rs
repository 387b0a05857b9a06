//! Saving tables.

use std::borrow::Cow;
use std::io::{self, Write};
use std::path::Path;

use myria_base::file::write_atomically;
use rayon::prelude::*;

use crate::text::parse_number;
use crate::{Column, Decimal, Error, Kind};

/// Saves batches of columns as one table. The file appears whole or not at all.
///
/// A name that ends in `.parquet` gives Parquet, `.tsv` gives tab-separated text, and `.csv` or no ending gives
/// CSV. In text, a word that a spreadsheet would run as a formula is led by an apostrophe; numbers never are.
///
/// # Errors
/// If the name has an ending that this build does not write, a batch is an error or does not match the names, or the
/// file cannot be written.
pub fn write_table<E: From<Error>>(
    path: impl AsRef<Path>,
    names: &[impl AsRef<str>],
    batches: impl IntoIterator<Item = Result<Vec<Column>, E>>,
) -> Result<(), E> {
    let (path, names) = (path.as_ref(), names.iter().map(AsRef::as_ref).collect::<Vec<_>>());
    let mut failure = None;
    let mut batches = batches.into_iter().map(|batch| match batch {
        Ok(columns)
            if columns.len() == names.len()
                && columns.iter().all(|column| column.len() == columns[0].len()) =>
        {
            Ok(columns)
        }
        Ok(_) => Err(io::Error::other("a batch needs one column for each name, all of one length")),
        Err(error) => {
            failure = Some(error);
            Err(io::Error::other("a batch failed"))
        }
    });
    let written = match path.extension().map(|ending| ending.to_string_lossy().to_lowercase()).as_deref() {
        #[cfg(feature = "parquet")]
        _ if is_parquet(path) => {
            write_atomically(path, |out| crate::arrow::write_parquet(out, &names, &mut batches))
        }
        Some("tsv" | "tab") => write_atomically(path, |out| delimited(out, '\t', &names, &mut batches)),
        Some("csv" | "txt") | None => write_atomically(path, |out| delimited(out, ',', &names, &mut batches)),
        Some(_) => {
            let endings = if cfg!(feature = "parquet") { ".csv, .tsv or .parquet" } else { ".csv or .tsv" };
            return Err(Error::unsupported(path, format!("a table can be saved as {endings}")).into());
        }
    };
    failure.map_or(written.map_err(|cause| Error::write(path)(cause).into()), Err)
}

pub(crate) fn is_parquet(path: &Path) -> bool {
    path.extension()
        .is_some_and(|ending| ["parquet", "pq"].iter().any(|known| ending.eq_ignore_ascii_case(known)))
}

fn delimited(
    out: &mut impl Write,
    delimiter: char,
    names: &[&str],
    batches: &mut dyn Iterator<Item = io::Result<Vec<Column>>>,
) -> io::Result<()> {
    const RUN: usize = 1 << 13;
    writeln!(
        out,
        "{}",
        names.iter().map(|name| quoted(name)).collect::<Vec<_>>().join(&delimiter.to_string())
    )?;
    for columns in batches {
        let columns = columns?;
        let rows = columns.first().map_or(0, Column::len);
        let lines = |run: usize| {
            let mut lines = String::new();
            for row in run * RUN..rows.min(run * RUN + RUN) {
                for column in &columns {
                    // A lone empty cell would be an empty line, which readers skip.
                    let cell =
                        column.cell(row).unwrap_or(Cow::Borrowed(if columns.len() == 1 { "NA" } else { "" }));
                    let is_words = matches!(column.kind(), Kind::Text | Kind::Other);
                    lines += &if is_words { quoted(&cell) } else { Cow::Borrowed(&*cell) };
                    lines.push(delimiter);
                }
                lines.pop();
                lines.push('\n');
            }
            lines
        };
        let runs: Vec<String> = (0..rows.div_ceil(RUN)).into_par_iter().map(lines).collect();
        runs.iter().try_for_each(|lines| out.write_all(lines.as_bytes()))?;
    }
    Ok(())
}

fn quoted(text: &str) -> Cow<'_, str> {
    let formula = text.starts_with(['\t', '\r']) || text.trim_start().starts_with(['=', '+', '-', '@']);
    let is_number = || {
        [Decimal::Point, Decimal::Comma]
            .into_iter()
            .any(|decimal| parse_number(text, Some(decimal)).is_some_and(f64::is_finite))
    };
    let guard = if formula && text != "-" && !is_number() { "'" } else { "" };
    match text.contains(['"', ',', ';', '\t', '\n', '\r']) || text.starts_with('#') {
        true => format!("\"{guard}{}\"", text.replace('"', "\"\"")).into(),
        false if guard.is_empty() => text.into(),
        false => format!("{guard}{text}").into(),
    }
}
