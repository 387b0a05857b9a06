//! Dealing particles to the ranks in whole bricks, so that a level of detail picks the same ones on any number.

use myria_composite::Ranks;
use myria_formats::Column;
use myria_lod::{Brick, Cells};
use rayon::prelude::*;

use super::rows::Rows;
use crate::spec::error::Result;

/// A stretch of the Morton curve that is a node of its tree.
#[derive(Clone, Copy)]
struct Node {
    start: u64,
    len: u64,
    points: u64,
}

/// Nodes that hold every point, none of which is much of a rank's share unless its points coincide.
fn small_nodes(ranks: &Ranks, coarse: &[u64], sorted_keys: &[u64], total: usize) -> Result<Vec<Node>> {
    let most = (total / ranks.count() / 8).max(Brick::MAX_LEN) as u64;
    let before = |key: u64| sorted_keys.partition_point(|&other| other < key) as u64;
    let len = (1 << Cells::BITS) / coarse.len() as u64;
    let mut open: Vec<Node> = coarse.iter().map(|&start| Node { start, len, points: 0 }).collect();
    let mut settled = Vec::new();
    while !open.is_empty() {
        let own = open.iter().map(|node| before(node.start + node.len) - before(node.start)).collect();
        let counts = ranks
            .fold(own, |low: Vec<u64>, high| low.iter().zip(high).map(|(low, high)| low + high).collect())?;
        for (Node { start, len, .. }, points) in std::mem::take(&mut open).into_iter().zip(counts) {
            if points > most && len > 1 {
                open.extend([start, start + len / 2].map(|start| Node { start, len: len / 2, points: 0 }));
            } else if points > 0 {
                settled.push(Node { start, len, points });
            }
        }
    }
    settled.sort_unstable_by_key(|node| node.start);
    Ok(settled)
}

/// Gives each rank whole cells of rows that have their numbers.
pub(super) fn deal(ranks: &Ranks, rows: &mut Rows) -> Result<()> {
    let numbers = |rows: &Rows| rows.numbers.clone().and_then(Column::into_keys).unwrap_or_default();
    let total = ranks.sum([rows.len() as u64])?[0] as usize;
    let step = Cells::sample_step(total) as i64;
    let sample = numbers(rows)
        .into_iter()
        .enumerate()
        .filter(|(_, number)| number % step == 0)
        .map(|(row, _)| rows.stored_position(row));
    let mut cells = Cells::new(total, &ranks.fold(sample.collect(), |low, high| [low, high].concat())?);

    let held: &Rows = rows;
    let mut keys: Vec<u64> = (0..held.len())
        .into_par_iter()
        .filter(|&row| held.is_sound(row))
        .map(|row| cells.key(held.stored_position(row)))
        .collect();
    keys.par_sort_unstable();
    let nodes = small_nodes(ranks, &cells.starts, &keys, total)?;
    drop(keys);
    let sound = nodes.iter().map(|node| u128::from(node.points)).sum::<u128>();
    let mut end = 0;
    let owner = |node: &Node| {
        end += u128::from(node.points);
        ((end - u128::from(node.points).div_ceil(2)) * ranks.count() as u128 / sound) as usize
    };
    let owners: Vec<usize> = nodes.iter().map(owner).collect();
    cells.starts = nodes.iter().map(|node| node.start).collect();

    let own = ranks.rank();
    rows.exchange(ranks, |rows, row, found| {
        found.push(if rows.is_sound(row) {
            owners[cells.of(cells.key(rows.stored_position(row)))]
        } else {
            own
        });
    })?;
    let numbers = numbers(rows);
    let mut order = Vec::from_iter(0..rows.len());
    order.par_sort_unstable_by_key(|&row| numbers[row]);
    rows.numbers = None;
    rows.keep(&order);

    let first = owners.partition_point(|&owner| owner < own);
    cells.starts = cells.starts[first..owners.partition_point(|&owner| owner <= own)].into();
    cells.lead = nodes[..first].iter().map(|node| node.points as usize).sum();
    rows.cells = Some(cells);
    Ok(())
}
