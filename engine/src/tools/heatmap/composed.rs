//! Heatmaps that sort or move their rows before binning: projections, facets and trends. All take one pass.

use std::collections::BTreeMap;
use std::sync::Arc;

use myria_formats::{Batch, Column, Text, Values};
use myria_heatmap_kde::{Bins, Tally, View};
use myria_map::{Map, Region};
use rayon::prelude::*;

use super::columns::Piece;
use super::paths::Tracer;
use super::source::Source;
use super::trend::Quantiles;
use super::{Plot, framing};
use crate::data::figures::facets::{self, MOST_FACETS};
use crate::data::figures::maps::{self, MapRequest};
use crate::data::picture::{Content, Figure, Numbers, Picture};
use crate::data::table::{Gaps, Passes, is_file_column};
use crate::runtime::pool::{Findings, Pooled};
use crate::spec::End;
use crate::spec::error::{Error, Result};
use crate::spec::projection::AskedProjection;

/// What the rows of one panel have added up to on this rank.
enum Marks {
    Points(Box<Bins>, Option<Quantiles>),
    Paths(Box<Tracer>),
}

/// The panels so far, by the value that their rows have.
struct Sheets<'a> {
    plot: &'a Plot<'a>,
    view: View,
    marks: BTreeMap<String, Marks>,
    gaps: Gaps,
    /// The rows that have no such value.
    unsorted: usize,
}

impl Sheets<'_> {
    fn marks(&mut self, name: &str) -> Result<&mut Marks> {
        let Plot { spec, input, size, map, .. } = self.plot;
        if !self.marks.contains_key(name) {
            facets::check_count(spec.facet.as_deref().unwrap_or_default(), self.marks.len() + 1)?;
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

/// The x and y on a map of some longitudes and latitudes. Those that it hides are far outside, and so count as that.
fn projected(map: &Map, east: Values<'_>, north: Values<'_>) -> (Vec<f64>, Vec<f64>) {
    const FAR: f64 = 1e30;
    let point = |row: usize| match [east.get(row), north.get(row)] {
        place if place[0].abs() <= 360.0 && place[1].abs() <= 90.0 => {
            map.projection().forward(place).unwrap_or([FAR; 2]).into()
        }
        _ => (f64::NAN, f64::NAN),
    };
    (0..east.len()).into_par_iter().with_min_len(1 << 12).map(point).unzip()
}

impl Pooled for Sheets<'_> {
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

impl<'a> Plot<'a> {
    /// Where the rows are, with room for great circles between them.
    fn region(&self) -> Result<Region> {
        if self.spec.view.is_some() {
            return Ok(Region::WORLD);
        }
        let tight = self.input.spread.extent.view()?;
        let mut region = Region {
            west: tight.x().low(),
            east: tight.x().high(),
            south: tight.y().low(),
            north: tight.y().high(),
        };
        let span = region.east - region.west;
        if self.spec.great_circles {
            let summit = |north: f64| {
                (north.to_radians().tan() / (span.min(179.0) / 2.0).to_radians().cos()).atan().to_degrees()
            };
            region = Region {
                south: summit(region.south).min(region.south),
                north: summit(region.north).max(region.north),
                ..region
            };
        }
        // The points' extent ends where Mercator's does.
        let reaching = |end: f64| if end.abs() > 85.0 { 90_f64.copysign(end) } else { end };
        region = Region { south: reaching(region.south), north: reaching(region.north), ..region };
        let is_ascension = super::guess::is_right_ascension(self.input.columns.x.name());
        Ok(match span > 240.0 || self.spec.great_circles && span >= 180.0 {
            true if is_ascension => Region { west: 0.0, east: 360.0, ..region },
            true => Region { west: -180.0, east: 180.0, ..region },
            false => region,
        })
    }

    /// Settles the projection, the view and the size, and writes them into the spec.
    fn settle_map(&mut self, projection: &str, scale: f64) -> Result<View> {
        let projection = AskedProjection::parse(projection)?;
        if projection.is_native() {
            return Err(Error::spec("rows have no ⟦projection⟧ of their own; name one"));
        }
        let number = |end: &End| {
            end.to_string()
                .parse()
                .ok()
                .filter(|end: &f64| end.is_finite())
                .ok_or_else(|| Error::spec("⟦view⟧: a map's ends are numbers"))
        };
        let view = self
            .spec
            .view
            .as_ref()
            .map(|[a, b, c, d]| Ok::<_, Error>([number(a)?, number(b)?, number(c)?, number(d)?]))
            .transpose()?;
        if framing::is_open(&self.spec) {
            framing::widen_for_few(&mut self.spec, &self.input.spread);
        }
        let mut request =
            MapRequest { projection, is_sky: self.spec.sky, view, size: self.spec.size, scale, margin: 0.03 };
        let map = request.settle(&self.region()?.into())?;
        self.spec.projection = Some(request.projection.to_string());
        self.spec.view = request.view.map(|ends| ends.map(End::from));
        self.spec.size = request.size;
        let view = maps::view_of(self.map.insert(map))?;
        self.settle_size(view)?;
        Ok(view)
    }

    fn settle_panels(&mut self, source: &mut Source<'a>) -> Result<View> {
        // How many panels there are is known only after the pass.
        let scale = if self.spec.facet.is_some() { facets::scale(6) } else { 1.0 };
        if let Some(projection) = self.spec.asked_projection().map(String::from) {
            return self.settle_map(&projection, scale);
        }
        let has_size = self.spec.size.is_some();
        let view = self.settle(source)?;
        let shrunk = |sides: [usize; 2]| sides.map(|side| ((side as f64 * scale).round() as usize).max(1));
        match &mut self.spec.cell_size {
            _ if has_size => {}
            Some(pixels) => *pixels = shrunk(*pixels),
            None => self.size = *self.spec.size.insert(shrunk(self.size)),
        }
        Ok(view)
    }

    pub(super) fn compose(mut self, mut source: Source<'a>) -> Result<Picture> {
        let view = self.settle_panels(&mut source)?;
        let Source::Streamed(passes) = source else { unreachable!("such a heatmap is never indexed") };
        let mut sheets = self.fill_sheets(*passes, view)?;
        let job = self.job;
        let own: Vec<String> =
            sheets.marks.keys().cloned().chain(self.spec.facet.is_none().then(String::new)).collect();
        let join = |low: Vec<String>, high: Vec<String>| {
            std::collections::BTreeSet::from_iter(low.into_iter().chain(high))
                .into_iter()
                .take(MOST_FACETS + 1)
                .collect()
        };
        let facet = self.spec.facet.as_deref().unwrap_or_default();
        let table = self.data.table();
        let stated =
            if facet.is_empty() || is_file_column(table, facet) { Vec::new() } else { table.order(facet)? };
        let names = facets::in_order(job.joined(own, join)?, &stated)?;
        facets::check_count(facet, names.len())?;

        let mut panels = Vec::new();
        for name in &names {
            sheets.marks(name)?;
            panels.extend(match sheets.marks.remove(name).expect("it was just made") {
                Marks::Paths(tracer) => {
                    tracer.finish(job, view)?.map(|lengths| (Content::from(lengths), None))
                }
                Marks::Points(bins, quantiles) => {
                    let quantiles = quantiles.map(|quantiles| quantiles.of_all_ranks(job)).transpose()?;
                    job.clock.render.time(|| self.merge(*bins))?.map(|content| (content, quantiles))
                }
            });
        }
        let unsorted = Tally::from_counts([0, 0, job.sum(sheets.unsorted)?, 0]);
        self.composed_picture(panels, &names, unsorted, &sheets.gaps)
    }

    fn fill_sheets(&self, passes: Passes<'_>, view: View) -> Result<Sheets<'_>> {
        let job = self.job;
        let mut sheets =
            Sheets { plot: self, view, marks: BTreeMap::new(), gaps: self.input.columns.gaps(), unsorted: 0 };
        job.pool(&mut sheets, |sheets| {
            let filtered =
                passes.finish("binning", 0, |batch| job.clock.render.time(|| sheets.add(&batch)))?;
            sheets.gaps.add_filtered(filtered);
            Ok(())
        })?;
        sheets.gaps.settle(job)?;
        Ok(sheets)
    }

    fn composed_picture(
        &self,
        bins: Vec<(Content, Option<Quantiles>)>,
        names: &[String],
        unsorted: Tally,
        gaps: &Gaps,
    ) -> Result<Picture> {
        let mut picture = Picture::empty(&self.spec);
        let Some(view) = bins.first().and_then(|(content, _)| content.grid()).map(|grid| grid.view()) else {
            return Ok(picture);
        };
        let areas = self.areas(view)?;
        let contents: Vec<Content> =
            bins.iter().map(|(content, _)| self.pixels(content.clone(), areas.as_ref())).collect();
        picture.report =
            self.report(&contents[0], contents.iter().map(Content::tally).sum::<Tally>() + unsorted, gaps);
        let trends: Vec<_> =
            bins.iter().map(|(_, quantiles)| quantiles.as_ref().map(Quantiles::running)).collect();
        let mut panels = self.panels(
            &contents,
            Vec::from_iter(bins.iter().map(|(content, _)| content)).as_slice(),
            &mut picture.report,
        );
        for (panel, trend) in panels.iter_mut().zip(&trends) {
            panel.layers.extend(trend.as_ref().map(|trend| trend.layer(self.reversal)));
        }
        let described = Vec::from_iter(trends.iter().flatten().map(|trend| trend.described(view)));
        let Some(facet) = &self.spec.facet else {
            described.into_iter().for_each(|trend| picture.report.set("trend", trend));
            picture.figure = panels.pop().map(Figure::from).unwrap_or_default();
            picture.numbers = contents.into_iter().next().map(Numbers::Pixels);
            return Ok(picture);
        };
        if !described.is_empty() {
            picture.report.set("trend", described);
        }
        picture.report.set("facets", names.to_vec());
        let mut levels = myria_plot::Levels::new();
        contents.iter().filter_map(Content::grid).for_each(|grid| levels.add(grid));
        let levels = Arc::new(levels);
        for (panel, name) in panels.iter_mut().zip(names) {
            panel.heading = facets::heading(self.data.table(), facet, name);
            panel.levels = Some(Arc::clone(&levels));
        }
        let [across, down] = self.spec.cell_size.unwrap_or([1; 2]);
        picture.figure = Figure::faceted(panels, [self.size[0] * across, self.size[1] * down]);
        picture.numbers = Some(Numbers::Panels(contents));
        Ok(picture)
    }
}
