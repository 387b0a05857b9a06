//! A box as ranges of keys.

use std::collections::BinaryHeap;
use std::ops::RangeInclusive;

use crate::key::{Key, decode, encode};

/// Sorted, disjoint ranges that hold the key of every cell in a box.
///
/// The box is cut into at most `pieces` pieces (at least one), the most wasteful first. If that is enough,
/// the ranges hold the box's keys and no others; a box `w` cells wide needs about `w` pieces in 2D and `w * w`
/// in 3D. Otherwise they hold some keys from outside too, so test the points that they select.
pub fn ranges<K: Key, const D: usize>(
    cells: [RangeInclusive<K::Coordinate>; D],
    pieces: usize,
) -> Vec<RangeInclusive<K>> {
    let last = K::coordinate(u64::MAX >> (64 - K::WIDTH / D as u32));
    if cells.iter().any(|axis| axis.is_empty() || *axis.start() > last) {
        return Vec::new();
    }
    let first: K = encode(cells.clone().map(|axis| *axis.start()));
    let mut heap = BinaryHeap::from([piece::<K, D>(first, encode(cells.map(|axis| last.min(*axis.end()))))]);
    while heap.len() < pieces && heap.peek().is_some_and(|&(waste, ..)| waste > 0) {
        let Some((_, low, high)) = heap.pop() else { break };
        // The corners first differ in one bit of one axis: cut the box there.
        let bit = (K::WIDTH - 1 - (low ^ high).leading_zeros()) as usize;
        let top = K::one() << bit;
        let below = (K::spread::<D>(last) << (bit % D)) & (top - K::one());
        heap.push(piece::<K, D>(low, (high & !top) | below));
        heap.push(piece::<K, D>((low | top) & !below, high));
    }
    let mut pieces = heap.into_vec();
    pieces.sort_unstable_by_key(|&(_, low, _)| low);
    let mut joined: Vec<RangeInclusive<K>> = Vec::new();
    for (_, low, high) in pieces {
        match joined.last_mut() {
            Some(previous) if *previous.end() + K::one() == low => *previous = *previous.start()..=high,
            _ => joined.push(low..=high),
        }
    }
    joined
}

/// A box by the keys of its corners, led by the number of keys between them that are not in it.
fn piece<K: Key, const D: usize>(low: K, high: K) -> (u128, K, K) {
    let sides = decode::<K, D>(low).into_iter().zip(decode::<K, D>(high));
    // Wrapping, because the whole 128-bit square has 2^128 cells.
    let volume = sides.fold(1_u128, |volume, (a, b)| volume.wrapping_mul(u128::from((b - a).into()) + 1));
    ((high - low).widen() - volume.wrapping_sub(1), low, high)
}
