//! The two variables that place the points of a curvilinear grid.

use ndarray::{Array2, Array3};

use super::Coordinate;
use super::auxiliary::Auxiliary;
use super::curvilinear::{Curvilinear, Extent};
use super::lines::Placing;
use super::series::Series;
use crate::data::grids::axes::{Role, is_turned};
use crate::data::grids::places::coordinate_meant_by;
use crate::runtime::job::Job;
use crate::spec::FieldSpec;
use crate::spec::error::{Error, Result};

/// The points of a lattice for each of the curvilinear grid that it stands for, along each side.
const FINENESS: f64 = 1.5;

#[derive(Clone)]
pub(super) struct Pair {
    pub(super) x: Auxiliary,
    pub(super) y: Auxiliary,
}

/// How the points lie across and up.
pub(super) enum Plane {
    /// By their dimensions.
    Own,
    /// In columns of one x and rows of one y.
    Straight(Pair),
    /// Each in a place of its own. They are drawn on a lattice with these y and x.
    Curvilinear(Pair, Box<[Coordinate; 2]>),
}

impl Plane {
    /// For the first so many steps. It turns the series' layout so that any pair varies along y and x.
    pub(super) fn choose(
        job: &Job<'_>,
        series: &mut Series<'_>,
        auxiliaries: &[Auxiliary],
        spec: &FieldSpec,
        steps: usize,
    ) -> Result<Self> {
        let pair = match spec.x.as_deref().zip(spec.y.as_deref()) {
            Some((x, y)) => Some(Pair { x: named(series, x)?, y: named(series, y)? }),
            None => usual_pair(series, auxiliaries)?,
        };
        let Some(pair) = pair else { return Ok(Self::Own) };
        let names = format!("{} and {}", pair.x.field.name(), pair.y.field.name());
        let is_guessed = !(pair.x.is_named && pair.y.is_named);
        let unturned = series.layout.clone();
        series.layout = series.layout.turned(pair.turn(series)?);
        match pair.plane(series, steps)? {
            Some(plane) => {
                if is_guessed {
                    job.note(format!("the points are placed by {names}; ⟦x⟧ and ⟦y⟧ choose others"));
                }
                Ok(plane)
            }
            None if spec.x.is_some() => Err(Error::data(format!(
                "{names} do not spread the points out; ⟦x⟧ and ⟦y⟧ choose other coordinates, or dimensions"
            ))),
            None => {
                job.note(format!(
                    "{names} are missing or do not spread the points out, so those are drawn by their dimensions; \
                     ⟦x⟧ and ⟦y⟧ choose other coordinates"
                ));
                series.layout = unturned;
                Ok(Self::Own)
            }
        }
    }
}

impl Pair {
    /// The axes in the order that has it vary along the last two.
    fn turn(&self, series: &Series<'_>) -> Result<[usize; 3]> {
        let [of_x, of_y] = [&self.x, &self.y].map(|auxiliary| auxiliary.axes(&series.layout));
        let plane: Vec<usize> = (0..3).filter(|&axis| of_x[axis] || of_y[axis]).collect();
        let [mut up, mut across] = plane[..] else {
            return Err(Error::data(format!(
                "⟦x⟧ and ⟦y⟧ must together vary along two of the dimensions of {:?}",
                series.field.name()
            )));
        };
        if !of_x[across] || !of_y[up] {
            std::mem::swap(&mut up, &mut across);
        }
        Ok([3 - up - across, up, across])
    }

    /// What is known of y and x before their places are.
    fn coordinates(&self, series: &Series<'_>) -> [Coordinate; 2] {
        [&self.y, &self.x]
            .map(|one| Coordinate::of_variable(series.table(0), &series.field, &one.field, Vec::new()))
    }

    /// How it lays out the first so many steps, unless it does not spread them out.
    fn plane(self, series: &Series<'_>, steps: usize) -> Result<Option<Plane>> {
        let may_move = series.file_count() > 1
            || [&self.x, &self.y].iter().any(|one| one.varies_along(series.layout.time));
        let first = self.grid(series, 0)?;
        let cell = first.steps();
        let mut extent = Extent::new();
        let mut moves = false;
        extent.add(&first);
        for step in 1..if may_move { steps } else { 1 } {
            let grid = self.grid(series, step)?;
            if !grid.is_like(&first) {
                moves = true;
                extent.add(&grid);
            }
        }
        let ends = [extent.y(), extent.x(cell[0])];
        if cell.contains(&0.0) || ends.iter().any(|[low, high]| low >= high) {
            return Ok(None);
        } else if !moves && first.is_separable() {
            return Ok(Some(Plane::Straight(self)));
        }
        let most = 4 * first.places.nrows().max(first.places.ncols());
        let mut lattice = self.coordinates(series);
        for ((axis, [low, high]), step) in lattice.iter_mut().zip(ends).zip([cell[1], cell[0]]) {
            let cells = ((FINENESS * (high - low) / step) as usize).clamp(2, most);
            axis.places = (0..=cells).map(|at| low + (high - low) * at as f64 / cells as f64).collect();
        }
        Ok(Some(Plane::Curvilinear(self, Box::new(lattice))))
    }

    /// The places of the file's own points at a step.
    pub(super) fn grid(&self, series: &Series<'_>, step: usize) -> Result<Curvilinear> {
        let read = |one: &Auxiliary| -> Result<_> {
            let values = series.values_of(one, step)?;
            Ok(if is_turned(&one.field) { values.mapv_into(f64::to_degrees) } else { values })
        };
        let [x, y] = [read(&self.x)?, read(&self.y)?];
        let at = |values: &Array3<f64>, row: usize, column: usize| {
            values[[0, row % values.dim().1, column % values.dim().2]]
        };
        let [_, rows, columns] = series.layout.shape;
        let places = Array2::from_shape_fn((rows, columns), |(row, column)| {
            [at(&x, row, column), at(&y, row, column)]
        });
        let [up, across] = self.coordinates(series);
        Ok(Curvilinear::new(places, across.is_longitude() && up.is_latitude()))
    }
}

fn named(series: &Series<'_>, name: &str) -> Result<Auxiliary> {
    let table = series.table(0);
    // The answer to a question knows only the names of its own variables.
    let meant = |error| table.field(&coordinate_meant_by(table.fields(), name).ok_or(error)?);
    let auxiliary = Auxiliary::of(table.field(name).or_else(meant)?, &series.field, true);
    auxiliary.ok_or_else(|| Error::data(format!("{name:?} is no coordinate of {:?}", series.field.name())))
}

/// The variables that place the points across and up, if the dimensions' own coordinates do not.
pub(super) fn usual_pair(series: &Series<'_>, auxiliaries: &[Auxiliary]) -> Result<Option<Pair>> {
    let layout = &series.layout;
    let stored = |axis: usize| series.stored(0, axis, &Placing::Dimension);
    let own = [stored(0)?, stored(1)?, stored(2)?];
    let has_own_map = own.iter().any(Coordinate::is_longitude) && own.iter().any(Coordinate::is_latitude);
    let count = |auxiliary: &Auxiliary| auxiliary.axes(layout).into_iter().filter(|&varies| varies).count();
    let with = |role: Role, axes: usize| {
        auxiliaries.iter().find(|one| one.role == role && count(one) == axes).cloned()
    };
    if let Some((x, y)) = with(Role::X, 2).zip(with(Role::Y, 2)) {
        // What the attribute `coordinates` names outranks the dimensions' own longitudes, unless it is none itself.
        let pair = Pair { x, y };
        let outranks = pair.x.is_named && pair.y.is_named && pair.coordinates(series)[1].is_longitude();
        return Ok((pair.x.axes(layout) == pair.y.axes(layout) && (outranks || !has_own_map)).then_some(pair));
    }
    // A section whose heights follow the ground.
    let is_section = !has_own_map && layout.axes[0].is_none() && own[1].role != Role::Y;
    let heights = with(Role::Z, 2).filter(|_| is_section);
    let along = |role: Role| with(role, 1).filter(|line| line.axes(layout)[2]);
    let across = along(Role::X).or(along(Role::Y)).or_else(|| own_across(series));
    Ok(across.zip(heights).map(|(x, y)| Pair { x, y }))
}

/// The coordinate of the dimension that runs across.
fn own_across(series: &Series<'_>) -> Option<Auxiliary> {
    let (name, _) = &series.field.dimensions()[series.layout.axes[2]?];
    Auxiliary::of(series.table(0).field(name).ok()?, &series.field, true)
}
