//! What a picture of an object is anchored to: its centre, its bulk velocity and the plane of its disc.

mod anchored;
mod densest;
mod follow;
mod motion;
mod source;

use rayon::prelude::*;

pub(super) use self::anchored::{Anchored, settle};
use self::source::Source;
use crate::data::particles::units::{Agreement, unit_of};

/// The rows that one thread places at a time.
const RUN: usize = 1 << 12;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Anchor {
    pub(super) centre: [f64; 3],
    /// The sides of the periodic box.
    pub(super) period: Option<[f64; 3]>,
    /// The bulk velocity as the file has velocities, if anything needs it.
    pub(super) velocity: Option<[f64; 3]>,
    /// The unit vector along the angular momentum, if the picture is turned by it.
    spin: Option<[f64; 3]>,
    /// The picture's x, y and z in the data's coordinates, if it is turned.
    pub(super) axes: Option<[[f64; 3]; 3]>,
    /// Whether the picture's coordinates count from the centre. If not, they are the data's.
    pub(super) is_origin: bool,
}

pub(super) fn dot(a: [f64; 3], b: [f64; 3]) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

impl Anchor {
    /// One that only moves the origin.
    pub(super) fn at(centre: [f64; 3], period: Option<[f64; 3]>) -> Self {
        Self { centre, period, velocity: None, spin: None, axes: None, is_origin: true }
    }

    /// From the centre to the nearest image of a point, along the picture's axes.
    #[inline]
    pub(super) fn offset(&self, point: [f64; 3]) -> [f64; 3] {
        let offset = [0, 1, 2].map(|axis| match (point[axis] - self.centre[axis], self.period) {
            (offset, Some(sides)) if offset.abs() >= 0.5 * sides[axis] => {
                offset - sides[axis] * (offset / sides[axis] + 0.5).floor()
            }
            (offset, _) => offset,
        });
        self.turned(offset)
    }

    /// A direction of the data's, in the picture's coordinates.
    #[inline]
    pub(super) fn turned(&self, direction: [f64; 3]) -> [f64; 3] {
        self.axes.map_or(direction, |axes| axes.map(|axis| dot(axis, direction)))
    }

    /// A direction of the picture's, in the data's coordinates.
    pub(super) fn unturned(&self, direction: [f64; 3]) -> [f64; 3] {
        self.axes.map_or(direction, |axes| [0, 1, 2].map(|axis| dot(axes.map(|row| row[axis]), direction)))
    }

    /// What `choose` makes of each row and its offset. The `positions` are multiplied by their `scales` first.
    pub(super) fn filter_map<T: Send>(
        &self,
        positions: &[myria_formats::Column],
        scales: [f64; 3],
        choose: impl Fn(usize, [f64; 3]) -> Option<T> + Sync,
    ) -> Vec<T> {
        let rows = positions[0].len();
        let of_run = |first: usize| {
            let count = RUN.min(rows - first);
            let [x, y, z] = [0, 1, 2].map(|axis| {
                let mut places = vec![0.0; count];
                positions[axis].values().widen(first, &mut places);
                places
            });
            let offset =
                |row: usize| self.offset([x[row] * scales[0], y[row] * scales[1], z[row] * scales[2]]);
            Vec::from_iter((0..count).filter_map(|row| choose(first + row, offset(row))))
        };
        (0..rows).into_par_iter().step_by(RUN).flat_map_iter(of_run).collect()
    }
}

/// What gives each of three columns the unit of the first.
pub(super) fn scales_of(table: &myria_formats::Table, names: [&str; 3]) -> [f64; 3] {
    names.map(|name| Agreement::of(table, name, names[0]).scale())
}

/// The unit of the positions after a space, or nothing.
fn length_unit(source: &Source<'_>) -> String {
    let unit = unit_of(source.data.table(), &source.positions[0]);
    unit.map_or(
        String::new(),
        |unit| if unit.factor() == 1.0 { format!(" {unit}") } else { format!(" x {unit}") },
    )
}
