//! A file's rectilinear or curvilinear grid as a sheet.

use std::cell::RefCell;
use std::rc::Rc;

use myria_formats::Field;
use myria_grid::Grid;
use myria_map::{Map, Place, Projection, sphere};
use myria_units::Unit;
use ndarray::Array2;
use rayon::prelude::*;

use super::{Canvas, Sheet};
use crate::data::figures::maps::{Coverage, view_of};
use crate::data::grids::references::grid_mapping;
use crate::runtime::job::Job;
use crate::spec::error::{Error, Result};
use crate::tools::fields::curvilinear::Curvilinear;
use crate::tools::fields::placed::Placed;
use crate::tools::fields::section::{Section, upside_down};
use crate::tools::fields::subject::{own_tally, tally_of_points};
use crate::tools::fields::warp::Warp;
use crate::tools::fields::{Points, Subject};

/// A variable of a file, on one grid.
pub(in crate::tools::fields) struct GridSheet<'a> {
    placed: Placed<'a>,
    /// The way from the latest grid to a projected canvas.
    latest: RefCell<Option<(Option<Curvilinear>, Rc<Projected>)>>,
}

/// A grid on a map.
pub(super) struct Projected {
    warp: Warp,
    /// Whether each point is in the picture, unless it has no place.
    is_seen: Vec<Option<bool>>,
}

impl Projected {
    pub(super) fn new(
        section: &Section<'_>,
        grid: Option<&Curvilinear>,
        native: Option<&Projection>,
        map: &Map,
    ) -> Self {
        let Section { up, across, subject, .. } = *section;
        let takes_cells = subject.meaning.is_classes();
        let warp = match grid {
            Some(grid) => Warp::curvilinear_on_map(grid, map, takes_cells),
            None => Warp::rectilinear_on_map([across, up], native, map, takes_cells),
        };
        let is_seen =
            |place: Option<Place>| Some(map.pixel(place?).and_then(|pixel| map.index(pixel)).is_some());
        Self { warp, is_seen: places(section, grid, native).map(is_seen).collect() }
    }

    pub(super) fn draw(&self, section: &Section<'_>, values: &Array2<f64>, map: &Map) -> Result<Grid> {
        let mut pixels =
            upside_down(&section.subject.meaning.resampled(values.view(), |values| self.warp.sample(values)));
        pixels
            .iter_mut()
            .zip(map.mask())
            .filter(|(_, is_on_map)| !is_on_map)
            .for_each(|(pixel, _)| *pixel = f64::NAN);
        let tally = tally_of_points(values, &self.is_seen);
        Ok(Grid::new(pixels, view_of(map)?).with_tally(own_tally(tally, [section.up, section.across])))
    }
}

/// The points of a section on the globe, row by row.
fn places<'a>(
    section: &Section<'a>,
    grid: Option<&'a Curvilinear>,
    native: Option<&'a Projection>,
) -> impl IndexedParallelIterator<Item = Option<Place>> + use<'a> {
    let Section { up, across, .. } = *section;
    let (rows, columns) = grid.map_or((up.places.len(), across.places.len()), |grid| grid.places.dim());
    (0..rows * columns).into_par_iter().map(move |at| {
        let own = grid.map_or_else(
            || [across.places[at % columns], up.places[at / columns]],
            |grid| grid.places[[at / columns, at % columns]],
        );
        native.map_or(Some(own), |native| native.inverse(own)).filter(|place| !place[0].is_nan())
    })
}

impl<'a> GridSheet<'a> {
    pub(in crate::tools::fields) fn new(placed: Placed<'a>) -> Self {
        Self { placed, latest: RefCell::default() }
    }

    fn draw(
        &self,
        job: &Job<'_>,
        section: &Section<'_>,
        values: &Array2<f64>,
        grid: Option<&Curvilinear>,
        canvas: &Canvas,
    ) -> Result<Grid> {
        let Some(map) = canvas.map.as_ref().filter(|_| canvas.is_projected) else {
            return section.draw(values, grid, canvas.raster);
        };
        let native = self.native(job, section);
        if native.is_none() && section.region().is_none() {
            return Err(Error::data(format!(
                "nothing says where on the globe {:?} is",
                section.subject.name
            )));
        }
        let mut latest = self.latest.borrow_mut();
        latest
            .take_if(|(known, _)| known.as_ref().zip(grid).is_some_and(|(known, grid)| !known.is_like(grid)));
        let (_, projected) = latest.get_or_insert_with(|| {
            (grid.cloned(), Rc::new(Projected::new(section, grid, native.as_ref(), map)))
        });
        projected.draw(section, values, map)
    }
}

impl Sheet for GridSheet<'_> {
    fn subject(&self) -> &Subject {
        &self.placed.subject
    }

    fn field(&self) -> Option<&Field> {
        Some(&self.placed.series.field)
    }

    fn steps(&self) -> usize {
        self.placed.series.steps()
    }

    fn time_name(&self) -> Option<&str> {
        self.placed.series.time_name()
    }

    fn describe(&self, step: usize) -> Vec<String> {
        self.placed.describe(step)
    }

    fn places_at(&self, step: usize) -> Result<Vec<Place>> {
        Ok(self.placed.grid(step)?.map_or(Vec::new(), |grid| grid.outermost_places()))
    }

    fn coverage(&self, section: &Section<'_>) -> Result<Option<Coverage>> {
        let places = self.places_at(0)?;
        Ok(section.region().map(|region| Coverage { region, places }))
    }

    fn native(&self, job: &Job<'_>, section: &Section<'_>) -> Option<Projection> {
        let Section { up, across, subject, normal, .. } = *section;
        let has_own_plane = normal == 0
            && !subject.is_straightened
            && !across.is_longitude()
            && !across.is_index
            && !up.is_index;
        let mapping =
            grid_mapping(self.placed.series.table(0), &self.placed.series.field).filter(|_| has_own_plane)?;
        let metres = match across.unit.as_deref() {
            Some(unit) if unit.starts_with("rad") => None,
            unit => Some(
                Unit::new(unit.unwrap_or("m"))
                    .to(&Unit::new("m"))
                    .map_or(1.0, |conversion| conversion.scale()),
            ),
        };
        let [left, right] = across.ends();
        let projection = Projection::from_cf(|name| mapping.attribute(name), metres, left.midpoint(right));
        projection
            .inspect_err(|cause| {
                job.note(format!("the grid mapping {} is not used, as {cause}", mapping.name()))
            })
            .ok()
    }

    fn pixels(
        &self,
        job: &Job<'_>,
        section: &Section<'_>,
        step: usize,
        canvas: &Canvas,
    ) -> Result<Option<Grid>> {
        if !job.leads() {
            return Ok(None);
        }
        let placed = &self.placed;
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
        job.clock.render.time(|| self.draw(job, section, &values, grid.as_ref(), canvas)).map(Some)
    }

    fn x_direction(
        &self,
        job: &Job<'_>,
        section: &Section<'_>,
        step: usize,
        canvas: &Canvas,
    ) -> Result<Option<[Grid; 2]>> {
        let native = self.native(job, section);
        let grid = self.placed.grid(step)?.filter(|grid| grid.is_earth && section.normal == 0);
        if native.is_none() && grid.is_none() {
            return Ok(None);
        }
        let places: Vec<Option<Place>> = places(section, grid.as_ref(), native.as_ref()).collect();
        let columns = grid.as_ref().map_or(section.across.places.len(), |grid| grid.places.ncols());
        let sign = if grid.is_none() { section.across.span().signum() } else { 1.0 };
        let heading = |row: usize, column: usize| {
            let own = places[row * columns + column]?;
            let towards = |other: usize| {
                Some(sphere::heading(
                    own,
                    places[row * columns + Some(other).filter(|&other| other < columns)?]?,
                ))
            };
            let [ahead, behind] =
                [towards(column + 1), towards(column.wrapping_sub(1))].map(Option::unwrap_or_default);
            Some([0, 1].map(|part| sign * (ahead[part] - behind[part])))
        };
        let headings = Array2::from_shape_fn((places.len() / columns, columns), |(row, column)| {
            heading(row, column).unwrap_or([f64::NAN; 2])
        });
        let part = |part: usize| {
            self.draw(job, section, &headings.mapv(|heading| heading[part]), grid.as_ref(), canvas)
        };
        Ok(Some([part(0)?, part(1)?]))
    }
}
