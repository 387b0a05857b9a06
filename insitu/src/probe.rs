//! Predicting the first step from a few of its blocks.

/// With fewer blocks than this, a probe would not be much cheaper than the step.
pub(crate) const LEAST_BLOCKS: usize = 32;

/// Which blocks a probe reduces, given their order from the lowest score.
///
/// It keeps about the square root of their number. They lie closer among the highest scores, where costs vary most.
pub(crate) fn reduced(sorted: &[usize]) -> Vec<bool> {
    let mut coarse = vec![true; sorted.len()];
    for from_top in (0..).map(|root: usize| root * (root + 1)).take_while(|&from_top| from_top < sorted.len())
    {
        coarse[sorted[sorted.len() - 1 - from_top]] = false;
    }
    coarse
}

/// A cost for every block: the mean of the nearest that were `measured` above and below it in the order.
pub(crate) fn filled_in(sorted: &[usize], measured: &[f64]) -> Vec<f64> {
    let known: Vec<usize> = (0..sorted.len()).filter(|&place| measured[sorted[place]].is_finite()).collect();
    let mut costs = vec![0.0; sorted.len()];
    for (place, &id) in sorted.iter().enumerate() {
        let above = known.partition_point(|&known| known < place);
        let below = known.partition_point(|&known| known <= place).saturating_sub(1);
        let cost = |at: usize| known.get(at).map_or(0.0, |&known| measured[sorted[known]]);
        costs[id] = cost(above).midpoint(cost(below));
    }
    costs
}

#[test]
fn a_few_blocks_tell_the_cost_of_all() {
    let sorted: Vec<usize> = (0..2000).rev().collect();
    let cost = |id: usize| 0.01 + (-(id as f64) / 150.0).exp();
    let coarse = reduced(&sorted);
    let measured: Vec<f64> = (0..2000).map(|id| if coarse[id] { f64::NAN } else { cost(id) }).collect();
    let predicted: f64 = filled_in(&sorted, &measured).iter().sum();
    assert!(coarse.iter().filter(|&&coarse| !coarse).count() < 50);
    assert!((predicted / (0..2000).map(cost).sum::<f64>() - 1.0).abs() < 0.02);
}
