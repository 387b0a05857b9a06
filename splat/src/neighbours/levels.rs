//! Squared distances from the points of a leaf, one in each lane, rounded to 256 levels.

use std::hint::select_unpredictable;

use myria_base::simd::fearless_simd::prelude::*;
use myria_base::simd::fearless_simd::{f32x8, i8x32, i32x8};
use myria_base::simd::multiply_add;

use super::kd::Node;
use super::{LEAF, Tree, least};

/// More than the error of a distance or of its square in single precision, where no coordinate is above 1.
pub(super) const ROUNDING: f32 = 4e-6;
/// The level of all that is too far to be sure of.
const BEYOND: f32 = 255.0;

/// A level for each point of a leaf, less 128, as signed bytes compare in one instruction.
pub(super) type Levels = [i8; LEAF];

/// The level of a candidate `c`, for each point of a leaf: the whole part of `offset + scale * (c . c) + slopes . c`.
pub(super) struct Gauge {
    pub(super) scale: [f32; LEAF],
    offset: [f32; LEAF],
    slopes: [[f32; LEAF]; 3],
}

/// The coordinates that a leaf is searched in: from its centre, in units of how far the search goes.
pub(super) struct Frame {
    pub(super) centre: [f64; 3],
    pub(super) half_sides: [f64; 3],
    /// How far beyond the leaf's box points are gathered.
    pub(super) reach: f64,
    pub(super) scale: f64,
}

impl Frame {
    /// How far inside the leaf's box a point is.
    #[inline(always)]
    pub(super) fn depth(&self, point: [f64; 3]) -> f64 {
        let along = |axis: usize| self.half_sides[axis] - (point[axis] - self.centre[axis]).abs();
        least(along(0), least(along(1), along(2)))
    }

    /// The x, y and z of a leaf's points. If the frame `WRAPS` around the box, they are of the nearest images.
    #[inline(always)]
    pub(super) fn places<const WRAPS: bool>(&self, tree: &Tree, first: usize) -> [[f32; LEAF]; 3] {
        let mut places = [[0.0; LEAF]; 3];
        for (axis, places) in places.iter_mut().enumerate() {
            let column: &[f64; LEAF] =
                tree.columns[axis][first..].first_chunk().expect("the columns are padded");
            let (centre, side, scale) = (self.centre[axis], tree.period[axis], self.scale);
            for lane in 0..LEAF {
                let offset = column[lane] - centre;
                let offset = if WRAPS && offset > side / 2.0 { offset - side } else { offset };
                let offset = if WRAPS && offset < -side / 2.0 { offset + side } else { offset };
                places[lane] = (offset * scale) as f32;
            }
        }
        places
    }
}

impl Gauge {
    #[inline(always)]
    #[allow(clippy::needless_range_loop, reason = "each loop goes over several arrays, lane by lane")]
    pub(super) fn new(tree: &Tree, frame: &Frame, leaf: Node) -> Self {
        let mut own = [[0.0; LEAF]; 3];
        let mut depths = [f32::INFINITY; LEAF];
        for axis in 0..3 {
            let column = &tree.columns[axis][leaf.start..][..LEAF];
            let half_side = (frame.half_sides[axis] * frame.scale) as f32;
            for lane in 0..LEAF {
                own[axis][lane] = ((column[lane] - frame.centre[axis]) * frame.scale) as f32;
                depths[lane] = least(half_side - own[axis][lane].abs(), depths[lane]);
            }
        }
        // With half a level more, the whole part is the nearest level.
        let mut gauge = Self { scale: [0.0; LEAF], offset: [0.5; LEAF], slopes: [[0.0; LEAF]; 3] };
        for lane in 0..LEAF {
            // All that is nearer than this is gathered.
            let sure = (frame.reach * frame.scale) as f32 + depths[lane] - ROUNDING;
            gauge.scale[lane] = BEYOND / (sure * sure);
        }
        for (own, slopes) in own.iter().zip(&mut gauge.slopes) {
            for lane in 0..LEAF {
                gauge.offset[lane] += gauge.scale[lane] * own[lane] * own[lane];
                slopes[lane] = -2.0 * gauge.scale[lane] * own[lane];
            }
        }
        gauge
    }

    /// The levels of a candidate whose place has the squared length `norm`.
    #[inline(always)]
    pub(super) fn levels<S: Simd>(&self, simd: S, [x, y, z]: [f32; 3], norm: f32) -> Levels {
        let mut levels = [0.0; LEAF];
        for (lane, exact) in levels.iter_mut().enumerate() {
            let level = multiply_add(simd, self.scale[lane], norm, self.offset[lane]);
            let level = multiply_add(simd, self.slopes[0][lane], x, level);
            let level = multiply_add(simd, self.slopes[1][lane], y, level);
            *exact = multiply_add(simd, self.slopes[2][lane], z, level);
        }
        to_bytes(simd, &levels)
    }
}

/// The whole parts of levels, up to [`BEYOND`]. A plain loop would take a dozen more shuffles with AVX2.
#[inline(always)]
fn to_bytes<S: Simd>(simd: S, levels: &[f32; LEAF]) -> Levels {
    let mut whole = [i32x8::splat(simd, 0); LEAF / 8];
    for (whole, levels) in whole.iter_mut().zip(levels.chunks_exact(8)) {
        *whole = f32x8::from_slice(simd, levels).to_int();
    }
    let first_half = whole[0].saturating_narrow(whole[1]) - 128;
    let second_half = whole[2].saturating_narrow(whole[3]) - 128;
    first_half.saturating_narrow(second_half).into()
}

/// For each lane, the level of its k-th from 0, and how many candidates are on lower levels.
#[inline(always)]
pub(super) fn kth_levels<S: Simd>(simd: S, candidates: &[Levels], k: usize) -> (Levels, [u32; LEAF]) {
    let k = u32::try_from(k).unwrap_or(u32::MAX);
    let mut levels = [i8::MIN; LEAF];
    let mut nearer = [0; LEAF];
    for bit in (0..8).rev() {
        let mut tries = levels;
        tries.iter_mut().for_each(|level| *level = level.wrapping_add(1 << bit));
        let counts = count_below(simd, candidates, &tries);
        for lane in 0..LEAF {
            let is_low = counts[lane] <= k;
            levels[lane] = select_unpredictable(is_low, tries[lane], levels[lane]);
            nearer[lane] = select_unpredictable(is_low, counts[lane], nearer[lane]);
        }
    }
    (levels, nearer)
}

#[inline(always)]
fn count_below<S: Simd>(simd: S, candidates: &[Levels], limits: &Levels) -> [u32; LEAF] {
    let limits = i8x32::from_slice(simd, limits);
    let none = i8x32::splat(simd, 0);
    let mut totals = [0; LEAF];
    for run in candidates.chunks(248) {
        let mut counts = none;
        for levels in run {
            counts -= i8x32::from_slice(simd, levels).simd_lt(limits).select(i8x32::splat(simd, -1), none);
        }
        let counts: Levels = counts.into();
        for lane in 0..LEAF {
            totals[lane] += u32::from(counts[lane].cast_unsigned());
        }
    }
    totals
}
