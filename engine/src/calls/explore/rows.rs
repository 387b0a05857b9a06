//! The selected rows as a list, and as a histogram of each column.

use myria_grid::Axis;
use myria_pcp_binning::Selection;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::data::table::{Choice, MOST_CATEGORIES, Numbered, UsedColumn, numbered, select};
use crate::runtime::cache::Prepared;
use crate::runtime::job::Job;
use crate::spec::report::axis_facts;
use crate::{Context, Dataset, PcpSpec, Result};

/// The rows that stand for a selection.
const SAMPLE_ROWS: usize = 50;
const MOST_LISTED: usize = 6400;
const MOST_CELL_LETTERS: usize = 200;
const BINS: usize = 48;

fn names(spec: &PcpSpec) -> Vec<&str> {
    spec.axes.iter().map(String::as_str).collect()
}

fn cells(columns: &[(UsedColumn, Numbered)], row: usize) -> Vec<String> {
    columns
        .iter()
        .map(|(_, column)| {
            column.cells.cell(row).unwrap_or_default().chars().take(MOST_CELL_LETTERS).collect()
        })
        .collect()
}

fn totals(job: &Job<'_>, columns: &[(UsedColumn, Numbered)], selection: &Selection) -> Result<Value> {
    Ok(
        json!({"selected": job.sum(selection.count())?, "rows": job.sum(columns.first().map_or(0, |(_, column)| column.cells.len()))?}),
    )
}

/// How many rows pass the brushes, and some of them, evenly spread, in the columns of the axes.
pub fn selected_rows(context: &Context, data: &Dataset<'_>, spec: &PcpSpec) -> Result<Value> {
    context.run(|job| {
        let (columns, selection) = select(job, data, &names(spec), Choice::of(spec))?;
        let mut facts = totals(job, &columns, &selection)?;
        let step = (facts["selected"].as_u64().unwrap_or(0) as usize).div_ceil(SAMPLE_ROWS).max(1);
        let own: Vec<_> = selection.rows().step_by(step).map(|row| cells(&columns, row)).collect();
        facts["sample"] = json!(job.gather(own)?.concat());
        Ok(facts)
    })
}

/// The numbers of the rows that pass some brushes, on one rank. The rows of a grid are the cells of its main one.
pub fn selected_indices(context: &Context, data: &Dataset<'_>, spec: &PcpSpec) -> Result<Vec<usize>> {
    context.run(|job| {
        let mut names = names(spec);
        if names.is_empty() {
            names.extend(crate::tools::pcp::spanning_column(data.table())?.map(|field| field.name()));
        }
        Ok(select(job, data, &names, Choice::of(spec))?.1.rows().collect())
    })
}

/// Which of the selected rows are listed.
#[derive(Clone, Copy, Debug, Deserialize)]
pub struct Listing {
    /// How many, from the first.
    count: usize,
    /// The place among the axes of the column that they are sorted by. Missing values come last.
    sort: Option<usize>,
    #[serde(default)]
    down: bool,
}

#[derive(Serialize, Deserialize)]
struct Listed {
    key: u64,
    cells: Vec<String>,
    /// With codes for text.
    values: Vec<Option<f64>>,
}

/// A number that sorts as a row's value does.
fn sort_key(column: &Numbered, row: usize, is_down: bool) -> u64 {
    let values = column.numbers.values();
    let key = match (values, values.get(row)) {
        (_, value) if value.is_nan() => return u64::MAX,
        (myria_grid::Values::I64(whole), _) => whole[row] as u64 ^ 1 << 63,
        (_, value) if value < 0.0 => !value.to_bits(),
        (_, value) => value.abs().to_bits() | 1 << 63,
    };
    if is_down { !key } else { key }
}

/// The first `count` of some keys with their rows, without holding them all.
fn least(keyed: impl Iterator<Item = (u64, usize)>, count: usize) -> Vec<(u64, usize)> {
    let mut kept = Vec::new();
    let mut limit = (u64::MAX, usize::MAX);
    for item in keyed {
        kept.extend((item < limit).then_some(item));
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
pub fn listed_rows(context: &Context, data: &Dataset<'_>, spec: &PcpSpec, listing: Listing) -> Result<Value> {
    context.run(|job| {
        let count = listing.count.min(MOST_LISTED);
        let (columns, selection) = select(job, data, &names(spec), Choice::of(spec))?;
        let first = match listing.sort.and_then(|place| columns.get(place)) {
            Some((_, column)) => {
                least(selection.rows().map(|row| (sort_key(column, row, listing.down), row)), count)
            }
            None => selection.rows().take(count).map(|row| (0, row)).collect(),
        };
        let values = |row: usize| {
            columns
                .iter()
                .map(|(_, column)| Some(column.numbers.values().get(row)).filter(|value| value.is_finite()))
                .collect()
        };
        let own = first
            .into_iter()
            .map(|(key, row)| Listed { key, cells: cells(&columns, row), values: values(row) })
            .collect();
        let listed = job.joined(own, |mut low: Vec<Listed>, high| {
            low.extend(high);
            low.sort_by_key(|row| row.key);
            low.truncate(count);
            low
        })?;
        let mut facts = totals(job, &columns, &selection)?;
        facts["sample"] = listed.iter().map(|row| json!(row.cells)).collect();
        facts["places"] = listed.iter().map(|row| json!(row.values)).collect();
        Ok(facts)
    })
}

/// Each row's bin in one column, where one past the last is none.
struct Binned {
    axis: Axis,
    bins: Vec<u8>,
    all: Vec<u64>,
}

impl Prepared for Binned {
    fn bytes(&self) -> usize {
        self.bins.len()
    }
}

fn add(low: Vec<u64>, high: Vec<u64>) -> Vec<u64> {
    low.iter().zip(high).map(|(low, high)| low + high).collect()
}

impl Binned {
    fn new(job: &Job<'_>, used: &UsedColumn, column: &Numbered) -> Result<Self> {
        const RUN: usize = 4096;
        let survey = &used.survey;
        let sites = survey.range[1] - survey.range[0] + 1.0;
        let is_whole = matches!(survey.kind, myria_formats::Kind::Integer | myria_formats::Kind::Text)
            && !survey.questions.least_positive;
        // Whole numbers get as many to each bin, so that no comb shows.
        let each = (sites / BINS as f64).ceil();
        let (axis, count) = match is_whole && (1.0..1e9).contains(&sites) && survey.range[0].abs() < 1e15 {
            true => {
                let count = (sites / each).ceil();
                (Axis::linear(survey.range[0] - 0.5..=survey.range[0] - 0.5 + count * each)?, count as usize)
            }
            false => (used.whole_axis()?, BINS),
        };
        let values = column.numbers.values();
        let kind = axis.kind();
        let low = kind.project(axis.low());
        let scale = count as f64 / axis.span();
        let mut bins = vec![0_u8; values.len()];
        let of_run = |(run, bins): (usize, &mut [u8])| {
            let mut places = [0.0; RUN];
            values.widen(run * RUN, &mut places[..bins.len()]);
            if kind == myria_grid::AxisKind::Log {
                places.iter_mut().for_each(|place| *place = kind.project(*place));
            }
            for (bin, place) in bins.iter_mut().zip(places) {
                let place = myria_base::simd::hold((place - low) * scale - 0.5, 0.0, count as f64 - 1.0)
                    + 0.0 * place;
                *bin = if place.is_nan() { count as u8 } else { myria_base::simd::nearest(place) as u8 };
            }
            let mut counts = vec![0; 256];
            bins.iter().for_each(|&bin| counts[usize::from(bin)] += 1);
            counts
        };
        let own = bins.par_chunks_mut(RUN).enumerate().map(of_run).reduce(|| vec![0; count], add);
        Ok(Self { axis, bins, all: job.ranks.fold(own, add)? })
    }

    fn count(&self, selection: &Selection) -> Vec<u64> {
        let mut counts = [0; 256];
        for (bins, &word) in self.bins.chunks(64).zip(selection.bits()) {
            let mut word = word;
            while word != 0 {
                counts[usize::from(bins[word.trailing_zeros() as usize])] += 1;
                word &= word - 1;
            }
        }
        counts[..self.all.len()].into()
    }
}

/// For each axis, its ends and its histograms of all the rows and of the selected. Text of many values has none.
pub fn histograms(context: &Context, data: &Dataset<'_>, spec: &PcpSpec) -> Result<Value> {
    context.run(|job| {
        let mut used = spec
            .axes
            .iter()
            .map(|name| UsedColumn::new(data, name, MOST_CATEGORIES))
            .collect::<Result<Vec<_>>>()?;
        used.iter_mut()
            .zip(&spec.axes)
            .for_each(|(used, name)| used.survey.questions.least_positive = spec.log.contains(name));
        let columns = numbered(job, data, &mut used)?;
        let rows = job.sum(columns.first().map_or(0, |column| column.cells.len()))?;
        let mut shown = Vec::new();
        for (used, column) in
            used.iter().zip(&columns).filter(|(used, _)| used.survey.names.len() <= MOST_CATEGORIES)
        {
            shown.push((
                used,
                job.cached((data.id(), used.name.clone(), used.survey.questions, rows), || {
                    Binned::new(job, used, column)
                })?,
            ));
        }
        let selection = select(job, data, &names(spec), Choice::of(spec))?.1;
        let is_all = job.sum(selection.count())? == rows;
        let own: Vec<Vec<u64>> = shown
            .par_iter()
            .map(|(_, binned)| if is_all { Vec::new() } else { binned.count(&selection) })
            .collect();
        let mut all = Vec::new();
        for ((used, binned), own) in shown.into_iter().zip(own) {
            let mut facts = axis_facts(binned.axis);
            facts["name"] = json!(used.name);
            facts["categories"] = json!(used.survey.names);
            facts["all"] = json!(binned.all);
            facts["chosen"] = json!(if is_all { binned.all.clone() } else { job.ranks.fold(own, add)? });
            all.push(facts);
        }
        Ok(json!({"axes": all}))
    })
}
