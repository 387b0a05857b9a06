//! The rows that fail the tests of a reading, which never reach a tool.

use std::path::Path;

use myria_formats::{Column, Scan, Table};

use super::{Origins, Passes};
use crate::runtime::job::Job;
use crate::spec::error::Result;
use crate::spec::message::grouped;

/// Warns if so many rows of all the ranks were `filtered` that none is `kept`. A `snapshot` may be one of a series.
pub(crate) fn warn_if_none_is_kept(job: &Job<'_>, kept: u64, filtered: u64, snapshot: Option<&Path>) {
    if kept == 0 && filtered > 0 {
        let place = snapshot.map_or(String::new(), |path| format!(" in {}", path.display()));
        job.warn(format!("⟦where⟧ keeps no row, of {}{place}", grouped(filtered)));
    }
}

/// A scan of no columns, with the rows that these have together.
fn scan_beside<'a>(table: &'a Table, names: &[&str]) -> Scan<'a> {
    names.iter().fold(table.scan(), |scan, name| scan.beside(name))
}

/// How many of this rank's rows of some columns are filtered. Only what the tests name is read.
pub(crate) fn count_filtered(job: &Job<'_>, table: &Table, names: &[&str]) -> Result<u64> {
    if !table.is_filtered() {
        return Ok(0);
    }
    Passes::new(job, table, scan_beside(table, names)).finish("counting", 0, |_| Ok(()))
}

/// For each of this rank's rows of some columns, its number in the table without the filter.
pub(crate) fn unfiltered_numbers(job: &Job<'_>, table: &Table, names: &[&str]) -> Result<Vec<i64>> {
    let mut origins = Origins::default();
    let mut kept = Vec::new();
    let mut first = 0;
    for batch in super::passes::own_share(job, scan_beside(table, names).positions()).batches()? {
        let batch = batch?;
        job.check_cancelled()?;
        let rows = batch.len() + batch.filtered() as usize;
        origins.add_run(batch.place(), rows);
        if let [Column::Integer(positions)] = batch.columns() {
            kept.extend(positions.iter().map(|&position| first + position as usize));
        }
        first += rows;
    }
    let mut kept = kept.into_iter().peekable();
    let numbers = origins.each_number(&job.ranks)?.enumerate();
    Ok(numbers.filter(|(row, _)| kept.next_if_eq(row).is_some()).map(|(_, number)| number).collect())
}
