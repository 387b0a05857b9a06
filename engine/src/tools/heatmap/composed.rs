//! Heatmaps that sort or move their rows before binning: projections, facets and trends. All take one pass.

use std::collections::BTreeSet;
use std::sync::Arc;

use myria_heatmap_kde::{Tally, View};

use super::Plot;
use super::sorting::{Marks, Sorted};
use super::source::Source;
use super::trend::Quantiles;
use crate::data::figures::facets::{self, MOST_FACETS};
use crate::data::picture::{Content, Figure, Numbers, Picture};
use crate::data::table::{Gaps, is_file_column};
use crate::spec::error::Result;

impl<'a> Plot<'a> {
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
        let mut sorted = Sorted::of(&self, *passes, view)?;
        let job = self.job;
        let own: Vec<String> =
            sorted.marks.keys().cloned().chain(self.spec.facet.is_none().then(String::new)).collect();
        let join = |low: Vec<String>, high: Vec<String>| {
            BTreeSet::from_iter(low.into_iter().chain(high)).into_iter().take(MOST_FACETS + 1).collect()
        };
        let facet = self.spec.facet.as_deref().unwrap_or_default();
        let table = self.data.table();
        let stated =
            if facet.is_empty() || is_file_column(table, facet) { Vec::new() } else { table.order(facet)? };
        let names = facets::in_order(job.joined(own, join)?, &stated)?;
        facets::check_count(facet, names.len())?;
        facets::check_pixels(names.len(), self.size)?;

        let mut panels = Vec::new();
        for name in &names {
            sorted.marks(name)?;
            panels.extend(match sorted.marks.remove(name).expect("it was just made") {
                Marks::Paths(tracer) => {
                    tracer.finish(job, view)?.map(|lengths| (Content::from(lengths), None))
                }
                Marks::Points(bins, quantiles) => {
                    let quantiles = quantiles.map(|quantiles| quantiles.of_all_ranks(job)).transpose()?;
                    job.clock.render.time(|| self.merge(*bins))?.map(|content| (content, quantiles))
                }
            });
        }
        let unsorted = Tally::from_counts([0, 0, job.sum(sorted.unsorted)?, 0]);
        self.composed_picture(panels, &names, unsorted, &sorted.gaps)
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
