//! The triangles for each way that a cell's corners can be inside, worked out from one rule for a face.
//!
//! Corner `c` is at x = bit 0, y = bit 1, z = bit 2. An edge is `4 * (its direction: 0 for x, 1 for y, 2 for z)` plus
//! the other two bits of its corners. Where a face has two inside corners across from each other they stay apart,
//! so the cells on both its sides agree and the surface has no cracks.

use std::sync::OnceLock;

/// The edges of each triangle, for each set of corners that are inside.
pub(super) type Cases = [Vec<[u8; 3]>; 256];

/// The cases for cells whose z, y and x each rise or fall.
///
/// A ring of edges can be cut into triangles in several ways. It is cut by where its edges lie in space, so that the
/// surface does not depend on which end an axis is stored from.
pub(super) fn for_axes(falls: [bool; 3]) -> &'static Cases {
    static TABLES: [OnceLock<Cases>; 8] = [const { OnceLock::new() }; 8];
    let flips = falls.iter().fold(0, |bits, &falls| 2 * bits + usize::from(falls));
    TABLES[flips].get_or_init(|| std::array::from_fn(|case| triangles(case, flips)))
}

fn edge(a: usize, b: usize) -> usize {
    let (direction, corner) = ((a ^ b).ilog2() as usize, a & b);
    4 * direction + (corner & ((1 << direction) - 1) | corner >> (direction + 1) << direction)
}

/// The edge that another becomes when the bits `flips` of its corners are flipped.
fn flipped(number: u8, flips: usize) -> u8 {
    let direction = usize::from(number / 4);
    let along = 1 << direction;
    let across = edge(flips & !along, flips | along) % 4;
    number ^ across as u8
}

/// They are worked out for the cell as it lies in space, whose corners differ from the stored ones by the bits `flips`.
fn triangles(case: usize, flips: usize) -> Vec<[u8; 3]> {
    let inside = |corner: usize| case >> (corner ^ flips) & 1 == 1;
    let mut next = [None; 12];
    for (direction, side) in (0..3).flat_map(|direction| [(direction, 0), (direction, 1)]) {
        // The face's corners, anticlockwise from outside the cell.
        let [u, v] = if side == 1 { [1, 2] } else { [2, 1] }.map(|turn| 1 << ((direction + turn) % 3));
        let corner = |at: usize| side << direction | [0, u, u | v, v][at % 4];
        for entry in (0..4).filter(|&at| !inside(corner(at)) && inside(corner(at + 1))) {
            let exit = (entry + 1..).find(|&at| !inside(corner(at + 1))).unwrap_or(entry);
            next[edge(corner(entry), corner(entry + 1))] = Some(edge(corner(exit), corner(exit + 1)));
        }
    }
    let mut triangles = Vec::new();
    for first in 0..12 {
        let ring: Vec<u8> = std::iter::successors(Some(first), |&edge| next[edge].take())
            .map(|edge| flipped(edge as u8, flips))
            .collect();
        triangles.extend((2..ring.len().saturating_sub(1)).map(|at| [ring[0], ring[at - 1], ring[at]]));
    }
    triangles
}
