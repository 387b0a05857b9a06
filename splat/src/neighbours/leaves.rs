//! The neighbours of a whole leaf at once.
//!
//! The points near a leaf are gathered once. Their squared distances from the leaf's own points, one in each lane, are
//! rounded to 256 levels, so that a byte holds each. Eight rounds of counting find the level of each lane's k-th, and
//! only the points on that level are measured exactly. A result too near the level's edge to be sure of is dropped. So
//! each is that of [`Tree::nearest`], to the last bit.

use std::ops::Range;

use myria_base::simd::fearless_simd::prelude::*;
use myria_base::simd::fearless_simd::{f32x16, i8x32, u32x8};
use myria_base::simd::multiply_add;
use myria_base::with_widest;

use super::bvh::{Bvh, Probe};
use super::kd::{Extent, Node};
use super::levels::{Frame, Gauge, Levels, ROUNDING, kth_levels};
use super::{LEAF, Tree, least};

/// With more candidates than this for each neighbour, a search for each point alone is quicker.
const MOST_CANDIDATES_EACH: usize = 80;

/// For each byte, the places of the bits that are set in it, and then zeros.
static SET_BITS: [[u32; 8]; 256] = {
    let mut table = [[0; 8]; 256];
    let mut byte = 0_usize;
    while byte < table.len() {
        let (mut bits, mut count) = (byte, 0);
        while bits != 0 {
            table[byte][count] = bits.trailing_zeros();
            bits &= bits - 1;
            count += 1;
        }
        byte += 1;
    }
    table
};

/// The points of a leaf that is in reach, in a frame.
struct Near {
    /// The place of its first point in the tree.
    first: usize,
    places: [[f32; LEAF]; 3],
    /// The squared length of each place.
    norms: [f32; LEAF],
}

/// All the leaves of a tree, in order.
pub(super) struct Leaves {
    pub(super) points: Vec<Range<usize>>,
    pub(super) boxes: Bvh,
}

impl Leaves {
    pub(super) fn new(tree: &Tree) -> Self {
        let mut leaves = Vec::new();
        tree.root().parts(1, &mut leaves);
        Self {
            points: leaves.iter().map(|leaf| leaf.start..leaf.end).collect(),
            boxes: Bvh::new(leaves.iter().map(|leaf| tree.boxes[leaf.index]).collect()),
        }
    }
}

/// The search of one leaf after another, each of which starts from what the last one needed.
pub(super) struct Search<'a> {
    tree: &'a Tree,
    leaves: &'a Leaves,
    reached: [Vec<usize>; 2],
    near: Vec<Near>,
    k: usize,
    /// Each candidate's number among the points of `near`, and its levels. Only the first `count` are this leaf's.
    candidates: Vec<u32>,
    levels: Vec<Levels>,
    count: usize,
    /// The candidates that are on the level of a lane's k-th, each with a bit for those lanes.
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
            reached: Default::default(),
            near: Vec::new(),
            k,
            candidates: vec![0; most + LEAF],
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
        let has_room = self.gather(simd, frame);
        if has_room {
            let gauge = Gauge::new(self.tree, frame, leaf);
            self.level(simd, &gauge);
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
    fn gather<S: Simd>(&mut self, simd: S, frame: &Frame) -> bool {
        let Frame { centre, half_sides, reach, .. } = *frame;
        let period = self.tree.period;
        self.leaves.boxes.find(simd, &Probe { centre, half_sides, reach }, period, &mut self.reached);
        let is_inside = |axis: usize| {
            period[axis].is_infinite()
                || least(centre[axis], period[axis] - centre[axis]) * frame.scale > 1.01
        };
        let wraps = !(is_inside(0) && is_inside(1) && is_inside(2));
        self.count = 0;
        self.near.clear();
        // About half the points of the leaves in reach are.
        if self.reached[0].len() * LEAF > 4 * self.candidates.len() {
            return false;
        }
        for at in 0..self.reached[0].len() {
            if self.count + LEAF > self.candidates.len() {
                return false;
            }
            let points = self.leaves.points[self.reached[0][at]].clone();
            let places = if wraps {
                frame.places::<true>(self.tree, points.start)
            } else {
                frame.places::<false>(self.tree, points.start)
            };
            self.gather_leaf(simd, frame, points, places);
        }
        true
    }

    #[inline(always)]
    fn gather_leaf<S: Simd>(
        &mut self,
        simd: S,
        frame: &Frame,
        points: Range<usize>,
        places: [[f32; LEAF]; 3],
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
        let in_reach = (first_half | second_half << 16) & ((1 << points.len()) - 1);
        // A loop over the bits would end where the processor cannot foresee.
        for lane in (0..LEAF).step_by(8) {
            let bits = (in_reach >> lane) as u8;
            let first = (LEAF * self.near.len() + lane) as u32;
            let numbers = u32x8::from_slice(simd, &SET_BITS[usize::from(bits)]) + first;
            self.candidates[self.count..][..8].copy_from_slice(numbers.as_slice());
            self.count += bits.count_ones() as usize;
        }
        self.near.push(Near { first: points.start, places, norms });
    }

    /// Finds the levels of every candidate.
    #[inline(always)]
    fn level<S: Simd>(&mut self, simd: S, gauge: &Gauge) {
        for (&candidate, levels) in self.candidates[..self.count].iter().zip(&mut self.levels) {
            let Near { places: [x, y, z], norms, .. } = &self.near[candidate as usize / LEAF];
            let lane = candidate as usize % LEAF;
            *levels = gauge.levels(simd, [x[lane], y[lane], z[lane]], norms[lane]);
        }
    }

    /// Finds the squared distances of the points from `first`, for those whose k-th is surely among the candidates.
    #[inline(always)]
    fn measure<S: Simd>(&mut self, simd: S, frame: &Frame, gauge: &Gauge, first: usize, found: &mut [f64]) {
        let (kth_levels, nearer) = kth_levels(simd, &self.levels[..self.count], self.k);
        let kth = i8x32::from_slice(simd, &kth_levels);
        let within_reach = kth.simd_lt(i8::MAX).to_bitmask() & ((1 << found.len()) - 1);
        let mut matched = 0;
        for (levels, &candidate) in self.levels[..self.count].iter().zip(&self.candidates) {
            let lanes = i8x32::from_slice(simd, levels).simd_eq(kth).to_bitmask() & within_reach;
            self.matches[matched] = (candidate, lanes as u32);
            matched += usize::from(lanes != 0);
        }
        self.squares.iter_mut().for_each(Vec::clear);
        for &(candidate, mut lanes) in &self.matches[..matched] {
            let near = &self.near[candidate as usize / LEAF];
            let point = self.tree.point(near.first + candidate as usize % LEAF);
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
