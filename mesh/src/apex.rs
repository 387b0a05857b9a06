//! The tip of a flat cone, where a few metres around a pole take up whole pixels.

use myria_map::sphere::{self, Vector, cross, dot, minus};
use myria_map::{Map, Place};

/// The pixels that are too near a pole for the edges of cells to be followed there.
#[derive(Clone, Debug)]
pub(crate) struct Apex {
    /// In their order, each with a point on its meridian that can be told from the pole.
    pixels: Vec<(usize, Vector)>,
}

impl Apex {
    /// In radians from the pole.
    const REACH: f64 = 1e-6;

    /// Nothing unless a map stretches the surroundings of a pole far beyond its usual pixels of so many radians.
    pub(crate) fn of(map: &Map, pixel_angle: f64) -> Option<Self> {
        let centre = map.projection().centre();
        let is_stretched = |pole: &f64| {
            let beside = pole - (pixel_angle * pixel_angle).max(Self::REACH).to_degrees().copysign(*pole);
            let ends = map.pixel([centre, *pole]).zip(map.pixel([centre, beside]));
            ends.is_some_and(|(tip, near)| (tip[0] - near[0]).hypot(tip[1] - near[1]) > 0.25)
        };
        let region = map.region();
        let is_seen = |pole: &f64| (region.south - 1.0..=region.north + 1.0).contains(pole);
        let pole = [90.0, -90.0]
            .into_iter()
            .filter(is_seen)
            .find(is_stretched)
            .filter(|_| !map.projection().is_plane())?;
        let rim = pole - Self::REACH.to_degrees().copysign(pole);
        let near_pole = |pixel: usize| {
            let [east, north] = map.place_of(pixel)?;
            ((north - pole).abs() < (rim - pole).abs()).then(|| (pixel, sphere::vector([east, rim])))
        };
        Some(Self { pixels: (0..map.size().iter().product()).filter_map(near_pole).collect() })
    }

    /// The radians that a pixel spans at a latitude of such a map, unless that is off it.
    pub(crate) fn pixel_angle(map: &Map, north: f64) -> Option<f64> {
        let from_pole = (90.0 - north.abs()).max(Self::REACH.to_degrees());
        let step = 1e-3 * from_pole;
        let at = |from_pole: f64| map.pixel([map.projection().centre(), (90.0 - from_pole).copysign(north)]);
        let (here, beside) = at(from_pole).zip(at(from_pole + step))?;
        Some(step.to_radians() / (here[0] - beside[0]).hypot(here[1] - beside[1]))
    }

    pub(crate) fn has(&self, pixel: usize) -> bool {
        self.pixels.binary_search_by_key(&pixel, |(own, _)| *own).is_ok()
    }

    /// Those of its pixels that lie in a cell.
    pub(crate) fn pixels_in(&self, corners: &[Place]) -> Vec<usize> {
        let Some(&(_, tip)) = self.pixels.first() else { return Vec::new() };
        let corners = Vec::from_iter(corners.iter().copied().map(sphere::vector));
        let size = corners.iter().map(|&corner| sphere::chord(corner, corners[0])).fold(0.0, f64::max);
        if sphere::chord(tip, corners[0]) > size + 2.0 * Self::REACH {
            return Vec::new();
        }
        let holds =
            |point: Vector| corners[1..].windows(2).any(|pair| is_in([corners[0], pair[0], pair[1]], point));
        self.pixels.iter().filter(|(_, point)| holds(*point)).map(|(pixel, _)| *pixel).collect()
    }
}

/// Whether a point is in a triangle on its own side of the globe.
fn is_in([a, b, c]: [Vector; 3], point: Vector) -> bool {
    let sides =
        [[a, b], [b, c], [c, a]].map(|[from, to]| dot(point, cross(minus(from, point), minus(to, point))));
    dot(point, a) > 0.0 && (sides.iter().all(|&side| side >= 0.0) || sides.iter().all(|&side| side <= 0.0))
}
