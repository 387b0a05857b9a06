//! The weather of a toy planet, as smooth functions of place and season.

use std::f64::consts::TAU;

use crate::random::Random;

type Point = [f64; 3];

/// Highs and lows.
const SYSTEMS: usize = 46;
/// The waves that give the temperature its detail.
const WAVES: usize = 64;

/// Pressure systems with the winds around them, and a temperature that those winds stir.
#[derive(Clone, Debug)]
pub struct Planet {
    /// Each with its middle, its radius in radians, and its depth in hPa.
    systems: Vec<(Point, f64, f64)>,
    /// Each with its wave vector, its phase and its amplitude in K.
    waves: Vec<(Point, f64, f64)>,
}

/// The weather at one place.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Weather {
    /// In °C.
    pub temperature: f64,
    /// At sea level, in hPa.
    pub pressure: f64,
    /// Eastwards and northwards, in m/s.
    pub wind: [f64; 2],
}

fn point([east, north]: [f64; 2]) -> Point {
    let (height, radius) = north.to_radians().sin_cos();
    [radius * east.to_radians().cos(), radius * east.to_radians().sin(), height]
}

fn dot(a: Point, b: Point) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

fn cross(a: Point, b: Point) -> Point {
    [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]
}

fn unit(way: Point) -> Point {
    way.map(|part| part / dot(way, way).sqrt())
}

impl Planet {
    /// The same seed gives the same planet.
    pub fn new(seed: u64) -> Self {
        let mut random = Random::new(seed, 0);
        let system = |number: usize| {
            let is_low = number % 4 < 2 || number > 36;
            let north = if is_low { 46.0 + 28.0 * random.uniform() } else { 26.0 + 20.0 * random.uniform() };
            let east = 360.0 * (0.618_034 * (number / 2) as f64 + 0.04 * random.uniform());
            let depth = if is_low { -12.0 - 16.0 * random.uniform() } else { 7.0 + 7.0 * random.uniform() };
            let radius = if is_low { 0.11 } else { 0.2 } + 0.05 * random.uniform();
            (point([east, if number.is_multiple_of(2) { north } else { -north }]), radius, depth)
        };
        let systems = (0..SYSTEMS).map(system).collect();
        let wave = |number: usize| {
            let frequency = 3.0 * 20_f64.powf(number as f64 / WAVES as f64);
            let way = unit([random.normal(), random.normal(), random.normal()]);
            (way.map(|part| part * frequency), TAU * random.uniform(), 2.6 / frequency)
        };
        Self { systems, waves: (0..WAVES).map(wave).collect() }
    }

    /// At a longitude and a latitude in degrees, and a fraction of the year from its start.
    pub fn weather(&self, place: [f64; 2], year: f64) -> Weather {
        let here = point(place);
        let turned = point([place[0] - 720.0 * year, place[1]]);
        let latitude = place[1].to_radians();
        let mut pressure = 1012.0 - 4.0 * (6.0 * latitude).cos();
        let mut gradient = [0.0; 3];
        let mut stirred = turned;
        for &(middle, radius, depth) in &self.systems {
            let rise = depth * ((dot(middle, turned) - 1.0) / (radius * radius)).exp();
            pressure += rise;
            gradient = [0, 1, 2].map(|axis| gradient[axis] + rise * middle[axis] / (radius * radius));
            // Air turns about each system, and carries its temperature along.
            let (sine, cosine) = (0.07 * rise * middle[2].signum()).sin_cos();
            let aside = cross(middle, stirred);
            stirred = [0, 1, 2].map(|axis| {
                cosine * stirred[axis]
                    + sine * aside[axis]
                    + (1.0 - cosine) * dot(middle, stirred) * middle[axis]
            });
        }
        let east = point([place[0] - 720.0 * year + 90.0, 0.0]);
        let slope = [dot(gradient, east), dot(gradient, cross(turned, east)) + 24.0 * (6.0 * latitude).sin()];
        // Geostrophic, with some friction, by which it stays finite at the equator.
        let [coriolis, friction] = [here[2], 0.2];
        let scale = 0.088 / (coriolis * coriolis + 3.0 * friction * friction);
        let wind = [-coriolis * slope[1] - friction * slope[0], coriolis * slope[0] - friction * slope[1]]
            .map(|part| scale * part);
        let detail: f64 = self
            .waves
            .iter()
            .map(|&(wave, phase, amplitude)| amplitude * (dot(wave, stirred) + phase).sin())
            .sum();
        let season = -13.0 * (TAU * (year - 0.115)).cos() * stirred[2];
        Weather { temperature: 28.0 - 42.0 * stirred[2].powi(2) + season + detail, pressure, wind }
    }

    /// The 20 × 4^`halvings` triangles of an icosahedron on the sphere, each as three longitudes and latitudes.
    pub fn triangles(halvings: u32) -> Vec<[[f64; 2]; 3]> {
        let ring = |step: usize, sign: f64| {
            point([72.0 * step as f64 + 18.0 * (1.0 - sign), sign * 0.5_f64.atan().to_degrees()])
        };
        let faces = |at: usize| {
            let [a, b, c, d] =
                [ring(at, 1.0), ring((at + 1) % 5, 1.0), ring(at, -1.0), ring((at + 1) % 5, -1.0)];
            [[[0.0, 0.0, 1.0], a, b], [a, c, b], [b, c, d], [[0.0, 0.0, -1.0], d, c]]
        };
        let quarters = |[a, b, c]: [Point; 3]| {
            let [ab, bc, ca] =
                [[a, b], [b, c], [c, a]].map(|[from, to]| unit([0, 1, 2].map(|axis| from[axis] + to[axis])));
            [[a, ab, ca], [ab, b, bc], [ca, bc, c], [ab, bc, ca]]
        };
        let all = (0..halvings).fold(Vec::from_iter((0..5).flat_map(faces)), |all, _| {
            all.into_iter().flat_map(quarters).collect()
        });
        all.into_iter()
            .map(|corners| {
                corners.map(|[x, y, z]| [y.atan2(x).to_degrees(), z.atan2(x.hypot(y)).to_degrees()])
            })
            .collect()
    }
}
