//! One frame after another of a field that is split among the ranks.

use std::ops::RangeInclusive;
use std::sync::Arc;

use myria_grid::Tally;
use myria_insitu::{Controller, Direction, Field, Frame, InSitu, Lattice, Placement, Sample};
use myria_volume::{Mesh, Piece};
use ndarray::{CowArray, Ix3};
use serde_json::json;

use super::placed::Read;
use super::scene::Scene;
use super::section::{Section, placed, summary_of};
use super::{Distribution, FieldValues, Part, Subject, USUAL_BLOCK, scorer, spanning};
use crate::job::Job;
use crate::message::short;
use crate::picture::{Content, Numbers};
use crate::spec::{self, Balance, Render};
use crate::{Error, InsituSpec, Picture, Report, Result, Spec};

/// The size of a frame that has a budget to keep, unless it is a map.
const USUAL_SIZE: [usize; 2] = [800, 600];
/// Where nothing is reduced, larger blocks are quicker.
const PLAIN_BLOCK: [usize; 3] = [32; 3];

enum Pipeline {
    F32(InSitu<f32>),
    F64(InSitu<f64>),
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
        let field = &mut spec.field;
        let render = subject.settle(field, !is_plain)?;
        if render != Render::Iso {
            field.style.colour_range = field.style.colour_range.or(spec.range);
        }
        let section = (render == Render::Slice).then(|| Section::settle(&subject, field)).transpose()?;
        if !is_plain {
            let own_size = section
                .filter(|_| subject.is_map() || subject.flat_axis().is_some())
                .map(|section| section.usual_size());
            field.size.get_or_insert(own_size.unwrap_or(USUAL_SIZE));
        }
        if spec.budget.is_some() {
            field.antialias.get_or_insert(1);
        }
        if is_plain || render == Render::Volume && !may_reduce {
            spec.block.get_or_insert(PLAIN_BLOCK);
        }
        let scene =
            section.is_none().then(|| Scene::settle(&subject, field, values, may_reduce)).transpose()?;
        let (lattice, drawn, size) = match (&scene, section) {
            (Some(scene), _) => (scene.lattice.clone(), scene.render.clone(), scene.fine_size()),
            (None, section) => {
                let (normal, place) = section.map_or((0, 0.0), |section| (section.normal, section.place));
                let slice =
                    myria_insitu::Render::Slice([Direction::Z, Direction::Y, Direction::X][normal], place);
                (subject.lattice()?, slice, field.size.unwrap_or(USUAL_SIZE))
            }
        };
        job.check_memory(size, 64)?;
        let range = spanning(spec.range, values.summary);
        let setup =
            Setup { job, spec: &spec, lattice, render: drawn, size, scene: scene.as_ref(), range: &range };
        let pipeline =
            if first.is_single() { Pipeline::F32(setup.build()?) } else { Pipeline::F64(setup.build()?) };
        Ok(Self { subject, spec, is_plain, scene, range, pipeline })
    }

    pub(super) fn spec(&self) -> Spec {
        if self.is_plain { self.spec.field.clone().into() } else { self.spec.clone().into() }
    }

    /// Runs the pipeline on one step. The frame's picture is on the rank that leads.
    pub(crate) fn step(&mut self, job: &Job<'_>, part: Part<'_>) -> Result<Frame> {
        let log_floor = self.scene.as_ref().and_then(|scene| scene.log_floor);
        let is_coloured = self.spec.field.render == Some(Render::Iso);
        let part = Part { second: part.second.filter(|_| is_coloured), ..part };
        let frame = match &mut self.pipeline {
            Pipeline::F32(pipeline) => step(job, pipeline, part, log_floor, |values| {
                if let FieldValues::F32(values) = values { Some(values) } else { None }
            }),
            Pipeline::F64(pipeline) => step(job, pipeline, part, log_floor, |values| {
                if let FieldValues::F64(values) = values { Some(values) } else { None }
            }),
        }?;
        job.clock.render.add(frame.seconds);
        Ok(frame)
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
        let image = crate::device::cast(job, &rays, (read, scene.log_floor), piece)?;
        image.map(|image| Ok(scene.pixels(myria_insitu::Picture::Volume(image))?.into())).transpose()
    }

    /// Takes the numbers out of a frame. A slice's colours are fitted to the first that has any.
    pub(crate) fn content(&mut self, frame: &mut Frame) -> Result<Option<Content>> {
        let Some(picture) = frame.picture.take() else { return Ok(None) };
        match (picture, &self.scene) {
            (picture, Some(scene)) => Ok(Some(scene.pixels(picture)?.into())),
            (myria_insitu::Picture::Slice(slice), None) => {
                let section = Section::settle(&self.subject, &mut self.spec.field)?;
                let grid = placed(slice, section.up, section.across)?;
                let shown = summary_of(&grid);
                if shown.least < shown.most {
                    section.fit_colours(&mut self.spec.field.style, shown);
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
        picture.report = Report::of_drawing(job, shown.tally, job.backend());
        picture.report.set("var", self.subject.name.clone());
        let mut rest = shown.when;
        if shown.percent_reduced > 0.0 {
            rest.push(format!(
                "{:.0}% of the blocks reduced",
                shown.percent_reduced.min(if shown.percent_reduced < 100.0 { 99.0 } else { 100.0 })
            ));
        }
        let mut normal = 0;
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
                let is_unkeyed = field.render == Some(Render::Iso) && field.colour_by.is_some();
                let levels = is_unkeyed.then(|| format!("{} = {}", self.subject.label, levels.join(" and ")));
                scene.panel(
                    Arc::clone(image),
                    &self.subject,
                    field,
                    self.subject.title(levels.into_iter().chain(rest)),
                )?
            }
            _ => {
                let section = Section::settle(&self.subject, &mut field.clone())?;
                normal = section.normal;
                content.grid().into_iter().for_each(|grid| picture.report.set_view(grid.view()));
                section.panel(
                    content.clone(),
                    field,
                    self.subject.title(section.describe().into_iter().chain(rest)),
                )
            }
        };
        if job.wants_figure() {
            picture.figure = panel.into();
        }
        picture.extras.facts = json!({
            "values": [self.range.start(), self.range.end()],
            "heights": self.subject.coordinates[normal].ends(),
            "place": if self.scene.is_some() { field.iso.first().copied() } else { field.at },
            "reduced": shown.percent_reduced,
            "opacity": field.opacity,
            "colour_map": field.style.colours.map(|map| map.to_string()),
            "ends": field.style.colour_range,
            "scale": field.style.scale.map(|scale| scale.to_string()),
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
            let mesh = piece.isosurface(level)?;
            let first = all.positions.len() as u32;
            all.triangles.extend(mesh.triangles.iter().map(|triangle| triangle.map(|vertex| first + vertex)));
            all.positions.extend(mesh.positions);
            all.normals.extend(mesh.normals);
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
    scene: Option<&'a Scene>,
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
            .block(spec.block.unwrap_or(USUAL_BLOCK))
            .metric(scorer(spec.metric, self.range))
            .placement(placement)
            .algorithm(self.job.algorithm())
            .reduce(spec.reduce.unwrap_or(0.0));
        if let Some(scene) = self.scene {
            builder = builder.camera(scene.camera);
        }
        if let Some(budget) = spec.budget {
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
    // No rank's clock runs while another still simulates, reads or writes.
    job.barrier()?;
    let field = Field::new(values.view());
    Ok(match &second {
        Some(second) => pipeline.step_coloured(&field, &Field::new(second.view()), part.origin),
        None => pipeline.step(&field, part.origin),
    }?)
}
