//! Coordinates that are variables of their own, which the CF attribute `coordinates` names.

use std::ops::Range;

use myria_formats::{Field, Kind, Table};
use myria_map::sphere::short_way;
use ndarray::{Array3, Axis};

use crate::data::grids::axes::{Layout, Role, geographic_role, role_of};
use crate::data::grids::references::named_coordinates;
use crate::data::table::reals;
use crate::spec::error::Result;

/// A variable that gives a place to the points of another.
#[derive(Clone, Debug)]
pub(super) struct Auxiliary {
    pub(super) field: Field,
    pub(super) role: Role,
    /// Whether the other names it. If not, it only looks like a longitude or a latitude.
    pub(super) is_named: bool,
    /// For each of its dimensions, the place of that among the other's.
    dimensions: Vec<Option<usize>>,
}

impl Auxiliary {
    /// Nothing if it varies along a dimension that `data` lacks.
    pub(super) fn of(field: &Field, data: &Field, is_named: bool) -> Option<Self> {
        let place = |(name, len): &(String, u64)| {
            let fits = |(theirs, their_len): &(String, u64)| {
                (theirs, their_len) == (name, len)
                    || theirs.strip_suffix("_stag") == Some(name) && *their_len == len + 1
            };
            let place = data.dimensions().iter().position(fits);
            (place.is_some() || *len == 1).then_some(place)
        };
        let dimensions = field.dimensions().iter().map(place).collect::<Option<_>>()?;
        let is_numbers = field.kind().is_number() || field.kind() == Kind::Time;
        (is_numbers && field.name() != data.name()).then(|| Self {
            field: field.clone(),
            role: role_of(field),
            is_named,
            dimensions,
        })
    }

    /// Those that a variable names, and then any other longitudes and latitudes that fit it.
    pub(super) fn all(table: &Table, data: &Field) -> Vec<Self> {
        let named = named_coordinates(table, data).filter_map(|field| Self::of(field, data, true));
        let others = table.fields().iter().filter(|field| geographic_role(field).is_some());
        named.chain(others.filter_map(|field| Self::of(field, data, false))).collect()
    }

    pub(super) fn varies_along(&self, dimension: Option<usize>) -> bool {
        let mut own = self.dimensions.iter().zip(self.field.dimensions());
        dimension.is_some() && own.any(|(&place, &(_, len))| place == dimension && len > 1)
    }

    /// Whether it varies along z, y and x.
    pub(super) fn axes(&self, layout: &Layout) -> [bool; 3] {
        layout.axes.map(|dimension| self.varies_along(dimension))
    }

    /// Its values at an index of time, by z, y and x. It has one along an axis that it does not vary along.
    pub(super) fn read(&self, table: &Table, layout: &Layout, time: u64) -> Result<Array3<f64>> {
        let field = table.field(self.field.name())?;
        let mut indices: Vec<Range<u64>> = Vec::new();
        let mut order = Vec::new();
        let mut shape = Vec::new();
        for (&place, &(_, len)) in self.dimensions.iter().zip(field.dimensions()) {
            match layout.axes.iter().position(|&axis| axis == place && axis.is_some() && len > 1) {
                Some(axis) => {
                    indices.push(0..len);
                    order.push(axis);
                    shape.push(len as usize);
                }
                None if place == layout.time && time < len => indices.push(time..time + 1),
                None => indices.push(0..1),
            }
        }
        for axis in 0..3 {
            if !order.contains(&axis) {
                order.push(axis);
                shape.push(1);
            }
        }
        let values = match indices.is_empty() {
            true => reals(&table.read_piece(field.name(), &[], &[])?),
            false => reals(&table.read_box(field.name(), &indices)?),
        };
        let stored = Array3::from_shape_vec([shape[0], shape[1], shape[2]], values)?;
        let mut values = stored.permuted_axes(
            [0, 1, 2].map(|axis| order.iter().position(|&other| other == axis).unwrap_or(axis)),
        );
        for axis in 0..3 {
            let len = values.len_of(Axis(axis));
            if len > 1 && len + 1 == layout.shape[axis] {
                values = staggered(&values, axis, geographic_role(field) == Some(Role::X));
            }
        }
        Ok(values)
    }
}

/// The places of the faces between some centres along an axis, and of those at both ends.
fn staggered(centres: &Array3<f64>, axis: usize, is_longitude: bool) -> Array3<f64> {
    let mut shape: [usize; 3] = centres.dim().into();
    let last = shape[axis] - 1;
    shape[axis] += 1;
    Array3::from_shape_fn(shape, |index| {
        let mut index: [usize; 3] = index.into();
        let face = index[axis];
        let before = face.clamp(1, last) - 1;
        let [from, to] = [before, before + 1].map(|centre| {
            index[axis] = centre;
            centres[index]
        });
        let way = if is_longitude { short_way(to - from) } else { to - from };
        from + way * (face as f64 - 0.5 - before as f64)
    })
}
