//! The numbers that a rank's rows have when one rank reads them all.

use myria_composite::Ranks;

use crate::runtime::across::Routes;
use crate::spec::error::Result;

/// Runs of rows, each with its [place](myria_formats::Batch::place) and its length.
#[derive(Clone, Debug, Default)]
pub(crate) struct Origins {
    runs: Vec<([u64; 3], usize)>,
    /// This rank's rows that failed the reading's tests. They have no numbers.
    pub(crate) filtered: u64,
}

impl Origins {
    pub(crate) fn add_run(&mut self, place: [u64; 3], rows: usize) {
        match self.runs.last_mut() {
            Some((latest, length)) if *latest == place => *length += rows,
            _ => self.runs.push((place, rows)),
        }
    }

    /// Leaves out all but these rows, which are in ascending order.
    pub(crate) fn keep(&mut self, mut kept: &[usize]) {
        let mut end = 0;
        for (_, rows) in &mut self.runs {
            end += *rows;
            *rows = kept.partition_point(|&row| row < end);
            kept = &kept[*rows..];
        }
    }

    /// Each row's number among those of all the ranks.
    pub(crate) fn numbers(&self, ranks: &Ranks) -> Result<Vec<i64>> {
        Ok(self.each_number(ranks)?.collect())
    }

    pub(super) fn each_number(&self, ranks: &Ranks) -> Result<impl Iterator<Item = i64>> {
        let runs = &self.runs;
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
        Ok(runs.iter().zip(firsts).flat_map(|(&(_, rows), first)| first..first + rows as i64))
    }
}
