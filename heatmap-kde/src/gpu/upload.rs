//! Points and nodes cut into chunks that fit a binding.

use std::ops::Range;

use myria_gpu::Gpu;
use myria_gpu::compute::{Block, fitting};
use myria_grid::Values;

use crate::column::{Number, Type, typed};
use crate::quadtree::Node;
use crate::{Error, Points, Quadtree};

/// The most points in the subtree of one thread. It keeps the shader's loops far below what drivers allow.
pub(super) const SUBTREE: usize = 512;
const NODE_WORDS: usize = 18;

/// Points with one fixed-point scale, and few enough for a count of 32 bits.
#[derive(Debug)]
pub(super) struct Part {
    pub(super) rows: usize,
    pub(super) types: [Type; 2],
    pub(super) weights: Option<Type>,
    /// The power of two of the largest weight.
    pub(super) exponent: i32,
    pub(super) layers: Option<usize>,
    pub(super) tree: Option<Quadtree>,
    pub(super) chunks: Vec<Chunk>,
}

#[derive(Debug)]
pub(super) struct Chunk {
    pub(super) rows: usize,
    pub(super) data: Block,
    /// The words at which y, the weights and the categories start.
    pub(super) offsets: [u32; 3],
    /// Which of the tree's nodes it has.
    pub(super) nodes: Option<(Range<usize>, Block)>,
}

/// A key as the shaders compare it: unsigned, with the high word first.
pub(super) fn key_words(key: i64) -> [u32; 2] {
    words(key ^ i64::MIN)
}

fn words(value: i64) -> [u32; 2] {
    [(value >> 32) as u32, value as u32]
}

impl Part {
    pub(super) fn of_points(gpu: &Gpu, points: Points<'_>) -> Result<Self, Error> {
        let mut part = Self::empty(points);
        for points in points.chunks(rows_in_a_binding(gpu, points, 1)?) {
            part.chunks.push(Chunk::new(gpu, points)?);
        }
        Ok(part)
    }

    pub(super) fn of_tree(gpu: &Gpu, tree: &Quadtree) -> Result<Self, Error> {
        let (points, nodes) = (tree.points(), &tree.nodes);
        let mut part = Self { tree: Some(tree.clone()), ..Self::empty(points) };
        let most_rows = rows_in_a_binding(gpu, points, SUBTREE)?;
        let most_nodes = fitting(gpu, "a subtree", 4 * NODE_WORDS, 2 * SUBTREE)?;
        let mut ranges: Vec<(Range<usize>, Range<usize>)> = Vec::new();
        for at in subtrees(nodes, |_| true) {
            let (rows, end) = (nodes[at].rows(), at + nodes[at].size as usize);
            match ranges.last_mut() {
                Some(last) if rows.end - last.0.start <= most_rows && end - last.1.start <= most_nodes => {
                    (last.0.end, last.1.end) = (rows.end, end);
                }
                _ => ranges.push((rows, at..end)),
            }
        }
        for (rows, range) in ranges {
            let words =
                nodes[range.clone()].iter().flat_map(|node| part.node_words(node, rows.start)).collect();
            let nodes = Some((range, Block::new(gpu, words)?));
            part.chunks.push(Chunk { nodes, ..Chunk::new(gpu, points.slice(rows))? });
        }
        Ok(part)
    }

    fn empty(points: Points<'_>) -> Self {
        let weights =
            points.weights.map(|weights| if Type::of(weights) == Type::F32 { Type::F32 } else { Type::F64 });
        let exponent = points.weights.map_or(0, |weights| {
            let least = if Type::of(weights) == Type::F32 { f32::MIN_POSITIVE.into() } else { f64::MIN_POSITIVE };
            let largest = typed!(weights, weights => {
                weights.iter().map(|weight| weight.real().abs()).filter(|weight| weight.is_finite()).fold(least, f64::max)
            });
            (largest.to_bits() >> 52) as i32 - 1023
        });
        let types = [points.x, points.y].map(Type::of);
        Self {
            rows: points.len(),
            types,
            weights,
            exponent,
            layers: points.layers(),
            tree: None,
            chunks: Vec::new(),
        }
    }

    /// What the largest weight is between one and two of.
    pub(super) fn unit(&self) -> f64 {
        f64::from_bits(((self.exponent + 1023) as u64) << 52)
    }

    /// A node as `Node` in gather.wgsl.
    fn node_words(&self, node: &Node, first_row: usize) -> [u32; NODE_WORDS] {
        let totals = node.totals();
        let key =
            |weight: f64| if self.weights == Some(Type::F32) { (weight as f32).key() } else { weight.key() };
        let [x, y] = node.bounds;
        bytemuck::cast([
            key_words(x.first),
            key_words(x.last),
            key_words(y.first),
            key_words(y.last),
            words((totals.sum / self.unit() / f64::EPSILON) as i64),
            key_words(key(totals.least)),
            key_words(key(totals.most)),
            [node.start.wrapping_sub(first_row as u32), node.len],
            [node.size, 0],
        ])
    }
}

/// The roots of the largest subtrees that one thread can take, below the nodes that are `wanted`.
pub(super) fn subtrees(nodes: &[Node], wanted: impl Fn(&Node) -> bool) -> Vec<usize> {
    let (mut roots, mut at) = (Vec::new(), 0);
    while let Some(node) = nodes.get(at) {
        let (wanted, small) = (wanted(node), node.len as usize <= SUBTREE);
        roots.extend((wanted && small).then_some(at));
        at += if wanted && !small { 1 } else { node.size as usize };
    }
    roots
}

fn rows_in_a_binding(gpu: &Gpu, points: Points<'_>, least: usize) -> Result<usize, Error> {
    let width = |values: Values<'_>| if Type::of(values) == Type::F32 { 4 } else { 8 };
    let bytes = width(points.x)
        + width(points.y)
        + points.weights.map_or(0, width)
        + points.categories.map_or(0, |_| 4);
    Ok(fitting(gpu, "a chunk of points", bytes, least)?)
}

impl Chunk {
    fn new(gpu: &Gpu, points: Points<'_>) -> Result<Self, Error> {
        let mut data: Vec<u32> = Vec::new();
        let mut append = |values: Option<Values<'_>>| {
            if let Some(values) = values {
                typed!(values, values => data.extend_from_slice(bytemuck::cast_slice(values)));
            }
            data.len() as u32
        };
        let widened: Vec<f64> = match points.weights {
            Some(Values::I64(weights)) => weights.iter().map(|weight| weight.real()).collect(),
            _ => Vec::new(),
        };
        let weights = if widened.is_empty() { points.weights } else { Some(Values::F64(&widened)) };
        let offsets = [Some(points.x), Some(points.y), weights].map(&mut append);
        let pairs = points.categories.unwrap_or_default().chunks(2);
        data.extend(pairs.map(|pair| u32::from(pair[0]) | u32::from(pair[pair.len() - 1]) << 16));
        Ok(Self { rows: points.len(), data: Block::new(gpu, data)?, offsets, nodes: None })
    }
}
