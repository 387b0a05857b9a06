//! The levels, the speeds and the smoothing of layers, whichever tool has their numbers.

use std::sync::Arc;

use myria_plot::{Contours, Flow, Layer};
use ndarray::{Array2, ArrayView2, Axis, Zip};
use rayon::prelude::*;

use crate::data::table::typeset;
use crate::spec::levels::stepped;

/// A layer, and what it shows in words.
#[derive(Clone)]
pub(crate) struct Captioned {
    pub(crate) layer: Arc<Layer>,
    pub(crate) caption: String,
}

impl Captioned {
    pub(crate) fn new(layer: Layer, caption: impl Into<String>) -> Self {
        Self { layer: Arc::new(layer), caption: caption.into() }
    }

    /// Contours that are labelled with their values.
    pub(crate) fn contours(pixels: ArrayView2<'_, f64>, levels: &[f64], caption: impl Into<String>) -> Self {
        let labelled = Vec::from_iter(levels.iter().map(|&level| (level, number(level))));
        Self::new(Layer::Contours(Contours::new(pixels, &labelled)), caption)
    }

    /// Arrows with a key of this speed. `what` names their components.
    pub(crate) fn arrows(flow: Flow, speed: f64, unit: Option<&str>, what: &str) -> Self {
        let key = format!("{} {}", number(speed), unit.map(typeset).unwrap_or_default());
        Self::new(Layer::Arrows(flow, speed), format!("{} ({what})", key.trim_end()))
    }
}

/// A round number as a figure has it.
fn number(value: f64) -> String {
    let is_plain = value == 0.0 || (1e-3..1e6).contains(&value.abs());
    if is_plain { value.to_string() } else { format!("{value:e}") }.replace('-', "−")
}

/// The least of some digits times a power of ten that is at least `rough`.
fn round_up(rough: f64, digits: &[f64]) -> f64 {
    let power = 10_f64.powf(rough.log10().floor());
    stepped(0.0, digits.iter().copied().find(|digit| digit * power >= rough).unwrap_or(10.0), power)
}

/// Some finite values, in order, that stand for all.
fn sample(values: impl Iterator<Item = f64>) -> Vec<f64> {
    let mut sample: Vec<f64> = values.step_by(7).filter(|value| value.is_finite()).collect();
    sample.par_sort_unstable_by(f64::total_cmp);
    sample
}

/// About a dozen round levels over most of some values, and more at the same step out to their ends.
pub(crate) fn usual_levels(values: impl Iterator<Item = f64>) -> Vec<f64> {
    const MOST_STEPS_BEYOND: f64 = 8.0;
    let sample = sample(values);
    let Some((&least, &most)) = sample.first().zip(sample.last()) else { return Vec::new() };
    let central = [sample[sample.len() / 200], sample[sample.len() - 1 - sample.len() / 200]];
    let [low, high] = if central[0] < central[1] { central } else { [least, most] };
    if high - low <= 1e-9 * high.abs() {
        return Vec::new();
    }
    let step = round_up((high - low) / 15.0, &[1.0, 2.0, 4.0, 5.0]);
    let first = (least / step).max(low / step - MOST_STEPS_BEYOND).floor() + 1.0;
    let last = (most / step).min(high / step + MOST_STEPS_BEYOND);
    (0..)
        .map(|at| first + f64::from(at))
        .take_while(|&steps| steps <= last)
        .map(|steps| stepped(0.0, steps, step))
        .collect()
}

/// A round speed that few of some flows exceed.
pub(crate) fn usual_speed<'a>(flows: impl Iterator<Item = &'a Flow>) -> f64 {
    let speeds = sample(flows.flat_map(Flow::speeds).filter(|&speed| speed > 0.0));
    speeds
        .get(speeds.len() * 19 / 20)
        .map_or(1.0, |&high| round_up(high, &[1.0, 1.5, 2.0, 3.0, 4.0, 5.0, 6.0, 8.0]))
}

/// Pixels blurred by about a Gaussian of so many across and down. Those that are not finite stay so, and have no say.
pub(crate) fn blurred(pixels: ArrayView2<'_, f64>, sigmas: [f64; 2]) -> Array2<f64> {
    let mut sums = pixels.mapv(|value| if value.is_finite() { [value, 1.0] } else { [0.0; 2] });
    for (axis, sigma) in [Axis(1), Axis(0)].into_iter().zip(sigmas) {
        // Three boxes of this reach have about that variance.
        let reach = ((sigma * sigma + 0.25).sqrt() - 0.5).round() as usize;
        let mut lanes = Vec::from_iter(sums.lanes_mut(axis));
        lanes.par_iter_mut().filter(|_| reach > 0).for_each(|lane| {
            let smooth = (0..3).fold(lane.to_vec(), |line, _| box_sums(&line, reach));
            lane.iter_mut().zip(smooth).for_each(|(own, smooth)| *own = smooth);
        });
    }
    Zip::from(&sums)
        .and(pixels)
        .map_collect(|[sum, weight], own| if own.is_finite() { sum / weight } else { f64::NAN })
}

fn box_sums(line: &[[f64; 2]], reach: usize) -> Vec<[f64; 2]> {
    let mut totals = vec![[0.0; 2]];
    totals.extend(line.iter().scan([0.0; 2], |total, more| {
        *total = [total[0] + more[0], total[1] + more[1]];
        Some(*total)
    }));
    let sum = |at: usize| {
        [0, 1].map(|part| {
            totals[(at + reach + 1).min(line.len())][part] - totals[at.saturating_sub(reach)][part]
        })
    };
    (0..line.len()).map(sum).collect()
}
