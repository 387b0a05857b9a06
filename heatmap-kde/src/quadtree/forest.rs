use myria_grid::View;

use super::{Quadtree, QuadtreeBuilder};
use crate::{Error, Points};

/// Quadtrees drawn as one, so that batches can be added without a rebuild.
///
/// Rows are numbered through all the batches, in the order that they were added. Each tree adds a little to
/// every frame, so prefer batches of millions of rows.
///
/// ```
/// use myria_heatmap_kde::{Forest, Points, View};
///
/// let mut forest = Forest::new();
/// forest.add(&Points::new(&[0.1, 0.9], &[0.5, 0.5]))?;
/// forest.add(&Points::new(&[0.2], &[0.5]))?;
/// assert_eq!(forest.rows_in(View::linear(0.0..=0.5, 0.0..=1.0)?), [0, 2]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Forest {
    trees: Vec<Quadtree>,
}

impl Forest {
    /// A forest of no trees.
    pub fn new() -> Self {
        Self::default()
    }

    /// Indexes a batch of any size.
    ///
    /// # Errors
    /// [`Error::Length`] if the columns differ in length.
    pub fn add(&mut self, points: &Points<'_>) -> Result<(), Error> {
        points.checked_len()?;
        for part in points.chunks(Quadtree::MAX_ROWS) {
            self.push(QuadtreeBuilder(part).build()?);
        }
        Ok(())
    }

    /// Adds a tree that is already built.
    pub fn push(&mut self, tree: Quadtree) {
        self.trees.push(tree);
    }

    /// The trees, in the order that they were added.
    pub fn trees(&self) -> &[Quadtree] {
        &self.trees
    }

    /// The rows that it was given, with those that were skipped.
    pub fn len(&self) -> u64 {
        self.trees.iter().map(Quadtree::len).sum()
    }

    /// Whether it was given no rows.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The numbers of the rows in `view`, edges included, in ascending order.
    pub fn rows_in(&self, view: View) -> Vec<u64> {
        let (mut rows, mut first) = (Vec::new(), 0);
        for tree in &self.trees {
            rows.extend(tree.rows_in(view).into_iter().map(|row| first + row));
            first += tree.len();
        }
        rows
    }
}

impl From<Quadtree> for Forest {
    fn from(tree: Quadtree) -> Self {
        Self { trees: vec![tree] }
    }
}
