//! The part of a field that one rank has.

use myria_grid::{Sample, Tally};
use myria_lod::Summary;
use ndarray::{Array3, ArrayView3, s};
use rayon::prelude::*;

use super::Points;
use crate::runtime::job::Job;
use crate::spec::error::Result;

/// A borrowed field by z, y and x, with any strides. It converts from an `ndarray` view.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum FieldValues<'a> {
    /// Of single precision.
    F32(ArrayView3<'a, f32>),
    /// Of double precision.
    F64(ArrayView3<'a, f64>),
}

impl<'a> From<ArrayView3<'a, f32>> for FieldValues<'a> {
    fn from(values: ArrayView3<'a, f32>) -> Self {
        Self::F32(values)
    }
}

impl<'a> From<ArrayView3<'a, f64>> for FieldValues<'a> {
    fn from(values: ArrayView3<'a, f64>) -> Self {
        Self::F64(values)
    }
}

/// Runs `$body` on the view in some [`FieldValues`].
macro_rules! with_values {
    ($field:expr, $values:ident => $body:expr) => {
        match $field {
            $crate::tools::fields::FieldValues::F32($values) => $body,
            $crate::tools::fields::FieldValues::F64($values) => $body,
        }
    };
}
pub(super) use with_values;

impl FieldValues<'_> {
    fn reborrowed(&self) -> FieldValues<'_> {
        with_values!(self, values => values.view().into())
    }

    pub(crate) fn shape(self) -> [usize; 3] {
        with_values!(self, values => values.dim().into())
    }

    pub(crate) fn is_single(self) -> bool {
        matches!(self, Self::F32(_))
    }

    pub(super) fn get(self, index: [usize; 3]) -> f64 {
        match self {
            Self::F32(values) => values[index].into(),
            Self::F64(values) => values[index],
        }
    }

    /// A copy in any precision.
    pub(super) fn converted<T: Sample>(self, change: impl Fn(f64) -> f64) -> Array3<T> {
        let convert = |value: f64| T::from(change(value)).unwrap_or(T::nan());
        match self {
            Self::F32(values) => values.mapv(|value| convert(value.into())),
            Self::F64(values) => values.mapv(convert),
        }
    }

    /// A copy of some points.
    pub(super) fn copied(self, [z, y, x]: Points) -> Array3<f64> {
        let part: FieldValues<'_> = with_values!(self, values => values.slice_move(s![z, y, x]).into());
        part.converted(|value| value)
    }

    pub(super) fn summary(self) -> Summary {
        let of_plane = |z: usize| {
            with_values!(self, values => {
                let plane = values.slice(s![z, .., ..]);
                Summary::of(plane.as_standard_layout().as_slice().unwrap_or_default().into())
            })
        };
        let planes: Vec<Summary> = (0..self.shape()[0]).into_par_iter().map(of_plane).collect();
        planes.into_iter().fold(Summary::EMPTY, Summary::join)
    }

    /// Its points, of which those that are missing are skipped.
    pub(crate) fn tally(self) -> Tally {
        let present = self.summary().finite;
        Tally::from_counts([present, 0, self.shape().iter().product::<usize>() as u64 - present, 0])
    }
}

/// One rank's part of one step.
#[derive(Clone, Copy)]
pub(crate) struct Part<'a> {
    pub(crate) values: FieldValues<'a>,
    /// The same points of the field that colours it.
    pub(crate) second: Option<FieldValues<'a>>,
    /// The index of its first point.
    pub(crate) origin: [usize; 3],
}

impl Part<'_> {
    /// The same for a shorter time.
    pub(super) fn reborrowed(&self) -> Part<'_> {
        Part {
            values: self.values.reborrowed(),
            second: self.second.as_ref().map(FieldValues::reborrowed),
            origin: self.origin,
        }
    }

    /// Which of these points of the whole field it has.
    fn within(&self, points: &Points) -> Points {
        let shape = self.values.shape();
        [0, 1, 2].map(|axis| {
            let held = |index: usize| index.clamp(self.origin[axis], self.origin[axis] + shape[axis]);
            held(points[axis].start)..held(points[axis].end)
        })
    }

    /// On the rank that leads, these points of the whole field. Every rank must ask for the same.
    pub(super) fn gathered(&self, job: &Job<'_>, points: &Points) -> Result<Option<Array3<f64>>> {
        let from = |points: &Points, origin: [usize; 3]| {
            [0, 1, 2].map(|axis| points[axis].start - origin[axis]..points[axis].end - origin[axis])
        };
        let own = self.within(points);
        let values: Vec<f64> = self.values.copied(from(&own, self.origin)).into_iter().collect();
        let mut counts = vec![0; job.ranks.count()];
        counts[0] = values.len();
        let boxes = job.ranks.gather(&own.map(|indices| [indices.start, indices.end]))?;
        let (all, _) = job.ranks.exchange(&values, &counts)?;
        if !job.leads() {
            return Ok(None);
        }
        let mut whole = Array3::from_elem(points.each_ref().map(ExactSizeIterator::len), f64::NAN);
        let mut all = all.into_iter();
        for theirs in boxes.iter().filter(|ends| ends.iter().all(|[start, end]| start < end)) {
            let theirs = [0, 1, 2].map(|axis| theirs[axis][0]..theirs[axis][1]);
            let [z, y, x] = from(&theirs, points.each_ref().map(|indices| indices.start));
            whole.slice_mut(s![z, y, x]).iter_mut().zip(&mut all).for_each(|(cell, value)| *cell = value);
        }
        Ok(Some(whole))
    }
}
