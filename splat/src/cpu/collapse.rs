//! Summing the levels of a pyramid into its finest.
//!
//! A cell is shared among the finer cells that it overlaps by a polynomial through the running total of its
//! neighbours. The shares are held between nothing and the whole, so mass is conserved, none turns negative, and
//! none enters a cell that was empty.

use myria_base::memory;
use myria_base::simd::{self, hold};
use rayon::prelude::*;

use crate::pyramid::{Level, Pyramid};

/// Where an edge of the finer cells falls among the coarser.
struct Edge {
    /// The cell that it cuts is the middle one of these.
    cells: [usize; 5],
    /// The weights of their masses in the part of the middle cell that lies before the edge.
    weights: [f64; 5],
}

fn edges(coarse: &Level, fine: &Level, axis: usize) -> Vec<Edge> {
    let (from, to, ghosts) = (coarse.inner[axis] as i64, fine.inner[axis] as i64, coarse.ghosts as i64);
    let edge = |index: i64| {
        let (cell, t) =
            ((index * from).div_euclid(to) + ghosts, (index * from).rem_euclid(to) as f64 / to as f64);
        let lagrange = |node: i32| {
            (-2..=3)
                .filter(|&other| other != node)
                .map(|other| (t - f64::from(other)) / f64::from(node - other))
                .product::<f64>()
        };
        let weights = [-2, -1, 0, 1, 2].map(|near| {
            if near < 0 {
                -(-2..=near).map(lagrange).sum::<f64>()
            } else {
                (near + 1..=3).map(lagrange).sum()
            }
        });
        let last = from + 2 * ghosts - 1;
        // The far edge of the last cell has all of it before it.
        let weights = if cell > last { [0.0, 0.0, 1.0, 0.0, 0.0] } else { weights };
        Edge { cells: [-2, -1, 0, 1, 2].map(|near| (cell.min(last) + near).clamp(0, last) as usize), weights }
    };
    (-ghosts..=to + ghosts).map(edge).collect()
}

/// The mass before an edge, which is at least `least`.
#[inline(always)]
fn mass_before(weights: [f64; 5], mass: [f64; 5], least: f64) -> f64 {
    hold(
        weights[0] * mass[0]
            + weights[1] * mass[1]
            + weights[2] * mass[2]
            + weights[3] * mass[3]
            + weights[4] * mass[4],
        least,
        mass[2],
    )
}

/// The mass times value that goes with `before`. The mean slopes no more than towards either neighbour.
#[inline(always)]
fn weighted_before(before: f64, mass: [f64; 3], weighted: [f64; 3]) -> f64 {
    let mean = if mass[1] > 0.0 { weighted[1] / mass[1] } else { 0.0 };
    let step = |side: usize| if mass[side] > 0.0 { weighted[side] / mass[side] - mean } else { 0.0 };
    let slope =
        hold(0.5 * (step(2) - step(0)), step(2).max(-step(0)).min(0.0), step(2).min(-step(0)).max(0.0));
    if before == mass[1] { weighted[1] } else { before * mean - 0.5 * slope * before.min(mass[1] - before) }
}

pub(crate) fn collapse(pyramid: &Pyramid, cells: &mut [f64]) {
    for pair in pyramid.levels.windows(2).rev() {
        let (fine, coarse) = cells.split_at_mut(pair[1].cells.start);
        let coarse = &coarse[..pair[1].cells.len()];
        if pair[0].inner == pair[1].inner {
            fine[pair[0].cells.start..].par_iter_mut().zip(coarse).for_each(|(cell, other)| *cell += other);
        } else if coarse.iter().any(|&cell| cell != 0.0) {
            let widened = across(&pair[1], &pair[0], pyramid.planes, coarse);
            down(&pair[1], &pair[0], pyramid.planes, &widened, &mut fine[pair[0].cells.start..]);
        }
    }
}

/// The coarse rows at the fine width.
fn across(coarse: &Level, fine: &Level, planes: usize, cells: &[f64]) -> Vec<f64> {
    let (edges, mut widened) =
        (edges(coarse, fine, 0), memory::zeroed(coarse.outer()[1] * planes * fine.pitch));
    widened.par_chunks_mut(planes * fine.pitch).zip(cells.par_chunks(planes * coarse.pitch)).for_each(
        |(out, row)| {
            let (mut cell, mut before) = (usize::MAX, [0.0; 2]);
            for (index, edge) in edges.iter().enumerate() {
                let (mass, same) = (edge.cells.map(|cell| row[cell]), edge.cells[2] == cell);
                let mut now = [mass_before(edge.weights, mass, if same { before[0] } else { 0.0 }), 0.0];
                if planes == 2 {
                    now[1] = weighted_before(
                        now[0],
                        [mass[1], mass[2], mass[3]],
                        [1, 2, 3].map(|near| row[coarse.pitch + edge.cells[near]]),
                    );
                }
                for plane in (0..planes).filter(|_| index > 0) {
                    let rest = if same { 0.0 } else { row[plane * coarse.pitch + cell] };
                    out[plane * fine.pitch + index - 1] = (rest - before[plane]) + now[plane];
                }
                (cell, before) = (edge.cells[2], now);
            }
        },
    );
    widened
}

/// Adds the widened rows to the fine ones.
fn down(coarse: &Level, fine: &Level, planes: usize, widened: &[f64], cells: &mut [f64]) {
    const BAND: usize = 64;
    let (edges, pitch, stride) = (edges(coarse, fine, 1), fine.pitch, planes * fine.pitch);
    let zeros = vec![0.0; stride];
    cells.par_chunks_mut(BAND * stride).enumerate().for_each(|(band, cells)| {
        let (mut cell, mut before, mut now) = (usize::MAX, zeros.clone(), zeros.clone());
        // Two edges early, since an earlier edge in the same cell is a lower limit.
        for (index, edge) in edges
            .iter()
            .enumerate()
            .take(band * BAND + cells.len() / stride + 1)
            .skip((band * BAND).saturating_sub(2))
        {
            let (rows, same, weights) = (
                edge.cells.map(|row| &widened[row * stride..][..stride]),
                edge.cells[2] == cell,
                edge.weights,
            );
            simd::widest(
                #[inline(always)]
                || {
                    let ([a, b, c, d, e], least) =
                        (rows.map(|row| &row[..pitch]), &if same { &before } else { &zeros }[..pitch]);
                    let ((masses, weighted), weights) = (now.split_at_mut(pitch), weights);
                    for (at, mass) in masses.iter_mut().enumerate() {
                        *mass = mass_before(weights, [a[at], b[at], c[at], d[at], e[at]], least[at]);
                    }
                    for (at, weighted) in weighted.iter_mut().enumerate() {
                        *weighted = weighted_before(
                            masses[at],
                            [b[at], c[at], d[at]],
                            [1, 2, 3].map(|near| rows[near][pitch + at]),
                        );
                    }
                    if let Some(row) = index.checked_sub(band * BAND + 1) {
                        let rest = if same { &zeros } else { &widened[cell * stride..][..stride] };
                        for (((out, rest), before), now) in
                            cells[row * stride..].iter_mut().zip(rest).zip(&before).zip(&now)
                        {
                            *out += (rest - before) + now;
                        }
                    }
                },
            );
            cell = edge.cells[2];
            std::mem::swap(&mut before, &mut now);
        }
    });
}
