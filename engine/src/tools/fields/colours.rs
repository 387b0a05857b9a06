//! Colours, levels and opacities that suit a field's values.

use myria_lod::Summary;
use myria_plot::ColourMap;

use super::{Part, Subject, spanning};
use crate::runtime::job::Job;
use crate::spec::error::Result;
use crate::spec::message::short;

/// About how many points stand for a field.
const SAMPLE: f64 = 131_072.0;
/// A volume shows at most this share of its points, the most unusual ones. The last share is the end of its colours.
const SHOWN: f64 = 0.2;
/// The optical thickness of its rarest values, in a layer a twentieth of the box deep.
const THICKEST: f64 = 9.0;
const RAREST: f64 = 2e-4;
const STOPS: usize = 33;
/// A volume is on a log scale if its greatest colour stands for this many times its least.
const WIDE_RATIO: f64 = 50.0;

impl Subject {
    /// Whether values with these ends are signed, with 0 as their middle.
    pub(super) fn diverges(&self, [low, high]: [f64; 2]) -> bool {
        if self.is_difference {
            return is_balanced([low, high], 0.0);
        }
        let unit = self.unit.as_deref().unwrap_or_default().to_lowercase();
        let name = self.long_name.to_lowercase();
        let has_direction = ["wind", "velocity", "anomaly", "vorticity", "divergence", "difference"]
            .iter()
            .any(|word| name.contains(word));
        !unit.starts_with("db") && is_balanced([low, high], if has_direction { 0.02 } else { 0.15 })
    }
}

/// Whether the shorter side of 0 is more than this share of the longer.
pub(super) fn is_balanced([low, high]: [f64; 2], share: f64) -> bool {
    high.min(-low) > share * high.max(-low)
}

pub(super) fn colour_map(diverges: bool) -> ColourMap {
    if diverges { ColourMap::BLUE_RED } else { ColourMap::VIRIDIS }
}

/// The ends of the colours for some values. If they diverge, 0 is in the middle.
pub(super) fn colour_range(summary: Summary, diverges: bool) -> [f64; 2] {
    let (low, high) = spanning(None, summary).into_inner();
    let reach = high.max(-low);
    if diverges { [-reach, reach] } else { [low, high] }
}

/// The opacity of a volume where it has this share of its greatest thickness.
pub(super) fn opacity(share: f64) -> f64 {
    (1e4 * -(-THICKEST * share).exp_m1()).round() / 1e4
}

/// How a field's values are spread. Every rank has the same, however the field is split.
pub(crate) struct Distribution {
    pub(super) summary: Summary,
    /// Some values that are not missing, in order, each with that of the second field.
    sample: Vec<[f64; 2]>,
    /// The points that those were taken from, with the missing ones.
    sampled: usize,
}

/// The opacities of a volume, at even steps between two values.
pub(super) struct Opacities {
    pub(super) range: [f64; 2],
    pub(super) is_log: bool,
    pub(super) stops: Vec<f64>,
}

impl Distribution {
    /// Of one step among `steps` that will be [joined](Self::join).
    pub(crate) fn of(job: &Job<'_>, subject: &Subject, part: Part<'_>, steps: usize) -> Result<Self> {
        let shape = subject.shape();
        let points = shape.iter().product::<usize>() as f64 * steps as f64;
        let stride = (points / SAMPLE).cbrt().ceil() as usize;
        let [layers, rows, columns] = [0, 1, 2].map(|axis| {
            let first = (stride / 2).min(shape[axis] / 2);
            (0..part.values.shape()[axis])
                .filter(|own| (part.origin[axis] + own) % stride == first)
                .collect::<Vec<_>>()
        });
        let mut own = Vec::new();
        for &z in &layers {
            for index in rows.iter().flat_map(|&y| columns.iter().map(move |&x| [z, y, x])) {
                own.push([part.values.get(index), part.second.map_or(0.0, |second| second.get(index))]);
            }
        }
        let mut sample = job.ranks.gather(&own)?.concat();
        let sampled = sample.len();
        sample.retain(|[value, _]| value.is_finite());
        let summary = job.summary(part.values.summary())?;
        Ok(Self { summary, sample, sampled }.sorted())
    }

    fn sorted(mut self) -> Self {
        self.sample.sort_unstable_by(|a, b| a[0].total_cmp(&b[0]).then(a[1].total_cmp(&b[1])));
        self
    }

    pub(super) fn join(all: Vec<Self>) -> Self {
        let summary = all.iter().fold(Summary::EMPTY, |joined, one| joined.join(one.summary));
        let sampled = all.iter().map(|one| one.sampled).sum();
        Self { summary, sampled, sample: all.into_iter().flat_map(|one| one.sample).collect() }.sorted()
    }

    /// Whether it has two values that differ, so that colours could be fitted to it.
    pub(crate) fn is_varied(&self) -> bool {
        self.summary.least < self.summary.most
    }

    /// Says which of the levels that were asked for have no surface.
    pub(super) fn tell_of_missed_levels(&self, job: &Job<'_>, levels: &[f64]) {
        let Summary { least, most, .. } = self.summary;
        for &level in levels.iter().filter(|&&level| self.is_varied() && !(least..=most).contains(&level)) {
            let [level, least, most] = [level, least, most].map(short);
            job.note(format!("no value reaches the level {level} of ⟦iso⟧: they run from {least} to {most}"));
        }
    }

    pub(super) fn second_quantile(&self, share: f64) -> Option<f64> {
        let mut values: Vec<f64> =
            self.sample.iter().map(|[_, second]| *second).filter(|second| second.is_finite()).collect();
        values.sort_unstable_by(f64::total_cmp);
        values.get((share * values.len() as f64) as usize).or(values.last()).copied()
    }

    pub(super) fn quantile(&self, share: f64) -> f64 {
        let place = (share * self.sample.len() as f64) as usize;
        self.sample.get(place).or(self.sample.last()).map_or(0.0, |[value, _]| *value)
    }

    pub(super) fn median(&self) -> f64 {
        self.quantile(0.5)
    }

    /// Whether it has 0 in its middle, with much on both sides.
    pub(super) fn is_signed(&self, subject: &Subject) -> bool {
        let ends = [self.quantile(RAREST), self.quantile(1.0 - RAREST)];
        subject.diverges(ends) && is_balanced(ends, 0.25) && self.median().abs() < 0.2 * ends[1].max(-ends[0])
    }

    /// A third of the way from the mean to the greatest value.
    pub(super) fn level(&self) -> f64 {
        let Summary { sum, finite, most, .. } = self.summary;
        if finite == 0 { 0.0 } else { (2.0 * sum / finite as f64 + most) / 3.0 }
    }

    /// A level on each side of 0, unless missing values would wrap the negative one.
    pub(super) fn signed_levels(&self) -> Option<[f64; 2]> {
        let reach = self.quantile(0.98).max(-self.quantile(0.02));
        (self.sample.len() == self.sampled && reach > 0.0).then_some([-reach, reach])
    }

    /// The second field's values at the points of the sample.
    pub(super) fn second_summary(&self) -> Summary {
        let values: Vec<f64> = self.sample.iter().map(|[_, second]| *second).collect();
        Summary::of(values[..].into())
    }

    /// The second field's values at the points that are nearest in value to some levels.
    pub(super) fn second_near(&self, levels: &[f64]) -> Summary {
        let near = |&level: &f64| {
            let place = self.sample.partition_point(|&[value, _]| value < level);
            let reach = (place.min(self.sample.len() - place) / 5).max(8);
            &self.sample[place.saturating_sub(reach)..self.sample.len().min(place + reach)]
        };
        let values: Vec<f64> = levels.iter().flat_map(near).map(|[_, second]| *second).collect();
        Summary::of(values[..].into())
    }

    /// Opacities that hide the common values, and rise with the logarithm of how rare the others are.
    pub(super) fn opacities(&self, is_signed: bool, is_log: Option<bool>) -> Opacities {
        let median = self.median();
        let is_low = median - self.quantile(1e-3) > 2.0 * (self.quantile(1.0 - 1e-3) - median);
        let oddness = |value: f64| {
            if is_signed {
                value.abs()
            } else if is_low {
                -value
            } else {
                value
            }
        };
        let mut odd: Vec<f64> = self.sample.iter().map(|&[value, _]| oddness(value)).collect();
        odd.sort_unstable_by(|a, b| b.total_cmp(a));
        let ranked = |rank: f64| odd.get(rank as usize).or(odd.last()).copied().unwrap_or(0.0);
        let as_odd = |oddness: f64| (odd.partition_point(|&other| other >= oddness) as f64).max(0.5);

        let mut rarest = ranked(RAREST * self.sampled as f64);
        let mut shown = (SHOWN * self.sampled as f64).min(0.7 * odd.len() as f64).max(3.0 * as_odd(rarest));
        let background = ranked(shown);
        let is_log = is_log.unwrap_or(
            !is_signed
                && !is_low
                && background > 0.0
                && rarest > WIDE_RATIO * background
                && background > 1e-6 * rarest,
        );
        // What is hardly above the background is background too, however little is left.
        let clear = if is_log && background > 0.0 {
            background * (rarest / background).powf(0.05)
        } else {
            background + 0.05 * (rarest - background)
        };
        if 0.85 * as_odd(clear) > 3.0 * as_odd(rarest) {
            shown = shown.min(0.85 * as_odd(clear));
        }
        let commonest = ranked(shown);
        if rarest <= commonest {
            rarest = oddness(self.summary.least).max(oddness(self.summary.most));
        }
        let [least, most] = if is_signed {
            [-rarest, rarest]
        } else if is_low {
            [-rarest, -commonest]
        } else {
            [commonest, rarest]
        };
        let (mut low, high) = spanning(None, Summary { least, most, ..self.summary }).into_inner();
        let is_log = is_log && high > 0.0;
        if is_log && low <= 0.0 {
            low = high * 1e-4;
        }
        let shown = shown.min(as_odd(commonest));
        let stop = |at: usize| {
            let fraction = at as f64 / (STOPS - 1) as f64;
            let value =
                if is_log { low * (high / low).powf(fraction) } else { low + fraction * (high - low) };
            let rarity = (shown / as_odd(oddness(value))).ln() / (shown / as_odd(rarest)).ln().max(1e-9);
            if oddness(value) > commonest { opacity(rarity.clamp(0.0, 1.0).powf(1.3)) } else { 0.0 }
        };
        Opacities { range: [low, high], is_log, stops: (0..STOPS).map(stop).collect() }
    }
}
