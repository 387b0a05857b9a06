//! The neighbours of a whole leaf at once.
//!
//! The points near a leaf are gathered once. Their squared distances from the leaf's own points, one in each lane, are
//! rounded to 256 levels, so that a byte holds each. Eight rounds of counting find the level of each lane's k-th, and
//! only the points on that level are measured exactly. A result too near the level's edge to be sure of is dropped. So
//! each is that of [`Tree::nearest`], to the last bit.

use std::ops::Range;

use myria_base::simd::fearless_simd::prelude::*;
use myria_base::simd::fearless_simd::{f32x16, i8x32};
use myria_base::simd::multiply_add;
use myria_base::with_widest;

use super::eights::{Eights, Probe};
use super::kd::{Extent, Node};
use super::{LEAF, Tree, least};

/// With more candidates than this for each neighbour, a search for each point alone is quicker.
const MOST_CANDIDATES_EACH: usize = 80;
/// More than the error of a distance or of its square in single precision, where no coordinate is above 1.
const ROUNDING: f32 = 4e-6;
/// The level of all that is too far to be sure of.
const BEYOND: f32 = 255.0;
/// Adding this to a level leaves the nearest whole one, less 128, in the low byte of the sum.
const ROUNDER: f32 = 12_582_912.0 + 128.0;

/// A level for each point of a leaf, less 128, as signed bytes compare in one instruction.
type Levels = [i8; LEAF];

/// The level of a candidate `c`, for each point of a leaf: `offset + scale * (c . c) + slopes . c`.
struct Gauge {
    scale: [f32; LEAF],
    offset: [f32; LEAF],
    slopes: [[f32; LEAF]; 3],
}

/// The coordinates that a leaf is searched in: from its centre, in units of how far the search goes.
struct Frame {
    centre: [f64; 3],
    half_sides: [f64; 3],
    /// How far beyond the leaf's box points are gathered.
    reach: f64,
    scale: f64,
}

/// All the leaves of a tree, in order.
pub(super) struct Leaves {
    points: Vec<Range<usize>>,
    boxes: Eights,
}

impl Leaves {
    pub(super) fn new(tree: &Tree) -> Self {
        let mut leaves = Vec::new();
        tree.root().parts(1, &mut leaves);
        Self {
            points: leaves.iter().map(|leaf| leaf.start..leaf.end).collect(),
            boxes: Eights::new(leaves.iter().map(|leaf| tree.boxes[leaf.index]).collect()),
        }
    }
}

/// The search of one leaf after another, each of which starts from what the last one needed.
pub(super) struct Search<'a> {
    tree: &'a Tree,
    leaves: &'a Leaves,
    near: [Vec<usize>; 2],
    k: usize,
    /// Each candidate's place in the tree, and its levels. Only the first `count` are this leaf's.
    places: Vec<u32>,
    levels: Vec<Levels>,
    count: usize,
    /// The places of the candidates that are on the level of a lane's k-th, each with a bit for those lanes.
    matches: Vec<(u32, u32)>,
    /// For each lane, the bits of the exact squares of those.
    squares: [Vec<u64>; LEAF],
    last_reach: f64,
    /// A running mean of the reach that a leaf needs, over the length of its diagonal.
    reach_per_diagonal: f64,
}

impl<'a> Search<'a> {
    pub(super) fn new(tree: &'a Tree, leaves: &'a Leaves, k: usize) -> Self {
        let most = MOST_CANDIDATES_EACH * (k.min(1024) + 8);
        let reach_per_diagonal = 0.5 * (k as f64 / LEAF as f64).cbrt();
        Self {
            tree,
            leaves,
            near: Default::default(),
            k,
            places: vec![0; most + LEAF],
            levels: vec![[0; LEAF]; most + LEAF],
            count: 0,
            matches: vec![(0, 0); most + LEAF],
            squares: Default::default(),
            last_reach: 0.0,
            reach_per_diagonal,
        }
    }

    /// Finds the squared distance of each point of a leaf. Those that would take too many candidates stay NaN.
    pub(super) fn leaf(&mut self, leaf: Node, found: &mut [f64]) {
        found.fill(f64::NAN);
        let [low, high] = self.tree.boxes[leaf.index];
        let diagonal = super::apart(low, high);
        if !diagonal.is_normal() {
            return;
        }
        let by_size = self.reach_per_diagonal * diagonal;
        let mut reach = 1.08 * by_size.midpoint(self.last_reach.clamp(0.7 * by_size, 1.4 * by_size));
        for _ in 0..4 {
            let Some(frame) = self.frame([low, high], reach) else { return };
            myria_base::cancel::check();
            let has_room = with_widest!(simd => self.search(simd, &frame, leaf, found));
            let open = found.iter().filter(|square| square.is_nan()).count();
            if open == 0 {
                let needed = |(at, square): (usize, &f64)| {
                    square.sqrt() - frame.depth(self.tree.point(leaf.start + at))
                };
                self.last_reach = found.iter().enumerate().map(needed).fold(0.0, f64::max);
                self.reach_per_diagonal +=
                    0.1 * ((self.last_reach / diagonal).clamp(0.01, 10.0) - self.reach_per_diagonal);
            }
            if open <= 2 || !has_room && open < found.len() {
                return;
            }
            reach *= if has_room { 1.35 } else { 0.55 };
        }
    }

    /// Finds what it can of a leaf's distances in one frame. Gives whether there was room for the candidates.
    #[inline(always)]
    fn search<S: Simd>(&mut self, simd: S, frame: &Frame, leaf: Node, found: &mut [f64]) -> bool {
        let gauge = Gauge::new(self.tree, frame, leaf);
        let has_room = self.gather(simd, frame, &gauge);
        if has_room {
            self.measure(simd, frame, &gauge, leaf.start, found);
        }
        has_room
    }

    /// `None` if the search would meet itself around a periodic box, or go beyond the range of floats.
    fn frame(&self, [low, high]: Extent, reach: f64) -> Option<Frame> {
        let half_sides = [0, 1, 2].map(|axis| (high[axis] - low[axis]) / 2.0);
        let centre = [0, 1, 2].map(|axis| low[axis] + half_sides[axis]);
        let size = half_sides.into_iter().fold(0.0, f64::max) + reach;
        let is_resolved = (0..3).all(|axis| size > 1e-8 * centre[axis].abs());
        let fits = self
            .tree
            .period
            .iter()
            .all(|&side| 4.0 * size < side && (side.is_infinite() || size > 1e-8 * side));
        ((1e-100..1e100).contains(&size) && is_resolved && fits).then_some(Frame {
            centre,
            half_sides,
            reach,
            scale: 1.0 / size,
        })
    }

    /// Gathers the points within the frame's reach of its box. Gives whether there was room for them.
    #[inline(always)]
    fn gather<S: Simd>(&mut self, simd: S, frame: &Frame, gauge: &Gauge) -> bool {
        let Frame { centre, half_sides, reach, .. } = *frame;
        let period = self.tree.period;
        self.leaves.boxes.find(simd, &Probe { centre, half_sides, reach }, period, &mut self.near);
        let is_inside = |axis: usize| {
            period[axis].is_infinite()
                || least(centre[axis], period[axis] - centre[axis]) * frame.scale > 1.01
        };
        let wraps = !(is_inside(0) && is_inside(1) && is_inside(2));
        self.count = 0;
        // About half the points of the leaves in reach are.
        if self.near[0].len() * LEAF > 4 * self.places.len() {
            return false;
        }
        for at in 0..self.near[0].len() {
            if self.count + LEAF > self.places.len() {
                return false;
            }
            let points = self.leaves.points[self.near[0][at]].clone();
            let places = if wraps {
                frame.places::<true>(self.tree, points.start)
            } else {
                frame.places::<false>(self.tree, points.start)
            };
            self.gather_leaf(simd, frame, gauge, points, &places);
        }
        true
    }

    #[inline(always)]
    fn gather_leaf<S: Simd>(
        &mut self,
        simd: S,
        frame: &Frame,
        gauge: &Gauge,
        points: Range<usize>,
        places: &[[f32; LEAF]; 3],
    ) {
        let half_side = |axis: usize| (frame.half_sides[axis] * frame.scale) as f32;
        let half_sides = [half_side(0), half_side(1), half_side(2)];
        let mut gaps = [0.0_f32; LEAF];
        let mut norms = [0.0_f32; LEAF];
        for lane in 0..LEAF {
            for axis in 0..3 {
                let place = places[axis][lane];
                let gap = place.abs() - half_sides[axis];
                let gap = if gap > 0.0 { gap } else { 0.0 };
                gaps[lane] = multiply_add(simd, gap, gap, gaps[lane]);
                norms[lane] = multiply_add(simd, place, place, norms[lane]);
            }
        }
        let limit = ((frame.reach * frame.scale) as f32 + ROUNDING).powi(2);
        let first_half = f32x16::from_slice(simd, &gaps[..16]).simd_le(limit).to_bitmask();
        let second_half = f32x16::from_slice(simd, &gaps[16..]).simd_le(limit).to_bitmask();
        let mut near = (first_half | second_half << 16) & ((1 << points.len()) - 1);
        let own = self.count..self.count + near.count_ones() as usize;
        self.count = own.end;
        for (place, levels) in self.places[own.clone()].iter_mut().zip(&mut self.levels[own]) {
            let at = near.trailing_zeros() as usize % LEAF;
            *place = (points.start + at) as u32;
            *levels = gauge.levels(simd, [places[0][at], places[1][at], places[2][at]], norms[at]);
            near &= near.wrapping_sub(1);
        }
    }

    /// Finds the squared distances of the points from `first`, for those whose k-th is surely among the candidates.
    #[inline(always)]
    fn measure<S: Simd>(&mut self, simd: S, frame: &Frame, gauge: &Gauge, first: usize, found: &mut [f64]) {
        let (kth_levels, nearer) = kth_levels(simd, &self.levels[..self.count], self.k);
        let kth = i8x32::from_slice(simd, &kth_levels);
        let within_reach = kth.simd_lt(i8::MAX).to_bitmask() & ((1 << found.len()) - 1);
        let mut matched = 0;
        for (levels, &place) in self.levels[..self.count].iter().zip(&self.places) {
            let lanes = i8x32::from_slice(simd, levels).simd_eq(kth).to_bitmask() & within_reach;
            self.matches[matched] = (place, lanes as u32);
            matched += usize::from(lanes != 0);
        }
        self.squares.iter_mut().for_each(Vec::clear);
        for &(place, mut lanes) in &self.matches[..matched] {
            let point = self.tree.point(place as usize);
            while lanes != 0 {
                let lane = lanes.trailing_zeros() as usize % LEAF;
                // Squares are not negative, so their bits sort as they do.
                self.squares[lane].push(self.tree.square(point, first + lane).to_bits());
                lanes &= lanes - 1;
            }
        }
        for (lane, (found, squares)) in found.iter_mut().zip(&mut self.squares).enumerate() {
            let rank = self.k - nearer[lane] as usize;
            let square = f64::from_bits(match squares[..] {
                _ if rank >= squares.len() => continue,
                [only] => only,
                [one, other] => [one.min(other), one.max(other)][rank],
                _ => *squares.select_nth_unstable(rank).1,
            });
            let level = (square * frame.scale * frame.scale) as f32 * gauge.scale[lane];
            let from_middle = (level - 128.0 - f32::from(kth_levels[lane])).abs();
            if from_middle < 0.5 - ROUNDING * gauge.scale[lane] {
                *found = square;
            }
        }
    }
}

/// For each lane, the level of its k-th from 0, and how many candidates are on lower levels.
#[inline(always)]
fn kth_levels<S: Simd>(simd: S, candidates: &[Levels], k: usize) -> (Levels, [u32; LEAF]) {
    let k = u32::try_from(k).unwrap_or(u32::MAX);
    let mut levels = [i8::MIN; LEAF];
    let mut nearer = [0; LEAF];
    for bit in (0..8).rev() {
        let mut tries = levels;
        tries.iter_mut().for_each(|level| *level = level.wrapping_add(1 << bit));
        let counts = count_below(simd, candidates, &tries);
        for lane in 0..LEAF {
            levels[lane] = if counts[lane] <= k { tries[lane] } else { levels[lane] };
            nearer[lane] = if counts[lane] <= k { counts[lane] } else { nearer[lane] };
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

impl Gauge {
    #[inline(always)]
    #[allow(clippy::needless_range_loop, reason = "each loop goes over several arrays, lane by lane")]
    fn new(tree: &Tree, frame: &Frame, leaf: Node) -> Self {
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
        let mut gauge = Self { scale: [0.0; LEAF], offset: [0.0; LEAF], slopes: [[0.0; LEAF]; 3] };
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
    fn levels<S: Simd>(&self, simd: S, [x, y, z]: [f32; 3], norm: f32) -> Levels {
        let mut levels = [0; LEAF];
        for (lane, rounded) in levels.iter_mut().enumerate() {
            let level = multiply_add(simd, self.scale[lane], norm, self.offset[lane]);
            let level = multiply_add(simd, self.slopes[0][lane], x, level);
            let level = multiply_add(simd, self.slopes[1][lane], y, level);
            let level = multiply_add(simd, self.slopes[2][lane], z, level);
            *rounded = (least(level, BEYOND) + ROUNDER).to_bits() as i8;
        }
        levels
    }
}

impl Frame {
    /// How far inside the leaf's box a point is.
    #[inline(always)]
    fn depth(&self, point: [f64; 3]) -> f64 {
        let along = |axis: usize| self.half_sides[axis] - (point[axis] - self.centre[axis]).abs();
        least(along(0), least(along(1), along(2)))
    }

    /// The x, y and z of a leaf's points. If the frame `WRAPS` around the box, they are of the nearest images.
    #[inline(always)]
    fn places<const WRAPS: bool>(&self, tree: &Tree, first: usize) -> [[f32; LEAF]; 3] {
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
