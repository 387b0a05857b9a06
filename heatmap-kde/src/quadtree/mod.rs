//! The linear quadtree: points in Morton order, and nodes that are ranges of them.

mod build;
mod forest;
mod query;
mod stored;

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

pub use forest::Forest;
use myria_grid::Values;

use self::stored::Columns;
use crate::cell::Totals;
use crate::column::{Span, Type};
use crate::{Error, Points};

/// An index for drawing many views of the same points. It holds its own copy of them, which clones share.
///
/// Any view gives the same counts as binning the points directly, and costs at most its pixels plus the points
/// in it. Nodes have tight bounds and are split until they are small, however skewed the points are.
///
/// ```
/// use myria_heatmap_kde::{Quadtree, View};
///
/// let tree = Quadtree::builder(&[0.1, 5.0, 0.7], &[0.2, 0.2, 0.9]).build()?;
/// assert_eq!(tree.rows_in(View::linear(0.0..=1.0, 0.0..=1.0)?), [0, 2]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct Quadtree {
    columns: Arc<Columns>,
    /// In depth-first order, so that a subtree is a range of nodes as well as of points.
    pub(crate) nodes: Arc<Vec<Node>>,
    /// Rows given, with those that were skipped.
    len: u64,
    pub(crate) layers: Option<usize>,
}

/// Some consecutive points.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Node {
    pub(crate) bounds: [Span; 2],
    pub(crate) start: u32,
    pub(crate) len: u32,
    /// The nodes in its subtree, with itself.
    pub(crate) size: u32,
    sum: f64,
    least: f64,
    most: f64,
}

impl Node {
    pub(crate) fn is_leaf(&self) -> bool {
        self.size == 1
    }

    pub(crate) fn rows(&self) -> Range<usize> {
        self.start as usize..self.start as usize + self.len as usize
    }

    pub(crate) fn totals(&self) -> Totals {
        Totals { count: self.len.into(), sum: self.sum, least: self.least, most: self.most }
    }
}

/// The columns for a [`Quadtree`].
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct QuadtreeBuilder<'a>(Points<'a>);

impl<'a> QuadtreeBuilder<'a> {
    /// Gives each point a weight.
    pub fn weights(self, weights: impl Into<Values<'a>>) -> Self {
        Self(self.0.weights(weights))
    }

    /// Gives each point a category, numbered from 0.
    pub fn categories(self, categories: &'a [u16]) -> Self {
        Self(self.0.categories(categories))
    }

    /// Builds the tree on all threads.
    ///
    /// # Errors
    /// [`Error::Length`] if the columns differ in length, and [`Error::TooManyRows`] past [`Quadtree::MAX_ROWS`].
    pub fn build(self) -> Result<Quadtree, Error> {
        let rows = self.0.checked_len()?;
        if rows > Quadtree::MAX_ROWS {
            return Err(Error::TooManyRows { limit: Quadtree::MAX_ROWS as u64, actual: rows as u64 });
        }
        let (columns, nodes) = build::build(self.0);
        Ok(Quadtree {
            columns: Arc::new(columns),
            nodes: Arc::new(nodes),
            len: rows as u64,
            layers: self.0.layers(),
        })
    }
}

impl Quadtree {
    /// The most rows in one tree. A [`Forest`] has no limit.
    pub const MAX_ROWS: usize = i32::MAX as usize;

    /// Starts a tree of points of weight 1.
    pub fn builder<'a>(x: impl Into<Values<'a>>, y: impl Into<Values<'a>>) -> QuadtreeBuilder<'a> {
        QuadtreeBuilder(Points::new(x, y))
    }

    /// The rows that it was given, with those that were skipped.
    pub fn len(&self) -> u64 {
        self.len
    }

    /// Whether it was given no rows.
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// The complete rows, in the tree's order.
    pub fn points(&self) -> Points<'_> {
        self.columns.points()
    }

    /// The memory that it holds.
    pub fn bytes(&self) -> usize {
        self.columns.bytes() + self.nodes.capacity() * size_of::<Node>()
    }

    pub(crate) fn types(&self) -> [Type; 2] {
        let points = self.points();
        [points.x, points.y].map(Type::of)
    }
}

impl fmt::Debug for Quadtree {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Quadtree").field("rows", &self.len).field("nodes", &self.nodes.len()).finish()
    }
}
