//! Points and nodes cut into chunks that fit a binding.

use std::ops::Range;

use myria_gpu::Gpu;
use myria_gpu::compute::{Block, Buffer, Magnitudes, fitting};
use myria_grid::Values;

use crate::column::{Number, Span, Type, typed};
use crate::quadtree::Node;
use crate::{Error, Points, Quadtree};

/// The most points in the subtree of one team of threads. It keeps the shader's loops far below what drivers allow.
pub(super) const SUBTREE: usize = 512;
/// The subtrees of one workgroup.
pub(super) const GROUP: usize = 32;
/// The keys of a node in gather.wgsl.
const NODE_KEYS: usize = 9;
/// The most rows in a chunk, which bounds what waits to be uploaded.
const CHUNK_ROWS: usize = 1 << 23;

/// Points that are few enough for a count of 32 bits.
#[derive(Debug)]
pub(super) struct Part {
    pub(super) rows: usize,
    pub(super) types: [Type; 2],
    pub(super) weights: Option<Type>,
    /// Those of the weights, unless they are the caller's.
    pub(super) magnitudes: Option<Magnitudes>,
    pub(super) layers: Option<usize>,
    pub(super) tree: Option<Quadtree>,
    pub(super) chunks: Vec<Chunk>,
}

#[derive(Debug)]
pub(super) struct Chunk {
    pub(super) rows: usize,
    /// x and y, then any weights and any categories.
    pub(super) columns: [Option<Block>; 4],
    pub(super) subtrees: Option<Subtrees>,
}

/// The small subtrees of one chunk, in groups.
#[derive(Debug)]
pub(super) struct Subtrees {
    /// The nodes, and from the key `first_root` the range of them that each subtree has.
    pub(super) nodes: Block,
    pub(super) first_root: usize,
    /// The bounds of each group.
    pub(super) groups: Vec<[Span; 2]>,
}

/// A key as the shaders compare it: unsigned, with the high word first.
pub(super) fn key_words(key: i64) -> [u32; 2] {
    words((key ^ i64::MIN) as u64)
}

fn words(bits: u64) -> [u32; 2] {
    [(bits >> 32) as u32, bits as u32]
}

impl Part {
    pub(super) fn of_points(gpu: &Gpu, points: Points<'_>) -> Result<Self, Error> {
        let chunks = points.chunks(rows_in_a_chunk(gpu, 1)?).map(|points| Chunk::new(gpu, points));
        Ok(Self { chunks: chunks.collect::<Result<_, _>>()?, ..Self::empty(points) })
    }

    pub(super) fn of_buffers(
        gpu: &Gpu,
        rows: usize,
        [x, y]: [&Buffer; 2],
        weights: Option<&Buffer>,
    ) -> Result<Self, Error> {
        let lent = |buffer| Block::lent(gpu, buffer, rows);
        let columns = [Some(lent(x)?), Some(lent(y)?), weights.map(lent).transpose()?, None];
        Ok(Self {
            rows,
            types: [Type::F32; 2],
            weights: weights.map(|_| Type::F32),
            magnitudes: weights.is_none().then(|| Magnitudes::of(std::iter::empty())),
            layers: None,
            tree: None,
            chunks: vec![Chunk { rows, columns, subtrees: None }],
        })
    }

    pub(super) fn of_tree(gpu: &Gpu, tree: &Quadtree) -> Result<Self, Error> {
        let most_rows = rows_in_a_chunk(gpu, SUBTREE)?;
        let most_nodes = fitting(gpu, "a subtree", 8 * (NODE_KEYS + 1), SUBTREE)? - GROUP;
        let all = small_subtrees(&tree.nodes);
        let mut rest = all.as_slice();
        let mut chunks = Vec::new();
        while let Some(first) = rest.first() {
            let first_row = tree.nodes[first.start].rows().start;
            let fits = |subtree: &Range<usize>| {
                tree.nodes[subtree.start].rows().end - first_row <= most_rows
                    && subtree.end - first.start <= most_nodes
            };
            let (own, later) = rest.split_at(rest.partition_point(fits).max(1));
            let rows = first_row..tree.nodes[own[own.len() - 1].start].rows().end;
            let subtrees = Some(Subtrees::new(gpu, &tree.nodes, own)?);
            chunks.push(Chunk { subtrees, ..Chunk::new(gpu, tree.points().slice(rows))? });
            rest = later;
        }
        Ok(Self { tree: Some(tree.clone()), chunks, ..Self::empty(tree.points()) })
    }

    fn empty(points: Points<'_>) -> Self {
        let weights = points.weights.unwrap_or(Values::F32(&[]));
        Self {
            rows: points.len(),
            types: [points.x, points.y].map(Type::of),
            weights: points
                .weights
                .map(|weights| if Type::of(weights) == Type::F32 { Type::F32 } else { Type::F64 }),
            magnitudes: Some(
                typed!(weights, weights => Magnitudes::of(weights.iter().map(|weight| weight.real()))),
            ),
            layers: points.layers(),
            tree: None,
            chunks: Vec::new(),
        }
    }
}

/// The nodes of each of the largest subtrees that one team can take.
fn small_subtrees(nodes: &[Node]) -> Vec<Range<usize>> {
    let mut subtrees = Vec::new();
    let mut at = 0;
    while let Some(node) = nodes.get(at) {
        let is_small = node.len as usize <= SUBTREE;
        subtrees.extend(is_small.then_some(at..at + node.size as usize));
        at += if is_small { node.size as usize } else { 1 };
    }
    subtrees
}

fn rows_in_a_chunk(gpu: &Gpu, least: usize) -> Result<usize, Error> {
    Ok(fitting(gpu, "a chunk of points", 8, least)?.min(CHUNK_ROWS))
}

impl Subtrees {
    fn new(gpu: &Gpu, nodes: &[Node], subtrees: &[Range<usize>]) -> Result<Self, Error> {
        let range = subtrees[0].start..subtrees[subtrees.len() - 1].end;
        let first_row = nodes[range.start].start;
        let mut keys: Vec<[u32; 2]> =
            nodes[range.clone()].iter().flat_map(|node| node_keys(node, first_row)).collect();
        let first_root = keys.len();
        keys.extend(subtrees.iter().map(|own| [own.start, own.end].map(|at| (at - range.start) as u32)));
        keys.resize(first_root + subtrees.len().next_multiple_of(GROUP), [0; 2]);
        fitting(gpu, "a subtree", 8, keys.len())?;
        let bounds = |group: &[Range<usize>]| {
            [0, 1].map(|axis| {
                group.iter().map(|own| nodes[own.start].bounds[axis]).fold(Span::EMPTY, Span::join)
            })
        };
        Ok(Self {
            nodes: Block::new(gpu, &keys)?,
            first_root,
            groups: subtrees.chunks(GROUP).map(bounds).collect(),
        })
    }
}

fn node_keys(node: &Node, first_row: u32) -> [[u32; 2]; NODE_KEYS] {
    let totals = node.totals();
    let [x, y] = node.bounds;
    [
        key_words(x.first),
        key_words(x.last),
        key_words(y.first),
        key_words(y.last),
        words(totals.sum.to_bits()),
        words(totals.least.to_bits()),
        words(totals.most.to_bits()),
        [node.start.wrapping_sub(first_row), node.len],
        [node.size, 0],
    ]
}

impl Chunk {
    fn new(gpu: &Gpu, points: Points<'_>) -> Result<Self, Error> {
        let column = |values: Values<'_>| typed!(values, values => Block::new(gpu, values));
        let weights = points.weights.map(|weights| match weights {
            Values::I64(wholes) => {
                Block::new(gpu, &wholes.iter().map(|whole| whole.real()).collect::<Vec<_>>())
            }
            _ => column(weights),
        });
        let codes = points.categories.map(|codes| Block::new(gpu, codes));
        let columns =
            [Some(column(points.x)?), Some(column(points.y)?), weights.transpose()?, codes.transpose()?];
        Ok(Self { rows: points.len(), columns, subtrees: None })
    }

    pub(super) fn resident_bytes(&self) -> u64 {
        let nodes = self.subtrees.iter().map(|subtrees| &subtrees.nodes);
        self.columns.iter().flatten().chain(nodes).map(Block::resident_bytes).sum()
    }
}
