//! Arranging a part of some points as it would be among them all.

use myria_morton::Quantiser;

use crate::build;

/// Stretches of the Morton curve that no brick crosses. A rank that holds whole ones, with their points in the order
/// of their rows, makes the very bricks that one rank would.
#[derive(Clone, Debug)]
pub struct Cells {
    pub(crate) quantiser: Quantiser<3>,
    /// The first key of each.
    pub starts: Vec<u64>,
    /// The points in the cells before them.
    pub lead: usize,
}

impl Cells {
    /// The bits of a key.
    pub const BITS: u32 = 63;

    /// Of so many rows, those whose numbers are multiples of this are the sample.
    pub fn sample_step(rows: usize) -> usize {
        (rows / 4096) | 1
    }

    /// The coarse cells of so many rows. One of more than a brick's points may be halved, any number of times.
    pub fn new(rows: usize, sample: &[[f64; 3]]) -> Self {
        let bits = build::coarse_bits(rows);
        Self {
            quantiser: build::cube_around(
                [0, 1, 2].map(|axis| sample.iter().map(|point| point[axis]).collect()),
            ),
            starts: (0..1 << bits).map(|cell| cell << (Self::BITS - bits)).collect(),
            lead: 0,
        }
    }

    /// A point's place on the curve.
    pub fn key(&self, point: [f64; 3]) -> u64 {
        self.quantiser.key(point)
    }

    /// The cell of a key.
    pub fn of(&self, key: u64) -> usize {
        self.starts.partition_point(|&start| start <= key).saturating_sub(1)
    }
}
