//! Fields, and cutting them into blocks.

use std::ops::Range;

use myria_grid::Sample;
use ndarray::{ArrayView2, ArrayView3, Axis, Slice};

use crate::Error;
use crate::error::require;

/// Disjoint blocks over a grid, numbered in row order. Those at the far edges may be partial.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Blocks {
    shape: [usize; 3],
    size: [usize; 3],
}

impl Blocks {
    /// Blocks of `size` points over a grid of `shape`.
    ///
    /// # Errors
    /// If `size` has a 0.
    pub fn new(shape: [usize; 3], size: [usize; 3]) -> Result<Self, Error> {
        require(!size.contains(&0), "a block must have at least one point along each axis")?;
        Ok(Self { shape, size: [0, 1, 2].map(|axis| size[axis].min(shape[axis].max(1))) })
    }

    /// The blocks along each axis.
    pub fn counts(&self) -> [usize; 3] {
        [0, 1, 2].map(|axis| self.shape[axis].div_ceil(self.size[axis]))
    }

    /// The number of blocks.
    pub fn len(&self) -> usize {
        self.counts().iter().product()
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Where a block is among the others along each axis.
    pub fn place(&self, id: usize) -> [usize; 3] {
        let [_, rows, columns] = self.counts().map(|count| count.max(1));
        [id / columns / rows, id / columns % rows, id % columns]
    }

    /// The indices of a block's points.
    pub fn points(&self, id: usize) -> [Range<usize>; 3] {
        let place = self.place(id);
        [0, 1, 2].map(|axis| {
            let edge = |block: usize| block.saturating_mul(self.size[axis]).min(self.shape[axis]);
            edge(place[axis])..edge(place[axis] + 1)
        })
    }

    /// The points along each axis of a whole block.
    pub fn size(&self) -> [usize; 3] {
        self.size
    }
}

/// A borrowed 2D or 3D array, in any memory order. Values that are not finite are missing.
///
/// ```
/// use myria_scoring::{Field, Metric};
///
/// // A layer of ghost cells on every side is left out.
/// let values = ndarray::Array3::from_shape_fn((6, 6, 10), |(.., x)| (x * x) as f32);
/// let scores = Field::new(values.view()).ghosts([1; 3]).scores([4; 3], &Metric::Range)?;
/// assert!(scores.iter().eq(&[15.0, 39.0]));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Field<'a, T> {
    pub(crate) values: ArrayView3<'a, T>,
    pub(crate) missing: Option<T>,
}

impl<'a, T: Sample> Field<'a, T> {
    /// A field of three dimensions.
    pub fn new(values: ArrayView3<'a, T>) -> Self {
        Self { values, missing: None }
    }

    /// A field of two, which is one point deep along its first axis.
    pub fn flat(values: ArrayView2<'a, T>) -> Self {
        Self::new(values.insert_axis(Axis(0)))
    }

    /// Leaves out this many ghost cells at both ends of each axis.
    #[must_use]
    pub fn ghosts(self, ghosts: [usize; 3]) -> Self {
        self.part(&[0, 1, 2].map(|axis| ghosts[axis]..self.shape()[axis].saturating_sub(ghosts[axis])))
    }

    /// Takes this value as missing too.
    #[must_use]
    pub fn missing(self, value: T) -> Self {
        Self { missing: Some(value), ..self }
    }

    /// The points at these indices, as far as it has them.
    #[must_use]
    pub fn part(mut self, points: &[Range<usize>; 3]) -> Self {
        self.values.slice_each_axis_inplace(|along| {
            let (points, end) = (&points[along.axis.0], points[along.axis.0].end.min(along.len));
            Slice::from(points.start.min(end)..end)
        });
        self
    }

    /// The points along each axis.
    pub fn shape(&self) -> [usize; 3] {
        self.values.dim().into()
    }

    /// The values, with any that stand for missing ones.
    pub fn values(&self) -> ArrayView3<'a, T> {
        self.values
    }

    /// The value that is taken as missing, besides those that are not finite.
    pub fn missing_value(&self) -> Option<T> {
        self.missing
    }

    /// Whether a value of this field is not missing.
    #[inline(always)]
    pub fn is_present(&self, value: T) -> bool {
        value.is_finite() & (value != self.missing.unwrap_or(T::nan()))
    }

    /// The same with its axes from the slowest in memory to the fastest, and where each came from.
    pub(crate) fn in_memory_order(self) -> (Self, [usize; 3]) {
        let mut axes = [0, 1, 2];
        axes.sort_by_key(|&axis| {
            (self.shape()[axis] > 1, std::cmp::Reverse(self.values.strides()[axis].unsigned_abs()))
        });
        (Self { values: self.values.permuted_axes(axes), ..self }, axes)
    }

    /// The rows of a plane. They are copied into `buffer` if they are not contiguous.
    #[inline(always)]
    pub(crate) fn rows<'b>(&self, plane: usize, buffer: &'b mut Vec<T>) -> Vec<&'b [T]>
    where
        'a: 'b,
    {
        let plane = self.values.index_axis_move(Axis(0), plane);
        plane.into_outer_iter().map(|row| row.to_slice()).collect::<Option<_>>().unwrap_or_else(|| {
            buffer.clear();
            buffer.extend(plane);
            buffer.chunks(plane.ncols()).collect()
        })
    }
}
