//! An array whose cells are picked from anywhere along one dimension of another.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};

use myria_formats::{Chunks, Column};

use super::array::{Array, Indices, Read, Shared, cells, chunks_along, into_reals, projected};
use super::operations::Held;
use crate::data::grids::dimensions::Dimension;

/// The values that are kept beside the latest box.
const MOST_KEPT: usize = 1 << 26;

/// A box of the source that has all of the dimension.
struct Whole {
    indices: Vec<Range<u64>>,
    values: Vec<f64>,
}

pub(super) struct Gathered {
    source: Shared,
    /// The dimension of the source that those of the picks stand in place of.
    axis: usize,
    /// The index along that for each cell, or NaN for none. One with a fraction is between two entries.
    picks: Arc<Held>,
    dimensions: Vec<Dimension>,
    /// Any piece may need any entry, so the latest that were read serve the pieces beside it.
    kept: Mutex<VecDeque<Arc<Whole>>>,
}

impl Gathered {
    pub(super) fn new(source: Shared, axis: usize, picks: Arc<Held>) -> Self {
        let mut dimensions = source.dimensions().to_vec();
        dimensions.splice(axis..=axis, picks.dimensions.iter().cloned());
        Self { source, axis, picks, dimensions, kept: Mutex::default() }
    }

    /// The box of the source that lies under one of its own.
    fn under(&self, indices: &Indices) -> Vec<Range<u64>> {
        let mut under = indices.to_vec();
        let all = 0..self.source.dimensions()[self.axis].1;
        under.splice(self.axis..self.axis + self.picks.dimensions.len(), std::iter::once(all));
        under
    }

    fn whole(&self, indices: Vec<Range<u64>>) -> Read<Arc<Whole>> {
        let kept = || self.kept.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(known) = kept().iter().find(|whole| whole.indices == indices) {
            return Ok(Arc::clone(known));
        }
        let whole = Arc::new(Whole { values: into_reals(self.source.read(&indices)?), indices });
        let mut kept = kept();
        while kept.iter().map(|whole| whole.values.len()).sum::<usize>() > MOST_KEPT {
            kept.pop_front();
        }
        kept.push_back(Arc::clone(&whole));
        Ok(whole)
    }
}

impl Array for Gathered {
    fn dimensions(&self) -> &[Dimension] {
        &self.dimensions
    }

    fn chunks(&self) -> Vec<Chunks> {
        chunks_along(&*self.source, &self.dimensions)
    }

    fn prepare(&self, indices: &Indices) -> Read<()> {
        self.source.prepare(&self.under(indices))
    }

    fn read(&self, indices: &Indices) -> Read<Column> {
        let picks =
            into_reals(self.picks.read(&projected(indices, &self.dimensions, &self.picks.dimensions))?);
        let whole = self.whole(self.under(indices))?;
        let run = cells(&whole.indices[self.axis + 1..]);
        let mut values = Vec::with_capacity(cells(indices));
        for row in whole.values.chunks(cells(&whole.indices[self.axis..]).max(1)) {
            for &pick in &picks {
                values.extend(
                    (0..run).map(|within| between(pick, |index| row.get(index * run + within).copied())),
                );
            }
        }
        Ok(Column::F64(values))
    }
}

/// The value at an index that may have a fraction. Beside a missing entry it is that of the nearest.
fn between(index: f64, entry: impl Fn(usize) -> Option<f64>) -> f64 {
    let at = |index: f64| if index >= 0.0 { entry(index as usize).unwrap_or(f64::NAN) } else { f64::NAN };
    let below = index.floor();
    if below == index {
        return at(index);
    }
    let mixed = at(below) + (index - below) * (at(below + 1.0) - at(below));
    if mixed.is_nan() { at((index + 0.5).floor()) } else { mixed }
}
