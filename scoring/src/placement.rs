//! Which rank renders which block.

use std::collections::BTreeSet;

use crate::Error;
use crate::error::require;

/// How blocks are spread over the ranks. A plan depends on nothing but its arguments, so every rank finds the same.
///
/// ```
/// // Rank 0 owns all four blocks, which cost the same.
/// let ranks = myria_scoring::Placement::Cost.plan(2, &[0; 4], &[0, 1, 2, 3], &[1.0; 4])?;
/// assert_eq!(ranks.iter().filter(|&&rank| rank == 1).count(), 2);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Placement {
    /// Each stays with its owner.
    None,
    /// Shuffled with this seed, so that each rank has as many as before.
    Shuffle(u64),
    /// Dealt in turn, from the highest score.
    RoundRobin,
    /// Moved from the busiest rank to the idlest, the costliest that fits first, until none is 5% above the mean.
    #[default]
    Cost,
}

impl Placement {
    /// The rank of each block, given its owner, the [`order`](crate::order) of the scores, and each one's cost.
    ///
    /// # Errors
    /// Unless there is an owner, a place in the order and a cost for each block.
    pub fn plan(
        self,
        ranks: usize,
        owners: &[usize],
        order: &[usize],
        costs: &[f64],
    ) -> Result<Vec<usize>, Error> {
        let known = owners.iter().all(|&owner| owner < ranks) && order.iter().all(|&id| id < owners.len());
        require(
            known && order.len() == owners.len() && costs.len() == owners.len(),
            "a placement needs an owner, a place in the order and a cost for each block",
        )?;
        let mut places = owners.to_vec();
        match self {
            Self::None => {}
            Self::Shuffle(mut state) => {
                for last in (1..places.len()).rev() {
                    // SplitMix64, written out so that a plan never changes with a dependency.
                    state = state.wrapping_add(0x9e37_79b9_7f4a_7c15);
                    let mixed = [(30, 0xbf58_476d_1ce4_e5b9), (27, 0x94d0_49bb_1331_11eb), (31, 1)]
                        .iter()
                        .fold(state, |bits, (shift, factor)| (bits ^ bits >> shift).wrapping_mul(*factor));
                    places.swap(last, (mixed % (last as u64 + 1)) as usize);
                }
            }
            Self::RoundRobin => {
                order.iter().rev().enumerate().for_each(|(turn, &id)| places[id] = turn % ranks)
            }
            Self::Cost => balance(ranks, &mut places, costs),
        }
        Ok(places)
    }
}

fn balance(ranks: usize, places: &mut [usize], costs: &[f64]) {
    // Whole numbers, so that sums are exact.
    let most = costs.iter().copied().filter(|cost| cost.is_finite()).fold(0.0, f64::max);
    let (mut held, mut loads) = (vec![BTreeSet::new(); ranks], vec![0; ranks]);
    for (id, cost) in costs
        .iter()
        .map(|cost| ((cost / most).min(1.0) * 1e9) as u64 * u64::from(cost.is_finite()))
        .enumerate()
        .filter(|&(_, cost)| cost > 0)
    {
        held[places[id]].insert((cost, id));
        loads[places[id]] += cost;
    }
    let limit = loads.iter().sum::<u64>() / 20 * 21 / ranks.max(1) as u64;
    let mut loads: BTreeSet<(u64, usize)> = loads.into_iter().zip(0..).collect();
    while let Some(((high, busy), &(low, idle))) =
        loads.pop_last().zip(loads.first()).filter(|((high, _), _)| *high > limit)
    {
        // The least that settles it, or else the most that fits, or else the least if that still helps.
        let (blocks, room) = (&held[busy], limit.saturating_sub(low));
        let enough = blocks.range((high - limit, 0)..).next().filter(|block| block.0 <= room);
        let Some(&(cost, id)) = enough
            .or(blocks.range(..(room + 1, 0)).next_back())
            .or(blocks.first().filter(|block| low + block.0 < high))
        else {
            continue;
        };
        held[busy].remove(&(cost, id));
        loads.pop_first();
        loads.extend([(high - cost, busy), (low + cost, idle)]);
        places[id] = idle;
    }
}
