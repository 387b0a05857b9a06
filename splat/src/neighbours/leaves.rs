//! The neighbours of a whole leaf at once.
//!
//! The points near a leaf are gathered once. Their distances from the leaf's own points are taken in single precision,
//! a point in each lane, and a few rounds of counting bracket each lane's k-th. Only the points in that bracket, which
//! is widened by the rounding, are then measured exactly. So the result is that of [`Tree::nearest`], to the last bit.

use std::ops::Range;

use myria_base::kd::Extent;
use myria_base::simd::fearless_simd::prelude::*;
use myria_base::simd::fearless_simd::{f32x16, i32x16};
use myria_base::{simd, with_simd};

use super::{LEAF, Tree, least};

const LANES: usize = 16;
const ROUNDS: usize = 5;
/// With more candidates than this for each neighbour, a search for each point alone is quicker.
const MOST_CANDIDATES_EACH: usize = 80;
/// More than twice the error of a distance in single precision, where no coordinate is above 1.
const ROUNDING: f32 = 2e-6;

type Lanes = [f32; LANES];

/// A node, the nodes of its tree, and its points.
#[derive(Clone, Copy)]
pub(super) struct Node {
    pub(super) index: usize,
    pub(super) nodes: usize,
    pub(super) start: usize,
    pub(super) end: usize,
}

impl Node {
    #[inline(always)]
    pub(super) fn halves(self) -> [Self; 2] {
        let nodes = self.nodes / 2;
        let middle = self.start + (self.end - self.start) / 2;
        [
            Self { index: self.index + 1, nodes, end: middle, ..self },
            Self { index: self.index + 1 + nodes, nodes, start: middle, ..self },
        ]
    }

    /// The nodes below it that have at most so many `nodes`, in order.
    pub(super) fn parts(self, nodes: usize, parts: &mut Vec<Self>) {
        if self.nodes <= nodes {
            parts.push(self);
        } else {
            self.halves().into_iter().for_each(|half| half.parts(nodes, parts));
        }
    }
}

/// The coordinates that a leaf is searched in: from its centre, in units of how far the search goes.
struct Frame {
    centre: [f64; 3],
    half_sides: [f64; 3],
    /// How far beyond the leaf's box points are gathered.
    reach: f64,
    scale: f64,
}

/// The search of one leaf after another, each of which starts from what the last one needed.
pub(super) struct Search<'a> {
    tree: &'a Tree,
    k: usize,
    /// The x, y and z of each candidate in the frame, and its place in the tree.
    candidates: Vec<([f32; 3], u32)>,
    count: usize,
    squares: Vec<Lanes>,
    brackets: [Vec<u64>; LANES],
    last_reach: f64,
    /// A running mean of the reach that a leaf needs, over the length of its diagonal.
    reach_per_diagonal: f64,
}

impl<'a> Search<'a> {
    pub(super) fn new(tree: &'a Tree, k: usize) -> Self {
        let most = MOST_CANDIDATES_EACH * (k.min(1024) + 8);
        let reach_per_diagonal = 0.5 * (k as f64 / LEAF as f64).cbrt();
        Self {
            tree,
            k,
            candidates: vec![([0.0; 3], 0); most + LEAF],
            count: 0,
            squares: Vec::new(),
            brackets: Default::default(),
            last_reach: 0.0,
            reach_per_diagonal,
        }
    }

    /// Finds the squared distance of each point of a leaf. Those that would take too many candidates stay NaN.
    pub(super) fn leaf(&mut self, leaf: Node, found: &mut [f64]) {
        found.fill(f64::NAN);
        let [low, high] = self.tree.boxes[leaf.index];
        let diagonal = super::apart(low, high);
        let by_size = self.reach_per_diagonal * diagonal;
        let mut reach = 1.12 * by_size.midpoint(self.last_reach.clamp(0.7 * by_size, 1.4 * by_size));
        for _ in 0..4 {
            let Some(frame) = self.frame([low, high], reach) else { return };
            myria_base::cancel::check();
            let has_room = with_simd!(simd => self.search(simd, &frame, leaf, found));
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
        if !self.gather(frame) {
            return false;
        }
        for (part, found) in found.chunks_mut(LANES).enumerate() {
            if found.iter().any(|square| square.is_nan()) {
                self.measure(simd, frame, leaf.start + part * LANES, found);
            }
        }
        true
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
    fn gather(&mut self, frame: &Frame) -> bool {
        let tree = self.tree;
        let mut stack = [tree.root(); 64];
        let mut depth = 1;
        self.count = 0;
        while depth > 0 {
            depth -= 1;
            let node = stack[depth];
            if node.nodes > 1 {
                for half in node.halves() {
                    stack[depth] = half;
                    depth += usize::from(frame.reaches(tree.boxes[half.index], tree.period));
                }
            } else if self.count + LEAF <= self.candidates.len() {
                self.gather_leaf(frame, node.start..node.end, tree.boxes[node.index]);
            } else {
                return false;
            }
        }
        true
    }

    #[inline(always)]
    fn gather_leaf(&mut self, frame: &Frame, points: Range<usize>, [low, high]: Extent) {
        let mut places = [[0.0_f32; LEAF]; 3];
        let mut gaps = [0.0_f32; LEAF];
        for axis in 0..3 {
            let column: &[f64; LEAF] =
                self.tree.columns[axis][points.start..].first_chunk().expect("the columns are padded");
            let (centre, side, scale) = (frame.centre[axis], self.tree.period[axis], frame.scale);
            let half_side = (frame.half_sides[axis] * scale) as f32;
            if high[axis] - centre <= side / 2.0 && low[axis] - centre >= -side / 2.0 {
                for lane in 0..LEAF {
                    places[axis][lane] = ((column[lane] - centre) * scale) as f32;
                }
            } else {
                for lane in 0..LEAF {
                    let offset = column[lane] - centre;
                    let offset = if offset > side / 2.0 { offset - side } else { offset };
                    let offset = if offset < -side / 2.0 { offset + side } else { offset };
                    places[axis][lane] = (offset * scale) as f32;
                }
            }
            for lane in 0..LEAF {
                let gap = places[axis][lane].abs() - half_side;
                gaps[lane] += if gap > 0.0 { gap * gap } else { 0.0 };
            }
        }
        let limit = ((frame.reach * frame.scale) as f32 + ROUNDING).powi(2);
        let mut near = 0_u64;
        for (lane, &gap) in gaps.iter().enumerate() {
            near |= u64::from(gap <= limit) << lane;
        }
        near &= (1 << points.len()) - 1;
        let count = near.count_ones() as usize;
        for candidate in &mut self.candidates[self.count..self.count + count] {
            let lane = near.trailing_zeros() as usize % LEAF;
            *candidate = ([places[0][lane], places[1][lane], places[2][lane]], (points.start + lane) as u32);
            near &= near.wrapping_sub(1);
        }
        self.count += count;
    }

    /// Finds the squared distances of the points from `first`, for those whose k-th is surely among the candidates.
    #[inline(always)]
    fn measure<S: Simd>(&mut self, simd: S, frame: &Frame, first: usize, found: &mut [f64]) {
        let mut own = [[0.0; LANES]; 3];
        let mut high = [0.0; LANES];
        for lane in 0..found.len() {
            let point = self.tree.point(first + lane);
            for axis in 0..3 {
                own[axis][lane] = ((point[axis] - frame.centre[axis]) * frame.scale) as f32;
            }
            high[lane] =
                (((frame.reach + frame.depth(point)) * frame.scale) as f32 - 2.0 * ROUNDING).max(0.0).powi(2);
        }
        self.squares.resize(self.squares.len().max(self.count), [0.0; LANES]);
        let own_x = f32x16::from_slice(simd, &own[0]);
        let own_y = f32x16::from_slice(simd, &own[1]);
        let own_z = f32x16::from_slice(simd, &own[2]);
        for (squares, &([x, y, z], _)) in self.squares.iter_mut().zip(&self.candidates[..self.count]) {
            let (x, y, z) = (own_x - x, own_y - y, own_z - z);
            x.mul_add(x, y.mul_add(y, z * z)).store_slice(squares);
        }
        let [low, high] = bracket(simd, &self.squares[..self.count], high, self.k);
        let below = count_within(simd, &self.squares[..self.count], &low);
        let (low, high) = (f32x16::from_slice(simd, &low), f32x16::from_slice(simd, &high));
        self.brackets.iter_mut().for_each(Vec::clear);
        for (squares, &(_, other)) in self.squares.iter().zip(&self.candidates[..self.count]) {
            let squares = f32x16::from_slice(simd, squares);
            let mut inside = (squares.simd_gt(low) & squares.simd_le(high)).to_bitmask();
            while inside != 0 {
                self.brackets[inside.trailing_zeros() as usize].push(other.into());
                inside &= inside - 1;
            }
        }
        for (lane, found) in found.iter_mut().enumerate() {
            let point = self.tree.point(first + lane);
            let members = &mut self.brackets[lane];
            // Squares are not negative, so their bits sort as they do.
            members
                .iter_mut()
                .for_each(|member| *member = self.tree.square(point, *member as usize).to_bits());
            if let Some(rank) = self.k.checked_sub(below[lane] as usize).filter(|&rank| rank < members.len())
            {
                *found = f64::from_bits(*members.select_nth_unstable(rank).1);
            }
        }
    }
}

#[inline(always)]
fn count_within<S: Simd>(simd: S, squares: &[Lanes], limits: &Lanes) -> [i32; LANES] {
    let limits = f32x16::from_slice(simd, limits);
    let none = i32x16::splat(simd, 0);
    let mut counts = none;
    for squares in squares {
        counts -= f32x16::from_slice(simd, squares).simd_le(limits).select(i32x16::splat(simd, -1), none);
    }
    counts.into()
}

/// For each lane, two squares that have its k-th between them however they were rounded. They are equal if it is
/// beyond `high`.
#[inline(always)]
fn bracket<S: Simd>(simd: S, squares: &[Lanes], mut high: Lanes, k: usize) -> [Lanes; 2] {
    let wanted = k as f32 + 0.5;
    let mut low = [0.0; LANES];
    let mut low_counts = [0.0; LANES];
    let mut high_counts = count_within(simd, squares, &high).map(|count| count as f32);
    for round in 0..ROUNDS {
        let mut tries = [0.0; LANES];
        for lane in 0..LANES {
            let share = (wanted - low_counts[lane]) / (high_counts[lane] - low_counts[lane]);
            // Counts grow faster than squares at first. A try that is kept off the ends narrows both sides.
            let share = if round == 0 { share.sqrt().midpoint(share) } else { 0.15 + 0.7 * share };
            tries[lane] = low[lane] + simd::hold(share, 0.0, 1.0) * (high[lane] - low[lane]);
        }
        let counts = count_within(simd, squares, &tries);
        for lane in 0..LANES {
            let count = counts[lane] as f32;
            let is_above = count > wanted;
            high[lane] = if is_above { tries[lane] } else { high[lane] };
            high_counts[lane] = if is_above { count } else { high_counts[lane] };
            low[lane] = if is_above { low[lane] } else { tries[lane] };
            low_counts[lane] = if is_above { low_counts[lane] } else { count };
        }
    }
    for lane in 0..LANES {
        let nearer = low[lane].sqrt() - ROUNDING;
        low[lane] = nearer * nearer.abs();
        high[lane] =
            if high_counts[lane] > wanted { (high[lane].sqrt() + ROUNDING).powi(2) } else { low[lane] };
    }
    [low, high]
}

impl Frame {
    /// How far inside the leaf's box a point is.
    #[inline(always)]
    fn depth(&self, point: [f64; 3]) -> f64 {
        let along = |axis: usize| self.half_sides[axis] - (point[axis] - self.centre[axis]).abs();
        least(along(0), least(along(1), along(2)))
    }

    #[inline(always)]
    fn reaches(&self, [low, high]: Extent, period: [f64; 3]) -> bool {
        let mut square = 0.0;
        for axis in 0..3 {
            let apart = ((low[axis] + high[axis]) * 0.5 - self.centre[axis]).abs();
            let gap =
                least(apart, period[axis] - apart) - (high[axis] - low[axis]) * 0.5 - self.half_sides[axis];
            square += if gap > 0.0 { gap * gap } else { 0.0 };
        }
        square <= self.reach * self.reach * (1.0 + 1e-5)
    }
}
