//! From scores to the blocks that are reduced.

use crate::Error;
use crate::error::require;

/// The ids of the blocks by rising score, and then by id. NaN is the lowest.
pub fn order(scores: &[f64]) -> Vec<usize> {
    let mut order = Vec::from_iter(0..scores.len());
    let score = |id: usize| scores[id].max(f64::NEG_INFINITY) + 0.0;
    order.sort_by(|&a, &b| score(a).total_cmp(&score(b)));
    order
}

/// For each block, whether it is among the first `percent` of an [`order`], rounded down to whole blocks.
pub fn reduced(order: &[usize], percent: f64) -> Vec<bool> {
    let mut flags = vec![false; order.len()];
    for &id in &order[..count(order.len(), percent)] {
        flags.get_mut(id).into_iter().for_each(|flag| *flag = true);
    }
    flags
}

pub(crate) fn count(blocks: usize, percent: f64) -> usize {
    ((percent * blocks as f64 / 100.0 + 1e-6) as usize).min(blocks)
}

/// One score from those of several variables, each with a weight. Each is first scaled to run from 0 to 1.
///
/// A block has minus infinity only if it has that in all of them.
///
/// # Errors
/// If the scores are not of the same blocks, or a weight is negative.
pub fn combine(variables: &[(&[f64], f64)]) -> Result<Vec<f64>, Error> {
    let mut combined = vec![f64::NEG_INFINITY; variables.first().map_or(0, |variable| variable.0.len())];
    for &(scores, weight) in variables {
        require(
            scores.len() == combined.len() && (0.0..=f64::MAX).contains(&weight),
            "scores to combine must be of the same blocks, with weights that are not negative",
        )?;
        let finite = || scores.iter().copied().filter(|score| score.is_finite());
        let (least, most) = (finite().fold(f64::MAX, f64::min), finite().fold(f64::MIN, f64::max));
        for (sum, score) in combined.iter_mut().zip(scores).filter(|(_, score)| **score > f64::NEG_INFINITY) {
            *sum = sum.max(0.0)
                + weight * ((score - least) / (most - least)).max(0.0).min(f64::from(least < most));
        }
    }
    Ok(combined)
}
