//! How data values map onto the width or height of a picture.

use std::ops::RangeInclusive;

use crate::Error;

/// How values are spaced along an axis.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum AxisKind {
    /// Evenly.
    #[default]
    Linear,
    /// Evenly in the logarithm. Values that are not positive are skipped.
    Log,
    /// Evenly, for whole numbers too large for an `f64` to tell apart.
    Integer,
    /// Evenly, for nanoseconds since 1970-01-01 00:00 UTC.
    Time,
    /// Evenly, for degrees east that wrap around. Values beyond ±360 are skipped.
    Longitude,
    /// As Web Mercator, for degrees north. Values beyond ±90 are skipped.
    Latitude,
}

impl AxisKind {
    /// The values that an axis of this kind can place. Rows with other values are skipped.
    pub fn domain(self) -> RangeInclusive<f64> {
        match self {
            Self::Linear | Self::Integer | Self::Time => f64::MIN..=f64::MAX,
            Self::Log => 0.0_f64.next_up()..=f64::MAX,
            Self::Longitude => -360.0..=360.0,
            Self::Latitude => -90.0..=90.0,
        }
    }

    /// `value` in the coordinate that is evenly spaced on the picture: its decimal logarithm, its Mercator
    /// ordinate in degrees, or the value itself.
    pub fn project(self, value: f64) -> f64 {
        match self {
            Self::Log => value.log10(),
            Self::Latitude => value.to_radians().tan().asinh().to_degrees(),
            _ => value,
        }
    }

    /// The inverse of [`Self::project`].
    pub fn unproject(self, place: f64) -> f64 {
        match self {
            Self::Log => 10_f64.powf(place),
            Self::Latitude => place.to_radians().sinh().atan().to_degrees(),
            _ => place,
        }
    }
}

/// A range of values, and how they are spaced. Both ends belong to it.
///
/// ```
/// let mass = myria_grid::Axis::log(1.0..=1e4)?;
/// assert!((mass.fraction(100.0) - 0.5).abs() < 1e-12);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Axis {
    kind: AxisKind,
    low: f64,
    high: f64,
    exact: Option<(i64, i64)>,
}

impl Axis {
    /// The latitude at which the Web Mercator world is square.
    pub const MAX_LATITUDE: f64 = 85.051_128_779_806_6;

    /// An axis of any kind. The ends of an integer or time axis are rounded outwards to whole numbers.
    ///
    /// # Errors
    /// [`Error::Range`] unless the ends are finite and in order, and suit the kind: positive for a logarithm, at most
    /// 360 degrees apart for longitudes, and short of the poles for latitudes.
    pub fn new(kind: AxisKind, range: RangeInclusive<f64>) -> Result<Self, Error> {
        let (low, high) = range.into_inner();
        let width = kind.project(high) - kind.project(low);
        let rule = match kind {
            _ if !(low.is_finite() && high.is_finite()) => "both ends must be finite",
            _ if low >= high => "the first end must be below the second",
            AxisKind::Integer | AxisKind::Time if low.abs().max(high.abs()) > i64::MAX as f64 => {
                "both ends must fit 64-bit integers"
            }
            AxisKind::Integer | AxisKind::Time => {
                return Self::whole(kind, low.floor() as i64, high.ceil() as i64);
            }
            AxisKind::Log if low <= 0.0 => "a log axis must be positive",
            AxisKind::Longitude if width > 360.0 || low < -720.0 || high > 720.0 => {
                "longitudes must span at most 360 degrees, between -720 and 720"
            }
            AxisKind::Latitude if low <= -90.0 || high >= 90.0 => "Web Mercator cannot reach the poles",
            _ if !(1e-290..=f64::MAX).contains(&width) => "its width is beyond what 64-bit floats can divide",
            _ => return Ok(Self { kind, low, high, exact: None }),
        };
        Err(Error::Range { low, high, rule })
    }

    /// An evenly spaced axis.
    ///
    /// # Errors
    /// [`Error::Range`] unless the ends are finite, and the first is below the second.
    pub fn linear(range: RangeInclusive<f64>) -> Result<Self, Error> {
        Self::new(AxisKind::Linear, range)
    }

    /// A logarithmic axis.
    ///
    /// # Errors
    /// [`Error::Range`] unless the ends are positive and finite, and the first is below the second.
    pub fn log(range: RangeInclusive<f64>) -> Result<Self, Error> {
        Self::new(AxisKind::Log, range)
    }

    /// An axis of whole numbers, exact over all of `i64`.
    ///
    /// # Errors
    /// [`Error::Range`] unless the first end is below the second.
    pub fn integer(range: RangeInclusive<i64>) -> Result<Self, Error> {
        Self::whole(AxisKind::Integer, *range.start(), *range.end())
    }

    /// An axis of nanoseconds since 1970-01-01 00:00 UTC, exact to the nanosecond.
    ///
    /// # Errors
    /// [`Error::Range`] unless the first end is before the second.
    pub fn time(range: RangeInclusive<i64>) -> Result<Self, Error> {
        Self::whole(AxisKind::Time, *range.start(), *range.end())
    }

    fn whole(kind: AxisKind, first: i64, last: i64) -> Result<Self, Error> {
        let (first, low, high) = (first.max(crate::Values::MISSING + 1), first as f64, last as f64);
        if first >= last {
            return Err(Error::Range { low, high, rule: "the first end must be below the second" });
        }
        Ok(Self { kind, low, high, exact: Some((first, last)) })
    }

    /// How values are spaced.
    pub fn kind(&self) -> AxisKind {
        self.kind
    }

    /// The value at the left or the bottom.
    pub fn low(&self) -> f64 {
        self.low
    }

    /// The value at the right or the top.
    pub fn high(&self) -> f64 {
        self.high
    }

    /// The exact ends of an integer or time axis.
    pub fn integers(&self) -> Option<RangeInclusive<i64>> {
        self.exact.map(|(first, last)| first..=last)
    }

    /// The length of the axis in its [projected](AxisKind::project) coordinate.
    pub fn span(&self) -> f64 {
        match self.exact {
            Some((first, last)) => last.abs_diff(first) as f64,
            None => self.kind.project(self.high) - self.kind.project(self.low),
        }
    }

    /// Where `value` lies, from 0 at the low end to 1 at the high end.
    pub fn fraction(&self, value: f64) -> f64 {
        (self.kind.project(value) - self.kind.project(self.low)) / self.span()
    }

    /// The value at `fraction` of the way from the low end to the high end.
    pub fn value(&self, fraction: f64) -> f64 {
        self.kind.unproject(self.kind.project(self.low) + fraction * self.span())
    }
}

/// The part of the data that a picture shows: x runs to the right and y upwards.
///
/// ```
/// use myria_grid::{Axis, View};
///
/// let view = View::new(Axis::linear(0.0..=10.0)?, Axis::log(1e-3..=1.0)?);
/// assert_eq!(view.x().value(0.25), 2.5);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct View {
    x: Axis,
    y: Axis,
}

impl View {
    /// A view with any axes.
    pub fn new(x: Axis, y: Axis) -> Self {
        Self { x, y }
    }

    /// A view with two evenly spaced axes.
    ///
    /// # Errors
    /// As [`Axis::linear`], for either axis.
    pub fn linear(x: RangeInclusive<f64>, y: RangeInclusive<f64>) -> Result<Self, Error> {
        Ok(Self::new(Axis::linear(x)?, Axis::linear(y)?))
    }

    /// A Web Mercator view, in degrees. It may cross the antimeridian, as `170.0..=190.0` does.
    ///
    /// # Errors
    /// [`Error::Range`] if the ends are out of order, span over 360 degrees of longitude, or reach a pole.
    pub fn geo(longitude: RangeInclusive<f64>, latitude: RangeInclusive<f64>) -> Result<Self, Error> {
        Ok(Self::new(Axis::new(AxisKind::Longitude, longitude)?, Axis::new(AxisKind::Latitude, latitude)?))
    }

    /// The horizontal axis.
    pub fn x(&self) -> Axis {
        self.x
    }

    /// The vertical axis.
    pub fn y(&self) -> Axis {
        self.y
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_mercator_world_is_square() {
        let world = View::geo(-180.0..=180.0, -Axis::MAX_LATITUDE..=Axis::MAX_LATITUDE).unwrap();
        assert!((world.y().span() - 360.0).abs() < 1e-9);
        // The edge between rows 0 and 1 of the tiles at zoom 2.
        assert!((world.y().value(0.75) - 66.513_260_443_111_86).abs() < 1e-9);
    }

    #[test]
    fn impossible_ranges_name_their_rule() {
        let message = |kind, range| Axis::new(kind, range).unwrap_err().to_string();
        assert!(message(AxisKind::Linear, 1.0..=1.0).contains("below the second"));
        assert!(message(AxisKind::Linear, 0.0..=f64::NAN).contains("finite"));
        assert!(message(AxisKind::Linear, f64::MIN..=f64::MAX).contains("width"));
        assert!(message(AxisKind::Log, 0.0..=1.0).contains("positive"));
        assert!(message(AxisKind::Latitude, 0.0..=90.0).contains("poles"));
        assert!(message(AxisKind::Longitude, -180.0..=181.0).contains("360"));
    }
}
