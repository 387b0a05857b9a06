//! Entropies of histograms.

use myria_base::simd::{self, hold, nearest};
use myria_grid::Sample;
use ndarray::{Axis, s};

use crate::Field;

/// The bin of the values that are left out.
const NONE: u16 = 256;

/// The entropy in bits of these counts.
pub(super) fn bits(counts: impl Iterator<Item = u64>) -> f64 {
    let (total, sum) = counts.filter(|&count| count > 0).fold((0.0, 0.0), |(total, sum), count| {
        (total + count as f64, sum + count as f64 * (count as f64).log2())
    });
    (total.log2() - sum / total).max(0.0)
}

/// Calls `visit` with each plane of a block as one slice, while the next is on its way from memory.
#[inline(always)]
pub(super) fn each_plane<T: Sample>(block: &Field<'_, T>, mut visit: impl FnMut(&[T])) {
    let mut plane = Vec::new();
    for (number, values) in block.values.axis_iter(Axis(0)).enumerate() {
        plane.clear();
        for row in values.rows() {
            match row.as_slice() {
                Some(row) => {
                    let ahead =
                        block.values.strides()[0] as usize * usize::from(number + 1 < block.shape()[0]);
                    (0..row.len() + 15)
                        .step_by(64 / size_of::<T>())
                        .for_each(|at| simd::prefetch(row, at.wrapping_add(ahead)));
                    plane.extend_from_slice(row);
                }
                None => plane.extend(row),
            }
        }
        visit(&plane);
    }
}

/// Counts of small numbers, in four tables so that a run of equal ones does not wait on itself.
pub(super) struct Histogram(Box<[[u64; 520]; 4]>);

impl Histogram {
    pub(super) fn new() -> Self {
        Self(bytemuck::zeroed_box())
    }

    #[inline(always)]
    pub(super) fn add(&mut self, bins: &[u16]) {
        let (groups, rest) = bins.as_chunks::<8>();
        for group in groups {
            for (turn, &bin) in group.iter().enumerate() {
                self.0[turn % 4][usize::from(bin % 512)] += 1;
            }
        }
        rest.iter().for_each(|&bin| self.0[0][usize::from(bin % 512)] += 1);
    }

    /// The counts of the numbers below 256.
    pub(super) fn counts(&self) -> impl Iterator<Item = u64> {
        (0..256).map(|bin| self.0.iter().map(|table| table[bin]).sum())
    }
}

#[inline(always)]
fn bin<T: Sample>(block: &Field<'_, T>, [low, high]: [f64; 2], values: &[T], bins: &mut Vec<u16>) {
    // A value on an edge must not fall below it by rounding.
    let (scale, missing) =
        (256.0 / (high - low) * (1.0 + 4.0 * f64::EPSILON), block.missing.unwrap_or(T::nan()));
    bins.resize(values.len(), 0);
    for (bin, &value) in bins.iter_mut().zip(values) {
        let (wide, none): (f64, _) = (value.into(), f64::from(NONE));
        let place = hold((wide - low) * scale, 0.0, 255.5).floor();
        *bin = nearest(if (wide >= low) & (wide <= high) & (value != missing) { place } else { none }) as u16;
    }
}

pub(super) fn histogram<T: Sample>(block: &Field<'_, T>, range: [f64; 2]) -> f64 {
    let (mut histogram, mut bins) = (Histogram::new(), Vec::new());
    simd::widest(
        #[inline(always)]
        || {
            each_plane(
                block,
                #[inline(always)]
                |values| {
                    bin(block, range, values, &mut bins);
                    histogram.add(&bins);
                },
            );
        },
    );
    bits(histogram.counts())
}

pub(super) fn local<T: Sample>(block: &Field<'_, T>, range: [f64; 2]) -> f64 {
    let (mut all, mut plane) = (Vec::new(), Vec::new());
    each_plane(block, |values| {
        bin(block, range, values, &mut plane);
        all.extend_from_slice(&plane);
    });
    let bins = ndarray::ArrayView3::from_shape(block.shape(), &all).expect("a bin for each point");
    let ([depth, height, width], weights) = (
        block.shape(),
        std::array::from_fn::<f64, 28, _>(|count| count as f64 * (count.max(1) as f64).log2()),
    );
    let (mut total, mut points) = (0.0, 0_u64);
    for (z, y) in (0..depth).flat_map(|z| (0..height).map(move |y| (z, y))) {
        // The window slides along a row, and its sum of count x log(count) is kept up to date.
        let near =
            bins.slice(s![z.saturating_sub(1)..depth.min(z + 2), y.saturating_sub(1)..height.min(y + 2), ..]);
        let (rows, mut counts, mut len, mut sum) = (
            Vec::from_iter(near.rows().into_iter().filter_map(|row| row.to_slice())),
            [0_usize; 256],
            0,
            0.0,
        );
        for x in 0..=width {
            for (column, change) in [(x.wrapping_sub(3), usize::MAX), (x, 1)] {
                for &bin in rows.iter().filter_map(|row| row.get(column)).filter(|&&bin| bin != NONE) {
                    let count = &mut counts[usize::from(bin)];
                    sum += weights[count.wrapping_add(change)] - weights[*count];
                    (*count, len) = (count.wrapping_add(change), usize::wrapping_add(len, change));
                }
            }
            if x > 0 && bins[[z, y, x - 1]] != NONE {
                (total, points) = (total + (weights[len] - sum) / len as f64, points + 1);
            }
        }
    }
    (total / points as f64).max(0.0)
}

pub(super) fn bytewise<T: Sample>(block: &Field<'_, T>) -> f64 {
    // For each of four values in turn and each of its bytes. The spare entries keep tables from sharing cache sets.
    let (mut tables, mut totals, mut kept) =
        (bytemuck::zeroed_box::<[[u32; 272]; 16]>(), [[0_u64; 256]; 8], Vec::new());
    let mut flush = |tables: &mut [[u32; 272]; 16]| {
        for (byte, table) in tables.iter_mut().enumerate() {
            totals[byte % size_of::<T>()]
                .iter_mut()
                .zip(table)
                .for_each(|(total, count)| *total += u64::from(std::mem::take(count)));
        }
    };
    let mut waiting = 0;
    simd::widest(
        #[inline(always)]
        || {
            each_plane(
                block,
                #[inline(always)]
                |values| {
                    let mut values = values;
                    if values
                        .iter()
                        .map(|&value| u32::from(block.is_present(value)))
                        .fold(0_u32, u32::wrapping_add) as usize
                        != values.len()
                    {
                        kept = values.iter().copied().filter(|&value| block.is_present(value)).collect();
                        values = &kept;
                    }
                    for part in bytemuck::cast_slice::<T, u8>(values).chunks(1 << 30) {
                        let (groups, rest) = part.as_chunks::<16>();
                        for group in groups {
                            for byte in 0..16 {
                                tables[byte][usize::from(group[byte])] += 1;
                            }
                        }
                        tables.iter_mut().zip(rest).for_each(|(table, &byte)| table[usize::from(byte)] += 1);
                        waiting += groups.len() + 1;
                        if waiting > 1 << 31 {
                            flush(&mut tables);
                            waiting = 0;
                        }
                    }
                },
            );
        },
    );
    flush(&mut tables);
    totals.iter().map(|counts| bits(counts.iter().copied())).sum()
}
