//! The formulas of projections: those of proj4rs, and Mollweide's.

use std::f64::consts::{PI, SQRT_2};
use std::fmt;

use proj4rs::Proj;
use proj4rs::transform::transform;

use super::{EARTH_RADIUS, Error};
use crate::Place;

pub(super) struct Formulas {
    geographic: Proj,
    pub(super) projected: Proj,
    /// Whether its inverse may give a place for a point that is off the map.
    needs_checking: bool,
    /// The greatest distance from the x axis, for those whose inverse goes on beyond the poles.
    top: f64,
}

impl Formulas {
    pub(super) fn new(name: &str, definition: &str) -> Result<Self, Error> {
        let refusal = |cause: &dyn fmt::Display| Error(format!("{definition:?} cannot be used: {cause}"));
        // Grids of shifts are files, and a definition may come from anyone.
        let is_kept =
            |word: &&str| !["+nadgrids", "+towgs84", "+type"].iter().any(|key| word.starts_with(key));
        let words = Vec::from_iter(definition.split_whitespace().filter(is_kept).chain(["+over"]));
        let projected = Proj::from_proj_string(&words.join(" ")).map_err(|cause| refusal(&cause))?;
        if projected.is_latlong() || projected.is_geocent() || !projected.has_inverse() {
            return Err(refusal(&"it is no projection with an inverse"));
        }
        let geographic = Proj::from_proj_string("+proj=longlat +R=1").map_err(|cause| refusal(&cause))?;
        let needs_checking = !["merc", "robin", "eqearth", "stere", "ortho", "lcc"].contains(&name);
        let mut formulas = Self { geographic, projected, needs_checking, top: f64::INFINITY };
        if ["robin", "eqearth"].contains(&name) && formulas.projected.false_northing() == 0.0 {
            formulas.top = formulas.forward([0.0, 90.0]).map_or(f64::INFINITY, |[_, y]| y);
        }
        Ok(formulas)
    }

    pub(super) fn forward(&self, [east, north]: Place) -> Option<[f64; 2]> {
        let mut point = (east.to_radians(), north.to_radians(), 0.0);
        transform(&self.geographic, &self.projected, &mut point).ok()?;
        (point.0.is_finite() && point.1.is_finite()).then_some([point.0, point.1])
    }

    pub(super) fn inverse(&self, [x, y]: [f64; 2]) -> Option<Place> {
        /// In metres.
        const SLACK: f64 = 2000.0;
        let mut point = (x, y, 0.0);
        transform(&self.projected, &self.geographic, &mut point).ok()?;
        let place = [point.0.to_degrees(), point.1.to_degrees()];
        let comes_back =
            |[back_x, back_y]: [f64; 2]| (back_x - x).hypot(back_y - y) * self.projected.to_meter() < SLACK;
        let is_sound =
            y.abs() <= self.top && (!self.needs_checking || self.forward(place).is_some_and(comes_back));
        is_sound.then_some(place)
    }
}

/// Solves 2θ + sin 2θ = π sin φ for the distance of 2θ from π, which keeps its digits at the poles.
pub(super) fn mollweide([east, north]: Place) -> [f64; 2] {
    let wanted = 2.0 * PI * ((90.0 - north.abs()).to_radians() / 2.0).sin().powi(2);
    let first = (6.0 * wanted).cbrt();
    let mut rest = first * (1.0 + first * first / 60.0);
    for _ in 0..if rest > 1e-2 { 3 } else { 0 } {
        let (sine, cosine) = rest.sin_cos();
        rest -= (rest - sine - wanted) / (1.0 - cosine);
    }
    let (cosine, sine) = (rest / 2.0).sin_cos();
    [SQRT_2 * EARTH_RADIUS * east / 90.0 * cosine, (SQRT_2 * EARTH_RADIUS * sine).copysign(north)]
}

/// The degrees east of the middle and north at a point of Mollweide's ellipse. They are NaN above and below it.
pub(super) fn from_mollweide([x, y]: [f64; 2]) -> Place {
    let sine = y / (SQRT_2 * EARTH_RADIUS);
    let cosine = (1.0 - sine * sine).sqrt();
    let north = (2.0 * (sine.asin() + sine * cosine) / PI).asin().to_degrees();
    [90.0 * x / (SQRT_2 * EARTH_RADIUS * cosine), north]
}
