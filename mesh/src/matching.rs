//! Finding the cells of one mesh in another that lists them in its own order.

use myria_map::sphere::Vector;
use rayon::prelude::*;

use crate::tree::{Point, Tree};

/// For each of some points, the number of the one among `others` that is nearest to it.
///
/// Nothing unless each is within `reach` of a different one.
pub fn matching(points: &[Vector], others: &[Vector], reach: f64) -> Option<Vec<u64>> {
    let placed = others.iter().zip(0..).filter(|(at, _)| at.iter().all(|part| part.is_finite()));
    let tree = Tree::new(placed.map(|(&at, cell)| Point { at, cell }).collect());
    let nearest = |&point: &Vector| {
        let [(_, place)] = tree.nearest(point, reach * reach);
        (place != usize::MAX).then(|| tree.point(place).cell)
    };
    let order: Vec<u64> = points.par_iter().map(nearest).collect::<Option<_>>()?;
    let mut is_taken = vec![false; others.len()];
    let are_distinct = order.iter().all(|&cell| !std::mem::replace(&mut is_taken[cell as usize], true));
    are_distinct.then_some(order)
}
