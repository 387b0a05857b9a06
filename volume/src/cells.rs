//! A piece's values as a ray samples them.

use myria_base::simd;
use myria_grid::Sample;

use crate::Piece;

/// An axis whose points lie at even steps.
#[derive(Clone, Copy)]
struct Even {
    first: f64,
    cells_per_unit: f64,
}

impl Even {
    fn of(places: &[f64]) -> Option<Self> {
        let step = (places[places.len() - 1] - places[0]) / (places.len() - 1) as f64;
        let is_even = places
            .iter()
            .zip(0..)
            .all(|(place, at)| (place - places[0] - step * f64::from(at)).abs() <= 1e-9 * step.abs());
        is_even.then_some(Self { first: places[0], cells_per_unit: 1.0 / step })
    }
}

/// The values of a piece's own points, in one array and in the units of a table of colours. Missing ones are NaN.
pub(crate) struct Cells<'a, 'b, T> {
    piece: &'a Piece<'b, T>,
    values: Vec<f32>,
    /// From a point to the next along z and y.
    strides: [usize; 2],
    /// The last cell along z, y and x.
    last: [i32; 3],
    even: [Option<Even>; 3],
}

impl<'a, 'b, T: Sample> Cells<'a, 'b, T> {
    /// For a piece that has cells. `scaled` turns a value into the table's units.
    pub(crate) fn new(piece: &'a Piece<'b, T>, scaled: impl Fn(f64) -> f64) -> Self {
        let [z, y, x] = piece.own.clone();
        let mut values = Vec::with_capacity(z.len() * y.len() * x.len());
        let strides = [y.len() * x.len(), x.len()];
        for row in piece.values.slice(ndarray::s![z, y, x]).rows() {
            let is_there = |value: T| value.is_finite() & (value != piece.missing);
            values.extend(row.iter().map(|&value| {
                if is_there(value) { simd::hold(scaled(value.into()), -1e30, 1e30) as f32 } else { f32::NAN }
            }));
        }
        let even = [0, 1, 2].map(|axis| Even::of(&piece.places[axis][piece.own[axis].clone()]));
        Self { piece, values, strides, last: piece.own.each_ref().map(|own| own.len() as i32 - 2), even }
    }

    /// The cell of a place along an axis, and the fraction across it. An uneven axis is searched from the `hint`.
    #[inline(always)]
    fn locate(&self, axis: usize, place: f64, hint: &mut usize) -> (usize, f32) {
        let Some(Even { first, cells_per_unit }) = self.even[axis] else {
            let across = self.piece.locate(axis, place, hint);
            return (*hint - self.piece.own[axis].start, across as f32);
        };
        let along = (place - first) * cells_per_unit;
        let cell = simd::hold(along.floor(), 0.0, f64::from(self.last[axis]));
        (simd::nearest(cell) as usize, simd::hold(along - cell, 0.0, 1.0) as f32)
    }

    /// The value at an x, y and z, between the corners of its cell.
    #[inline(always)]
    pub(crate) fn at(&self, [x, y, z]: [f64; 3], hints: &mut [usize; 3]) -> f32 {
        let (layer, up) = self.locate(0, z, &mut hints[0]);
        let (row, back) = self.locate(1, y, &mut hints[1]);
        let (column, across) = self.locate(2, x, &mut hints[2]);
        let [plane, line] = self.strides;
        let first = layer * plane + row * line + column;
        let corners = &self.values[first..=first + plane + line + 1];
        let between = |low: f32, high: f32, fraction: f32| low + fraction * (high - low);
        let edge = |start: usize| between(corners[start], corners[start + 1], across);
        between(between(edge(0), edge(line), back), between(edge(plane), edge(plane + line), back), up)
    }
}
