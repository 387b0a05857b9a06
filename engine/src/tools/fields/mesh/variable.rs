//! A variable on a mesh, at any of its steps and levels.

use std::f64::consts::TAU;

use myria_formats::{Field, Kind};
use myria_grid::{Grid, Tally};
use myria_map::Region;
use myria_mesh::Means;
use ndarray::Array2;

use super::cells::{Batch, Cells, read_along};
use crate::data::dataset::Dataset;
use crate::data::figures::maps::{Coverage, view_of};
use crate::data::grids::axes::{Nature, Role, nature, role};
use crate::data::grids::dimensions::Dimension;
use crate::data::grids::places::narrowed;
use crate::data::grids::quantities::{has_flags, has_unit, is_direction, turn_of};
use crate::data::grids::steps::{StepPlace, files_in_order, steps_in_order};
use crate::runtime::job::Job;
use crate::spec::error::{Error, Result};
use crate::spec::{FieldSpec, TreatAs};
use crate::tools::fields::classes::{Classes, flag_values};
use crate::tools::fields::flat::{Canvas, Sheet};
use crate::tools::fields::meaning::Meaning;
use crate::tools::fields::section::Section;
use crate::tools::fields::{Coordinate, Subject, marks};

pub(in crate::tools::fields) struct MeshVariable<'a> {
    cells: Cells,
    /// Where its cells are, as far as any selection keeps them.
    coverage: Coverage,
    /// The earliest first.
    files: Vec<Dataset<'a>>,
    field: Field,
    /// The dimensions that its steps and its levels run along.
    time: Option<String>,
    level: Option<String>,
    steps: Vec<StepPlace>,
    /// With a lattice over its region, by which it is framed and labelled as any map is.
    subject: Subject,
}

/// By its attributes alone, as a pass over all its values would cost as much as the picture.
fn meaning(job: &Job<'_>, field: &Field, treat_as: Option<TreatAs>) -> Meaning {
    let is_stated = treat_as.is_none() && field.attribute(marks::AMOUNTS).is_none();
    if treat_as == Some(TreatAs::Classes) || is_stated && has_flags(field) && !has_unit(field) {
        Meaning::Classes(Classes::of(field, &flag_values(field), &[]))
    } else if treat_as == Some(TreatAs::Directions)
        || is_stated && is_direction(field) && field.unit().is_some()
    {
        if is_stated {
            job.note(format!(
                "{} is taken as directions, on a cyclic scale; ⟦treat_as⟧ changes this",
                field.name()
            ));
        }
        Meaning::Directions { least: 0.0, turn: turn_of(field).unwrap_or(360.0) }
    } else {
        Meaning::Amounts
    }
}

/// The y and the x of a lattice over a mesh.
fn lattice(cells: &Cells, region: Region) -> [Coordinate; 2] {
    const STEPS: u32 = 360;
    let degrees = |name: &str, unit: &str| Field::new(name, Kind::F64).with_unit(unit);
    let [x, y] =
        cells.plane.clone().unwrap_or([degrees("lon", "degrees_east"), degrees("lat", "degrees_north")]);
    let places = |low: f64, high: f64| {
        (0..=STEPS).map(|step| low + (high - low) * f64::from(step) / f64::from(STEPS)).collect()
    };
    let up = Coordinate { is_downwards: None, ..Coordinate::of(&y, places(region.south, region.north)) };
    [up, Coordinate::of(&x, places(region.west, region.east))]
}

impl<'a> MeshVariable<'a> {
    /// The variable of a spec, unless a question has left it none of the mesh's cells.
    pub(in crate::tools::fields) fn open(
        job: &Job<'_>,
        data: &Dataset<'a>,
        cells: Cells,
        spec: &FieldSpec,
    ) -> Result<Option<Self>> {
        let name = spec.var.as_deref().unwrap_or_default();
        let files = files_in_order(job, data.each_file()?, name);
        let table = files[0].table();
        let field = table.field(name)?.clone();
        let own = Vec::from_iter(
            field.dimensions().iter().filter(|dimension| cells.dimensions.contains(dimension)),
        );
        if own.is_empty() {
            return Ok(None);
        } else if !own.iter().copied().eq(&cells.dimensions) || !field.kind().is_number() {
            return Err(Error::data(format!(
                "{name:?} needs a number for each cell of its mesh, in the order of that"
            )));
        } else if let Some((empty, _)) = field.dimensions().iter().find(|(_, len)| *len == 0) {
            return Err(Error::data(format!("{name:?} has no entries along {empty}")));
        }
        let mut others =
            Vec::from_iter(field.dimensions().iter().filter(|dimension| !own.contains(dimension)));
        let time = others
            .iter()
            .position(|(name, _)| role(table, name) == Role::Time)
            .map(|at| others.remove(at).0.clone());
        others.retain(|(_, len)| *len > 1);
        others.sort_by_key(|(name, _)| (role(table, name) == Role::Z, nature(table, name) == Nature::Place));
        let level = others.pop();
        for (name, _) in others {
            job.note(format!("this is the first index of {name}; ⟦slice⟧ picks another"));
        }
        let count_steps = |file: &Dataset<'_>| {
            let theirs = file.table().field(name)?.dimensions();
            let is_time = |(name, _): &&Dimension| Some(name) == time.as_ref();
            if !theirs
                .iter()
                .filter(|it| !is_time(it))
                .eq(field.dimensions().iter().filter(|it| !is_time(it)))
            {
                return Err(Error::data(format!(
                    "{name:?} has another shape in {} than in {}",
                    file.path().display(),
                    files[0].path().display()
                )));
            }
            Ok(theirs.iter().find(is_time).map_or(1, |(_, len)| *len))
        };
        let counts: Vec<u64> = files.iter().map(count_steps).collect::<Result<_>>()?;
        let (steps, _) = steps_in_order(&files, &counts, name, time.as_deref());

        let levels = level.map_or(Coordinate::plain("z", None, vec![0.0]), |(dimension, len)| {
            let stated = Coordinate::stated(table, &field, dimension).filter(Coordinate::is_ordered);
            stated.unwrap_or_else(|| Coordinate::indices(dimension, *len as usize))
        });
        let extent = cells.extent(job)?;
        let tests = if cells.plane.is_some() || cells.is_sky { &[][..] } else { &data.reading().r#where };
        let region = narrowed(extent.region, tests);
        let places = if region == extent.region { extent.places.clone() } else { Vec::new() };
        let coverage = Coverage { region, places };
        let [up, across] = lattice(&cells, region);
        let subject =
            Subject::of_variable(&field, None, [levels, up, across], meaning(job, &field, spec.treat_as));
        let level = level.map(|(name, _)| name.clone());
        Ok(Some(Self { cells, coverage, files, field, time, level, steps, subject }))
    }

    /// The mean in each pixel of what `change` makes of the values, on the rank that leads. Also tallies the cells.
    fn means(
        &self,
        job: &Job<'_>,
        [step, level]: [usize; 2],
        canvas: &Canvas,
        change: impl Fn(f64) -> f64 + Sync,
    ) -> Result<(Vec<f64>, Tally)> {
        let map = canvas
            .map
            .as_ref()
            .ok_or_else(|| Error::spec("a mesh is drawn on even axes, so it takes no ⟦log_x⟧ or ⟦log_y⟧"))?;
        let placed = self.cells.placed(job, map)?;
        let StepPlace { file, index } = self.steps[step];
        let table = self.files[file].table();
        let read = |batch: &Batch| {
            let mut values = read_along(table, self.field.name(), |dimension| {
                let along = |name: &Option<String>, index: u64| {
                    (name.as_ref() == Some(&dimension.0)).then_some(index)
                };
                let index = along(&self.time, index).or(along(&self.level, level as u64)).unwrap_or(0);
                self.cells
                    .dimensions
                    .iter()
                    .position(|own| own == dimension)
                    .map_or(index..index + 1, |at| batch.indices[at].clone())
            })?;
            values.iter_mut().for_each(|value| *value = change(*value));
            Ok(values)
        };
        job.clock.render.time(|| {
            let is_classes = self.subject.meaning.is_classes();
            let mut means = if is_classes { Means::of_classes(map.size()) } else { Means::new(map.size()) };
            let tally = self.cells.add(job, &placed, &mut means, read)?;
            if job.ranks.count() > 1 {
                means.merge_across(|own, join| job.ranks.fold(own, join))?;
            }
            Ok((means.finish(&placed.mask), tally))
        })
    }

    fn of_level(&self, job: &Job<'_>, at: [usize; 2], canvas: &Canvas) -> Result<(Vec<f64>, Tally)> {
        let Meaning::Directions { least, turn } = self.subject.meaning else {
            return self.means(job, at, canvas, |value| value);
        };
        let (sines, tally) = self.means(job, at, canvas, |angle| (angle * TAU / turn).sin())?;
        let (cosines, _) = self.means(job, at, canvas, |angle| (angle * TAU / turn).cos())?;
        let angle =
            |(sine, cosine): (f64, f64)| least + (sine.atan2(cosine) * turn / TAU - least).rem_euclid(turn);
        Ok((sines.into_iter().zip(cosines).map(angle).collect(), tally))
    }
}

impl Sheet for MeshVariable<'_> {
    fn subject(&self) -> &Subject {
        &self.subject
    }

    fn field(&self) -> Option<&Field> {
        Some(&self.field)
    }

    fn steps(&self) -> usize {
        self.steps.len()
    }

    fn time_name(&self) -> Option<&str> {
        self.time.as_deref()
    }

    fn describe(&self, step: usize) -> Vec<String> {
        let StepPlace { file, index } = self.steps[step];
        let data = &self.files[file];
        let describe = |dimension @ (name, len): &Dimension| {
            let is_shown = self.cells.dimensions.contains(dimension) || Some(name) == self.level.as_ref();
            let coordinate = (!is_shown).then(|| Coordinate::stated(data.table(), &self.field, name))??;
            let place =
                coordinate.places.get(if Some(name) == self.time.as_ref() { index as usize } else { 0 })?;
            (!coordinate.is_index || *len > 1 || data.is_narrowed_along(name))
                .then(|| coordinate.describe(*place))
        };
        let frame = self.cells.frame.map(|frame| super::sky::description(frame).into());
        self.field.dimensions().iter().filter_map(describe).chain(frame).collect()
    }

    fn is_mesh(&self) -> bool {
        true
    }

    fn is_sky(&self) -> bool {
        self.cells.is_sky
    }

    fn coverage(&self, _: &Section<'_>) -> Result<Option<Coverage>> {
        Ok(self.cells.plane.is_none().then(|| self.coverage.clone()))
    }

    fn pixels(
        &self,
        job: &Job<'_>,
        section: &Section<'_>,
        step: usize,
        canvas: &Canvas,
    ) -> Result<Option<Grid>> {
        let (mut pixels, tally) = self.of_level(job, [step, section.index as usize], canvas)?;
        if section.index.fract() > 0.0 {
            let (next, _) = self.of_level(job, [step, section.index as usize + 1], canvas)?;
            pixels.iter_mut().zip(next).for_each(|(own, next)| {
                *own = self.subject.meaning.between(*own, next, section.index.fract())
            });
        }
        let Some(map) = canvas.map.as_ref().filter(|_| job.leads()) else { return Ok(None) };
        let [width, height] = map.size();
        Ok(Some(Grid::new(Array2::from_shape_vec((height, width), pixels)?, view_of(map)?).with_tally(tally)))
    }
}
