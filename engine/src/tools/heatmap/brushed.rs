//! The share of each pixel that passes the brushes.

use std::sync::Arc;

use myria_formats::Column;
use myria_heatmap_kde::{Bins, Grid, Heatmap, Points, Statistic, View};

use super::columns::Columns;
use crate::data::dataset::Dataset;
use crate::data::table::{Choice, Gaps, Numbered, UsedColumn, is_file_column, lasso_columns, reals};
use crate::runtime::cache::Prepared;
use crate::runtime::device::Index;
use crate::runtime::job::Job;
use crate::spec::HeatmapSpec;
use crate::spec::error::Result;

/// This rank's selected rows.
pub(super) struct Brushed {
    /// The x and y of those that can be drawn.
    selected: [Column; 2],
    /// The same of all the rows, if a brush has more dimensions than the picture, and so more rows.
    all: Option<[Column; 2]>,
    /// How many there are on all the ranks.
    pub(super) rows: u64,
}

impl Prepared for Brushed {
    fn bytes(&self) -> usize {
        self.selected.iter().chain(self.all.iter().flatten()).map(Column::bytes).sum()
    }
}

/// The x and y of those of some rows that have a value in every other held column.
fn places<I: Iterator<Item = usize>>(
    columns: &Columns<'_>,
    held: &[(UsedColumn, Numbered)],
    rows: impl Fn() -> I + Sync,
) -> [Column; 2] {
    let has_value = |column: &Column, row: usize| match column.text() {
        Some(text) => text.get(row).is_some(),
        None => column.values().get(row).is_finite(),
    };
    let is_complete = |&row: &usize| held[2..].iter().all(|(_, column)| has_value(&column.cells, row));
    let taken = |at: usize, field| {
        let column = held[at].1.cells.take(rows().filter(is_complete));
        match columns.is_turned(field) {
            true => Column::F64(reals(&column).into_iter().map(f64::to_degrees).collect()),
            false => column,
        }
    };
    rayon::join(|| taken(0, columns.x), || taken(1, columns.y)).into()
}

impl Brushed {
    pub(super) fn select(
        job: &Job<'_>,
        data: &Dataset<'_>,
        columns: &Columns<'_>,
        spec: &HeatmapSpec,
        gaps: &Gaps,
    ) -> Result<Arc<Self>> {
        let table = data.table();
        let mut names = columns.names();
        let grid = table.grid(&names)?;
        // The weight and the category only matter here if they add rows or leave some out.
        if gaps.is_empty() && table.grid(&names[..2])? == grid {
            names.truncate(2);
        }
        let mut with_brushes = names.clone();
        with_brushes.extend(spec.brush.iter().map(|brush| brush.column()));
        for lasso in &spec.lasso {
            with_brushes.extend(lasso_columns(lasso)?);
        }
        with_brushes.retain(|name| !is_file_column(table, name));
        let has_more_rows = table.grid(&with_brushes)?.len() > grid.len();

        let owned_names: Vec<String> = names.iter().map(|&name| name.into()).collect();
        job.cached((data.id(), owned_names, columns.kinds, spec.brush.clone(), spec.lasso.clone()), || {
            let choice = Choice { brushes: &spec.brush, lassos: &spec.lasso };
            let (held, selection) = crate::data::table::select(job, data, &names, choice)?;
            Ok(Self {
                selected: places(columns, &held, || selection.rows()),
                all: has_more_rows.then(|| places(columns, &held, || 0..held[0].1.cells.len())),
                rows: job.sum(selection.count())?,
            })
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
        let count = |[x, y]: &[Column; 2]| {
            let mut bins = empty()?;
            bins.add(&Points::new(x.values(), y.values()))?;
            finish(bins)
        };
        let selected = count(&self.selected)?;
        let recounted = match &self.all {
            Some(all) => count(all)?,
            None if counts.is_some() => None,
            None => finish(index.fill(job, empty)?)?,
        };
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
