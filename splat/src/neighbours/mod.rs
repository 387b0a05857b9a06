//! The distance to the k-th nearest neighbour, in open or periodic space.

#[cfg(feature = "composite")]
pub(crate) mod across;

use myria_grid::Values;
use myria_lod::Layout;
use rayon::prelude::*;

use crate::Error;
use crate::error::positive;

const LEAF: usize = 32;

/// For each point, the distance to its `k`-th nearest neighbour, or to the farthest if there are fewer.
///
/// It is NaN for a point that is not finite. With a `period`, distances are to the nearest image.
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
pub fn neighbour_distances_in<'a>(
    x: impl Into<Values<'a>>,
    y: impl Into<Values<'a>>,
    z: impl Into<Values<'a>>,
    k: usize,
    period: Option<[f64; 3]>,
) -> Result<Vec<f64>, Error> {
    let columns = [x.into(), y.into(), z.into()];
    let (tree, points) = Tree::new(columns, k, period)?;
    Ok(by_row(&points, tree.distances(&points, k.min(points.len().saturating_sub(1))), columns[0].len()))
}

fn by_row(points: &[Point], found: Vec<f64>, rows: usize) -> Vec<f64> {
    let mut distances = vec![f64::NAN; rows];
    points.iter().zip(found).for_each(|(&(_, row), distance)| distances[row] = distance);
    distances
}

fn apart(a: [f64; 3], b: [f64; 3]) -> f64 {
    (0..3).map(|axis| (a[axis] - b[axis]).powi(2)).sum::<f64>().sqrt()
}

#[inline(always)]
fn least(a: f64, b: f64) -> f64 {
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

type Point = ([f64; 3], usize);

struct Tree {
    columns: [Vec<f64>; 3],
    boxes: Vec<[[f64; 3]; 2]>,
    period: [f64; 3],
}

impl Tree {
    /// The tree of the finite rows, and those in its order.
    fn new(
        columns: [Values<'_>; 3],
        k: usize,
        period: Option<[f64; 3]>,
    ) -> Result<(Self, Vec<Point>), Error> {
        positive("number of neighbours", k as f64)?;
        let period = period.map_or(Ok([f64::INFINITY; 3]), crate::error::box_sides)?;
        if columns.iter().any(|column| column.len() != columns[0].len()) {
            Layout::builder(columns[0], columns[1], columns[2]).build()?;
        }
        let point = |row: usize| {
            (
                [0, 1, 2].map(|axis| {
                    let place = columns[axis].get(row);
                    if period[axis].is_finite() { place.rem_euclid(period[axis]) } else { place }
                }),
                row,
            )
        };
        let (mut places, mut rows): (Vec<[f64; 3]>, Vec<usize>) = (0..columns[0].len())
            .into_par_iter()
            .map(point)
            .filter(|(point, _)| point.iter().all(|side| side.is_finite()))
            .unzip();
        let boxes = myria_base::kd::build(&mut places, &mut rows, LEAF);
        let points: Vec<Point> = places.into_iter().zip(rows).collect();
        Ok((
            Self {
                columns: [0, 1, 2].map(|axis| points.iter().map(|point| point.0[axis]).collect()),
                boxes,
                period,
            },
            points,
        ))
    }

    /// The distance from each of its own points to the `k`-th other, which is infinite if there are fewer.
    fn distances(&self, points: &[Point], k: usize) -> Vec<f64> {
        let search = |points: &[Point]| {
            let (mut squares, mut previous) = (Vec::new(), (points[0].0, f64::INFINITY));
            let distance = |&(point, _): &Point| {
                // The neighbours of the point before are within this distance.
                let limit = previous.1 + apart(point, previous.0);
                previous =
                    (point, self.nearest(point, k, (limit * (1.0 + 1e-9)).powi(2), &mut squares).sqrt());
                previous.1
            };
            points.iter().map(distance).collect::<Vec<f64>>()
        };
        points.par_chunks(1024).flat_map_iter(search).collect()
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
        stack[0] = (0, self.boxes.len(), 0, self.columns[0].len(), 0.0);
        myria_base::simd::widest(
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
                            for (square, &side) in
                                leaf.iter_mut().zip(&column[start..column.len().min(start + LEAF)])
                            {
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
