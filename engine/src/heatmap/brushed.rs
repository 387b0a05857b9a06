//! The share of each pixel that passes the brushes.

use std::sync::Arc;

use myria_formats::Column;
use myria_heatmap_kde::{Bins, Grid, Heatmap, Points, Statistic, View};

use super::columns::Columns;
use crate::cache::Prepared;
use crate::device::Index;
use crate::job::Job;
use crate::table::Choice;
use crate::{Dataset, HeatmapSpec, Result};

/// This rank's selected rows.
pub(super) struct Brushed {
    x: Column,
    y: Column,
    /// How many there are on all the ranks.
    pub(super) rows: u64,
}

impl Prepared for Brushed {
    fn bytes(&self) -> usize {
        self.x.bytes() + self.y.bytes()
    }
}

impl Brushed {
    pub(super) fn select(
        job: &Job<'_>,
        data: &Dataset<'_>,
        columns: &Columns<'_>,
        spec: &HeatmapSpec,
    ) -> Result<Arc<Self>> {
        let names = [columns.x.name(), columns.y.name()];
        job.cached((data.id(), names.map(String::from), spec.brush.clone(), spec.lasso.clone()), || {
            let (held, selection) = crate::table::select(
                job,
                data,
                &names,
                Choice { brushes: &spec.brush, lassos: &spec.lasso },
            )?;
            let taken = |at: usize| held[at].1.cells.take(selection.rows());
            let (x, y) = rayon::join(|| taken(0), || taken(1));
            Ok(Self { x, y, rows: job.sum(selection.count())? })
        })
    }

    /// The share, on the rank that leads. If `heatmap` counts points, its picture spares counting them all again.
    pub(super) fn share(
        &self,
        job: &Job<'_>,
        index: &Index,
        heatmap: Heatmap,
        view: View,
        counts: Option<Option<&Grid>>,
    ) -> Result<Option<Grid>> {
        let empty = || heatmap.statistic(Statistic::Count).bins(view);
        let finish =
            |bins: Bins| -> Result<_> { Ok(bins.merge_across(&mut job.to_leader())?.map(Bins::finish)) };
        let mut selected = empty()?;
        selected.add(&Points::new(self.x.values(), self.y.values()))?;
        let selected = finish(selected)?;
        let recounted = if counts.is_some() { None } else { finish(index.fill(job, empty)?)? };
        let Some((selected, all)) = selected.zip(recounted.as_ref().or(counts.flatten())) else {
            return Ok(None);
        };
        // The tint fades with a kernel's tail, as the picture does.
        let floor = 0.5 * all.kernel_peak();
        let mut share = selected.into_values();
        share.zip_mut_with(&all.values(), |share, &all| {
            *share = if all > 0.0 { *share / all * (all / floor).min(1.0).powi(2) } else { 0.0 };
        });
        Ok(Some(Grid::new(share, view)))
    }
}
