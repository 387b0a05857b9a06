//! A range of colours that a few far values do not wash out.

use myria_plot::Levels;

use crate::runtime::job::Job;
use crate::spec::message::short;

/// When the pixels at an end of some values are left out of their range.
struct Rule {
    /// The share of them at each end.
    tail: f64,
    /// An end is cut off if it lies this many times as far beyond the rest as those are wide.
    far: f64,
    /// The rest may be this many times as wide as the central half. If they are wider, they are a feature on a plain
    /// ground, and the tail is its peak.
    widest: f64,
}

/// A long tail, as the Galaxy gives a map of the sky; and a few wild values.
const RULES: [Rule; 2] =
    [Rule { tail: 0.02, far: 5.0, widest: 12.0 }, Rule { tail: 0.005, far: 2.0, widest: f64::INFINITY }];

/// The ends of some values without those that lie far from the rest, if any do.
pub(crate) fn range_without(levels: &Levels) -> Option<[f64; 2]> {
    let (least, most) = levels.range()?.into_inner();
    let central_half = levels.quantile(0.75)? - levels.quantile(0.25)?;
    RULES.iter().find_map(|rule| {
        let (low, high) = levels.quantile(rule.tail).zip(levels.quantile(1.0 - rule.tail))?;
        let reach = rule.far * (high - low);
        let kept =
            [if low - least > reach { low } else { least }, if most - high > reach { high } else { most }];
        let is_peak = high - low > rule.widest * central_half;
        (high - low > 1e-6 * high.abs() && !is_peak && kept != [least, most]).then_some(kept)
    })
}

/// Says that the colours end before the values do.
pub(crate) fn tell(job: &Job<'_>, [low, high]: [f64; 2], levels: &Levels) {
    let Some((least, most)) = levels.range().map(|range| range.into_inner()) else { return };
    let [low, high, least, most] = [low, high, least, most].map(short);
    job.note(format!(
        "the colours run from {low} to {high}, and leave out a few far values: all run from {least} to {most}; \
         ⟦colour_range⟧ 0%:100% takes them in"
    ));
}
