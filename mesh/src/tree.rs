//! A k-d tree, for the nearest of some points in space.

use myria_map::sphere::{Vector, dot, minus};

const LEAF: usize = 12;
/// Fewer points are not worth a task of their own.
const LEAST_TASK: usize = 1 << 13;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Point {
    pub(crate) at: Vector,
    pub(crate) cell: u64,
}

/// Each part of its list is split by the point in its middle.
pub(crate) struct Tree {
    points: Vec<Point>,
    /// For each point that splits a part, the axis that it does so along.
    axes: Vec<u8>,
}

/// The nearest points so far, the nearest first, each as its squared distance and its place in the tree.
pub(crate) type Nearest<const N: usize> = [(f64, usize); N];

impl Tree {
    pub(crate) fn new(mut points: Vec<Point>) -> Self {
        let mut axes = vec![0; points.len()];
        split(&mut points, &mut axes);
        Self { points, axes }
    }

    pub(crate) fn point(&self, place: usize) -> &Point {
        &self.points[place]
    }

    /// Of those nearer than the root of `limit`. Where there are too few, the rest have that limit and no valid place.
    #[inline]
    pub(crate) fn nearest<const N: usize>(&self, to: Vector, limit: f64) -> Nearest<N> {
        let mut found = [(limit, usize::MAX); N];
        self.search(0, self.points.len(), to, &mut found);
        found
    }

    #[inline]
    fn consider<const N: usize>(&self, place: usize, to: Vector, found: &mut Nearest<N>) {
        let way = minus(self.points[place].at, to);
        let square = dot(way, way);
        let mut rank = N - 1;
        if square < found[rank].0 {
            while rank > 0 && square < found[rank - 1].0 {
                found[rank] = found[rank - 1];
                rank -= 1;
            }
            found[rank] = (square, place);
        }
    }

    fn search<const N: usize>(&self, start: usize, end: usize, to: Vector, found: &mut Nearest<N>) {
        if end - start <= LEAF {
            return (start..end).for_each(|place| self.consider(place, to, found));
        }
        let middle = start + (end - start) / 2;
        let axis = usize::from(self.axes[middle]);
        let beyond = to[axis] - self.points[middle].at[axis];
        let [near, far] = if beyond < 0.0 {
            [(start, middle), (middle + 1, end)]
        } else {
            [(middle + 1, end), (start, middle)]
        };
        self.search(near.0, near.1, to, found);
        if beyond * beyond < found[N - 1].0 {
            self.consider(middle, to, found);
            self.search(far.0, far.1, to, found);
        }
    }
}

fn split(points: &mut [Point], axes: &mut [u8]) {
    if points.len() <= LEAF {
        return;
    }
    let sample = || points.iter().step_by(points.len().div_ceil(32));
    let spread = |axis: usize| {
        let (low, high) = sample().fold((f64::MAX, f64::MIN), |(low, high), point| {
            (low.min(point.at[axis]), high.max(point.at[axis]))
        });
        high - low
    };
    let spreads = [0, 1, 2].map(spread);
    let axis = (0..3).max_by(|&a, &b| spreads[a].total_cmp(&spreads[b])).unwrap_or(0);
    let middle = points.len() / 2;
    let (below, _, above) = points.select_nth_unstable_by(middle, |a, b| a.at[axis].total_cmp(&b.at[axis]));
    axes[middle] = axis as u8;
    let (axes_below, axes_above) = axes.split_at_mut(middle);
    if middle < LEAST_TASK {
        split(below, axes_below);
        split(above, &mut axes_above[1..]);
    } else {
        rayon::join(|| split(below, axes_below), || split(above, &mut axes_above[1..]));
    }
}
