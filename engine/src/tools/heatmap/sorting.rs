//! The one pass that gives each row to its panel.

use std::collections::BTreeMap;

use myria_formats::{Batch, Column, Text};
use myria_heatmap_kde::{Bins, View};
use rayon::prelude::*;

use super::Plot;
use super::columns::Piece;
use super::paths::Tracer;
use super::projection::projected;
use super::trend::Quantiles;
use crate::data::figures::facets;
use crate::data::table::{Gaps, Passes};
use crate::runtime::pool::{Findings, Pooled};
use crate::spec::error::{Error, Result};

/// What the rows of one panel have added up to on this rank.
pub(super) enum Marks {
    Points(Box<Bins>, Option<Quantiles>),
    Paths(Box<Tracer>),
}

/// The panels so far, by the value that their rows have.
pub(super) struct Sorted<'a> {
    plot: &'a Plot<'a>,
    view: View,
    pub(super) marks: BTreeMap<String, Marks>,
    pub(super) gaps: Gaps,
    /// The rows that have no such value.
    pub(super) unsorted: usize,
}

impl<'a> Sorted<'a> {
    pub(super) fn of(plot: &'a Plot<'a>, passes: Passes<'_>, view: View) -> Result<Self> {
        let job = plot.job;
        let mut sorted =
            Sorted { plot, view, marks: BTreeMap::new(), gaps: plot.input.columns.gaps(), unsorted: 0 };
        job.pool(&mut sorted, |sorted| {
            let filtered =
                passes.finish("binning", 0, |batch| job.clock.render.time(|| sorted.add(&batch)))?;
            sorted.gaps.add_filtered(filtered);
            Ok(())
        })?;
        sorted.gaps.settle(job)?;
        Ok(sorted)
    }

    pub(super) fn marks(&mut self, name: &str) -> Result<&mut Marks> {
        let Plot { spec, input, size, map, .. } = self.plot;
        if !self.marks.contains_key(name) {
            facets::check_count(spec.facet.as_deref().unwrap_or_default(), self.marks.len() + 1)?;
            facets::check_pixels(self.marks.len() + 1, *size)?;
            let layers = input.spread.layers.as_ref().map_or(1, |layers| layers.names.len());
            self.plot.job.check_memory(*size, super::bytes_per_bin(spec, layers))?;
            let marks = match spec.line_by {
                Some(_) => Marks::Paths(
                    Tracer::on(input, *size, self.view, map.as_ref(), spec.great_circles)?.into(),
                ),
                None => Marks::Points(
                    self.plot.heatmap(self.plot.kernel()).bins(self.view)?.into(),
                    spec.trend.map(|_| Quantiles::new(self.view)),
                ),
            };
            self.marks.insert(name.into(), marks);
        }
        Ok(self.marks.get_mut(name).expect("it is there by now"))
    }

    fn add(&mut self, batch: &Batch) -> Result<()> {
        self.gaps.add(batch.columns());
        let Some((labels, columns)) = batch.columns().split_last().filter(|_| self.plot.spec.facet.is_some())
        else {
            return self.add_rows("", batch.columns(), batch.place());
        };
        let labels = labels.text().ok_or_else(|| Error::Bug("the values of a facet are no text".into()))?;
        let mut rows = vec![Vec::new(); labels.names().len()];
        for (row, &code) in labels.codes().iter().enumerate() {
            if code == Text::MISSING { self.unsorted += 1 } else { rows[code as usize].push(row) }
        }
        for (name, rows) in labels.names().iter().zip(rows).filter(|(_, rows)| !rows.is_empty()) {
            let own: Vec<Column> =
                columns.par_iter().map(|column| column.take(rows.iter().copied())).collect();
            self.add_rows(name, &own, batch.place())?;
        }
        Ok(())
    }

    fn add_rows(&mut self, name: &str, columns: &[Column], place: [u64; 3]) -> Result<()> {
        let Plot { input, map, job, .. } = self.plot;
        let (bins, quantiles) = match self.marks(name)? {
            Marks::Points(bins, quantiles) => (bins, quantiles),
            Marks::Paths(tracer) => return Ok(_ = tracer.add(columns, place, job.ranks.count() > 1)),
        };
        let piece = input.columns.piece_of(columns);
        quantiles.iter_mut().for_each(|quantiles| quantiles.add(&piece));
        let projected = map.as_ref().map(|map| projected(map, piece.x, piece.y));
        let piece = projected.as_ref().map_or(piece, |(x, y)| Piece { x: x.into(), y: y.into(), ..piece });
        Ok(piece.with_points(input.spread.layers.as_ref(), |points| bins.add(points))?)
    }
}

impl Pooled for Sorted<'_> {
    fn write(&mut self, findings: &mut Findings) -> Result<()> {
        findings.push_value(&Vec::from_iter(self.marks.keys()))?;
        for marks in self.marks.values_mut() {
            let Marks::Points(bins, quantiles) = marks else {
                return Err(Error::spec("⟦line_by⟧ needs all the rows in one place"));
            };
            (&mut **bins, quantiles).write(findings)?;
        }
        (&mut self.gaps, &mut self.unsorted).write(findings)
    }

    fn take_in(&mut self, findings: &mut Findings) -> Result<()> {
        for name in findings.pop_value::<Vec<String>>()? {
            if let Marks::Points(bins, quantiles) = self.marks(&name)? {
                (&mut **bins, quantiles).take_in(findings)?;
            }
        }
        (&mut self.gaps, &mut self.unsorted).take_in(findings)
    }
}
