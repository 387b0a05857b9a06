//! The steps of a field, each drawn within a budget of time.

use std::sync::Arc;

use myria_grid::Tally;
use myria_insitu::{Camera, Controller, Field, Frame, InSitu, Placement, Sample, Stages};
use myria_samples::Storm;
use myria_volume::{Mesh, Piece};
use ndarray::{Array3, s};
use serde_json::{Value, json};

use super::axes::Coordinate;
use super::figure::{Presentation, Subject};
use super::series::{Cube, Series, with_cube};
use super::{Points, USUAL_BLOCK, chart, parts, scorer};
use crate::job::Job;
use crate::picture::{Content, Numbers, Sink};
use crate::samples::{STORM_CELLS, storm};
use crate::spec::{self, Balance, Render};
use crate::table::{shown_unit, with_unit};
use crate::{Dataset, Error, InsituSpec, Picture, Report, Result};

const STORM_STEPS: usize = 30;

/// Where the steps come from.
enum Source<'a> {
    Files(Box<Series<'a>>),
    /// It runs on rank 0, which hands each rank its part, as a parallel simulation would have it.
    Storm {
        storm: Option<Box<Storm>>,
        shape: [usize; 3],
    },
}

impl<'a> Source<'a> {
    fn open(job: &Job<'_>, data: &Dataset<'a>, spec: &InsituSpec) -> Result<Self> {
        if !data.fields().is_empty() || !data.files().is_empty() {
            return Ok(Self::Files(Box::new(
                job.clock.read.time(|| Series::open(job, data, spec.var.as_deref()))?.oriented(),
            )));
        } else if let Some(name) = spec.var.as_ref().filter(|name| *name != "dbz") {
            return Err(Error::data(format!("the storm has no variable {name:?}, only \"dbz\"")));
        }
        let cells = spec.n.unwrap_or(STORM_CELLS);
        let storm = job.leads().then(|| storm(cells, spec.seed.unwrap_or(1))).transpose()?;
        Ok(Self::Storm { storm: storm.map(Box::new), shape: Storm::shape_for(cells) })
    }

    fn shape(&self) -> [usize; 3] {
        match self {
            Self::Files(series) => series.layout.shape,
            Self::Storm { shape, .. } => *shape,
        }
    }

    fn steps(&self) -> usize {
        if let Self::Files(series) = self { series.steps() } else { STORM_STEPS }
    }

    fn subject(&self, job: &Job<'_>, first: &Cube) -> Result<Subject> {
        let summary = job.summary(first.summary())?;
        Ok(match self {
            Self::Files(series) => {
                let field = &series.field;
                let name = field.name().rsplit('/').next().unwrap_or_default();
                let long_name = ["long_name", "description", "standard_name"]
                    .iter()
                    .find_map(|name| field.attribute(name).filter(|name| !name.is_empty()));
                Subject {
                    coordinates: series.coordinates(),
                    label: with_unit(name, shown_unit(field)),
                    long_name: long_name.unwrap_or(name).into(),
                    summary,
                    is_simulated: false,
                }
            }
            Self::Storm { shape, .. } => {
                let places =
                    |len: usize| (0..len).map(|index| index as f64 * Storm::spacing(*shape)).collect();
                let coordinates = [0, 1, 2]
                    .map(|axis| Coordinate::plain(["z", "y", "x"][axis], Some("km"), places(shape[axis])));
                Subject {
                    coordinates,
                    label: "dbz [dBZ]".into(),
                    long_name: "reflectivity".into(),
                    summary,
                    is_simulated: true,
                }
            }
        })
    }

    /// This rank's part of a step. Those of a storm must be asked for in turn.
    fn read(&mut self, job: &Job<'_>, step: usize, parts: &[Points]) -> Result<Cube> {
        let own = &parts[job.ranks.rank()];
        let storm = match self {
            Self::Files(series) => return series.read(step % series.steps(), own),
            Self::Storm { storm, .. } => storm,
        };
        let mut values = Vec::new();
        let mut counts = vec![0; parts.len()];
        if let Some(whole) = storm.as_mut().and_then(|storm| storm.next()) {
            for ([z, y, x], count) in parts.iter().cloned().zip(&mut counts) {
                let part = whole.slice(s![z, y, x]);
                *count = part.len();
                values.extend(part);
            }
        }
        let (values, _) = job.ranks.exchange(&values, &counts)?;
        Ok(Cube::F32(Array3::from_shape_vec(own.each_ref().map(ExactSizeIterator::len), values)?))
    }
}

pub(crate) fn render(
    job: &Job<'_>,
    data: &Dataset<'_>,
    spec: &InsituSpec,
    sink: Option<Sink<'_>>,
) -> Result<Picture> {
    if let Some(size) = spec.size {
        job.check_memory(size, 64)?;
    }
    let mut source = Source::open(job, data, spec)?;
    let mut spec = spec.clone();
    let block = spec.block.unwrap_or(USUAL_BLOCK);
    let parts = parts(source.shape(), block, job.ranks.count());
    let first = match &source {
        Source::Files(series) if job.keeps() => {
            let key = (data.id(), series.field.name().to_owned(), parts.clone());
            job.cached(key, || job.clock.read.time(|| source.read(job, 0, &parts)))?
        }
        _ => Arc::new(job.clock.read.time(|| source.read(job, 0, &parts))?),
    };
    let subject = source.subject(job, &first)?;
    subject.settle(&mut spec);
    if let Source::Files(series) = &source {
        spec.var = Some(series.field.name().into());
    }
    let presentation = Presentation::new(&subject, &spec)?;
    let mut run = Run {
        job,
        spec: &spec,
        subject: &subject,
        presentation,
        source,
        parts,
        frames: Vec::new(),
        tally: Tally::default(),
    };
    match *first {
        Cube::F32(_) => {
            run.all(first, sink, |cube| if let Cube::F32(values) = cube { Some(values) } else { None })
        }
        Cube::F64(_) => {
            run.all(first, sink, |cube| if let Cube::F64(values) = cube { Some(values) } else { None })
        }
    }
}

/// A camera that has moved around the field with z kept upright, and then zoomed.
fn moved(camera: Camera, spec: &InsituSpec) -> Camera {
    let [right, up] = spec.orbit.unwrap_or_default();
    let (sine, cosine) = right.to_radians().sin_cos();
    let target = camera.target();
    let eye = camera.eye().unwrap_or_default();
    let [x, y] = [0, 1].map(|axis| eye[axis] - target[axis]);
    let eye = [target[0] + cosine * x - sine * y, target[1] + sine * x + cosine * y, eye[2]];
    camera.seen_from(eye, [0.0, 0.0, 1.0]).orbit(0.0, up).zoom(spec.magnify.unwrap_or(1.0))
}

struct Run<'a> {
    job: &'a Job<'a>,
    spec: &'a InsituSpec,
    subject: &'a Subject,
    presentation: Presentation<'a>,
    source: Source<'a>,
    parts: Vec<Points>,
    /// The figures of the steps so far, without their pictures.
    frames: Vec<Frame>,
    tally: Tally,
}

impl Run<'_> {
    fn pipeline<T: Sample>(&self) -> Result<InSitu<T>> {
        let spec = self.spec;
        let [width, height] = spec.size.unwrap_or_default();
        let placement = match spec.balance {
            Balance::Cost => Placement::Cost,
            Balance::None => Placement::None,
            Balance::Random => Placement::Shuffle(spec.seed.unwrap_or(1)),
            Balance::RoundRobin => Placement::RoundRobin,
        };
        let mut builder = InSitu::builder(&self.presentation.lattice, self.presentation.render.clone())
            .size(width, height)
            .block(spec.block.unwrap_or(USUAL_BLOCK))
            .metric(scorer(spec.metric, &self.subject.range(spec)))
            .placement(placement)
            .algorithm(self.job.algorithm())
            .reduce(spec.reduce.unwrap_or(0.0));
        if let Some(budget) = spec.budget {
            let controller = match spec.controller {
                spec::Controller::Predictive => Controller::new(budget)?,
                spec::Controller::Secant => Controller::secant(budget)?,
            };
            builder = builder.controller(controller.cap(spec.max_reduce.unwrap_or(100.0))?);
        }
        let mut pipeline = builder.build(&self.job.ranks)?;
        pipeline.set_camera(moved(pipeline.camera(), spec));
        Ok(pipeline)
    }

    /// Draws every step, and gives the last. `typed` takes the array out of a cube of the first one's precision.
    fn all<T: Sample>(
        &mut self,
        mut cube: Arc<Cube>,
        mut sink: Option<Sink<'_>>,
        typed: fn(&Cube) -> Option<&Array3<T>>,
    ) -> Result<Picture> {
        let job = self.job;
        let steps = self.spec.steps.map_or(self.source.steps(), |steps| steps as usize);
        let origin = self.parts[job.ranks.rank()].each_ref().map(|points| points.start);
        let mut pipeline = self.pipeline::<T>()?;
        let mut last = Picture::empty(self.spec);
        let progress = job.stage("drawing");
        for step in 0..steps {
            progress.step(step, steps)?;
            if step > 0 {
                cube = Arc::new(job.clock.read.time(|| self.source.read(job, step, &self.parts))?);
            }
            let values = typed(&cube).ok_or_else(|| Error::Bug("a step of another precision".into()))?;
            // No rank's clock runs while another still simulates, reads or writes.
            job.barrier()?;
            let mut frame = pipeline.step(&Field::new(values.view()), origin)?;
            job.clock.render.add(frame.seconds);
            let present = cube.summary().finite;
            self.tally +=
                Tally::from_counts(job.ranks.sum([present, 0, values.len() as u64 - present, 0])?);
            let content =
                frame.picture.take().map(|picture| self.presentation.content(picture)).transpose()?;
            self.frames.push(frame);
            let is_shown = sink.is_some() || step + 1 == steps;
            let mesh = if self.spec.mesh && is_shown {
                with_cube!(&*cube, values => self.mesh(values))?
            } else {
                None
            };
            let Some(content) = content else { continue };
            self.presentation.fit_colours(&content);
            if is_shown {
                last = self.picture(step, content, &pipeline.camera())?;
                last.extras.mesh = mesh.map(Arc::new);
                sink.iter_mut().try_for_each(|sink| sink(&last))?;
            }
        }
        if job.leads() {
            self.summarise(&mut last)?;
        }
        Ok(last)
    }

    fn title(&self, step: usize) -> String {
        let frame = &self.frames[step];
        let Source::Files(series) = &self.source else { return timing(step, frame) };
        if self.spec.budget.is_some() || self.spec.reduce.is_some() {
            return timing(step, frame);
        }
        let heights = &self.subject.coordinates[0];
        let level =
            self.spec.at.filter(|_| self.spec.render == Some(Render::Slice) && heights.places.len() > 1);
        let mut parts = vec![self.subject.long_name.clone()];
        parts.extend(level.map(|level| heights.describe(level)));
        parts.extend(series.describe(step % series.steps()));
        parts.join(", ")
    }

    fn picture(&self, step: usize, content: Content, camera: &Camera) -> Result<Picture> {
        let mut picture = Picture::empty(self.spec);
        picture.report = Report::of_drawing(self.job, self.tally, "cpu");
        if let Some(grid) = content.grid() {
            picture.report.set_view(grid.view());
        }
        if self.job.wants_figure() {
            picture.figure = self.presentation.panel(&content, camera, self.title(step))?.into();
        }
        let range = self.subject.range(self.spec);
        let heights = &self.subject.coordinates[0].places;
        let place = if self.spec.render == Some(Render::Slice) { self.spec.at } else { self.spec.iso };
        picture.extras.facts = json!({"values": [range.start(), range.end()], "heights": [heights[0], heights[heights.len() - 1]], "place": place, "reduced": self.frames[step].percent_reduced});
        picture.numbers = Some(Numbers::Pixels(content));
        Ok(picture)
    }

    /// Rank 0 collects the field, so that the mesh is one piece with shared vertices.
    fn mesh<T: Sample>(&self, own: &Array3<T>) -> Result<Option<Mesh>> {
        let mut counts = vec![0; self.parts.len()];
        counts[0] = own.len();
        let (all, _) = self.job.ranks.exchange(own.as_slice().unwrap_or_default(), &counts)?;
        if !self.job.leads() {
            return Ok(None);
        }
        let mut whole = Array3::from_elem(self.source.shape(), T::nan());
        let mut all = all.into_iter();
        for [z, y, x] in self.parts.iter().cloned() {
            whole.slice_mut(s![z, y, x]).iter_mut().zip(&mut all).for_each(|(cell, value)| *cell = value);
        }
        Ok(Some(
            Piece::whole(&self.subject.lattice()?, whole)?.isosurface(self.spec.iso.unwrap_or_default())?,
        ))
    }

    fn summarise(&self, last: &mut Picture) -> Result<()> {
        last.report.set("budget", self.spec.budget);
        last.report.set("steps", self.frames.iter().map(described).collect::<Value>());
        if self.job.wants_figure() {
            last.extras.chart = Some(chart::chart(&self.frames, self.spec.budget)?);
        }
        let missed: Vec<f64> = self.frames.iter().filter_map(|frame| frame.impossible).collect();
        if let Some(least) = missed.last() {
            self.job.warn(format!("the budget could not be met in {} steps; with as much reduced as is allowed, one takes about {least:.2e} s", missed.len()));
        }
        Ok(())
    }
}

fn timing(step: usize, frame: &Frame) -> String {
    format!("step {step}: {:.1} ms, {:.0}% reduced", 1e3 * frame.seconds, frame.percent_reduced)
}

fn described(frame: &Frame) -> Value {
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
