//! Parallel coordinates: from a spec to columns, counts, lines and a figure.

mod columns;
mod design;
mod figure;
mod held;
mod report;
mod rows;
mod streamed;

use std::sync::Arc;

use myria_columns::Storage;
use myria_formats::{Column, Kind};
use myria_pcp_binning::{Counts, Grid, Tally};

use self::columns::Columns;
pub(crate) use self::columns::{candidates, spanning_column};
use self::design::Design;
pub(crate) use self::rows::export;
use crate::data::dataset::Dataset;
use crate::data::picture::{Brushed, Content, Numbers, Picture, Selected};
use crate::data::table::{Gaps, Mask, Passes, Survey, numbered};
use crate::runtime::cache::Prepared;
use crate::runtime::device::{self, Layer};
use crate::runtime::job::{Job, Stopwatch};
use crate::spec::PcpSpec;
use crate::spec::error::Result;

/// The lines in each pixel, before they are coloured.
struct Drawn {
    counts: Arc<device::Counts>,
    /// That of all the rows, and then that of each group.
    tallies: Vec<Tally>,
    selected: Arc<Grid>,
    rare: Option<Grid>,
    nearest: Option<Grid>,
    groups: Vec<Grid>,
}

/// What is kept so that colours and opacities change without a recount. Only the rank that leads has the lines.
struct Counted {
    drawn: Option<Drawn>,
    gaps: Gaps,
    bytes: usize,
}

impl Prepared for Counted {
    fn bytes(&self) -> usize {
        self.bytes
    }
}

/// The lines of all the rows, on the rank that leads.
struct Background(Option<Grid>);

impl Background {
    fn of(drawn: Option<device::Drawn>) -> Self {
        Self(drawn.and_then(|mut drawn| drawn.grids.pop()))
    }
}

impl Prepared for Background {
    fn bytes(&self) -> usize {
        self.0.as_ref().map_or(0, |lines| 8 * lines.width() * lines.height())
    }
}

struct Plot<'a> {
    job: &'a Job<'a>,
    data: &'a Dataset<'a>,
    spec: &'a PcpSpec,
    columns: Columns<'a>,
    design: Design,
    storage: Storage,
    /// The part of the rendering that is counting.
    counting: Stopwatch,
}

pub(crate) fn render(job: &Job<'_>, data: &Dataset<'_>, spec: &PcpSpec) -> Result<Picture> {
    job.check_device()?;
    let storage = spec.storage.map_or(Storage::Exact, |storage| storage.with_error(spec.max_error));
    let mut columns = job.clock.read.time(|| Columns::choose(job, data, spec))?;
    if job.keeps() && storage == Storage::Exact {
        let held = numbered(job, data, &mut columns.used, &columns.predicate.inputs())?;
        return Plot::new(job, data, spec, columns, storage)?.of_held(&held);
    }
    // What compression loses depends on which rows lie together.
    let scan = if storage == Storage::Exact { columns.scan().in_any_order() } else { columns.scan() };
    let mut passes = Passes::new(job, data.table(), scan);
    if needs_survey(&columns, spec) || storage != Storage::Exact {
        let mut surveys: Vec<Survey> = columns.used.iter().map(|used| used.survey.clone()).collect();
        job.pool(&mut surveys, |surveys| {
            passes.survey("surveying", None, |batch| {
                job.clock.render.time(|| Survey::add_batch(surveys, batch))
            })
        })?;
        for (used, mut survey) in columns.used.iter_mut().zip(surveys) {
            job.clock.read.time(|| survey.settle(job))?;
            used.survey = survey;
        }
    }
    Plot::new(job, data, spec, columns, storage)?.of_stream(passes)
}

/// Whether anything depends on the values, which is not so if every axis is of numbers and has its range given.
fn needs_survey(columns: &Columns<'_>, spec: &PcpSpec) -> bool {
    let has_range = |&place: &usize| {
        spec.range.iter().any(|range| columns.place(range.column()).is_ok_and(|found| found == place))
    };
    let has_text = columns.used.iter().any(|used| used.survey.kind == Kind::Text);
    spec.axes.is_empty()
        || !columns.axes.iter().all(has_range)
        || has_text
        || spec.group.is_some()
        || spec.priority.is_some()
}

/// Counts the gaps in the selected rows alone, which are those that the report tells of.
fn add_selected_gaps<'a>(gaps: &mut Gaps, columns: impl IntoIterator<Item = &'a Column>, mask: &Mask) {
    gaps.add(&Vec::from_iter(columns.into_iter().map(|column| column.take(mask.rows()))));
}

impl<'a> Plot<'a> {
    fn new(
        job: &'a Job<'a>,
        data: &'a Dataset<'a>,
        spec: &'a PcpSpec,
        mut columns: Columns<'a>,
        storage: Storage,
    ) -> Result<Self> {
        columns.prune(job, spec)?;
        let design = Design::new(job, &columns, spec)?;
        let coloured =
            if job.wants_figure() { 16 + 8 * (design.members.len() + usize::from(spec.context)) } else { 0 };
        job.check_memory(design.size, 16 + coloured)?;
        Ok(Self { job, data, spec, columns, design, storage, counting: Stopwatch::default() })
    }

    fn shows_background(&self) -> bool {
        self.spec.context && self.job.wants_figure()
    }

    fn count<T>(&self, work: impl FnOnce() -> T) -> T {
        self.job.clock.render.time(|| self.counting.time(work))
    }

    fn gaps(&self) -> Gaps {
        let mut gaps = Gaps::default();
        for (&place, range) in self.columns.axes.iter().zip(&self.design.ranges) {
            gaps.watch(&self.columns.used[place].name, place, range.kind());
        }
        gaps
    }

    /// The most that the counts take.
    fn count_bytes(&self) -> usize {
        8 * (1 + self.design.members.len()) * self.design.bins.pow(2) * (self.design.ranges.len() - 1)
    }

    fn rare_below(&self) -> Option<u64> {
        self.spec.rare.filter(|&below| below >= 2 && self.job.wants_figure())
    }

    fn shows_nearest(&self) -> bool {
        self.design.distances.is_some() && self.job.wants_figure()
    }

    fn plain_layer(&self) -> [Layer; 1] {
        [Layer::of(self.design.lines.clone())]
    }

    /// The selected lines, and all else that a figure needs, in the order of the fields of [`Drawn`].
    fn layers(&self) -> Vec<Layer> {
        let lines = || self.design.lines.clone();
        let groups = if self.job.wants_figure() { self.design.members.len() } else { 0 };
        let mut layers = Vec::from(self.plain_layer());
        layers.extend(self.rare_below().map(|below| Layer::of(lines().below(below))));
        layers.extend(self.shows_nearest().then(|| Layer { lines: lines(), is_nearest: true }));
        layers.extend((0..groups).map(|group| Layer::of(lines().group(group))));
        layers
    }

    /// Merges the ranks' counts, and draws them on the rank that leads.
    fn draw(&self, own: Counts, layers: &[Layer]) -> Result<Option<device::Drawn>> {
        let job = self.job;
        let merged = self.count(|| own.merge_across(&mut job.to_leader()))?;
        job.clock.render.time(|| merged.map(|counts| device::Drawn::new(job, counts, layers)).transpose())
    }

    /// Gives the pictures of [`Self::layers`] their names.
    fn counted(&self, drawn: Option<device::Drawn>, mut gaps: Gaps) -> Result<Counted> {
        gaps.settle(self.job)?;
        let [width, height] = self.design.size;
        let bytes = self.count_bytes() + 8 * (1 + self.design.members.len()) * width * height;
        let named = |device::Drawn { counts, mut grids, tallies }| Drawn {
            counts,
            tallies,
            selected: Arc::new(grids.remove(0)),
            rare: self.rare_below().map(|_| grids.remove(0)),
            nearest: self.shows_nearest().then(|| grids.remove(0)),
            groups: grids,
        };
        Ok(Counted { drawn: drawn.map(named), gaps, bytes })
    }

    fn resolved(&self) -> PcpSpec {
        let axes = self.columns.axes.iter().map(|&place| self.columns.used[place].name.clone()).collect();
        PcpSpec { axes, size: Some(self.design.size), ..self.spec.clone() }
    }

    fn picture(&self, counted: &Counted, background: Option<&Background>) -> Result<Picture> {
        let Self { job, spec, design, .. } = self;
        let mut picture = Picture::empty(self.resolved());
        let Some(drawn) = &counted.drawn else { return Ok(picture) };
        job.warn_of(spec.idle_options());
        picture.report = self.report(&drawn.tallies);
        let fate = if design.shown_axes.len() > 2 { "drawn with a gap" } else { "skipped" };
        counted.gaps.explain_as(job, &mut picture.report, fate);
        if job.wants_figure() {
            if let Some(distances) = &design.distances {
                job.note_if_range_misses(spec.style.colour_range, [0.0, distances.reach / distances.unit]);
            }
            let alpha = figure::alpha(design, drawn, spec);
            let background = background.and_then(|background| background.0.as_ref());
            picture.figure = figure::panel(design, drawn, background, spec, alpha)?.into();
            picture.report.set("alpha", alpha);
        }
        picture.numbers = Some(Numbers::Pixels(Content::Grid(Arc::clone(&drawn.selected))));
        picture.extras.counts = Some(Arc::clone(&drawn.counts));
        let brushed = Brushed {
            used: self.columns.used.clone(),
            brushes: design.brushes.clone(),
            lassos: design.lassos.clone(),
            tests: spec.selection.clone(),
            storage: self.storage,
        };
        picture.extras.selection = Some(Selected::Brushed(Arc::new(brushed)));
        picture.extras.facts = self.facts(&picture.report, drawn.tallies[0])?;
        Ok(picture)
    }
}
