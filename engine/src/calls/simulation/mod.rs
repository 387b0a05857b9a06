//! Pictures of a running simulation, from a spec that can change without recompiling it.

mod plan;
mod step;

use std::fmt;
use std::path::Path;
use std::time::Instant;

use serde_json::{Value, json};

use self::plan::{Entry, Task};
use self::step::Axes;
pub use self::step::Step;
use crate::data::outputs::misleading_ending;
use crate::data::picture::Picture;
use crate::runtime::context::Context;
use crate::runtime::job::Job;
use crate::spec::error::{Error, Result};
use crate::spec::report::Report;
use crate::spec::{Direction, FieldSpec, HalosSpec, InsituSpec, Spec};
use crate::tools::fields::{Distribution, HeldField, Renderer, Shown, insitu, plain, threads};

/// Draws and saves the steps of a simulation whose arrays are split among the ranks of a context.
///
/// Its spec is a JSON object, or a list of them. Each has a `tool` (`field`, `insitu`, `splat` or `halos`) and that
/// tool's fields. It may also have an `output` and a `raw` file, in which `{step}` stands for the step's number, and
/// `every`, the steps from one to the next. One of particles may have the `where`, `define` and `unit` of a
/// [`Reading`](crate::Reading).
///
/// ```
/// use myria_engine::{Context, Simulation, Step};
///
/// # let folder = tempfile::tempdir()?;
/// # std::env::set_current_dir(&folder)?;
/// let spec = r#"{"tool": "field", "iso": [9], "size": [200, 150], "output": "frames/heat_{step}.png"}"#;
/// let mut simulation = Simulation::new(Context::default(), spec)?;
/// let heat = ndarray::Array3::from_shape_fn([8; 3], |(z, y, x)| (x + y + z) as f32);
/// simulation.step(&Step::new(7).field("heat", heat.view(), [0; 3]))?;
/// assert!(std::path::Path::new("frames/heat_00007.png").exists());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Simulation {
    context: Context,
    entries: Vec<Entry>,
    /// For each entry with a budget, what it has learnt from the steps so far.
    renderers: Vec<Option<Renderer>>,
    axes: Axes,
    report: Report,
}

impl fmt::Debug for Simulation {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Simulation").field("context", &self.context).finish_non_exhaustive()
    }
}

impl Simulation {
    /// From JSON, or else from the file of this name. Every rank calls this, and the spec of rank 0 counts.
    ///
    /// # Errors
    /// If the file cannot be read, or the spec is wrong.
    pub fn new(context: Context, spec: &str) -> Result<Self> {
        let entries = context.run(|job| {
            let text = match () {
                () if !job.leads() => String::new(),
                () if spec.trim_start().starts_with(['{', '[']) => spec.into(),
                () => std::fs::read_to_string(spec)
                    .map_err(|cause| Error::data(format!("cannot read the spec {spec:?}: {cause}")))?,
            };
            Entry::all(&job.leaders(text)?)
        })?;
        let renderers = entries.iter().map(|_| None).collect();
        Ok(Self { context, entries, renderers, axes: Axes::default(), report: Report::default() })
    }

    /// Gives the coordinates of all the points along one axis of the fields, in place of their indices.
    ///
    /// The units `degrees_east` and `degrees_north` make a map. A gap is blank, as in a file, unless the spec has
    /// `bridge_gaps`.
    ///
    /// # Errors
    /// If they do not rise or fall all the way.
    pub fn set_axis(
        &mut self,
        axis: Direction,
        name: &str,
        unit: Option<&str>,
        places: &[f64],
    ) -> Result<()> {
        self.axes.set(axis, name, unit, places)
    }

    /// Makes and saves all that is due at a step. Every rank calls this with its own arrays.
    ///
    /// # Errors
    /// The first of any entry, on every rank. The other entries are still made, and the next step can succeed.
    pub fn step(&mut self, step: &Step<'_>) -> Result<()> {
        let start = Instant::now();
        self.report = Report::default();
        self.context.together(|| Ok(self.context.ranks.compare(&format!("draw step {}", step.number))?))?;
        let mut first_error = None;
        let mut figures = Vec::new();
        for (entry, renderer) in self.entries.iter().zip(&mut self.renderers) {
            let is_due = step.number.is_multiple_of(entry.every);
            let made = is_due
                .then(|| self.context.run(|job| Work { job, entry, step, axes: &self.axes }.make(renderer)));
            figures.push(made.transpose().unwrap_or_else(|error| {
                let figures = json!({"error": error.to_string()});
                first_error.get_or_insert(error);
                Some(figures)
            }));
        }
        let made = figures.iter().flatten().filter(|figures| figures["output"].is_string()).count();
        let reduced = figures
            .iter()
            .flatten()
            .filter_map(|figures| figures["percent_reduced"].as_f64())
            .fold(0.0, f64::max);
        self.report.set("step", step.number);
        self.report.set("seconds", start.elapsed().as_secs_f64());
        self.report.set("saved", made);
        self.report.set("percent_reduced", reduced);
        self.report.set("entries", figures);
        first_error.map_or(Ok(()), Err)
    }

    /// Stands in for a step on a rank that cannot make one, so that the others get an error and do not wait.
    pub fn give_up(&mut self, reason: impl fmt::Display) {
        self.report = Report::default();
        self.context.together(|| Err::<(), _>(Error::data(reason))).ok();
    }

    /// The figures of the last step: its `seconds`, how many entries it `saved`, the greatest `percent_reduced`, and
    /// under `entries` each tool's own, or null if it was not due.
    pub fn report(&self) -> &Report {
        &self.report
    }
}

/// One entry at one step.
struct Work<'a, 'b> {
    job: &'a Job<'a>,
    entry: &'a Entry,
    step: &'a Step<'b>,
    axes: &'a Axes,
}

impl<'b> Work<'_, 'b> {
    /// Gives every rank the figures of what rank 0 saved.
    fn make(&self, renderer: &mut Option<Renderer>) -> Result<Value> {
        let Self { job, entry, step, .. } = *self;
        let output = entry.output(step.number);
        let mut report = match &entry.task {
            Task::Halos(spec) => self.halos(spec, &output)?,
            Task::Draw(spec) => {
                let picture = self.draw(spec, renderer)?;
                if job.leads() {
                    picture.figure().save(with_folder(&output)?)?;
                    if let Some(raw) = entry.raw(step.number) {
                        job.warn_of(misleading_ending(&raw, &["npy"]).filter(|_| !Picture::is_fits(&raw)));
                        picture.save_values(with_folder(&raw)?)?;
                    }
                }
                picture.report
            }
        };
        report.set("output", output.to_string_lossy());
        let own = if job.leads() { Value::from(report.json().clone()) } else { Value::Null };
        job.leaders(own)
    }

    fn draw(&self, spec: &Spec, renderer: &mut Option<Renderer>) -> Result<Picture> {
        let Self { job, step, .. } = *self;
        match spec {
            Spec::Field(spec) => {
                plain::of_parts(job, self.field(spec)?, spec, &|name| self.other(spec, name))
            }
            Spec::Insitu(spec) => self.within_budget(spec, &self.field(&spec.field)?, renderer),
            _ => {
                job.has_own_rows.set(true);
                crate::calls::draw(job, &step.own_particles(job)?.asked(&self.entry.question)?, spec, None)
            }
        }
    }

    /// This rank's part of the field that a spec names.
    fn field(&self, spec: &FieldSpec) -> Result<HeldField<'b>> {
        let (subject, part) = self.step.part(self.job, spec, self.axes)?;
        HeldField::new(subject, part, self.step.when())
    }

    /// The same of a field for one of its layers.
    fn other(&self, spec: &FieldSpec, name: &str) -> Result<HeldField<'b>> {
        self.field(&FieldSpec { var: Some(name.into()), colour_by: None, treat_as: None, ..spec.clone() })
    }

    /// The colours and the levels stay as they were settled at the first step whose values differ.
    fn within_budget(
        &self,
        spec: &InsituSpec,
        field: &HeldField<'_>,
        kept: &mut Option<Renderer>,
    ) -> Result<Picture> {
        let subject = field.subject.clone();
        let part = field.part();
        let Self { job, step, .. } = *self;
        let fits = kept.as_ref().is_some_and(|renderer| renderer.subject == subject);
        // The ranks must agree, though one alone may have changed an axis.
        let is_kept = job.sum(usize::from(!fits))? == 0;
        let mut is_settled = true;
        let renderer = match kept {
            Some(renderer) if is_kept => renderer,
            _ => {
                let values = Distribution::of(job, &subject, part, 1)?;
                is_settled = values.is_varied();
                kept.insert(Renderer::new(job, subject, spec.clone(), false, &values, part.values)?)
            }
        };
        let tally = job.tally(part.values.tally())?;
        let mut frame = renderer.step(job, part, tally)?;
        let flow = threads::names(&spec.field)
            .into_iter()
            .map(|name| self.other(&spec.field, name))
            .collect::<Result<Vec<_>>>()?;
        frame.seconds += renderer.trace(job, part, &Vec::from_iter(flow.iter().map(HeldField::part)))?;
        let content = renderer.content(job, &mut frame)?;
        let mut picture = renderer.picture(
            job,
            part,
            content,
            Shown { when: step.when(), tally, percent_reduced: frame.percent_reduced },
        )?;
        if let Value::Object(figures) = insitu::described(&frame) {
            figures.into_iter().for_each(|(name, value)| picture.report.set(&name, value));
        }
        kept.take_if(|_| !is_settled);
        Ok(picture)
    }

    fn halos(&self, spec: &HalosSpec, output: &Path) -> Result<Report> {
        let own = &self.step.own_particles(self.job)?.asked(&self.entry.question)?;
        self.job.has_own_rows.set(true);
        let halos = crate::tools::halos::find(self.job, own, spec)?;
        halos.save_across(self.job, if self.job.leads() { with_folder(output)? } else { output })?;
        Ok(halos.report().clone())
    }
}

/// The same path, once its folder exists.
fn with_folder(path: &Path) -> Result<&Path> {
    path.parent().map_or(Ok(()), std::fs::create_dir_all).map_err(Error::write(path))?;
    Ok(path)
}
