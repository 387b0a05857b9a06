//! A range of colours that a few far values do not wash out.

use myria_plot::Levels;

use crate::runtime::job::Job;
use crate::spec::message::short;

/// The share of the pixels at each end that may be outliers.
const TAIL: f64 = 0.005;
/// An end is cut off if it lies this many times as far beyond the rest as those are wide.
const FAR: f64 = 2.0;

/// The ends of some values without those that lie far from the rest, if any do.
pub(crate) fn range_without(levels: &Levels) -> Option<[f64; 2]> {
    let (least, most) = levels.range()?.into_inner();
    let (low, high) = levels.quantile(TAIL).zip(levels.quantile(1.0 - TAIL))?;
    let reach = FAR * (high - low);
    let kept = [if low - least > reach { low } else { least }, if most - high > reach { high } else { most }];
    (high - low > 1e-6 * high.abs() && kept != [least, most]).then_some(kept)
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
