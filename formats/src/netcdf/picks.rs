//! Entries of a dimension that need not lie side by side, as those of a region across the seam do not.

use std::ops::Range;
use std::sync::Arc;

use super::{Along, NetCdf, Variable};
use crate::boxes::cells;
use crate::{Chunks, Column, Error};

/// An axis of a variable of which several runs of stored indices are read, as if they were one.
pub(super) struct Scattered {
    axis: usize,
    runs: Arc<[Range<u64>]>,
}

impl Scattered {
    /// The stored indices of some of those that are read.
    fn stored(&self, wanted: &Range<u64>) -> Vec<Range<u64>> {
        let mut stored = Vec::new();
        let mut before = 0;
        for run in self.runs.iter() {
            let len = run.end - run.start;
            let [start, end] = [wanted.start, wanted.end].map(|index| index.saturating_sub(before).min(len));
            if start < end {
                stored.push(run.start + start..run.start + end);
            }
            before += len;
        }
        stored
    }
}

impl NetCdf {
    /// Keeps some runs of the entries that any slice has left of a dimension.
    pub(super) fn pick(&mut self, dimension: &str, runs: &[Range<u64>]) -> Result<(), Error> {
        let refusal =
            |reason: &str| Err(Error::unsupported(&self.input.name, format!("{dimension} {reason}")));
        let dimensions = || self.fields.iter().flat_map(|field| &field.dimensions);
        let len = dimensions().find(|(name, _)| name == dimension).map_or(0, |&(_, len)| len);
        if runs.is_empty() || runs.iter().any(|run| run.is_empty() || run.end > len) {
            return refusal("does not have the entries that are picked");
        }
        let start = self.start_of(dimension);
        let runs: Arc<[Range<u64>]> = runs.iter().map(|run| start + run.start..start + run.end).collect();
        if let [only] = &runs[..] {
            return self.slice(dimension, only);
        }
        let is_staggered = dimensions().any(|(name, _)| name.strip_suffix("_stag") == Some(dimension));
        let axes = self.variables.iter().flat_map(|variable| &variable.axes);
        let is_centred = dimensions().zip(axes).any(|((name, _), along)| name == dimension && along.centred);
        if is_staggered || is_centred || self.ragged.iter().any(|ragged| ragged.joins(dimension)) {
            return refusal("is staggered or ragged, so only entries that lie side by side can be picked");
        }
        let picked = runs.iter().map(|run| run.end - run.start).sum();
        for (field, variable) in self.fields.iter_mut().zip(&mut self.variables) {
            if let Some(axis) = field.dimensions.iter().position(|(name, _)| name == dimension) {
                field.dimensions[axis].1 = picked;
                variable.axes[axis] = Along { whole: picked, start: 0, centred: false };
                variable.scattered.push(Scattered { axis, runs: Arc::clone(&runs) });
            }
        }
        Ok(())
    }
}

impl Variable {
    /// The values in a box, of which the `scattered` axes count only the entries that are picked.
    pub(super) fn gather(&self, indices: &[Range<u64>], scattered: &[Scattered]) -> Result<Column, Error> {
        let Some((first, others)) = scattered.split_first() else { return self.read_stored(indices) };
        let mut parts = Vec::new();
        for run in first.stored(&indices[first.axis]) {
            let mut part = indices.to_vec();
            part[first.axis] = run;
            parts.push(self.gather(&part, others)?);
        }
        let kind = parts.first().map_or(crate::Kind::F64, Column::kind);
        let rows = cells(&indices[..first.axis]) as usize;
        if parts.len() < 2 || rows < 2 {
            return Ok(Column::concatenate(kind, parts));
        }
        // Each part has some of every row.
        let mut starts_and_widths = Vec::new();
        let mut start = 0;
        for part in &parts {
            starts_and_widths.push((start, part.len() / rows));
            start += part.len();
        }
        let row = |row: usize| {
            starts_and_widths
                .iter()
                .flat_map(move |(start, width)| start + row * width..start + (row + 1) * width)
        };
        Ok(Column::concatenate(kind, parts).take((0..rows).flat_map(row)))
    }

    /// The boxes of stored values that [`Self::gather`] reads for a box.
    pub(super) fn stored_boxes(&self, indices: Vec<Range<u64>>) -> Vec<Vec<Range<u64>>> {
        let mut boxes = vec![indices];
        for scattered in &self.scattered {
            let parts = |whole: Vec<Range<u64>>| {
                scattered.stored(&whole[scattered.axis]).into_iter().map(move |run| {
                    let mut part = whole.clone();
                    part[scattered.axis] = run;
                    part
                })
            };
            boxes = boxes.into_iter().flat_map(parts).collect();
        }
        boxes
    }

    /// How each axis is cut into what is unpacked together. Past the first run of a scattered axis it is a guess.
    pub(super) fn chunks(&self) -> Option<Vec<Chunks>> {
        let tile = self.stored.as_ref()?.tile()?;
        let along = |(axis, (&size, along)): (usize, (&u64, &Along))| {
            let scattered = self.scattered.iter().find(|scattered| scattered.axis == axis);
            let start = scattered.map_or(along.start, |scattered| scattered.runs[0].start);
            Chunks { size, offset: start % size }
        };
        Some(tile.iter().zip(&self.axes).enumerate().map(along).collect())
    }
}
