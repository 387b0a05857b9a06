//! Foreseeing where a heatmap's points lie, so that one pass can both survey and bin them.

use myria_formats::{Column, Table};
use myria_heatmap_kde::AxisKind;

use super::columns::{Columns, Piece};
use super::framing;
use super::spread::{Spread, Surveyor};
use crate::data::dataset::Dataset;
use crate::runtime::job::Job;
use crate::spec::{Bandwidth, HeatmapSpec};

/// With fewer rows, a pass of its own costs next to nothing.
const FEWEST_ROWS: u64 = 1 << 18;
/// The first rows that are looked at are this part of the table, up to a limit.
const SAMPLED_PART: u64 = 32;
const MOST_SAMPLED: u64 = 1 << 19;

/// What the files' statistics and first rows show, if that is likely to settle the spec as all the rows would.
///
/// Every rank looks at the same, and so foresees the same. Any fault in the files is left for the real pass to tell.
pub(super) fn foreseen(
    job: &Job<'_>,
    data: &Dataset<'_>,
    columns: &Columns<'_>,
    spec: &HeatmapSpec,
) -> Option<Spread> {
    let table = data.table();
    let rows = table.rows().filter(|&rows| rows >= FEWEST_ROWS)?;
    if matches!(spec.bandwidth, Some(Bandwidth::Rule(_))) || columns.has_radians() {
        return None;
    }
    let x = usable_ends(table, columns.x.name(), columns.kinds[0])?;
    let y = usable_ends(table, columns.y.name(), columns.kinds[1])?;
    let mut surveyor = Surveyor::new(job, columns, spec);
    surveyor.add(&Piece { x: x.values(), y: y.values(), weight: None, category: None, key: None }).ok()?;
    if framing::is_open(spec) || columns.category.is_some() || columns.kinds.contains(&AxisKind::Log) {
        survey_first_rows(table, rows, columns, &mut surveyor)?;
    }
    let spread = Spread { rows, ..surveyor.finish(&job.alone(), data, columns, spec).ok()? };
    spread.extent.view().is_ok().then_some(spread)
}

/// The stated ends of a column. The low one is left to the first rows if a log axis has no place for it.
fn usable_ends(table: &Table, name: &str, kind: AxisKind) -> Option<Column> {
    let ends = table.stated_ends(name)?;
    let is_low_placed = kind != AxisKind::Log || ends.values().get(0) > 0.0;
    Some(if is_low_placed { ends } else { ends.take([1, 1]) })
}

fn survey_first_rows(table: &Table, rows: u64, columns: &Columns<'_>, surveyor: &mut Surveyor) -> Option<()> {
    let wanted = (rows / SAMPLED_PART).min(MOST_SAMPLED);
    let rows_in_a_file = rows / table.paths().count() as u64;
    let shares = (rows_in_a_file / wanted).max(1) as usize;
    let mut seen = 0;
    for batch in columns.scan.clone().share(0, shares).batches().ok()? {
        let batch = batch.ok()?;
        surveyor.add(&columns.piece(&batch)).ok()?;
        seen += batch.len() as u64;
        if seen >= wanted {
            break;
        }
    }
    Some(())
}
