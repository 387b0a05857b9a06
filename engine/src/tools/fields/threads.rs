//! Streamlines through a volume, traced on a coarse copy of the field that the rank which leads gathers.

use std::time::Instant;

use myria_plot::Layer;
use myria_volume::CoarseField;
use ndarray::Array3;

use super::scene::Scene;
use super::{Part, Subject};
use crate::runtime::across::to_leader;
use crate::runtime::job::Job;
use crate::spec::FieldSpec;
use crate::spec::error::{Error, Result};
use crate::spec::lists::components;

/// The share of a budget that is set aside for streamlines. They also get what a step leaves of the rest.
pub(super) const SHARE_OF_BUDGET: f64 = 0.25;
/// Of their time, the share that gathering the field may take, and the share by which the last line must be done.
const SHARE_OF_GATHERING: f64 = 0.4;
const SHARE_USED: f64 = 0.85;
/// The points along an axis.
const FEWEST_POINTS: usize = 8;
const MOST_POINTS: usize = 96;
const MOST_LINES: usize = 70;
pub(super) const METRES_IN_DEGREE: f64 = 111_195.0;

/// The names of the components along x, y and any z, if a spec has streamlines.
pub(crate) fn names(spec: &FieldSpec) -> Vec<&str> {
    components(&spec.streamlines)
}

/// Traces the streamlines of one step after another, within any budget.
pub(super) struct Tracer {
    budget: Option<f64>,
    /// What the latest step took without them.
    spent: f64,
    /// What it took to gather a point of the field, once that is known.
    seconds_a_point: Option<f64>,
}

/// The indices of so many points along z, y and x, or of all if there are fewer.
fn picks(shape: [usize; 3], most: usize) -> [Vec<usize>; 3] {
    shape.map(|len| {
        let count = most.min(len);
        Vec::from_iter((0..count).map(|at| at * (len - 1) / (count - 1).max(1)))
    })
}

impl Tracer {
    pub(super) fn new(budget: Option<f64>) -> Self {
        Self { budget, spent: 0.0, seconds_a_point: None }
    }

    /// Takes in that the rest of a step has taken so many seconds.
    pub(super) fn follow(&mut self, seconds: f64) {
        self.spent = seconds;
    }

    /// The most points along an axis that can be gathered in its share of so many seconds.
    fn side(&self, shape: [usize; 3], seconds: f64) -> usize {
        let cost = |side: &usize| {
            shape.iter().map(|len| *len.min(side) as f64).product::<f64>()
                * self.seconds_a_point.unwrap_or(0.0)
        };
        (FEWEST_POINTS..=MOST_POINTS)
            .rfind(|side| cost(side) <= SHARE_OF_GATHERING * seconds)
            .unwrap_or(FEWEST_POINTS)
    }

    /// A copy of the field on so many points along each axis, on the rank that leads.
    fn coarse(
        &mut self,
        job: &Job<'_>,
        subject: &Subject,
        scene: &Scene,
        parts: &[Part<'_>],
        side: usize,
    ) -> Result<Option<CoarseField>> {
        let start = Instant::now();
        let picks = picks(subject.shape(), side);
        let cubes = parts.iter().map(|part| gathered(job, part, &picks)).collect::<Result<Vec<_>>>()?;
        let field = job.leads().then(|| in_scene(subject, scene, &picks, &cubes));
        self.seconds_a_point = Some(job.leaders(start.elapsed().as_secs_f64())? / cubes[0].len() as f64);
        Ok(field)
    }

    /// The lines of some components around a `field`, on the rank that leads, and the seconds that they took.
    pub(super) fn trace(
        &mut self,
        job: &Job<'_>,
        subject: &Subject,
        scene: &Scene,
        spec: &FieldSpec,
        field: Part<'_>,
        flow: &[Part<'_>],
    ) -> Result<(Option<Layer>, f64)> {
        if flow.iter().any(|part| (part.origin, part.values.shape()) != (field.origin, field.values.shape()))
        {
            return Err(Error::data(format!(
                "⟦streamlines⟧ needs components with the points of {:?}",
                subject.name
            )));
        }
        if flow.len() == 3 {
            check_heights(subject)?;
        }
        let start = Instant::now();
        let parts = Vec::from_iter([field.reborrowed()].into_iter().chain(flow.iter().map(Part::reborrowed)));
        let allowed = self.budget.map(|budget| (budget - self.spent).max(SHARE_OF_BUDGET * budget));
        let allowed = job.leaders(allowed)?.unwrap_or(f64::INFINITY);
        if self.budget.is_some() && self.seconds_a_point.is_none() {
            // A first step has nothing to go by but a probe.
            self.coarse(job, subject, scene, &parts, FEWEST_POINTS)?;
        }
        let coarse = self.coarse(job, subject, scene, &parts, self.side(subject.shape(), allowed))?;
        let seconds_left = || SHARE_USED * allowed - start.elapsed().as_secs_f64();
        let layer = coarse.map(|coarse| lines(&coarse, scene, spec, seconds_left)).transpose()?;
        Ok((layer, job.leaders(start.elapsed().as_secs_f64())?))
    }
}

/// As many lines as there is time for, and at least a few.
fn lines(
    field: &CoarseField,
    scene: &Scene,
    spec: &FieldSpec,
    seconds_left: impl Fn() -> f64,
) -> Result<Layer> {
    let mut lines = field.streamlines().take(MOST_LINES);
    let mut threads = Vec::new();
    loop {
        let before = seconds_left();
        let some = Vec::from_iter(lines.by_ref().take(rayon::current_num_threads()));
        threads.extend(scene.seen(field, &some, spec)?);
        if some.is_empty() || seconds_left() < before - seconds_left() {
            return Ok(Layer::Threads(threads));
        }
    }
}

/// The scalar and the components of some `cubes`, in a scene's own coordinates.
fn in_scene(subject: &Subject, scene: &Scene, picks: &[Vec<usize>; 3], cubes: &[Array3<f64>]) -> CoarseField {
    let [z, y, x] = &subject.coordinates;
    let places = [2, 1, 0].map(|axis| {
        Vec::from_iter(
            picks[axis].iter().map(|&at| subject.coordinates[axis].places[at] * scene.scales[2 - axis]),
        )
    });
    // Velocities are taken to be in one unit of length, but for one along a pressure, which is in pascals.
    let metres = |axis: &super::Coordinate, base: &str| {
        let unit = myria_units::Unit::new(axis.unit.as_deref().unwrap_or(base));
        unit.to(&myria_units::Unit::new(base)).map_or(1.0, |conversion| conversion.scale())
    };
    let upwards = if z.is_pressure() {
        metres(z, "Pa")
    } else if z.is_downwards == Some(true) {
        -metres(z, "m")
    } else {
        metres(z, "m")
    };
    let velocity = |(layer, row, column): (usize, usize, usize)| {
        let degree =
            [METRES_IN_DEGREE * y.places[picks[1][row]].to_radians().cos().max(0.02), METRES_IN_DEGREE];
        let [east, north] = if subject.is_map() { degree } else { [metres(x, "m"), metres(y, "m")] };
        let part = |axis: usize| cubes.get(axis + 1).map_or(0.0, |cube| cube[[layer, row, column]]);
        [0, 1, 2].map(|axis| part(axis) * scene.scales[axis] / [east, north, upwards][axis])
    };
    CoarseField::new(places, cubes[0].clone(), Array3::from_shape_fn(cubes[0].dim(), velocity))
}

/// Refuses a vertical velocity where nothing says how the levels compare with the distances across.
fn check_heights(subject: &Subject) -> Result<()> {
    let [z, _, x] = &subject.coordinates;
    let is_length = |axis: &super::Coordinate| {
        axis.unit
            .as_deref()
            .is_some_and(|unit| myria_units::Unit::new(unit).to(&myria_units::Unit::new("m")).is_ok())
    };
    if (subject.is_map() || is_length(x)) && !is_length(z) && !z.is_pressure() {
        return Err(Error::data(format!(
            "⟦streamlines⟧ cannot follow a third component along {:?}, which has no unit of length or pressure; with two components they are level",
            z.name
        )));
    }
    Ok(())
}

/// The points at some indices along z, y and x, on the rank that leads.
fn gathered(job: &Job<'_>, part: &Part<'_>, picks: &[Vec<usize>; 3]) -> Result<Array3<f64>> {
    let shape = part.values.shape();
    let [layers, rows, columns] = [0, 1, 2].map(|axis| {
        let own = |(at, index): (usize, &usize)| {
            Some((at, index.checked_sub(part.origin[axis]).filter(|&own| own < shape[axis])?))
        };
        Vec::from_iter(picks[axis].iter().enumerate().filter_map(own))
    });
    let mut own = Vec::new();
    for (&(layer, z), &(row, y)) in layers.iter().flat_map(|layer| rows.iter().map(move |row| (layer, row))) {
        let first = (layer * picks[1].len() + row) * picks[2].len();
        own.extend(columns.iter().map(|&(column, x)| [(first + column) as f64, part.values.get([z, y, x])]));
    }
    let mut values = vec![f64::NAN; picks.iter().map(Vec::len).product()];
    to_leader(&job.ranks, &own)?.into_iter().for_each(|[at, value]| values[at as usize] = value);
    Ok(Array3::from_shape_vec(picks.each_ref().map(Vec::len), values)?)
}
