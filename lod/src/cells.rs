//! Arranging a part of some points as it would be among them all.

use myria_morton::Quantiser;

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
        let bits = coarse_bits(rows);
        Self {
            quantiser: cube_around([0, 1, 2].map(|axis| sample.iter().map(|point| point[axis]).collect())),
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

/// The bits of a key that name its coarse cell.
pub(crate) fn coarse_bits(rows: usize) -> u32 {
    (rows >> 13).max(1).ilog2().min(12)
}

/// A cube around a sample, without any outliers so far away that they would squeeze the rest into one cell.
pub(crate) fn cube_around(sample: [Vec<f64>; 3]) -> Quantiser<3> {
    let ranges = sample.map(|sample| {
        let mut sample: Vec<f64> = sample
            .into_iter()
            .filter(|value| !value.is_nan())
            .map(|value| value.clamp(-1e300, 1e300))
            .collect();
        sample.sort_unstable_by(f64::total_cmp);
        let at = |fraction: f64| {
            sample.get((fraction * (sample.len() as f64 - 1.0)).round() as usize).copied().unwrap_or(0.0)
        };
        let slack = 8.0 * (at(0.99) - at(0.01));
        (at(0.0).max(at(0.01) - slack), at(1.0).min(at(0.99) + slack))
    });
    let side = ranges.iter().map(|(low, high)| high - low).fold(0.0, f64::max);
    Quantiser::new(ranges.map(|(low, _)| low..=low + side)).expect("finite bounds in order")
}
