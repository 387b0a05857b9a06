//! Some points of a field, as they are read from a file.

use std::ops::Range;

use myria_formats::{Column, Field, Kind, Table};
use myria_grid::Sample;
use ndarray::{Array3, ArrayView3};

use super::part::with_values;
use super::{FieldValues, Points};
use crate::data::grids::axes::Layout;
use crate::data::table::reals;
use crate::spec::error::Result;

/// Along z, y and x, the index of each of some points in one cube and in another.
pub(super) type Picks = [Vec<[usize; 2]>; 3];

/// A field in the precision of its file.
#[derive(Clone)]
pub(super) enum Cube {
    F32(Array3<f32>),
    F64(Array3<f64>),
}

impl Cube {
    /// Some points of a variable at one index of its steps, by z, y and x.
    pub(super) fn read(
        table: &Table,
        field: &Field,
        layout: &Layout,
        index: u64,
        points: &Points,
    ) -> Result<Self> {
        let along = |dimension: usize| match layout.axes.iter().position(|&axis| axis == Some(dimension)) {
            Some(_) if points.iter().any(Range::is_empty) => 0..0,
            Some(axis) => points[axis].start as u64..points[axis].end as u64,
            None if layout.time == Some(dimension) => index..index + 1,
            None => 0..1,
        };
        let indices: Vec<Range<u64>> = (0..field.dimensions().len()).map(along).collect();
        let is_single = field.kind() == Kind::F32;
        check_room(points, is_single)?;
        Ok(match table.read_box(field.name(), &indices)? {
            Column::F32(values) if is_single => Self::F32(by_axes(values, layout, points)?),
            other if is_single => Self::F32(by_axes(
                reals(&other).into_iter().map(|value| value as f32).collect(),
                layout,
                points,
            )?),
            Column::F64(values) => Self::F64(by_axes(values, layout, points)?),
            other => Self::F64(by_axes(reals(&other), layout, points)?),
        })
    }

    /// So many points, which are all missing.
    pub(super) fn missing(points: &Points, is_single: bool) -> Result<Self> {
        check_room(points, is_single)?;
        let shape = points.each_ref().map(ExactSizeIterator::len);
        Ok(match is_single {
            true => Self::F32(Array3::from_elem(shape, f32::NAN)),
            false => Self::F64(Array3::from_elem(shape, f64::NAN)),
        })
    }

    /// Copies some points of another into their places here.
    pub(super) fn take(&mut self, from: FieldValues<'_>, picks: &Picks) {
        match self {
            Self::F32(own) => with_values!(from, theirs => copy(own, theirs, picks)),
            Self::F64(own) => with_values!(from, theirs => copy(own, theirs, picks)),
        }
    }

    pub(super) fn view(&self) -> FieldValues<'_> {
        match self {
            Self::F32(values) => values.view().into(),
            Self::F64(values) => values.view().into(),
        }
    }

    pub(super) fn bytes(&self) -> usize {
        with_values!(self.view(), values => size_of_val(values.as_slice().unwrap_or_default()))
    }
}

fn check_room(points: &Points, is_single: bool) -> Result<()> {
    let cells = points.iter().map(|indices| indices.len() as u64).fold(1, u64::saturating_mul);
    crate::runtime::room::for_data(cells.saturating_mul(if is_single { 4 } else { 8 }), 0)
}

fn copy<T: Sample, U: Sample>(
    own: &mut Array3<T>,
    theirs: ArrayView3<'_, U>,
    [layers, rows, columns]: &Picks,
) {
    for &[z, from_z] in layers {
        for &[y, from_y] in rows {
            for &[x, from_x] in columns {
                own[[z, y, x]] = T::from(theirs[[from_z, from_y, from_x]]).unwrap_or(T::nan());
            }
        }
    }
}

/// Values in the file's order, as an array by z, y and x.
fn by_axes<T: Clone>(values: Vec<T>, layout: &Layout, points: &Points) -> Result<Array3<T>> {
    let mut in_file_order = [0, 1, 2];
    in_file_order.sort_by_key(|&axis| layout.axes[axis]);
    let array = Array3::from_shape_vec(in_file_order.map(|axis| points[axis].len()), values)?;
    if in_file_order.is_sorted() {
        return Ok(array);
    }
    let places = [0, 1, 2].map(|axis| in_file_order.iter().position(|&other| other == axis).unwrap_or(axis));
    Ok(array.permuted_axes(places).as_standard_layout().into_owned())
}
