//! From real coordinates to cells.

use std::ops::RangeInclusive;

use myria_base::simd;
use rayon::prelude::*;

use crate::error::{Error, common_length};
use crate::key::{Key, SHARE, encode, map_rows};

/// Cuts a box in `D` dimensions into equal cells, a power of two along each axis.
///
/// Cells are half-open and the last includes the upper bound. A coordinate outside the box goes to the
/// nearest cell, and NaN to cell 0.
///
/// ```
/// let cells = myria_morton::Quantiser::new([0.0..=1.0, 0.0..=1.0])?.bits(2);
/// assert_eq!(cells.cell::<u32>([0.3, 0.9]), [1, 3]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Quantiser<const D: usize> {
    low: [f64; D],
    high: [f64; D],
    bits: u32,
}

impl<const D: usize> Quantiser<D> {
    /// Quantises over the given bounds of each axis.
    ///
    /// # Errors
    /// [`Error::Bounds`] if they are not finite or not in order.
    pub fn new(bounds: [RangeInclusive<f64>; D]) -> Result<Self, Error> {
        let (low, high) = (bounds.clone().map(|axis| *axis.start()), bounds.map(|axis| *axis.end()));
        match (0..D)
            .find(|&axis| !(low[axis].is_finite() && high[axis].is_finite() && low[axis] <= high[axis]))
        {
            Some(axis) => Err(Error::Bounds { axis, low: low[axis], high: high[axis] }),
            None => Ok(Self { low, high, bits: u32::MAX }),
        }
    }

    /// Quantises over the smallest box that holds the finite values of each column.
    ///
    /// # Errors
    /// If the columns differ in length.
    pub fn covering<T: Copy + Into<f64> + Sync>(columns: [&[T]; D]) -> Result<Self, Error> {
        common_length(&columns.map(<[T]>::len))?;
        Self::new(columns.map(|column| {
            let join = |a: (f64, f64), b: (f64, f64)| (a.0.min(b.0), a.1.max(b.1));
            let (low, high) = column.par_chunks(SHARE).map(finite_range).reduce(|| NO_RANGE, join);
            if low <= high { low..=high } else { 0.0..=0.0 }
        }))
    }

    /// Uses at most `bits` bits an axis. The default is all that the key has room for.
    #[must_use]
    pub fn bits(self, bits: u32) -> Self {
        Self { bits, ..self }
    }

    /// The bounds of each axis.
    pub fn bounds(&self) -> [RangeInclusive<f64>; D] {
        std::array::from_fn(|axis| self.low[axis]..=self.high[axis])
    }

    /// The cell that holds `point`, at the resolution of keys of type `K`.
    pub fn cell<K: Key>(&self, point: [impl Copy + Into<f64>; D]) -> [K::Coordinate; D] {
        self.scaling::<K>().cell::<K>(point)
    }

    /// The key of `point`.
    pub fn key<K: Key>(&self, point: [impl Copy + Into<f64>; D]) -> K {
        encode(self.cell::<K>(point))
    }

    /// The keys of many points, given as a column for each axis.
    ///
    /// # Errors
    /// If the columns differ in length.
    pub fn keys<K: Key, T: Copy + Into<f64> + Sync>(&self, columns: [&[T]; D]) -> Result<Vec<K>, Error> {
        let scaling = self.scaling::<K>();
        map_rows(
            columns,
            #[inline(always)]
            move |point| encode(scaling.cell::<K>(point)),
        )
    }

    fn scaling<K: Key>(&self) -> Scaling<D> {
        let cells = 2_f64.powi(self.bits.min(K::WIDTH / D as u32) as i32);
        // Halves, so that the width of any finite box is finite.
        let half_low = self.low.map(|low| 0.5 * low);
        let scale = std::array::from_fn(|axis| {
            let half_width = 0.5 * self.high[axis] - half_low[axis];
            if half_width > 0.0 { (cells / half_width).next_up().min(f64::MAX) } else { 0.0 }
        });
        Scaling { half_low, scale, last: (cells - 1.0).min(cells.next_down()) }
    }
}

#[derive(Clone, Copy)]
struct Scaling<const D: usize> {
    half_low: [f64; D],
    /// Rounded up, so that a value on an edge is never put below it.
    scale: [f64; D],
    last: f64,
}

impl<const D: usize> Scaling<D> {
    #[inline(always)]
    fn cell<K: Key>(&self, point: [impl Copy + Into<f64>; D]) -> [K::Coordinate; D] {
        let mut cell = [K::coordinate(0); D];
        for axis in 0..D {
            let place = (0.5 * point[axis].into() - self.half_low[axis]) * self.scale[axis];
            let place = simd::hold(place, 0.0, self.last);
            cell[axis] = K::coordinate(match K::WIDTH {
                128 => place as u64,
                _ => u64::from(simd::nearest(place.floor()) as u32),
            });
        }
        cell
    }
}

const NO_RANGE: (f64, f64) = (f64::INFINITY, f64::NEG_INFINITY);

fn finite_range<T: Copy + Into<f64>>(values: &[T]) -> (f64, f64) {
    const LANES: usize = 32;
    simd::widest(
        #[inline(always)]
        || {
            let (mut low, mut high) = ([NO_RANGE.0; LANES], [NO_RANGE.1; LANES]);
            for run in values.chunks(LANES) {
                for ((low, high), &value) in low.iter_mut().zip(&mut high).zip(run) {
                    let value: f64 = value.into();
                    *low = if (value < *low) & (value > NO_RANGE.1) { value } else { *low };
                    *high = if (value > *high) & (value < NO_RANGE.0) { value } else { *high };
                }
            }
            (low.into_iter().fold(NO_RANGE.0, f64::min), high.into_iter().fold(NO_RANGE.1, f64::max))
        },
    )
}
