//! A variable on its real coordinates. A curvilinear one can be read as it is, or on an even lattice.

use std::cell::RefCell;
use std::rc::Rc;

use myria_grid::Tally;
use ndarray::{Array2, Array3, Axis, s};

use super::auxiliary::Auxiliary;
use super::axes::Role;
use super::curvilinear::{Curvilinear, Extent};
use super::series::{Cube, Series};
use super::warp::{Raster, Warp};
use super::{Coordinate, Part, Points, Subject};
use crate::cache::Prepared;
use crate::job::Job;
use crate::table::{shown_unit, with_unit};
use crate::{Dataset, Error, FieldSpec, Result};

/// The points of a lattice for each of the curvilinear grid that it stands for, along each side.
const FINENESS: f64 = 1.5;

pub(super) struct Placed<'a> {
    pub(super) series: Series<'a>,
    /// The variable that colours it.
    second: Option<Series<'a>>,
    /// Of z, y and x.
    coordinates: [Coordinate; 3],
    /// The variables of x and y, if the grid is curvilinear.
    bent: Option<[Auxiliary; 2]>,
    /// The way from the latest grid to the lattice.
    warp: RefCell<Option<(Curvilinear, Rc<Warp>)>>,
    auxiliaries: Vec<Auxiliary>,
}

/// One step of some points of the lattice.
pub(super) struct Read {
    pub(super) values: Cube,
    pub(super) second: Option<Cube>,
    /// Of the file's own points. Those of a curvilinear grid are all counted by the part that starts at its corner.
    pub(super) tally: Tally,
}

impl Read {
    /// As the part that has these points.
    pub(super) fn part(&self, points: &Points) -> Part<'_> {
        let origin = points.each_ref().map(|indices| indices.start);
        Part { values: self.values.view(), second: self.second.as_ref().map(Cube::view), origin }
    }
}

impl Prepared for Read {
    fn bytes(&self) -> usize {
        self.values.bytes() + self.second.as_ref().map_or(0, Cube::bytes)
    }
}

impl<'a> Placed<'a> {
    /// The variable of a spec. The lattice covers its first step, or with `is_film` all of them.
    pub(super) fn open(job: &Job<'_>, data: &Dataset<'a>, spec: &FieldSpec, is_film: bool) -> Result<Self> {
        let mut series = Series::open(job, data, spec.var.as_deref())?.oriented();
        let mut second =
            spec.colour_by.as_deref().map(|name| Series::open(job, data, Some(name))).transpose()?;
        let is_alike =
            |series: &Series<'_>, other: &Series<'_>| other.field.dimensions() == series.field.dimensions();
        if let Some(other) = second.as_mut().filter(|other| !is_alike(&series, other)) {
            // Variables that are staggered against each other meet at the centres of the cells.
            let centred = data.reopened(|options| options.centred(true))?;
            series = Series::open(job, &centred, Some(series.field.name()))?.oriented();
            *other = Series::open(job, &centred, Some(other.field.name()))?;
            if !is_alike(&series, other) {
                return Err(Error::data(format!(
                    "⟦colour_by⟧ needs a variable with the dimensions of {:?}",
                    series.field.name()
                )));
            }
        }
        let auxiliaries = Auxiliary::all(series.table(0), &series.field);
        let pair = choose_pair(job, &mut series, &auxiliaries, spec)?;
        if let Some(second) = &mut second {
            second.layout = series.layout.clone();
        }
        let mut placed = Self {
            coordinates: series.coordinates(),
            series,
            second,
            bent: None,
            warp: RefCell::default(),
            auxiliaries,
        };
        for axis in 0..3 {
            if placed.coordinates[axis].is_index && [&None, &spec.y, &spec.x][axis].is_none() {
                placed.take_line(axis)?;
            }
        }
        if let Some(pair) = pair {
            placed.bend(pair, if is_film { placed.series.steps() } else { 1 })?;
        }
        Ok(placed)
    }

    /// Replaces the indices along an axis with the best variable that varies along it alone, if there is one.
    fn take_line(&mut self, axis: usize) -> Result<()> {
        let mut lines = Vec::new();
        for auxiliary in &self.auxiliaries {
            if auxiliary.role != Role::Unknown
                && auxiliary.axes(&self.series.layout) == [0, 1, 2].map(|other| other == axis)
            {
                lines.push(Coordinate::of(
                    &auxiliary.field,
                    self.values_of(auxiliary, 0)?.into_iter().collect(),
                ));
            }
        }
        lines.retain(|line| {
            line.is_ordered() && !line.is_index && !(line.is_degrees && line.span().abs() > 360.0)
        });
        if let Some(longest) = lines.into_iter().max_by(|a, b| a.span().abs().total_cmp(&b.span().abs())) {
            self.coordinates[axis] = longest;
        }
        Ok(())
    }

    fn values_of(&self, auxiliary: &Auxiliary, step: usize) -> Result<Array3<f64>> {
        auxiliary.read(self.series.table(step), &self.series.layout, self.series.index(step))
    }

    /// Takes x and y from two variables, and finds the lattice that holds some steps.
    fn bend(&mut self, pair: [Auxiliary; 2], steps: usize) -> Result<()> {
        let [x, y] = pair.each_ref().map(|auxiliary| Coordinate::of(&auxiliary.field, Vec::new()));
        let may_move = self.series.has_several_files()
            || pair.iter().any(|one| one.varies_along(self.series.layout.time));
        self.coordinates[1] = y;
        self.coordinates[2] = x;
        let first = self.grid_of(&pair, 0)?;
        let mut extent = Extent::new();
        let mut moves = false;
        extent.add(&first);
        for step in 1..if may_move { steps } else { 1 } {
            let grid = self.grid_of(&pair, step)?;
            if !grid.is_like(&first) {
                moves = true;
                extent.add(&grid);
            }
        }
        if let Some([x, y]) = first.separated().filter(|_| !moves) {
            let lines = [Coordinate::of(&pair[1].field, y), Coordinate::of(&pair[0].field, x)];
            if lines.iter().all(Coordinate::is_ordered) {
                self.coordinates[1..].clone_from_slice(&lines);
                return Ok(());
            }
        }
        let cell = first.steps();
        let most = 4 * first.places.nrows().max(first.places.ncols());
        for (axis, [low, high], step) in [(2, extent.x(cell[0]), cell[0]), (1, extent.y(), cell[1])] {
            if !(low < high && step > 0.0) {
                return Err(Error::data(format!(
                    "{:?} does not spread the points out; ⟦x⟧ and ⟦y⟧ choose other coordinates, or dimensions",
                    pair[2 - axis].field.name()
                )));
            }
            let cells = ((FINENESS * (high - low) / step) as usize).clamp(2, most);
            self.coordinates[axis].places =
                (0..=cells).map(|at| low + (high - low) * at as f64 / cells as f64).collect();
        }
        self.bent = Some(pair);
        Ok(())
    }

    fn grid_of(&self, [x, y]: &[Auxiliary; 2], step: usize) -> Result<Curvilinear> {
        let [x, y] = [self.values_of(x, step)?, self.values_of(y, step)?];
        let at = |values: &Array3<f64>, row: usize, column: usize| {
            values[[0, row % values.dim().1, column % values.dim().2]]
        };
        let [_, rows, columns] = self.series.layout.shape;
        let places = Array2::from_shape_fn((rows, columns), |(row, column)| {
            [at(&x, row, column), at(&y, row, column)]
        });
        Ok(Curvilinear::new(places, self.coordinates[2].is_longitude() && self.coordinates[1].is_latitude()))
    }

    /// The places of the file's own points at a step, if they are not those of the lattice.
    pub(super) fn grid(&self, step: usize) -> Result<Option<Curvilinear>> {
        self.bent.as_ref().map(|pair| self.grid_of(pair, step)).transpose()
    }

    pub(super) fn subject(&self) -> Subject {
        let label = |series: &Series<'_>| {
            with_unit(series.field.name().rsplit('/').next().unwrap_or_default(), shown_unit(&series.field))
        };
        let field = &self.series.field;
        let long_name = ["long_name", "description", "standard_name"]
            .iter()
            .find_map(|name| field.attribute(name).map(str::trim).filter(|name| !name.is_empty()));
        let spaced = |name: &str| {
            if field.attribute("standard_name") == Some(name) { name.replace('_', " ") } else { name.into() }
        };
        let mut subject = Subject::new(field.name(), self.coordinates.clone());
        subject.long_name = long_name.map_or(subject.long_name, spaced);
        subject.label = label(&self.series);
        subject.second_label = self.second.as_ref().map(label);
        subject.unit = field.unit().map(String::from);
        subject
    }

    /// Some points of the lattice.
    pub(super) fn read(&self, step: usize, points: &Points) -> Result<Read> {
        let Some(grid) = self.grid(step)? else {
            let values = self.series.read(step, points)?;
            let second = self
                .second
                .as_ref()
                .map(|second| second.read(step.min(second.steps() - 1), points))
                .transpose()?;
            return Ok(Read { tally: values.view().tally(), values, second });
        };
        let warp = self.warp_from(grid);
        let [_, rows, columns] = self.series.layout.shape;
        let layers = [points[0].clone(), 0..rows, 0..columns];
        let own = self.series.read(step, &layers)?;
        let second = self.second.as_ref().map(|second| second.read(step, &layers)).transpose()?;
        let is_at_corner = points[1..].iter().all(|indices| indices.contains(&0));
        Ok(Read {
            values: straightened(&own, &warp, points),
            second: second.map(|second| straightened(&second, &warp, points)),
            tally: if is_at_corner { own.view().tally() } else { Tally::default() },
        })
    }

    fn warp_from(&self, grid: Curvilinear) -> Rc<Warp> {
        let mut latest = self.warp.borrow_mut();
        latest.take_if(|(known, _)| !known.is_like(&grid));
        let (_, warp) = latest.get_or_insert_with(|| {
            // The lattice's points are the centres of the pixels.
            let [_, y, x] = &self.coordinates;
            let ends = |axis: &Coordinate| {
                [axis.ends()[0] - axis.end_steps()[0] / 2.0, axis.ends()[1] + axis.end_steps()[1] / 2.0]
            };
            let warp = Warp::curvilinear(
                &grid,
                Raster { x: ends(x), y: ends(y), size: [x.places.len(), y.places.len()] },
            );
            (grid, Rc::new(warp))
        });
        Rc::clone(warp)
    }

    /// In words, where a step is in time and along each dimension that is not an axis.
    pub(super) fn describe(&self, step: usize) -> Vec<String> {
        let layout = &self.series.layout;
        let is_lone = |auxiliary: &&Auxiliary| auxiliary.is_named && auxiliary.axes(layout) == [false; 3];
        let words = |auxiliary: &Auxiliary| {
            let value = *self.values_of(auxiliary, step).ok()?.first().filter(|value| value.is_finite())?;
            Some(Coordinate::of(&auxiliary.field, vec![value]).describe(value))
        };
        let with_role = |role: Role| {
            self.auxiliaries.iter().filter(is_lone).filter(move |auxiliary| auxiliary.role == role)
        };
        let is_reference = |auxiliary: &&Auxiliary| {
            auxiliary.field.attribute("standard_name") == Some("forecast_reference_time")
        };
        let date = with_role(Role::Time).min_by_key(is_reference).and_then(|time| {
            Some(format!("{}{}", if is_reference(&time) { "forecast from " } else { "" }, words(time)?))
        });
        let mut parts: Vec<String> = with_role(Role::Z).take(1).filter_map(words).collect();
        for part in self.series.describe(step, date.is_some()).into_iter().chain(date) {
            if !parts.contains(&part) {
                parts.push(part);
            }
        }
        parts
    }
}

/// Some points of the lattice, from whole layers of a curvilinear grid.
fn straightened(layers: &Cube, warp: &Warp, points: &Points) -> Cube {
    let [depth, rows, columns] = layers.view().shape();
    let mut values = Array3::zeros(points.each_ref().map(ExactSizeIterator::len));
    for z in 0..depth {
        let layer = layers.view().copied([z..z + 1, 0..rows, 0..columns]);
        let plane = warp.sample(layer.index_axis(Axis(0), 0));
        values.index_axis_mut(Axis(0), z).assign(&plane.slice(s![points[1].clone(), points[2].clone()]));
    }
    if layers.view().is_single() { Cube::F32(values.mapv(|value| value as f32)) } else { Cube::F64(values) }
}

/// The variables that place the points across and up, if the dimensions' own coordinates do not.
///
/// It turns the layout so that they vary along y and x.
fn choose_pair(
    job: &Job<'_>,
    series: &mut Series<'_>,
    auxiliaries: &[Auxiliary],
    spec: &FieldSpec,
) -> Result<Option<[Auxiliary; 2]>> {
    let pair = match spec.x.as_deref().zip(spec.y.as_deref()) {
        Some((x, y)) => Some([named(series, x)?, named(series, y)?]),
        None => usual_pair(series, auxiliaries),
    };
    let Some([x, y]) = pair else { return Ok(None) };
    let layout = &mut series.layout;
    let [of_x, of_y] = [&x, &y].map(|auxiliary| auxiliary.axes(layout));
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
    *layout = layout.turned([3 - up - across, up, across]);
    if !(x.is_named && y.is_named) {
        job.note(format!(
            "the points are placed by {} and {}; ⟦x⟧ and ⟦y⟧ choose others",
            x.field.name(),
            y.field.name()
        ));
    }
    Ok(Some([x, y]))
}

fn named(series: &Series<'_>, name: &str) -> Result<Auxiliary> {
    let auxiliary = Auxiliary::of(series.table(0).field(name)?, &series.field, true);
    auxiliary.ok_or_else(|| Error::data(format!("{name:?} is no coordinate of {:?}", series.field.name())))
}

fn usual_pair(series: &Series<'_>, auxiliaries: &[Auxiliary]) -> Option<[Auxiliary; 2]> {
    let layout = &series.layout;
    let own = series.coordinates();
    if own.iter().any(Coordinate::is_longitude) && own.iter().any(Coordinate::is_latitude) {
        return None;
    }
    let count = |auxiliary: &Auxiliary| auxiliary.axes(layout).into_iter().filter(|&varies| varies).count();
    let with = |role: Role, axes: usize| {
        auxiliaries.iter().find(|one| one.role == role && count(one) == axes).cloned()
    };
    if let Some((x, y)) = with(Role::X, 2).zip(with(Role::Y, 2)) {
        return (x.axes(layout) == y.axes(layout)).then_some([x, y]);
    }
    // A section whose heights follow the ground.
    let heights = with(Role::Z, 2).filter(|_| layout.axes[0].is_none() && own[1].role != Role::Y)?;
    let along = |role: Role| with(role, 1).filter(|line| line.axes(layout)[2]);
    let across = along(Role::X).or(along(Role::Y)).or_else(|| own_across(series))?;
    Some([across, heights])
}

/// The coordinate of the dimension that runs across.
fn own_across(series: &Series<'_>) -> Option<Auxiliary> {
    let (name, _) = &series.field.dimensions()[series.layout.axes[2]?];
    Auxiliary::of(series.table(0).field(name).ok()?, &series.field, true)
}
