//! Sorting records into parts of space that each fit the memory, on whichever rank has that region.

use std::path::Path;

use myria_composite::Partition;

use super::records::Records;
use super::spool::Spool;
use crate::runtime::across::Routes;
use crate::runtime::job::Job;
use crate::spec::error::Result;

const SAMPLE: usize = 1 << 16;
/// The most parts that one pass makes of a spool.
const MOST_WAYS: usize = 64;

pub(super) struct Sorter<'a, 'b> {
    pub(super) job: &'b Job<'b>,
    pub(super) records: &'b Records,
    pub(super) path: &'a Path,
    /// The most records in memory at a time.
    pub(super) room: usize,
}

pub(super) struct Sorted<'a> {
    pub(super) buckets: Vec<Spool<'a>>,
    /// The records that have no position.
    pub(super) unplaced: Spool<'a>,
}

impl<'a> Sorter<'a, '_> {
    /// The positions of every so many records, and that step.
    pub(super) fn sample(&self, spool: &Spool<'_>) -> Result<(Vec<[f64; 3]>, usize)> {
        let step = (spool.len() / SAMPLE) | 1;
        let mut sample = Vec::new();
        for first in (0..spool.len()).step_by(self.room) {
            self.job.check_cancelled()?;
            let places = self.records.places(&spool.read(first, self.room)?);
            sample.extend(
                (first.next_multiple_of(step) - first..places.xyz()[0].len())
                    .step_by(step)
                    .map(|row| places.at(row)),
            );
        }
        Ok((sample, step))
    }

    /// Sends each record to the rank of its region, of those that a `sample` with this step gives.
    pub(super) fn sort(
        &self,
        spool: Spool<'a>,
        (sample, step): (Vec<[f64; 3]>, usize),
    ) -> Result<Sorted<'a>> {
        let ranks = &self.job.ranks;
        let rank = ranks.rank();
        let regions = Partition::by_count_across(ranks, spool.len(), |row| sample[row / step])?;
        let mut own = Spool::several(self.path, spool.width, 2)?;
        // Rows that are in order of place all go to one rank at a time, which must have room for every rank's.
        let together = (2 * self.room / ranks.count()).clamp(1024, self.room);
        let turns = ranks.reduce(spool.len().div_ceil(together), usize::max)?;
        let progress = self.job.stage("sorting");
        for turn in 0..turns {
            progress.step(turn, turns)?;
            let words = spool.read(turn * together, together)?;
            let places = self.records.places(&words);
            let routes = Routes::new(ranks, words.len() / spool.width, |row, found| {
                found.push(if is_finite(places.at(row)) { regions.owner(places.at(row)) } else { rank });
            });
            let words = routes.records(&words, spool.width)?;
            let places = self.records.places(&words);
            Spool::deal(&mut own, &words, |row, _| usize::from(!is_finite(places.at(row))))?;
        }
        drop(spool);
        let mut buckets = Vec::new();
        self.split(own.remove(0), &mut buckets)?;
        Ok(Sorted { buckets, unplaced: own.remove(0) })
    }

    fn split(&self, spool: Spool<'a>, buckets: &mut Vec<Spool<'a>>) -> Result<()> {
        let len = spool.len();
        if len <= self.room {
            buckets.extend((len > 0).then_some(spool));
            return Ok(());
        }
        let ways = (len + len / 8).div_ceil(self.room).min(MOST_WAYS);
        let (sample, _) = self.sample(&spool)?;
        let regions = Partition::by_count(sample.iter().map(|&point| (point, 1.0)), ways)?;
        // Points that coincide cannot be told apart by place.
        let is_stuck = sample.iter().all(|&point| regions.owner(point) == regions.owner(sample[0]));
        let mut parts = Spool::several(self.path, spool.width, ways)?;
        for first in (0..len).step_by(self.room) {
            self.job.check_cancelled()?;
            let words = spool.read(first, self.room)?;
            let places = self.records.places(&words);
            Spool::deal(&mut parts, &words, |row, _| {
                if is_stuck { (first + row) % ways } else { regions.owner(places.at(row)) }
            })?;
        }
        drop(spool);
        parts.into_iter().try_for_each(|part| self.split(part, buckets))
    }
}

fn is_finite(point: [f64; 3]) -> bool {
    point.iter().all(|place| place.is_finite())
}
