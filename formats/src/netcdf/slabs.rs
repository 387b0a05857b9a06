//! Cutting a grid into boxes of consecutive cells.

use std::ops::Range;

use crate::Chunks;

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

/// The slabs of a grid, tile by tile.
pub(super) struct Tiled {
    shape: Vec<u64>,
    tile: Vec<Chunks>,
    /// Of one whole tile.
    slabs: Slabs,
}

impl Tiled {
    /// With the whole grid as one tile. The other arguments are those of [`Slabs::new`].
    pub(super) fn in_rows(shape: &[u64], shares: usize, chunk: Option<u64>) -> Self {
        let tile = shape.iter().map(|&len| Chunks { size: len.max(1), offset: 0 }).collect();
        Self { shape: shape.into(), tile, slabs: Slabs::new(shape.into(), shares, chunk) }
    }

    pub(super) fn by_tiles(shape: &[u64], tile: &[Chunks], shares: usize) -> Self {
        let sides = Vec::from_iter(tile.iter().zip(shape).map(|(chunks, &len)| chunks.size.min(len)));
        let cells = sides.iter().fold(1, |cells: u64, &side| cells.saturating_mul(side));
        let mut tiled =
            Self { shape: shape.into(), tile: tile.into(), slabs: Slabs::new(Vec::new(), 1, None) };
        let shares_of_a_tile = (shares as u64).div_ceil(tiled.tiles().max(1)) as usize;
        tiled.slabs = Slabs::new(sides, shares_of_a_tile, Some(cells.max(1)));
        tiled
    }

    pub(super) fn is_by_tiles(&self) -> bool {
        self.tiles() > 1
    }

    fn tiles(&self) -> u64 {
        self.tile.iter().zip(&self.shape).map(|(&chunks, &len)| tiles_along(len, chunks)).product()
    }

    pub(super) fn for_each_thread(&self) -> usize {
        self.slabs.for_each_thread()
    }

    pub(super) fn count(&self) -> u64 {
        self.tiles() * self.slabs.count()
    }

    /// The indices of a slab, unless it lies beyond the edge of the grid.
    pub(super) fn slab(&self, number: u64) -> Option<Vec<Range<u64>>> {
        let mut slab = self.slabs.slab(number % self.slabs.count());
        let mut tile = number / self.slabs.count();
        for ((indices, &chunks), &len) in slab.iter_mut().zip(&self.tile).zip(&self.shape).rev() {
            let along = tiles_along(len, chunks);
            let edge = |tile: u64| (tile * chunks.size).saturating_sub(chunks.offset).min(len);
            let own = edge(tile % along)..edge(tile % along + 1);
            *indices = own.start + indices.start..own.end.min(own.start + indices.end);
            tile /= along;
        }
        slab.iter().all(|indices| !indices.is_empty()).then_some(slab)
    }
}

fn tiles_along(len: u64, chunks: Chunks) -> u64 {
    (len + chunks.offset).div_ceil(chunks.size)
}

/// The most tiles that are begun but not finished, while a box of this shape is read in the order of its cells.
pub(super) fn tiles_in_use(shape: &[u64], tile: &[Chunks]) -> u64 {
    let axes = shape.iter().zip(tile);
    let come_back_to = axes.skip_while(|&(&len, chunks)| len.min(chunks.size) <= 1).skip(1);
    come_back_to.fold(1, |tiles, (&len, chunks)| tiles.saturating_mul(len.div_ceil(chunks.size) + 1))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::boxes::{places, whole};

    #[test]
    fn tiles_hold_every_cell_once_and_no_slab_crosses_one() {
        let shape = [7, 1, 10, 23];
        for (sizes, offsets) in
            [([3, 1, 4, 9], [0; 4]), ([7, 1, 16, 5], [2, 0, 9, 4]), ([2, 4, 1, 23], [1, 3, 0, 0])]
        {
            let tile = [0, 1, 2, 3].map(|axis| Chunks { size: sizes[axis], offset: offsets[axis] });
            for shares in [1, 3, 100] {
                let tiled = Tiled::by_tiles(&shape, &tile, shares);
                let mut cells = Vec::new();
                for slab in (0..tiled.count()).filter_map(|number| tiled.slab(number)) {
                    let tile_of = |axis: usize, index: u64| (index + offsets[axis]) / sizes[axis];
                    assert!(
                        (0..4)
                            .all(|axis| tile_of(axis, slab[axis].start) == tile_of(axis, slab[axis].end - 1))
                    );
                    cells.extend(places(&slab, &whole(&shape)));
                }
                cells.sort_unstable();
                assert!(cells.into_iter().eq(0..7 * 10 * 23), "{sizes:?} in {shares} shares");
            }
        }
    }
}
