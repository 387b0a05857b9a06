//! The one exception to numbers first: blending in depth order needs colours.

use std::ops::RangeInclusive;

use ndarray::{Array2, ArrayView2};

use crate::{Error, Tally, View};

/// A colour and an opacity for each value.
///
/// ```
/// let fog = myria_grid::Transfer::new(20.0..=60.0, |at| [1.0, 1.0, 1.0, at as f32])?;
/// assert_eq!([fog.at(0.0)[3], fog.at(60.0)[3]], [0.0, 1.0]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Transfer {
    range: RangeInclusive<f64>,
    colours: Vec<[f32; 4]>,
}

impl Transfer {
    /// Samples `colour` evenly over `range`. It takes a fraction from 0 to 1, and gives red, green, blue and
    /// opacity from 0 to 1, not premultiplied. Values beyond the range get the colour of the nearer end.
    ///
    /// # Errors
    /// If the ends of `range` are not finite, or the first is not below the second.
    pub fn new(range: RangeInclusive<f64>, colour: impl Fn(f64) -> [f32; 4]) -> Result<Self, Error> {
        crate::Axis::linear(range.clone())?;
        let held = |channel: f32| if channel > 0.0 { channel.min(1.0) } else { 0.0 };
        Ok(Self {
            range,
            colours: (0..1024).map(|step| colour(f64::from(step) / 1023.0).map(held)).collect(),
        })
    }

    /// The values that the colours span.
    pub fn range(&self) -> RangeInclusive<f64> {
        self.range.clone()
    }

    /// The colour of `value`. NaN is transparent.
    #[inline]
    pub fn at(&self, value: f64) -> [f32; 4] {
        let fraction = (value - self.range.start()) / (self.range.end() - self.range.start());
        if value.is_nan() { [0.0; 4] } else { self.colours[((fraction * 1023.0 + 0.5) as usize).min(1023)] }
    }
}

/// Premultiplied red, green, blue and opacity for each pixel of a view, with row 0 at the top.
#[derive(Clone, Debug, PartialEq)]
pub struct Rgba {
    pixels: Array2<[f32; 4]>,
    view: View,
    tally: Tally,
}

impl Rgba {
    /// An image of `pixels`, indexed by row and then column, that covers `view`.
    pub fn new(pixels: Array2<[f32; 4]>, view: View) -> Self {
        Self { pixels, view, tally: Tally::default() }
    }

    /// Records what became of the rows behind the image.
    #[must_use]
    pub fn with_tally(self, tally: Tally) -> Self {
        Self { tally, ..self }
    }

    /// The pixels, indexed by row and then column.
    pub fn pixels(&self) -> ArrayView2<'_, [f32; 4]> {
        self.pixels.view()
    }

    /// Gives up the pixels.
    pub fn into_pixels(self) -> Array2<[f32; 4]> {
        self.pixels
    }

    /// What the image covers.
    pub fn view(&self) -> View {
        self.view
    }

    /// What became of the rows behind the image.
    pub fn tally(&self) -> Tally {
        self.tally
    }
}
