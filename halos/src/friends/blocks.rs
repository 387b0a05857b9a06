//! The groups in one tile.
//!
//! A cell's diagonal is the linking length, so its particles are all friends, and one pair of friends links two cells.
//! A block is 4 x 4 x 4 cells, which are the bits of a word. The cells that are linked within a block are a clump, and
//! clumps are then joined between blocks. So a dense core costs about one test a cell.

use std::ops::Range;
use std::sync::LazyLock;

use myria_base::simd::{self, hold, nearest};

use super::pairs::have_friends;
use super::places::Point;
use super::sets::Sets;

/// The most linking lengths along a side of a tile: less than 62 blocks, which leaves an empty one at each end.
pub(super) const WIDEST: f64 = 142.0;
/// A line of blocks along z is the bits of a word, and there are this many lines along each of x and y.
const SIDE: usize = 64;

/// The steps to a block itself, and to half of its neighbours. Those that share a face are likeliest to link.
const STEPS: [[i32; 3]; 14] = [
    [0, 0, 0],
    [0, 0, 1],
    [0, 1, 0],
    [1, 0, 0],
    [0, 1, -1],
    [0, 1, 1],
    [1, 0, -1],
    [1, 0, 1],
    [1, -1, 0],
    [1, 1, 0],
    [1, -1, -1],
    [1, -1, 1],
    [1, 1, -1],
    [1, 1, 1],
];

/// For each cell of a block, the cells that can hold its friends in the block that is one step on.
struct Reach {
    touching: [u64; 64],
    /// Those with one cell between.
    further: [u64; 64],
    /// The cells that have any, and the cells that are any.
    from: u64,
    to: u64,
}

static REACHES: LazyLock<[Reach; 14]> = LazyLock::new(|| STEPS.map(Reach::new));

impl Reach {
    fn new(step: [i32; 3]) -> Self {
        let place = |cell: usize, axis: usize| (cell >> (4 - 2 * axis) & 3) as i32;
        let mut reach = Self { touching: [0; 64], further: [0; 64], from: 0, to: 0 };
        for (own, other) in (0..64 * 64).map(|pair| (pair / 64, pair % 64)) {
            match (0..3).map(|axis| (4 * step[axis] + place(other, axis) - place(own, axis)).abs()).max() {
                Some(1) => reach.touching[own] |= 1 << other,
                Some(2) => reach.further[own] |= 1 << other,
                _ => continue,
            }
            reach.from |= 1 << own;
            reach.to |= 1 << other;
        }
        reach
    }
}

/// The places of the bits that are set.
#[inline(always)]
fn bits(mut word: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lowest = (word != 0).then(|| word.trailing_zeros() as usize)?;
        word &= word - 1;
        Some(lowest)
    })
}

/// Which of 64 things are there, and the number of the first among all that are.
#[derive(Clone, Copy, Default)]
struct Present {
    bits: u64,
    first: u32,
}

impl Present {
    #[inline(always)]
    fn number(self, bit: usize) -> usize {
        self.first as usize + (self.bits & ((1 << (bit % 64)) - 1)).count_ones() as usize
    }

    /// Numbers the things of all the words in order, and gives their count.
    #[inline(always)]
    fn count(words: &mut [Self]) -> usize {
        let mut count = 0;
        for word in words {
            word.first = count;
            count += word.bits.count_ones();
        }
        count as usize
    }
}

/// Particles, sorted by block and cell.
struct Tile {
    /// The blocks of each line, and the cells of each block.
    lines: Vec<Present>,
    blocks: Vec<Present>,
    /// Where each cell's points start, and where the last's end.
    starts: Vec<u32>,
    points: Vec<Point>,
    square: f64,
}

#[derive(Default)]
struct Clumps {
    /// The cells of each, block by block.
    cells: Vec<u64>,
    /// Where each block's start, and where the last's end.
    starts: Vec<u32>,
    of_cell: Vec<u32>,
}

/// A label for each point, which those of one group share. They lie within [`WIDEST`] linking lengths above `low`.
pub(super) fn groups(points: Vec<Point>, low: Point, length: f64) -> Vec<u32> {
    simd::widest(
        #[inline(always)]
        || {
            let (tile, mut labels) = Tile::new(points, low, length);
            let clumps = tile.clumps();
            let roots = tile.join(&clumps).into_roots();
            labels.iter_mut().for_each(|label| *label = roots[clumps.of_cell[*label as usize] as usize]);
            labels
        },
    )
}

/// A point's line, its block in that and its cell in that, in 12, 6 and 6 bits.
#[inline(always)]
fn key(point: &Point, low: Point, scale: f64) -> u32 {
    let cell = |axis: usize| 4 + nearest(hold((point[axis] - low[axis]) * scale, 0.25, 247.5) - 0.5) as u32;
    let (x, y, z) = (cell(0), cell(1), cell(2));
    (x / 4) << 18 | (y / 4) << 12 | (z / 4) << 6 | (x % 4) << 4 | (y % 4) << 2 | (z % 4)
}

impl Tile {
    /// The tile, and the cell of each point.
    #[inline(always)]
    fn new(unsorted: Vec<Point>, low: Point, length: f64) -> (Self, Vec<u32>) {
        let scale = 3_f64.sqrt() * super::SLACK / length;
        let mut keys = vec![0; unsorted.len()];
        for (own, point) in keys.iter_mut().zip(&unsorted) {
            *own = key(point, low, scale);
        }
        let mut lines = vec![Present::default(); SIDE * SIDE];
        for key in &keys {
            lines[(key >> 12) as usize].bits |= 1 << (key >> 6 & 63);
        }
        let mut blocks = vec![Present::default(); Present::count(&mut lines)];
        for key in &mut keys {
            let block = lines[(*key >> 12) as usize].number((*key >> 6) as usize);
            blocks[block].bits |= 1 << (*key % 64);
            *key = (block as u32) << 6 | (*key % 64);
        }
        let mut starts = vec![0; Present::count(&mut blocks) + 1];
        for key in &mut keys {
            *key = blocks[(*key >> 6) as usize].number(*key as usize) as u32;
            starts[*key as usize] += 1;
        }
        let mut end = 0;
        for start in &mut starts {
            end += *start;
            *start = end;
        }
        let mut points = vec![[0.0; 3]; unsorted.len()];
        for (&cell, point) in keys.iter().zip(unsorted) {
            starts[cell as usize] -= 1;
            points[starts[cell as usize] as usize] = point;
        }
        (Self { lines, blocks, starts, points, square: length.powi(2) }, keys)
    }

    #[inline(always)]
    fn points(&self, block: Present, cell: usize) -> &[Point] {
        let number = block.number(cell);
        &self.points[self.starts[number] as usize..self.starts[number + 1] as usize]
    }

    #[inline(always)]
    fn clumps(&self) -> Clumps {
        let reach = &REACHES[0];
        let mut clumps = Clumps { of_cell: vec![0; self.starts.len()], ..Clumps::default() };
        for &block in &self.blocks {
            clumps.starts.push(clumps.cells.len() as u32);
            let mut rest = block.bits;
            while rest != 0 {
                let clump = self.clump(block, rest, reach);
                bits(clump).for_each(|cell| clumps.of_cell[block.number(cell)] = clumps.cells.len() as u32);
                clumps.cells.push(clump);
                rest &= !clump;
            }
        }
        clumps.starts.push(clumps.cells.len() as u32);
        clumps
    }

    /// The clump of the first of some cells. Those that touch are tried first, which in a dense block leaves no others.
    #[inline(always)]
    fn clump(&self, block: Present, cells: u64, reach: &Reach) -> u64 {
        let mut clump = cells & cells.wrapping_neg();
        let mut tried_touching = 0;
        let mut tried_further = 0;
        while clump != cells && tried_further != clump {
            let (tried, reach) = match tried_touching == clump {
                true => (&mut tried_further, &reach.further),
                false => (&mut tried_touching, &reach.touching),
            };
            let own = (clump & !*tried).trailing_zeros() as usize % 64;
            *tried |= 1 << own;
            for other in bits(reach[own] & cells & !clump) {
                clump |=
                    u64::from(have_friends(self.points(block, own), self.points(block, other), self.square))
                        << other;
            }
        }
        clump
    }

    /// The sets of clumps that are linked between blocks.
    #[inline(always)]
    fn join(&self, clumps: &Clumps) -> Sets {
        let sets = Sets::new(clumps.cells.len());
        let used: Vec<usize> = (0..SIDE * SIDE).filter(|&line| self.lines[line].bits != 0).collect();
        let mut pairs = Vec::new();
        for ([x, y, z], reach) in STEPS.into_iter().zip(&*REACHES).skip(1) {
            myria_base::cancel::check();
            for &line in &used {
                let own = self.lines[line];
                let other = self.lines[line.wrapping_add_signed((x * SIDE as i32 + y) as isize)];
                for bit in bits(own.bits & other.bits.rotate_right(z as u32)) {
                    pairs.push([own.number(bit), other.number(bit.wrapping_add_signed(z as isize))]);
                }
            }
            for blocks in pairs.drain(..) {
                self.join_blocks(blocks, reach, clumps, &sets);
            }
        }
        sets
    }

    #[inline(always)]
    fn join_blocks(&self, [own, other]: [usize; 2], reach: &Reach, clumps: &Clumps, sets: &Sets) {
        if (self.blocks[own].bits & reach.from == 0) | (self.blocks[other].bits & reach.to == 0) {
            return;
        }
        for ours in clumps.of_block(own) {
            let from = Cells { block: self.blocks[own], bits: clumps.cells[ours] & reach.from };
            for theirs in clumps.of_block(other) {
                let to = Cells { block: self.blocks[other], bits: clumps.cells[theirs] & reach.to };
                if (from.bits != 0) & (to.bits != 0)
                    && sets.root(ours) != sets.root(theirs)
                    && (self.are_linked(from, to, &reach.touching)
                        || self.are_linked(from, to, &reach.further))
                {
                    sets.join(ours, theirs);
                }
            }
        }
    }

    /// Whether some cells of one block have a friend in those of another that they `reach`.
    #[inline(always)]
    fn are_linked(&self, from: Cells, to: Cells, reach: &[u64; 64]) -> bool {
        for own in bits(from.bits) {
            for other in bits(reach[own] & to.bits) {
                if have_friends(self.points(from.block, own), self.points(to.block, other), self.square) {
                    return true;
                }
            }
        }
        false
    }
}

/// Some of a block's cells.
#[derive(Clone, Copy)]
struct Cells {
    block: Present,
    bits: u64,
}

impl Clumps {
    #[inline(always)]
    fn of_block(&self, block: usize) -> Range<usize> {
        self.starts[block] as usize..self.starts[block + 1] as usize
    }
}
