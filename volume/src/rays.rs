//! Ray casting.

use std::ops::Range;

use myria_base::simd;
use myria_camera::{Bounds, Camera, Projection};
use myria_grid::{Rgba, Sample, Transfer};
use ndarray::{Array2, s};
use rayon::prelude::*;

use crate::cells::Cells;
use crate::error::require;
use crate::{Error, Lattice, Piece};

/// The most samples that a ray takes in a reduced piece.
const COARSE: f64 = 2.0;

/// Where in its step a sample is. The very middle is often on a face, where rounding would choose between two cells.
const MIDDLE: f64 = 0.500_000_1;

/// Light that a field gives off and takes up, along each line of sight.
///
/// Samples are at the same depths however the field is cut into pieces, so the picture does not depend on that.
#[derive(Clone, Debug)]
pub struct Rays {
    projection: Projection,
    size: [usize; 2],
    domain: Bounds,
    /// The depth between samples.
    step: f64,
    /// The first value in the table, and its entries for each unit.
    scale: [f64; 2],
    /// Red, green, blue, and the optical depth of a unit of length.
    table: Vec<[f32; 4]>,
}

/// The picture of one piece.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Fragment {
    /// The row and the column of its first pixel.
    pub corner: [usize; 2],
    /// Premultiplied red, green, blue and opacity.
    pub pixels: Array2<[f32; 4]>,
}

impl Rays {
    /// Rays for `width` x `height` pixels, about a cell between samples. The opacities of `transfer` are those of a
    /// layer that is `thickness` deep.
    pub fn new(
        width: usize,
        height: usize,
        camera: &Camera,
        lattice: &Lattice,
        transfer: &Transfer,
        thickness: f64,
    ) -> Result<Self, Error> {
        require(
            thickness > 0.0 && thickness.is_finite(),
            "the thickness that opacities are for must be positive",
        )?;
        let (domain, (low, high)) = (lattice.bounds(), transfer.range().into_inner());
        let cells = (0..3).map(|axis| domain.sides()[2 - axis] / (lattice.shape()[axis] - 1) as f64);
        let step = cells
            .fold(f64::INFINITY, f64::min)
            .max(domain.sides().into_iter().fold(1e-300, f64::max) / 4096.0);
        let entry = |at: u16| {
            let [red, green, blue, opacity] = transfer.at(low + (high - low) * f64::from(at) / 1023.0);
            [red, green, blue, (-f64::from(-opacity).ln_1p().max(-20.0) / thickness) as f32]
        };
        Ok(Self {
            projection: camera.projection(width, height)?,
            size: [width, height],
            domain,
            step,
            scale: [low, 1023.0 / (high - low)],
            table: (0..1024).map(entry).collect(),
        })
    }

    /// The picture of pieces that are cells of one grid of blocks, on all threads.
    pub fn render<T: Sample>(&self, pieces: &[Piece<'_, T>]) -> Rgba {
        let mut pixels = Array2::from_elem((self.size[1], self.size[0]), [0.0; 4]);
        for some in self
            .order(&Vec::from_iter(pieces.iter().map(Piece::bounds)))
            .chunks(8 * rayon::current_num_threads())
        {
            for Fragment { corner: [row, column], pixels: behind } in
                some.par_iter().map(|&at| self.cast(&pieces[at])).collect::<Vec<_>>()
            {
                let mut front =
                    pixels.slice_mut(s![row..row + behind.nrows(), column..column + behind.ncols()]);
                front.zip_mut_with(&behind, |front, behind| {
                    *front = [0, 1, 2, 3].map(|channel| front[channel] + (1.0 - front[3]) * behind[channel])
                });
            }
        }
        Rgba::new(pixels, self.projection.view())
    }

    /// The places of these cells of a grid of blocks, in an order in which none hides an earlier one.
    pub fn order(&self, blocks: &[Bounds]) -> Vec<usize> {
        let (forward, convergence, target) =
            (self.projection.axes()[2], self.projection.convergence(), self.projection.target());
        // Along every ray, each crossing into a neighbour makes this greater.
        let distance = |block: &Bounds| {
            let along = |axis: usize| {
                let (eye, centre) = (target[axis] - forward[axis] / convergence, block.centre()[axis]);
                if convergence == 0.0 {
                    centre * forward[axis].signum()
                } else if (block.low[axis]..block.high[axis]).contains(&eye) {
                    0.0
                } else {
                    (centre - eye).abs()
                }
            };
            (0..3).map(along).sum::<f64>()
        };
        let (distances, mut order) =
            (Vec::from_iter(blocks.iter().map(distance)), Vec::from_iter(0..blocks.len()));
        order.sort_by(|&a, &b| distances[a].total_cmp(&distances[b]));
        order
    }

    /// The rows and the columns of the picture that a box can reach.
    pub fn pixels(&self, bounds: &Bounds) -> [Range<usize>; 2] {
        let span = |low: f64, high: f64, len: usize| {
            ((low - 0.51).ceil() as usize).min(len)..((high + 0.51) as usize).min(len)
        };
        let (footprint, height) =
            (self.projection.footprint(bounds).filter(|_| !bounds.is_empty()), self.size[1] as f64);
        footprint.map_or([0..0, 0..0], |seen| {
            [
                span(height - seen.y[1], height - seen.y[0], self.size[1]),
                span(seen.x[0], seen.x[1], self.size[0]),
            ]
        })
    }

    /// The picture of one piece. It has no pixels if all the piece's values are clear.
    pub fn cast<T: Sample>(&self, piece: &Piece<'_, T>) -> Fragment {
        let ([z, y, x], bounds) = (piece.own.clone(), piece.bounds());
        let widen = |[low, high]: [T; 2], &value: &T| {
            [if value < low { value } else { low }, if value > high { value } else { high }]
        };
        let [low, high] = piece
            .values
            .slice(s![z, y, x])
            .fold([T::infinity(), T::neg_infinity()], widen)
            .map(|end| self.entry(end.into()));
        if !piece.has_cells()
            || self.table.get(low..=high).is_none_or(|entries| entries.iter().all(|entry| entry[3] == 0.0))
        {
            return Fragment::default();
        }
        let [rows, columns] = self.pixels(&bounds);
        let mut pixels = vec![[0.0; 4]; rows.len() * columns.len()];
        let cells = Cells::new(piece, |value| (value - self.scale[0]) * self.scale[1]);
        pixels.par_chunks_mut(columns.len().max(1)).zip(rows.clone()).with_min_len(64).for_each(
            |(pixels, row)| {
                let mut entry = piece.own.each_ref().map(|own| own.start);
                let y = (self.size[1] - row) as f64 - 0.5;
                simd::widest(
                    #[inline(always)]
                    || {
                        for (pixel, column) in pixels.iter_mut().zip(columns.clone()) {
                            let ray = Ray::new(self.projection.ray(column as f64 + 0.5, y));
                            *pixel = self.trace(&cells, piece.reduced, &bounds, &ray, &mut entry);
                        }
                    },
                );
            },
        );
        Fragment {
            corner: [rows.start, columns.start],
            pixels: Array2::from_shape_vec((rows.len(), columns.len()), pixels)
                .expect("a colour for each pixel"),
        }
    }

    #[inline(always)]
    fn entry(&self, value: f64) -> usize {
        simd::nearest(simd::hold((value - self.scale[0]) * self.scale[1], 0.0, 1023.0)) as usize
    }

    /// The depths between which a ray is in a box. Boxes that share a face work out the same depth for it.
    #[inline(always)]
    fn crossing(&self, ray: &Ray, bounds: &Bounds) -> [f64; 2] {
        let [mut near, mut far] = self.projection.depths();
        for axis in 0..3 {
            if ray.direction[axis] != 0.0 {
                let low = (bounds.low[axis] - ray.start[axis]) * ray.inverse[axis];
                let high = (bounds.high[axis] - ray.start[axis]) * ray.inverse[axis];
                let [first, last] = if low < high { [low, high] } else { [high, low] };
                near = if first > near { first } else { near };
                far = if last < far { last } else { far };
            } else if !(bounds.low[axis]..bounds.high[axis]).contains(&ray.start[axis]) {
                return [0.0; 2];
            }
        }
        [near, far]
    }

    /// `entry` is the cell where the ray before came in.
    #[inline(always)]
    fn trace<T: Sample>(
        &self,
        cells: &Cells<'_, '_, T>,
        is_reduced: bool,
        bounds: &Bounds,
        ray: &Ray,
        entry: &mut [usize; 3],
    ) -> [f32; 4] {
        let mut colour = [0.0; 4];
        let [near, far] = self.crossing(ray, bounds);
        if near >= far {
            return colour;
        }
        // The way through the whole field is cut into equal steps, and a piece has those whose middles are in it.
        let [first, last] = self.crossing(ray, &self.domain);
        let step = (last - first) / ((last - first) / self.step).ceil();
        let mut sample = ((near - first) / step - MIDDLE).ceil();
        let end = ((far - first) / step - MIDDLE).ceil();
        let stride = if is_reduced { ((end - sample) / COARSE).ceil() } else { 1.0 };
        let length = step * ray.direction.iter().map(|side| side * side).sum::<f64>().sqrt();
        let mut hints = *entry;
        let mut is_first = true;
        while sample < end && colour[3] <= 0.99999 {
            let steps = if stride < end - sample { stride } else { end - sample };
            let value = cells.at(ray.at(first + (sample + steps * MIDDLE) * step), &mut hints);
            if std::mem::take(&mut is_first) {
                *entry = hints;
            }
            sample += stride;
            let [red, green, blue, density] =
                self.table[simd::nearest(simd::hold(value, 0.0, 1023.0).into()) as usize];
            if density > 0.0 && !value.is_nan() {
                let taken = (1.0 - colour[3]) * opacity(density * (steps * length) as f32);
                colour = [
                    colour[0] + taken * red,
                    colour[1] + taken * green,
                    colour[2] + taken * blue,
                    colour[3] + taken,
                ];
            }
        }
        colour
    }
}

/// `1 - exp(-depth)`. Most steps are so thin that a few terms of its series are as exact.
#[inline(always)]
fn opacity(depth: f32) -> f32 {
    if depth > 0.25 {
        return 1.0 - (-depth).exp();
    }
    depth
        * (1.0
            - depth
                * (0.5
                    - depth
                        * (1.0 / 6.0 - depth * (1.0 / 24.0 - depth * (1.0 / 120.0 - depth * (1.0 / 720.0))))))
}

/// A line of sight.
struct Ray {
    start: [f64; 3],
    /// Its way for each unit of depth, and the inverse of each part of that.
    direction: [f64; 3],
    inverse: [f64; 3],
}

impl Ray {
    #[inline(always)]
    fn new((start, direction): ([f64; 3], [f64; 3])) -> Self {
        Self { start, direction, inverse: [1.0 / direction[0], 1.0 / direction[1], 1.0 / direction[2]] }
    }

    #[inline(always)]
    fn at(&self, depth: f64) -> [f64; 3] {
        let along = |axis: usize| self.start[axis] + depth * self.direction[axis];
        [along(0), along(1), along(2)]
    }
}
