//! Lines on a map, which bend with it, and break at its seam and its horizon.

use crate::sphere::{self, short_way};
use crate::{Map, Pixel, Place};

/// A step of fewer pixels is straight.
const SHORT: f64 = 2.0;
/// So is one whose middle is off by fewer pixels, if it is of fewer degrees.
const FLAT: f64 = 0.1;
const FEW_DEGREES: f64 = 4.0;
/// A step is halved at most so often, which finds a seam to a few metres.
const MOST_HALVINGS: u32 = 22;

/// The way from one place to the next.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Route {
    /// Evenly in longitude, the short way round, and in latitude.
    Even,
    /// The shortest.
    GreatCircle,
}

impl Route {
    fn halfway(self, from: Place, to: Place) -> Place {
        match self {
            Self::Even => [from[0] + short_way(to[0] - from[0]) / 2.0, from[1].midpoint(to[1])],
            Self::GreatCircle => sphere::place(sphere::halfway(sphere::vector(from), sphere::vector(to))),
        }
    }
}

#[derive(Clone, Copy)]
struct Stop {
    place: Place,
    pixel: Option<Pixel>,
}

fn distance(from: Pixel, to: Pixel) -> f64 {
    ((to[0] - from[0]).powi(2) + (to[1] - from[1]).powi(2)).sqrt()
}

/// The part of a segment that is between 0 and `size` along both axes.
pub fn clipped(from: Pixel, to: Pixel, size: [f64; 2]) -> Option<[Pixel; 2]> {
    let mut enters = 0.0_f64;
    let mut leaves = 1.0_f64;
    for axis in 0..2 {
        let way = to[axis] - from[axis];
        if from[axis].max(to[axis]) < 0.0 || from[axis].min(to[axis]) > size[axis] {
            return None;
        } else if way != 0.0 {
            let [a, b] = [0.0, size[axis]].map(|edge| (edge - from[axis]) / way);
            enters = enters.max(a.min(b));
            leaves = leaves.min(a.max(b));
        }
    }
    let at = |share: f64| {
        if share == 1.0 { to } else { [0, 1].map(|axis| from[axis] + share * (to[axis] - from[axis])) }
    };
    (enters <= leaves).then(|| [at(enters), at(leaves)])
}

impl Map {
    fn stop(&self, place: Place) -> Stop {
        Stop { place, pixel: self.pixel(place) }
    }

    /// Visits the straight pieces of the way between two places, in order. They may reach beyond the picture.
    pub fn trace(&self, from: Place, to: Place, route: Route, mut visit: impl FnMut(Pixel, Pixel)) {
        self.follow([self.stop(from), self.stop(to)], route, MOST_HALVINGS, &mut visit);
    }

    fn follow(
        &self,
        [from, to]: [Stop; 2],
        route: Route,
        halvings: u32,
        visit: &mut impl FnMut(Pixel, Pixel),
    ) {
        let ends =
            from.pixel.zip(to.pixel).filter(|_| !self.projection().is_cut_between(from.place, to.place));
        let degrees = short_way(to.place[0] - from.place[0]).abs().max((to.place[1] - from.place[1]).abs());
        let is_brief = degrees < FEW_DEGREES;
        match ends {
            Some((start, end)) if halvings == 0 || is_brief && distance(start, end) < SHORT => {
                return visit(start, end);
            }
            None if halvings == 0 || degrees.is_nan() || is_brief && from.pixel.or(to.pixel).is_none() => {
                return;
            }
            _ => {}
        }
        let middle = self.stop(route.halfway(from.place, to.place));
        if let (Some((start, end)), Some(pixel), true) = (ends, middle.pixel, is_brief) {
            let bend = distance(pixel, [start[0].midpoint(end[0]), start[1].midpoint(end[1])]);
            let is_beyond = |axis: usize| {
                start[axis].max(end[axis]) < -2.0 * bend
                    || start[axis].min(end[axis]) > self.size()[axis] as f64 + 2.0 * bend
            };
            if bend < FLAT || is_beyond(0) || is_beyond(1) {
                return visit(start, end);
            }
        }
        self.follow([from, middle], route, halvings - 1, visit);
        self.follow([middle, to], route, halvings - 1, visit);
    }

    /// The pieces that the picture shows of a line through some places.
    pub fn lines(&self, places: impl IntoIterator<Item = Place>, route: Route) -> Vec<Vec<Pixel>> {
        let size = self.size().map(|side| side as f64);
        let mut lines: Vec<Vec<Pixel>> = Vec::new();
        let mut add = |from: Pixel, to: Pixel| {
            let Some([from, to]) = clipped(from, to, size) else { return };
            match lines.last_mut().filter(|line| line.last().is_some_and(|&end| distance(end, from) < 1e-6)) {
                Some(line) => line.push(to),
                None => lines.push(vec![from, to]),
            }
        };
        let mut stops = places.into_iter().map(|place| self.stop(place));
        let Some(mut from) = stops.next() else { return Vec::new() };
        for to in stops {
            self.follow([from, to], route, MOST_HALVINGS, &mut add);
            from = to;
        }
        lines
    }

    /// The lines around what it shows: the ends of the projection, and the picture's edges where those cut it.
    pub fn outline(&self) -> Vec<Vec<Pixel>> {
        let boundary =
            self.projection().boundary().into_iter().flat_map(|line| self.lines(line, Route::Even));
        let mut lines: Vec<Vec<Pixel>> = boundary.collect();
        let [width, height] = self.size().map(|side| side as f64);
        for ends in [[0.0, 0.0], [width, 0.0], [width, height], [0.0, height], [0.0, 0.0]].windows(2) {
            let steps = distance(ends[0], ends[1]) as usize;
            let at = |step: usize| {
                [0, 1]
                    .map(|axis| ends[0][axis] + (ends[1][axis] - ends[0][axis]) * step as f64 / steps as f64)
            };
            let points: Vec<Pixel> = (0..=steps).map(at).collect();
            let runs = points.split(|&point| self.place(point).is_none()).filter(|run| run.len() > 1);
            lines.extend(runs.map(|run| vec![run[0], run[run.len() - 1]]));
        }
        lines
    }
}
