//! Heatmaps: from a spec to columns, a view, bins and a figure.

mod areas;
mod brushed;
mod cells;
mod columns;
mod composed;
mod contours;
mod crew;
mod figure;
mod foresight;
mod framing;
mod guess;
mod lattice;
mod paths;
mod projection;
mod reversal;
mod selection;
mod settling;
mod sorting;
mod source;
mod spread;
mod tiles;
mod trend;

use std::ops::RangeInclusive;
use std::path::Path;
use std::sync::{Arc, Mutex};

use myria_heatmap_kde::{Bins, Heatmap, Kernel, Tile, View};
use myria_map::Map;

use self::brushed::{Brushed, Selected, Tint};
use self::cells::Cells;
use self::columns::Columns;
use self::reversal::Reversal;
use self::source::{Indexed, Input, Source};
use self::spread::Surveyor;
use crate::data::dataset::Dataset;
use crate::data::picture::{Content, Picture, Sink};
use crate::data::table::{Gaps, Passes};
use crate::runtime::cache::Prepared;
use crate::runtime::job::Job;
use crate::spec::error::{Error, Result};
use crate::spec::{HeatmapSpec, Statistic};

pub(crate) fn render(
    job: &Job<'_>,
    data: &Dataset<'_>,
    spec: &HeatmapSpec,
    sink: Option<Sink<'_>>,
) -> Result<Picture> {
    let (plot, source) = Plot::open(job, data, spec, spec.needs_index())?;
    if let Some(path) = &spec.trace {
        let views = framing::read_trace(path, plot.input.columns.kinds, data.reading().time_zone.as_deref())?;
        return plot.replay(source, &views, sink);
    }
    let picture = if plot.spec.is_composed() { plot.compose(source)? } else { plot.draw(source)? };
    if let Some(sink) = sink.filter(|_| job.leads()) {
        sink(&picture)?;
    }
    Ok(picture)
}

/// The spec with the columns that a heatmap of some data has if none is named.
pub(crate) fn usual_spec(job: &Job<'_>, data: &Dataset<'_>) -> Result<HeatmapSpec> {
    let mut spec = HeatmapSpec::default();
    guess::guess_axes(job, data.table(), &mut spec)?;
    // Boxes and lassos are made on axes, which the sky does not have.
    Ok(HeatmapSpec { sky: false, ..spec })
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
        || !spec.selection.is_empty()
        || spec.is_composed()
        || spec.per.is_some()
        || spec.contour.is_some()
        || spec.contour_levels.is_some()
    {
        return Err(Error::spec(
            "tiles need ⟦geo⟧, and take no ⟦trace⟧, ⟦view⟧, ⟦category⟧, ⟦line_by⟧, ⟦brush⟧, ⟦selection⟧, ⟦projection⟧, ⟦per⟧, ⟦facet⟧ or layers",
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
    /// If the bins are stretched to the pixels, how, and the kernel that suits them.
    cells: Option<(Cells, Kernel)>,
    /// What places its points, if it has a projection.
    map: Option<Map>,
}

/// The latest picture of all the rows of some data. It serves again while only the selection changes.
struct Latest(Mutex<Option<(HeatmapSpec, Option<Content>)>>);

impl Prepared for Latest {
    fn bytes(&self) -> usize {
        size_of::<Self>()
    }
}

/// What a selection makes of a picture.
struct Foreground {
    /// What has the colours, on the rank that leads.
    content: Option<Content>,
    /// The selected rows of all the ranks.
    rows: u64,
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
        if let Some(ends) = spec.view.as_ref().filter(|_| spec.asked_projection().is_none()) {
            given_view(&columns, data, ends)?;
        }
        let (input, source) = Input::open(job, data, columns, &spec, wants_index)?;
        Ok((
            Self {
                job,
                data,
                input,
                spec,
                size: [0; 2],
                reversal: Reversal::default(),
                cells: None,
                map: None,
            },
            source,
        ))
    }

    /// One view of the rows as they are.
    fn draw(mut self, mut source: Source<'a>) -> Result<Picture> {
        let open = self.spec.clone();
        let view = self.settle(&mut source)?;
        let view = self.follow_cells(view);
        match source {
            Source::Indexed(indexed) => self.frame(&indexed, view),
            Source::Streamed(passes) if open.line_by.is_some() => self.draw_paths(*passes, view, open),
            Source::Streamed(passes) if self.input.is_predicted => self.stream_predicted(*passes, view, open),
            Source::Streamed(passes) => self.stream(*passes, view),
        }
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
        let Some(selected) = selected else {
            return self.with_selection(content, self.kernel(), view, &gaps);
        };
        let tint = self.tint(framing::kernel(&self.spec), view, content.as_ref());
        let (rows, share) = tint.streamed(self.job, selected)?;
        let mut picture = self.picture(content, share, None, &gaps)?;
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
        self.picture(traced.lengths.map(Content::from), None, None, &traced.gaps)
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
        let content = self.latest_or(|| {
            job.clock.render.time(|| match input.spread.layers {
                None if job.ranks.count() == 1 => Ok(Some(indexed.index.render(job, &heatmap, view)?.into())),
                _ => self.merge(indexed.index.fill(job, || heatmap.bins(view))?),
            })
        })?;
        if !spec.selects() {
            return self.with_selection(content, kernel, view, indexed.gaps());
        }
        let brushed = Brushed::select(job, self.data, &input.columns, spec, indexed.gaps())?;
        let tint = self.tint(kernel, view, content.as_ref());
        let share = job.clock.render.time(|| tint.held(job, &brushed, &indexed.index))?;
        let mut picture = self.picture(content, share, None, indexed.gaps())?;
        picture.report.set("selected", brushed.rows);
        Ok(picture)
    }

    /// The pixels of all the rows. Under a selection they are the latest, if those are of the same picture.
    fn latest_or(&self, draw: impl FnOnce() -> Result<Option<Content>>) -> Result<Option<Content>> {
        if !self.job.keeps() || self.spec.trace.is_some() || self.spec.preview {
            return draw();
        }
        let unselected = HeatmapSpec { selection: Vec::new(), share: false, ..self.spec.clone() };
        let slot = self.job.cached(self.data.id(), || Ok(Latest(Mutex::default())))?;
        let lock = || slot.0.lock().unwrap_or_else(std::sync::PoisonError::into_inner);
        let latest = lock().take().filter(|(spec, _)| *spec == unselected && !self.spec.selection.is_empty());
        let content = latest.map_or_else(draw, |(_, content)| Ok(content))?;
        *lock() = Some((unselected, content.clone()));
        Ok(content)
    }

    /// The picture of the rows that pass the spec's tests in front of `all`, or with no test of those alone.
    fn with_selection(
        &self,
        all: Option<Content>,
        kernel: Kernel,
        view: View,
        gaps: &Gaps,
    ) -> Result<Picture> {
        let Self { job, spec, .. } = self;
        if spec.selection.is_empty() {
            return self.picture(all, None, None, gaps);
        }
        let heatmap =
            if spec.share { self.single_layer(kernel) } else { self.heatmap(kernel).preview(false) };
        let mut binned = selection::Binned::new(heatmap, view, spec.share)?;
        binned.fill(&self.input, self.data, &spec.selection)?;
        let rows = job.sum(binned.rows)? * job.rows_per_sample();
        let content = job.clock.render.time(|| match spec.share {
            true => binned.into_share(job).map(|share| share.map(Content::from)),
            false => self.merge(binned.selected),
        })?;
        self.picture(all, None, Some(Foreground { content, rows }), gaps)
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
    let brushes = if spec.selects() { 16 } else { 0 };
    let selection = if spec.selection.is_empty() { 0 } else { 16 * channels.max(2) };
    16 * channels + brushes + selection
}
