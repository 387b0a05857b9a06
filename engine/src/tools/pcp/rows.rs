//! Batches as rows to count, and the rows that the brushes select.

use std::path::Path;

use myria_columns::{Storage, Stored};
use myria_formats::{Batch, Table};
use myria_pcp_binning::{Column, Rows, Selection};

use super::columns::scan_of;
use crate::data::picture::Brushed;
use crate::data::table::{Predicate, UsedColumn, warn_of_unexported};
use crate::runtime::job::{Job, Stopwatch};
use crate::spec::error::Result;

/// The bytes of the columns that were stored with a loss.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct StoredBytes {
    pub(super) stored: u64,
    pub(super) as_floats: u64,
}

/// Shows `work` the columns of a batch as they would be stored, and gives the bytes that they would take.
pub(super) fn with_rows<T>(
    used: &[UsedColumn],
    predicate: &Predicate,
    batch: &Batch,
    storage: Storage,
    clock: &Stopwatch,
    work: impl FnOnce(&Rows<'_>) -> Result<T>,
) -> Result<(T, StoredBytes)> {
    let numbers: Vec<_> =
        used.iter().zip(batch.columns()).map(|(used, column)| used.survey.numbers(column)).collect();
    let mask = (!predicate.is_empty()).then(|| predicate.mask_of_batch(batch)).transpose()?;
    let flags = mask.map(|mask| mask.flags());
    let flags = flags.iter().map(|flags| Column::from(flags.values()));
    if storage == Storage::Exact {
        let rows = Rows::new(numbers.iter().map(|column| Column::from(column.values())).chain(flags))?;
        return Ok((work(&rows)?, StoredBytes::default()));
    }
    let mut stored: Vec<Stored> = Vec::new();
    for (used, column) in used.iter().zip(&numbers) {
        // The values that groups are told apart by must stay as they are.
        let mut packer =
            used.survey.packer(if used.survey.questions.distinct { Storage::Exact } else { storage })?;
        stored.push(clock.time(|| packer.push(column.values()).map(|()| packer.finish()))?);
    }
    let bytes = StoredBytes {
        stored: stored.iter().map(|column| column.bytes() as u64).sum(),
        as_floats: (4 * batch.len() * stored.len()) as u64,
    };
    Ok((work(&Rows::new(stored.iter().map(Column::from).chain(flags))?)?, bytes))
}

/// Reads the table once more, and saves every column of the selected rows as the file has it.
pub(crate) fn export(job: &Job<'_>, table: &Table, brushed: &Brushed, path: &Path) -> Result<()> {
    let Brushed { used, brushes, lassos, tests, storage } = brushed;
    let predicate = Predicate::new(job, table, tests)?;
    let progress = job.stage("exporting");
    let scan = scan_of(table, used, &predicate);
    warn_of_unexported(job, &scan)?;
    scan.export(path, |batch| {
        progress.set(batch.progress())?;
        let select = |rows: &Rows<'_>| Ok(Selection::new(rows, brushes)?.within(rows, lassos)?);
        let (selection, _) = with_rows(used, &predicate, batch, *storage, &job.clock.index, select)?;
        Ok(selection.rows().collect())
    })
}
