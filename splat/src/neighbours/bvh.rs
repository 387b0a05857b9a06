//! An 8-wide bounding volume hierarchy over the leaves of a tree, so that one step of a search tests eight boxes.

use myria_base::simd::fearless_simd::f64x8;
use myria_base::simd::fearless_simd::prelude::*;

use super::kd::{Extent, NOTHING, joined};
use super::least;

/// Eight boxes, by axis. One that is missing has NaN.
#[derive(Clone, Copy)]
struct Node {
    centres: [[f64; 8]; 3],
    half_sides: [[f64; 8]; 3],
}

/// Its levels, from that of the leaves up to one node.
pub(super) struct Bvh(Vec<Vec<Node>>);

/// A box, and how far around it to look.
pub(super) struct Probe {
    pub(super) centre: [f64; 3],
    pub(super) half_sides: [f64; 3],
    pub(super) reach: f64,
}

impl Node {
    fn new(boxes: &[Extent]) -> Self {
        let mut node = Self { centres: [[f64::NAN; 8]; 3], half_sides: [[f64::NAN; 8]; 3] };
        for (at, [low, high]) in boxes.iter().enumerate() {
            for axis in 0..3 {
                node.centres[axis][at] = 0.5 * low[axis] + 0.5 * high[axis];
                // The slack is for the rounding of the centre.
                let slack = 4.0 * f64::EPSILON * low[axis].abs().max(high[axis].abs());
                node.half_sides[axis][at] = 0.5 * high[axis] - 0.5 * low[axis] + slack;
            }
        }
        node
    }

    /// A bit for each box that the probe reaches.
    #[inline(always)]
    fn reached<S: Simd>(&self, simd: S, probe: &Probe, period: [f64; 3]) -> u64 {
        let mut squares = [0.0; 8];
        for (axis, period) in period.into_iter().enumerate() {
            for (at, square) in squares.iter_mut().enumerate() {
                let apart = (self.centres[axis][at] - probe.centre[axis]).abs();
                let gap = least(apart, period - apart) - self.half_sides[axis][at] - probe.half_sides[axis];
                let gap = if gap < 0.0 { 0.0 } else { gap };
                *square += gap * gap;
            }
        }
        f64x8::from_slice(simd, &squares).simd_le(probe.reach * probe.reach * (1.0 + 1e-5)).to_bitmask()
    }
}

impl Bvh {
    pub(super) fn new(mut boxes: Vec<Extent>) -> Self {
        let mut levels = vec![boxes.chunks(8).map(Node::new).collect()];
        while boxes.len() > 8 {
            boxes = boxes.chunks(8).map(|boxes| boxes.iter().copied().fold(NOTHING, joined)).collect();
            levels.push(boxes.chunks(8).map(Node::new).collect());
        }
        Self(levels)
    }

    /// Leaves the numbers of the leaves that the probe reaches in the first list. The second is for its own use.
    #[inline(always)]
    pub(super) fn find<S: Simd>(
        &self,
        simd: S,
        probe: &Probe,
        period: [f64; 3],
        [found, above]: &mut [Vec<usize>; 2],
    ) {
        found.clear();
        found.push(0);
        for level in self.0.iter().rev() {
            std::mem::swap(found, above);
            found.clear();
            for &node in &*above {
                let mut reached = level[node].reached(simd, probe, period);
                while reached != 0 {
                    found.push(8 * node + reached.trailing_zeros() as usize);
                    reached &= reached - 1;
                }
            }
        }
    }
}
