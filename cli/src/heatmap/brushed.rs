//! The share of each pixel that passes the brushes.

use myria_formats::{Column, Table};
use myria_heatmap_kde::{Bins, Grid, Heatmap, Kernel, Points, Statistic, View};

use super::Job;
use super::engine::Density;
use crate::error::Result;
use crate::held::Held;

/// The x and y of this rank's selected rows.
pub(super) struct Brushed([Column; 2]);

impl Brushed {
    pub(super) fn new(job: &Job<'_>, table: &Table, held: &mut Held) -> Result<Self> {
        let (columns, selection) = held.select(
            table,
            &job.columns.names.each_ref().map(String::as_str),
            &job.arguments.brush,
            job.ranks,
        )?;
        Ok(Self([0, 1].map(|axis| columns[axis].take(selection.rows()))))
    }

    pub(super) fn len(&self) -> usize {
        self.0[0].len()
    }

    /// On the rank that leads. `fill` bins all the rows, which is spared if the `density` is their count.
    pub(super) fn share(
        &self,
        job: &Job<'_>,
        view: View,
        kernel: Kernel,
        density: Option<&Density>,
        fill: impl FnOnce(Bins) -> Result<Bins>,
    ) -> Result<Option<Grid>> {
        let counts =
            || Heatmap::new(job.size[0], job.size[1]).statistic(Statistic::Count).kernel(kernel).bins(view);
        let finish = |bins: Bins| -> Result<_> {
            Ok(bins.merge_across(&mut job.to_leader.borrow_mut())?.map(Bins::finish))
        };
        let mut selected = counts()?;
        selected.add(&Points::new(self.0[0].values(), self.0[1].values()))?;
        let selected = finish(selected)?;
        let all = if job.statistic == Statistic::Count { None } else { finish(fill(counts()?)?)? };
        Ok(selected.zip(all.as_ref().or(density.map(Density::grid))).map(|(selected, all)| {
            let mut share = selected.into_values();
            // The tint fades with a kernel's tail, as the picture does.
            let floor = 0.5 * all.kernel_peak();
            share.zip_mut_with(&all.values(), |share, &all| {
                *share = if all > 0.0 { *share / all * (all / floor).min(1.0).powi(2) } else { 0.0 }
            });
            Grid::new(share, view)
        }))
    }
}
