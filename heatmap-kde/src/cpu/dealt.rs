//! Binning on many threads with one grid. Each part of it has one owner, to which the others deal its points.

use myria_base::simd;
use rayon::prelude::*;

use super::few::Placed;
use super::scatter::{CellRows, LEAST_SHARE, PointCounts, threads_for};
use crate::cell::Cell;
use crate::plan::BinningPlan;
use crate::{Bins, Points};

/// Parts for each thread, as points are seldom spread evenly.
const PARTS_OF_A_THREAD: usize = 4;
/// How many points ahead a cell is fetched.
const AHEAD: usize = 16;

/// Some points, by the part of the grid that they fall in.
struct Hand {
    parts: Vec<Vec<Placed>>,
    totals: PointCounts,
}

pub(super) fn add<C: Cell>(points: Points<'_>, bins: &mut Bins) -> PointCounts {
    let threads = threads_for(bins, points.len());
    let (plan, mut grids) = bins.grids::<C>(1);
    let cells = grids.remove(0);
    let part_len = cells.len().div_ceil(PARTS_OF_A_THREAD * threads).next_power_of_two();
    let mut totals = PointCounts::default();
    for round in points.chunks(threads * LEAST_SHARE) {
        let shares: Vec<Points<'_>> = round.chunks(LEAST_SHARE).collect();
        let hands: Vec<Hand> = shares.into_par_iter().map(|share| deal(plan, share, part_len)).collect();
        cells.par_chunks_mut(part_len).enumerate().for_each(|(part, cells)| {
            hands.iter().for_each(|hand| add_to_part(cells, part * part_len, &hand.parts[part]));
        });
        totals = hands.iter().fold(totals, |totals, hand| totals.and(hand.totals));
    }
    totals
}

/// The length of a part is a power of two.
fn deal(plan: &BinningPlan, points: Points<'_>, part_len: usize) -> Hand {
    let mut no_cells = vec![(); plan.stride() * plan.padded[1]];
    let count = no_cells.len().div_ceil(part_len);
    let mut parts = Vec::from_iter((0..count).map(|_| Vec::with_capacity(points.len() / count)));
    let shift = part_len.ilog2();
    let totals = CellRows::new(plan, 0, &mut no_cells)
        .each_placed(points, |point| parts[point.cell as usize >> shift].push(point));
    Hand { parts, totals }
}

fn add_to_part<C: Cell>(cells: &mut [C], first: usize, points: &[Placed]) {
    for (at, point) in points.iter().enumerate() {
        simd::prefetch(cells, points.get(at + AHEAD).map_or(0, |later| later.cell as usize - first));
        cells[point.cell as usize - first].merge(C::of(point.weight));
    }
}
