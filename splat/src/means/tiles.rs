//! The picture in tiles: their sums, and which levels of the pyramid are drawn again in each.

use myria_base::memory;
use rayon::prelude::*;

use crate::pyramid::LINE;

/// The pixels across a tile, which are one vector, and down it.
pub(super) const WIDTH: usize = 16;
pub(super) const HEIGHT: usize = 4;
const CELLS: usize = 2 * WIDTH * HEIGHT;

/// The mass, and the mass times value.
pub(super) type Planes<T> = [T; 2];
/// The pixels of one row of a tile.
pub(super) type Lanes = [f64; WIDTH];

/// The two sums in each pixel of a tile, by rows.
pub(super) type Tile = [Planes<Lanes>; HEIGHT];

pub(super) struct Tiles {
    /// The tiles across and down.
    pub(super) count: [usize; 2],
    /// For each tile, by rows, a bit for each level.
    pub(super) levels: Vec<u32>,
    /// The tiles' sums start at `skip`, on a cache line.
    buffer: Vec<f64>,
    skip: usize,
}

impl Tiles {
    pub(super) fn new([width, height]: [usize; 2]) -> Self {
        let count = [width.div_ceil(WIDTH), height.div_ceil(HEIGHT)];
        let len = count[0] * count[1];
        let buffer: Vec<f64> = memory::zeroed(len * CELLS + LINE);
        Self { count, levels: vec![0; len], skip: buffer.as_ptr().align_offset(64).min(LINE), buffer }
    }

    pub(super) fn sums(&self) -> &[Tile] {
        bytemuck::cast_slice(&self.buffer[self.skip..][..self.levels.len() * CELLS])
    }

    /// The sums and the levels of each tile.
    pub(super) fn parts(&mut self) -> (&mut [Tile], &mut [u32]) {
        (
            bytemuck::cast_slice_mut(&mut self.buffer[self.skip..][..self.levels.len() * CELLS]),
            &mut self.levels,
        )
    }
}

/// For each level, a summed-area table of the tiles in which it is drawn again.
pub(super) struct TileCounts {
    pitch: usize,
    /// The length of one table.
    area: usize,
    totals: Vec<u32>,
}

/// The tiles from a left and a top one, up to a right and a bottom one.
#[derive(Clone, Copy)]
pub(super) struct TileRange {
    pub(super) left: u32,
    pub(super) top: u32,
    pub(super) right: u32,
    pub(super) bottom: u32,
}

impl TileCounts {
    pub(super) fn new(tiles: &Tiles, levels: usize) -> Self {
        let pitch = tiles.count[0] + 1;
        let area = pitch * (tiles.count[1] + 1);
        let mut totals = vec![0; levels * area];
        totals.par_chunks_mut(area).enumerate().for_each(|(level, totals)| {
            for (row, levels) in tiles.levels.chunks(tiles.count[0]).enumerate() {
                let mut in_row = 0;
                for (column, levels) in levels.iter().enumerate() {
                    in_row += levels >> level & 1;
                    totals[(row + 1) * pitch + column + 1] = totals[row * pitch + column + 1] + in_row;
                }
            }
        });
        Self { pitch, area, totals }
    }

    /// Whether a level is drawn again in any of some tiles.
    #[inline(always)]
    pub(super) fn any(&self, level: usize, tiles: TileRange) -> bool {
        let total = |row: u32, column: u32| {
            self.totals[level * self.area + row as usize * self.pitch + column as usize]
        };
        let TileRange { left, top, right, bottom } = tiles;
        total(bottom, right) + total(top, left) > total(bottom, left) + total(top, right)
    }
}
