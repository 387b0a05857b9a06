//! One frame after another of a field that is split among the ranks.

use std::ops::RangeInclusive;
use std::sync::Arc;
use std::time::Instant;

use myria_grid::Tally;
use myria_insitu::{Controller, Field, Frame, InSitu, Lattice, Placement, Sample};
use myria_volume::{Mesh, Piece};
use ndarray::{CowArray, Ix3};
use serde_json::json;

use super::meaning::Meaning;
use super::placed::Read;
use super::scene::Scene;
use super::section::{DIRECTIONS, Section, placed, window_of};
use super::shading::Shading;
use super::threads::{self, Tracer};
use super::{Distribution, FieldValues, Part, Points, Subject, USUAL_BLOCK, scorer, spanning, unused};
use crate::data::figures::layers::Captioned;
use crate::data::picture::{Content, Numbers, Picture};
use crate::runtime::job::Job;
use crate::spec::error::{Error, Result};
use crate::spec::message::short;
use crate::spec::{self, Balance, InsituSpec, Render, Spec};

/// The size of a frame that has a budget to keep, unless it is a map.
const USUAL_SIZE: [usize; 2] = [800, 600];
/// Where nothing is reduced, larger blocks are quicker.
const PLAIN_BLOCK: [usize; 3] = [32; 3];

enum Pipeline {
    F32(InSitu<f32>),
    F64(InSitu<f64>),
    /// A slice that is drawn whole on the rank that leads, as `field` draws it.
    Exact,
    /// A section between the last longitude and the first, which no block has. That rank draws it as the blocks would.
    Seam,
}

pub(crate) struct Renderer {
    pub(crate) subject: Subject,
    /// With all that was left open settled.
    spec: InsituSpec,
    /// Whether the tool is `field`, which has no budget.
    is_plain: bool,
    /// Nothing for a slice.
    scene: Option<Scene>,
    /// The values that an entropy's bins span.
    range: RangeInclusive<f64>,
    pipeline: Pipeline,
    /// The values of the slices so far.
    shading: Shading,
    tracer: Tracer,
    /// The streamlines of the latest step.
    layers: Vec<Captioned>,
}

impl Renderer {
    /// For fields of the precision of `first`, whose colours are fitted to these values.
    pub(crate) fn new(
        job: &Job<'_>,
        subject: Subject,
        mut spec: InsituSpec,
        is_plain: bool,
        values: &Distribution,
        first: FieldValues<'_>,
    ) -> Result<Self> {
        let may_reduce = spec.budget.is_some() || spec.reduce.is_some();
        // The plain tool has settled what it draws.
        let render = match spec.field.render.filter(|_| is_plain) {
            Some(render) => render,
            None => subject.settle(job, &mut spec.field, true)?,
        };
        let section =
            (render == Render::Slice).then(|| Section::settle(job, &subject, &mut spec.field)).transpose()?;
        let is_exact =
            section.is_some_and(|section| section.needs_own_drawing() || section.has_bounds() && !may_reduce);
        let is_at_seam = section.is_some_and(|section| section.is_at_seam());
        if !is_plain {
            unused::tell_of_insitu(job, &spec, is_exact || is_at_seam);
        }
        let field = &mut spec.field;
        if render == Render::Volume {
            field.style.settle_quantiles(|share| Some(values.quantile(share)));
        } else if render == Render::Iso {
            field.style.settle_quantiles(|share| values.second_quantile(share));
        }
        if render == Render::Iso {
            values.tell_of_missed_levels(job, &field.iso);
        } else {
            field.style.colour_range = field.style.colour_range.or(spec.range);
        }
        if render == Render::Volume {
            job.note_if_range_misses(field.style.colour_range, [values.summary.least, values.summary.most]);
        } else if render == Render::Iso && field.colour_by.is_some() {
            let second = values.second_summary();
            job.note_if_range_misses(field.style.colour_range, [second.least, second.most]);
        }
        if !is_plain {
            let own_size = section
                .filter(|_| subject.is_map() || subject.flat_axis().is_some())
                .map(|section| section.usual_size());
            field.size.get_or_insert(own_size.unwrap_or(USUAL_SIZE));
        }
        if spec.budget.is_some() && section.is_none() {
            field.antialias.get_or_insert(1);
        }
        let usual_block =
            if is_plain || render == Render::Volume && !may_reduce { PLAIN_BLOCK } else { USUAL_BLOCK };
        let scene =
            section.is_none().then(|| Scene::settle(&subject, field, values, may_reduce)).transpose()?;
        let (lattice, drawn, size) = match (&scene, section) {
            (Some(scene), _) => (scene.lattice.clone(), scene.render.clone(), scene.fine_size()),
            (None, section) => {
                let (normal, place) = section.map_or((0, 0.0), |section| (section.normal, section.place));
                // Within the bounds of an outermost cell, the values are those of its point.
                let [low, high] = subject.coordinates[normal].ends();
                let place = place.clamp(low, high);
                let slice = myria_insitu::Render::Slice(DIRECTIONS[normal], place);
                (subject.lattice()?, slice, field.size.unwrap_or(USUAL_SIZE))
            }
        };
        job.check_memory(size, 64)?;
        let range = spanning(spec.range, values.summary);
        let block = spec.block.unwrap_or(usual_block);
        let setup = Setup {
            job,
            spec: &spec,
            lattice,
            render: drawn,
            size,
            block,
            scene: scene.as_ref(),
            section,
            range: &range,
        };
        let pipeline = match first {
            _ if is_exact => Pipeline::Exact,
            _ if is_at_seam => Pipeline::Seam,
            FieldValues::F32(_) => Pipeline::F32(setup.build()?),
            FieldValues::F64(_) => Pipeline::F64(setup.build()?),
        };
        let shading = Shading::new();
        let tracer = Tracer::new(spec.budget);
        Ok(Self { subject, spec, is_plain, scene, range, pipeline, shading, tracer, layers: Vec::new() })
    }

    /// Traces the streamlines of this rank's part of any `flow`, for the next picture. Gives the seconds that it took.
    pub(crate) fn trace(&mut self, job: &Job<'_>, part: Part<'_>, flow: &[Part<'_>]) -> Result<f64> {
        let Some(scene) = self.scene.as_ref().filter(|_| !flow.is_empty()) else { return Ok(0.0) };
        let (layer, seconds) = self.tracer.trace(job, &self.subject, scene, &self.spec.field, part, flow)?;
        self.layers = Vec::from_iter(layer.map(|layer| Captioned::new(layer, "")));
        job.clock.render.add(seconds);
        Ok(seconds)
    }

    /// The plane of a slice.
    fn section(&self, job: &Job<'_>) -> Result<Section<'_>> {
        Section::settle(job, &self.subject, &mut self.spec.field.clone())
    }

    /// A slice that the rank which leads draws alone.
    fn whole_slice(&self, job: &Job<'_>, part: Part<'_>) -> Result<Frame> {
        job.barrier()?;
        let start = Instant::now();
        let section = self.section(job)?;
        let size = self.spec.field.size.unwrap_or(USUAL_SIZE);
        let read = |points: &Points| part.gathered(job, points);
        let window = window_of(&self.spec.field);
        let grid = if let Pipeline::Seam = self.pipeline {
            section.across_seam(size, window, read)?
        } else {
            let mut raster = section.filling(size);
            [raster.x, raster.y] = window.unwrap_or([raster.x, raster.y]);
            let values = section.values(self.subject.shape(), read)?;
            values.map(|values| section.draw(&values, None, raster)).transpose()?
        };
        let seconds = job.leaders(start.elapsed().as_secs_f64())?;
        Ok(Frame::unreduced(grid.map(myria_insitu::Picture::Slice), seconds))
    }

    pub(super) fn is_solid(&self) -> bool {
        self.scene.is_some()
    }

    pub(super) fn spec(&self) -> Spec {
        if self.is_plain { self.spec.field.clone().into() } else { self.spec.clone().into() }
    }

    /// Runs the pipeline on one step. `tally` is that of all the ranks. The frame's picture is on the rank that leads.
    pub(crate) fn step(&mut self, job: &Job<'_>, part: Part<'_>, tally: Tally) -> Result<Frame> {
        let has_missing = tally.skipped > 0 || self.subject.is_straightened;
        let log_floor = self.scene.as_ref().and_then(|scene| scene.log_floor);
        let is_coloured = self.spec.field.render == Some(Render::Iso);
        let part = Part { second: part.second.filter(|_| is_coloured), ..part };
        let mut frame = match &mut self.pipeline {
            Pipeline::F32(pipeline) => step(job, pipeline, part, log_floor, has_missing, |values| {
                if let FieldValues::F32(values) = values { Some(values) } else { None }
            }),
            Pipeline::F64(pipeline) => step(job, pipeline, part, log_floor, has_missing, |values| {
                if let FieldValues::F64(values) = values { Some(values) } else { None }
            }),
            Pipeline::Exact | Pipeline::Seam => self.whole_slice(job, part),
        }?;
        job.clock.render.add(frame.seconds);
        self.close_seam(job, part, &mut frame)?;
        self.tracer.follow(frame.seconds);
        Ok(frame)
    }

    /// Completes the pipeline's slice of a view that may go round the globe.
    fn close_seam(&self, job: &Job<'_>, part: Part<'_>, frame: &mut Frame) -> Result<()> {
        let is_of_blocks =
            self.scene.is_none() && matches!(self.pipeline, Pipeline::F32(_) | Pipeline::F64(_));
        let Some(window) = window_of(&self.spec.field).filter(|_| is_of_blocks) else { return Ok(()) };
        let section = self.section(job)?;
        if section.has_seam() {
            let slice = if let Some(myria_insitu::Picture::Slice(slice)) = frame.picture.take() {
                Some(slice)
            } else {
                None
            };
            let closed = section.close_seam(slice, window, |points| part.gathered(job, points))?;
            frame.picture = closed.map(myria_insitu::Picture::Slice);
        }
        Ok(())
    }

    /// The picture of a volume that is whole in `read`, if a GPU is to draw it.
    pub(super) fn cast_on_gpu(
        &self,
        job: &Job<'_>,
        read: &Arc<Read>,
        part: Part<'_>,
    ) -> Result<Option<Content>> {
        let Some(scene) = &self.scene else { return Ok(None) };
        let Some(rays) = scene.rays()? else { return Ok(None) };
        let piece = || {
            let values =
                part.values.converted(|value| scene.log_floor.map_or(value, |floor| logarithm(value, floor)));
            Ok(Piece::whole(&scene.lattice, values)?)
        };
        let image = crate::runtime::device::cast(job, &rays, (read, scene.log_floor), piece)?;
        image.map(|image| Ok(scene.pixels(myria_insitu::Picture::Volume(image))?.into())).transpose()
    }

    /// Takes the numbers out of a frame. A slice's colours are fitted to the first that has any.
    pub(crate) fn content(&mut self, job: &Job<'_>, frame: &mut Frame) -> Result<Option<Content>> {
        let Some(picture) = frame.picture.take() else { return Ok(None) };
        match (picture, &self.scene) {
            (picture, Some(scene)) => Ok(Some(scene.pixels(picture)?.into())),
            (myria_insitu::Picture::Slice(slice), None) => {
                let section = self.section(job)?;
                let is_placed = matches!(self.pipeline, Pipeline::Exact);
                let grid = if is_placed { slice } else { placed(slice, section.up, section.across)? };
                self.shading.take_in(&self.subject, &grid);
                if self.shading.is_varied() || self.subject.meaning != Meaning::Amounts {
                    self.shading.fit_colours(job, &self.subject, &mut self.spec.field.style);
                }
                Ok(Some(grid.into()))
            }
            _ => Err(Error::Bug("a kind of picture that cannot be shown".into())),
        }
    }

    /// The picture of a frame's content, which is empty without any. `when` says which step it is.
    ///
    /// Every rank must call this if the spec asks for a mesh.
    pub(crate) fn picture(
        &self,
        job: &Job<'_>,
        part: Part<'_>,
        content: Option<Content>,
        shown: Shown,
    ) -> Result<Picture> {
        let mut picture = Picture::empty(self.spec());
        let field = &self.spec.field;
        if field.mesh {
            picture.extras.mesh = self.mesh(job, part)?.map(Arc::new);
        }
        let Some(content) = content else { return Ok(picture) };
        picture.report = job.report(self.subject.own_tally(shown.tally), job.backend());
        self.subject.report(&mut picture.report);
        let when = shown.when.clone();
        let mut rest = shown.when;
        if shown.percent_reduced > 0.0 {
            rest.push(format!(
                "{:.0}% of the blocks reduced",
                shown.percent_reduced.min(if shown.percent_reduced < 100.0 { 99.0 } else { 100.0 })
            ));
        }
        let mut normal = 0;
        let mut edges = None;
        let mut aspect = None;
        let panel = match (&self.scene, &content) {
            (Some(scene), Content::Coloured(image)) => {
                picture.report.set("camera", scene.described());
                if self.is_plain {
                    picture.report.set(
                        "view",
                        self.subject
                            .coordinates
                            .iter()
                            .rev()
                            .flat_map(|axis| axis.ends())
                            .collect::<Vec<_>>(),
                    );
                }
                let levels: Vec<String> = field.iso.iter().map(|&level| short(level)).collect();
                if !self.layers.is_empty() {
                    rest.insert(0, format!("streamlines of {}", threads::names(field).join(", ")));
                }
                let is_unkeyed = field.render == Some(Render::Iso) && field.colour_by.is_some();
                let levels = is_unkeyed.then(|| format!("{} = {}", self.subject.label, levels.join(" and ")));
                scene.panel(
                    Arc::clone(image),
                    &self.subject,
                    field,
                    self.subject.title(levels.into_iter().chain(rest)),
                )?
            }
            (None, Content::Grid(grid)) => {
                let section = self.section(job)?;
                normal = section.normal;
                aspect = section.true_aspect();
                let [x, y] = [grid.view().x(), grid.view().y()];
                let [bottom, top] =
                    if section.is_downwards() { [y.high(), y.low()] } else { [y.low(), y.high()] };
                edges = (!section.across.is_time && !section.up.is_time).then_some([
                    x.low(),
                    x.high(),
                    bottom,
                    top,
                ]);
                picture.report.set_view_of_slice(grid.view(), section.is_downwards());
                self.shading.report(&section, &field.style, &mut picture.report);
                let title = self.subject.title(section.describe().into_iter().chain(rest));
                self.shading.panel(&section, grid, field, title)
            }
            _ => return Err(Error::Bug("a kind of picture that cannot be shown".into())),
        };
        if job.wants_figure() {
            picture.figure = crate::data::picture::Panel { layers: self.layers.clone(), ..panel }.into();
        }
        picture.extras.facts = json!({
            "render": field.render,
            "values": [self.range.start(), self.range.end()],
            "across": (job.keeps() && self.scene.is_none()).then(|| self.subject.coordinates[normal].facts()),
            "directions": self.subject.directions(),
            "where": when,
            "place": field.at,
            "edges": edges,
            "aspect": aspect,
            "levels": field.iso,
            "reduced": shown.percent_reduced,
            "opacity": field.opacity,
            "colour_map": field.style.colours.map(|map| map.to_string()),
        });
        picture.numbers = Some(Numbers::Pixels(content));
        Ok(picture)
    }

    /// Rank 0 collects the field, so that each surface is one piece with shared vertices.
    fn mesh(&self, job: &Job<'_>, part: Part<'_>) -> Result<Option<Mesh>> {
        let Some(whole) = part.gathered(job, &self.subject.shape().map(|len| 0..len))? else {
            return Ok(None);
        };
        let piece = Piece::whole(&self.subject.lattice()?, whole)?;
        let mut all = Mesh::default();
        for &level in &self.spec.field.iso {
            all.append(piece.isosurface(level)?)?;
        }
        Ok(Some(all))
    }
}

/// What a figure says of its step.
pub(crate) struct Shown {
    /// Such as its date.
    pub(crate) when: Vec<String>,
    pub(crate) tally: Tally,
    pub(crate) percent_reduced: f64,
}

/// What a pipeline of either precision is built from.
struct Setup<'a> {
    job: &'a Job<'a>,
    spec: &'a InsituSpec,
    lattice: Lattice,
    render: myria_insitu::Render,
    size: [usize; 2],
    block: [usize; 3],
    scene: Option<&'a Scene>,
    section: Option<Section<'a>>,
    range: &'a RangeInclusive<f64>,
}

impl Setup<'_> {
    fn build<T: Sample>(self) -> Result<InSitu<T>> {
        let spec = self.spec;
        let placement = match spec.balance {
            Balance::Cost => Placement::Cost,
            Balance::None => Placement::None,
            Balance::Random => Placement::Shuffle(spec.seed.unwrap_or(1)),
            Balance::RoundRobin => Placement::RoundRobin,
        };
        let mut builder = InSitu::builder(&self.lattice, self.render)
            .size(self.size[0], self.size[1])
            .block(self.block)
            .metric(scorer(spec.metric, self.range))
            .placement(placement)
            .algorithm(self.job.algorithm())
            .reduce(spec.reduce.unwrap_or(0.0));
        if let Some(scene) = self.scene {
            builder = builder.camera(scene.camera);
        }
        if let Some((section, ranges)) = self.section.zip(window_of(&spec.field)) {
            section.check_turns(ranges[0])?;
            builder = builder.window(ranges, section.across.is_longitude().then_some(360.0));
        }
        if let Some(budget) = spec.budget {
            let has_streamlines = self.scene.is_some() && !spec.field.streamlines.is_empty();
            let budget = if has_streamlines { (1.0 - threads::SHARE_OF_BUDGET) * budget } else { budget };
            let controller = match spec.controller {
                spec::Controller::Predictive => Controller::new(budget)?,
                spec::Controller::Secant => Controller::secant(budget)?,
            };
            builder = builder.controller(controller.cap(spec.max_reduce.unwrap_or(100.0))?);
        }
        Ok(builder.build(&self.job.ranks)?)
    }
}

fn logarithm(value: f64, floor: f64) -> f64 {
    if value < floor { floor } else { value }.log10()
}

/// `borrowed` gives values that have the pipeline's precision. Others are copied, as are logarithms.
fn step<'a, T: Sample>(
    job: &Job<'_>,
    pipeline: &mut InSitu<T>,
    part: Part<'a>,
    log_floor: Option<f64>,
    has_missing: bool,
    borrowed: fn(FieldValues<'a>) -> Option<ndarray::ArrayView3<'a, T>>,
) -> Result<Frame> {
    let typed = |values: FieldValues<'a>, log_floor: Option<f64>| -> CowArray<'a, T, Ix3> {
        match (borrowed(values), log_floor) {
            (_, Some(floor)) => values.converted(|value| logarithm(value, floor)).into(),
            (Some(view), None) => view.into(),
            (None, None) => values.converted(|value| value).into(),
        }
    };
    let values = typed(part.values, log_floor.filter(|_| part.second.is_none()));
    let second = part.second.map(|second| typed(second, log_floor));
    pipeline.keep_masks(has_missing);
    // No rank's clock runs while another still simulates, reads or writes.
    job.barrier()?;
    let field = Field::new(values.view());
    Ok(match &second {
        Some(second) => pipeline.step_coloured(&field, &Field::new(second.view()), part.origin),
        None => pipeline.step(&field, part.origin),
    }?)
}
