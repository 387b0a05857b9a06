//! A piece's values as a ray samples them.

use myria_base::simd::fearless_simd::{Simd, SimdBase, SimdFloat, f32x4, f64x8};
use myria_base::simd::{self, hold};
use myria_grid::Sample;
use ndarray::s;

use crate::Piece;
use crate::sight::Lamp;

/// The samples of a ray that are located together.
pub(crate) const LANES: usize = 8;

/// A change of this many of the table's entries in one step is half lit. A level region has no normal.
const HALF_LIT: f32 = 3.0;
/// The light in a level region, and what is added to the lamp's on a slope.
const LEVEL_LIGHT: f32 = 0.9;
const AMBIENT: f32 = 0.2;

/// An axis whose points lie at even steps.
#[derive(Clone, Copy)]
struct Even {
    first: f64,
    cells_per_unit: f64,
    last_cell: f64,
}

impl Even {
    fn of(places: &[f64]) -> Option<Self> {
        let step = (places[places.len() - 1] - places[0]) / (places.len() - 1) as f64;
        let is_even = places
            .iter()
            .zip(0..)
            .all(|(place, at)| (place - places[0] - step * f64::from(at)).abs() <= 1e-9 * step.abs());
        is_even.then_some(Self {
            first: places[0],
            cells_per_unit: 1.0 / step,
            last_cell: (places.len() - 2) as f64,
        })
    }
}

/// How the points of a field are lit.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Lighting {
    pub(crate) lamp: Lamp,
    /// The length that a change of value is judged over.
    pub(crate) step: f64,
}

/// Where some samples are.
pub(crate) struct Located {
    /// The first corner of each one's cell.
    corners: [u32; LANES],
    /// The fractions across it along z, y and x.
    fractions: [[f32; LANES]; 3],
}

/// A piece's points in one array.
pub(crate) struct Cells<'a, 'b, T> {
    piece: &'a Piece<'b, T>,
    /// The value of each in the units of a table of colours, or NaN if it is missing; and its light.
    points: Vec<[f32; 2]>,
    /// From a point to the next along z, y and x.
    strides: [usize; 3],
    even: [Option<Even>; 3],
}

impl<'a, 'b, T: Sample> Cells<'a, 'b, T> {
    /// For a piece that has cells. `scaled` turns a value into the table's units.
    pub(crate) fn new(
        piece: &'a Piece<'b, T>,
        scaled: impl Fn(f64) -> f64,
        lighting: Option<Lighting>,
    ) -> Self {
        // Slopes need one more point on each side, where the piece has it.
        let margin = usize::from(lighting.is_some());
        let held = [0, 1, 2].map(|axis| {
            piece.own[axis].start.saturating_sub(margin)
                ..piece.places[axis].len().min(piece.own[axis].end + margin)
        });
        let [z, y, x] = held.clone();
        let mut values = Vec::with_capacity(z.len() * y.len() * x.len());
        let convert = |&value: &T| {
            let is_there = value.is_finite() & (value != piece.missing);
            if is_there { hold(scaled(value.into()), -1e15, 1e15) as f32 } else { f32::NAN }
        };
        for row in piece.values.slice(s![z, y, x]).rows() {
            match row.as_slice() {
                Some(row) => values.extend(row.iter().map(convert)),
                None => values.extend(row.iter().map(convert)),
            }
        }
        let points = match lighting {
            None => values.into_iter().map(|value| [value, 1.0]).collect(),
            Some(lighting) => lit(
                &values,
                [0, 1, 2].map(|axis| &piece.places[axis][held[axis].clone()]),
                [0, 1, 2].map(|axis| {
                    piece.own[axis].start - held[axis].start..piece.own[axis].end - held[axis].start
                }),
                lighting,
            ),
        };
        let even = [0, 1, 2].map(|axis| Even::of(&piece.places[axis][piece.own[axis].clone()]));
        Self {
            piece,
            points,
            strides: [piece.own[1].len() * piece.own[2].len(), piece.own[2].len(), 1],
            even,
        }
    }

    /// Finds the cells at some depths along a ray, whose start and direction are x, y and z.
    ///
    /// An uneven axis is searched from its `hint`.
    #[inline(always)]
    pub(crate) fn locate<S: Simd>(
        &self,
        start: [f64; 3],
        direction: [f64; 3],
        depths: f64x8<S>,
        hints: &mut [usize; 3],
    ) -> Located {
        let mut corners = f64x8::splat(depths.simd, 0.0);
        let mut located = Located { corners: [0; LANES], fractions: [[0.0; LANES]; 3] };
        for (axis, hint) in hints.iter_mut().enumerate() {
            let places = depths.mul_add(direction[2 - axis], start[2 - axis]);
            let (cells, fractions) = match self.even[axis] {
                Some(Even { first, cells_per_unit, last_cell }) => {
                    let along = (places - first) * cells_per_unit;
                    let cells = along.floor().max(0.0).min(last_cell);
                    (cells, (along - cells).max(0.0).min(1.0))
                }
                None => {
                    let [cells, fractions] = self.search(axis, places.to_array(), hint);
                    (f64x8::from_slice(depths.simd, &cells), f64x8::from_slice(depths.simd, &fractions))
                }
            };
            corners = cells.mul_add(self.strides[axis] as i64 as f64, corners);
            located.fractions[axis] = narrowed(fractions);
        }
        for (whole, real) in located.corners.iter_mut().zip(corners.to_array()) {
            *whole = simd::nearest(real) as u32;
        }
        located
    }

    /// The cells of some places along an uneven axis, and the fractions across them.
    fn search(&self, axis: usize, places: [f64; LANES], hint: &mut usize) -> [[f64; LANES]; 2] {
        let mut cells = [0.0; LANES];
        let mut fractions = [0.0; LANES];
        for lane in 0..LANES {
            fractions[lane] = self.piece.locate(axis, places[lane], hint);
            cells[lane] = (*hint - self.piece.own[axis].start) as f64;
        }
        [cells, fractions]
    }

    /// The value and the light of one sample, between the corners of its cell.
    #[inline(always)]
    pub(crate) fn at<S: Simd>(&self, simd: S, located: &Located, lane: usize) -> [f32; 2] {
        let [plane, line, _] = self.strides;
        let first = located.corners[lane] as usize;
        let corners = &self.points[first..first + plane + line + 2];
        // Both ends of an edge along x are one vector.
        let edge = |start: usize| f32x4::from_slice(simd, corners[start..start + 2].as_flattened());
        let between = |low: f32x4<S>, high: f32x4<S>, axis: usize| {
            (high - low).mul_add(located.fractions[axis][lane], low)
        };
        let ends = between(between(edge(0), edge(line), 1), between(edge(plane), edge(plane + line), 1), 0);
        let point = between(ends, ends.slide::<2>(ends), 2);
        [point[0], point[1]]
    }
}

#[inline(always)]
pub(crate) fn narrowed<S: Simd>(wide: f64x8<S>) -> [f32; LANES] {
    let mut narrow = [0.0; LANES];
    for (narrow, wide) in narrow.iter_mut().zip(wide.to_array()) {
        *narrow = wide as f32;
    }
    narrow
}

/// The `own` points of some values at these places along z, y and x, each with the light that its slope catches.
fn lit(
    values: &[f32],
    places: [&[f64]; 3],
    own: [std::ops::Range<usize>; 3],
    Lighting { lamp, step }: Lighting,
) -> Vec<[f32; 2]> {
    let [rows, columns] = [places[1].len(), places[2].len()];
    let around = |axis: usize, at: usize| [at.saturating_sub(1), (at + 1).min(places[axis].len() - 1)];
    let scale = |axis: usize, at: usize| {
        let [before, after] = around(axis, at);
        (step / (places[axis][after] - places[axis][before])) as f32
    };
    let [z_own, y_own, x_own] = own;
    let len = x_own.len();
    let x_scales: Vec<f32> = x_own.clone().map(|x| scale(2, x)).collect();
    let mut points = vec![[0.0; 2]; z_own.len() * y_own.len() * len];
    // A row with its ends repeated.
    let mut padded = vec![0.0; columns + 2];
    let each_row = z_own.flat_map(|z| y_own.clone().map(move |y| (z, y)));
    simd::widest(
        #[inline(always)]
        || {
            for ((z, y), points) in each_row.zip(points.chunks_exact_mut(len)) {
                let whole = &values[(z * rows + y) * columns..][..columns];
                padded[1..=columns].copy_from_slice(whole);
                [padded[0], padded[columns + 1]] = [whole[0], whole[columns - 1]];
                let [west, centre, east] = [0, 1, 2].map(|shift| &padded[x_own.start + shift..][..len]);
                let row = |z: usize, y: usize| &values[(z * rows + y) * columns + x_own.start..][..len];
                let [south, north] = around(1, y).map(|y| row(z, y));
                let [below, above] = around(0, z).map(|z| row(z, y));
                let [z_scale, y_scale] = [scale(0, z), scale(1, y)];
                for x in 0..len {
                    let known = |value: f32| if value.is_nan() { centre[x] } else { value };
                    let fall = [
                        (known(west[x]) - known(east[x])) * x_scales[x],
                        (known(south[x]) - known(north[x])) * y_scale,
                        (known(below[x]) - known(above[x])) * z_scale,
                    ];
                    let steepness =
                        (fall[0] * fall[0] + fall[1] * fall[1] + fall[2] * fall[2]).sqrt() + 1e-12;
                    let shrink = 1.0 / steepness;
                    let on_slope =
                        AMBIENT + lamp.light([fall[0] * shrink, fall[1] * shrink, fall[2] * shrink]);
                    let share = steepness / (steepness + HALF_LIT);
                    let light = LEVEL_LIGHT + share * (on_slope - LEVEL_LIGHT);
                    points[x] = [centre[x], if light.is_nan() { LEVEL_LIGHT } else { light }];
                }
            }
        },
    );
    points
}
