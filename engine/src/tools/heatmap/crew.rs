//! Counting each batch on the thread that decoded it.
//!
//! Where cores do not share a cache, fetching a batch from another's takes as long as counting it.

use std::sync::{Mutex, PoisonError};

use myria_formats::Batch;
use myria_heatmap_kde::Bins;
use rayon::prelude::*;

use super::columns::{Columns, LayerNames};
use super::spread::Surveyor;
use crate::data::table::Gaps;
use crate::runtime::pool::{Findings, Pooled};
use crate::spec::error::Result;

/// The most rows that wait for the end of their wave.
const MOST_WAITING_ROWS: usize = 1 << 23;

/// What one thread has found.
#[derive(Clone)]
struct Member {
    bins: Bins,
    gaps: Gaps,
    surveyor: Option<Surveyor>,
}

pub(super) struct Crew<'a> {
    columns: &'a Columns<'a>,
    layers: Option<&'a LayerNames>,
    members: Vec<Member>,
    waiting: Vec<Batch>,
}

impl<'a> Crew<'a> {
    /// One whose members start from these empty bins and this surveyor, if the bins suit that.
    pub(super) fn new(
        columns: &'a Columns<'a>,
        layers: Option<&'a LayerNames>,
        bins: &Bins,
        surveyor: Option<&Surveyor>,
    ) -> Option<Self> {
        let member = |bins| Member { bins, gaps: columns.gaps(), surveyor: surveyor.cloned() };
        let members = Vec::from_iter(bins.for_each_thread().into_iter().map(member));
        (members.len() > 1).then_some(Self { columns, layers, members, waiting: Vec::new() })
    }

    pub(super) fn add(&mut self, batch: Batch) -> Result<()> {
        let ends_wave = batch.ends_wave();
        self.waiting.push(batch);
        let is_full = || self.waiting.iter().map(Batch::len).sum::<usize>() > MOST_WAITING_ROWS;
        if ends_wave && self.waiting.len() >= self.members.len() || is_full() { self.work() } else { Ok(()) }
    }

    /// Each member takes the batches of its thread, and then any that are left.
    fn work(&mut self) -> Result<()> {
        let waiting = Mutex::new(std::mem::take(&mut self.waiting));
        let next = || {
            let mut waiting = waiting.lock().unwrap_or_else(PoisonError::into_inner);
            let own = waiting.iter().rposition(|batch| batch.thread() == rayon::current_thread_index());
            own.or((!waiting.is_empty()).then_some(0)).map(|place| waiting.remove(place))
        };
        self.members.par_iter_mut().with_max_len(1).try_for_each(|member| {
            std::iter::from_fn(next).try_for_each(|batch| member.add(self.columns, self.layers, &batch))
        })
    }

    /// Hands over all that the members have found.
    pub(super) fn finish(
        mut self,
        bins: &mut Bins,
        gaps: &mut Gaps,
        mut surveyor: Option<&mut Surveyor>,
    ) -> Result<()> {
        self.work()?;
        for mut member in self.members {
            bins.take_over(member.bins)?;
            let mut findings = Findings::default();
            member.gaps.write(&mut findings)?;
            member.surveyor.write(&mut findings)?;
            gaps.take_in(&mut findings)?;
            surveyor.iter_mut().try_for_each(|surveyor| surveyor.take_in(&mut findings))?;
        }
        Ok(())
    }
}

impl Member {
    fn add(&mut self, columns: &Columns<'_>, layers: Option<&LayerNames>, batch: &Batch) -> Result<()> {
        let piece = columns.piece(batch);
        self.surveyor.iter_mut().try_for_each(|surveyor| surveyor.add(&piece))?;
        let skipped_before = self.bins.tally().skipped;
        piece.with_points(layers, |points| self.bins.add(points))?;
        if self.bins.tally().skipped > skipped_before {
            self.gaps.add(batch.columns());
        }
        Ok(())
    }
}
