//! Parallel coordinates: from a spec to columns, counts, lines and a figure.

mod columns;
mod design;
mod figure;
mod rows;

use std::sync::Arc;

use myria_columns::Storage;
use myria_formats::Kind;
use myria_pcp_binning::{Counts, Grid, Pcp};
use serde_json::{Value, json};

use self::columns::Columns;
pub(crate) use self::columns::candidates;
use self::design::Design;
pub(crate) use self::rows::Brushed;
use self::rows::StoredBytes;
use crate::cache::Prepared;
use crate::job::{Job, Stopwatch};
use crate::picture::{Content, Numbers, Selected};
use crate::report::axis_facts;
use crate::spec::Style;
use crate::table::{Gaps, Numbered, Passes, Survey, numbered, rows_of};
use crate::{Dataset, PcpSpec, Picture, Report, Result};

/// The fewest rows that are counted at a time, and the fewest if all are in memory, where joining batches takes more.
const BATCH_ROWS: usize = 1 << 22;
const KEPT_BATCH_ROWS: usize = 1 << 18;

/// The lines in each pixel, before they are coloured.
struct Drawn {
    counts: Arc<Counts>,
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
    job.device()?;
    let storage = spec.storage.map_or(Storage::Exact, |storage| storage.with_error(spec.max_error));
    let mut columns = job.clock.read.time(|| Columns::choose(data, spec))?;
    if job.keeps() && storage == Storage::Exact {
        let held = numbered(job, data, &mut columns.used)?;
        return Plot::new(job, data, spec, columns, storage)?.of_held(&held);
    }
    let mut passes = Passes::new(job, data.table(), columns.scan());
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

    /// Counts the rows in one pass, for the selection and the background at once.
    fn of_stream(&self, passes: Passes<'_>) -> Result<Picture> {
        let job = self.job;
        let mut all = vec![self.design.plot.counts()?];
        if self.shows_background() {
            all.push(self.design.whole.counts()?);
        }
        let mut gaps = self.gaps();
        let mut bytes = StoredBytes::default();
        let least_rows =
            if passes.is_kept() { KEPT_BATCH_ROWS.max(job.device()?.least_batch()) } else { BATCH_ROWS };
        job.pool(&mut (&mut all, &mut gaps), |(all, gaps)| {
            passes.finish("counting", least_rows, |batch| {
                let skipped_before = all[0].tally(None)?.skipped;
                let count =
                    |rows: &myria_pcp_binning::Rows<'_>| self.count(|| job.device()?.count(all, rows));
                let ((), own) =
                    rows::with_rows(&self.columns.used, &batch, self.storage, &job.clock.index, count)?;
                bytes.stored += own.stored;
                bytes.as_floats += own.as_floats;
                if all[0].tally(None)?.skipped > skipped_before {
                    gaps.add(batch.columns());
                }
                Ok(())
            })
        })?;
        let [stored, as_floats] = job.ranks.sum([bytes.stored, bytes.as_floats])?;
        let counted = self.draw(all.remove(0), gaps)?;
        let background = all.pop().map(|counts| self.draw_background(counts)).transpose()?;
        let mut picture = self.picture(&counted, background.as_ref())?;
        if self.storage != Storage::Exact {
            picture.report.set_storage(stored, as_floats);
        }
        Ok(picture)
    }

    /// Counts columns that are held, unless their lines are kept too.
    fn of_held(&self, held: &[Numbered]) -> Result<Picture> {
        let job = self.job;
        let rows = rows_of(held)?;
        let count = |plot: &Pcp| -> Result<Counts> {
            let mut all = [plot.counts()?];
            self.count(|| job.device()?.count(&mut all, &rows))?;
            let [counts] = all;
            Ok(counts)
        };
        let members = self.design.members.iter().map(|member| member.name.clone()).collect();
        let uncoloured = PcpSpec {
            member: members,
            context: false,
            shade: Default::default(),
            alpha: None,
            colour: None,
            style: Style::default(),
            ..self.resolved()
        };
        let counted = job.cached((self.data.id(), uncoloured.clone()), || {
            let counts = count(&self.design.plot)?;
            let mut gaps = self.gaps();
            if counts.tally(None)?.skipped > 0 {
                gaps.add(held.iter().map(|column| &*column.numbers));
            }
            self.draw(counts, gaps)
        })?;
        if !self.shows_background() {
            return self.picture(&counted, None);
        }
        let PcpSpec { axes, range, log, flip, bins, size, .. } = uncoloured;
        let unbrushed = PcpSpec { axes, range, log, flip, bins, size, ..PcpSpec::default() };
        let background =
            job.cached((self.data.id(), unbrushed), || self.draw_background(count(&self.design.whole)?))?;
        self.picture(&counted, Some(&background))
    }

    /// Merges the ranks' counts, and draws the selected lines and all else that a figure needs.
    fn draw(&self, own: Counts, mut gaps: Gaps) -> Result<Counted> {
        let Self { job, design, .. } = self;
        gaps.settle(job)?;
        let layers = 1 + design.members.len();
        let bytes =
            8 * layers * (design.size[0] * design.size[1] + design.bins.pow(2) * (design.ranges.len() - 1));
        let Some(counts) = self.count(|| own.merge_across(&mut job.to_leader()))? else {
            return Ok(Counted { drawn: None, gaps, bytes });
        };
        let device = job.device()?;
        let lines = |lines: myria_pcp_binning::Lines| job.clock.render.time(|| device.lines(&lines, &counts));
        let selected = Arc::new(lines(design.lines.clone())?);
        let mut rare = None;
        let mut nearest = None;
        let mut groups = Vec::new();
        if job.wants_figure() {
            if let Some(below @ 2..) = self.spec.rare {
                rare = Some(lines(design.lines.clone().below(below))?);
            }
            if design.distances.is_some() {
                nearest = Some(job.clock.render.time(|| device.nearest_lines(&design.lines, &counts))?);
            }
            groups = (0..design.members.len())
                .map(|group| lines(design.lines.clone().group(group)))
                .collect::<Result<_>>()?;
        }
        Ok(Counted {
            drawn: Some(Drawn { counts: Arc::new(counts), selected, rare, nearest, groups }),
            gaps,
            bytes,
        })
    }

    fn draw_background(&self, own: Counts) -> Result<Background> {
        let merged = self.count(|| own.merge_across(&mut self.job.to_leader()))?;
        let lines = |counts: Counts| {
            self.job.clock.render.time(|| self.job.device()?.lines(&self.design.lines, &counts))
        };
        Ok(Background(merged.map(lines).transpose()?))
    }

    fn resolved(&self) -> PcpSpec {
        let axes = self.columns.axes.iter().map(|&place| self.columns.used[place].name.clone()).collect();
        PcpSpec { axes, size: Some(self.design.size), ..self.spec.clone() }
    }

    fn picture(&self, counted: &Counted, background: Option<&Background>) -> Result<Picture> {
        let Self { job, spec, design, .. } = self;
        let mut picture = Picture::empty(self.resolved());
        let Some(drawn) = &counted.drawn else { return Ok(picture) };
        picture.report = self.report(&drawn.counts)?;
        counted.gaps.explain(job, &mut picture.report);
        if job.wants_figure() {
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
            storage: self.storage,
        };
        picture.extras.selection = Some(Selected::Brushed(Arc::new(brushed)));
        picture.extras.facts = self.facts(&picture.report)?;
        Ok(picture)
    }

    fn report(&self, counts: &Counts) -> Result<Report> {
        let selected = |group: Option<usize>| counts.tally(group).map(|tally| tally.rows() - tally.filtered);
        let mut report = Report::of_drawing(self.job, counts.tally(None)?, self.job.device()?.name());
        report.set_stage("count", self.counting.seconds());
        report.set("selected", selected(None)?);
        let mut axes = Vec::new();
        for (&place, range) in self.columns.axes.iter().zip(&self.design.ranges) {
            let used = &self.columns.used[place];
            axes.push(json!({"name": used.name, "min": range.low(), "max": range.high(), "categories": used.survey.names}));
        }
        report.set("axes", axes);
        let mut groups = Vec::new();
        for (group, member) in self.design.members.iter().enumerate() {
            groups.push(json!({"name": member.name, "selected": selected(Some(group))?}));
        }
        report.set("groups", groups);
        Ok(report)
    }

    fn facts(&self, report: &Report) -> Result<Value> {
        let mut axes = Vec::new();
        for (&place, &range) in self.columns.axes.iter().zip(&self.design.ranges) {
            let mut facts = axis_facts(range);
            facts["name"] = json!(self.columns.used[place].name);
            facts["categories"] = json!(self.columns.used[place].survey.names);
            axes.push(facts);
        }
        let mut members = Vec::new();
        if let Some(name) = &self.spec.group {
            let place = self.columns.place(name)?;
            members
                .extend(self.columns.used[place].groups(place)?.into_iter().take(100).map(|(name, _)| name));
        }
        let member_rows: Vec<&Value> =
            report.get("groups").as_array().into_iter().flatten().map(|group| &group["selected"]).collect();
        Ok(
            json!({"axes": axes, "alpha": report.get("alpha"), "rows": report.get("rows"), "selected": report.get("selected"), "members": members, "memberRows": member_rows}),
        )
    }
}
