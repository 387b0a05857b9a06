//! The plain picture of a field, with no budget.

use std::sync::Arc;

use myria_grid::Tally;

use super::flat::{self, Facet, GridSheet, HeldField, Sheet, Steps};
use super::mesh::{self, MeshVariable};
use super::placed::{Placed, Read};
use super::renderer::Shown;
use super::section::normal_of;
use super::{
    Distribution, Part, Points, Renderer, Subject, USUAL_BLOCK, line, parts, question, threads, unused,
};
use crate::data::dataset::Dataset;
use crate::data::grids::axes::map_dimensions;
use crate::data::grids::dimensions::dimension_named;
use crate::data::grids::places::PlaceName;
use crate::data::grids::references::grid_mapping;
use crate::data::grids::variables::main_variable;
use crate::data::picture::{Picture, Sink};
use crate::runtime::job::Job;
use crate::spec::error::{Error, Result};
use crate::spec::{FieldSpec, InsituSpec, Render};

/// A variable with its question answered, by what it lies on.
enum Opened<'a> {
    Grid(Box<Placed<'a>>),
    Mesh(Box<MeshVariable<'a>>),
    /// One dimension is left.
    Line(Dataset<'a>),
}

/// The variable of a spec, whose name is written into that. Its grid covers its first step, or else all.
fn open<'a>(
    job: &Job<'_>,
    data: &Dataset<'a>,
    spec: &mut FieldSpec,
    has_all_steps: bool,
) -> Result<Opened<'a>> {
    let cells = mesh::find(job, data, spec)?;
    if cells.is_none() {
        unused::tell_of_mesh(job, spec);
    }
    let data = question::of_field(job, data, spec)?;
    if let Some(variable) =
        cells.map(|cells| MeshVariable::open(job, &data, cells, spec)).transpose()?.flatten()
    {
        return Ok(Opened::Mesh(variable.into()));
    } else if line::variable(&data, spec).is_some() {
        return Ok(Opened::Line(data));
    }
    let spec = on_native_grid(&data, spec).unwrap_or_else(|| spec.clone());
    Ok(Opened::Grid(job.clock.read.time(|| Placed::open(job, &data, &spec, has_all_steps))?.into()))
}

/// The spec that places a variable by its projection's own x and y, if that is asked for and it has longitudes too.
fn on_native_grid(data: &Dataset<'_>, spec: &FieldSpec) -> Option<FieldSpec> {
    let table = data.table();
    let variable = spec.var.as_deref().map_or_else(|| main_variable(table), |name| table.field(name).ok())?;
    let is_native = spec.projection.as_deref() == Some("native")
        && spec.x.is_none()
        && grid_mapping(table, variable).is_some();
    let [x, y] =
        map_dimensions(table, variable).filter(|_| is_native)?.map(|field| Some(field.name().to_owned()));
    Some(FieldSpec { x, y, ..spec.clone() })
}

impl<'a> Opened<'a> {
    fn into_sheet(self, name: &str) -> Result<Box<dyn Sheet + 'a>> {
        match self {
            Self::Grid(placed) => Ok(Box::new(GridSheet::new(*placed))),
            Self::Mesh(variable) => Ok(variable),
            Self::Line(_) => Err(Error::data(format!(
                "{name:?} varies along one dimension, and a panel or a layer needs two"
            ))),
        }
    }
}

/// Another variable, of which the same is asked as far as it has the dimensions for that.
fn open_other<'a>(
    job: &Job<'_>,
    data: &Dataset<'a>,
    spec: &FieldSpec,
    name: &str,
    has_all_steps: bool,
) -> Result<Opened<'a>> {
    let table = data.table();
    let variable = question::host(table, name)?;
    let has = |name: &str| {
        name == "file"
            || PlaceName::of(name.trim(), true).is_some()
                && mesh::in_file(job, data, variable.name(), spec).is_some()
            || dimension_named(table, variable.dimensions(), name.trim()).is_some()
            || table.field(name).is_ok_and(|it| it.dimensions().is_empty())
    };
    let over: Vec<String> = spec
        .over
        .iter()
        .flat_map(|names| names.split(','))
        .filter(|name| has(name))
        .map(String::from)
        .collect();
    let anomaly = spec.anomaly.clone().filter(|name| has(name));
    let mut own = FieldSpec {
        var: Some(name.into()),
        over,
        anomaly,
        colour_by: None,
        treat_as: Some(crate::spec::TreatAs::Amounts),
        ..spec.clone()
    };
    open(job, data, &mut own, has_all_steps)
}

pub(crate) fn render(
    job: &Job<'_>,
    data: &Dataset<'_>,
    spec: &FieldSpec,
    sink: Option<Sink<'_>>,
) -> Result<Picture> {
    job.check_device()?;
    let mut spec = spec.clone();
    if matches!(spec.render, Some(Render::Iso | Render::Volume))
        || !spec.iso.is_empty() && spec.render.is_none()
    {
        job.warn_unused("facet", spec.facet.take().is_some(), "only maps and sections have panels");
    }
    let mut panels = flat::split(job, data, &mut spec)?;
    let steps = if panels.is_empty() {
        Steps::Panels
    } else if sink.is_some() {
        Steps::Film
    } else {
        Steps::First
    };
    if panels.is_empty() {
        panels.push((String::new(), data.clone()));
    }
    let is_film = sink.is_some();
    let picture = match open(job, &panels[0].1, &mut spec, steps != Steps::First)? {
        Opened::Line(_) if spec.facet.is_some() => {
            return Err(Error::data("⟦facet⟧ leaves one dimension for each panel, and a panel needs two"));
        }
        Opened::Line(data) => {
            let field = line::variable(&data, &spec).expect("it was found to be a line");
            let picture = line::render(job, &data, field, spec)?;
            sink.into_iter().filter(|_| job.leads()).try_for_each(|sink| sink(&picture))?;
            picture
        }
        Opened::Grid(placed) => {
            if steps == Steps::First {
                placed.series.tell_of_other_steps(job);
            }
            match settle(job, &placed.subject, &mut spec)? {
                Render::Slice => of_panels(job, Opened::Grid(placed), &panels, spec, steps, sink)?,
                _ => Film {
                    job,
                    data,
                    placed: &placed,
                    steps: if is_film { placed.series.steps() } else { 1 },
                }
                .of_solids(spec, sink)?,
            }
        }
        Opened::Mesh(variable) => {
            settle_mesh(job, &variable, &mut spec, steps)?;
            of_panels(job, Opened::Mesh(variable), &panels, spec, steps, sink)?
        }
    };
    if !is_film {
        question::warn_if_blank(job, data, &picture);
    }
    Ok(picture)
}

/// Maps or sections of the data of some panels, of which the `first` is open.
fn of_panels<'a>(
    job: &'a Job<'a>,
    first: Opened<'a>,
    panels: &'a [(String, Dataset<'a>)],
    spec: FieldSpec,
    steps: Steps,
    sink: Option<Sink<'_>>,
) -> Result<Picture> {
    let has_all_steps = steps != Steps::First;
    let mut first = Some(first);
    let mut facets = Vec::new();
    for (heading, data) in panels {
        let mut own = spec.clone();
        let opened = first.take().map_or_else(|| open(job, data, &mut own, has_all_steps), Ok)?;
        let sheet = opened.into_sheet(own.var.as_deref().unwrap_or_default())?;
        let open =
            Box::new(move |name: &str| open_other(job, data, &own, name, has_all_steps)?.into_sheet(name));
        facets.push(Facet { heading: heading.clone(), sheet, open });
    }
    flat::draw(job, &facets, spec, steps, sink)
}

/// The picture of one step, of which each rank has a part. `other` gives the fields of its layers.
pub(crate) fn of_parts<'a>(
    job: &Job<'_>,
    field: HeldField<'a>,
    spec: &FieldSpec,
    other: &dyn Fn(&str) -> Result<HeldField<'a>>,
) -> Result<Picture> {
    let mut spec = spec.clone();
    job.warn_unused("facet", spec.facet.take().is_some(), "a running simulation is drawn as each step comes");
    unused::tell_of_mesh(job, &spec);
    if settle(job, &field.subject, &mut spec)? == Render::Slice {
        let open: flat::Opener<'_> = Box::new(|name| Ok(Box::new(other(name)?)));
        return flat::draw(
            job,
            &[Facet { heading: String::new(), sheet: Box::new(field), open }],
            spec,
            Steps::First,
            None,
        );
    }
    let flow = threads::names(&spec).into_iter().map(other).collect::<Result<Vec<_>>>()?;
    let part = field.part();
    let values = Distribution::of(job, &field.subject, part, 1)?;
    let mut renderer =
        Renderer::new(job, field.subject.clone(), InsituSpec::of(spec), true, &values, part.values)?;
    renderer.trace(job, part, &Vec::from_iter(flow.iter().map(HeldField::part)))?;
    solid(job, &mut renderer, part, part.values.tally(), field.when.clone())
}

fn settle(job: &Job<'_>, subject: &Subject, spec: &mut FieldSpec) -> Result<Render> {
    if spec.at.is_some() {
        spec.render.get_or_insert(Render::Slice);
    }
    let render = subject.settle(job, spec, false)?;
    if render == Render::Slice && spec.at.is_none() && subject.flat_axis().is_none() {
        let along = &subject.coordinates[normal_of(subject, spec)?];
        job.note(match along.is_no_place() {
            true => format!("this is one of the {} along {}; ⟦at⟧ picks another", along.own_places().len(), along.name),
            false => "this is the middle of the field; ⟦at⟧ and ⟦axis⟧ move the slice, and ⟦render⟧ iso or volume shows it whole".into(),
        });
    }
    Ok(render)
}

/// A mesh is drawn as a map of one level.
fn settle_mesh(job: &Job<'_>, variable: &MeshVariable<'_>, spec: &mut FieldSpec, steps: Steps) -> Result<()> {
    let subject = variable.subject();
    if subject.flat_axis().is_some() {
        let level = subject.coordinates[0].places[0];
        job.warn_unused("at", spec.at.take().is_some_and(|at| at != level), "this variable has one level");
    }
    if *spec.render.get_or_insert(Render::Slice) != Render::Slice || normal_of(subject, spec)? != 0 {
        return Err(Error::spec(
            "a mesh is drawn as a map of one level, so it takes no other ⟦render⟧ or ⟦axis⟧",
        ));
    }
    subject.settle(job, spec, false)?;
    if spec.at.is_none() && subject.flat_axis().is_none() {
        let levels = &subject.coordinates[0];
        job.note(format!(
            "this is one of the {} along {}; ⟦at⟧ or ⟦sel⟧ picks another",
            levels.places.len(),
            levels.name
        ));
    }
    if let (Steps::First, count @ 2..) = (steps, variable.steps()) {
        job.note(format!(
            "this is the first of {count} steps; ⟦slice⟧ {}=1 picks the next",
            variable.time_name().unwrap_or("time")
        ));
    }
    Ok(())
}

fn solid(
    job: &Job<'_>,
    renderer: &mut Renderer,
    part: Part<'_>,
    own: Tally,
    when: Vec<String>,
) -> Result<Picture> {
    let tally = job.tally(own)?;
    let mut frame = renderer.step(job, part, tally)?;
    let content = renderer.content(job, &mut frame)?;
    renderer.picture(job, part, content, Shown { when, tally, percent_reduced: 0.0 })
}

/// The components of the streamlines through a solid, if it has any.
#[derive(Default)]
pub(super) struct Flow<'a>(Vec<Placed<'a>>);

impl<'a> Flow<'a> {
    pub(super) fn open(
        job: &Job<'_>,
        data: &Dataset<'a>,
        solid: &Placed<'_>,
        spec: &FieldSpec,
        has_all_steps: bool,
    ) -> Result<Self> {
        let on_its_points = |data: &Dataset<'a>, name: &str| -> Result<_> {
            let Opened::Grid(placed) = open_other(job, data, spec, name, has_all_steps)? else {
                return Ok(None);
            };
            Ok((placed.subject.shape() == solid.subject.shape()
                && placed.series.shape() == solid.series.shape())
            .then_some(*placed))
        };
        // Components that are staggered meet the solid at the centres of the cells.
        let component = |name: &str| match on_its_points(data, name)? {
            Some(placed) => Ok(placed),
            None => on_its_points(&data.reopened(|options| options.centred(true))?, name)?.ok_or_else(|| {
                Error::data(format!(
                    "⟦streamlines⟧ needs components with the points of {:?}, and {name:?} has others",
                    solid.subject.name
                ))
            }),
        };
        Ok(Self(threads::names(spec).into_iter().map(component).collect::<Result<_>>()?))
    }

    /// Reads this rank's points of a step, and has a renderer trace them. Gives the seconds that tracing took.
    pub(super) fn trace(
        &self,
        job: &Job<'_>,
        renderer: &mut Renderer,
        step: usize,
        solid: Part<'_>,
        own: &Points,
    ) -> Result<f64> {
        let read = |placed: &Placed<'_>| {
            job.clock.read.time(|| placed.read(step.min(placed.series.steps() - 1), own))
        };
        let components: Vec<Read> = self.0.iter().map(read).collect::<Result<_>>()?;
        renderer.trace(job, solid, &Vec::from_iter(components.iter().map(|read| read.part(own))))
    }
}

/// The first steps of a variable.
struct Film<'a> {
    job: &'a Job<'a>,
    data: &'a Dataset<'a>,
    placed: &'a Placed<'a>,
    steps: usize,
}

impl Film<'_> {
    /// Draws each step with `frame`, and gives the last.
    fn play(
        &self,
        mut sink: Option<Sink<'_>>,
        mut frame: impl FnMut(usize) -> Result<Picture>,
    ) -> Result<Picture> {
        let progress = self.job.stage("drawing");
        let mut step = 0;
        loop {
            progress.step(step, self.steps)?;
            let mut picture = frame(step)?;
            if let Some(sink) = sink.as_mut().filter(|_| self.job.leads()) {
                sink(&picture)?;
            }
            step += 1;
            if step == self.steps {
                if self.job.leads() {
                    picture.report.set("frames", self.steps);
                }
                return Ok(picture);
            }
        }
    }

    /// Looks at every step but the first, so that all share one scale of colours.
    fn survey(&self, mut look: impl FnMut(usize) -> Result<()>) -> Result<()> {
        let progress = self.job.stage("finding the colours");
        (1..self.steps).try_for_each(|step| progress.step(step, self.steps).and_then(|()| look(step)))
    }

    fn of_solids(&self, spec: FieldSpec, sink: Option<Sink<'_>>) -> Result<Picture> {
        let job = self.job;
        let subject = self.placed.subject.clone();
        let flow = Flow::open(job, self.data, self.placed, &spec, sink.is_some())?;
        let own = parts(subject.shape(), USUAL_BLOCK, job.ranks.count()).swap_remove(job.ranks.rank());
        let first = first_step(job, self.placed, &spec, &own)?;
        let read = |step: usize| job.clock.read.time(|| self.placed.read(step, &own));
        let spread = |read: &Read| {
            job.clock.index.time(|| Distribution::of(job, &subject, read.part(&own), self.steps))
        };
        let mut all = vec![spread(&first)?];
        self.survey(|step| spread(&read(step)?).map(|values| all.push(values)))?;
        let values = Distribution::join(all);
        let mut renderer =
            Renderer::new(job, subject, InsituSpec::of(spec), true, &values, first.values.view())?;
        let mut first = Some(first);
        self.play(sink, |step| {
            let read = first.take().map_or_else(|| read(step).map(Arc::new), Ok)?;
            let when = self.placed.describe(step);
            flow.trace(job, &mut renderer, step, read.part(&own), &own)?;
            match renderer.cast_on_gpu(job, &read, read.part(&own))? {
                Some(content) => renderer.picture(
                    job,
                    read.part(&own),
                    Some(content),
                    Shown { when, tally: read.tally, percent_reduced: 0.0 },
                ),
                None => solid(job, &mut renderer, read.part(&own), read.tally, when),
            }
        })
    }
}

/// This rank's part of the first step, which is kept if more pictures are expected.
pub(super) fn first_step(
    job: &Job<'_>,
    placed: &Placed<'_>,
    spec: &FieldSpec,
    own: &Points,
) -> Result<Arc<Read>> {
    let read = || job.clock.read.time(|| placed.read(0, own));
    if !job.keeps() {
        return read().map(Arc::new);
    }
    let names = [&spec.colour_by, &spec.x, &spec.y].map(Clone::clone);
    job.cached(
        (placed.data, placed.subject.clone(), names, spec.bridge_gaps, spec.treat_as, own.clone()),
        read,
    )
}
