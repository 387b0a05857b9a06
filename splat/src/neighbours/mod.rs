//! The distance to the k-th nearest neighbour, in open or periodic space.

#[cfg(feature = "composite")]
pub(crate) mod across;
mod bvh;
mod kd;
mod leaves;
mod levels;
#[cfg(feature = "composite")]
pub(crate) mod variance;

use myria_base::{memory, simd};
use myria_grid::Values;
use myria_lod::Layout;
use rayon::prelude::*;

use self::kd::{Item, Node};
use self::leaves::{Leaves, Search};
use crate::Error;
use crate::error::positive;

const LEAF: usize = 32;

/// For each point, the distance to its `k`-th nearest neighbour, or to the farthest if there are fewer.
///
/// It is NaN for a point that is not finite. With a `period`, distances are to the nearest image.
///
/// # Errors
/// If the columns differ in length, `k` is 0, or the period is not positive and finite.
pub fn neighbour_distances<'a>(
    x: impl Into<Values<'a>>,
    y: impl Into<Values<'a>>,
    z: impl Into<Values<'a>>,
    k: usize,
    period: Option<f64>,
) -> Result<Vec<f64>, Error> {
    neighbour_distances_in(x, y, z, k, period.map(|side| [side; 3]))
}

/// [`neighbour_distances`] in a periodic box with these sides along x, y and z.
///
/// # Errors
/// As [`neighbour_distances`].
pub fn neighbour_distances_in<'a>(
    x: impl Into<Values<'a>>,
    y: impl Into<Values<'a>>,
    z: impl Into<Values<'a>>,
    k: usize,
    period: Option<[f64; 3]>,
) -> Result<Vec<f64>, Error> {
    let columns = [x.into(), y.into(), z.into()];
    let (tree, rows) = Tree::new(columns, k, period)?;
    Ok(by_row(&rows, tree.distances(k.min(tree.len.saturating_sub(1))), columns[0].len()))
}

fn by_row(rows: &[usize], found: Vec<f64>, len: usize) -> Vec<f64> {
    let mut distances = memory::filled(len, f64::NAN);
    for (at, (&row, distance)) in rows.iter().zip(found).enumerate() {
        simd::prefetch(&distances, rows.get(at + 32).copied().unwrap_or(0));
        distances[row] = distance;
    }
    distances
}

fn apart(a: [f64; 3], b: [f64; 3]) -> f64 {
    (0..3).map(|axis| (a[axis] - b[axis]).powi(2)).sum::<f64>().sqrt()
}

#[inline(always)]
fn least<T: PartialOrd>(a: T, b: T) -> T {
    if a < b { a } else { b }
}

/// The squared distance from a point to a box.
#[inline(always)]
fn gap([low, high]: [[f64; 3]; 2], point: [f64; 3], period: [f64; 3]) -> f64 {
    let gap = |axis: usize| {
        let (below, above) = (low[axis] - point[axis], point[axis] - high[axis]);
        -least(0.0, -least(-least(-below, -above), period[axis] + least(below, above)))
    };
    gap(0).powi(2) + gap(1).powi(2) + gap(2).powi(2)
}

struct Tree {
    /// Each with a leaf of padding at its end.
    columns: [Vec<f64>; 3],
    len: usize,
    boxes: Vec<[[f64; 3]; 2]>,
    period: [f64; 3],
}

impl Tree {
    /// The tree of the finite rows, and those in its order.
    fn new(
        columns: [Values<'_>; 3],
        k: usize,
        period: Option<[f64; 3]>,
    ) -> Result<(Self, Vec<usize>), Error> {
        positive("number of neighbours", k as f64)?;
        let period = period.map_or(Ok([f64::INFINITY; 3]), crate::error::box_sides)?;
        if columns.iter().any(|column| column.len() != columns[0].len()) {
            Layout::builder(columns[0], columns[1], columns[2]).build()?;
        }
        let len = columns[0].len();
        let place = |axis: usize, row: usize| match columns[axis].get(row) {
            place if period[axis].is_infinite() || (0.0..period[axis]).contains(&place) => place,
            place => place.rem_euclid(period[axis]),
        };
        let item = |row: usize| Item { point: [place(0, row), place(1, row), place(2, row)], row };
        let mut items = memory::with_capacity(len);
        (0..len).into_par_iter().map(item).collect_into_vec(&mut items);
        let is_finite = |item: &Item| item.point.iter().all(|side| side.is_finite());
        if !items.par_iter().all(is_finite) {
            items.retain(is_finite);
        }
        let boxes = kd::build(&mut items);
        let column = |axis: usize| {
            let mut column = memory::with_capacity(items.len() + LEAF);
            column.par_extend(items.par_iter().map(|item| item.point[axis]));
            column.resize(items.len() + LEAF, 0.0);
            column
        };
        let tree = Self { columns: [0, 1, 2].map(column), len: items.len(), boxes, period };
        let mut rows: Vec<usize> = items.into_iter().map(|item| item.row).collect();
        rows.shrink_to_fit();
        Ok((tree, rows))
    }

    fn root(&self) -> Node {
        Node { index: 0, nodes: self.boxes.len(), start: 0, end: self.len }
    }

    #[inline(always)]
    fn point(&self, at: usize) -> [f64; 3] {
        [self.columns[0][at], self.columns[1][at], self.columns[2][at]]
    }

    /// The squared distance from a point to the nearest image of the one `at` a place in the tree.
    #[inline(always)]
    fn square(&self, point: [f64; 3], at: usize) -> f64 {
        let along = |axis: usize| {
            let apart = (self.columns[axis][at] - point[axis]).abs();
            least(apart, self.period[axis] - apart).powi(2)
        };
        along(0) + along(1) + along(2)
    }

    /// The distance from each of its own points to the `k`-th other, which is infinite if there are fewer.
    fn distances(&self, k: usize) -> Vec<f64> {
        let all = Leaves::new(self);
        let mut branches = Vec::new();
        self.root().parts(1023, &mut branches);
        let mut distances = memory::filled(self.len, f64::NAN);
        let parts = memory::split(&mut distances, branches.iter().map(|branch| branch.end - branch.start));
        parts.into_par_iter().zip(branches).for_each(|(found, branch)| {
            let mut leaves = Vec::new();
            branch.parts(1, &mut leaves);
            let mut search = Search::new(self, &all, k);
            for leaf in leaves {
                search.leaf(leaf, &mut found[leaf.start - branch.start..leaf.end - branch.start]);
            }
            self.finish(branch.start, k, found);
        });
        distances
    }

    /// Turns the squares of the points from `first` into distances, and searches one by one for those that are NaN.
    fn finish(&self, first: usize, k: usize, found: &mut [f64]) {
        let mut squares = Vec::new();
        let mut previous = f64::INFINITY;
        for (at, found) in (first..).zip(found) {
            if found.is_nan() {
                // The neighbours of the point before are within this distance.
                let limit = previous + apart(self.point(at), self.point(at.saturating_sub(1)));
                *found = self.nearest(self.point(at), k, (limit * (1.0 + 1e-9)).powi(2), &mut squares);
            }
            *found = found.sqrt();
            previous = *found;
        }
    }

    /// The `k`-th least squared distance from 0, or `limit` if that is less. Leaves those up to it in `squares`.
    fn nearest(&self, point: [f64; 3], k: usize, mut limit: f64, squares: &mut Vec<u64>) -> f64 {
        let period = self.period;

        // Squares are not negative, so their bits sort as they do.
        let tighten = |squares: &mut Vec<u64>| {
            let limit = f64::from_bits(*squares.select_nth_unstable(k).1);
            squares.truncate(k + 1);
            limit
        };
        let gap = |node: usize| gap(self.boxes[node], point, period);
        squares.clear();
        let (mut stack, mut depth) = ([(0, 0, 0, 0, 0.0); 64], 1);
        stack[0] = (0, self.boxes.len(), 0, self.len, 0.0);
        simd::widest(
            #[inline(always)]
            || {
                while depth > 0 && (limit > 0.0 || squares.len() <= k) {
                    depth -= 1;
                    let (node, nodes, start, end, distance) = stack[depth];
                    if distance > limit {
                    } else if nodes > 1 {
                        let (half, middle) = (nodes / 2, start + (end - start) / 2);
                        let children = [
                            (node + 1, half, start, middle, gap(node + 1)),
                            (node + 1 + half, half, middle, end, gap(node + 1 + half)),
                        ];
                        let near = usize::from(children[1].4 < children[0].4);
                        (stack[depth], stack[depth + 1]) = (children[1 - near], children[near]);
                        depth += 2;
                    } else {
                        let mut leaf = [0.0; LEAF];
                        for ((column, centre), period) in self.columns.iter().zip(point).zip(period) {
                            for (square, &side) in leaf.iter_mut().zip(&column[start..start + LEAF]) {
                                *square +=
                                    least((side - centre).abs(), period - (side - centre).abs()).powi(2);
                            }
                        }
                        let (mut near, mut count) = ([0; LEAF], 0);
                        for square in &leaf[..end - start] {
                            near[count % LEAF] = square.to_bits();
                            count += usize::from(*square <= limit);
                        }
                        squares.extend_from_slice(&near[..count]);
                        if squares.len() > 3 * k {
                            limit = tighten(squares);
                        }
                    }
                }
            },
        );
        if squares.len() > k { tighten(squares) } else { limit }
    }
}
