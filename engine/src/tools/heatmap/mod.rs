//! Heatmaps: from a spec to columns, a view, bins and a figure.

mod brushed;
mod columns;
mod crew;
mod foresight;
mod framing;
mod guess;
mod lattice;
mod paths;
mod reversal;
mod source;
mod spread;
mod tiles;

use std::ops::RangeInclusive;
use std::path::Path;
use std::sync::Arc;

use myria_heatmap_kde::{Bins, Grid, Heatmap, Kernel, Tile, View, Width};
use myria_plot::Colour;
use serde_json::json;

use self::brushed::{Brushed, Selected, Tint};
use self::columns::Columns;
use self::reversal::Reversal;
use self::source::{Indexed, Input, Source};
use self::spread::Surveyor;
use crate::data::dataset::Dataset;
use crate::data::picture::{Content, Numbers, Panel, Picture, Sink};
use crate::data::table::{Gaps, Passes};
use crate::runtime::job::Job;
use crate::spec::error::{Error, Result};
use crate::spec::report::view_facts;
use crate::spec::{Bandwidth, HeatmapSpec, Statistic, Style};

const BRUSH_TINT: Colour = Colour::rgb(255, 105, 20);

pub(crate) fn render(
    job: &Job<'_>,
    data: &Dataset<'_>,
    spec: &HeatmapSpec,
    sink: Option<Sink<'_>>,
) -> Result<Picture> {
    let (mut plot, mut source) = Plot::open(job, data, spec, spec.needs_index())?;
    if let Some(path) = &spec.trace {
        let views = framing::read_trace(path, plot.input.columns.kinds, data.reading().time_zone.as_deref())?;
        return plot.replay(source, &views, sink);
    }
    let open = plot.spec.clone();
    let view = plot.settle(&mut source)?;
    let picture = match source {
        Source::Indexed(indexed) => plot.frame(&indexed, view)?,
        Source::Streamed(passes) if open.line_by.is_some() => plot.draw_paths(*passes, view, open)?,
        Source::Streamed(passes) if plot.input.is_predicted => plot.stream_predicted(*passes, view, open)?,
        Source::Streamed(passes) => plot.stream(*passes, view)?,
    };
    if let Some(sink) = sink.filter(|_| job.leads()) {
        sink(&picture)?;
    }
    Ok(picture)
}

pub(crate) fn tiles(
    job: &Job<'_>,
    data: &Dataset<'_>,
    spec: &HeatmapSpec,
    zooms: &RangeInclusive<u8>,
    folder: &Path,
) -> Result<Picture> {
    if !spec.geo
        || spec.trace.is_some()
        || spec.view.is_some()
        || spec.category.is_some()
        || spec.line_by.is_some()
        || spec.selects()
    {
        return Err(Error::spec(
            "tiles need ⟦geo⟧, and take no ⟦trace⟧, ⟦view⟧, ⟦category⟧, ⟦line_by⟧ or ⟦brush⟧",
        ));
    } else if *zooms.end() > Tile::MAX_ZOOM {
        return Err(Error::spec(format!("tiles have zoom levels from 0 to {}", Tile::MAX_ZOOM)));
    }
    let world = HeatmapSpec { view: Some(framing::view_ends(Tile::WORLD.view())), ..spec.clone() };
    let (mut plot, mut source) = Plot::open(job, data, &world, true)?;
    let view = plot.settle(&mut source)?;
    let Source::Indexed(indexed) = source else { unreachable!("an index was asked for") };
    let heatmap = Heatmap::new(tiles::SIDE, tiles::SIDE)
        .statistic(plot.kernel_statistic())
        .kernel(framing::kernel(&plot.spec));
    let described =
        tiles::Tiler { job, index: &indexed.index, heatmap, style: &spec.style, folder }.write(zooms)?;
    let mut picture = plot.frame(&indexed, view)?;
    picture.report.set("zooms", described);
    Ok(picture)
}

struct Plot<'a> {
    job: &'a Job<'a>,
    data: &'a Dataset<'a>,
    input: Input<'a>,
    /// With the defaults that have been settled so far.
    spec: HeatmapSpec,
    /// The bins across and down.
    size: [usize; 2],
    /// Of the view that is being drawn.
    reversal: Reversal,
}

/// What one pass has found on this rank.
struct Binned<'a> {
    bins: Bins,
    gaps: Gaps,
    selected: Option<Selected<'a>>,
}

impl<'a> Plot<'a> {
    fn open(
        job: &'a Job<'a>,
        data: &'a Dataset<'a>,
        spec: &HeatmapSpec,
        wants_index: bool,
    ) -> Result<(Self, Source<'a>)> {
        let mut spec = spec.clone();
        job.check_device()?;
        if let Some(size) = spec.size {
            job.check_memory(size, bytes_per_bin(&spec, 1))?;
        }
        let columns = job.clock.read.time(|| Columns::choose(job, data.table(), &mut spec))?;
        columns.tell(job, &spec);
        if spec.line_by.is_some() {
            spec.sigma = Some(0.0);
        }
        if let Some(ends) = &spec.view {
            given_view(&columns, data, ends)?;
        }
        let (input, source) = Input::open(job, data, columns, &spec, wants_index)?;
        Ok((Self { job, data, input, spec, size: [0; 2], reversal: Reversal::default() }, source))
    }

    /// Settles the view, the size and the kernel's width, and writes them into the spec.
    fn settle(&mut self, source: &mut Source<'a>) -> Result<View> {
        if self.spec.view.is_none() {
            self.frame_the_points(source, self.input.spread.extent.view()?)?;
        }
        let ends = self.spec.view.as_ref().expect("the points have been framed");
        let (view, reversal) = given_view(&self.input.columns, self.data, ends)?;
        self.reversal = reversal;
        self.settle_size(view)?;
        self.settle_rule(source, view)?;
        Ok(view)
    }

    fn frame_the_points(&mut self, source: &mut Source<'a>, tight: View) -> Result<()> {
        let spread = &self.input.spread;
        if framing::is_open(&self.spec) {
            framing::widen_for_few(&mut self.spec, spread);
            if framing::follow_lattices(&mut self.spec, spread, tight) {
                return Ok(());
            }
        }
        self.size = self.spec.size.unwrap_or(framing::default_size(tight));
        self.settle_rule(source, tight)?;
        let mut view = framing::with_margin(tight, self.size, &self.spec);
        if self.spec.geo {
            self.settle_size(view)?;
            view = framing::squared(view, self.size);
        }
        self.spec.view = Some(framing::view_ends(view));
        Ok(())
    }

    fn settle_size(&mut self, view: View) -> Result<()> {
        self.size = *self.spec.size.get_or_insert(framing::default_size(view));
        let layers = self.input.spread.layers.as_ref().map_or(1, |layers| layers.names.len());
        self.job.check_memory(self.size, bytes_per_bin(&self.spec, layers))?;
        let [across, down] = self.spec.cell_size.unwrap_or([1; 2]);
        let pixels = [self.size[0] * across, self.size[1] * down];
        myria_grid::check_size(pixels[0], pixels[1], 1)
            .map_err(|cause| Error::spec(format!("⟦cell_size⟧: {cause}")))?;
        self.job.check_memory(pixels, 0)
    }

    /// Turns a width by rule into the widths that it gives for the points in a view.
    fn settle_rule(&mut self, source: &mut Source<'a>, view: View) -> Result<()> {
        if let Some(Bandwidth::Rule(_)) = self.spec.bandwidth
            && let Width::Data { x, y } = self.fitted_kernel(source, view)?.width()
        {
            let sigmas = [x, y].map(|width| width / framing::sigmas_in_width(self.spec.kernel));
            self.spec.bandwidth = Some(Bandwidth::Each(sigmas));
        }
        Ok(())
    }

    fn fitted_kernel(&self, source: &mut Source<'a>, view: View) -> Result<Kernel> {
        let kernel = framing::kernel(&self.spec);
        if !matches!(self.spec.bandwidth, Some(Bandwidth::Rule(_))) {
            return Ok(kernel);
        }
        let mut pilot = self.heatmap(kernel).pilot(view)?;
        self.input.fill_pilot(source, &mut pilot)?;
        let pilot = self.job.clock.render.time(|| pilot.merge_across(&mut self.job.to_all()))?;
        Ok(kernel.fit_to(pilot.expect("every rank gets the pilot")))
    }

    fn statistic(&self) -> Statistic {
        if self.spec.weight.is_some() {
            self.spec.statistic.unwrap_or(Statistic::Sum)
        } else {
            Statistic::Count
        }
    }

    fn kernel_statistic(&self) -> myria_heatmap_kde::Statistic {
        use myria_heatmap_kde::Statistic as Of;
        match self.statistic() {
            Statistic::Count => Of::Count,
            Statistic::Sum => Of::Sum,
            Statistic::Mean => Of::Mean,
            Statistic::Min => Of::Minimum,
            Statistic::Max => Of::Maximum,
            Statistic::Std => Of::StandardDeviation,
        }
    }

    fn single_layer(&self, kernel: Kernel) -> Heatmap {
        Heatmap::new(self.size[0], self.size[1]).statistic(self.kernel_statistic()).kernel(kernel)
    }

    fn heatmap(&self, kernel: Kernel) -> Heatmap {
        let heatmap = self.single_layer(kernel).preview(self.spec.preview);
        self.input.spread.layers.as_ref().map_or(heatmap, |layers| heatmap.categories(layers.names.len()))
    }

    /// The bins of all the ranks, finished on the one that leads.
    fn merge(&self, own: Bins) -> Result<Option<Content>> {
        let merged = own.merge_across(&mut self.job.to_leader())?;
        Ok(merged.map(|bins| match &self.input.spread.layers {
            Some(layers) => {
                Content::Layers(Arc::new(layers.arranged(bins.finish_layers())), layers.names.clone())
            }
            None => bins.finish().into(),
        }))
    }

    /// One view in one pass.
    fn stream(&self, passes: Passes<'a>, view: View) -> Result<Picture> {
        self.finish_streamed(self.bin(passes, view, &self.spec, None)?, view)
    }

    /// Bins the points, and those that the brushes of the spec select.
    fn bin<'b>(
        &self,
        mut passes: Passes<'a>,
        view: View,
        spec: &'b HeatmapSpec,
        surveyor: Option<&mut Surveyor>,
    ) -> Result<Binned<'b>> {
        let Self { job, data, input, .. } = self;
        let kernel = framing::kernel(&self.spec);
        let mut bins = self.heatmap(kernel).bins(view)?;
        let mut selected = None;
        if spec.selects() {
            let empty = self.tint(kernel, view, None).empty()?;
            let has_counts = self.statistic() == Statistic::Count;
            selected = Some(Selected::new(job, data, &input.columns, spec, empty, has_counts)?);
        }
        let mut apart = selected.take_if(|selected| selected.has_more_rows);
        if let Some(selected) = &selected {
            passes = Passes::new(job, data.table(), selected.added_to(data, input.columns.scan.clone()));
        }
        let gaps = input.stream(passes, &mut bins, surveyor, &mut selected)?;
        apart.iter_mut().try_for_each(|selected| selected.read(job, data, &input.columns))?;
        Ok(Binned { bins, gaps, selected: selected.or(apart) })
    }

    fn finish_streamed(&self, Binned { bins, gaps, selected }: Binned<'_>, view: View) -> Result<Picture> {
        let content = self.job.clock.render.time(|| self.merge(bins))?;
        let Some(selected) = selected else { return self.picture(content, None, &gaps) };
        let tint = self.tint(framing::kernel(&self.spec), view, content.as_ref());
        let (rows, share) = tint.streamed(self.job, selected)?;
        let mut picture = self.picture(content, share, &gaps)?;
        picture.report.set("selected", rows);
        Ok(picture)
    }

    fn tint<'b>(&self, kernel: Kernel, view: View, content: Option<&'b Content>) -> Tint<'b> {
        let counts = (self.statistic() == Statistic::Count).then(|| content.and_then(Content::grid));
        Tint { heatmap: self.single_layer(kernel), view, counts }
    }

    /// Draws paths in the view of their points. If a step leaves that on its way round the globe, and the spec was
    /// `open` as to the view, they are drawn again in one that holds them whole.
    fn draw_paths(&mut self, passes: Passes<'_>, view: View, open: HeatmapSpec) -> Result<Picture> {
        let mut traced = paths::draw(&self.input, passes, self.size, view)?;
        if traced.has_left_the_map && open.view.is_none() {
            let longitudes = paths::longitudes(&self.input, self.passes())?;
            let tight = View::new(longitudes, self.input.spread.extent.view()?.y());
            let mut source = Source::Streamed(Box::new(self.passes()));
            self.spec = open;
            self.frame_the_points(&mut source, tight)?;
            let view = self.settle(&mut source)?;
            traced = paths::draw(&self.input, self.passes(), self.size, view)?;
        }
        self.picture(traced.lengths.map(Content::from), None, &traced.gaps)
    }

    /// New passes over the table.
    fn passes(&self) -> Passes<'a> {
        Passes::new(self.job, self.data.table(), self.input.columns.scan.clone())
    }

    /// Bins as was foreseen, while it surveys the points. Only if those settle the spec otherwise, from how it was
    /// `open`, or have other categories, does it take a second pass.
    fn stream_predicted(&mut self, passes: Passes<'a>, view: View, open: HeatmapSpec) -> Result<Picture> {
        let job = self.job;
        let mut surveyor = Surveyor::new(job, &self.input.columns, &open);
        let binned = self.bin(passes, view, &open, Some(&mut surveyor))?;
        surveyor.tell(job)?;
        let spread = surveyor.finish(job, self.data, &self.input.columns, &open)?;
        let foreseen = std::mem::replace(&mut self.input.spread, spread);
        let predicted = std::mem::replace(&mut self.spec, open.clone());
        let view = self.settle(&mut Source::Streamed(Box::new(self.passes())))?;
        let both_layers = self.input.spread.layers.as_ref().zip(foreseen.layers.as_ref());
        let layers = both_layers.and_then(|(found, foreseen)| found.coded_as(foreseen));
        if self.spec != predicted || layers.is_none() && foreseen.layers.is_some() {
            drop(binned);
            return self.stream(self.passes(), view);
        }
        self.input.spread.layers = layers;
        self.finish_streamed(binned, view)
    }

    /// One view from the index.
    fn frame(&self, indexed: &Arc<Indexed>, view: View) -> Result<Picture> {
        let Self { job, spec, input, .. } = self;
        let kernel = self.fitted_kernel(&mut Source::Indexed(Arc::clone(indexed)), view)?;
        let heatmap = self.heatmap(kernel);
        let content = job.clock.render.time(|| match input.spread.layers {
            None if job.ranks.count() == 1 => Ok(Some(indexed.index.render(job, &heatmap, view)?.into())),
            _ => self.merge(indexed.index.fill(job, || heatmap.bins(view))?),
        })?;
        if !spec.selects() {
            return self.picture(content, None, indexed.gaps());
        }
        let brushed = Brushed::select(job, self.data, &input.columns, spec, indexed.gaps())?;
        let tint = self.tint(kernel, view, content.as_ref());
        let share = job.clock.render.time(|| tint.held(job, &brushed, &indexed.index))?;
        let mut picture = self.picture(content, share, indexed.gaps())?;
        picture.report.set("selected", brushed.rows);
        Ok(picture)
    }

    /// Draws every view, and gives the last.
    fn replay(
        mut self,
        source: Source<'_>,
        views: &[(View, Reversal)],
        mut sink: Option<Sink<'_>>,
    ) -> Result<Picture> {
        let Source::Indexed(indexed) = source else { unreachable!("a trace asks for an index") };
        self.settle_size(views[0].0)?;
        let clock = &self.job.clock.render;
        let progress = self.job.stage("drawing");
        let mut seconds = Vec::new();
        let mut last = Picture::empty(&self.spec);
        for (number, &(view, reversal)) in views.iter().enumerate() {
            self.reversal = reversal;
            progress.step(number, views.len())?;
            // The last frame's memory serves the next.
            drop(last);
            let before = clock.seconds();
            last = self.frame(&indexed, view)?;
            seconds.push(clock.seconds() - before);
            if let Some(sink) = sink.as_mut().filter(|_| self.job.leads()) {
                sink(&last)?;
            }
        }
        last.report.set("frame_seconds", seconds);
        Ok(last)
    }

    fn picture(&self, content: Option<Content>, share: Option<Grid>, gaps: &Gaps) -> Result<Picture> {
        let mut picture = Picture::empty(&self.spec);
        let reversal = self.reversal;
        let content = content.map(|content| reversal.content(content));
        let Some((content, grid)) = content.as_ref().and_then(|content| Some((content, content.grid()?)))
        else {
            return Ok(picture);
        };
        self.job.warn_of(self.spec.idle_options(self.job.keeps()));
        let tally = grid.tally();
        picture.report = self.job.report(tally, self.job.backend());
        picture.report.set_reversed_view(grid.view(), [reversal.x, reversal.y]);
        gaps.explain(self.job, &mut picture.report);
        if let Content::Layers(_, names) = content {
            picture.report.set("categories", names.clone());
        }
        if let Some(Bandwidth::Each(sigmas)) = self.spec.bandwidth {
            picture.report.set("bandwidth", sigmas.to_vec());
        }
        let Columns { x, y, .. } = self.input.columns;
        let cell_size = self.spec.cell_size.unwrap_or([1; 2]);
        let value_label = self
            .input
            .columns
            .value_label(self.statistic(), if cell_size == [1; 2] { "pixel" } else { "bin" });
        let axes = reversal.facts(view_facts(grid.view()));
        picture.extras.facts =
            json!({"axes": axes, "drawn": tally.drawn, "rows": tally.rows(), "label": value_label});
        if self.job.wants_figure() {
            let colour_range = (self.statistic() == Statistic::Count
                && self.spec.style.scale.is_none()
                && cell_size != [1; 2])
                .then(|| from_zero(grid))
                .flatten();
            let [x_label, y_label] = [x, y].map(|field| self.input.columns.axis_label(field));
            let style =
                self.spec.style.or(Style { colour_range, ..Style::labelled(x_label, y_label, value_label) });
            let highlight = share.map(|share| (Arc::new(reversal.grid(share)), BRUSH_TINT));
            picture.figure = Panel {
                notations: [x.notation(), y.notation()],
                x_leftwards: reversal.x,
                y_downwards: reversal.y,
                cell_size,
                highlight,
                has_coastlines: self.spec.geo && !self.spec.no_coastlines && !self.input.columns.is_rotated,
                ..Panel::new(content.clone(), style)
            }
            .into();
        }
        picture.numbers = Some(Numbers::Pixels(content.clone()));
        Ok(picture)
    }
}

/// A range from 0 for counts that are all much the same, whose small differences would otherwise fill the scale.
fn from_zero(counts: &Grid) -> Option<[f64; 2]> {
    let filled = || counts.values().into_iter().copied().filter(|&count| count > 0.0);
    let most = filled().reduce(f64::max)?;
    filled().all(|count| count > 0.8 * most).then_some([0.0, 1.25 * most])
}

fn given_view(
    columns: &Columns<'_>,
    data: &Dataset<'_>,
    ends: &[crate::spec::End; 4],
) -> Result<(View, Reversal)> {
    let view = framing::parse_view(columns.kinds, ends, data.reading().time_zone.as_deref());
    view.map_err(|reason| Error::spec(format!("⟦view⟧: {reason}")))
}

/// About how much memory a bin takes while it is filled, smoothed and finished.
fn bytes_per_bin(spec: &HeatmapSpec, layers: usize) -> usize {
    let channels = match spec.statistic {
        Some(Statistic::Mean) => 2,
        Some(Statistic::Std) => 3,
        _ => layers,
    };
    let brushes = if !spec.selects() { 0 } else { 16 };
    16 * channels + brushes
}
