//! The exact share of each pixel that a polygon covers.

use crate::Pixel;

/// What is left of a sum that should be 0.
const ROUNDING: f64 = 1e-11;

/// Fills polygons on a picture. It keeps its memory from one to the next.
#[derive(Clone, Debug)]
pub struct Cover {
    size: [usize; 2],
    /// For each pixel around a polygon, how much more it is covered than the one at its left.
    changes: Vec<f64>,
}

impl Cover {
    /// For a picture of this many pixels across and down.
    pub fn new(size: [usize; 2]) -> Self {
        Self { size, changes: Vec::new() }
    }

    /// Visits the number of each pixel that a polygon meets, row by row, with the share of it that is covered.
    pub fn fill(&mut self, corners: &[Pixel], mut visit: impl FnMut(usize, f64)) {
        let span = |axis: usize| {
            let (low, high) = corners.iter().fold((f64::MAX, f64::MIN), |(low, high), corner| {
                (low.min(corner[axis]), high.max(corner[axis]))
            });
            (low as usize, ((high + 1.0) as usize).min(self.size[axis]))
        };
        let (left, right) = span(0);
        let (top, bottom) = span(1);
        if left >= right || top >= bottom {
            return;
        }
        let stride = right - left + 1;
        self.changes.clear();
        self.changes.resize(stride * (bottom - top), 0.0);
        let within = |[x, y]: Pixel| [x - left as f64, y - top as f64];
        let mut from = within(corners[corners.len() - 1]);
        for &corner in corners {
            self.add_edge(from, within(corner), stride);
            from = within(corner);
        }
        for (row, changes) in (top..).zip(self.changes.chunks(stride)) {
            let mut share = 0.0;
            for (column, change) in (left..right).zip(changes) {
                share += change;
                if share.abs() > ROUNDING {
                    visit(row * self.size[0] + column, share.abs());
                }
            }
        }
    }

    /// An edge covers, or uncovers, all that lies at its right.
    #[inline]
    fn add_edge(&mut self, from: Pixel, to: Pixel, stride: usize) {
        let (upper, lower, sign) = if from[1] < to[1] { (from, to, 1.0) } else { (to, from, -1.0) };
        let slope = (lower[0] - upper[0]) / (lower[1] - upper[1]);
        let rows = (upper[1] as usize..).zip(self.changes.chunks_mut(stride).skip(upper[1] as usize));
        for (row, changes) in rows {
            let [start, end] = [upper[1].max(row as f64), lower[1].min(row as f64 + 1.0)];
            if start >= end {
                break;
            }
            let [a, b] = [start, end].map(|y| upper[0] + slope * (y - upper[1]));
            add_to_row(changes, [a.min(b), a.max(b)], sign * (end - start));
        }
    }
}

/// Adds the piece of an edge that lies in one row, between two x, and is so high.
#[inline]
fn add_to_row(changes: &mut [f64], [low, high]: [f64; 2], height: f64) {
    let columns = changes.len() - 1;
    let mut add = |column: usize, middle: f64, height: f64| {
        let at_left = middle - column as f64;
        changes[column] += height * (1.0 - at_left);
        changes[column + 1] += height * at_left;
    };
    if high <= 0.0 {
        return add(0, 0.0, height);
    } else if low >= 0.0 && high <= low.floor() + 1.0 {
        return if (low as usize) < columns {
            add(low as usize, (low + high) / 2.0, height)
        };
    }
    let steepness = height / (high - low);
    add(0, 0.0, steepness * (-low).max(0.0));
    for column in low as usize..(high as usize + 1).min(columns) {
        let [start, end] = [low.max(column as f64), high.min(column as f64 + 1.0)];
        add(column, (start + end) / 2.0, steepness * (end - start));
    }
}
