//! Smoothing a few points, with no grid of cells. The sums are those of [`stamp`](super::stamp), in the same order.

use myria_base::{cancel, memory, simd};

use crate::Statistic;
use crate::kernel::Stamp;
use crate::plan::BinningPlan;

/// The rows of pixels that a thread makes at a time.
const BAND: usize = 32;

/// A point's cell, and its weight.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Placed {
    pub(crate) cell: u32,
    pub(crate) weight: f64,
}

struct Filled {
    column: usize,
    row: usize,
    value: f64,
}

/// Whether so many points are smoothed sooner one by one.
pub(crate) fn suits(plan: &BinningPlan, points: usize) -> bool {
    let Stamp::Separable([across, down]) = &plan.stamp else { return false };
    let is_plain = plan.heatmap.categories.is_none()
        && matches!(plan.heatmap.statistic, Statistic::Count | Statistic::Sum);
    is_plain && points.saturating_mul((across.len() + 32) * down.len()) <= 8 * plan.padded[0] * plan.padded[1]
}

/// The pixels of the view.
pub(crate) fn smoothed(
    plan: &BinningPlan,
    [across, down]: &[Vec<f64>; 2],
    mut points: Vec<Placed>,
) -> Vec<f64> {
    let [width, height] = plan.heatmap.size;
    points.sort_by_key(|point| point.cell);
    let filled = |points: &[Placed]| Filled {
        column: points[0].cell as usize % plan.padded[0],
        row: points[0].cell as usize / plan.padded[0],
        value: match plan.heatmap.statistic {
            Statistic::Count => points.len() as f64,
            _ => points.iter().map(|point| point.weight).sum(),
        },
    };
    let cells: Vec<Filled> = points.chunk_by(|a, b| a.cell == b.cell).map(filled).collect();
    memory::written(width * height, BAND * width, |line: &mut Vec<f64>, band, out| {
        let rows = band * BAND..height.min(band * BAND + BAND);
        let [first, end] =
            [rows.start, rows.end + down.len()].map(|row| cells.partition_point(|cell| cell.row < row));
        let mut near: Vec<&Filled> = cells[first..end].iter().collect();
        near.sort_by_key(|cell| cell.column);
        for row in rows {
            cancel::check();
            line.clear();
            line.resize(width + 2 * across.len(), -0.0);
            add_row(&near, row, across, down, line);
            out.write(&line[across.len() - 1..][..width]);
        }
    })
}

/// `line` starts a whole kernel before the picture. The taps across are the same from either end.
fn add_row(cells: &[&Filled], row: usize, across: &[f64], down: &[f64], line: &mut [f64]) {
    simd::widest(
        #[inline(always)]
        || {
            for column in cells.chunk_by(|a, b| a.column == b.column) {
                let terms =
                    column.iter().filter_map(|cell| Some(cell.value * down.get(cell.row.wrapping_sub(row))?));
                if let Some(sum) = terms.reduce(|sum, term| sum + term) {
                    line[column[0].column..]
                        .iter_mut()
                        .zip(across)
                        .for_each(|(pixel, tap)| *pixel += sum * tap);
                }
            }
        },
    );
}
