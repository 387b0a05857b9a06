//! Particles with a kernel, in three loops over a batch: where each goes, its shares of the cells, and the adds.
//!
//! Apart, each loop keeps the processor busy. Together, every particle would wait for its own polynomials.

use myria_base::simd::fearless_simd::prelude::*;
use myria_base::simd::fearless_simd::{f32x16, f64x8};
use myria_base::simd::{hold, nearest};
use myria_base::with_simd;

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
    let (shape, mut shares) =
        (scene.kernel.shape(), [Shares { across: [[0.0; 32]; 2], down: [[0.0; 16]; 2] }; BATCH]);
    with_simd!(simd => for brick in &bricks {
        for rows in scene.runs(brick) {
            scene.load(brick, rows.clone(), &mut run);
            place(scene, &run, rows.len(), pyramid, band, &mut stamps);
            for stamps in stamps.chunks(BATCH) {
                share(simd, shape, stamps, &mut shares);
                for (stamp, shares) in stamps.iter().zip(&shares) {
                    let pitch = pyramid.levels[usize::from(stamp.level)].pitch;
                    let cells = &mut band.levels[usize::from(stamp.level)].1[stamp.cell..];
                    add(simd, cells, pitch * pyramid.planes, stamp, shares, 1.0);
                    if pyramid.planes == 2 {
                        add(simd, &mut cells[pitch..], 2 * pitch, stamp, shares, stamp.value);
                    }
                }
            }
        }
    });
}

#[inline(always)]
fn place(
    scene: &Scene<'_>,
    run: &Run,
    len: usize,
    pyramid: &Pyramid,
    band: &Band<'_>,
    stamps: &mut Vec<Stamp>,
) {
    let (lens, scale, mut levels) = (scene.lens, scene.lens.projection.scale(), [0_u64; RUN]);
    for largest in pyramid.levels.iter().map(|level| level.largest) {
        levels[..len]
            .iter_mut()
            .zip(&run.radius)
            .for_each(|(level, &radius)| *level += u64::from(radius > largest));
    }
    // Rounding to the nearest can put a whole number below itself, which only adds a cell of no share.
    let floor = |place: f64| nearest(hold(place, 0.0, 1e6) - 0.5) as usize;
    stamps.clear();
    for (at, &index) in levels[..len].iter().enumerate() {
        let (level, own) = (&pyramid.levels[index as usize], &band.levels[index as usize].0);
        let (x, y, ghosts, reach) =
            (run.x[at], run.y[at], level.ghosts as f64, scale.map(|scale| run.radius[at] * scale));
        let radii = [0, 1].map(|axis| hold(reach[axis] * level.ratio[axis], LEAST_RADIUS, f64::MAX));
        let stamp = |x: f64, y: f64| {
            let middle = [x * level.ratio[0] + ghosts, (lens.size[1] - y) * level.ratio[1] + ghosts];
            let (row, column) = (floor(middle[1] - radii[1]).max(own.start), floor(middle[0] - radii[0]));
            let rows = (floor(middle[1] + radii[1]) + 1).min(own.end).saturating_sub(row).min(WINDOW);
            Stamp {
                cell: (row - own.start) * level.pitch * pyramid.planes + column / LINE * LINE,
                level: index as u8,
                rows: rows as u8,
                lines: (floor(middle[0] + radii[0]) / LINE - column / LINE + 1).min(3) as u8,
                skip: (column % LINE) as u8,
                starts: [
                    (f64::from(column as i32) - middle[0]) as f32,
                    (f64::from(row as i32) - middle[1]) as f32,
                ],
                radii: [radii[0] as f32, radii[1] as f32],
                mass: run.mass[at],
                value: run.value[at],
            }
        };
        for up in lens.images(1, [y - reach[1], y + reach[1]], [0.0, lens.size[1]]) {
            for right in lens.images(0, [x - reach[0], x + reach[0]], [0.0, lens.size[0]]) {
                stamps.push(stamp(x + right, y + up));
            }
        }
    }
    stamps.retain(|stamp| stamp.rows > 0);
}

#[inline(always)]
fn share<S: Simd>(simd: S, shape: Shape, stamps: &[Stamp], shares: &mut [Shares; BATCH]) {
    const EDGES: [f32; 16] =
        [0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0, 8.0, 9.0, 10.0, 11.0, 12.0, 13.0, 14.0, 15.0];
    let edges = f32x16::from_slice(simd, &EDGES);
    for (which, narrowing) in [1.0, shape.narrowing].into_iter().enumerate() {
        let terms = shape.integrals[which];
        for (stamp, shares) in stamps.iter().zip(&mut *shares) {
            let across = bump(simd, (edges + stamp.starts[0]) * (narrowing / stamp.radii[0]), terms);
            shares.across[which] = [0.0; 32];
            across.store_slice(&mut shares.across[which][usize::from(stamp.skip) % LINE..][..16]);
            let (upper, lower) =
                bump(simd, (edges + stamp.starts[1]) * (narrowing / stamp.radii[1]), terms).widen();
            (upper * (0.5 * stamp.mass)).store_slice(&mut shares.down[which][..8]);
            (lower * (0.5 * stamp.mass)).store_slice(&mut shares.down[which][8..]);
        }
    }
}

/// The share of a bump between each edge and the next.
#[inline(always)]
fn bump<S: Simd>(simd: S, edges: f32x16<S>, terms: [f32; 6]) -> f32x16<S> {
    let t = edges.max(-1.0).min(1.0);
    let square = t * t;
    let mut sum = f32x16::splat(simd, terms[5]);
    for &term in terms[..5].iter().rev() {
        sum = sum.mul_add(square, term);
    }
    let integral = sum * t;
    // The last lane has no edge after it, and gets 0.
    (integral.slide::<1>(-1.0) - integral).max(0.0)
}

/// Adds to whole cache lines, so that the next particle can take its cells straight from these stores.
#[inline(always)]
fn add<S: Simd>(simd: S, cells: &mut [f64], stride: usize, stamp: &Stamp, shares: &Shares, factor: f64) {
    let mut across = [[f64x8::splat(simd, 0.0); 3]; 2];
    for (lines, shares) in across.iter_mut().zip(&shares.across) {
        let (first, second) = f32x16::from_slice(simd, &shares[..16]).widen();
        *lines =
            [first * factor, second * factor, f32x16::from_slice(simd, &shares[16..]).widen().0 * factor];
    }
    let ([wide, narrow], rows) = (across, usize::from(stamp.rows).min(WINDOW));
    macro_rules! add_lines {
        ($lines:literal) => {
            for row in 0..rows {
                let (for_narrow, for_wide) = (shares.down[0][row], shares.down[1][row]);
                for (line, cells) in cells[row * stride..][..$lines * LINE].chunks_exact_mut(LINE).enumerate()
                {
                    wide[line]
                        .mul_add(for_wide, narrow[line].mul_add(for_narrow, f64x8::from_slice(simd, cells)))
                        .store_slice(cells);
                }
            }
        };
    }
    if stamp.lines < 3 { add_lines!(2) } else { add_lines!(3) }
}
