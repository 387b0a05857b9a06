//! Cutting a grid into boxes of consecutive cells.

use std::ops::Range;

/// The most cells in a slab.
const CELLS: u64 = 1 << 17;

/// A slab has one index of each dimension before `cut`, `step` of that one, and all of those after it.
pub(super) struct Slabs {
    shape: Vec<u64>,
    cut: usize,
    step: u64,
}

impl Slabs {
    /// Makes enough of them for this many shares.
    pub(super) fn new(shape: Vec<u64>, shares: usize) -> Self {
        let most = if shares > 1 {
            (shape.iter().product::<u64>() / (8 * shares as u64)).clamp(1, CELLS)
        } else {
            CELLS
        };
        let after = |cut: usize| shape.iter().skip(cut + 1).product::<u64>().max(1);
        let cut = (0..shape.len()).find(|&cut| after(cut) <= most).unwrap_or(0);
        Self { cut, step: most / after(cut), shape }
    }

    fn parts(&self, dimension: usize) -> u64 {
        self.shape[dimension].div_ceil(self.width(dimension))
    }

    fn width(&self, dimension: usize) -> u64 {
        match dimension.cmp(&self.cut) {
            std::cmp::Ordering::Less => 1,
            std::cmp::Ordering::Equal => self.step,
            std::cmp::Ordering::Greater => self.shape[dimension].max(1),
        }
    }

    pub(super) fn count(&self) -> u64 {
        (0..self.shape.len()).map(|dimension| self.parts(dimension)).product()
    }

    /// The indices of a slab along each dimension.
    pub(super) fn slab(&self, mut number: u64) -> Vec<Range<u64>> {
        let mut slab = vec![0..0; self.shape.len()];
        for dimension in (0..slab.len()).rev() {
            let start = number % self.parts(dimension) * self.width(dimension);
            (slab[dimension], number) = (
                start..self.shape[dimension].min(start + self.width(dimension)),
                number / self.parts(dimension),
            );
        }
        slab
    }
}
