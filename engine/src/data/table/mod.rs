//! What every tool does with a table: passes over it, surveys of its columns, and their names in a figure.

mod choice;
mod ends;
mod filtered;
mod gaps;
mod held;
mod lasso;
mod origins;
mod pack;
mod passes;
mod positions;
mod predicate;
mod survey;
mod used;

use std::path::Path;

use myria_formats::{Batch, Column, Field, Scan, Table};

pub(crate) use self::choice::{Choice, Chooser};
pub(crate) use self::ends::{axis_between, axis_ends, time};
pub(crate) use self::filtered::{count_filtered, unfiltered_numbers, warn_if_none_is_kept};
pub(crate) use self::gaps::Gaps;
pub(crate) use self::held::{Numbered, filtered_beside, held_columns, held_words, numbered, select};
pub(crate) use self::lasso::{lasso, lasso_columns};
pub(crate) use self::origins::Origins;
pub(crate) use self::pack::pack;
pub(crate) use self::passes::{Passes, read_whole, read_with_origins};
pub(crate) use self::positions::positions;
pub(crate) use self::predicate::{HeldRows, Mask, Predicate};
pub(crate) use self::survey::{Survey, categories_of_all_ranks};
pub(crate) use self::used::{MOST_CATEGORIES, UsedColumn};
use crate::runtime::job::Job;
use crate::spec::error::{Error, Result};
use crate::spec::message::listed;

/// A column's name with its unit. Numbers that are shown as dates or on a clock go without it.
pub(crate) fn label(field: &Field) -> String {
    with_unit(field.name(), shown_unit(field))
}

pub(crate) fn shown_unit(field: &Field) -> Option<&str> {
    field.unit().filter(|unit| field.notation() == myria_grid::Notation::Plain && !["", "1"].contains(unit))
}

/// A unit as a figure shows it.
pub(crate) fn typeset(unit: &str) -> String {
    myria_units::Unit::new(unit).typeset()
}

/// A label for a figure.
pub(crate) fn with_unit(name: &str, unit: Option<&str>) -> String {
    match unit {
        Some(unit) => format!("{name} [{}]", typeset(unit)),
        None => name.into(),
    }
}

/// Whether a name stands for the file of each row, as `file` does unless a column has it.
pub(crate) fn is_file_column(table: &Table, name: &str) -> bool {
    name == "file" && table.field(name).is_err()
}

/// Adds a column to a scan as whatever it holds.
pub(crate) fn with_column<'a>(table: &Table, scan: Scan<'a>, name: &str) -> Scan<'a> {
    if is_file_column(table, name) { scan.file() } else { scan.column(name) }
}

/// A scan of these columns as numbers.
pub(crate) fn scan_numbers<'a>(table: &'a Table, names: &[impl AsRef<str>]) -> Scan<'a> {
    names.iter().fold(table.scan(), |scan, name| scan.numbers(name.as_ref()))
}

/// Every value of a column as `f64`.
pub(crate) fn reals(column: &Column) -> Vec<f64> {
    let mut reals = vec![0.0; column.len()];
    column.values().widen(0, &mut reals);
    reals
}

/// The ids in a file: its column `id`, or else its first.
pub(crate) fn read_ids(job: &Job<'_>, path: &Path) -> Result<Vec<i64>> {
    let table = Table::open(path)?;
    let name = if table.field("id").is_ok() { "id" } else { "0" };
    let batch = table.scan().numbers(name).read()?;
    job.tell_flaws(batch.flaws());
    let ids = batch.into_columns().pop().and_then(Column::into_keys);
    ids.ok_or_else(|| {
        Error::data(format!("{} should hold ids, as whole numbers, one a line", path.display()))
    })
}

/// Names the columns that an export of a scan's rows cannot hold.
pub(crate) fn warn_of_unexported(job: &Job<'_>, scan: &Scan<'_>) -> Result<()> {
    let names = scan.not_exported()?;
    if !names.is_empty() {
        job.warn(format!(
            "the export leaves out what has no single value for each of its rows: {}",
            listed(names)
        ));
    }
    Ok(())
}

/// Saves every column of some rows, which are in ascending order, or else of all.
pub(crate) fn export_rows(job: &Job<'_>, table: &Table, rows: Option<&[usize]>, path: &Path) -> Result<()> {
    let progress = job.stage("exporting");
    let mut end = 0;
    warn_of_unexported(job, &table.scan())?;
    table.scan().export(path, |batch: &Batch| {
        progress.set(batch.progress())?;
        let start = end;
        end += batch.len();
        let Some(rows) = rows else { return Ok((0..batch.len()).collect()) };
        let within = rows.partition_point(|&row| row < start)..rows.partition_point(|&row| row < end);
        Ok(rows[within].iter().map(|row| row - start).collect())
    })
}
