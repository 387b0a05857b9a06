//! Ray casting.

use std::ops::Range;

use myria_base::simd::fearless_simd::{Select, Simd, SimdBase, SimdFloat, SimdMask, f32x4, f32x8, f64x8};
use myria_base::simd::{self, hold};
use myria_camera::{Bounds, Camera};
use myria_grid::{Rgba, Sample, Transfer};
use ndarray::Array2;
use rayon::prelude::*;

use crate::cells::{Cells, LANES, Lighting, narrowed};
use crate::error::require;
use crate::sight::{Fragment, Sight};
use crate::{Error, Lattice, Piece};

/// The most samples that a ray takes in a reduced piece.
const COARSE: f64 = 2.0;

/// Where in its step a sample is. The very middle is often on a face, where rounding would choose between two cells.
const MIDDLE: f64 = 0.500_000_1;

/// A lit field has at least this many steps along its longest side, as fewer would show as bands.
const LEAST_LIT_STEPS: f64 = 256.0;

/// A ray stops once it lets less than this through.
const OPAQUE: f32 = 1e-5;

const LANE_NUMBERS: [f64; LANES] = [0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0];

const ENTRIES: usize = 1024;
const LAST_ENTRY: f64 = (ENTRIES - 1) as f64;

/// A piece of more points than this is cast in parts, so that their places fit 31 bits.
const MOST_POINTS: usize = 1 << 30;

/// Light that a field gives off and takes up, along each line of sight.
///
/// Samples are at the same depths however the field is cut into pieces, so the picture does not depend on that.
///
/// ```
/// use myria_volume::{Camera, Lattice, Piece, Rays, Transfer};
///
/// let lattice = Lattice::uniform([5; 3], [1.0; 3])?;
/// let height = Piece::whole(&lattice, ndarray::Array3::from_shape_fn([5; 3], |(z, ..)| z as f32))?;
/// // A layer of this fog that is 4 deep stops half of the light.
/// let fog = Transfer::new(0.0..=4.0, |_| [1.0, 1.0, 1.0, 0.5])?;
/// let picture = Rays::new(1, 1, &Camera::new([2.2; 3], 1.0), &lattice, &fog, 4.0)?.render(&[height]);
/// assert!((picture.into_pixels()[[0, 0]][3] - 0.5).abs() < 0.1);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Rays {
    pub(crate) sight: Sight,
    pub(crate) domain: Bounds,
    /// The depth between samples.
    pub(crate) step: f64,
    /// The value of the table's first entry.
    pub(crate) lowest: f64,
    pub(crate) entries_per_unit: f64,
    /// Red, green, blue, and the optical depth of a unit of length.
    pub(crate) table: Box<[[f32; 4]; ENTRIES]>,
    pub(crate) lighting: Option<Lighting>,
}

/// Neighbouring rays, each with the steps that it takes in one piece.
#[derive(Default)]
struct Packet {
    /// Along x, y and z.
    starts: [[f64; LANES]; 3],
    /// Their way for each unit of depth.
    directions: [[f64; LANES]; 3],
    /// The depth at which each enters the whole field.
    entries: [f64; LANES],
    /// The depth of a step, and its length.
    steps: [f64; LANES],
    lengths: [f64; LANES],
    /// The number of the first step in the piece, and how many are.
    firsts: [f64; LANES],
    counts: [f64; LANES],
}

impl Rays {
    /// Rays for `width` x `height` pixels, about a cell between samples. The opacities of `transfer` are those of a
    /// layer that is `thickness` deep.
    ///
    /// # Errors
    /// If the size or the camera is impossible, or the thickness is not positive.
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
        let domain = lattice.bounds();
        let (low, high) = transfer.range().into_inner();
        let cells = (0..3).map(|axis| domain.sides()[2 - axis] / (lattice.shape()[axis] - 1) as f64);
        let entry = |at: usize| {
            let [red, green, blue, opacity] = transfer.at(low + (high - low) * at as f64 / LAST_ENTRY);
            [red, green, blue, (-f64::from(-opacity).ln_1p().max(-20.0) / thickness) as f32]
        };
        Ok(Self {
            sight: Sight::new(width, height, camera)?,
            domain,
            step: cells.fold(f64::INFINITY, f64::min).max(longest_side(&domain) / 4096.0),
            lowest: low,
            entries_per_unit: LAST_ENTRY / (high - low),
            table: Box::new(std::array::from_fn(entry)),
            lighting: None,
        })
    }

    /// Shades the field by its gradient, as if each level of it were a surface. That leaves the opacities as they are.
    ///
    /// Pieces then need one more layer of values around their points, or their faces show.
    #[must_use]
    pub fn lit(self) -> Self {
        let lighting = Lighting { lamp: self.sight.lamp(), step: self.step };
        let step = self.step.min(longest_side(&self.domain) / LEAST_LIT_STEPS);
        Self { lighting: Some(lighting), step, ..self }
    }

    /// The picture of pieces that are cells of one grid of blocks, on all threads.
    pub fn render<T: Sample>(&self, pieces: &[Piece<'_, T>]) -> Rgba {
        let blocks: Vec<Bounds> = pieces.iter().map(Piece::bounds).collect();
        self.sight.blend(&blocks, |block| self.cast(&pieces[block]))
    }

    /// The places of these cells of a grid of blocks, in an order in which none hides an earlier one.
    pub fn order(&self, blocks: &[Bounds]) -> Vec<usize> {
        self.sight.order(blocks)
    }

    /// The rows and the columns of the picture that a box can reach.
    pub fn pixels(&self, bounds: &Bounds) -> [Range<usize>; 2] {
        self.sight.pixels(bounds)
    }

    /// The picture of one piece. It has no pixels if all the piece's values are clear.
    pub fn cast<T: Sample>(&self, piece: &Piece<'_, T>) -> Fragment {
        if !piece.has_cells() || self.is_clear(piece.extremes().map(Into::into)) {
            return Fragment::default();
        } else if piece.own.iter().map(ExactSizeIterator::len).product::<usize>() > MOST_POINTS {
            return Fragment { corner: [0; 2], pixels: self.render(&piece.halves()).into_pixels() };
        }
        let bounds = piece.bounds();
        let [rows, columns] = self.pixels(&bounds);
        let mut pixels = vec![[0.0; 4]; rows.len() * columns.len()];
        let cells = Cells::new(piece, |value| (value - self.lowest) * self.entries_per_unit, self.lighting);
        pixels.par_chunks_mut(columns.len().max(1)).zip(rows.clone()).with_min_len(64).for_each(|(pixels, row)| {
            myria_base::cancel::check();
            let mut hints = piece.own.each_ref().map(|own| own.start);
            myria_base::with_widest!(simd => {
                for (pixels, column) in pixels.chunks_mut(LANES).zip(columns.clone().step_by(LANES)) {
                    let packet = self.packet(simd, row, column, &bounds);
                    for (lane, pixel) in pixels.iter_mut().enumerate().filter(|&(lane, _)| packet.counts[lane] > 0.0) {
                        *pixel = self.trace(simd, &cells, piece.reduced, &packet, lane, &mut hints);
                    }
                }
            });
        });
        Fragment {
            corner: [rows.start, columns.start],
            pixels: Array2::from_shape_vec((rows.len(), columns.len()), pixels)
                .expect("a colour for each pixel"),
        }
    }

    /// Whether all the values between these two are clear.
    pub(crate) fn is_clear(&self, [low, high]: [f64; 2]) -> bool {
        let entry = |value: f64| {
            simd::nearest(hold((value - self.lowest) * self.entries_per_unit, 0.0, LAST_ENTRY)) as usize
        };
        self.table
            .get(entry(low)..=entry(high))
            .is_none_or(|entries| entries.iter().all(|entry| entry[3] == 0.0))
    }

    /// The rays from one pixel to the right.
    #[inline(always)]
    fn packet<S: Simd>(&self, simd: S, row: usize, column: usize, bounds: &Bounds) -> Packet {
        let mut packet = Packet::default();
        let y = (self.sight.height - row) as f64 - 0.5;
        let (first_start, first_direction) = self.sight.projection.ray(0.5, y);
        let right = self.sight.projection.axes()[0].map(|side| side / self.sight.projection.scale()[0]);
        let convergence = self.sight.projection.convergence();
        let [nearest, farthest] = self.sight.projection.depths();
        let mut in_piece = Stretch { near: f64x8::splat(simd, nearest), far: f64x8::splat(simd, farthest) };
        let mut in_field = in_piece;
        let columns = f64x8::from_slice(simd, &LANE_NUMBERS) + column as f64;
        let mut squares = f64x8::splat(simd, 0.0);
        for axis in 0..3 {
            let offsets = columns * right[axis];
            let starts = offsets + first_start[axis];
            let directions = offsets * convergence + first_direction[axis];
            packet.starts[axis] = starts.to_array();
            packet.directions[axis] = directions.to_array();
            squares += directions * directions;
            let inverses = f64x8::splat(simd, 1.0) / directions;
            in_piece.narrow(starts, directions, inverses, [bounds.low[axis], bounds.high[axis]]);
            in_field.narrow(starts, directions, inverses, [self.domain.low[axis], self.domain.high[axis]]);
        }
        // The way through the whole field is cut into equal steps, and a piece has those whose middles are in it.
        let way = in_field.far - in_field.near;
        // Along an axis the way is a whole number of steps, and rounding must not add one.
        let steps = way / (way / self.step * (1.0 - 1e-12)).ceil();
        let firsts = ((in_piece.near - in_field.near) / steps - MIDDLE).ceil();
        let ends = ((in_piece.far - in_field.near) / steps - MIDDLE).ceil();
        packet.entries = in_field.near.to_array();
        packet.steps = steps.to_array();
        packet.lengths = (steps * squares.sqrt()).to_array();
        packet.firsts = firsts.to_array();
        packet.counts =
            in_piece.near.simd_lt(in_piece.far).select(ends - firsts, f64x8::splat(simd, 0.0)).to_array();
        packet
    }

    /// The colour of one ray of a packet.
    #[inline(always)]
    fn trace<S: Simd, T: Sample>(
        &self,
        simd: S,
        cells: &Cells<'_, '_, T>,
        is_reduced: bool,
        packet: &Packet,
        ray: usize,
        hints: &mut [usize; 3],
    ) -> [f32; 4] {
        let start = [packet.starts[0][ray], packet.starts[1][ray], packet.starts[2][ray]];
        let direction = [packet.directions[0][ray], packet.directions[1][ray], packet.directions[2][ray]];
        let count = packet.counts[ray];
        // The steps that one sample stands for.
        let stride = if is_reduced { (count / COARSE).ceil() } else { 1.0 };
        let samples = if is_reduced { (count / stride).ceil() } else { count } as usize;
        let table = &*self.table;
        let mut colour = f32x4::splat(simd, 0.0);
        let mut clear = 1.0;
        let mut done = 0;
        while done < samples && clear >= OPAQUE {
            let before = (f64x8::from_slice(simd, &LANE_NUMBERS) + f64::from(done as i32)) * stride;
            let steps = (-before + count).max(0.0).min(stride);
            let depths =
                (before + packet.firsts[ray] + steps * MIDDLE) * packet.steps[ray] + packet.entries[ray];
            let lengths = narrowed(steps * packet.lengths[ray]);
            let located = cells.locate(start, direction, depths, hints);
            let taken = LANES.min(samples - done);
            let mut points = [[f32::NAN, 0.0]; LANES];
            for (lane, point) in points.iter_mut().enumerate().take(taken) {
                *point = cells.at(simd, &located, lane);
            }
            let mut entries = [0; LANES];
            let mut thicknesses = [0.0; LANES];
            for lane in 0..LANES {
                let [value, _] = points[lane];
                entries[lane] = nearest_entry(value);
                thicknesses[lane] =
                    if value.is_nan() { 0.0 } else { table[entries[lane]][3] * lengths[lane] };
            }
            let thicknesses = f32x8::from_slice(simd, &thicknesses);
            if thicknesses.simd_gt(0.0).any_true() {
                let opacities = opacities(thicknesses);
                for lane in 0..LANES {
                    let [_, light] = points[lane];
                    // Held sample by sample, a bright light gives the same colour however the field is cut.
                    let lit = (f32x4::from_slice(simd, &table[entries[lane]]) * light).min(1.0);
                    colour = lit.mul_add(clear * opacities[lane], colour);
                    clear *= 1.0 - opacities[lane];
                }
            }
            done += LANES;
        }
        let opacity = 1.0 - clear;
        [hold(colour[0], 0.0, opacity), hold(colour[1], 0.0, opacity), hold(colour[2], 0.0, opacity), opacity]
    }
}

pub(crate) fn longest_side(bounds: &Bounds) -> f64 {
    bounds.sides().into_iter().fold(1e-300, f64::max)
}

/// The depths between which the rays of a packet are in a box.
#[derive(Clone, Copy)]
struct Stretch<S: Simd> {
    near: f64x8<S>,
    far: f64x8<S>,
}

impl<S: Simd> Stretch<S> {
    /// Keeps what is between two planes across one axis. Boxes that share a face work out the same depth for it.
    #[inline(always)]
    fn narrow(&mut self, starts: f64x8<S>, directions: f64x8<S>, inverses: f64x8<S>, [low, high]: [f64; 2]) {
        let splat = |value: f64| f64x8::splat(starts.simd, value);
        let at_low = (splat(low) - starts) * inverses;
        let at_high = (splat(high) - starts) * inverses;
        // A ray along the planes is between them everywhere or nowhere.
        let is_along = directions.simd_eq(0.0);
        let reach = (starts.simd_ge(low) & starts.simd_lt(high))
            .select(splat(f64::INFINITY), splat(f64::NEG_INFINITY));
        self.near = self.near.max(is_along.select(-reach, at_low.min(at_high)));
        self.far = self.far.min(is_along.select(reach, at_low.max(at_high)));
    }
}

#[inline(always)]
fn nearest_entry(value: f32) -> usize {
    // Adding 2^23 leaves the nearest whole number in the low bits.
    (hold(value, 0.0, LAST_ENTRY as f32) + 8_388_608.0).to_bits() as usize % ENTRIES
}

/// `1 - exp(-thickness)`. Most steps are so thin that a few terms of its series are as exact.
#[inline(always)]
fn opacities<S: Simd>(thicknesses: f32x8<S>) -> [f32; LANES] {
    if thicknesses.simd_gt(0.25).any_true() {
        return thicknesses.to_array().map(|thickness| 1.0 - (-thickness).exp());
    }
    let mut sum = f32x8::splat(thicknesses.simd, -1.0 / 720.0);
    for term in [1.0 / 120.0, -1.0 / 24.0, 1.0 / 6.0, -0.5, 1.0] {
        sum = sum.mul_add(thicknesses, term);
    }
    (sum * thicknesses).to_array()
}
