//! The plain picture of a field, with no budget.

use std::sync::Arc;

use myria_grid::{Grid, Tally};
use serde_json::json;

use super::placed::{Placed, Read};
use super::renderer::Shown;
use super::section::{Section, normal_of};
use super::shading::Shading;
use super::warp::Raster;
use super::{Distribution, Part, Points, Renderer, Subject, USUAL_BLOCK, line, parts, question};
use crate::data::dataset::Dataset;
use crate::data::picture::{Content, Numbers, Picture, Sink};
use crate::runtime::job::Job;
use crate::spec::error::Result;
use crate::spec::{FieldSpec, InsituSpec, Render};

pub(crate) fn render(
    job: &Job<'_>,
    data: &Dataset<'_>,
    spec: &FieldSpec,
    sink: Option<Sink<'_>>,
) -> Result<Picture> {
    job.check_device()?;
    let mut spec = spec.clone();
    let data = &question::of_field(job, data, &mut spec)?;
    let picture = match line::variable(data, &spec) {
        Some(field) => {
            let picture = line::render(job, data, field, spec)?;
            sink.into_iter().filter(|_| job.leads()).try_for_each(|sink| sink(&picture))?;
            picture
        }
        None if sink.is_some() => return of_steps(job, data, &spec, sink),
        None => of_steps(job, data, &spec, None)?,
    };
    question::warn_if_blank(job, data, &picture);
    Ok(picture)
}

fn of_steps(job: &Job<'_>, data: &Dataset<'_>, spec: &FieldSpec, sink: Option<Sink<'_>>) -> Result<Picture> {
    let is_film = sink.is_some();
    let placed = job.clock.read.time(|| Placed::open(job, data, spec, is_film))?;
    if !is_film {
        placed.series.tell_of_other_steps(job);
    }
    let subject = placed.subject.clone();
    let steps = if is_film { placed.series.steps() } else { 1 };
    let film = Film { job, data, placed: &placed, steps };
    let mut spec = spec.clone();
    let mut last = match settle(job, &subject, &mut spec)? {
        Render::Slice if job.leads() => film.of_slices(&subject, spec, sink)?,
        Render::Slice => Picture::empty(spec),
        _ => film.of_solids(subject, spec, sink)?,
    };
    if job.leads() {
        last.report.set("frames", steps);
    }
    Ok(last)
}

/// The picture of one step, of which each rank has a part.
pub(crate) fn of_parts(
    job: &Job<'_>,
    subject: Subject,
    spec: &FieldSpec,
    part: Part<'_>,
    when: Vec<String>,
) -> Result<Picture> {
    let mut spec = spec.clone();
    if settle(job, &subject, &mut spec)? != Render::Slice {
        let values = Distribution::of(job, &subject, part, 1)?;
        let mut renderer = Renderer::new(job, subject, InsituSpec::of(spec), true, &values, part.values)?;
        return solid(job, &mut renderer, part, part.values.tally(), when);
    }
    let mut slices = Slices::settle(job, &subject, spec)?;
    let Some(values) = slices.section.values(subject.shape(), |points| part.gathered(job, points))? else {
        return Ok(Picture::empty(slices.spec));
    };
    let grid = slices.section.draw(&values, None, slices.raster)?;
    slices.take_in(&grid);
    slices.fit_colours(job);
    Ok(slices.picture(job, grid, when))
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
            let picture = frame(step)?;
            if let Some(sink) = sink.as_mut().filter(|_| self.job.leads()) {
                sink(&picture)?;
            }
            step += 1;
            if step == self.steps {
                return Ok(picture);
            }
        }
    }

    /// Looks at every step but the first, so that all share one scale of colours.
    fn survey(&self, mut look: impl FnMut(usize) -> Result<()>) -> Result<()> {
        let progress = self.job.stage("finding the colours");
        (1..self.steps).try_for_each(|step| progress.step(step, self.steps).and_then(|()| look(step)))
    }

    fn of_slices(&self, subject: &Subject, spec: FieldSpec, sink: Option<Sink<'_>>) -> Result<Picture> {
        let mut slices = Slices::settle(self.job, subject, spec)?;
        let Slices { section, raster, .. } = slices;
        let mut first = Some(self.slice(section, raster, 0)?);
        first.iter().for_each(|grid| slices.take_in(grid));
        self.survey(|step| self.slice(section, raster, step).map(|grid| slices.take_in(&grid)))?;
        slices.fit_colours(self.job);
        self.play(sink, |step| {
            let grid = first.take().map_or_else(|| self.slice(section, raster, step), Ok)?;
            Ok(slices.picture(self.job, grid, self.placed.describe(step)))
        })
    }

    fn slice(&self, section: Section<'_>, raster: Raster, step: usize) -> Result<Grid> {
        let Self { job, placed, .. } = self;
        // A map is drawn from the grid's own cells, and a section from the lattice that stands for it.
        let is_map = section.normal == 0;
        let shape = if is_map { placed.series.shape() } else { placed.subject.shape() };
        let read = |points: &Points| {
            let cube = match is_map {
                true => job.clock.read.time(|| placed.series.read(step, points))?,
                false => job.clock.read.time(|| placed.read(step, points))?.values,
            };
            Ok(Some(cube.view().converted(|value| value)))
        };
        let values = section.values(shape, read)?.unwrap_or_default();
        let grid = if is_map { job.clock.read.time(|| placed.grid(step))? } else { None };
        if grid.as_ref().is_some_and(|grid| grid.has_gaps()) {
            job.note("the grid has gaps between its rows or columns; they are blank, and ⟦bridge_gaps⟧ interpolates over them");
        }
        job.clock.render.time(|| section.draw(&values, grid.as_ref(), raster))
    }

    fn of_solids(&self, subject: Subject, spec: FieldSpec, sink: Option<Sink<'_>>) -> Result<Picture> {
        let job = self.job;
        let own = parts(subject.shape(), USUAL_BLOCK, job.ranks.count()).swap_remove(job.ranks.rank());
        let first = first_step(job, self.data, self.placed, &spec, &own)?;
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
    data: &Dataset<'_>,
    placed: &Placed<'_>,
    spec: &FieldSpec,
    own: &Points,
) -> Result<Arc<Read>> {
    let read = || job.clock.read.time(|| placed.read(0, own));
    if !job.keeps() {
        return read().map(Arc::new);
    }
    let names = [&spec.colour_by, &spec.x, &spec.y].map(Clone::clone);
    job.cached((data.id(), placed.subject.clone(), names, spec.bridge_gaps, spec.treat_as, own.clone()), read)
}

/// The slices of some steps, on one scale of colours.
struct Slices<'a> {
    subject: &'a Subject,
    spec: FieldSpec,
    section: Section<'a>,
    raster: Raster,
    shading: Shading,
}

impl<'a> Slices<'a> {
    fn settle(job: &Job<'_>, subject: &'a Subject, mut spec: FieldSpec) -> Result<Self> {
        let section = Section::settle(job, subject, &mut spec)?;
        let raster = section.frame(&mut spec);
        job.check_memory(raster.size, 96)?;
        let shading = Shading::new(&spec.style);
        Ok(Self { subject, spec, section, raster, shading })
    }

    fn take_in(&mut self, grid: &Grid) {
        self.shading.take_in(self.subject, grid);
    }

    fn fit_colours(&mut self, job: &Job<'_>) {
        if self.shading.is_blank() {
            job.note("the slice is blank, as no value lies in it; ⟦at⟧, ⟦slice⟧ and ⟦view⟧ choose another");
        }
        self.shading.fit_colours(self.subject, &mut self.spec.style);
    }

    fn picture(&self, job: &Job<'_>, grid: Grid, when: Vec<String>) -> Picture {
        let Self { section, spec, shading, .. } = self;
        let mut picture = Picture::empty(spec);
        picture.report = job.report(grid.tally(), "cpu");
        picture.report.set_view_of_slice(grid.view(), section.is_downwards());
        self.subject.report(&mut picture.report);
        picture.report.set("axes", [section.across, section.up].map(|axis| axis.name.clone()).to_vec());
        picture.report.set("colour_range", json!(spec.style.colour_range));
        shading.report(section, &spec.style, &mut picture.report);
        picture.extras.facts = json!({
            "render": Render::Slice,
            "across": job.keeps().then(|| self.subject.coordinates[section.normal].facts()),
            "directions": self.subject.directions(),
            "names": [&section.across.name, &section.up.name],
            "is_map": section.across.is_longitude() && section.up.is_latitude(),
            "where": section.describe().into_iter().chain(when.clone()).collect::<Vec<_>>(),
            "colour_map": spec.style.colours.map(|map| map.to_string()),
            "place": section.place,
            "edges": spec.view,
        });
        let grid = Arc::new(grid);
        if job.wants_figure() {
            let title = self.subject.title(section.describe().into_iter().chain(when));
            picture.figure = shading.panel(section, &grid, spec, title).into();
        }
        picture.numbers = Some(Numbers::Pixels(Content::Grid(grid)));
        picture
    }
}
