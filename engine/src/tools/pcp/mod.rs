//! Parallel coordinates: from a spec to columns, counts, lines and a figure.

mod columns;
mod design;
mod figure;
mod rows;

use std::sync::{Arc, Mutex};

use myria_columns::Storage;
use myria_formats::{Column, Kind};
use myria_pcp_binning::{Counts, Grid, Pcp, Tally};
use serde_json::{Value, json};

use self::columns::Columns;
pub(crate) use self::columns::{candidates, spanning_column};
use self::design::Design;
use self::rows::StoredBytes;
pub(crate) use self::rows::export;
use crate::data::dataset::Dataset;
use crate::data::picture::{Brushed, Content, Numbers, Picture, Selected};
use crate::data::table::{Gaps, Mask, Numbered, Passes, Survey, filtered_beside, numbered};
use crate::runtime::cache::Prepared;
use crate::runtime::device::{self, Binner, Counter, Held, Layer};
use crate::runtime::job::{Job, Stopwatch};
use crate::spec::error::Result;
use crate::spec::report::{Report, axis_facts};
use crate::spec::{PcpSpec, Style};

/// The fewest rows that are counted at a time, and the fewest if all are in memory, where joining batches takes more.
const BATCH_ROWS: usize = 1 << 22;
const KEPT_BATCH_ROWS: usize = 1 << 18;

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

/// The latest counts of some held columns. Another order of the axes takes over their pairs.
struct Recent {
    counts: Mutex<[Option<Arc<device::Counts>>; 2]>,
    bytes: usize,
}

impl Recent {
    fn counts(&self) -> Vec<Arc<device::Counts>> {
        self.counts.lock().map_or(Vec::new(), |counts| counts.iter().flatten().cloned().collect())
    }

    /// Counts of all the rows have a place of their own, as they serve every brush.
    fn add(&self, counts: &Arc<device::Counts>) {
        if let Ok(mut recent) = self.counts.lock() {
            recent[usize::from(counts.has_all_rows())] = Some(Arc::clone(counts));
        }
    }
}

impl Prepared for Recent {
    fn bytes(&self) -> usize {
        self.bytes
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

    /// Counts the rows in one pass, for the selection and the background at once.
    fn of_stream(&self, passes: Passes<'_>) -> Result<Picture> {
        let job = self.job;
        let mut plots = vec![&self.design.plot];
        plots.extend(self.shows_background().then_some(&self.design.whole));
        let mut all = plots.iter().map(|plot| plot.counts()).collect::<Result<Vec<_>, _>>()?;
        let mut gaps = self.gaps();
        let mut bytes = StoredBytes::default();
        let least_rows =
            if passes.is_kept() { KEPT_BATCH_ROWS.max(Binner::least_batch(job)) } else { self.batch_rows() };
        job.pool(&mut (&mut all, &mut gaps), |(all, gaps)| {
            let mut counter = Counter::new(job, &plots, self.count_bytes(), all)?
                .on_cpu_if(job, !self.design.lassos.is_empty());
            let filtered = passes.finish("counting", least_rows, |batch| {
                let count = |rows: &myria_pcp_binning::Rows<'_>| self.count(|| counter.add(job, rows));
                let Columns { used, predicate, .. } = &self.columns;
                let (may_have_gaps, own) =
                    rows::with_rows(used, predicate, &batch, self.storage, &job.clock.index, count)?;
                bytes.stored += own.stored;
                bytes.as_floats += own.as_floats;
                if may_have_gaps && predicate.is_empty() {
                    gaps.add(batch.columns());
                } else if may_have_gaps {
                    add_selected_gaps(
                        gaps,
                        &batch.columns()[..used.len()],
                        &predicate.mask_of_batch(&batch)?,
                    );
                }
                Ok(())
            })?;
            gaps.add_filtered(filtered);
            self.count(|| counter.finish())
        })?;
        let [stored, as_floats] = job.ranks.sum([bytes.stored, bytes.as_floats])?;
        let counted = self.counted(self.draw(all.remove(0), &self.layers())?, gaps)?;
        let background =
            all.pop().map(|counts| self.draw(counts, &self.plain_layer()).map(Background::of)).transpose()?;
        let mut picture = self.picture(&counted, background.as_ref())?;
        if self.storage != Storage::Exact {
            picture.report.set_storage(stored, as_floats);
        }
        Ok(picture)
    }

    /// The rows that are gathered to be counted. They are in memory twice while they are joined.
    fn batch_rows(&self) -> usize {
        let row_bytes = 2 * 8 * self.columns.used.len() as u64;
        let within_limit = self.job.memory().map_or(u64::MAX, |limit| limit / 2 / row_bytes);
        within_limit.clamp(1 << 15, BATCH_ROWS as u64) as usize
    }

    /// Counts columns that are held, unless their lines are kept too.
    fn of_held(&self, held: &[Numbered]) -> Result<Picture> {
        let job = self.job;
        let numbers = Vec::from_iter(held.iter().map(|column| &column.numbers));
        // A sample, or a test with more dimensions, gives the same columns another number of rows.
        let rows = (self.data.id(), job.sum(numbers[0].len())?);
        let names: Vec<String> = self.columns.used.iter().map(|used| used.name.clone()).collect();
        let recent = job
            .cached((rows, names), || Ok(Recent { counts: Default::default(), bytes: self.count_bytes() }))?;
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
        // Each step of a drag has another selection, which will not be asked for again.
        let counted = match job.sample_step.get() {
            Some(_) => Arc::new(self.count_held(&numbers, &recent)?),
            None => job.cached((rows, uncoloured.clone()), || self.count_held(&numbers, &recent))?,
        };
        if !self.shows_background() {
            return self.picture(&counted, None);
        }
        let PcpSpec { axes, range, log, flip, curves, bins, size, .. } = uncoloured;
        let unbrushed = PcpSpec { axes, range, log, flip, curves, bins, size, ..PcpSpec::default() };
        let background = job.cached((rows, unbrushed), || {
            self.draw_held(&numbers, &self.design.whole, &self.plain_layer(), Some(&recent))
                .map(Background::of)
        })?;
        self.picture(&counted, Some(&background))
    }

    /// The lines of the selected rows of held columns.
    fn count_held(&self, numbers: &[&Arc<Column>], recent: &Recent) -> Result<Counted> {
        let Self { job, data, columns, design, .. } = self;
        let names = Vec::from_iter(columns.used.iter().map(|used| used.name.as_str()));
        let tested = (!columns.predicate.is_empty()).then(|| columns.predicate.held(job, data, &names));
        let mask = tested.transpose()?.map(|(_, mask)| mask);
        let drawn = match mask.as_ref().map(|mask| Arc::new(mask.flags())) {
            // Earlier counts cannot tell one column of flags from another.
            Some(flags) => {
                self.draw_held(&[numbers, &[&flags]].concat(), &design.plot, &self.layers(), None)?
            }
            None => self.draw_held(numbers, &design.plot, &self.layers(), Some(recent))?,
        };
        let mut gaps = self.gaps();
        gaps.add_filtered(filtered_beside(job, data, &names)?);
        if job.sum(drawn.as_ref().map_or(0, |drawn| drawn.tallies[0].skipped as usize))? > 0 {
            let numbers = numbers.iter().map(|&column| Arc::as_ref(column));
            match &mask {
                Some(mask) => add_selected_gaps(&mut gaps, numbers, mask),
                None => gaps.add(numbers),
            }
        }
        self.counted(drawn, gaps)
    }

    fn draw_held(
        &self,
        numbers: &[&Arc<Column>],
        plot: &Pcp,
        layers: &[Layer],
        recent: Option<&Recent>,
    ) -> Result<Option<device::Drawn>> {
        let job = self.job;
        let rows = Held::new(job, numbers)?;
        if let Some(drawn) =
            job.clock.render.time(|| rows.draw_in_place(job, plot, self.count_bytes(), layers))?
        {
            return Ok(Some(drawn));
        }
        let earlier = recent.map(Recent::counts).unwrap_or_default();
        let drawn = self.draw(self.count(|| rows.count(job, plot, &earlier))?, layers)?;
        if let Some((recent, drawn)) = recent.zip(drawn.as_ref()).filter(|_| job.ranks.count() == 1) {
            recent.add(&drawn.counts);
        }
        Ok(drawn)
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
        counted.gaps.explain(job, &mut picture.report);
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

    fn report(&self, tallies: &[Tally]) -> Report {
        let selected = |tally: &Tally| tally.rows() - tally.filtered;
        let mut report = self.job.report(tallies[0], self.job.backend());
        report.set_stage("count", self.counting.seconds());
        report.set("selected", selected(&tallies[0]));
        let mut axes = Vec::new();
        for (&place, range) in self.columns.axes.iter().zip(&self.design.ranges) {
            let used = &self.columns.used[place];
            axes.push(json!({"name": used.name, "min": range.low(), "max": range.high(), "categories": used.survey.names}));
        }
        report.set("axes", axes);
        let mut groups = Vec::new();
        for (member, tally) in self.design.members.iter().zip(&tallies[1..]) {
            groups.push(json!({"name": member.name, "selected": selected(tally)}));
        }
        report.set("groups", groups);
        report
    }

    fn facts(&self, report: &Report, tally: Tally) -> Result<Value> {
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
            let used = &self.columns.used[place];
            let mut groups: Vec<_> = used.groups(place)?.into_iter().enumerate().collect();
            groups.sort_by_key(|(code, _)| std::cmp::Reverse(used.survey.sizes.get(*code)));
            members.extend(groups.into_iter().take(100).map(|(_, (name, _))| name));
        }
        let scaled = |count: &Value| count.as_u64().map(|count| count * self.design.rows_per_line);
        let groups = report.get("groups").as_array().into_iter().flatten();
        Ok(json!({
            "axes": axes,
            "alpha": report.get("alpha"),
            "rows": tally.rows() * self.design.rows_per_line,
            "selected": scaled(report.get("selected")),
            "members": members,
            "memberRows": Vec::from_iter(groups.map(|group| scaled(&group["selected"]))),
        }))
    }
}
