//! The share of each pixel that passes the brushes.

use std::sync::Arc;

use myria_formats::{Batch, Column, Scan};
use myria_heatmap_kde::{Bins, Grid, Heatmap, Points, Statistic, View};

use super::columns::Columns;
use super::selection::{Binned, merged};
use crate::data::dataset::Dataset;
use crate::data::table::{Choice, Chooser, Gaps, Passes, is_file_column, lasso_columns, reals};
use crate::runtime::cache::Prepared;
use crate::runtime::device::Index;
use crate::runtime::job::Job;
use crate::runtime::pool::{Findings, Pooled};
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

/// The x and y of those of some rows that have a value in every other column.
fn places<I: Iterator<Item = usize>>(
    columns: &Columns<'_>,
    cells: &[&Column],
    rows: impl Fn() -> I + Sync,
) -> [Column; 2] {
    let has_value = |column: &Column, row: usize| match column.text() {
        Some(text) => text.get(row).is_some(),
        None => column.values().get(row).is_finite(),
    };
    let is_complete = |&row: &usize| cells[2..].iter().all(|column| has_value(column, row));
    let taken = |at: usize, field| {
        let column = cells[at].take(rows().filter(is_complete));
        match columns.is_turned(field) {
            true => Column::F64(reals(&column).into_iter().map(f64::to_degrees).collect()),
            false => column,
        }
    };
    rayon::join(|| taken(0, columns.x), || taken(1, columns.y)).into()
}

fn add(bins: &mut Bins, [x, y]: &[Column; 2]) -> Result<()> {
    Ok(bins.add(&Points::new(x.values(), y.values()))?)
}

/// What is read for a selection, besides the columns that it tests.
struct Needs<'a> {
    /// Of x, y and what else decides whether a row is drawn.
    names: Vec<&'a str>,
    /// Whether a brush has more dimensions than the picture, and so more rows.
    has_more_rows: bool,
}

impl<'a> Needs<'a> {
    fn of(
        data: &Dataset<'_>,
        columns: &'a Columns<'_>,
        spec: &'a HeatmapSpec,
        is_complete: bool,
    ) -> Result<Self> {
        let table = data.table();
        let mut names = columns.names();
        let grid = table.grid(&names)?;
        // The weight and the category only matter here if they add rows or leave some out.
        if is_complete && table.grid(&names[..2])? == grid {
            names.truncate(2);
        }
        let mut with_brushes = names.clone();
        with_brushes.extend(spec.brush.iter().map(|brush| brush.column()));
        for lasso in &spec.lasso {
            with_brushes.extend(lasso_columns(lasso)?);
        }
        with_brushes.retain(|name| !is_file_column(table, name));
        Ok(Self { names, has_more_rows: table.grid(&with_brushes)?.len() > grid.len() })
    }
}

impl Brushed {
    /// From columns that are held.
    pub(super) fn select(
        job: &Job<'_>,
        data: &Dataset<'_>,
        columns: &Columns<'_>,
        spec: &HeatmapSpec,
        gaps: &Gaps,
    ) -> Result<Arc<Self>> {
        let Needs { names, has_more_rows } = Needs::of(data, columns, spec, gaps.is_empty())?;
        let owned_names: Vec<String> = names.iter().map(|&name| name.into()).collect();
        job.cached((data.id(), owned_names, columns.kinds, spec.brush.clone(), spec.lasso.clone()), || {
            let choice = Choice { brushes: &spec.brush, lassos: &spec.lasso };
            let (held, selection) = crate::data::table::select(job, data, &names, choice)?;
            let cells: Vec<&Column> = held.iter().map(|(_, column)| &*column.cells).collect();
            Ok(Self {
                selected: places(columns, &cells, || selection.rows()),
                all: has_more_rows.then(|| places(columns, &cells, || 0..cells[0].len())),
                rows: job.sum(selection.count())?,
            })
        })
    }
}

/// This rank's selected rows, counted as they go by. No column is held.
pub(super) struct Selected<'a> {
    chooser: Chooser<'a>,
    /// Whether a brush has more dimensions than the picture, so that its rows need a pass of their own.
    pub(super) has_more_rows: bool,
    /// It has no bins of all the rows if the picture counts those.
    binned: Binned,
}

impl<'a> Selected<'a> {
    /// For a picture that `has_counts` or not, whose points would be counted in these `empty` bins.
    pub(super) fn new(
        job: &Job<'_>,
        data: &Dataset<'_>,
        columns: &Columns<'_>,
        spec: &'a HeatmapSpec,
        empty: Bins,
        has_counts: bool,
    ) -> Result<Self> {
        let Needs { names, has_more_rows } = Needs::of(data, columns, spec, false)?;
        let mut chooser = Chooser::new(data, &names, Choice { brushes: &spec.brush, lassos: &spec.lasso })?;
        chooser.survey_text(job, data)?;
        // A rank with no rows must refuse a bad range as the others do.
        chooser.check()?;
        let all = (has_more_rows || !has_counts).then(|| empty.clone());
        Ok(Self { chooser, has_more_rows, binned: Binned { selected: empty, all, rows: 0 } })
    }

    /// A scan with its columns at the end.
    pub(super) fn added_to<'b>(&self, data: &Dataset<'_>, scan: Scan<'b>) -> Scan<'b> {
        self.chooser.added_to(data, scan)
    }

    /// Counts the rows of a batch of such a scan.
    pub(super) fn add(&mut self, job: &Job<'_>, columns: &Columns<'_>, batch: &Batch) -> Result<()> {
        job.clock.render.time(|| {
            let (cells, selection) = self.chooser.choose(batch)?;
            self.binned.rows += selection.count();
            if let Some(all) = &mut self.binned.all {
                add(all, &places(columns, &cells, || 0..batch.len()))?;
            }
            add(&mut self.binned.selected, &places(columns, &cells, || selection.rows()))
        })
    }

    /// Counts all the rows in a pass of its own.
    pub(super) fn read(&mut self, job: &Job<'_>, data: &Dataset<'_>, columns: &Columns<'_>) -> Result<()> {
        let scan = self.added_to(data, data.table().scan().in_any_order());
        job.pool(self, |selected| {
            let passes = Passes::new(job, data.table(), scan);
            passes.finish("selecting", 0, |batch| selected.add(job, columns, &batch)).map(drop)
        })
    }
}

impl Pooled for Selected<'_> {
    fn write(&mut self, findings: &mut Findings) -> Result<()> {
        self.binned.write(findings)
    }

    fn take_in(&mut self, findings: &mut Findings) -> Result<()> {
        self.binned.take_in(findings)
    }
}

/// The picture that is to be tinted.
pub(super) struct Tint<'a> {
    pub(super) heatmap: Heatmap,
    pub(super) view: View,
    /// If it counts points, its pixels, which only the rank that leads has. They spare counting all the points again.
    pub(super) counts: Option<Option<&'a Grid>>,
}

impl Tint<'_> {
    pub(super) fn empty(&self) -> Result<Bins, myria_heatmap_kde::Error> {
        self.heatmap.statistic(Statistic::Count).bins(self.view)
    }

    /// The share, on the rank that leads.
    pub(super) fn held(&self, job: &Job<'_>, brushed: &Brushed, index: &Index) -> Result<Option<Grid>> {
        let count = |places: &[Column; 2]| -> Result<Bins> {
            let mut bins = self.empty()?;
            add(&mut bins, places)?;
            Ok(bins)
        };
        let all = match &brushed.all {
            Some(all) => Some(count(all)?),
            None if self.counts.is_some() => None,
            None => Some(index.fill(job, || self.empty())?),
        };
        self.share(job, count(&brushed.selected)?, all)
    }

    /// The selected rows of all the ranks, and the share on the one that leads.
    pub(super) fn streamed(&self, job: &Job<'_>, selected: Selected<'_>) -> Result<(u64, Option<Grid>)> {
        let Binned { selected, all, rows } = selected.binned;
        let rows = job.sum(rows)?;
        Ok((rows, job.clock.render.time(|| self.share(job, selected, all))?))
    }

    /// From this rank's bins of the selected rows, and of all the rows unless the picture counts those.
    fn share(&self, job: &Job<'_>, selected: Bins, all: Option<Bins>) -> Result<Option<Grid>> {
        let [selected, recounted] = merged(job, selected, all)?;
        let Some((selected, all)) = selected.zip(recounted.as_ref().or(self.counts.flatten())) else {
            return Ok(None);
        };
        // The tint fades with a kernel's tail, as the picture does.
        let floor = 0.5 * all.kernel_peak();
        let mut share = selected.into_values();
        share.zip_mut_with(&all.values(), |share, &all| {
            *share = if all > 0.0 { *share / all * (all / floor).min(1.0).powi(2) } else { 0.0 };
        });
        Ok(Some(Grid::new(share, self.view)))
    }
}
