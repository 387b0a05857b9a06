//! The counts of one pair of axes.

use myria_base::memory;

/// Counts by left bin and then right bin.
///
/// Each has its low byte in one array, which is small enough to stay in cache while rows are counted. The rest is
/// touched once in 256 times, and exists only for the left bins that need it.
#[derive(Clone, Debug)]
pub(crate) struct Plane {
    pub(crate) bins: usize,
    /// With one more at the end, which takes the segments that are not drawn.
    pub(crate) low: Vec<u8>,
    pub(crate) high: Carries,
    /// For a priority, how near each cell's nearest row is: 0 if it has none, and greater for nearer.
    pub(crate) nearness: Vec<u16>,
}

#[derive(Clone, Debug)]
pub(crate) struct Carries(Vec<Vec<u64>>);

impl Carries {
    /// Adds this many 256s to a cell.
    #[cold]
    pub(crate) fn add(&mut self, cell: usize, carry: u64) {
        let bins = self.0.len();
        if let Some(row) = self.0.get_mut(cell / bins) {
            row.resize(bins, 0);
            row[cell % bins] += carry;
        }
    }
}

impl Plane {
    pub(crate) fn new(bins: usize, priority: bool) -> Self {
        let cells = bins * bins + 1;
        Self {
            bins,
            low: memory::zeroed(cells),
            high: Carries(vec![Vec::new(); bins]),
            nearness: memory::zeroed(if priority { cells } else { 0 }),
        }
    }

    /// The low bytes of a left bin, and the rest of its counts unless that is all 0.
    pub(crate) fn row(&self, left: usize) -> (&[u8], &[u64]) {
        (&self.low[left * self.bins..][..self.bins], &self.high.0[left])
    }

    pub(crate) fn counts(&self) -> impl Iterator<Item = u64> {
        (0..self.bins).map(|left| self.row(left)).flat_map(|(low, high)| {
            low.iter()
                .enumerate()
                .map(move |(right, &low)| u64::from(low) + 256 * high.get(right).unwrap_or(&0))
        })
    }

    pub(crate) fn add(&mut self, cell: usize, count: u64) {
        let sum = u64::from(self.low[cell]) + count;
        self.low[cell] = sum as u8;
        if sum > 255 {
            self.high.add(cell, sum >> 8);
        }
    }

    pub(crate) fn merge(&mut self, other: &Self) {
        for (left, (low, high)) in self.low.chunks_exact_mut(self.bins).zip(&mut self.high.0).enumerate() {
            let (their_low, their_high) = other.row(left);
            if !their_high.is_empty()
                || low.iter().zip(their_low).fold(false, |carries, (a, b)| carries | (*a > !b))
            {
                high.resize(self.bins, 0);
                high.iter_mut()
                    .zip(&*low)
                    .zip(their_low)
                    .for_each(|((high, a), b)| *high += u64::from(*a > !b));
                high.iter_mut().zip(their_high).for_each(|(high, theirs)| *high += theirs);
            }
            low.iter_mut().zip(their_low).for_each(|(low, &theirs)| *low = low.wrapping_add(theirs));
        }
        self.nearness.iter_mut().zip(&other.nearness).for_each(|(near, &theirs)| *near = theirs.max(*near));
    }

    /// The same with its axes swapped.
    pub(crate) fn transposed(&self) -> Self {
        let (bins, mut turned) = (self.bins, Self::new(self.bins, !self.nearness.is_empty()));
        for (cell, count) in self.counts().enumerate().filter(|&(_, count)| count > 0) {
            turned.add(cell % bins * bins + cell / bins, count);
            if let Some(&near) = self.nearness.get(cell) {
                turned.nearness[cell % bins * bins + cell / bins] = near;
            }
        }
        turned
    }
}
