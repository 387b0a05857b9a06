//! Range, variance and trilinear error. Each keeps totals for every column of a strip, and adds them up by block last.

use std::ops::Range;

use myria_base::simd::fearless_simd::f64x8;
use myria_base::simd::fearless_simd::prelude::*;
use myria_base::{simd, with_simd};
use myria_grid::Sample;

use crate::corners::fraction;
use crate::{Corners, Field, Metric};

/// Columns that are worked on together.
const LANES: usize = 16;
/// Rows that are added to a column's totals in one visit.
const ROWS: usize = 8;

/// The scores of blocks that are `width` wide, and as tall and deep as `field`.
pub(super) fn strip<T: Sample>(metric: Metric, field: &Field<'_, T>, width: usize) -> Vec<f64> {
    let len = if field.values.is_empty() { 0 } else { field.shape()[2] };
    let blocks: Vec<Range<usize>> =
        (0..len).step_by(width).map(|first| first..len.min(first + width)).collect();
    let run = |masked: bool| match (metric, masked) {
        (Metric::Range, false) => range::<T, false>(field, &blocks),
        (Metric::Range, true) => range::<T, true>(field, &blocks),
        (Metric::Trilinear, false) => squares::<T, false, true>(field, &blocks),
        (Metric::Trilinear, true) => squares::<T, true, true>(field, &blocks),
        (_, false) => squares::<T, false, false>(field, &blocks),
        (_, true) => squares::<T, true, false>(field, &blocks),
    };
    // Most fields have no missing values, and any that one has spoil the quicker result.
    let quick = (field.missing.is_none() && len > 0)
        .then(|| run(false))
        .filter(|scores| scores.iter().all(|score| score.is_finite()));
    quick.unwrap_or_else(|| if len > 0 { run(true) } else { Vec::new() })
}

/// Where each group of columns starts. The last overlaps the one before, and has totals of its own.
fn groups(len: usize) -> impl Iterator<Item = usize> {
    (0..len).step_by(LANES).map(move |first| first.min(len.saturating_sub(LANES)))
}

/// The group and the lane that have the totals of a column.
fn lane(column: usize, len: usize) -> (usize, usize) {
    (column / LANES, column - (column / LANES * LANES).min(len.saturating_sub(LANES)))
}

/// Calls `visit` with each few rows of the field, after the plane and the number of the first.
#[inline(always)]
fn each_few<T: Sample>(field: &Field<'_, T>, mut visit: impl FnMut(usize, usize, &[&[T]], &[&[T]])) {
    let (mut buffer, mut padded) = (Vec::new(), Vec::new());
    for plane in 0..field.shape()[0] {
        let mut rows = field.rows(plane, &mut buffer);
        if field.shape()[2] < LANES {
            padded = Vec::from_iter(
                rows.iter()
                    .map(|row| std::array::from_fn::<T, LANES, _>(|lane| row[lane.min(row.len() - 1)])),
            );
            rows = padded.iter().map(|row| &row[..]).collect();
        }
        for (number, few) in rows.chunks(ROWS).enumerate() {
            visit(plane, number * ROWS, few, rows.get((number + 1) * ROWS..).unwrap_or(few));
        }
    }
    drop(padded);
}

/// The group of a row at `first`. It also asks for the same of a later row.
#[inline(always)]
fn load<T: Copy>(row: &[T], later: Option<&&[T]>, first: usize) -> [T; LANES] {
    simd::prefetch(later.unwrap_or(&row), first);
    *row[first..].first_chunk().expect("a group is inside its row")
}

fn range<T: Sample, const MASKED: bool>(field: &Field<'_, T>, blocks: &[Range<usize>]) -> Vec<f64> {
    let (len, missing) = (field.shape()[2], field.missing.unwrap_or(T::nan()));
    let mut ends = vec![[[T::infinity(); LANES], [T::neg_infinity(); LANES]]; len.div_ceil(LANES)];
    simd::widest(
        #[inline(always)]
        || {
            each_few(
                field,
                #[inline(always)]
                |_, _, rows, later| {
                    for (ends, first) in ends.iter_mut().zip(groups(len)) {
                        let [mut least, mut most] = *ends;
                        for (at, row) in rows.iter().enumerate() {
                            let values = load(row, later.get(at), first);
                            for lane in 0..LANES {
                                let value = values[lane];
                                let counts = !MASKED || value.is_finite() & (value != missing);
                                least[lane] =
                                    if counts & (value < least[lane]) { value } else { least[lane] };
                                most[lane] = if counts & (value > most[lane]) { value } else { most[lane] };
                            }
                        }
                        *ends = [least, most];
                    }
                },
            );
        },
    );
    let of_block = |block: &Range<usize>| {
        let side = |end: usize| {
            block
                .clone()
                .map(move |column| lane(column, len))
                .map(move |at| (at, end))
                .map(|((group, lane), end)| ends[group][end][lane].into())
        };
        side(1).fold(f64::NEG_INFINITY, f64::max) - side(0).fold(f64::INFINITY, f64::min)
    };
    blocks.iter().map(of_block).collect()
}

#[inline(always)]
fn halves<S: Simd>(simd: S, lanes: &[f64; LANES]) -> [f64x8<S>; 2] {
    [f64x8::from_slice(simd, &lanes[..8]), f64x8::from_slice(simd, &lanes[8..])]
}

/// The mean square of the differences from a guess: the rebuilt block, or else a value of it, to be corrected to its mean.
fn squares<T: Sample, const MASKED: bool, const TRILINEAR: bool>(
    field: &Field<'_, T>,
    blocks: &[Range<usize>],
) -> Vec<f64> {
    let ([depth, height, len], missing) = (field.shape(), field.missing.unwrap_or(T::nan()));
    // For each column, the guess at the four corners of its cross-section.
    let (mut edges, mut rebuilt) = (Vec::with_capacity(len), Vec::new());
    for block in blocks {
        let part = field.part(&[0..depth, 0..height, block.clone()]);
        let corners =
            TRILINEAR.then(|| Corners::of(&part)).filter(|corners| corners.at([0.0; 3]).is_finite());
        let first =
            || part.values.iter().copied().find(|&value| part.is_present(value)).map_or(0.0, Into::into);
        let guess = corners.unwrap_or_else(|| Corners::new([first(); 8]));
        let [left, right] = [0.0, 1.0]
            .map(|x| [[0.0, 0.0], [0.0, 1.0], [1.0, 0.0], [1.0, 1.0]].map(|[z, y]| guess.at([z, y, x])));
        edges.extend((0..block.len()).map(|x| {
            [0, 1, 2, 3].map(|edge| left[edge] + fraction(x, block.len()) * (right[edge] - left[edge]))
        }));
        rebuilt.push(corners.is_some());
    }
    let guess = |first: usize| {
        // The first value, and how it changes with each row, over the depth, and with both.
        let terms = |[a, b, c, d]: [f64; 4]| {
            [a, (b - a) * fraction(1, height), c - a, ((d - c) - (b - a)) * fraction(1, height)]
        };
        [0, 1, 2, 3].map(|term| std::array::from_fn(|lane| terms(edges[(first + lane).min(len - 1)])[term]))
    };
    let guesses: Vec<[[f64; LANES]; 4]> = groups(len).map(guess).collect();
    let mut totals = vec![[[0.0; LANES]; 3]; guesses.len()];
    // Written with vectors, because the compiler cuts these lanes into ragged pieces.
    with_simd!(simd => each_few(field, #[inline(always)] |plane, first_row, rows, later| {
        let z = fraction(plane, depth);
        for ((totals, [a, b, c, d]), first) in totals.iter_mut().zip(&guesses).zip(groups(len)) {
            let (mut sum, mut square) = (halves(simd, &totals[0]), halves(simd, &totals[1]));
            let (mut count, mut guess) = (halves(simd, &totals[2]), halves(simd, a));
            let mut step = halves(simd, b);
            for half in (0..2).filter(|_| TRILINEAR) {
                step[half] = halves(simd, d)[half].mul_add(z, step[half]);
                let top = halves(simd, c)[half].mul_add(z, guess[half]);
                guess[half] = step[half].mul_add(first_row as f64, top);
            }
            for (at, row) in rows.iter().enumerate() {
                let (values, mut wide, mut kept) = (load(row, later.get(at), first), [0.0; LANES], [0.0; LANES]);
                for lane in 0..LANES {
                    let counts = !MASKED || values[lane].is_finite() & (values[lane] != missing);
                    (wide[lane], kept[lane]) = if counts { (values[lane].into(), 1.0) } else { (0.0, 0.0) };
                }
                for half in 0..2 {
                    let mut error = halves(simd, &wide)[half] - guess[half];
                    if MASKED {
                        error *= halves(simd, &kept)[half];
                        count[half] += halves(simd, &kept)[half];
                    }
                    square[half] = error.mul_add(error, square[half]);
                    // Only a block with a missing corner needs its mean, and that spoils the unmasked result.
                    if MASKED || !TRILINEAR {
                        sum[half] += error;
                    }
                    if TRILINEAR {
                        guess[half] += step[half];
                    }
                }
            }
            for (total, [low, high]) in totals.iter_mut().zip([sum, square, count]) {
                low.store_slice(&mut total[..8]);
                high.store_slice(&mut total[8..]);
            }
        }
    }));
    let of_block = |(block, rebuilt): (&Range<usize>, bool)| {
        let [sum, square, count] = [0, 1, 2].map(|total| {
            block
                .clone()
                .map(|column| lane(column, len))
                .map(|(group, lane)| totals[group][total][lane])
                .sum::<f64>()
        });
        let count = if MASKED { count } else { (depth * height * block.len()) as f64 };
        let score = square / count - if rebuilt { 0.0 } else { (sum / count).powi(2) };
        if count == 0.0 {
            f64::NEG_INFINITY
        } else if score < 0.0 {
            0.0
        } else {
            score
        }
    };
    blocks.iter().zip(rebuilt).map(of_block).collect()
}
