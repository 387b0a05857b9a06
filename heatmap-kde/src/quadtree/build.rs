//! Building: one parallel pass into coarse cells, then each cell in cache.
//!
//! Keys only decide the order and the splits. Bounds are taken from the points afterwards, so no rounding in
//! a key can make a picture wrong.

use std::ops::Range;

use myria_base::partition::{self, Partition};
use myria_base::{memory, simd};
use myria_grid::Values;
use rayon::prelude::*;

use super::Node;
use super::stored::{Columns, Part};
use crate::Points;
use crate::column::{Number, Span, Type, typed};

/// The most points in a leaf.
const LEAF: usize = 96;
/// The most levels that the first pass makes.
const COARSE_LEVELS: u32 = 5;

pub(super) fn build(points: Points<'_>) -> (Columns, Vec<Node>) {
    let levels = ((points.len() >> 12).max(1).ilog2() / 2).min(COARSE_LEVELS);
    let cells = 1 << (2 * levels);
    let bounds = usual_bounds(points);
    // Incomplete rows go to one more bucket, which is dropped.
    let partition = Partition::new(points.len(), cells + 1, |rows, digits| {
        let (run, mut keys, mut complete) =
            (points.slice(rows), [0; partition::RUN], [false; partition::RUN]);
        simd::widest(
            #[inline(always)]
            || {
                write_keys(run, bounds, &mut keys[..digits.len()]);
                run.flag_complete(&mut complete[..digits.len()]);
                for ((digit, key), complete) in digits.iter_mut().zip(keys).zip(complete) {
                    *digit = if complete { (key >> 16 >> (16 - 2 * levels)) as u16 } else { cells as u16 };
                }
            },
        );
    });
    let sizes = partition.sizes()[..cells].to_vec();
    let mut columns = Columns::arrange(points, &partition, sizes.iter().sum());
    drop(partition);
    let mut subtrees: Vec<Vec<Node>> =
        columns.split(&sizes).into_par_iter().with_max_len(1).map(subtree).collect();
    let mut nodes = memory::with_capacity(subtrees.iter().map(Vec::len).sum::<usize>() + cells / 3);
    graft(&mut subtrees, &mut 0, &mut nodes);
    (columns, nodes)
}

/// Bounds that hold nearly all of a sample, so that a few outliers cannot squeeze the rest into one cell.
fn usual_bounds(points: Points<'_>) -> [Span; 2] {
    [points.x, points.y].map(|values| {
        let mut keys: Vec<i64> = typed!(values, values => {
            let sample = values.iter().step_by((values.len() / 4096) | 1);
            sample.filter(|value| value.real().is_finite()).map(|value| value.key()).collect()
        });
        keys.sort_unstable();
        let trim = keys.len() / 200;
        keys.get(trim).map_or(Span::at(0), |&first| Span { first, last: keys[keys.len() - 1 - trim] })
    })
}

/// Morton keys of 16 bits an axis over `bounds`.
#[inline(always)]
fn write_keys(points: Points<'_>, bounds: [Span; 2], keys: &mut [u32]) {
    keys.fill(0);
    for (values, span) in [points.x, points.y].into_iter().zip(bounds) {
        let number = Type::of(values);
        // Halves, so that no difference overflows.
        let low = 0.5 * number.real(span.first);
        let width = match number {
            Type::I64 => span.last.abs_diff(span.first) as f64,
            _ => 0.5 * number.real(span.last) - low,
        };
        let scale = (65536.0 / width).min(f64::MAX);
        let push = |key: &mut u32, offset: f64| {
            let cell = simd::nearest(simd::hold(offset * scale - 0.5, 0.0, 65535.0)) as u16;
            *key = *key << 1 | myria_morton::encode::<u32, 2>([0, cell]);
        };
        match values {
            Values::I64(values) => keys
                .iter_mut()
                .zip(values)
                .for_each(|(key, value)| push(key, value.saturating_sub(span.first) as f64)),
            _ => {
                typed!(values, values => keys.iter_mut().zip(values).for_each(|(key, value)| push(key, 0.5 * value.real() - low)))
            }
        }
    }
}

/// Sorts one coarse cell and gives its nodes, counting its points from 0.
fn subtree(mut part: Part<'_>) -> Vec<Node> {
    let len = part.points().len();
    let mut keys = vec![0; len];
    let mut nodes = Vec::new();
    let mut pending = Vec::from_iter((len > 0).then_some(0..len));
    while let Some(rows) = pending.pop() {
        myria_base::cancel::check();
        nodes.push(Node::empty(rows.clone()));
        if rows.len() <= LEAF {
            continue;
        }
        // Where the keys are used up, the points get new ones over their own bounds: depth has no limit.
        if keys[rows.start] == keys[rows.end - 1] {
            sort(&mut part, rows.clone(), &mut keys[rows.clone()]);
        }
        let keys = &keys[rows.clone()];
        let cuts = [0, 1, 2, 3, 4].map(|quadrant| match keys[0] ^ keys[keys.len() - 1] {
            // The points coincide, so any split will do.
            0 => keys.len() * quadrant / 4,
            differing => {
                keys.partition_point(|key| (key >> (differing.ilog2() & !1)) as usize % 4 < quadrant)
            }
        });
        let children = cuts.windows(2).rev().map(|cut| rows.start + cut[0]..rows.start + cut[1]);
        pending.extend(children.filter(|rows| !rows.is_empty()));
    }
    let points = part.points();
    simd::widest(
        #[inline(always)]
        || {
            for at in (0..nodes.len()).rev() {
                match nodes[at].len as usize {
                    ..=LEAF => nodes[at] = nodes[at].measured(points),
                    _ => adopt(&mut nodes, at),
                }
            }
        },
    );
    nodes.shrink_to_fit();
    nodes
}

fn sort(part: &mut Part<'_>, rows: Range<usize>, keys: &mut [u32]) {
    let points = part.points().slice(rows.clone());
    let spread = simd::widest(
        #[inline(always)]
        || {
            let bounds = [Span::of(points.x), Span::of(points.y)];
            let spread = bounds.iter().any(|span| span.first < span.last);
            if spread {
                write_keys(points, bounds, keys);
            }
            spread
        },
    );
    if spread {
        let mut order: Vec<u32> = (0..keys.len() as u32).collect();
        myria_morton::sort_with(keys, &mut order).expect("an index for each key");
        part.reorder(rows, &order);
    }
}

/// Moves the subtrees of a square of coarse cells to the end of `nodes`, under a common root.
fn graft(subtrees: &mut [Vec<Node>], start: &mut u32, nodes: &mut Vec<Node>) {
    let len: u32 = subtrees.iter().filter_map(|subtree| subtree.first()).map(|root| root.len).sum();
    if let [subtree] = subtrees {
        nodes.extend(
            std::mem::take(subtree).into_iter().map(|node| Node { start: node.start + *start, ..node }),
        );
        *start += len;
    } else if len > 0 {
        let at = nodes.len();
        nodes.push(Node::empty(*start as usize..(*start + len) as usize));
        subtrees.chunks_mut(subtrees.len() / 4).for_each(|quadrant| graft(quadrant, start, nodes));
        adopt(nodes, at);
    }
}

/// Completes a node from its children, which follow it and are complete.
fn adopt(nodes: &mut [Node], at: usize) {
    let (mut node, mut taken) = (nodes[at], 0);
    while taken < node.len {
        let child = nodes[at + node.size as usize];
        node.bounds = [0, 1].map(|axis| node.bounds[axis].join(child.bounds[axis]));
        (node.sum, node.least, node.most) =
            (node.sum + child.sum, node.least.min(child.least), node.most.max(child.most));
        node.size += child.size;
        taken += child.len;
    }
    nodes[at] = node;
}

impl Node {
    fn empty(rows: Range<usize>) -> Self {
        let (start, len) = (rows.start as u32, rows.len() as u32);
        Self {
            bounds: [Span::EMPTY; 2],
            start,
            len,
            size: 1,
            sum: 0.0,
            least: f64::INFINITY,
            most: f64::NEG_INFINITY,
        }
    }

    #[inline(always)]
    fn measured(self, points: Points<'_>) -> Self {
        let points = points.slice(self.rows());
        let (sum, least, most) = points.weights.map_or((self.len.into(), 1.0, 1.0), |weights| {
            let (span, number) = (Span::of(weights), Type::of(weights));
            let sum: f64 = typed!(weights, weights => weights.iter().map(|weight| weight.real()).sum());
            (sum + 0.0, number.real(span.first) + 0.0, number.real(span.last) + 0.0)
        });
        Self { bounds: [Span::of(points.x), Span::of(points.y)], sum, least, most, ..self }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn leaves_stay_small_and_apart_over_600_decades() {
        let x: Vec<f64> =
            (0..40_000).map(|row| 10_f64.powf(f64::from(row * 7919 % 40_000) * 0.015 - 300.0)).collect();
        let (_, nodes) = build(Points::new(&x, &x));
        let leaves: Vec<&Node> = nodes.iter().filter(|node| node.is_leaf()).collect();
        assert_eq!(leaves.iter().map(|leaf| leaf.len).sum::<u32>(), 40_000);
        assert!(leaves.iter().all(|leaf| leaf.len as usize <= LEAF));
        assert!(leaves.windows(2).all(|pair| pair[0].bounds[0].last < pair[1].bounds[0].first));
    }
}
