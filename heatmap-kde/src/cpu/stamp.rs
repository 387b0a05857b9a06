//! Convolution with a kernel.
//!
//! Every sum starts at -0.0 and every factor is positive, so a pixel that only blanks reach stays blank, and
//! no rounding error of a heavy pixel lands beyond the kernel.

use myria_base::memory::{self, Tape};
use myria_base::simd::fearless_simd::prelude::*;
use myria_base::{cancel, simd, with_simd};

use crate::kernel::{Disc, Stamp};

/// Smooths `plane`, which has a margin of the stamp's reach all round, into rows of `width` pixels.
pub(crate) fn apply(stamp: &Stamp, plane: &[f64], out: &mut Tape<'_, f64>, width: usize) {
    let rows = || {
        plane
            .chunks_exact(width + 2 * stamp.reach()[0])
            .map(|row| (!is_blank(row)).then_some(row))
            .collect::<Vec<_>>()
    };
    match stamp {
        Stamp::Point => out.write(plane),
        Stamp::Separable(taps) => separable(taps, &rows(), out, width),
        Stamp::Disc(disc) => {
            let mut pixels = vec![-0.0; out.room()];
            radial(disc, &rows(), &mut pixels, width);
            out.write(&pixels);
        }
    }
}

fn is_blank(row: &[f64]) -> bool {
    let blank = (-0.0_f64).to_bits();
    simd::widest(
        #[inline(always)]
        || {
            for part in row.chunks(256) {
                if part.iter().fold(0, |bits, value| bits | (value.to_bits() ^ blank)) != 0 {
                    return false;
                }
            }
            true
        },
    )
}

fn separable([across, down]: &[Vec<f64>; 2], rows: &[Option<&[f64]>], out: &mut Tape<'_, f64>, width: usize) {
    let (mut buffers, mut terms) = ([Vec::new(), Vec::new()], Vec::with_capacity(down.len()));
    let [line, pixels] = &mut buffers;
    let (line, pixels) =
        (memory::aligned(line, width + across.len() - 1, 0.0), memory::aligned(pixels, width, 0.0));
    for rows in rows.windows(down.len()) {
        cancel::check();
        terms.clear();
        terms.extend(rows.iter().zip(down).filter_map(|(row, &tap)| Some(((*row)?, tap))));
        if terms.is_empty() {
            pixels.fill(-0.0);
        } else {
            with_simd!(simd => {
                combine(simd, line, terms.iter().copied());
                combine(simd, pixels, across.iter().enumerate().map(|(step, &tap)| (&line[step..], tap)));
            });
        }
        out.write(pixels);
    }
}

/// Writes the sum of the lines, each times its factor, keeping a block of sums in registers.
#[inline(always)]
fn combine<'a, S: Simd>(simd: S, out: &mut [f64], terms: impl Iterator<Item = (&'a [f64], f64)> + Clone) {
    const VECTORS: usize = 8;
    let (lanes, block) = (S::f64s::LEN, VECTORS * S::f64s::LEN);
    let Some(last) = out.len().checked_sub(block) else {
        for (at, out) in out.iter_mut().enumerate() {
            *out = terms.clone().fold(-0.0, |sum, (line, factor)| sum + line[at] * factor);
        }
        return;
    };
    for start in (0..out.len()).step_by(block).map(|start| start.min(last)) {
        let mut sums = [S::f64s::splat(simd, -0.0); VECTORS];
        for (line, factor) in terms.clone() {
            for (sum, values) in sums.iter_mut().zip(line[start..start + block].chunks_exact(lanes)) {
                *sum += S::f64s::from_slice(simd, values) * factor;
            }
        }
        for (sum, out) in sums.iter().zip(out[start..start + block].chunks_exact_mut(lanes)) {
            sum.store_slice(out);
        }
    }
}

/// A disc in time proportional to its radius, not its area.
///
/// Going from the disc's top to its middle, the height `1 - y` of the bracket rises. The sums of one source row
/// under the powers 0, 1 and 2 of the bracket follow from the sums before by the binomial theorem, plus the
/// few taps that newly come in at each side.
fn radial(disc: &Disc, rows: &[Option<&[f64]>], pixels: &mut [f64], width: usize) {
    let [across, down] = &disc.squares;
    let (reach_x, reach_y, height) = (across.len() - 1, down.len() - 1, pixels.len() / width);
    let (mut plain, mut first, mut second) = (vec![0.0; width], vec![0.0; width], vec![0.0; width]);
    simd::widest(
        #[inline(always)]
        || {
            for (source, row) in rows.iter().enumerate().filter_map(|(source, row)| Some((source, (*row)?))) {
                [&mut plain, &mut first, &mut second].into_iter().for_each(|sums| sums.fill(-0.0));
                let (mut level, mut taken) = (0.0, 0);
                for (step, y) in down.iter().enumerate().rev() {
                    cancel::check();
                    let rise = (1.0 - y) - std::mem::replace(&mut level, 1.0 - y);
                    for ((plain, first), second) in plain.iter().zip(&mut first).zip(&mut second) {
                        *second += rise * (2.0 * *first + rise * plain);
                        *first += rise * plain;
                    }
                    while let Some(bracket) =
                        across.get(taken).map(|x| level - x).filter(|&bracket| bracket > 0.0)
                    {
                        let sides = row[reach_x - taken..].iter().zip(&row[reach_x + taken..]);
                        let once = if taken == 0 { 0.5 } else { 1.0 };
                        for (((plain, first), second), (left, right)) in
                            plain.iter_mut().zip(&mut first).zip(&mut second).zip(sides)
                        {
                            let value = (left + right) * once;
                            *plain += value;
                            *first += value * bracket;
                            *second += value * bracket * bracket;
                        }
                        taken += 1;
                    }
                    let targets = [
                        source.checked_sub(reach_y + step),
                        (source + step).checked_sub(reach_y).filter(|_| step > 0),
                    ];
                    for target in targets.into_iter().flatten().filter(|&target| target < height) {
                        let sums = if disc.squared { &second } else { &first };
                        pixels[target * width..]
                            .iter_mut()
                            .zip(sums)
                            .for_each(|(pixel, sum)| *pixel += sum * disc.peak);
                    }
                }
            }
        },
    );
}
