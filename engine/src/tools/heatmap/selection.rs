//! The rows that pass a selection's tests, binned as the picture's own are.

use std::sync::Arc;

use myria_formats::{Column, Field, Kind};
use myria_heatmap_kde::{Bins, Grid, Heatmap, Points, Statistic, View};
use rayon::prelude::*;

use super::columns::Piece;
use super::source::Input;
use crate::data::dataset::Dataset;
use crate::data::table::{HeldRows, Mask, Passes, Predicate, held_words, reals};
use crate::runtime::job::Job;
use crate::runtime::pool::{Findings, Pooled};
use crate::spec::error::Result;

/// What this rank has found of a selection.
pub(super) struct Binned {
    pub(super) selected: Bins,
    /// For a share or a tint, the count of all the rows. There are more than the picture's if a test has more dimensions.
    pub(super) all: Option<Bins>,
    pub(super) rows: usize,
}

impl Binned {
    /// Empty bins for the rows that a `heatmap` draws. For a share they only count.
    pub(super) fn new(heatmap: Heatmap, view: View, is_share: bool) -> Result<Self> {
        let selected = if is_share { heatmap.statistic(Statistic::Count) } else { heatmap }.bins(view)?;
        Ok(Self { all: is_share.then(|| selected.clone()), selected, rows: 0 })
    }

    /// Bins the rows that pass some tests: from memory if the job keeps columns, and else in a pass.
    pub(super) fn fill(&mut self, input: &Input<'_>, data: &Dataset<'_>, tests: &[String]) -> Result<()> {
        let Input { job, columns, .. } = input;
        let predicate = Predicate::new(job, data.table(), tests)?;
        if job.keeps()
            && let Some((cells, mask)) = held(input, data, &predicate)?
        {
            return self.add(input, &Vec::from_iter(cells.iter().map(Arc::as_ref)), &mask, true);
        }
        let scan = predicate.added_to(data.table(), columns.scan.clone());
        let width = columns.names().len();
        job.pool(self, |binned| {
            let passes = Passes::new(job, data.table(), scan);
            let add = |batch: myria_formats::Batch| {
                let cells = Vec::from_iter(&batch.columns()[..width]);
                binned.add(input, &cells, &predicate.mask_of_batch(&batch)?, false)
            };
            passes.finish("selecting", 0, add).map(drop)
        })
    }

    /// Adds some rows of x, y, any weight and any category. Those that are `as_stored` may be in radians.
    fn add(&mut self, input: &Input<'_>, cells: &[&Column], mask: &Mask, as_stored: bool) -> Result<()> {
        let columns = &input.columns;
        self.rows += mask.count();
        let is_share = self.all.is_some();
        let add_to = |bins: &mut Bins, cells: &[&Column]| {
            let in_degrees = |cells: &Column, field: &Field| {
                let is_turned = as_stored && columns.is_turned(field);
                is_turned.then(|| Column::F64(reals(cells).into_iter().map(f64::to_degrees).collect()))
            };
            let turned_x = in_degrees(cells[0], columns.x);
            let turned_y = in_degrees(cells[1], columns.y);
            let piece = Piece {
                x: turned_x.as_ref().unwrap_or(cells[0]).values(),
                y: turned_y.as_ref().unwrap_or(cells[1]).values(),
                weight: columns.weight.map(|_| cells[2].values()),
                category: columns.category.and(cells.last()).and_then(|words| words.text()),
                key: None,
            };
            let layers = input.spread.layers.as_ref().filter(|_| !is_share);
            piece.with_points(layers, |points: &Points<'_>| bins.add(points))
        };
        input.job.clock.render.time(|| {
            if let Some(all) = &mut self.all {
                add_to(all, cells)?;
            }
            let taken: Vec<Column> = cells.par_iter().map(|column| column.take(mask.rows())).collect();
            Ok(add_to(&mut self.selected, &Vec::from_iter(&taken))?)
        })
    }

    /// The percentage of each pixel's rows that is selected, on the rank that leads.
    pub(super) fn into_share(self, job: &Job<'_>) -> Result<Option<Grid>> {
        let [selected, all] = merged(job, self.selected, self.all)?;
        let Some((selected, all)) = selected.zip(all) else { return Ok(None) };
        // In a kernel's tail, the ratio is of two roundings.
        let least = 0.02 * all.kernel_peak();
        let mut share = selected.into_values();
        share.zip_mut_with(&all.values(), |share, &all| {
            *share = if all > least { 100.0 * share.abs() / all } else { f64::NAN };
        });
        Ok(Some(Grid::new(share, all.view())))
    }
}

/// The grids of the selected rows and of all the rows, from the bins of every rank, on the one that leads.
pub(super) fn merged(job: &Job<'_>, selected: Bins, all: Option<Bins>) -> Result<[Option<Grid>; 2]> {
    let finish = |bins: Bins| -> Result<_> { Ok(bins.merge_across(&mut job.to_leader())?.map(Bins::finish)) };
    Ok([finish(selected)?, all.map(finish).transpose()?.flatten()])
}

/// The picture's columns from the cache with the rows that pass, unless stray words make one of its numbers text there.
fn held(input: &Input<'_>, data: &Dataset<'_>, predicate: &Predicate) -> Result<Option<HeldRows>> {
    let Input { job, columns, .. } = input;
    let names = columns.names();
    let (mut cells, mask) = predicate.held(job, data, &names)?;
    let numbers = 2 + usize::from(columns.weight.is_some());
    if cells[..numbers].iter().any(|column| column.kind() == Kind::Text) {
        job.sample_step.set(None);
        return Ok(None);
    }
    if let Some(category) = columns.category.filter(|_| cells[numbers].kind() != Kind::Text) {
        cells[numbers] = held_words(job, data, category.name(), &[names, predicate.inputs()].concat())?;
    }
    Ok(Some((cells, mask)))
}

impl Pooled for Binned {
    fn write(&mut self, findings: &mut Findings) -> Result<()> {
        self.selected.write(findings)?;
        self.all.write(findings)?;
        self.rows.write(findings)
    }

    fn take_in(&mut self, findings: &mut Findings) -> Result<()> {
        self.selected.take_in(findings)?;
        self.all.take_in(findings)?;
        self.rows.take_in(findings)
    }
}
