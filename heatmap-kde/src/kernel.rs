//! The shapes that spread each bin over its neighbours.

use myria_grid::{Grid, MAX_SIDE};

use crate::{Error, Pilot, bandwidth};

/// How wide a kernel is. A plain number converts to pixels.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Width {
    /// In pixels, so that it stays the same on screen at any zoom.
    Pixels(f64),
    /// In the units of each axis: decades on a log axis, nanoseconds on a time axis, and degrees as at the
    /// equator on a map.
    Data {
        /// The width across.
        x: f64,
        /// The width up.
        y: f64,
    },
    /// Scott's rule: along each axis, the standard deviation of the `n` points in view times `n^(-1/6)`.
    ///
    /// For a sum of weights, the deviation is the weighted one, and `n` is the effective number of points.
    Scott,
    /// Silverman's rule: as Scott's, but with the lesser of the standard deviation and the interquartile range
    /// over 1.349, which resists outliers. Where half the points share a value, it is Scott's.
    Silverman,
}

impl From<f64> for Width {
    fn from(pixels: f64) -> Self {
        Self::Pixels(pixels)
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Shape {
    Gaussian,
    Stamp,
    Epanechnikov,
    Quartic,
}

/// A kernel, applied after binning. It is sampled at pixel centres and sums to 1, so it conserves weight.
///
/// The default leaves the bins as they are.
///
/// ```
/// use myria_heatmap_kde::{Heatmap, Kernel, Points, View};
///
/// // A plain number is a width in pixels.
/// let heatmap = Heatmap::new(99, 99).kernel(Kernel::epanechnikov(10.0));
/// let density = heatmap.render(&Points::new(&[0.5], &[0.5]), View::linear(0.0..=1.0, 0.0..=1.0)?)?;
/// assert!((density.total() - 1.0).abs() < 1e-9);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Kernel {
    shape: Shape,
    width: Width,
}

impl Default for Kernel {
    fn default() -> Self {
        Self::gaussian(0.0)
    }
}

impl Kernel {
    /// A Gaussian with this standard deviation, cut off at four of them.
    pub fn gaussian(sigma: impl Into<Width>) -> Self {
        Self { shape: Shape::Gaussian, width: sigma.into() }
    }

    /// The 9x9 stamp: a Gaussian of 1.5 pixels, cut off at 4 pixels.
    pub fn stamp() -> Self {
        Self { shape: Shape::Stamp, width: Width::Pixels(1.5) }
    }

    /// `1 - (r / radius)^2`. A rule gives it the variance that it would give a Gaussian.
    pub fn epanechnikov(radius: impl Into<Width>) -> Self {
        Self { shape: Shape::Epanechnikov, width: radius.into() }
    }

    /// `(1 - (r / radius)^2)^2`. A rule gives it the variance that it would give a Gaussian.
    pub fn quartic(radius: impl Into<Width>) -> Self {
        Self { shape: Shape::Quartic, width: radius.into() }
    }

    /// The width.
    pub fn width(&self) -> Width {
        self.width
    }

    /// Settles a width by rule, in data units, from plain counts of the points. Other widths are kept.
    ///
    /// [`Heatmap::render`](crate::Heatmap::render) does this itself; it is for points that come in batches.
    #[must_use]
    pub fn fit(self, counts: &Grid) -> Self {
        self.fit_to_grid(counts, counts.total())
    }

    /// Settles a width by rule from a [pilot](crate::Heatmap::pilot), which also takes account of weights.
    #[must_use]
    pub fn fit_to(self, pilot: Pilot) -> Self {
        let (grid, points) = pilot.finish();
        self.fit_to_grid(&grid, points)
    }

    fn fit_to_grid(self, grid: &Grid, points: f64) -> Self {
        if !self.is_by_rule() {
            return self;
        }
        let per_sigma = match self.shape {
            Shape::Gaussian | Shape::Stamp => 1.0,
            Shape::Epanechnikov => 6_f64.sqrt(),
            Shape::Quartic => 8_f64.sqrt(),
        };
        let [x, y] =
            bandwidth::by_rule(grid, points, self.width == Width::Silverman).map(|sigma| sigma * per_sigma);
        Self { width: Width::Data { x, y }, ..self }
    }

    pub(crate) fn is_by_rule(&self) -> bool {
        matches!(self.width, Width::Scott | Width::Silverman)
    }

    /// The kernel on pixels of this size in data units.
    pub(crate) fn stamp_for(&self, pixel: [f64; 2]) -> Result<Stamp, Error> {
        let (given, unit) = match self.width {
            Width::Pixels(width) => ([width; 2], [1.0; 2]),
            Width::Data { x, y } => ([x, y], pixel),
            Width::Scott | Width::Silverman => return Err(Error::Unfitted),
        };
        if let Some(&width) = given.iter().find(|width| !(width.is_finite() && **width >= 0.0)) {
            return Err(Error::Width(width));
        }
        let widths = [given[0] / unit[0], given[1] / unit[1]];
        let reach = widths.map(|width| match self.shape {
            Shape::Gaussian => (4.0 * width + 0.5).floor(),
            Shape::Stamp => 4.0,
            Shape::Epanechnikov | Shape::Quartic => (width.ceil() - 1.0).max(0.0),
        });
        if reach[0].max(reach[1]) > (MAX_SIDE / 8) as f64 {
            return Err(Error::Reach(reach[0].max(reach[1])));
        }
        let squares = |axis: usize| {
            (0..=reach[axis] as usize).map(move |step| match step {
                0 => 0.0,
                _ => (step as f64 / widths[axis]).powi(2),
            })
        };
        Ok(match self.shape {
            _ if reach == [0.0; 2] => Stamp::Point,
            Shape::Gaussian | Shape::Stamp => Stamp::Separable([0, 1].map(|axis| {
                let half: Vec<f64> = squares(axis).map(|square| (-0.5 * square).exp()).collect();
                let total = 2.0 * half.iter().sum::<f64>() - 1.0;
                half.iter().rev().chain(&half[1..]).map(|tap| tap / total).collect()
            })),
            Shape::Epanechnikov | Shape::Quartic => {
                let mut disc = Disc {
                    squares: [0, 1].map(|axis| squares(axis).collect()),
                    squared: self.shape == Shape::Quartic,
                    peak: 1.0,
                };
                disc.peak = 1.0 / disc.taps().sum::<f64>();
                Stamp::Disc(disc)
            }
        })
    }
}

/// A kernel on pixels.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Stamp {
    Point,
    /// The product of taps across and taps down.
    Separable([Vec<f64>; 2]),
    Disc(Disc),
}

/// `peak * (1 - x - y)`, or with the bracket squared, where that is positive.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Disc {
    /// For each axis, `(step / radius)^2` of the steps from 0 that stay below 1.
    pub(crate) squares: [Vec<f64>; 2],
    pub(crate) squared: bool,
    pub(crate) peak: f64,
}

impl Disc {
    /// Every tap of the enclosing rectangle, row by row.
    pub(crate) fn taps(&self) -> impl Iterator<Item = f64> {
        let whole = |axis: usize| self.squares[axis].iter().rev().chain(&self.squares[axis][1..]);
        let power = 1 + i32::from(self.squared);
        whole(1).flat_map(move |y| whole(0).map(move |x| self.peak * (1.0 - y - x).max(0.0).powi(power)))
    }
}

impl Stamp {
    /// How many pixels it reaches across and down.
    pub(crate) fn reach(&self) -> [usize; 2] {
        match self {
            Self::Point => [0; 2],
            Self::Separable(taps) => taps.each_ref().map(|taps| taps.len() / 2),
            Self::Disc(disc) => disc.squares.each_ref().map(|squares| squares.len() - 1),
        }
    }

    pub(crate) fn peak(&self) -> f64 {
        match self {
            Self::Point => 1.0,
            Self::Separable([x, y]) => x[x.len() / 2] * y[y.len() / 2],
            Self::Disc(disc) => disc.peak,
        }
    }

    /// The smoothed count below which a mean is blank: 2.6 sigma from a lone point, which leaves it a disc
    /// where the separable taps would leave a square.
    pub(crate) fn faintest(&self) -> f64 {
        if matches!(self, Self::Separable(_)) { 0.033 * self.peak() } else { 0.0 }
    }
}
