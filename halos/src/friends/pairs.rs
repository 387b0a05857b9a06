//! Whether two sets of particles have a pair of friends between them, without trying every pair.

use super::places::{Extent, Point};

/// The most pairs that are simply tried.
const FEW: usize = 1024;

#[inline(always)]
fn is_within(square: f64, side: impl Fn(usize) -> f64) -> bool {
    side(0) * side(0) + side(1) * side(1) + side(2) * side(2) <= square
}

/// `square` is that of the linking length.
#[inline(always)]
pub(super) fn are_friends(a: &Point, b: &Point, square: f64) -> bool {
    is_within(square, |axis| a[axis] - b[axis])
}

#[inline(always)]
fn in_pairs(ours: &[Point], theirs: &[Point], square: f64) -> bool {
    ours.iter().any(|own| theirs.iter().any(|other| are_friends(own, other, square)))
}

#[inline(always)]
pub(super) fn have_friends(ours: &[Point], theirs: &[Point], square: f64) -> bool {
    if ours.len() * theirs.len() <= FEW {
        in_pairs(ours, theirs, square)
    } else {
        in_large_sets(ours, theirs, square)
    }
}

fn in_large_sets(ours: &[Point], theirs: &[Point], square: f64) -> bool {
    in_pairs(&ours[..ours.len().min(16)], &theirs[..theirs.len().min(16)], square)
        || by_halves(
            &mut BoundedPoints::new(&mut ours.to_vec()),
            &mut BoundedPoints::new(&mut theirs.to_vec()),
            square,
        )
}

struct BoundedPoints<'a> {
    points: &'a mut [Point],
    extent: Extent,
}

impl<'a> BoundedPoints<'a> {
    fn new(points: &'a mut [Point]) -> Self {
        Self { extent: Extent::of(points), points }
    }

    fn longest_axis(&self) -> usize {
        (0..3).max_by(|&a, &b| self.extent.side(a).total_cmp(&self.extent.side(b))).unwrap_or(0)
    }

    fn length(&self) -> f64 {
        self.extent.side(self.longest_axis())
    }
}

/// Halves the longer set until the boxes settle it.
fn by_halves(a: &mut BoundedPoints<'_>, b: &mut BoundedPoints<'_>, square: f64) -> bool {
    myria_base::cancel::check();
    let gaps =
        |axis: usize| [a.extent.low[axis] - b.extent.high[axis], b.extent.low[axis] - a.extent.high[axis]];
    if !is_within(square, |axis| gaps(axis)[0].max(gaps(axis)[1]).max(0.0)) {
        return false;
    } else if is_within(square, |axis| gaps(axis)[0].min(gaps(axis)[1])) {
        return true;
    } else if a.points.len() * b.points.len() <= FEW {
        return in_pairs(a.points, b.points, square);
    } else if a.length() < b.length() {
        return by_halves(b, a, square);
    }
    let axis = a.longest_axis();
    let middle = a.points.len() / 2;
    a.points.select_nth_unstable_by(middle, |one, other| one[axis].total_cmp(&other[axis]));
    let (low, high) = a.points.split_at_mut(middle);
    by_halves(&mut BoundedPoints::new(low), b, square) || by_halves(&mut BoundedPoints::new(high), b, square)
}
