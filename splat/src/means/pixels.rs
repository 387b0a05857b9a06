//! Adding up the levels in each pixel, but for those whose error would show there.

use std::ops::Range;

use myria_base::simd;
use rayon::prelude::*;

use super::leeway;
use super::level::{BLOCK_WIDTH, Sampled, Widened};
use super::tiles::{HEIGHT, Lanes, Planes, Tile, Tiles, WIDTH};
use crate::pyramid::Pyramid;

/// The share of a pixel's sum that one level's estimated error may be.
const TOLERANCE: f64 = 0.02;
/// Where values have both signs, a mean near 0 is held to no more than this share of their usual size.
const NEAR_ZERO: f64 = 0.1;
/// The most particles of the finest level that are drawn again for each pixel which may be off. A larger crowd takes
/// long, and its errors mostly cancel.
const PARTICLES_PER_PIXEL: f64 = 40.0;
/// The rows of a block.
const BAND: usize = 16 * HEIGHT;

/// Takes the finest level as it is.
pub(super) fn copy(pyramid: &Pyramid, cells: &[f64], tiles: &mut Tiles) {
    let image = &pyramid.levels[0];
    let [width, height] = image.inner;
    let across = tiles.count[0];
    tiles.parts().0.par_chunks_mut(across).enumerate().for_each(|(index, tiles)| {
        for row in (index * HEIGHT..height).take(HEIGHT) {
            for plane in 0..2 {
                let line = &cells[(2 * (row + image.ghosts) + plane) * image.pitch + image.ghosts..][..width];
                for (tile, pixels) in tiles.iter_mut().zip(line.chunks(WIDTH)) {
                    tile[row % HEIGHT][plane][..pixels.len()].copy_from_slice(pixels);
                }
            }
        }
    });
}

/// Adds each level to the tiles where it is true enough, and marks it in the others. The cells hold so many `particles`.
pub(super) fn settle(pyramid: &Pyramid, cells: &[f64], particles: u64, tiles: &mut Tiles) {
    let size = pyramid.levels[0].inner;
    // The kernels of the first level are so small that their errors show only where they are few.
    let is_trusted = |index: usize| index == 0 && leeway(particles) == 1.0;
    let levels = pyramid.levels.par_iter().enumerate();
    let levels = levels.map(|(index, level)| Sampled::new(level, cells, size, is_trusted(index)));
    let [mass, positive, negative] = totals(pyramid, cells);
    let usual_size = if positive > 0.0 && negative > 0.0 { (positive + negative) / mass } else { 0.0 };
    let picture = Picture {
        levels: levels.collect(),
        size,
        tolerance: TOLERANCE * leeway(particles),
        near_zero: NEAR_ZERO * usual_size,
        pixels_per_mass: particles as f64 / mass / PARTICLES_PER_PIXEL,
    };
    let in_band = BAND / HEIGHT * tiles.count[0];
    let (sums, marks) = tiles.parts();
    let bands = sums.par_chunks_mut(in_band).zip(marks.par_chunks_mut(in_band));
    bands.enumerate().for_each_init(Block::default, |block, (band, (sums, marks))| {
        let rows = band * BAND..size[1].min((band + 1) * BAND);
        simd::widest(
            #[inline(always)]
            || picture.settle_band(block, rows, sums, marks),
        );
    });
}

/// The sum of the masses, and of the sizes of the masses times values that are positive and that are negative.
fn totals(pyramid: &Pyramid, cells: &[f64]) -> [f64; 3] {
    let of_row = |row: &[f64]| {
        let (masses, weighted) = row.split_at(row.len() / 2);
        simd::widest(
            #[inline(always)]
            || [sum_of(masses, 1.0), sum_of(weighted, 1.0), sum_of(weighted, -1.0)],
        )
    };
    let rows: Vec<[f64; 3]> = (pyramid.levels.par_iter())
        .flat_map(|level| cells[level.cells.clone()].par_chunks(2 * level.pitch).map(of_row))
        .collect();
    [0, 1, 2].map(|at| rows.iter().map(|sums| sums[at]).sum())
}

/// The sum of the sizes of the cells that have this sign.
#[inline(always)]
fn sum_of(cells: &[f64], sign: f64) -> f64 {
    let mut sums = [0.0; 8];
    for cells in cells.as_chunks::<8>().0 {
        for lane in 0..8 {
            sums[lane] += simd::hold(sign * cells[lane], 0.0, f64::MAX);
        }
    }
    sums.iter().sum()
}

struct Picture<'a> {
    levels: Vec<Sampled<'a>>,
    size: [usize; 2],
    tolerance: f64,
    /// The least size of a mean that its error is compared with.
    near_zero: f64,
    /// How many pixels must gain for this much mass of the finest level to be worth drawing again.
    pixels_per_mass: f64,
}

/// One thread's room for the block that it is working on.
#[derive(Default)]
struct Block {
    widened: Vec<Widened>,
    /// The levels that have any mass here.
    present: Vec<usize>,
    /// For each row of a tile and each of those levels, the values and the errors.
    tile: [Vec<[Planes<Lanes>; 2]>; HEIGHT],
}

/// Where the error of one level may show in a tile.
#[derive(Clone, Copy, Default)]
struct Doubt {
    pixels: u16,
    /// Whether the whole mass of any of them may be error.
    may_be_blank: bool,
}

impl Doubt {
    /// Takes in the first `width` pixels of a row.
    #[inline(always)]
    fn add(&mut self, errors: &Planes<Lanes>, allowed: &Planes<Lanes>, width: usize) {
        for lane in 0..WIDTH {
            let is_large = (errors[0][lane] > allowed[0][lane]) | (errors[1][lane] > allowed[1][lane]);
            let shows = is_large & (lane < width);
            self.pixels += u16::from(shows);
            self.may_be_blank |= shows & (allowed[0][lane] == 0.0);
        }
    }
}

impl Picture<'_> {
    #[inline(always)]
    fn settle_band(&self, block: &mut Block, rows: Range<usize>, sums: &mut [Tile], marks: &mut [u32]) {
        block.widened.resize_with(self.levels.len(), Widened::default);
        for left in (0..self.size[0]).step_by(BLOCK_WIDTH) {
            let columns = left..self.size[0].min(left + BLOCK_WIDTH);
            block.present.clear();
            for (index, (widened, level)) in block.widened.iter_mut().zip(&self.levels).enumerate() {
                if widened.fill(level, columns.clone(), rows.clone()) {
                    block.present.push(index);
                }
            }
            if block.present.is_empty() {
                continue;
            }
            for top in rows.clone().step_by(HEIGHT) {
                for column in columns.clone().step_by(WIDTH) {
                    let at = (top - rows.start) / HEIGHT * self.size[0].div_ceil(WIDTH) + column / WIDTH;
                    marks[at] = self.settle_tile(block, top, column, &mut sums[at]);
                }
            }
        }
    }

    /// Fills the tile that starts at this row and column. Gives the levels that it leaves out.
    #[inline(always)]
    fn settle_tile(&self, block: &mut Block, top: usize, column: usize, sums: &mut Tile) -> u32 {
        let Block { widened, present, tile } = block;
        let width = self.size[0] - column;
        let mut doubts = [Doubt::default(); u32::BITS as usize];
        for (row, levels) in (top..self.size[1]).zip(&mut *tile) {
            levels.clear();
            for &level in &*present {
                levels.push(widened[level].pixels(&self.levels[level], row, column % BLOCK_WIDTH));
            }
            let allowed = self.allowed_errors(levels);
            for (doubt, [_, errors]) in doubts.iter_mut().zip(&*levels) {
                doubt.add(errors, &allowed, width);
            }
        }
        let mut left_out = 0;
        for (at, (&level, doubt)) in
            present.iter().zip(doubts).enumerate().filter(|(_, (_, doubt))| doubt.pixels > 0)
        {
            let mass = || tile.iter().take(self.size[1] - top).flat_map(|row| &row[at][0][0]).sum::<f64>();
            let is_worth_it = doubt.may_be_blank
                || !self.levels[level].is_finest
                || f64::from(doubt.pixels) > self.pixels_per_mass * mass();
            left_out |= u32::from(is_worth_it) << level;
        }
        for (row, levels) in sums.iter_mut().zip(&*tile).take(self.size[1] - top) {
            let mut totals = [[0.0; WIDTH]; 2];
            for (&level, [values, _]) in present.iter().zip(levels) {
                if left_out >> level & 1 == 0 {
                    add(&mut totals, values);
                }
            }
            *row = totals;
        }
        left_out
    }

    /// How large a level's error may be in each pixel of a row. It is 0 where the sum may be all error.
    #[inline(always)]
    fn allowed_errors(&self, levels: &[[Planes<Lanes>; 2]]) -> Planes<Lanes> {
        let mut totals = [[0.0; WIDTH]; 2];
        let mut total_errors = [[0.0; WIDTH]; 2];
        for [values, errors] in levels {
            add(&mut totals, values);
            add(&mut total_errors, errors);
        }
        let mut allowed = [[0.0; WIDTH]; 2];
        for lane in 0..WIDTH {
            let mass = simd::hold(totals[0][lane] - total_errors[0][lane], 0.0, f64::MAX);
            let weighted = totals[1][lane].abs() - total_errors[1][lane];
            allowed[0][lane] = self.tolerance * mass;
            allowed[1][lane] = self.tolerance * simd::hold(weighted, self.near_zero * mass, f64::MAX);
        }
        allowed
    }
}

#[inline(always)]
fn add(totals: &mut Planes<Lanes>, terms: &Planes<Lanes>) {
    for (total, term) in totals.as_flattened_mut().iter_mut().zip(terms.as_flattened()) {
        *total += term;
    }
}
