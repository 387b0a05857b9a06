//! Values on a plane.

use std::sync::{Mutex, PoisonError};

use myria_camera::{Bounds, Direction};
use myria_grid::{Grid, Sample, View, check_size};
use ndarray::{Array2, s};

use crate::error::require;
use crate::{Error, Lattice, Piece};

/// A field's values on a plane across an axis, interpolated at each pixel. Any threads can add to it at once.
///
/// ```
/// use myria_volume::{Direction, Lattice, Piece, Slice};
///
/// let lattice = Lattice::uniform([5; 3], [1.0; 3])?;
/// let height = Piece::whole(&lattice, ndarray::Array3::from_shape_fn([5; 3], |(z, ..)| z as f32))?;
/// let slice = Slice::new(8, 8, &lattice, Direction::Z, 2.5)?;
/// slice.add(&height);
/// assert_eq!(slice.finish().values()[[3, 3]], 2.5);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
pub struct Slice {
    /// The axes of space that run right, up and across the plane.
    axes: [usize; 3],
    place: f64,
    domain: Bounds,
    view: View,
    /// The length after which the axis that runs right repeats, if it does.
    period: Option<f64>,
    size: [usize; 2],
    /// Minus infinity where there is no value.
    pixels: Mutex<Array2<f64>>,
}

impl Slice {
    /// An empty picture of the whole lattice, on the plane at `place` along `direction`.
    ///
    /// # Errors
    /// If the size is impossible, or `place` is outside the lattice.
    pub fn new(
        width: usize,
        height: usize,
        lattice: &Lattice,
        direction: Direction,
        place: f64,
    ) -> Result<Self, Error> {
        let (axes, domain) = (direction.axes(), lattice.bounds());
        let range = |axis: usize| domain.low[axes[axis]]..=domain.high[axes[axis]];
        check_size(width, height, 1)?;
        require(range(2).contains(&place), "the slice is outside the field")?;
        Ok(Self {
            axes,
            place,
            domain,
            view: View::linear(range(0), range(1))?,
            period: None,
            size: [width, height],
            pixels: Mutex::new(Array2::from_elem((height, width), f64::NEG_INFINITY)),
        })
    }

    /// Shows these ranges to the right and up, in place of the whole plane. The first repeats after any `period`.
    ///
    /// # Errors
    /// If a range is empty or not finite, or if the period is not positive.
    #[doc(hidden)]
    pub fn within(self, [right, up]: [[f64; 2]; 2], period: Option<f64>) -> Result<Self, Error> {
        require(period.is_none_or(|period| period > 0.0), "a period must be positive")?;
        Ok(Self { view: View::linear(right[0]..=right[1], up[0]..=up[1])?, period, ..self })
    }

    /// Draws the part of the plane that is in a piece.
    pub fn add<T: Sample>(&self, piece: &Piece<'_, T>) {
        let Some(period) = self.period else { return self.add_shifted(piece, 0.0) };
        let right = self.axes[0];
        let first = ((self.view.x().low() - self.domain.high[right]) / period).ceil() as i64;
        let last = ((self.view.x().high() - self.domain.low[right]) / period).floor() as i64;
        (first..=last).for_each(|turn| self.add_shifted(piece, turn as f64 * period));
    }

    /// The same, so far to the right.
    fn add_shifted<T: Sample>(&self, piece: &Piece<'_, T>, shift: f64) {
        let (bounds, [right, up, across]) = (piece.bounds(), self.axes);
        let holds = |axis: usize, place: f64| {
            (bounds.low[axis]..bounds.high[axis]).contains(&place)
                || place == bounds.high[axis] && place == self.domain.high[axis]
        };
        if !holds(across, self.place)
            || self.axes.iter().any(|&axis| piece.own[2 - axis].len() == 1 && self.domain.sides()[axis] > 0.0)
        {
            return;
        }
        // The pixels along an axis that are in the piece, each with its cell and its fraction across that.
        let pixels = |axis: usize, low: f64, span: f64, len: usize| {
            let mut cell = piece.own[2 - axis].start;
            let pixel = |place: f64| ((place - low) / span * len as f64) as usize;
            let near = pixel(bounds.low[axis]).saturating_sub(1)
                ..pixel(bounds.high[axis]).saturating_add(1).min(len);
            let places = near
                .map(|at| (at, low + (at as f64 + 0.5) / len as f64 * span))
                .filter(|&(_, place)| holds(axis, place));
            Vec::from_iter(places.map(|(at, place)| (piece.locate(2 - axis, place, &mut cell), at, cell)))
        };
        let columns = pixels(right, self.view.x().low() - shift, self.view.x().span(), self.size[0]);
        let rows = pixels(up, self.view.y().low(), self.view.y().span(), self.size[1]);
        let mut layer = piece.own[2 - across].start;
        let (depth, own) = (piece.locate(2 - across, self.place, &mut layer), piece.own[2 - right].clone());
        let between = |fraction: f64, value: &dyn Fn(usize) -> f64| {
            if fraction == 0.0 {
                value(0)
            } else if fraction == 1.0 {
                value(1)
            } else {
                value(0) + fraction * (value(1) - value(0))
            }
        };
        let (mut patch, mut line) = (Vec::with_capacity(rows.len() * columns.len()), Vec::new());
        for &(height, _, row) in rows.iter().rev() {
            let get = |column: usize, row: usize, layer: usize| {
                let mut index = [0; 3];
                (index[2 - right], index[2 - up], index[2 - across]) = (column, row, layer);
                piece.get(index)
            };
            line.clear();
            line.extend(own.clone().map(|column| {
                between(depth, &|deeper| between(height, &|higher| get(column, row + higher, layer + deeper)))
            }));
            patch.extend(columns.iter().map(|&(fraction, _, cell)| {
                (line[cell - own.start] + fraction * (line[cell + 1 - own.start] - line[cell - own.start]))
                    .max(f64::NEG_INFINITY)
            }));
        }
        if let (Some(&(_, left, _)), Some(&(_, top, _)), Ok(patch)) =
            (columns.first(), rows.last(), Array2::from_shape_vec((rows.len(), columns.len()), patch))
        {
            let (mut pixels, top) =
                (self.pixels.lock().unwrap_or_else(PoisonError::into_inner), self.size[1] - 1 - top);
            pixels.slice_mut(s![top..top + rows.len(), left..left + columns.len()]).assign(&patch);
        }
    }

    /// Puts together the parts of every rank, and gives them to the ranks that the compositor gathers to.
    ///
    /// # Errors
    /// Every rank gets an error if one has failed, or if they do not all make this call with the same settings.
    #[cfg(feature = "composite")]
    pub fn merge_across(
        mut self,
        compositor: &mut myria_composite::Compositor,
    ) -> Result<Option<Self>, myria_composite::Error> {
        compositor.ranks().compare(&format!("slice {:?} at {}", self.view, self.place))?;
        Ok(compositor
            .composite(
                self.pixels.get_mut().unwrap_or_else(PoisonError::into_inner),
                &myria_composite::Maximum,
            )?
            .then_some(self))
    }

    /// The values, which are NaN where any that they come from is missing.
    pub fn finish(self) -> Grid {
        let pixels = self.pixels.into_inner().unwrap_or_else(PoisonError::into_inner);
        Grid::new(pixels.mapv_into(|value| if value.is_finite() { value + 0.0 } else { f64::NAN }), self.view)
    }
}
