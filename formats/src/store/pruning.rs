//! The rows of bricks whose summaries show that none of them passes a scan's tests.

use std::ops::Range;

use myria_expression::Bounds;

use super::Store;
use crate::Kind;
use crate::reader::{Finisher, Stated};

/// Fewer rows than this are quicker to test than to go round.
const LEAST_RUN: usize = 1024;

impl Store {
    fn stated(&self, brick: usize, column: usize) -> Stated<'static> {
        let summary = self.columns[column].summaries[brick];
        // A summary leaves out infinite values, which a test may well be true of.
        let is_whole = summary.finite == self.bricks[brick].len() as u64;
        let bounds = match self.fields[column].kind {
            Kind::F32 | Kind::F64 if is_whole => Bounds::Floats(summary.least, summary.most),
            Kind::Integer | Kind::Time if summary.finite == 0 => Bounds::Missing,
            Kind::Integer | Kind::Time => Bounds::Floats(summary.least, summary.most),
            _ => Bounds::Unknown,
        };
        Stated { bounds, has_every_value: false }
    }

    /// Long runs of rows that need not be read, in order.
    pub(super) fn ruled_out(&self, finisher: &Finisher) -> Vec<Range<usize>> {
        if !finisher.has_tests() {
            return Vec::new();
        }
        let fails = |&brick: &usize| finisher.within(&|column| self.stated(brick, column)).is_none();
        let mut runs: Vec<Range<usize>> =
            (0..self.bricks.len()).filter(fails).flat_map(|brick| self.bricks[brick].tiers()).collect();
        runs.sort_unstable_by_key(|rows| (rows.start, rows.end));
        runs.dedup_by(|next, run| (run.end >= next.start).then(|| run.end = run.end.max(next.end)).is_some());
        runs.retain(|rows| rows.len() >= LEAST_RUN);
        runs
    }
}

/// Some rows in consecutive parts, each with whether it is among those that are `ruled_out`.
pub(super) fn cut(mut rows: Range<usize>, ruled_out: &[Range<usize>]) -> Vec<(Range<usize>, bool)> {
    let first = ruled_out.partition_point(|run| run.end <= rows.start);
    let last = ruled_out.partition_point(|run| run.start < rows.end);
    let mut parts = Vec::new();
    for run in &ruled_out[first..last] {
        let shared = run.start.max(rows.start)..run.end.min(rows.end);
        parts.push((rows.start..shared.start, false));
        rows.start = shared.end;
        parts.push((shared, true));
    }
    parts.push((rows, false));
    parts.retain(|(rows, _)| !rows.is_empty());
    parts
}
