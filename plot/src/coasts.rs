//! The coastlines of the Earth. `coasts/README.md` has their source and format.

use myria_grid::{Axis, View};
use myria_map::{Map, Place, Region, Route, clipped};

use crate::canvas::Pen;
use crate::layers::{Brush, DARK_INK, distance, hides_black, simplified};
use crate::marks::Labels;
use crate::page::{Line, Mark};
use crate::{Colour, Image};

const COARSE: &[u8] = include_bytes!("../coasts/50m.bin");
const FINE: &[u8] = include_bytes!("../coasts/10m.bin");
const STEPS_PER_DEGREE: f64 = 250.0;

/// The fine lines are for a map with more pixels than this to a degree.
const FINE_SCALE: f64 = 25.0;
/// With more than this, even they would lie visibly beside the true coast, so none are drawn.
const MOST_SCALE: f64 = 1500.0;
/// An island of fewer pixels across would be a speck.
const LEAST_ISLAND: f64 = 2.5;
/// The ink of coasts under dark lines, and under light ones on a picture that is nearly black.
const BROWN: Colour = Colour::rgb(88, 58, 14);
const SAND: Colour = Colour::rgb(205, 180, 120);

fn numbers(mut bytes: &[u8]) -> impl Iterator<Item = i64> {
    std::iter::from_fn(move || {
        let digits = bytes.split_off(..=bytes.iter().position(|&byte| byte < 128)?)?;
        let zigzag = digits.iter().rev().fold(0, |number, &byte| number << 7 | i64::from(byte & 127));
        Some(zigzag >> 1 ^ -(zigzag & 1))
    })
}

/// Visits each coast that is worth drawing with so many pixels to a degree, with the region around it.
fn each_coast(scale: f64, mut visit: impl FnMut(&[Place], Region)) {
    if scale > MOST_SCALE {
        return;
    }
    let mut numbers = numbers(if scale > FINE_SCALE { FINE } else { COARSE });
    let mut line = Vec::new();
    while let Some(count) = numbers.next() {
        let mut steps = [0; 2];
        line.clear();
        line.extend((0..count).map(|_| {
            steps = steps.map(|before| before + numbers.next().unwrap_or(0));
            steps.map(|steps| steps as f64 / STEPS_PER_DEGREE)
        }));
        let ends = |axis: usize| {
            line.iter().fold([f64::MAX, f64::MIN], |[low, high], point| {
                [low.min(point[axis]), high.max(point[axis])]
            })
        };
        let [west, east] = ends(0);
        let [south, north] = ends(1);
        if (east - west).max(north - south) * scale < LEAST_ISLAND {
            continue;
        }
        let last = line[line.len() - 1];
        line.dedup_by(|to, from| (to[0] - from[0]).abs().max((to[1] - from[1]).abs()) * scale <= 0.7);
        if line.last() != Some(&last) {
            line.push(last);
        }
        visit(&line, Region { west, east, south, north });
    }
}

/// Visits each piece of coast in a view of longitudes and latitudes, as fractions across and up it.
///
/// `pixels` is about how wide the view is drawn, which sets the detail.
pub(crate) fn each_segment(view: View, pixels: f64, mut visit: impl FnMut([f64; 2], [f64; 2])) {
    if view.x().span() > 3600.0 {
        return;
    }
    each_coast(pixels / view.x().span(), |line, around| {
        let is_seen = around.north >= view.y().low() && around.south <= view.y().high();
        for turn in turns(view.x(), around.west, around.east).filter(|_| is_seen) {
            let place = |[east, north]: Place| [view.x().fraction(east + turn), view.y().fraction(north)];
            let pieces = line.windows(2).filter_map(|pair| clipped(place(pair[0]), place(pair[1]), [1.0; 2]));
            pieces.for_each(|[from, to]| visit(from, to));
        }
    });
}

/// The whole turns, in degrees, that bring some of these longitudes onto an axis.
fn turns(axis: Axis, west: f64, east: f64) -> impl Iterator<Item = f64> {
    let first = ((axis.low() - east) / 360.0).ceil() as i32;
    let last = ((axis.high() - west) / 360.0).floor() as i32;
    (first..=last).map(|turn| 360.0 * f64::from(turn))
}

/// The coasts on a picture whose axes are longitudes and latitudes.
pub(crate) fn on_axes(picture: &Image, view: View, labels: &Labels) -> Vec<Line> {
    let [width, height] = [picture.width as f64, picture.height as f64];
    let pixel = |[across, up]: [f64; 2]| {
        let from_left = if labels.x_leftwards { 1.0 - across } else { across };
        let from_top = if labels.y_downwards { up } else { 1.0 - up };
        [from_left * width, from_top * height]
    };
    let mut lines: Vec<Line> = Vec::new();
    each_segment(view, width, |from, to| {
        match lines.last_mut().filter(|line| line.last() == Some(&pixel(from))) {
            Some(line) => line.push(pixel(to)),
            None => lines.push(vec![pixel(from), pixel(to)]),
        }
    });
    lines
}

pub(crate) fn on_map(map: &Map) -> Vec<Line> {
    let seen = map.region();
    let mut lines = Vec::new();
    each_coast(1.0 / map.degrees_per_pixel(), |line, around| {
        if around.meets(&seen) {
            lines.extend(map.lines(line.iter().copied(), Route::Even));
        }
    });
    lines
}

/// A coast without the bays that are less than so many pixels across, unless it is an island that small.
fn generalised(line: &Line, detail: f64) -> Option<Line> {
    let last = *line.last()?;
    let is_speck = line[0] == last && line.iter().all(|&point| distance(point, last) < 2.0 * detail);
    let mut kept = line.clone();
    kept.dedup_by(|next, before| distance(*next, *before) < detail);
    kept.extend((kept.last() != Some(&last)).then_some(last));
    (!is_speck).then(|| simplified(&kept))
}

/// How coasts are drawn.
pub(crate) struct Style {
    brush: Brush,
    /// In lines of text.
    width: f64,
}

impl Style {
    /// One ink for some coasts over a picture. Under layers they are bolder and of another, lest they be taken for those.
    pub(crate) fn over(lines: &[Line], picture: &Image, pen: Pen, page: Colour, has_layers: bool) -> Self {
        let points = || lines.iter().flatten();
        let are_mostly_on = |test: &dyn Fn(Colour) -> bool| {
            4 * points().filter(|&&point| test(picture.at(point))).count() > 3 * points().count()
        };
        let is_dark = are_mostly_on(&hides_black);
        let (ink, width) = match has_layers.then(|| Brush::over(picture, pen, page).pen.ink.is_dark()) {
            None if is_dark => (Colour::rgb(225, 225, 225), 0.04),
            // Paths and sparse points are as thin as coasts, and must stand out.
            None if picture.is_mostly(page) && are_mostly_on(&|colour| colour == page) => {
                (DARK_INK.with_alpha(130), 0.04)
            }
            None => (DARK_INK, 0.04),
            Some(true) => (BROWN, 0.08),
            Some(false) if is_dark => (SAND, 0.06),
            Some(false) => (DARK_INK, 0.06),
        };
        Self { brush: Brush::with_ink(picture, pen, ink), width }
    }

    pub(crate) fn marks(&self, lines: &[Line], picture: &Image) -> Vec<Mark> {
        let Self { brush, width } = *self;
        let lines = lines.iter().filter_map(|line| generalised(line, brush.em(1.6 * width))).collect();
        brush.legible(vec![brush.strokes(lines, width)], picture)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// How often a parallel crosses the coast between two longitudes.
    fn crossings(west: f64, east: f64, latitude: f64, pixels: f64) -> usize {
        let mut count = 0;
        let view = View::linear(west..=east, latitude - 1.0001..=latitude + 0.9999).unwrap();
        each_segment(view, pixels, |from, to| count += usize::from((from[1] < 0.5) != (to[1] < 0.5)));
        count
    }

    #[test]
    fn land_and_sea_are_where_they_belong_at_any_turn() {
        for (turn, pixels) in [(0.0, 500.0), (360.0, 5000.0), (-360.0, 500.0)] {
            // From the Atlantic into the Sahara, across Madagascar, and over the open Pacific and the date line.
            assert_eq!(crossings(turn - 22.0, turn + 10.0, 26.0, pixels), 1);
            assert_eq!(crossings(turn + 41.0, turn + 54.0, -21.0, pixels), 2);
            assert_eq!(crossings(turn + 160.0, turn + 220.0, 40.0, pixels), 0);
            // Chukotka's interior, where the polygons are cut.
            assert_eq!(crossings(turn + 177.0, turn + 183.0, 67.5, pixels), 0);
        }
    }
}
