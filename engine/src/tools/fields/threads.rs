//! Streamlines through a volume, traced on a coarse copy of the field that the rank which leads gathers.

use std::time::Instant;

use myria_plot::Layer;
use myria_volume::{CoarseField, Streamlines};
use ndarray::Array3;

use super::scene::Scene;
use super::{Part, Subject};
use crate::runtime::across::to_leader;
use crate::runtime::job::Job;
use crate::spec::FieldSpec;
use crate::spec::error::{Error, Result};
use crate::spec::lists::components;

/// The share of a budget that is set aside for streamlines.
pub(super) const SHARE_OF_BUDGET: f64 = 0.25;
/// At full detail: the most points along an axis, and the lines.
const MOST_POINTS: f64 = 96.0;
const MOST_LINES: f64 = 110.0;
const METRES_IN_DEGREE: f64 = 111_195.0;

/// The names of the components along x, y and any z, if a spec has streamlines.
pub(crate) fn names(spec: &FieldSpec) -> Vec<&str> {
    components(&spec.streamlines)
}

/// Traces the streamlines of one step after another, within any budget.
pub(super) struct Tracer {
    budget: Option<f64>,
    /// The share of the full work that it does.
    detail: f64,
}

impl Tracer {
    pub(super) fn new(budget: Option<f64>) -> Self {
        // A first step has nothing to go by. Full detail takes some tens of milliseconds.
        Self {
            budget,
            detail: budget.map_or(1.0, |budget| (SHARE_OF_BUDGET * budget / 0.1).clamp(0.002, 1.0)),
        }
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
        let most = (MOST_POINTS * self.detail.cbrt()).max(6.0) as usize;
        let picks = subject
            .shape()
            .map(|len| Vec::from_iter((0..most.min(len)).map(|at| at * (len - 1) / (most.min(len) - 1))));
        let cubes = [gathered(job, &field, &picks)]
            .into_iter()
            .chain(flow.iter().map(|part| gathered(job, part, &picks)))
            .collect::<Result<Vec<_>>>()?;
        let layer = job.leads().then(|| self.lines(subject, scene, spec, &picks, &cubes)).transpose()?;
        let seconds = job.leaders(start.elapsed().as_secs_f64())?;
        if let Some(budget) = self.budget {
            self.detail =
                (self.detail * (0.9 * SHARE_OF_BUDGET * budget / seconds).clamp(0.3, 2.0)).clamp(0.002, 1.0);
        }
        Ok((layer, seconds))
    }

    fn lines(
        &self,
        subject: &Subject,
        scene: &Scene,
        spec: &FieldSpec,
        picks: &[Vec<usize>; 3],
        cubes: &[Array3<f64>],
    ) -> Result<Layer> {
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
        let flow =
            CoarseField::new(places, cubes[0].clone(), Array3::from_shape_fn(cubes[0].dim(), velocity));
        let lines = Streamlines::trace(&flow, (MOST_LINES * self.detail).max(2.0) as usize);
        Ok(Layer::Threads(scene.seen(&lines, spec)?))
    }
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
