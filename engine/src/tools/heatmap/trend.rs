//! The running median of y along x, with the band that holds the central 68% of the rows.

use myria_heatmap_kde::View;
use myria_plot::Layer;
use serde_json::{Value, json};

use super::columns::Piece;
use super::reversal::Reversal;
use crate::data::figures::layers::Captioned;
use crate::runtime::job::Job;
use crate::runtime::pool::{Findings, Pooled};
use crate::spec::error::Result;

const SHARES: [f64; 3] = [0.16, 0.5, 0.84];
/// The strips across the view, and the steps up it. One more at each end takes the rows below and above the view.
const STRIPS: usize = 120;
const STEPS: usize = 2048;
/// A window grows by a strip on each side until it has enough rows. With too few it gives nothing.
const MOST_REACH: usize = 8;
const ENOUGH_ROWS: f64 = 400.0;
const FEWEST_ROWS: f64 = 12.0;
/// A strip has its counts, and then the sum of its rows' places across.
const STRIDE: usize = STEPS + 3;

/// A fine histogram of y in each strip of x.
pub(super) struct Quantiles {
    view: View,
    strips: Vec<f64>,
}

/// Runs of a place across with its three quantiles, as fractions of the view from its low ends.
pub(super) struct Running(Vec<Vec<[f64; 4]>>);

impl Quantiles {
    pub(super) fn new(view: View) -> Self {
        Self { view, strips: vec![0.0; STRIPS * STRIDE] }
    }

    /// Each row that can be drawn counts once, whatever its weight.
    pub(super) fn add(&mut self, piece: &Piece<'_>) {
        let has_category =
            |row: usize| piece.category.is_none_or(|text| text.codes()[row] != myria_formats::Text::MISSING);
        for row in (0..piece.x.len()).filter(|&row| {
            piece.weight.is_none_or(|weights| weights.get(row).is_finite()) && has_category(row)
        }) {
            let [across, up] =
                [self.view.x().fraction(piece.x.get(row)), self.view.y().fraction(piece.y.get(row))];
            if (0.0..=1.0).contains(&across) && up.is_finite() {
                let strip = &mut self.strips[((across * STRIPS as f64) as usize).min(STRIPS - 1) * STRIDE..]
                    [..STRIDE];
                strip[((up * STEPS as f64 + 1.0) as usize).min(STEPS + usize::from(up > 1.0))] += 1.0;
                strip[STRIDE - 1] += across;
            }
        }
    }

    pub(super) fn of_all_ranks(self, job: &Job<'_>) -> Result<Self> {
        let sum =
            |low: Vec<f64>, high: Vec<f64>| low.into_iter().zip(high).map(|(low, high)| low + high).collect();
        Ok(Self { strips: job.ranks.fold(self.strips, sum)?, ..self })
    }

    /// The window about a strip as one, if it has rows enough.
    fn window(&self, strip: usize, rows: &[f64]) -> Option<Vec<f64>> {
        let around = |reach: usize| strip.saturating_sub(reach)..STRIPS.min(strip + reach + 1);
        let count = |reach: usize| rows[around(reach)].iter().sum::<f64>();
        let reach = (1..MOST_REACH).find(|&reach| count(reach) >= ENOUGH_ROWS).unwrap_or(MOST_REACH);
        let sum = |step: usize| around(reach).map(|strip| self.strips[strip * STRIDE + step]).sum();
        (count(reach) >= FEWEST_ROWS).then(|| (0..STRIDE).map(sum).collect())
    }

    pub(super) fn running(&self) -> Running {
        let rows =
            Vec::from_iter(self.strips.chunks(STRIDE).map(|strip| strip[..STRIDE - 1].iter().sum::<f64>()));
        let stop = |strip: usize| {
            let window = self.window(strip, &rows)?;
            let (across, counts) = window.split_last()?;
            let total: f64 = counts.iter().sum();
            let [low, median, high] = SHARES.map(|share| quantile(counts, share * total));
            (0.0..=1.0).contains(&median).then_some([across / total, low, median, high])
        };
        let stops: Vec<Option<[f64; 4]>> = (0..STRIPS).filter(|&strip| rows[strip] > 0.0).map(stop).collect();
        let run = |stops: &[Option<[f64; 4]>]| {
            let mut run = Vec::from_iter(stops.iter().flatten().copied());
            run.dedup_by(|next, kept| next[0] <= kept[0]);
            run
        };
        Running(stops.split(Option::is_none).map(run).filter(|run| run.len() > 1).collect())
    }
}

/// The fraction of the view that has so many rows below it. Beyond the view, it is only a little beyond.
fn quantile(counts: &[f64], mut rows: f64) -> f64 {
    for (step, &count) in counts.iter().enumerate() {
        if rows < count {
            return (step as f64 - 1.0 + rows / count) / STEPS as f64;
        }
        rows -= count;
    }
    f64::NAN
}

impl Running {
    pub(super) fn layer(&self, reversal: Reversal) -> Captioned {
        let on_picture = |&[across, low, median, high]: &[f64; 4]| {
            let [low, median, high] = [low, median, high].map(|up| if reversal.y { up } else { 1.0 - up });
            [if reversal.x { 1.0 - across } else { across }, low, median, high]
        };
        let runs = self.0.iter().map(|run| run.iter().map(on_picture).collect()).collect();
        Captioned::new(Layer::Trend(runs), "median, with 16% to 84%")
    }

    /// In the data's own numbers. A quantile beyond the view is null.
    pub(super) fn described(&self, view: View) -> Value {
        let stops = || self.0.iter().flatten();
        let up = |part: usize| {
            Vec::from_iter(
                stops().map(|stop| (0.0..=1.0).contains(&stop[part]).then(|| view.y().value(stop[part]))),
            )
        };
        json!({"x": Vec::from_iter(stops().map(|stop| view.x().value(stop[0]))), "low": up(1), "median": up(2), "high": up(3)})
    }
}

impl Pooled for Quantiles {
    fn write(&mut self, findings: &mut Findings) -> Result<()> {
        findings.push_value(&self.strips)
    }

    fn take_in(&mut self, findings: &mut Findings) -> Result<()> {
        self.strips
            .iter_mut()
            .zip(findings.pop_value::<Vec<f64>>()?)
            .for_each(|(own, theirs)| *own += theirs);
        Ok(())
    }
}
