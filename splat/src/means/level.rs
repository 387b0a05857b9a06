//! One level of the pyramid on a block of pixels, with an estimate of its error.

use std::ops::Range;

use super::interpolate::{REACH, TAPS, Taps, taps};
use super::tiles::{Lanes, Planes, WIDTH};
use crate::pyramid::Level;

/// The pixels across a block, which fits the cache with all its levels.
pub(super) const BLOCK_WIDTH: usize = 8 * WIDTH;

/// The error of a coarse level as a share of the fourth differences of its cells, which are large just where single
/// kernels show. It covers both the fitted shape of a kernel and the interpolation.
const COARSE_ERROR: f64 = 0.005;
/// The same for the finest level, which is not interpolated.
const SHAPE_ERROR: f64 = 0.002;
/// The error of that level is also no more than this share of its heaviest cell nearby. The smallest kernels have large
/// differences, but little error.
const ERROR_PER_PEAK: f64 = 0.0004;

/// A level's cells, with what each column and row of pixels takes of them.
pub(super) struct Sampled<'a> {
    level: &'a Level,
    cells: &'a [f64],
    columns: Vec<Taps>,
    rows: Vec<Taps>,
    pub(super) is_finest: bool,
    /// Whether it is taken as it is.
    is_trusted: bool,
}

impl<'a> Sampled<'a> {
    pub(super) fn new(level: &'a Level, all_cells: &'a [f64], size: [usize; 2], is_trusted: bool) -> Self {
        let is_finest = level.inner == size;
        let [columns, rows] = [0, 1].map(|axis| taps(level, axis, size[axis]));
        Self { level, cells: &all_cells[level.cells.clone()], columns, rows, is_finest, is_trusted }
    }

    /// One plane of a row of cells, from the column `first`.
    #[inline(always)]
    fn line(&self, row: usize, plane: usize, first: usize) -> &'a [f64] {
        let row = row.min(self.level.outer()[1] - 1);
        &self.cells[(2 * row + plane) * self.level.pitch..][first..self.level.pitch]
    }
}

/// The rows of a level's cells over one block, each at the width of the block's pixels.
#[derive(Default)]
pub(super) struct Widened {
    /// The first row of cells that the block's pixels take from.
    first_row: usize,
    values: Vec<Planes<[f64; BLOCK_WIDTH]>>,
    /// These start [`REACH`] rows later. They are 0 where the level is empty.
    errors: Vec<Planes<[f64; BLOCK_WIDTH]>>,
    /// Room for what is worked out for each cell.
    differences: Vec<CellLine>,
}

/// A number for each cell under a row of a block, and for those within reach.
type CellLine = [f64; BLOCK_WIDTH + TAPS];

#[inline(always)]
fn larger(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

impl Widened {
    /// Takes in the cells under some pixels. Gives whether they have any mass.
    #[inline(always)]
    pub(super) fn fill(&mut self, source: &Sampled<'_>, columns: Range<usize>, rows: Range<usize>) -> bool {
        let taps = &source.columns[columns];
        let cells_across = taps[0].first..taps[taps.len() - 1].first + 1;
        let cells_down = source.rows[rows.start].first..source.rows[rows.end - 1].first + 1;
        let has_mass = |row: usize| {
            let line = &source.line(row, 0, cells_across.start)[..cells_across.len() + 2 * REACH];
            line.iter().any(|&mass| mass > 0.0)
        };
        if !(cells_down.start..cells_down.end + 2 * REACH).any(has_mass) {
            return false;
        }
        self.first_row = cells_down.start;
        self.values.resize(cells_down.len() + TAPS - 1, [[0.0; BLOCK_WIDTH]; 2]);
        self.errors.resize(cells_down.len(), [[0.0; BLOCK_WIDTH]; 2]);
        self.widen_values(source, taps);
        for plane in (0..2).filter(|_| !source.is_trusted) {
            self.estimate_errors(source, plane, taps);
        }
        true
    }

    #[inline(always)]
    fn widen_values(&mut self, source: &Sampled<'_>, taps: &[Taps]) {
        for (row, [masses, weighted]) in (self.first_row..).zip(&mut self.values) {
            let lines = [source.line(row, 0, 0), source.line(row, 1, 0)];
            if source.is_finest {
                let own = taps[0].first + REACH..taps[0].first + REACH + taps.len();
                masses[..taps.len()].copy_from_slice(&lines[0][own.clone()]);
                weighted[..taps.len()].copy_from_slice(&lines[1][own]);
                continue;
            }
            for ((mass, weighted), taps) in masses.iter_mut().zip(weighted).zip(taps) {
                // Interpolation would ring on beyond the last cell that has anything.
                let has_mass = lines[0][taps.first + REACH] > 0.0;
                *mass = if has_mass { taps.apply(lines[0]) } else { 0.0 };
                *weighted = if has_mass { taps.apply(lines[1]) } else { 0.0 };
            }
        }
    }

    /// The largest of the fourth differences in each cell and the eight around it.
    #[inline(always)]
    fn estimate_errors(&mut self, source: &Sampled<'_>, plane: usize, taps: &[Taps]) {
        let first = taps[0].first;
        let len = (taps[taps.len() - 1].first + 1 - first).min(BLOCK_WIDTH);
        self.differences.resize(self.errors.len() + 2, [0.0; _]);
        for (row, differences) in (self.first_row + REACH - 1..).zip(&mut self.differences) {
            fourth_differences(source, row, plane, first + REACH - 1, &mut differences[..len + 2]);
        }
        let per_difference = match source.is_finest {
            true => SHAPE_ERROR,
            false => COARSE_ERROR * source.level.ratio[0] * source.level.ratio[1],
        };
        for (row, errors) in self.errors.iter_mut().enumerate() {
            let [above, own, below] = [0, 1, 2].map(|step| &self.differences[row + step]);
            let mut in_column: CellLine = [0.0; _];
            for at in 0..len + 2 {
                in_column[at] = larger(larger(above[at], own[at]), below[at]);
            }
            let mut of_cells = [0.0; BLOCK_WIDTH];
            for at in 0..len {
                let largest = larger(larger(in_column[at], in_column[at + 1]), in_column[at + 2]);
                of_cells[at] = per_difference * largest;
            }
            if source.is_finest {
                let peaks = peaks(source, self.first_row + row, plane, first, len);
                for at in 0..len {
                    let bound = ERROR_PER_PEAK * peaks[at];
                    errors[plane][at] = if bound < of_cells[at] { bound } else { of_cells[at] };
                }
            } else {
                for (error, taps) in errors[plane].iter_mut().zip(taps) {
                    *error = of_cells[(taps.first - first) % BLOCK_WIDTH];
                }
            }
        }
    }

    /// The values and the errors of the pixels of a `row` of the picture, from the block's `column`.
    #[inline(always)]
    pub(super) fn pixels(&self, source: &Sampled<'_>, row: usize, column: usize) -> [Planes<Lanes>; 2] {
        let Taps { first, weights } = &source.rows[row];
        let rows = &self.values[first - self.first_row..][..TAPS];
        let mut values = [[0.0; WIDTH]; 2];
        let mut errors = [[0.0; WIDTH]; 2];
        for plane in 0..2 {
            errors[plane].copy_from_slice(&self.errors[first - self.first_row][plane][column..][..WIDTH]);
            if source.is_finest {
                values[plane].copy_from_slice(&rows[REACH][plane][column..][..WIDTH]);
                continue;
            }
            for tap in 0..TAPS {
                let cells = &rows[tap][plane][column..][..WIDTH];
                for lane in 0..WIDTH {
                    values[plane][lane] += weights[tap] * cells[lane];
                }
            }
        }
        let own_masses = &rows[REACH][0][column..][..WIDTH];
        for lane in 0..WIDTH {
            let has_mass = (own_masses[lane] > 0.0) & (values[0][lane] > 0.0);
            values[0][lane] = if has_mass { values[0][lane] } else { 0.0 };
            values[1][lane] = if has_mass { values[1][lane] } else { 0.0 };
        }
        [values, errors]
    }
}

/// For the cells of a row from `first`, the sizes of the fourth differences across and down. They are 0 only if the
/// cell is empty.
#[inline(always)]
fn fourth_differences(source: &Sampled<'_>, row: usize, plane: usize, first: usize, out: &mut [f64]) {
    let len = out.len();
    let line = |row: usize, first: usize| &source.line(row, plane, first)[..len];
    let across = [line(row, first - 2), line(row, first - 1), line(row, first + 1), line(row, first + 2)];
    let down = [line(row - 2, first), line(row - 1, first), line(row + 1, first), line(row + 2, first)];
    let own = line(row, first);
    for at in 0..len {
        let along_row =
            (across[0][at] + across[3][at]) - 4.0 * (across[1][at] + across[2][at]) + 6.0 * own[at];
        let along_column = (down[0][at] + down[3][at]) - 4.0 * (down[1][at] + down[2][at]) + 6.0 * own[at];
        out[at] = along_row.abs() + along_column.abs() + 1e-9 * own[at].abs();
    }
}

/// For `len` cells, the largest size within [`REACH`]. `row` and `first` are that far before the first of them.
#[inline(always)]
fn peaks(source: &Sampled<'_>, row: usize, plane: usize, first: usize, len: usize) -> [f64; BLOCK_WIDTH] {
    let mut in_column: CellLine = [0.0; _];
    for row in row..row + 2 * REACH + 1 {
        let line = &source.line(row, plane, first)[..len + 2 * REACH];
        for (peak, cell) in in_column.iter_mut().zip(line) {
            *peak = larger(*peak, cell.abs());
        }
    }
    let mut peaks = [0.0; BLOCK_WIDTH];
    for at in 0..BLOCK_WIDTH {
        for step in 0..2 * REACH + 1 {
            peaks[at] = larger(peaks[at], in_column[at + step]);
        }
    }
    peaks
}
