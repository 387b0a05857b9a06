//! What one rank of a simulation has at one step.

use myria_formats::{Field, Kind};

use crate::data::dataset::Dataset;
use crate::runtime::job::Job;
use crate::spec::error::{Error, Result};
use crate::spec::message::{listed, short};
use crate::spec::{Direction, FieldSpec};
use crate::tools::fields::{Coordinate, FieldValues, Part, Subject, with_gaps};

/// One rank's arrays at one step of a [simulation](super::Simulation). They are only borrowed.
///
/// ```
/// use myria_engine::{Dataset, Step};
///
/// let heat = ndarray::Array3::<f32>::zeros([8, 8, 4]);
/// let places = ndarray::Array2::<f64>::zeros([100, 3]);
/// let tracers = Dataset::builder()
///     .column("x", places.column(0))
///     .column("y", places.column(1))
///     .column("z", places.column(2))
///     .build()?;
/// // This rank has the points from 4 to 7 along x.
/// let step = Step::new(7).time(0.35).field("heat", heat.view(), [0, 0, 4]).particles(&tracers);
/// # Ok::<(), myria_engine::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Step<'a> {
    pub(super) number: u64,
    time: Option<f64>,
    fields: Vec<Named<'a>>,
    particles: Option<Dataset<'a>>,
}

#[derive(Clone, Debug)]
struct Named<'a> {
    name: String,
    values: FieldValues<'a>,
    origin: [usize; 3],
}

/// The coordinates of z, y and x, where they are given.
#[derive(Default)]
pub(super) struct Axes([Option<Coordinate>; 3]);

impl Axes {
    pub(super) fn set(
        &mut self,
        axis: Direction,
        name: &str,
        unit: Option<&str>,
        places: &[f64],
    ) -> Result<()> {
        let field = unit.into_iter().fold(Field::new(name, Kind::F64), Field::with_unit);
        let coordinate = Coordinate::of(&field, places.into()).joined_across_seam();
        if !coordinate.is_ordered() {
            return Err(Error::spec(format!(
                "the coordinates of {axis} must be finite, and rise or fall all the way"
            )));
        }
        let place = match axis {
            Direction::Z => 0,
            Direction::Y => 1,
            Direction::X => 2,
        };
        self.0[place] = Some(coordinate);
        Ok(())
    }

    fn for_shape(&self, shape: [usize; 3]) -> Result<[Coordinate; 3]> {
        let along = |axis: usize, letter: &str| match &self.0[axis] {
            None => Ok(Coordinate::indices(letter, shape[axis])),
            Some(given) if given.places.len() == shape[axis] => Ok(given.clone()),
            Some(given) => Err(Error::data(format!(
                "{letter} has {} coordinates, but the ranks' parts span {} points",
                given.places.len(),
                shape[axis]
            ))),
        };
        Ok([along(0, "z")?, along(1, "y")?, along(2, "x")?])
    }
}

impl<'a> Step<'a> {
    /// A step with no arrays yet. Its number goes into the names of its files.
    pub fn new(number: u64) -> Self {
        Self { number, time: None, fields: Vec::new(), particles: None }
    }

    /// Sets the time that titles show, in place of its number.
    pub fn time(self, time: f64) -> Self {
        Self { time: Some(time), ..self }
    }

    /// Adds this rank's part of a field, without ghost cells. `origin` is the z, y and x index of its first point.
    ///
    /// Every rank gives every field, if only an empty part of it, and the parts fill the whole without overlapping.
    pub fn field(mut self, name: &str, values: impl Into<FieldValues<'a>>, origin: [usize; 3]) -> Self {
        self.fields.retain(|field| field.name != name);
        self.fields.push(Named { name: name.into(), values: values.into(), origin });
        self
    }

    /// Sets this rank's particles: `x`, `y` and `z`, and such as `mass`, `id` and `vx`. Every rank has the same columns.
    pub fn particles(self, particles: &Dataset<'a>) -> Self {
        Self { particles: Some(particles.clone()), ..self }
    }

    pub(super) fn when(&self) -> Vec<String> {
        vec![self.time.map_or(format!("step {}", self.number), |time| format!("t = {}", short(time)))]
    }

    fn named(&self, name: Option<&str>) -> Result<&Named<'a>> {
        self.fields.iter().find(|field| name.is_none_or(|name| name == field.name)).ok_or_else(
            || match name {
                Some(name) if !self.fields.is_empty() => Error::data(format!(
                    "this step has no field {name:?}, but {}",
                    listed(self.fields.iter().map(|field| &field.name))
                )),
                _ => Error::data("no field was given for this step"),
            },
        )
    }

    /// The field that a spec draws, once the ranks' parts are known to fit together.
    ///
    /// The subject has blanks in its gaps, which the part does not count yet.
    pub(super) fn part(&self, job: &Job<'_>, spec: &FieldSpec, axes: &Axes) -> Result<(Subject, Part<'a>)> {
        let field = self.named(spec.var.as_deref())?;
        let second = spec.colour_by.as_deref().map(|name| self.named(Some(name))).transpose()?;
        let shape = field.values.shape();
        if second.is_some_and(|second| (second.origin, second.values.shape()) != (field.origin, shape)) {
            return Err(Error::data(format!(
                "⟦colour_by⟧ needs a field with the same part as {:?}",
                field.name
            )));
        } else if field.origin.iter().any(|&start| start >= 1 << 28) {
            return Err(Error::data("a field has fewer than 2^28 points along an axis"));
        }
        let points: usize = shape.iter().product();
        let ends = [0, 1, 2].map(|axis| if points > 0 { field.origin[axis] + shape[axis] } else { 0 });
        let whole = job.ranks.reduce(ends, |a, b| [0, 1, 2].map(|axis| a[axis].max(b[axis])))?;
        let given = job.sum(points)?;
        if given == 0 || u128::from(given) != whole.iter().map(|&len| len as u128).product() {
            let [z, y, x] = whole;
            return Err(Error::data(format!(
                "the parts of {:?} have {given} points, but span {x} x {y} x {z}; they must fill that without overlapping, so leave out ghost cells",
                field.name
            )));
        }
        let subject = Subject::new(&field.name, with_gaps(job, axes.for_shape(whole)?, spec))
            .coloured_by(spec.colour_by.as_deref())
            .treated_as(spec.treat_as);
        let part =
            Part { values: field.values, second: second.map(|second| second.values), origin: field.origin };
        job.ranks.compare(&format!(
            "draw {:?} on {:?} points in {} precision",
            field.name,
            subject.shape(),
            if part.values.is_single() { "single" } else { "double" }
        ))?;
        Ok((subject, part))
    }

    /// This rank's particles, once the ranks are known to have the same columns.
    pub(super) fn own_particles(&self, job: &Job<'_>) -> Result<&Dataset<'a>> {
        let data =
            self.particles.as_ref().ok_or_else(|| Error::data("no particles were given for this step"))?;
        let columns = data.fields().iter().map(|field| format!("{} ({})", field.name(), field.kind()));
        job.ranks.compare(&format!("take particles with {}", listed(columns)))?;
        Ok(data)
    }
}
