//! Crowded cells, as k-d trees. A node that is narrower than the linking length is one set, so that a dense core
//! costs a few links between nodes and not one for each pair of particles.

use std::ops::Range;

use myria_base::kd;
pub(super) use myria_base::kd::{Extent, Point, extent};

use super::sets::Sets;

const LEAF: usize = 16;
const LANES: usize = 8;
/// The particles from which two halves are worth two threads.
const PARALLEL: usize = 1 << 13;

/// A node: its points, and the boxes of its full tree in depth-first order.
#[derive(Clone)]
pub(super) struct Node<'a> {
    pub(super) points: Range<usize>,
    pub(super) boxes: &'a [Extent],
}

/// Puts points, and their rows with them, in the order of a tree, and gives its boxes.
pub(super) fn build(points: &mut [Point], rows: &mut [u32]) -> Vec<Extent> {
    kd::build(points, rows, 2 * LEAF)
}

fn both(parallel: bool, a: impl FnOnce() + Send, b: impl FnOnce() + Send) {
    if parallel {
        rayon::join(a, b);
    } else {
        a();
        b();
    }
}

impl Node<'_> {
    fn halves(&self) -> Option<[Self; 2]> {
        let (middle, (low, high)) =
            (self.points.start + self.points.len() / 2, self.boxes[1..].split_at(self.boxes.len() / 2));
        (!low.is_empty()).then_some([
            Self { points: self.points.start..middle, boxes: low },
            Self { points: middle..self.points.end, boxes: high },
        ])
    }
}

pub(super) struct Linker<'a> {
    pub(super) points: &'a [Point],
    pub(super) sets: &'a Sets,
    /// The square of the linking length.
    pub(super) square: f64,
}

impl Linker<'_> {
    #[inline(always)]
    fn within(&self, side: impl Fn(usize) -> f64) -> bool {
        side(0) * side(0) + side(1) * side(1) + side(2) * side(2) <= self.square
    }

    /// Links a point to its friends among `others`.
    #[inline(always)]
    pub(super) fn point(&self, own: usize, others: Range<usize>) {
        let point = self.points[own];
        if others.len() <= 2 || others.end + LANES > self.points.len() {
            for other in others.filter(|&other| self.within(|axis| point[axis] - self.points[other][axis])) {
                self.sets.join(own, other);
            }
            return;
        }
        let mut root = own;
        for first in others.clone().step_by(64) {
            let count = (others.end - first).min(64);
            let mut friends = 0;
            for (run, theirs) in
                self.points[first..].as_chunks::<LANES>().0[..count.div_ceil(LANES)].iter().enumerate()
            {
                friends |= u64::from(self.friends_among(point, theirs)) << (run * LANES);
            }
            friends &= u64::MAX >> (64 - count);
            while friends != 0 {
                root = self.sets.join_to(root, first + friends.trailing_zeros() as usize);
                friends &= friends - 1;
            }
        }
    }

    /// A bit for each of some points that is within the linking length of `point`.
    #[inline(always)]
    fn friends_among(&self, point: Point, others: &[Point; LANES]) -> u8 {
        let mut squares = [0.0; LANES];
        for lane in 0..LANES {
            let [x, y, z] =
                [point[0] - others[lane][0], point[1] - others[lane][1], point[2] - others[lane][2]];
            squares[lane] = x * x + y * y + z * z;
        }
        let mut friends = 0;
        for (lane, &square) in squares.iter().enumerate() {
            friends |= u8::from(square <= self.square) << lane;
        }
        friends
    }

    fn is_clique(&self, node: &Node<'_>) -> bool {
        self.within(|axis| node.boxes[0][1][axis] - node.boxes[0][0][axis])
    }

    /// Links the friends inside a node.
    pub(super) fn inside(&self, node: &Node<'_>) {
        myria_base::cancel::check();
        match node.halves() {
            _ if self.is_clique(node) => {
                node.points.clone().for_each(|point| self.sets.join(node.points.start, point))
            }
            Some([low, high]) => {
                both(node.points.len() > PARALLEL, || self.inside(&low), || self.inside(&high));
                self.between(&low, &high);
            }
            None => node.points.clone().for_each(|point| self.point(point, point + 1..node.points.end)),
        }
    }

    /// Links the friends between two nodes. The friends inside each are linked too, now or later.
    pub(super) fn between(&self, a: &Node<'_>, b: &Node<'_>) {
        let ([low, high], [their_low, their_high]) = (a.boxes[0], b.boxes[0]);
        let joined = || {
            self.is_clique(a)
                && self.is_clique(b)
                && self.sets.root(a.points.start) == self.sets.root(b.points.start)
        };
        if !self.within(|axis| (low[axis] - their_high[axis]).max(their_low[axis] - high[axis]).max(0.0))
            || joined()
        {
            return;
        }
        // A node that is not one set is split first.
        let (whole, split) = if (!self.is_clique(a), a.points.len()) < (!self.is_clique(b), b.points.len()) {
            (a, b)
        } else {
            (b, a)
        };
        match split
            .halves()
            .map(|halves| (halves, whole))
            .or_else(|| whole.halves().map(|halves| (halves, split)))
        {
            Some((halves, other)) => halves.iter().for_each(|half| self.between(half, other)),
            None => a
                .points
                .clone()
                .take_while(|_| !joined())
                .for_each(|point| self.point(point, b.points.clone())),
        }
    }
}
