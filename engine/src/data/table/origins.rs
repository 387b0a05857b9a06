//! The numbers that a rank's rows have when one rank reads them all.

use myria_composite::Ranks;
use myria_formats::Batch;

use crate::runtime::across::Routes;
use crate::spec::error::Result;

/// Runs of rows, each with its [place](Batch::place) and its length.
#[derive(Debug, Default)]
pub(crate) struct Origins(Vec<([u64; 3], usize)>);

impl Origins {
    pub(super) fn add(&mut self, batch: &Batch) {
        match self.0.last_mut() {
            Some((place, rows)) if *place == batch.place() => *rows += batch.len(),
            _ => self.0.push((batch.place(), batch.len())),
        }
    }

    /// Leaves out all but these rows, which are in ascending order.
    pub(crate) fn keep(&mut self, mut kept: &[usize]) {
        let mut end = 0;
        for (_, rows) in &mut self.0 {
            end += *rows;
            *rows = kept.partition_point(|&row| row < end);
            kept = &kept[*rows..];
        }
    }

    /// Each row's number among those of all the ranks.
    pub(crate) fn numbers(&self, ranks: &Ranks) -> Result<Vec<i64>> {
        let runs = &self.0;
        let described = |run: usize| {
            let ([file, section, share], rows) = runs[run];
            [file, section, share, rows as u64]
        };
        let firsts = Routes::new(ranks, runs.len(), |_, found| found.push(0)).ask(described, |all| {
            let mut order = Vec::from_iter(0..all.len());
            order.sort_by_key(|&run| &all[run][..3]);
            let mut firsts = vec![0_i64; all.len()];
            let mut end = 0;
            for run in order {
                firsts[run] = end;
                end += all[run][3] as i64;
            }
            Ok(firsts)
        })?;
        Ok(runs.iter().zip(firsts).flat_map(|(&(_, rows), first)| first..first + rows as i64).collect())
    }
}
