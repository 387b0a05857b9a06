//! Balanced k-d trees of points in three dimensions.

use std::cmp::Ordering;

use super::LEAF;

/// The points from which two halves are worth two threads.
const PARALLEL: usize = 1 << 13;
/// About how many of a node's points tell its longest side.
const SAMPLE: usize = 32;

/// The low and the high corner of a box.
pub(super) type Extent = [[f64; 3]; 2];

pub(super) const NOTHING: Extent = [[f64::INFINITY; 3], [f64::NEG_INFINITY; 3]];

#[derive(Clone, Copy)]
pub(super) struct Item {
    pub(super) point: [f64; 3],
    pub(super) row: usize,
}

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

/// Puts finite points in the order of a full tree, and gives the box of each node in depth-first order.
pub(super) fn build(items: &mut [Item]) -> Vec<Extent> {
    let mut boxes = vec![NOTHING; 2 * items.len().div_ceil(LEAF).next_power_of_two() - 1];
    split(items, &mut boxes);
    boxes
}

#[inline(always)]
pub(super) fn joined([low, high]: Extent, [other_low, other_high]: Extent) -> Extent {
    let lesser = |axis: usize| if other_low[axis] < low[axis] { other_low[axis] } else { low[axis] };
    let greater = |axis: usize| if other_high[axis] > high[axis] { other_high[axis] } else { high[axis] };
    [[lesser(0), lesser(1), lesser(2)], [greater(0), greater(1), greater(2)]]
}

fn extent<'a>(items: impl Iterator<Item = &'a Item>) -> Extent {
    items.fold(NOTHING, |extent, item| joined(extent, [item.point; 2]))
}

fn split(items: &mut [Item], boxes: &mut [Extent]) {
    if boxes.len() == 1 {
        boxes[0] = extent(items.iter());
        return;
    }
    myria_base::cancel::check();
    let [low, high] = extent(items.iter().step_by(items.len().div_ceil(SAMPLE)));
    let longest = (0..3).max_by(|&a, &b| (high[a] - low[a]).total_cmp(&(high[b] - low[b]))).unwrap_or(0);
    let is_large = items.len() > PARALLEL;
    let middle = items.len() / 2;
    items.select_nth_unstable_by(middle, |a, b| {
        let (a, b) = (a.point[longest.min(2)], b.point[longest.min(2)]);
        if a < b {
            Ordering::Less
        } else if a > b {
            Ordering::Greater
        } else {
            Ordering::Equal
        }
    });
    let half = boxes.len() / 2;
    let (first_items, second_items) = items.split_at_mut(middle);
    let (first_boxes, second_boxes) = boxes[1..].split_at_mut(half);
    if is_large {
        rayon::join(|| split(first_items, first_boxes), || split(second_items, second_boxes));
    } else {
        split(first_items, first_boxes);
        split(second_items, second_boxes);
    }
    boxes[0] = joined(boxes[1], boxes[1 + half]);
}
