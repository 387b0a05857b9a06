//! Exact distances to neighbours, with one bucket in memory at a time.
//!
//! A particle whose neighbours could be in other buckets, on any rank, leaves a question with each. The answers wait
//! until its own bucket is written.

use bytemuck::{Pod, Zeroable};
use myria_composite::Bounds;
use myria_splat::Neighbours;
use rayon::prelude::*;

use super::buckets::Sorter;
use super::spool::Spool;
use crate::data::particles::NEIGHBOURS;
use crate::runtime::across::{self, Routes};
use crate::spec::error::Result;

/// Buckets are numbered through all the ranks.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, packed(4))]
struct Question {
    to: u32,
    from: u32,
    row: u32,
    /// The place, and the square of the farthest distance that can matter.
    ball: [f64; 4],
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Answer {
    to: u32,
    row: u32,
    /// Filled up with infinities.
    distances: [f32; NEIGHBOURS + 1],
}

/// For each of this rank's buckets, the distances within it and the answers of the others.
pub(super) struct Radii<'a> {
    within: Vec<Spool<'a>>,
    answers: Vec<Spool<'a>>,
    nearest: usize,
}

/// Sends records that start with the number of their bucket, and adds those that come to this rank's `spools`.
fn post<T: Pod + Sync>(
    sorter: &Sorter<'_, '_>,
    ends: &[usize],
    records: &[T],
    spools: &mut [Spool<'_>],
) -> Result<()> {
    let ranks = &sorter.job.ranks;
    let width = size_of::<T>() / 4;
    let words: &[u32] = bytemuck::cast_slice(records);
    let routes = Routes::new(ranks, records.len(), |at, found| {
        found.push(ends.partition_point(|&end| end <= words[at * width] as usize))
    });
    let first = ends[ranks.rank()] - spools.len();
    Spool::deal(spools, &routes.records(words, width)?, |_, record| record[0] as usize - first)
}

impl<'a> Radii<'a> {
    pub(super) fn find(
        sorter: &Sorter<'a, '_>,
        buckets: &[Spool<'a>],
        period: Option<[f64; 3]>,
    ) -> Result<Self> {
        let Sorter { job, records, path, .. } = *sorter;
        let (_, placed) = across::offset(&job.ranks, buckets.iter().map(Spool::len).sum())?;
        let nearest = NEIGHBOURS.min(placed.saturating_sub(1));
        let own = buckets.iter().map(|bucket| extent(sorter, bucket, period)).collect::<Result<Vec<_>>>()?;
        let by_rank = job.ranks.gather(&own)?;
        let ends: Vec<usize> = by_rank
            .iter()
            .scan(0, |end, boxes| Some(*end + boxes.len()).inspect(|next| *end = *next))
            .collect();
        let boxes: Vec<Vec<[f64; 3]>> = by_rank.iter().flatten().map(|corners| corners.to_vec()).collect();
        let first = ends[job.ranks.rank()] - buckets.len();
        let turns = by_rank.iter().map(Vec::len).max().unwrap_or(0);
        let tree = |bucket: &Spool<'_>| -> Result<Neighbours> {
            Ok(Neighbours::new(records.places(&bucket.whole()?).xyz(), nearest, period)?)
        };
        let spools = |bytes: usize| Spool::several(path, bytes / 4, buckets.len());

        let progress = job.stage("finding neighbours");
        let mut within = spools(4)?;
        let mut questions = spools(size_of::<Question>())?;
        for turn in 0..turns {
            progress.step(turn, 2 * turns)?;
            let mut asked = Vec::new();
            if let Some((bucket, within)) = buckets.get(turn).zip(within.get_mut(turn)) {
                let (distances, own) = tree(bucket)?.ask(&boxes, first + turn);
                within.push(&Vec::from_iter(
                    distances.into_iter().map(|distance| (distance as f32).to_bits()),
                ))?;
                asked.extend(own.into_iter().map(|(to, row, ball)| Question {
                    to: to as u32,
                    from: (first + turn) as u32,
                    row: row as u32,
                    ball,
                }));
            }
            post(sorter, &ends, &asked, &mut questions)?;
        }
        let mut answers = spools(size_of::<Answer>())?;
        let together = sorter.room / 8;
        for turn in 0..turns {
            progress.step(turn + turns, 2 * turns)?;
            let own = questions.get(turn).filter(|questions| questions.len() > 0);
            let tree = own.and(buckets.get(turn)).map(tree).transpose()?;
            for part in 0..job.ranks.reduce(own.map_or(0, Spool::len).div_ceil(together), usize::max)? {
                let words = own.map_or(Ok(Vec::new()), |own| own.read(part * together, together))?;
                let asked: &[Question] = bytemuck::cast_slice(&words);
                let given: Vec<Answer> =
                    asked.par_iter().filter_map(|question| Some(answer(tree.as_ref()?, question))).collect();
                post(sorter, &ends, &given, &mut answers)?;
            }
        }
        Ok(Self { within, answers, nearest })
    }

    /// The radius of each row of a bucket.
    pub(super) fn of(&self, bucket: usize) -> Result<Vec<f32>> {
        let mut radii: Vec<f32> = bytemuck::cast_vec(self.within[bucket].whole()?);
        let mut words = self.answers[bucket].whole()?;
        let answers: &mut [Answer] = bytemuck::cast_slice_mut(&mut words);
        answers.par_sort_unstable_by_key(|answer| answer.row);
        for same in answers.chunk_by(|a, b| a.row == b.row) {
            let mut distances: Vec<f32> = same.iter().flat_map(|answer| answer.distances).collect();
            radii[same[0].row as usize] = *distances.select_nth_unstable_by(self.nearest, f32::total_cmp).1;
        }
        Ok(radii)
    }
}

fn answer(tree: &Neighbours, question: &Question) -> Answer {
    let mut distances = [f32::INFINITY; NEIGHBOURS + 1];
    distances
        .iter_mut()
        .zip(tree.answer(question.ball))
        .for_each(|(place, distance)| *place = distance as f32);
    Answer { to: question.from, row: question.row, distances }
}

/// The corners of a bucket, within any periodic box.
fn extent(sorter: &Sorter<'_, '_>, bucket: &Spool<'_>, period: Option<[f64; 3]>) -> Result<[[f64; 3]; 2]> {
    let places = sorter.records.places(&bucket.whole()?);
    let wrapped = |point: [f64; 3]| {
        period.map_or(point, |sides| [0, 1, 2].map(|axis| point[axis].rem_euclid(sides[axis])))
    };
    let bounds =
        (0..bucket.len()).map(|row| Bounds::from(wrapped(places.at(row)))).fold(Bounds::EMPTY, Bounds::join);
    Ok([bounds.low, bounds.high])
}
