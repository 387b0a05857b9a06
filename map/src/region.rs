//! A part of the globe between two meridians and two parallels.

use crate::Place;

/// The places eastwards from `west` to `east`, and between two latitudes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Region {
    /// The longitude at which it starts.
    pub west: f64,
    /// The one at which it ends, which is the greater.
    pub east: f64,
    /// The least latitude.
    pub south: f64,
    /// The greatest.
    pub north: f64,
}

impl Region {
    /// All of the globe.
    pub const WORLD: Self = Self { west: -180.0, east: 180.0, south: -90.0, north: 90.0 };

    /// Whether it goes all the way round.
    #[doc(hidden)]
    pub fn is_round(&self) -> bool {
        self.east - self.west >= 359.0
    }

    /// The place in its middle.
    #[doc(hidden)]
    pub fn middle(&self) -> Place {
        [self.west.midpoint(self.east), self.south.midpoint(self.north)]
    }

    /// Whether a place is in it.
    pub fn holds(&self, [east, north]: Place) -> bool {
        (east - self.west).rem_euclid(360.0) <= self.east - self.west
            && (self.south..=self.north).contains(&north)
    }

    /// Whether it has any place in common with another.
    #[doc(hidden)]
    pub fn meets(&self, other: &Self) -> bool {
        let starts_within =
            |one: &Self, other: &Self| (one.west - other.west).rem_euclid(360.0) <= other.east - other.west;
        self.south <= other.north
            && other.south <= self.north
            && (starts_within(self, other) || starts_within(other, self))
    }

    /// Places all over it, up to its edges. If it is round, they start opposite to the longitude `centre`.
    pub(crate) fn places(self, centre: f64) -> impl Iterator<Item = Place> {
        const STEPS: u32 = 120;
        let [west, east] =
            if self.is_round() { [centre - 180.0, centre + 180.0] } else { [self.west, self.east] };
        let at = |low: f64, high: f64, step: u32| {
            (low + (high - low) * f64::from(step) / f64::from(STEPS)).min(high)
        };
        (0..=STEPS).flat_map(move |row| {
            (0..=STEPS).map(move |column| [at(west, east, column), at(self.south, self.north, row)])
        })
    }
}
