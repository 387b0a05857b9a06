//! Particles with a kernel, in three loops over a batch: where each goes, its shares of the cells, and the adds.
//!
//! Apart, each loop keeps the processor busy. Together, every particle would wait for its own polynomials.

use std::convert::identity;

use myria_base::simd::fearless_simd::f32x16;
use myria_base::simd::fearless_simd::prelude::*;
use myria_base::simd::{hold, multiply_add, nearest};
use myria_base::with_widest;

use super::Band;
use crate::kernel::Shape;
use crate::pyramid::{LINE, Pyramid, WINDOW};
use crate::scene::{RUN, Run, Scene, Visible};

/// The least radius, in cells. A smaller particle is in the same cells, but could not be divided by.
const LEAST_RADIUS: f64 = 1e-4;
const BATCH: usize = 32;

/// One image of one particle.
#[derive(Clone, Copy)]
struct Stamp {
    /// Its first cell in the band, which starts a cache line.
    cell: usize,
    level: u8,
    rows: u8,
    /// The cache lines across, and the cells in the first that it does not reach.
    lines: u8,
    skip: u8,
    /// Across and down: the edge of its first cell, from its centre, and its radius, in cells.
    starts: [f32; 2],
    radii: [f32; 2],
    mass: f64,
    value: f64,
}

/// The shares of the wide and the narrow bump.
#[derive(Clone, Copy)]
#[repr(align(64))]
struct Shares {
    /// For each bump and axis, its integral up to each edge. A lesser number follows, which leaves the last no share.
    integrals: [[[f32; 32]; 2]; 2],
    across: [[f32; 32]; 2],
    down: [[f64; 16]; 2],
}

pub(super) fn deposit<'a>(
    scene: &Scene<'_>,
    bricks: impl Iterator<Item = &'a Visible>,
    pyramid: &Pyramid,
    band: &mut Band<'_>,
) {
    let (mut run, bricks, mut stamps): (_, Vec<&Visible>, _) = (Run::new(), bricks.collect(), Vec::new());
    let shape = scene.kernel.shape();
    let blank = Shares { integrals: [[[-1.0; 32]; 2]; 2], across: [[0.0; 32]; 2], down: [[0.0; 16]; 2] };
    let mut shares = [blank; BATCH];
    let mut levels = Levels { index: [0.0; RUN], ratios: [[0.0; RUN]; 2], rows: [[0.0; RUN]; 2] };
    with_widest!(simd => for brick in &bricks {
        for rows in scene.runs(brick) {
            scene.load(brick, rows.clone(), &mut run);
            levels.choose(&run.radius[..rows.len()], pyramid, band);
            place(scene, &run, rows.len(), pyramid, &levels, &mut stamps);
            for stamps in stamps.chunks(BATCH) {
                share(simd, shape, stamps, &mut shares);
                for (stamp, shares) in stamps.iter().zip(&shares) {
                    let pitch = pyramid.levels[usize::from(stamp.level)].pitch;
                    let cells = &mut band.levels[usize::from(stamp.level)].1[stamp.cell..];
                    match (pyramid.planes, stamp.lines) {
                        (1, ..3) => add::<_, { 2 * LINE }, false>(simd, cells, pitch, stamp, shares),
                        (1, _) => add::<_, { 3 * LINE }, false>(simd, cells, pitch, stamp, shares),
                        (_, ..3) => add::<_, { 2 * LINE }, true>(simd, cells, pitch, stamp, shares),
                        _ => add::<_, { 3 * LINE }, true>(simd, cells, pitch, stamp, shares),
                    }
                }
            }
        }
    });
}

/// For each particle of a run, what its level is like. All are whole numbers but the ratios.
struct Levels {
    index: [f64; RUN],
    ratios: [[f64; RUN]; 2],
    /// The band's first row, and the one after its last.
    rows: [[f64; RUN]; 2],
}

impl Levels {
    #[inline(always)]
    fn choose(&mut self, radii: &[f64], pyramid: &Pyramid, band: &Band<'_>) {
        let mut least = f64::NEG_INFINITY;
        for (index, (level, (own, _))) in pyramid.levels.iter().zip(&band.levels).enumerate() {
            let ([[across, down], [first, end]], mut larger) = ([&mut self.ratios, &mut self.rows], false);
            let columns = [
                (&mut self.index, index as f64),
                (across, level.ratio[0]),
                (down, level.ratio[1]),
                (first, own.start as f64),
                (end, own.end as f64),
            ];
            for (column, value) in columns {
                column.iter_mut().zip(radii).for_each(|(own, &radius)| {
                    *own = if (index == 0) | (radius > least) { value } else { *own }
                });
            }
            least = level.largest;
            radii.iter().for_each(|&radius| larger |= radius > least);
            if !larger {
                break;
            }
        }
    }
}

/// One image of a particle on its level, in numbers of one width so that many are worked out at once.
#[derive(Clone, Copy)]
struct Spot {
    /// From the band's first row.
    row: i32,
    rows: i32,
    columns: [i32; 2],
    starts: [f32; 2],
    radii: [f32; 2],
}

#[inline(always)]
fn place(
    scene: &Scene<'_>,
    run: &Run,
    len: usize,
    pyramid: &Pyramid,
    levels: &Levels,
    stamps: &mut Vec<Stamp>,
) {
    let (lens, len, scale, ghosts) =
        (scene.lens, len.min(RUN), scene.lens.projection.scale(), pyramid.levels[0].ghosts as f64);
    let ([width, height], repeats) = (lens.size, lens.repeat.map(|repeat| repeat > 0.0));
    // Rounding to the nearest can put a whole number below itself, which only adds a cell of no share.
    let floor = |place: f64| nearest(hold(place, 0.0, 1e6) - 0.5);
    let spot = identity(
        #[inline(always)]
        |at: usize, x: f64, y: f64| {
            let (across, down, first) =
                (levels.ratios[0][at], levels.ratios[1][at], nearest(levels.rows[0][at]));
            let (wide, tall) = (
                hold(run.radius[at] * scale[0] * across, LEAST_RADIUS, f64::MAX),
                hold(run.radius[at] * scale[1] * down, LEAST_RADIUS, f64::MAX),
            );
            let (x, y) = (x * across + ghosts, (height - y) * down + ghosts);
            let (row, column) = (floor(y - tall).max(first), floor(x - wide));
            Spot {
                row: row - first,
                rows: ((floor(y + tall) + 1).min(nearest(levels.rows[1][at])) - row).min(WINDOW as i32),
                columns: [column, floor(x + wide)],
                starts: [(f64::from(column) - x) as f32, (f64::from(row) - y) as f32],
                radii: [wide as f32, tall as f32],
            }
        },
    );
    let (mut whole, mut real, mut wraps) = ([[0; RUN]; 5], [[0.0; RUN]; 4], [0; RUN]);
    for at in 0..len {
        let (x, y, wide, tall) = (run.x[at], run.y[at], run.radius[at] * scale[0], run.radius[at] * scale[1]);
        let Spot { row, rows, columns, starts, radii } = spot(at, x, y);
        let seen = (x + wide >= 0.0) & (x - wide <= width) & (y + tall >= 0.0) & (y - tall <= height);
        wraps[at] = i32::from(
            repeats[0] & ((x - wide < 0.0) | (x + wide > width))
                | repeats[1] & ((y - tall < 0.0) | (y + tall > height)),
        );
        (whole[0][at], whole[1][at], whole[2][at], whole[3][at], whole[4][at]) =
            (row, if seen { rows } else { 0 }, columns[0], columns[1], nearest(levels.index[at]));
        (real[0][at], real[1][at], real[2][at], real[3][at]) = (starts[0], starts[1], radii[0], radii[1]);
    }
    stamps.clear();
    for at in 0..len {
        let mut push = identity(
            #[inline(always)]
            |Spot { row, rows, columns: [first, last], starts, radii }: Spot| {
                let (level, first, last) = (whole[4][at] as u8, first as u32 as usize, last as u32 as usize);
                if rows > 0 {
                    stamps.push(Stamp {
                        cell: row as usize * pyramid.levels[usize::from(level)].pitch * pyramid.planes
                            + first / LINE * LINE,
                        level,
                        rows: rows as u8,
                        lines: (last / LINE - first / LINE + 1).min(3) as u8,
                        skip: (first % LINE) as u8,
                        starts,
                        radii,
                        mass: run.mass[at],
                        value: run.value[at],
                    });
                }
            },
        );
        if wraps[at] == 0 {
            push(Spot {
                row: whole[0][at],
                rows: whole[1][at],
                columns: [whole[2][at], whole[3][at]],
                starts: [real[0][at], real[1][at]],
                radii: [real[2][at], real[3][at]],
            });
            continue;
        }
        let (x, y, reach) = (run.x[at], run.y[at], scale.map(|scale| run.radius[at] * scale));
        for up in lens.images(1, [y - reach[1], y + reach[1]], [0.0, height]) {
            for right in lens.images(0, [x - reach[0], x + reach[0]], [0.0, width]) {
                push(spot(at, x + right, y + up));
            }
        }
    }
}

#[inline(always)]
fn share<S: Simd>(simd: S, shape: Shape, stamps: &[Stamp], shares: &mut [Shares; BATCH]) {
    for (stamp, shares) in stamps.iter().zip(&mut *shares) {
        for axis in 0..2 {
            let step = 1.0 / stamp.radii[axis];
            integrate(simd, stamp.starts[axis], step, shape.integrals[0], &mut shares.integrals[0][axis]);
            integrate(
                simd,
                stamp.starts[axis],
                step * shape.narrowing,
                shape.integrals[1],
                &mut shares.integrals[1][axis],
            );
        }
    }
    for (stamp, shares) in stamps.iter().zip(shares) {
        for (which, [across, down]) in shares.integrals.iter().enumerate() {
            shares.across[which] = [0.0; 32];
            steps(simd, across)
                .store_slice(&mut shares.across[which][usize::from(stamp.skip) % LINE..][..16]);
            let (upper, lower) = steps(simd, down).widen();
            (upper * (0.5 * stamp.mass)).store_slice(&mut shares.down[which][..8]);
            (lower * (0.5 * stamp.mass)).store_slice(&mut shares.down[which][8..]);
        }
    }
}

/// The share of a bump between each edge and the next.
#[inline(always)]
fn steps<S: Simd>(simd: S, integrals: &[f32; 32]) -> f32x16<S> {
    (f32x16::from_slice(simd, &integrals[1..17]) - f32x16::from_slice(simd, &integrals[..16])).max(0.0)
}

/// The integral of a bump from its centre to 16 edges. The first is `start` cells from it, and a cell is `step` radii.
#[inline(always)]
fn integrate<S: Simd>(simd: S, start: f32, step: f32, terms: [f32; 6], integrals: &mut [f32; 32]) {
    for (edge, integral) in integrals[..16].iter_mut().enumerate() {
        let t = hold((edge as f32 + start) * step, -1.0, 1.0);
        let square = t * t;
        let mut sum = terms[5];
        for &term in terms[..5].iter().rev() {
            sum = multiply_add(simd, sum, square, term);
        }
        *integral = sum * t;
    }
}

/// Adds to whole cache lines, so that the next particle can take its cells straight from these stores.
#[inline(always)]
fn add<S: Simd, const WIDTH: usize, const HAS_VALUE: bool>(
    simd: S,
    cells: &mut [f64],
    pitch: usize,
    stamp: &Stamp,
    shares: &Shares,
) {
    let mut wide = [0.0; WIDTH];
    let mut narrow = [0.0; WIDTH];
    for cell in 0..WIDTH {
        wide[cell] = f64::from(shares.across[0][cell]);
        narrow[cell] = f64::from(shares.across[1][cell]);
    }
    let value = stamp.value;
    for row in 0..usize::from(stamp.rows).min(WINDOW) {
        let for_narrow = shares.down[0][row];
        let for_wide = shares.down[1][row];
        if HAS_VALUE {
            let (masses, weighted) = cells[2 * row * pitch..].split_at_mut(pitch);
            let (masses, weighted) = (&mut masses[..WIDTH], &mut weighted[..WIDTH]);
            let mut own = [0.0; WIDTH];
            for cell in 0..WIDTH {
                own[cell] = multiply_add(simd, wide[cell], for_wide, narrow[cell] * for_narrow);
                masses[cell] += own[cell];
            }
            for cell in 0..WIDTH {
                weighted[cell] = multiply_add(simd, own[cell], value, weighted[cell]);
            }
        } else {
            let cells = &mut cells[row * pitch..][..WIDTH];
            for cell in 0..WIDTH {
                let sum = multiply_add(simd, narrow[cell], for_narrow, cells[cell]);
                cells[cell] = multiply_add(simd, wide[cell], for_wide, sum);
            }
        }
    }
}
