use myria_grid::Sample;
use ndarray::Array3;

use crate::Field;

/// A block reduced to its eight corners, with the last axis changing fastest.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Corners([f64; 8]);

impl Corners {
    /// A corner that is not finite takes the mean of the others. If none is left, the block is all missing.
    pub fn new(values: [f64; 8]) -> Self {
        let present = || values.iter().filter(|value| value.is_finite());
        let mean = present().map(|value| value / 8.0).sum::<f64>() * (8.0 / present().count() as f64);
        Self(values.map(|value| if value.is_finite() { value } else { mean }))
    }

    /// The corners of a field.
    pub fn of<T: Sample>(field: &Field<'_, T>) -> Self {
        let corner = |corner: usize| {
            field
                .values
                .get([0, 1, 2].map(|axis| (corner >> (2 - axis) & 1) * field.shape()[axis].saturating_sub(1)))
        };
        Self::new(std::array::from_fn(|at| {
            corner(at).filter(|&&value| field.is_present(value)).map_or(f64::NAN, |&value| value.into())
        }))
    }

    /// The trilinear value at these fractions of the way along each axis.
    pub fn at(&self, [z, y, x]: [f64; 3]) -> f64 {
        // Exact at both ends, so that blocks which share a face agree on it.
        let between = |low: f64, high: f64, fraction: f64| {
            if fraction == 1.0 { high } else { low + (high - low) * fraction }
        };
        let [a, b, c, d] = [0, 2, 4, 6].map(|at| between(self.0[at], self.0[at + 1], x));
        between(between(a, b, y), between(c, d, y), z)
    }

    /// A block of this shape again.
    pub fn rebuild(&self, shape: [usize; 3]) -> Array3<f64> {
        Array3::from_shape_fn(shape, |(z, y, x)| {
            self.at([0, 1, 2].map(|axis| fraction([z, y, x][axis], shape[axis])))
        })
    }
}

pub(crate) fn fraction(index: usize, len: usize) -> f64 {
    index as f64 / len.saturating_sub(1).max(1) as f64
}
