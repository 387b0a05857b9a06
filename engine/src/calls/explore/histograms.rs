//! A histogram of each column, of all the rows and of the selected.

use myria_base::simd;
use myria_formats::{Field, Kind};
use myria_grid::{Axis, AxisKind};
use rayon::prelude::*;
use schemars::JsonSchema;
use serde::Serialize;

use super::facts;
use super::inquiry::Chosen;
use super::rows::held_selection;
use super::times::{clock_text, zone_of};
use crate::data::table::{MOST_CATEGORIES, Mask, Numbered, UsedColumn};
use crate::runtime::cache::Prepared;
use crate::runtime::job::Job;
use crate::{Context, Dataset, Result};

const BINS: usize = 48;
/// The rows that are binned at a time.
const RUN: usize = 4096;

/// The histograms of some columns. Text of many values has none.
#[derive(Debug, Serialize, JsonSchema)]
pub struct Histograms {
    histograms: Vec<Histogram>,
    /// Whether their counts are from a sample.
    estimated: bool,
}

#[derive(Debug, Serialize, JsonSchema)]
struct Histogram {
    axis: facts::Axis,
    /// The least and the greatest value, if there are any.
    ends: Option<[f64; 2]>,
    /// Those of times, on the clocks of their zone.
    dates: Option<[String; 2]>,
    /// The rows in each bin.
    all: Vec<u64>,
    /// Those of them that are selected.
    chosen: Vec<u64>,
}

/// One column's rows by their bins.
struct BinnedColumn {
    axis: Axis,
    /// Each row's bin. That of a missing value is one past the last.
    bins: Vec<u8>,
    /// The rows in each bin, over all the ranks.
    all: Vec<u64>,
}

impl Prepared for BinnedColumn {
    fn bytes(&self) -> usize {
        self.bins.len()
    }
}

/// The sums of two lists of counts, as far as the shorter goes.
fn add(low: Vec<u64>, high: Vec<u64>) -> Vec<u64> {
    low.iter().zip(high).map(|(low, high)| low + high).collect()
}

/// The step between a column's values, if they are whole numbers or the places along one dimension of a grid.
fn step_of(data: &Dataset<'_>, used: &UsedColumn) -> Option<f64> {
    let table = data.table();
    let [least, greatest] = used.survey.range;
    let field = table.field(&used.name).ok().filter(|_| table.is_grid() && !table.is_filtered());
    match (used.survey.kind, field.map(Field::dimensions)) {
        (Kind::Text, _) => Some(1.0),
        (Kind::Time, _) => None,
        (_, Some([(name, len)])) if *name == used.name && least < greatest => {
            Some((greatest - least) / (len - 1) as f64)
        }
        (Kind::Integer, _) => Some(1.0),
        _ => None,
    }
}

fn dates_of(used: &UsedColumn) -> Option<[String; 2]> {
    let zone = zone_of(used);
    let to_the_second = |time: f64| ((time / 1e9).round() as i64).saturating_mul(1_000_000_000);
    let text = |time: f64| clock_text(to_the_second(time), zone.as_ref());
    (used.survey.kind == Kind::Time && !used.survey.is_empty()).then(|| used.survey.range.map(text))
}

/// The axis of a column's histogram, and the number of its bins.
fn axis_and_bins(data: &Dataset<'_>, used: &UsedColumn) -> Result<(Axis, usize)> {
    let [least, greatest] = used.survey.range;
    let places_at = |step: f64| ((greatest - least) / step).round() + 1.0;
    // Beyond these, the half steps between the places would be lost to rounding.
    let has_exact_edges = |&step: &f64| (1.0..1e9).contains(&places_at(step)) && least.abs() < 1e15 * step;
    let step = step_of(data, used).filter(|_| !used.survey.questions.least_positive);
    let Some(step) = step.filter(has_exact_edges) else { return Ok((used.whole_axis()?, BINS)) };
    let places = places_at(step);
    // Each bin gets as many places, so that no comb shows.
    let width = (places / BINS as f64).ceil();
    let count = (places / width).ceil();
    let start = least - 0.5 * step;
    Ok((Axis::linear(start..=start + count * width * step)?, count as usize))
}

impl BinnedColumn {
    fn new(job: &Job<'_>, data: &Dataset<'_>, used: &UsedColumn, column: &Numbered) -> Result<Self> {
        let (axis, count) = axis_and_bins(data, used)?;
        let values = column.numbers.values();
        let kind = axis.kind();
        let low = kind.project(axis.low());
        let scale = count as f64 / axis.span();
        let mut bins = vec![0_u8; values.len()];
        let bin_run = |(run, bins): (usize, &mut [u8])| {
            let mut places = [0.0; RUN];
            values.widen(run * RUN, &mut places[..bins.len()]);
            if kind == AxisKind::Log {
                places.iter_mut().for_each(|place| *place = kind.project(*place));
            }
            for (bin, place) in bins.iter_mut().zip(places) {
                let clamped = simd::hold((place - low) * scale - 0.5, 0.0, count as f64 - 1.0);
                // The product is NaN for a place that is not finite, which the clamping would hide.
                let place = clamped + 0.0 * place;
                *bin = if place.is_nan() { count as u8 } else { simd::nearest(place) as u8 };
            }
            let mut counts = vec![0; 256];
            bins.iter().for_each(|&bin| counts[usize::from(bin)] += 1);
            counts
        };
        let own = bins.par_chunks_mut(RUN).enumerate().map(bin_run).reduce(|| vec![0; count], add);
        Ok(Self { axis, bins, all: job.ranks.fold(own, add)? })
    }

    fn count(&self, mask: &Mask) -> Vec<u64> {
        let mut counts = [0; 256];
        mask.rows().for_each(|row| counts[usize::from(self.bins[row])] += 1);
        counts[..self.all.len()].into()
    }
}

/// The histogram of each of some columns, of all the rows and of the selected. Those in `log` have logarithmic axes.
/// If it `is_rough`, they are those of a sample.
pub fn histograms(
    context: &Context,
    chosen: &Chosen,
    names: &[String],
    log: &[String],
    is_rough: bool,
) -> Result<Histograms> {
    context.run(|job| {
        job.sample_step.set(is_rough.then_some(1));
        let mut used = Vec::new();
        for name in names {
            let mut column = UsedColumn::new(&chosen.data, name, MOST_CATEGORIES)?;
            column.survey.questions.least_positive = log.contains(name);
            used.push(column);
        }
        let (columns, mask) = held_selection(job, chosen, &mut used)?;
        let rows = job.sum(mask.len())?;
        let mut shown = Vec::new();
        for (used, column) in used.iter().zip(&columns) {
            if used.survey.names.len() <= MOST_CATEGORIES {
                let key = (chosen.data.id(), used.name.clone(), used.survey.questions, rows);
                shown.push((used, job.cached(key, || BinnedColumn::new(job, &chosen.data, used, column))?));
            }
        }
        let is_all = job.sum(mask.count())? == rows;
        let own: Vec<Vec<u64>> = shown
            .par_iter()
            .map(|(_, binned)| if is_all { Vec::new() } else { binned.count(&mask) })
            .collect();
        let step = job.rows_per_sample();
        let scaled = |counts: &[u64]| Vec::from_iter(counts.iter().map(|count| count * step));
        let mut histograms = Vec::new();
        for ((used, binned), own) in shown.into_iter().zip(own) {
            histograms.push(Histogram {
                axis: facts::Axis::of_column(binned.axis, &used.name, &used.survey.names)?,
                ends: (!used.survey.is_empty()).then_some(used.survey.range),
                dates: dates_of(used),
                all: scaled(&binned.all),
                chosen: if is_all { scaled(&binned.all) } else { scaled(&job.ranks.fold(own, add)?) },
            });
        }
        Ok(Histograms { histograms, estimated: step > 1 })
    })
}
