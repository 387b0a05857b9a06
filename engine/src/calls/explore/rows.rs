//! The selected rows, as a list.

use std::path::Path;
use std::sync::Arc;

use myria_base::zone::Zone;
use myria_formats::Column;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::inquiry::Chosen;
use super::times::{clock_text, zone_of};
use crate::data::table::{
    Choice, MOST_CATEGORIES, Mask, Numbered, Predicate, UsedColumn, is_file_column, numbered, select,
    unfiltered_numbers, warn_of_unexported,
};
use crate::runtime::job::Job;
use crate::{Context, Dataset, PcpSpec, Result};

const DEFAULT_LISTED: usize = 50;
const MOST_LISTED: usize = 6400;
const MOST_CELL_LETTERS: usize = 200;
const SIGN_BIT: u64 = 1 << 63;

/// A column that has a value of its own in every row. Beside it, the rows of a grid are the cells of its main one.
pub(super) fn spanning_name<'a>(data: &'a Dataset<'_>) -> Result<Option<&'a str>> {
    Ok(crate::tools::pcp::spanning_column(data.table())?.map(|field| field.name()))
}

/// The numbers of the rows that a spec selects, on one rank. The rows of a grid are the cells of its main one.
///
/// Rows that the reading filters are counted too, so that the numbers are those of the caller's own table.
pub fn selected_indices(context: &Context, data: &Dataset<'_>, spec: &PcpSpec) -> Result<Vec<usize>> {
    context.run(|job| {
        let mut names = Vec::from_iter(spec.axes.iter().map(String::as_str).chain(spanning_name(data)?));
        let (_, brushed) = select(job, data, &names, Choice::of(spec))?;
        let (_, mask) = Predicate::new(job, data.table(), &spec.selection)?.held(job, data, &names)?;
        let rows = brushed.rows().filter(|&row| mask.has(row));
        if !data.table().is_filtered() {
            return Ok(rows.collect());
        }
        names.retain(|name| !is_file_column(data.table(), name));
        let numbers = unfiltered_numbers(job, data.table(), &names)?;
        Ok(rows.filter_map(|row| numbers.get(row)).map(|&number| number as usize).collect())
    })
}

/// Saves every column of the selected rows, on one rank.
pub fn export_selected(context: &Context, Chosen { data, tests }: &Chosen, path: &Path) -> Result<()> {
    context.run(|job| {
        let table = data.table();
        table.check_unchanged()?;
        let predicate = Predicate::new(job, table, tests)?;
        let scan = spanning_name(data)?.into_iter().fold(table.scan(), |scan, name| scan.beside(name));
        let scan = predicate.added_to(table, scan);
        warn_of_unexported(job, &scan)?;
        let progress = job.stage("exporting");
        scan.export(path, |batch| {
            progress.set(batch.progress())?;
            Ok(predicate.mask_of_batch(batch)?.rows().collect())
        })
    })
}

/// Some columns of all the rows, and which of those are selected.
pub(super) fn held_selection(
    job: &Job<'_>,
    Chosen { data, tests }: &Chosen,
    used: &mut [UsedColumn],
) -> Result<(Vec<Numbered>, Arc<Mask>)> {
    let predicate = Predicate::new(job, data.table(), tests)?;
    let beside = Vec::from_iter(spanning_name(data)?.into_iter().chain(predicate.inputs()));
    let columns = numbered(job, data, used, &beside)?;
    let names = Vec::from_iter(used.iter().map(|used| used.name.as_str()).chain(beside));
    Ok((columns, predicate.held(job, data, &names)?.1))
}

/// Which of the selected rows are listed.
#[derive(Clone, Copy, Debug, Default, Deserialize, JsonSchema)]
#[serde(default)]
pub struct Listing {
    /// How many, from the first. The default is 50.
    count: Option<usize>,
    /// The place among the columns of the one that they are sorted by. Missing values come last.
    sort: Option<usize>,
    /// Whether the greatest comes first.
    down: bool,
}

/// The first of the selected rows, in some columns.
#[derive(Debug, Serialize, JsonSchema)]
pub struct Rows {
    /// How many the table has.
    rows: u64,
    /// How many are selected.
    selected: u64,
    /// Whether those are from a sample.
    estimated: bool,
    /// The most that can be listed.
    most: usize,
    /// The cells of each row that is listed, as text.
    sample: Vec<Vec<String>>,
    /// The same as numbers, with codes for text.
    places: Vec<Vec<Option<f64>>>,
}

/// A row on its way to rank 0.
#[derive(Serialize, Deserialize)]
struct ListedRow {
    key: u64,
    cells: Vec<String>,
    values: Vec<Option<f64>>,
}

impl ListedRow {
    fn new(columns: &[Numbered], zones: &[Option<Zone>], row: usize, key: u64) -> Self {
        let mut listed = Self { key, cells: Vec::new(), values: Vec::new() };
        for (column, zone) in columns.iter().zip(zones) {
            let value = column.numbers.values().get(row);
            let text = match &*column.cells {
                Column::Time(instants) if value.is_finite() => {
                    clock_text(instants[row], zone.as_ref()).into()
                }
                cells => cells.cell(row).unwrap_or_default(),
            };
            listed.cells.push(text.chars().take(MOST_CELL_LETTERS).collect());
            listed.values.push(value.is_finite().then_some(value));
        }
        listed
    }
}

/// A number that sorts as a row's value does.
fn sort_key(column: &Numbered, row: usize, is_down: bool) -> u64 {
    let values = column.numbers.values();
    let key = match (values, values.get(row)) {
        (_, value) if value.is_nan() => return u64::MAX,
        (myria_grid::Values::I64(whole), _) => whole[row] as u64 ^ SIGN_BIT,
        (_, value) if value < 0.0 => !value.to_bits(),
        (_, value) => value.abs().to_bits() | SIGN_BIT,
    };
    if is_down { !key } else { key }
}

/// The first `count` of some keys with their rows, without holding them all.
fn least(keyed: impl Iterator<Item = (u64, usize)>, count: usize) -> Vec<(u64, usize)> {
    let mut kept = Vec::new();
    let mut limit = (u64::MAX, usize::MAX);
    for item in keyed {
        if item < limit {
            kept.push(item);
        }
        if kept.len() > 4 * count {
            limit = *kept.select_nth_unstable(count).1;
            kept.truncate(count);
        }
    }
    kept.sort_unstable();
    kept.truncate(count);
    kept
}

/// How many rows are selected, and the first of them in some order, as text and as numbers. If it `is_rough`, they are
/// those of a sample.
pub fn listed_rows(
    context: &Context,
    chosen: &Chosen,
    names: &[String],
    listing: Listing,
    is_rough: bool,
) -> Result<Rows> {
    context.run(|job| {
        job.sample_step.set(is_rough.then_some(1));
        let count = listing.count.unwrap_or(DEFAULT_LISTED).min(MOST_LISTED);
        let used = names.iter().map(|name| UsedColumn::new(&chosen.data, name, MOST_CATEGORIES));
        let mut used = used.collect::<Result<Vec<_>>>()?;
        let (columns, mask) = held_selection(job, chosen, &mut used)?;
        let zones = Vec::from_iter(used.iter().map(zone_of));
        let first = match listing.sort.and_then(|place| columns.get(place)) {
            Some(column) => least(mask.rows().map(|row| (sort_key(column, row, listing.down), row)), count),
            None => mask.rows().take(count).map(|row| (0, row)).collect(),
        };
        let own = first.into_iter().map(|(key, row)| ListedRow::new(&columns, &zones, row, key)).collect();
        let listed = job.joined(own, |mut low: Vec<ListedRow>, high| {
            low.extend(high);
            low.sort_by_key(|row| row.key);
            low.truncate(count);
            low
        })?;
        let (sample, places) = listed.into_iter().map(|row| (row.cells, row.values)).unzip();
        let step = job.rows_per_sample();
        let selected = job.sum(mask.count())? * step;
        let rows = job.sum(mask.len())? * step;
        Ok(Rows { rows, selected, estimated: step > 1, most: MOST_LISTED, sample, places })
    })
}
