//! The coordinates of a series' axes, and how each of its files is read onto them.

use std::cell::OnceCell;

use super::arrange::Order;
use super::auxiliary::Auxiliary;
use super::cube::{Cube, Picks};
use super::series::Series;
use super::{Coordinate, Points, with_gaps};
use crate::data::grids::axes::{Nature, Role, leaf};
use crate::runtime::job::Job;
use crate::spec::FieldSpec;
use crate::spec::error::{Error, Result};

/// What places the points along an axis.
#[derive(Clone, Default)]
pub(super) enum Placing {
    /// The variable of its dimension.
    #[default]
    Dimension,
    /// Another variable, along that axis.
    Variable(Auxiliary),
    /// Nothing does alone, so they stay in the file's order.
    Index,
}

/// The axes of a series. Its files may store them in other orders, or each hold a part of an axis of time.
pub(super) struct Lines {
    placings: [Placing; 3],
    /// Of z, y and x.
    pub(super) coordinates: [Coordinate; 3],
    /// For each file that was asked for, the orders of its axes, unless it is stored as it is drawn.
    orders: Vec<OnceCell<Option<[Order; 3]>>>,
}

impl Lines {
    /// The axes of the first file, and of all along an axis that joins them.
    pub(super) fn new(
        job: &Job<'_>,
        series: &Series<'_>,
        placings: [Placing; 3],
        spec: &FieldSpec,
    ) -> Result<Self> {
        let arranged = |axis: usize| -> Result<Coordinate> {
            let mut all = series.stored(0, axis, &placings[axis])?;
            for file in (1..series.file_count()).filter(|_| series.joining_axis == Some(axis)) {
                let theirs = series.stored(file, axis, &placings[axis])?;
                all.places.extend(theirs.places_as(&all));
                all.reaches.extend(theirs.reaches);
            }
            if all.reaches.len() != all.places.len() {
                all.reaches.clear();
            }
            Ok(all.arranged(job, true))
        };
        let mut coordinates = [arranged(0)?, arranged(1)?, arranged(2)?];
        if let Some(axis) = sections_axis(&coordinates) {
            coordinates[axis].nature = Nature::Label;
        }
        let coordinates = with_gaps(job, coordinates, spec);
        Ok(Self { placings, coordinates, orders: vec![OnceCell::new(); series.file_count()] })
    }

    pub(super) fn shape(&self) -> [usize; 3] {
        self.coordinates.each_ref().map(|axis| axis.places.len())
    }

    /// Where a file has the points of each axis, unless it has them just as they are drawn.
    pub(super) fn orders(&self, series: &Series<'_>, file: usize) -> Result<Option<&[Order; 3]>> {
        if self.orders[file].get().is_none() {
            let order = |axis: usize| self.order(series, file, axis);
            let orders = [order(0)?, order(1)?, order(2)?];
            let is_as_stored = |order: &Order| order.iter().enumerate().all(|(at, &index)| index == Some(at));
            self.orders[file].get_or_init(|| (!orders.iter().all(is_as_stored)).then_some(orders));
        }
        Ok(self.orders[file].get().and_then(Option::as_ref))
    }

    fn order(&self, series: &Series<'_>, file: usize, axis: usize) -> Result<Order> {
        let drawn = &self.coordinates[axis];
        let order = drawn.order_in(&series.stored(file, axis, &self.placings[axis])?);
        let has_all = order.iter().flatten().count() + drawn.blanks.len() == order.len();
        if !has_all && series.joining_axis != Some(axis) {
            return Err(Error::data(format!(
                "{} has other places along {} than {}, so they are not one series; draw each on its own",
                series.path(file),
                drawn.name,
                series.path(0)
            )));
        }
        Ok(order)
    }

    /// Some of the points that are drawn, from those of `files`. `read` gives a box of a file's own.
    pub(super) fn gather(
        &self,
        series: &Series<'_>,
        files: std::ops::Range<usize>,
        points: &Points,
        is_single: bool,
        read: impl Fn(usize, &Points) -> Result<Cube>,
    ) -> Result<Cube> {
        let mut whole = None;
        for file in files {
            let Some(orders) = self.orders(series, file)? else { return read(file, points) };
            let mut picks: Picks = [0, 1, 2].map(|axis| {
                let wanted = orders[axis][points[axis].clone()].iter().enumerate();
                wanted.filter_map(|(at, &index)| Some([at, index?])).collect()
            });
            if picks.iter().any(Vec::is_empty) {
                continue;
            }
            let stored: Points = picks.each_mut().map(|picks| {
                let start = picks.iter().map(|[_, index]| *index).min().unwrap_or(0);
                let end = picks.iter().map(|[_, index]| index + 1).max().unwrap_or(0);
                picks.iter_mut().for_each(|[_, index]| *index -= start);
                start..end
            });
            let whole = match &mut whole {
                Some(whole) => whole,
                None => whole.insert(Cube::missing(points, is_single)?),
            };
            whole.take(read(file, &stored)?.view(), &picks);
        }
        whole.map_or_else(|| Cube::missing(points, is_single), Ok)
    }
}

/// The axis that only counts sections, where the others are a height and a latitude or a longitude.
///
/// A direction on the Earth would have coordinates as they do, or be named for one.
fn sections_axis(coordinates: &[Coordinate; 3]) -> Option<usize> {
    let is_named_for_direction = |axis: &Coordinate| {
        let name = leaf(&axis.name);
        let letters = name.trim_start_matches('n');
        letters.len() <= 2 && letters.starts_with(['x', 'y', 'i', 'j'])
            || ["lon", "lat", "east", "north", "x_", "y_", "_x", "_y"].iter().any(|part| name.contains(part))
    };
    let is_bare = |axis: &Coordinate| {
        axis.role == Role::Unknown
            && axis.unit.is_none()
            && !axis.is_no_place()
            && !is_named_for_direction(axis)
    };
    let is_section = coordinates[0].role == Role::Z && coordinates.iter().any(Coordinate::is_geographic);
    coordinates.iter().position(is_bare).filter(|_| is_section)
}
