//! The meridians, the parallels and the outline of a map, with their labels.

mod labels;

use myria_map::{Map, Region, Route};

pub(crate) use self::labels::MapLabels;
use crate::canvas::Pen;
use crate::layers::simplified;
use crate::page::{Line, Mark};
use crate::{Colour, ticks};

/// One meridian or parallel, as far as it is seen.
struct GridLine {
    degrees: f64,
    /// The steps of its graticule from 0°.
    steps: i64,
    words: String,
    pieces: Vec<Line>,
}

pub(crate) struct Graticule<'a> {
    map: &'a Map,
    meridians: Vec<GridLine>,
    parallels: Vec<GridLine>,
}

/// The roundest step that gives no more than so many lines in a span of degrees.
fn step_for(span: f64, most: f64) -> (f64, i32) {
    let rough = span / most;
    let of_circle = [15.0, 20.0, 30.0, 60.0, 90.0].into_iter().find(|&step| step >= rough);
    if rough > 10.0 { (of_circle.unwrap_or(90.0), 0) } else { ticks::round_step(rough) }
}

impl<'a> Graticule<'a> {
    /// On the sky, longitudes count from 0° to 360° and latitudes have signs.
    pub(crate) fn new(map: &'a Map, pen: Pen) -> Self {
        let region @ Region { west, east, south, north } = map.region();
        let is_sky = map.projection().is_mirrored();
        let [across, down] = map.size().map(|side| side as f64 / f64::from(pen.size));
        let is_seen = |pole: f64| map.pixel([0.0, pole]).and_then(|pixel| map.index(pixel)).is_some();
        let is_about_pole = is_seen(90.0) != is_seen(-90.0) && region.is_round();
        let most = if is_about_pole { [across.min(down) / 2.2, 5.0] } else { [across / 4.0, down / 1.8] };

        let (step, power) = step_for(
            east - west,
            most[0].clamp(if region.is_round() { 4.0 } else { 6.0 }, if is_about_pole { 12.0 } else { 9.0 }),
        );
        let meridian = |degrees: f64| GridLine {
            degrees,
            steps: (degrees / step).round() as i64,
            words: if is_sky {
                format!("{}°", ticks::fixed(degrees.rem_euclid(360.0), power))
            } else {
                ticks::angle(degrees, step, power, ["E", "W"])
            },
            pieces: map.lines([[degrees, south], [degrees, north]], Route::Even),
        };
        let last = if region.is_round() { east - step / 2.0 } else { east };
        let meridians = ticks::multiples(west, last, step).map(meridian).collect();

        let (step, power) = step_for(north - south, most[1].clamp(3.0, 7.0));
        // A parallel starts at the seam, so that it is in one piece.
        let start = if region.is_round() { map.projection().centre() - 180.0 + 1e-6 } else { west };
        let parallel = |degrees: f64| GridLine {
            degrees,
            steps: (degrees / step).round() as i64,
            words: if is_sky {
                format!("{}{}°", if degrees > 0.0 { "+" } else { "" }, ticks::fixed(degrees, power))
            } else {
                ticks::angle(degrees, step, power, ["N", "S"])
            },
            pieces: map.lines(
                (0..=8).map(|part| [start + (east - west - 2e-6) * f64::from(part) / 8.0, degrees]),
                Route::Even,
            ),
        };
        let parallels = ticks::multiples(south, north, step)
            .filter(|degrees| degrees.abs() < 90.0)
            .map(parallel)
            .collect();
        Self { map, meridians, parallels }
    }

    pub(crate) fn lines(&self, pen: Pen) -> Mark {
        let pieces = self.meridians.iter().chain(&self.parallels).flat_map(|line| &line.pieces);
        let width = (f64::from(pen.size) / 30.0).max(0.6);
        Mark::Paths {
            lines: pieces.map(|line| simplified(line)).collect(),
            width,
            colour: Colour::rgb(128, 128, 128).with_alpha(130),
        }
    }
}
