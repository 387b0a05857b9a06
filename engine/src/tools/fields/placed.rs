//! A variable on its real coordinates. A curvilinear one can be read as it is, or on an even lattice.

use std::cell::RefCell;
use std::rc::Rc;

use myria_formats::{Field, Kind};
use myria_grid::Tally;
use ndarray::{Array3, Axis, s};

use super::auxiliary::Auxiliary;
use super::cube::Cube;
use super::curvilinear::Curvilinear;
use super::lines::Placing;
use super::meaning::Meaning;
use super::mesh::require_one_grid;
use super::pair::{Pair, Plane, usual_pair};
use super::series::Series;
use super::warp::{Raster, Warp};
use super::{Coordinate, Part, Points, Subject};
use crate::data::dataset::{Dataset, Id};
use crate::data::grids::axes::Role;
use crate::data::grids::references::{named_coordinates, words_of};
use crate::runtime::cache::Prepared;
use crate::runtime::job::Job;
use crate::spec::FieldSpec;
use crate::spec::error::{Error, Result};

pub(super) struct Placed<'a> {
    pub(super) series: Series<'a>,
    /// Of the data that it was opened from.
    pub(super) data: Id,
    /// The variable that colours it.
    second: Option<Field>,
    pub(super) subject: Subject,
    /// The variables of x and y, if the grid is curvilinear.
    pair: Option<Pair>,
    bridges_gaps: bool,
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
        if spec.x.is_none() {
            require_one_grid(data.table(), spec.var.as_deref())?;
        }
        let (mut series, second) = open_variables(job, data, spec)?;
        let auxiliaries = Auxiliary::all(series.table(0), &series.field);
        if spec.x.is_some() || usual_pair(&series, &auxiliaries)?.is_some() {
            series.unjoin(job)?;
        }
        let steps = if is_film { series.steps() } else { 1 };
        let plane = Plane::choose(job, &mut series, &auxiliaries, spec, steps)?;
        let line = |axis: usize| best_line(&series, &auxiliaries, axis, steps);
        let placings = match &plane {
            Plane::Own => [line(0)?, line(1)?, line(2)?],
            Plane::Straight(Pair { x, y }) => {
                [line(0)?, Placing::Variable(y.clone()), Placing::Variable(x.clone())]
            }
            Plane::Curvilinear(..) => [line(0)?, Placing::Index, Placing::Index],
        };
        let mut coordinates = series.arrange(job, placings, spec)?;
        if is_film {
            series.check_files()?;
        }
        let mut pair = None;
        if let Plane::Curvilinear(variables, lattice) = plane {
            coordinates[1..].clone_from_slice(&*lattice);
            pair = Some(variables);
        }
        let (meaning, recoding) = Meaning::of(job, &series, spec.treat_as)?;
        series.recoding = recoding;
        let mut subject = Subject::of_variable(&series.field, second.as_ref(), coordinates, meaning);
        subject.is_straightened = pair.is_some();
        let bridges_gaps = spec.bridge_gaps;
        Ok(Self {
            series,
            data: data.id(),
            second,
            subject,
            pair,
            bridges_gaps,
            warp: RefCell::default(),
            auxiliaries,
        })
    }

    /// The places of the file's own points at a step, if they are not those of the lattice.
    pub(super) fn grid(&self, step: usize) -> Result<Option<Curvilinear>> {
        let grid = self.pair.as_ref().map(|pair| pair.grid(&self.series, step)).transpose()?;
        Ok(grid.map(|grid| if self.bridges_gaps { grid } else { grid.split_at_gaps() }))
    }

    /// Some points of the lattice.
    pub(super) fn read(&self, step: usize, points: &Points) -> Result<Read> {
        let read_second = |points: &Points| {
            self.second.as_ref().map(|second| self.series.read_of(second, step, points)).transpose()
        };
        let Some(grid) = self.grid(step)? else {
            let values = self.series.read(step, points)?;
            return Ok(Read { tally: values.view().tally(), values, second: read_second(points)? });
        };
        let warp = self.warp_from(grid);
        let [_, rows, columns] = self.series.shape();
        let layers = [points[0].clone(), 0..rows, 0..columns];
        let own = self.series.read(step, &layers)?;
        let is_at_corner = points[1..].iter().all(|indices| indices.contains(&0));
        Ok(Read {
            values: straightened(&own, &self.subject.meaning, &warp, points),
            second: read_second(&layers)?
                .map(|second| straightened(&second, &Meaning::Amounts, &warp, points)),
            tally: if is_at_corner { own.view().tally() } else { Tally::default() },
        })
    }

    fn warp_from(&self, grid: Curvilinear) -> Rc<Warp> {
        let mut latest = self.warp.borrow_mut();
        latest.take_if(|(known, _)| !known.is_like(&grid));
        let (_, warp) = latest.get_or_insert_with(|| {
            // The lattice's points are the centres of the pixels.
            let [_, y, x] = &self.subject.coordinates;
            let ends = |axis: &Coordinate| {
                [axis.ends()[0] - axis.end_steps()[0] / 2.0, axis.ends()[1] + axis.end_steps()[1] / 2.0]
            };
            let raster = Raster::even(ends(x), ends(y), [x.places.len(), y.places.len()]);
            let warp = Warp::curvilinear(&grid, raster, self.subject.meaning.is_classes());
            (grid, Rc::new(warp))
        });
        Rc::clone(warp)
    }

    /// In words, where a step is in time and along each dimension that is not an axis.
    pub(super) fn describe(&self, step: usize) -> Vec<String> {
        let layout = &self.series.layout;
        let is_lone = |auxiliary: &&Auxiliary| auxiliary.is_named && auxiliary.axes(layout) == [false; 3];
        let words = |auxiliary: &Auxiliary| {
            let value =
                *self.series.values_of(auxiliary, step).ok()?.first().filter(|value| value.is_finite())?;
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
        let table = self.series.table(step);
        let lone_words = named_coordinates(table, &self.series.field)
            .filter(|field| field.kind() == Kind::Text && field.dimensions().is_empty())
            .filter_map(|field| Some(format!("{} = {}", field.name(), words_of(table, field)?.pop()?)));
        for part in lone_words.chain(self.series.describe(step, date.is_some())).chain(date) {
            if !parts.contains(&part) {
                parts.push(part);
            }
        }
        parts
    }
}

/// Some points of the lattice, from whole layers of a curvilinear grid.
fn straightened(layers: &Cube, meaning: &Meaning, warp: &Warp, points: &Points) -> Cube {
    let [depth, rows, columns] = layers.view().shape();
    let mut values = Array3::zeros(points.each_ref().map(ExactSizeIterator::len));
    for z in 0..depth {
        let layer = layers.view().copied([z..z + 1, 0..rows, 0..columns]);
        let plane = meaning.resampled(layer.index_axis(Axis(0), 0), |values| warp.sample(values));
        values.index_axis_mut(Axis(0), z).assign(&plane.slice(s![points[1].clone(), points[2].clone()]));
    }
    if layers.view().is_single() { Cube::F32(values.mapv(|value| value as f32)) } else { Cube::F64(values) }
}

/// The variable of a spec, and the one that colours it.
fn open_variables<'a>(
    job: &Job<'_>,
    data: &Dataset<'a>,
    spec: &FieldSpec,
) -> Result<(Series<'a>, Option<Field>)> {
    let series = Series::open(job, data, spec.var.as_deref())?.oriented();
    let Some(name) = spec.colour_by.as_deref() else { return Ok((series, None)) };
    let second_of = |series: &Series<'_>| -> Result<Option<Field>> {
        let second = series.table(0).field(name)?;
        let [own, theirs] = [&series.field, second].map(Field::dimensions);
        let is_alike = own.len() == theirs.len() && own.iter().all(|dimension| theirs.contains(dimension));
        Ok((is_alike && second.kind().is_number()).then(|| second.clone()))
    };
    if let Some(second) = second_of(&series)? {
        return Ok((series, Some(second)));
    }
    // Variables that are staggered against each other meet at the centres of the cells.
    let centred = data.reopened(|options| options.centred(true))?;
    let series = Series::open(job, &centred, Some(series.field.name()))?.oriented();
    match second_of(&series)? {
        Some(second) => Ok((series, Some(second))),
        None => Err(Error::data(format!(
            "⟦colour_by⟧ needs a variable with the dimensions of {:?}",
            series.field.name()
        ))),
    }
}

/// The dimension's own coordinate. If that only counts, it is the best variable that varies along the axis alone and
/// stays the same for so many steps, if there is one.
fn best_line(series: &Series<'_>, auxiliaries: &[Auxiliary], axis: usize, steps: usize) -> Result<Placing> {
    let own = series.stored(0, axis, &Placing::Dimension)?;
    // Numbers in no order that are no known direction, as those of stations are, only tell the points apart.
    if !own.is_index && (own.role != Role::Unknown || own.is_ordered()) {
        return Ok(Placing::Dimension);
    }
    let is_along_axis = |auxiliary: &&Auxiliary| {
        auxiliary.role != Role::Unknown
            && auxiliary.axes(&series.layout) == [0, 1, 2].map(|other| other == axis)
    };
    let mut best = (0.0, Placing::Dimension);
    for auxiliary in auxiliaries.iter().filter(is_along_axis) {
        let first = series.values_of(auxiliary, 0)?;
        let line = Coordinate::of(&auxiliary.field, first.iter().copied().collect()).joined_across_seam();
        let is_usable =
            line.is_ordered() && !line.is_index && !(line.is_degrees && line.span().abs() > 360.0);
        let moves = || {
            auxiliary.varies_along(series.layout.time)
                && (1..steps).any(|step| series.values_of(auxiliary, step).ok().as_ref() != Some(&first))
        };
        if is_usable && line.span().abs() >= best.0 && !moves() {
            best = (line.span().abs(), Placing::Variable(auxiliary.clone()));
        }
    }
    Ok(best.1)
}
