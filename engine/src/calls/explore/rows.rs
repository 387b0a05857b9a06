//! The selected rows, as a list.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::data::table::{Choice, Numbered, UsedColumn, is_file_column, select, unfiltered_numbers};
use crate::{Context, Dataset, PcpSpec, Result};

const DEFAULT_LISTED: usize = 50;
const MOST_LISTED: usize = 6400;
const MOST_CELL_LETTERS: usize = 200;
const SIGN_BIT: u64 = 1 << 63;

pub(super) fn names(spec: &PcpSpec) -> Vec<&str> {
    spec.axes.iter().map(String::as_str).collect()
}

/// The numbers of the rows that pass some brushes, on one rank. The rows of a grid are the cells of its main one.
///
/// Rows that the reading filters are counted too, so that the numbers are those of the caller's own table.
pub fn selected_indices(context: &Context, data: &Dataset<'_>, spec: &PcpSpec) -> Result<Vec<usize>> {
    context.run(|job| {
        let mut names = names(spec);
        if names.is_empty() {
            names.extend(crate::tools::pcp::spanning_column(data.table())?.map(|field| field.name()));
        }
        let (_, selection) = select(job, data, &names, Choice::of(spec))?;
        if !data.table().is_filtered() {
            return Ok(selection.rows().collect());
        }
        names.retain(|name| !is_file_column(data.table(), name));
        let numbers = unfiltered_numbers(job, data.table(), &names)?;
        Ok(selection.rows().filter_map(|row| numbers.get(row)).map(|&number| number as usize).collect())
    })
}

/// Which of the selected rows are listed.
#[derive(Clone, Copy, Debug, Default, Deserialize, JsonSchema)]
#[serde(default)]
pub struct Listing {
    /// How many, from the first. The default is 50.
    count: Option<usize>,
    /// The place among the axes of the column that they are sorted by. Missing values come last.
    sort: Option<usize>,
    /// Whether the greatest comes first.
    down: bool,
}

/// The first of the selected rows, in the columns of the axes.
#[derive(Debug, Serialize, JsonSchema)]
pub struct Rows {
    /// How many the table has.
    rows: u64,
    /// How many pass the brushes.
    selected: u64,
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
    fn new(columns: &[(UsedColumn, Numbered)], row: usize, key: u64) -> Self {
        let mut listed = Self { key, cells: Vec::new(), values: Vec::new() };
        for (_, column) in columns {
            let text = column.cells.cell(row).unwrap_or_default();
            let value = column.numbers.values().get(row);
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

/// How many rows pass the brushes, and the first of them in some order, as text and as numbers.
pub fn listed_rows(context: &Context, data: &Dataset<'_>, spec: &PcpSpec, listing: Listing) -> Result<Rows> {
    context.run(|job| {
        let count = listing.count.unwrap_or(DEFAULT_LISTED).min(MOST_LISTED);
        let (columns, selection) = select(job, data, &names(spec), Choice::of(spec))?;
        let first = match listing.sort.and_then(|place| columns.get(place)) {
            Some((_, column)) => {
                least(selection.rows().map(|row| (sort_key(column, row, listing.down), row)), count)
            }
            None => selection.rows().take(count).map(|row| (0, row)).collect(),
        };
        let own = first.into_iter().map(|(key, row)| ListedRow::new(&columns, row, key)).collect();
        let listed = job.joined(own, |mut low: Vec<ListedRow>, high| {
            low.extend(high);
            low.sort_by_key(|row| row.key);
            low.truncate(count);
            low
        })?;
        let (sample, places) = listed.into_iter().map(|row| (row.cells, row.values)).unzip();
        let selected = job.sum(selection.count())?;
        let rows = job.sum(columns.first().map_or(0, |(_, column)| column.cells.len()))?;
        Ok(Rows { rows, selected, sample, places })
    })
}
