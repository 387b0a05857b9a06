//! Moving rows between ranks, and adding up what belongs together, with no rank taking in everything.

use std::collections::HashMap;

use bytemuck::Pod;
use myria_composite::{Bounds, Ranks};
use myria_formats::{Column, Kind};
use rayon::prelude::*;

use crate::spec::error::Result;

/// The rows that one thread sorts by their ranks at a time.
const RUN: usize = 1 << 20;

/// The ranks that each of this rank's rows goes to.
pub(crate) struct Routes<'a> {
    ranks: &'a Ranks,
    /// For each run of rows and each rank, the offsets in the run.
    runs: Vec<Vec<Vec<u32>>>,
    counts: Vec<usize>,
}

impl<'a> Routes<'a> {
    /// Each of `len` rows goes to the ranks that `find` lists for it.
    pub(crate) fn new(ranks: &'a Ranks, len: usize, find: impl Fn(usize, &mut Vec<usize>) + Sync) -> Self {
        let count = ranks.count();
        let by_rank = |start: usize| {
            let mut offsets = vec![Vec::new(); count];
            let mut found = Vec::new();
            for row in start..len.min(start + RUN) {
                find(row, &mut found);
                found.sort_unstable();
                found.dedup();
                found.drain(..).for_each(|rank| offsets[rank].push((row - start) as u32));
            }
            offsets
        };
        let runs: Vec<Vec<Vec<u32>>> = (0..len).into_par_iter().step_by(RUN).map(by_rank).collect();
        let counts = (0..count).map(|rank| runs.iter().map(|run| run[rank].len()).sum()).collect();
        Self { ranks, runs, counts }
    }

    /// Each row goes to the one rank of its key, where all those of that key meet.
    pub(crate) fn by_key(ranks: &'a Ranks, len: usize, key: impl Fn(usize) -> u64 + Sync) -> Self {
        let count = ranks.count() as u128;
        Self::new(ranks, len, |row, found| {
            found.push(((u128::from(scrambled(key(row))) * count) >> 64) as usize)
        })
    }

    /// The rows in the order that they are sent.
    fn rows(&self) -> impl Iterator<Item = usize> {
        (0..self.counts.len()).flat_map(|rank| {
            self.runs.iter().enumerate().flat_map(move |(run, offsets)| {
                offsets[rank].iter().map(move |&offset| run * RUN + offset as usize)
            })
        })
    }

    /// Sends an item for each row. Gives those that came, by rank.
    pub(crate) fn items<T: Pod>(&self, item: impl Fn(usize) -> T) -> Result<Vec<T>> {
        Ok(self.ranks.exchange(&Vec::from_iter(self.rows().map(item)), &self.counts)?.0)
    }

    /// Sends a record of `width` words for each row.
    pub(crate) fn records(&self, words: &[u32], width: usize) -> Result<Vec<u32>> {
        let mut sorted = Vec::with_capacity(words.len());
        self.rows().for_each(|row| sorted.extend_from_slice(&words[row * width..][..width]));
        Ok(self.ranks.exchange(&sorted, &Vec::from_iter(self.counts.iter().map(|count| count * width)))?.0)
    }

    /// Sends a question for each row, which must have one rank, and gives each row's answer.
    pub(crate) fn ask<Q: Pod, A: Pod>(
        &self,
        question: impl Fn(usize) -> Q,
        answer: impl FnOnce(Vec<Q>) -> Result<Vec<A>>,
    ) -> Result<Vec<A>> {
        let (theirs, counts) =
            self.ranks.exchange(&Vec::from_iter(self.rows().map(question)), &self.counts)?;
        let (answers, _) = self.ranks.exchange(&answer(theirs)?, &counts)?;
        let mut by_row = vec![A::zeroed(); answers.len()];
        self.rows().zip(answers).for_each(|(row, answer)| by_row[row] = answer);
        Ok(by_row)
    }

    /// Ranks can have read one column as different types, and one without rows as any. They agree on the widest.
    pub(crate) fn column(&self, column: &Column) -> Result<Column> {
        let Self { ranks, counts, .. } = self;
        let column = column.take(self.rows());
        let differs_from = |kind: Kind| u64::from(!column.is_empty() && column.kind() != kind);
        let [not_f32, not_integer] = ranks.sum([differs_from(Kind::F32), differs_from(Kind::Integer)])?;
        Ok(match &column {
            Column::Integer(values) if not_integer == 0 => Column::Integer(ranks.exchange(values, counts)?.0),
            _ if not_integer == 0 => Column::Integer(ranks.exchange(&[], counts)?.0),
            Column::F32(values) if not_f32 == 0 => Column::F32(ranks.exchange(values, counts)?.0),
            _ if not_f32 == 0 => Column::F32(ranks.exchange(&[], counts)?.0),
            Column::F64(values) => Column::F64(ranks.exchange(values, counts)?.0),
            other => {
                let mut widened = vec![0.0; other.len()];
                other.values().widen(0, &mut widened);
                Column::F64(ranks.exchange(&widened, counts)?.0)
            }
        })
    }
}

/// A number that looks random, and is another for each key.
pub(crate) fn scrambled(key: u64) -> u64 {
    let mixed = key.wrapping_add(1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    (mixed ^ mixed >> 29).wrapping_mul(0xbf58_476d_1ce4_e5b9)
}

/// For each of this rank's `parts`, those of all the ranks that have the same key, joined.
pub(crate) fn totals<T: Pod>(
    ranks: &Ranks,
    keys: &[u64],
    parts: &[T],
    join: impl Fn(T, T) -> T,
) -> Result<Vec<T>> {
    let routes = Routes::by_key(ranks, keys.len(), |at| keys[at]);
    let their_parts = routes.items(|at| parts[at])?;
    routes.ask(
        |at| keys[at],
        |their_keys| {
            let mut totals = HashMap::new();
            for (&key, part) in their_keys.iter().zip(their_parts) {
                totals.entry(key).and_modify(|total| *total = join(*total, part)).or_insert(part);
            }
            Ok(their_keys.iter().map(|key| totals[key]).collect())
        },
    )
}

/// Every rank's items, by rank, on the rank that leads.
pub(crate) fn to_leader<T: Pod>(ranks: &Ranks, items: &[T]) -> Result<Vec<T>> {
    let mut counts = vec![0; ranks.count()];
    counts[0] = items.len();
    Ok(ranks.exchange(items, &counts)?.0)
}

/// The leader's items, on every rank.
pub(crate) fn from_leader<T: Pod>(ranks: &Ranks, items: Vec<T>) -> Result<Vec<T>> {
    Ok(ranks.fold(if ranks.rank() == 0 { items } else { Vec::new() }, |low, _| low)?)
}

/// The sum of the counts of the ranks before this one, and that of all.
pub(crate) fn offset(ranks: &Ranks, own: usize) -> Result<(usize, usize)> {
    let all = ranks.gather(&[own])?.concat();
    Ok((all[..ranks.rank()].iter().sum(), all.iter().sum()))
}

/// Sorts the items of all the ranks. Each ends with a stretch of them, of about equal length.
pub(crate) fn sort<const N: usize>(ranks: &Ranks, mut items: Vec<[i64; N]>) -> Result<Vec<[i64; N]>> {
    const SAMPLE: usize = 64;
    items.par_sort_unstable();
    let total = ranks.sum([items.len() as u64])?[0] as usize;
    let step = total.div_ceil(SAMPLE * ranks.count()).max(1);
    let own: Vec<_> =
        items.iter().skip(scrambled(ranks.rank() as u64) as usize % step).step_by(step).copied().collect();
    let mut sample = to_leader(ranks, &own)?;
    sample.sort_unstable();
    let cuts = from_leader(
        ranks,
        (1..ranks.count())
            .filter_map(|rank| sample.get(rank * sample.len() / ranks.count()).copied())
            .collect(),
    )?;
    let mut counts = vec![0; ranks.count()];
    items.iter().for_each(|item| counts[cuts.partition_point(|cut| cut <= item)] += 1);
    items = ranks.exchange(&items, &counts)?.0;
    items.par_sort_unstable();
    Ok(items)
}

/// Visits `reach`, and its copies where it sticks out of a periodic box around `centre` and so comes in again.
pub(crate) fn for_each_image(
    reach: Bounds,
    centre: [f64; 3],
    period: Option<[f64; 3]>,
    mut visit: impl FnMut(Bounds),
) {
    let shifts = |axis: usize| {
        let side = period.map(|sides| sides[axis]);
        let from_below = side.filter(|side| reach.low[axis] < centre[axis] - side / 2.0);
        let from_above = side.filter(|side| reach.high[axis] > centre[axis] + side / 2.0).map(|side| -side);
        [Some(0.0), from_below, from_above].into_iter().flatten()
    };
    for x in shifts(0) {
        for y in shifts(1) {
            for z in shifts(2) {
                let moved = |corner: [f64; 3]| [corner[0] + x, corner[1] + y, corner[2] + z];
                visit(Bounds { low: moved(reach.low), high: moved(reach.high) });
            }
        }
    }
}
