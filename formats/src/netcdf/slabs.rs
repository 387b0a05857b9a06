//! Cutting a grid into boxes of consecutive cells.

use std::ops::Range;

/// The most cells in a slab, and the most where it is one chunk of each variable.
const CELLS: u64 = 1 << 17;
const CHUNK_CELLS: u64 = 1 << 20;

/// A slab has one index of each dimension before `cut`, `step` of that one, and all of those after it.
pub(super) struct Slabs {
    shape: Vec<u64>,
    cut: usize,
    step: u64,
}

impl Slabs {
    /// Makes enough of them for this many shares. Where the file unpacks a `chunk` of cells together, they are whole ones.
    pub(super) fn new(shape: Vec<u64>, shares: usize, chunk: Option<u64>) -> Self {
        let usual =
            chunk.filter(|&cells| cells <= CHUNK_CELLS).map_or(CELLS, |cells| cells * (CELLS / cells).max(1));
        let most = if shares > 1 {
            (shape.iter().product::<u64>() / (8 * shares as u64)).clamp(1, usual)
        } else {
            usual
        };
        let after = |cut: usize| shape.iter().skip(cut + 1).product::<u64>().max(1);
        let cut = (0..shape.len()).find(|&cut| after(cut) <= most).unwrap_or(0);
        Self { cut, step: most / after(cut), shape }
    }

    /// How many a thread should take at a time.
    pub(super) fn for_each_thread(&self) -> usize {
        let cells: u64 = (0..self.shape.len()).map(|dimension| self.width(dimension)).product();
        (CHUNK_CELLS / cells).clamp(1, 8) as usize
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
