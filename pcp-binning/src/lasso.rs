//! Choosing rows by a shape drawn over two columns.

use std::ops::Range;

use crate::Rows;
use crate::brush::places;

/// The strips that a lasso is cut into, so that a point is tested against few of its sides.
const STRIPS: usize = 256;
const RUN: usize = 2048;

/// A polygon over two columns. A point is inside if a line from it crosses an odd number of sides.
///
/// ```
/// use myria_pcp_binning::{Lasso, Rows, Selection};
///
/// let x = vec![0.2, 0.9];
/// let y = vec![0.2, 0.9];
/// let rows = Rows::new([&x, &y])?;
/// let triangle = Lasso::new([0, 1], &[[0.0, 0.0], [1.0, 0.0], [0.0, 1.0]]);
/// assert!(Selection::new(&rows, &[])?.within(&rows, &[triangle])?.rows().eq([0]));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Lasso {
    pub(crate) columns: [usize; 2],
    low: [f64; 2],
    high: [f64; 2],
    /// The sides that reach into each strip.
    strips: Vec<Vec<[[f64; 2]; 2]>>,
}

impl Lasso {
    /// The polygon with these corners, each a value of the first column and one of the second.
    pub fn new(columns: [usize; 2], corners: &[[f64; 2]]) -> Self {
        let along = |axis: usize| corners.iter().map(move |corner| corner[axis]);
        let low = [0, 1].map(|axis| along(axis).fold(f64::INFINITY, f64::min));
        let high = [0, 1].map(|axis| along(axis).fold(f64::NEG_INFINITY, f64::max));
        let mut lasso = Self { columns, low, high, strips: vec![Vec::new(); STRIPS] };
        for (&from, &to) in corners.iter().zip(corners.iter().cycle().skip(1)) {
            for strip in lasso.strip(from[1].min(to[1]))..=lasso.strip(from[1].max(to[1])) {
                lasso.strips[strip].push([from, to]);
            }
        }
        lasso
    }

    fn strip(&self, y: f64) -> usize {
        (((y - self.low[1]) / (self.high[1] - self.low[1]) * STRIPS as f64) as usize).min(STRIPS - 1)
    }

    fn holds(&self, x: f64, y: f64) -> bool {
        let is_near = (x >= self.low[0]) & (x <= self.high[0]) & (y >= self.low[1]) & (y <= self.high[1]);
        let crosses = |[from, to]: &&[[f64; 2]; 2]| {
            (from[1] > y) != (to[1] > y)
                && x < from[0] + (y - from[1]) / (to[1] - from[1]) * (to[0] - from[0])
        };
        is_near && self.strips[self.strip(y)].iter().filter(crosses).count() % 2 == 1
    }
}

/// Clears the bits of the rows in `range` that are in none of the lassos, if there are any.
pub(crate) fn narrow(rows: &Rows<'_>, lassos: &[Lasso], range: Range<usize>, bits: &mut [u64]) {
    if lassos.is_empty() {
        return;
    }
    let [mut for_x, mut for_y] = [Vec::new(), Vec::new()];
    for (bits, start) in bits.chunks_mut(RUN / 64).zip(range.clone().step_by(RUN)) {
        myria_base::cancel::check();
        let run = start..range.end.min(start + RUN);
        let mut inside = [0; RUN / 64];
        for lasso in lassos {
            let x = rows.columns[lasso.columns[0]].read(run.clone(), &mut for_x);
            let y = rows.columns[lasso.columns[1]].read(run.clone(), &mut for_y);
            places(bits).for_each(|row| {
                inside[row / 64] |= u64::from(lasso.holds(x.get(row), y.get(row))) << (row % 64)
            });
        }
        bits.copy_from_slice(&inside[..bits.len()]);
    }
}
