//! A box of a field, in full or reduced.

use std::ops::Range;

use myria_base::simd;
use myria_camera::Bounds;
use myria_grid::Sample;
use ndarray::{Array3, CowArray, Ix3, s};

use crate::error::require;
use crate::{Error, Lattice};

/// The most cells along a side of a reduced piece.
const COARSE: usize = 2;

const NO_FACES: [[bool; 2]; 3] = [[false; 2]; 3];

/// The values whose extremes are taken together.
const WIDE: usize = 16;

/// How far one of some places is on the way from the first to the last.
pub(crate) fn fraction_along(places: &[f64], index: usize) -> f64 {
    if index == 0 { 0.0 } else { (places[index] - places[0]) / (places[places.len() - 1] - places[0]) }
}

/// The cells of a field between some of its points. Pieces join if they share the points on their common face.
///
/// Values that are not finite are missing: outside an isosurface, clear to rays, and blank in a slice.
///
/// ```
/// use myria_volume::{Lattice, Piece};
///
/// let lattice = Lattice::uniform([5; 3], [1.0; 3])?;
/// let height = Piece::whole(&lattice, ndarray::Array3::from_shape_fn([5; 3], |(z, ..)| z as f32))?;
/// assert!((height.isosurface(1.5)?.area() - 16.0).abs() < 1e-9);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Piece<'a, T> {
    pub(crate) values: CowArray<'a, T, Ix3>,
    /// The coordinate of each value along each axis.
    pub(crate) places: [Vec<f64>; 3],
    /// The values that bound its cells. Any beyond only tell the slope.
    pub(crate) own: [Range<usize>; 3],
    /// The values along each axis that stand in gaps.
    pub(crate) blanks: [Vec<usize>; 3],
    pub(crate) missing: T,
    pub(crate) reduced: bool,
    pub(crate) caps: [[bool; 2]; 3],
    /// The faces beyond which is a reduced piece.
    pub(crate) seams: [[bool; 2]; 3],
}

impl<'a, T: Sample> Piece<'a, T> {
    /// A whole field.
    ///
    /// # Errors
    /// If the values and the lattice differ in shape.
    pub fn whole(lattice: &Lattice, values: impl Into<CowArray<'a, T, Ix3>>) -> Result<Self, Error> {
        let values = values.into();
        require(values.shape() == lattice.shape(), "the field and its lattice differ in shape")?;
        Self::full(lattice, values, [0; 3], lattice.shape().map(|len| 0..len))
    }

    /// The cells between `points` of the lattice, from `values` whose first is at the index `origin`.
    ///
    /// With one more layer of values around the points, the shading is smooth across pieces too.
    ///
    /// # Errors
    /// If the points are not among the values, or those are not on the lattice.
    pub fn full(
        lattice: &Lattice,
        values: impl Into<CowArray<'a, T, Ix3>>,
        origin: [usize; 3],
        points: [Range<usize>; 3],
    ) -> Result<Self, Error> {
        let values = values.into();
        let held = [0, 1, 2].map(|axis| origin[axis]..origin[axis].saturating_add(values.shape()[axis]));
        let fits = |axis: usize| {
            held[axis].start <= points[axis].start
                && !points[axis].is_empty()
                && points[axis].end <= held[axis].end
                && held[axis].end <= lattice.shape()[axis]
        };
        require((0..3).all(fits), "a piece's points must be among its values, and those on the lattice")?;
        let places = [0, 1, 2].map(|axis| lattice.coordinates()[axis][held[axis].clone()].to_vec());
        let own = [0, 1, 2].map(|axis| points[axis].start - origin[axis]..points[axis].end - origin[axis]);
        let blanks = [0, 1, 2].map(|axis| lattice.blanks_among(axis, &held[axis]));
        Ok(Self {
            values,
            places,
            own,
            blanks,
            missing: T::nan(),
            reduced: false,
            caps: NO_FACES,
            seams: NO_FACES,
        })
    }

    /// The same cells as a few coarse ones. `value` takes the fraction of the way along each axis.
    ///
    /// # Errors
    /// If the points are not on the lattice.
    pub fn reduced(
        lattice: &Lattice,
        points: [Range<usize>; 3],
        value: impl Fn([f64; 3]) -> f64,
    ) -> Result<Self, Error> {
        require(
            (0..3).all(|axis| !points[axis].is_empty() && points[axis].end <= lattice.shape()[axis]),
            "a piece's points must be on the lattice",
        )?;
        let steps = points.each_ref().map(|points| coarse_points(points.len()));
        let at = |index: [usize; 3]| {
            [0, 1, 2].map(|axis| {
                fraction_along(&lattice.coordinates()[axis][points[axis].clone()], steps[axis][index[axis]])
            })
        };
        let values = Array3::from_shape_fn(steps.each_ref().map(Vec::len), |index| {
            T::from(value(at(index.into()))).unwrap_or(T::nan())
        });
        let places = [0, 1, 2].map(|axis| {
            steps[axis].iter().map(|step| lattice.coordinates()[axis][points[axis].start + step]).collect()
        });
        Ok(Self {
            values: values.into(),
            places,
            own: steps.map(|steps| 0..steps.len()),
            blanks: Default::default(),
            missing: T::nan(),
            reduced: true,
            caps: NO_FACES,
            seams: NO_FACES,
        })
    }

    /// Takes this value as missing too.
    #[must_use]
    pub fn missing(self, value: T) -> Self {
        Self { missing: value, ..self }
    }

    /// Closes its isosurface at these faces: the first and the last along z, y and x.
    ///
    /// A full and a reduced piece disagree on their common face. Capped on both sides, the seam is a step, not a hole.
    #[must_use]
    pub fn capped(self, caps: [[bool; 2]; 3]) -> Self {
        Self { caps, ..self }
    }

    /// Joins its isosurface to those of reduced pieces beyond these faces, which are trilinear between their corners.
    ///
    /// In place of two caps, that fills only the strip between the two contours on each face.
    #[doc(hidden)]
    #[must_use]
    pub fn beside_reduced(self, seams: [[bool; 2]; 3]) -> Self {
        Self { seams, ..self }
    }

    /// The box around its cells.
    pub fn bounds(&self) -> Bounds {
        let corner = |index: [usize; 3]| Bounds::from(self.position(index));
        corner(self.own.each_ref().map(|own| own.start))
            .join(corner(self.own.each_ref().map(|own| own.end - 1)))
    }

    #[inline(always)]
    pub(crate) fn position(&self, index: [usize; 3]) -> [f64; 3] {
        [self.places[2][index[2]], self.places[1][index[1]], self.places[0][index[0]]]
    }

    /// A value, or NaN if it is missing.
    #[inline(always)]
    pub(crate) fn get(&self, index: [usize; 3]) -> f64 {
        let value = self.values[index];
        if value.is_finite() & (value != self.missing) { value.into() } else { f64::NAN }
    }

    /// The value at an x, y and z, between the corners of its cell. Each axis is searched from its `hint`.
    pub(crate) fn value_at(&self, position: [f64; 3], hints: &mut [usize; 3]) -> f64 {
        let fractions = [0, 1, 2].map(|axis| self.locate(axis, position[2 - axis], &mut hints[axis]));
        let part = |corner: usize| {
            let is_far = [0, 1, 2].map(|axis| corner >> axis & 1 == 1);
            let share = |axis: usize| if is_far[axis] { fractions[axis] } else { 1.0 - fractions[axis] };
            let weight = share(0) * share(1) * share(2);
            // A corner with no weight may be missing.
            if weight > 0.0 {
                weight * self.get([0, 1, 2].map(|axis| hints[axis] + usize::from(is_far[axis])))
            } else {
                0.0
            }
        };
        (0..8).map(part).sum()
    }

    /// The least and the greatest of its own values that are not NaN.
    pub(crate) fn extremes(&self) -> [T; 2] {
        let [z, y, x] = self.own.clone();
        let values = self.values.slice(s![z, y, x]);
        simd::widest(
            #[inline(always)]
            || {
                let mut lows = [T::infinity(); WIDE];
                let mut highs = [T::neg_infinity(); WIDE];
                // Rows are short and far apart, so the processor would not fetch the next plane's by itself.
                let ahead = values.strides()[0] as usize;
                for row in values.rows() {
                    let Some((row, last)) = row.as_slice().and_then(|row| Some((row, row.last_chunk()?)))
                    else {
                        for &value in row {
                            widen(&mut lows, &mut highs, &[value; WIDE]);
                        }
                        continue;
                    };
                    for (at, group) in row.as_chunks().0.iter().enumerate() {
                        simd::prefetch(row, ahead.wrapping_add(at * WIDE));
                        widen(&mut lows, &mut highs, group);
                    }
                    // The last group overlaps the one before it.
                    simd::prefetch(row, ahead.wrapping_add(row.len()));
                    widen(&mut lows, &mut highs, last);
                }
                [
                    lows.into_iter().fold(T::infinity(), T::min),
                    highs.into_iter().fold(T::neg_infinity(), T::max),
                ]
            },
        )
    }

    /// The cells on each side of the middle of its longest axis.
    pub(crate) fn halves(&self) -> [Piece<'_, T>; 2] {
        let axis = (0..3).max_by_key(|&axis| self.own[axis].len()).unwrap_or(0);
        let Range { start, end } = self.own[axis];
        let middle = start.midpoint(end);
        [start..middle + 1, middle..end].map(|half| {
            let mut own = self.own.clone();
            own[axis] = half;
            self.within(own)
        })
    }

    /// The cells between some of its points.
    pub(crate) fn within(&self, own: [Range<usize>; 3]) -> Piece<'_, T> {
        let Self { missing, reduced, caps, seams, .. } = *self;
        let places = self.places.clone();
        let blanks = self.blanks.clone();
        Piece { values: self.values.view().into(), places, own, blanks, missing, reduced, caps, seams }
    }

    pub(crate) fn has_cells(&self) -> bool {
        self.own.iter().all(|own| own.len() > 1)
    }

    /// Moves `cell` to the one along an axis that holds `place`, or to the nearest, and gives the fraction across it.
    #[inline(always)]
    pub(crate) fn locate(&self, axis: usize, place: f64, cell: &mut usize) -> f64 {
        let (places, own) = (&self.places[axis], &self.own[axis]);
        if own.len() < 2 {
            return 0.0;
        }
        let rising = places[0] < places[1];
        while *cell + 2 < own.end && (place >= places[*cell + 1]) == rising {
            *cell += 1;
        }
        while *cell > own.start && (place >= places[*cell]) != rising {
            *cell -= 1;
        }
        simd::hold((place - places[*cell]) / (places[*cell + 1] - places[*cell]), 0.0, 1.0)
    }
}

/// Which of so many points along an axis a reduced piece has.
pub(crate) fn coarse_points(len: usize) -> Vec<usize> {
    let last = len - 1;
    let cells = COARSE.min(last);
    (0..=cells).map(|step| step * last / cells.max(1)).collect()
}

#[inline(always)]
fn widen<T: Sample>(lows: &mut [T; WIDE], highs: &mut [T; WIDE], values: &[T; WIDE]) {
    for lane in 0..WIDE {
        lows[lane] = if values[lane] < lows[lane] { values[lane] } else { lows[lane] };
        highs[lane] = if values[lane] > highs[lane] { values[lane] } else { highs[lane] };
    }
}
