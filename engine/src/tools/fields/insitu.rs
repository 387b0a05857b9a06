//! The steps of a field, each drawn within a budget of time.

use std::sync::Arc;

use myria_grid::Tally;
use myria_insitu::{Frame, Stages};
use myria_samples::Storm;
use ndarray::{Array3, s};
use serde_json::{Value, json};

use super::cube::Cube;
use super::placed::{Placed, Read};
use super::plain::{Flow, first_step};
use super::renderer::Shown;
use super::{
    Coordinate, Distribution, Points, Renderer, Subject, USUAL_BLOCK, chart, parts, question, threads, unused,
};
use crate::data::dataset::Dataset;
use crate::data::picture::{Picture, Sink};
use crate::data::storm::{STORM_CELLS, storm};
use crate::runtime::job::Job;
use crate::spec::error::{Error, Result};
use crate::spec::{InsituSpec, Render, TreatAs};

const STORM_STEPS: usize = 30;

/// Where the steps come from.
enum Source<'a> {
    Files(Box<Placed<'a>>),
    /// It runs on rank 0, which hands each rank its part, as a parallel simulation would have it.
    Storm {
        storm: Option<Box<Storm>>,
        shape: [usize; 3],
    },
}

impl<'a> Source<'a> {
    /// For the storm, it writes into the spec the defaults that suit it at every step.
    fn open(job: &Job<'_>, data: &Dataset<'a>, spec: &mut InsituSpec) -> Result<Self> {
        let is_storm = data.fields().is_empty() && data.files().is_empty();
        unused::tell_of_source(job, spec, is_storm);
        let field = &mut spec.field;
        if !is_storm {
            let is_film = spec.steps != Some(1);
            return Ok(Self::Files(Box::new(
                job.clock.read.time(|| Placed::open(job, data, field, is_film))?,
            )));
        } else if let Some(name) = field.var.iter().find(|name| *name != "dbz").or(field.colour_by.as_ref()) {
            return Err(Error::data(format!("the storm has no variable {name:?} to draw, only \"dbz\"")));
        }
        let suits_slice = field.at.is_some()
            || [field.log_x, field.log_y].contains(&Some(true))
            || field.treat_as.unwrap_or_default() != TreatAs::Amounts;
        let is_sliced = field.axis.is_some() || suits_slice && field.iso.is_empty();
        let render = *field.render.get_or_insert(if is_sliced { Render::Slice } else { Render::Iso });
        if render == Render::Iso && field.iso.is_empty() {
            field.iso.push(45.0);
        } else if render != Render::Iso && spec.range.is_none() {
            field.style.colour_range.get_or_insert([10.0, 65.0]);
        }
        if spec.metric.has_bins() {
            spec.range.get_or_insert([-60.0, 80.0]);
        }
        let cells = spec.n.unwrap_or(STORM_CELLS);
        let storm = job.leads().then(|| storm(cells, spec.seed.unwrap_or(1))).transpose()?;
        Ok(Self::Storm { storm: storm.map(Box::new), shape: Storm::shape_for(cells) })
    }

    fn steps(&self) -> usize {
        if let Self::Files(placed) = self { placed.series.steps() } else { STORM_STEPS }
    }

    fn subject(&self, spec: &InsituSpec) -> Subject {
        let shape = match self {
            Self::Files(placed) => return placed.subject.clone(),
            Self::Storm { shape, .. } => *shape,
        };
        let places = |len: usize| (0..len).map(|index| index as f64 * Storm::spacing(shape)).collect();
        let coordinates =
            [0, 1, 2].map(|axis| Coordinate::plain(["z", "y", "x"][axis], Some("km"), places(shape[axis])));
        Subject {
            label: "dbz [dBZ]".into(),
            long_name: "reflectivity".into(),
            unit: Some("dBZ".into()),
            ..Subject::new("dbz", coordinates).treated_as(spec.field.treat_as)
        }
    }

    fn describe(&self, step: usize) -> Vec<String> {
        match self {
            Self::Files(placed) => placed.describe(step % self.steps()),
            Self::Storm { .. } => vec![format!("step {step}")],
        }
    }

    /// This rank's part of a step. Those of a storm must be asked for in turn.
    fn read(&mut self, job: &Job<'_>, step: usize, parts: &[Points]) -> Result<Read> {
        match self {
            Self::Files(placed) => placed.read(step % placed.series.steps(), &parts[job.ranks.rank()]),
            Self::Storm { storm, .. } => {
                handed_out(job, storm.as_mut().and_then(|storm| storm.next()), parts)
            }
        }
    }

    /// This rank's part of the storm's latest winds that a spec has streamlines of.
    fn winds(&self, job: &Job<'_>, spec: &InsituSpec, parts: &[Points]) -> Result<Vec<Read>> {
        let Self::Storm { storm, .. } = self else { return Ok(Vec::new()) };
        let wind = |name: &str| {
            let axis = ["u", "v", "w"].iter().position(|own| *own == name);
            let axis =
                axis.ok_or_else(|| Error::data(format!("the storm has no wind {name:?}, but u, v and w")))?;
            handed_out(job, storm.as_ref().map(|storm| storm.wind(axis)), parts)
        };
        threads::names(&spec.field).into_iter().map(wind).collect()
    }
}

/// This rank's part of some values that the one which leads has.
fn handed_out(job: &Job<'_>, whole: Option<Array3<f32>>, parts: &[Points]) -> Result<Read> {
    let mut values = Vec::new();
    let mut counts = vec![0; parts.len()];
    if let Some(whole) = whole {
        for ([z, y, x], count) in parts.iter().cloned().zip(&mut counts) {
            let part = whole.slice(s![z, y, x]);
            *count = part.len();
            values.extend(part);
        }
    }
    let (values, _) = job.ranks.exchange(&values, &counts)?;
    let shape = parts[job.ranks.rank()].each_ref().map(ExactSizeIterator::len);
    let values = Cube::F32(Array3::from_shape_vec(shape, values)?);
    Ok(Read { tally: values.view().tally(), values, second: None })
}

pub(crate) fn render(
    job: &Job<'_>,
    data: &Dataset<'_>,
    spec: &InsituSpec,
    mut sink: Option<Sink<'_>>,
) -> Result<Picture> {
    let mut spec = spec.clone();
    unused::tell_of_mesh(job, &spec.field);
    spec.field
        .facet
        .take()
        .inspect(|_| job.warn_unused("facet", true, "each step under a budget is one picture"));
    let unasked = data;
    let data = &question::of_field(job, data, &mut spec.field)?;
    let mut source = Source::open(job, data, &mut spec)?;
    let subject = source.subject(&spec);
    let parts = parts(subject.shape(), spec.block.unwrap_or(USUAL_BLOCK), job.ranks.count());
    let own = &parts[job.ranks.rank()];
    let mut read = match &source {
        Source::Files(placed) => first_step(job, placed, &spec.field, own)?,
        Source::Storm { .. } => Arc::new(job.clock.read.time(|| source.read(job, 0, &parts))?),
    };
    let steps = spec.steps.map_or(source.steps(), |steps| steps as usize);
    let values = Distribution::of(job, &subject, read.part(own), 1)?;
    let mut renderer = Renderer::new(job, subject, spec.clone(), false, &values, read.values.view())?;

    let flow = match &source {
        Source::Files(placed) if renderer.is_solid() => {
            Flow::open(job, unasked, placed, &spec.field, spec.steps != Some(1))?
        }
        Source::Storm { .. } if !spec.field.streamlines.is_empty() && !renderer.is_solid() => {
            return Err(Error::spec("the storm has ⟦streamlines⟧ only around surfaces or through a volume"));
        }
        _ => Flow::default(),
    };
    let mut frames = Vec::new();
    let mut tally = Tally::default();
    let mut last = Picture::empty(renderer.spec());
    let progress = job.stage("drawing");
    for step in 0..steps {
        progress.step(step, steps)?;
        if step > 0 {
            read = Arc::new(job.clock.read.time(|| source.read(job, step, &parts))?);
        }
        let step_tally = job.tally(read.tally)?;
        let mut frame = renderer.step(job, read.part(own), step_tally)?;
        frame.seconds += flow.trace(job, &mut renderer, step % source.steps(), read.part(own), own)?;
        let winds = job.clock.read.time(|| source.winds(job, &spec, &parts))?;
        frame.seconds +=
            renderer.trace(job, read.part(own), &Vec::from_iter(winds.iter().map(|wind| wind.part(own))))?;
        let content = renderer.content(job, &mut frame)?;
        tally += step_tally;
        if sink.is_some() || step + 1 == steps {
            let shown = Shown { when: source.describe(step), tally, percent_reduced: frame.percent_reduced };
            last = renderer.picture(job, read.part(own), content, shown)?;
            sink.iter_mut().filter(|_| job.leads()).try_for_each(|sink| sink(&last))?;
        }
        frames.push(frame);
    }
    if job.leads() {
        summarise(job, &frames, spec.budget, &mut last)?;
        let is_whole = frames.iter().all(|frame| frame.percent_reduced == 0.0);
        job.warn_unused(
            "reduce",
            is_whole && spec.reduce.is_some_and(|percent| percent > 0.0),
            "too few blocks may be reduced; those at the edge of a mask or a gap never are",
        );
        question::warn_if_blank(job, data, &last);
    }
    Ok(last)
}

fn summarise(job: &Job<'_>, frames: &[Frame], budget: Option<f64>, last: &mut Picture) -> Result<()> {
    last.report.set("budget", budget);
    last.report.set("steps", frames.iter().map(described).collect::<Value>());
    if job.wants_figure() {
        last.extras.chart = Some(chart::chart(frames, budget)?);
    }
    let missed: Vec<f64> = frames.iter().filter_map(|frame| frame.impossible).collect();
    if let Some(least) = missed.last() {
        job.warn(format!("the budget could not be met in {} steps; with as much reduced as is allowed, one takes about {least:.2e} s", missed.len()));
    }
    Ok(())
}

pub(crate) fn described(frame: &Frame) -> Value {
    let Stages { score, sort, reduce, redistribute, render, composite, adapt, .. } = frame.stages;
    json!({
        "seconds": frame.seconds,
        "percent_reduced": frame.percent_reduced,
        "imbalance": frame.imbalance,
        "busiest_seconds": frame.busiest_seconds,
        "blocks_moved": frame.blocks_moved,
        "impossible": frame.impossible.is_some(),
        "stages": {"score": score, "sort": sort, "reduce": reduce, "redistribute": redistribute, "render": render, "composite": composite, "adapt": adapt},
    })
}
