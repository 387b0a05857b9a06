//! The meridians, the parallels and the outline of a map, with their labels.

use myria_map::{Map, Pixel, Region, Route};

use crate::canvas::{Pen, Rect};
use crate::layers::{distance, hides_black, label, simplified};
use crate::page::{Line, Mark};
use crate::{Colour, Image, ticks};

/// One meridian or parallel, as far as it is seen.
struct GridLine {
    degrees: f64,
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

    /// The labels, and the rectangle that holds them and the picture.
    pub(crate) fn labels(&self, picture: &Image, pen: Pen) -> (Vec<Mark>, Rect) {
        let mut labels =
            Labels { map: self.map, pen: pen.scaled(0.85), taken: Vec::new(), marks: Vec::new() };
        let is_closed = |line: &GridLine| {
            line.pieces
                .first()
                .zip(line.pieces.last())
                .is_some_and(|(first, last)| distance(first[0], last[last.len() - 1]) < 1.0)
        };
        let seen = || self.parallels.iter().filter(|line| !line.pieces.is_empty());
        let is_disc = seen().count() > 0 && seen().all(is_closed);

        let parallels = labels.at_ends(&self.parallels, |outwards| !is_disc && outwards[0] < -0.3);
        let meridians = labels.at_ends(&self.meridians, |outwards| is_disc || outwards[1] > 0.5);
        if parallels < 2
            && let [first, second, ..] = &self.meridians[self.meridians.len() * 5 / 8..]
        {
            let east = first.degrees.midpoint(second.degrees);
            self.parallels.iter().for_each(|line| labels.inside(&line.words, [east, line.degrees], picture));
        }
        // A rectangular map keeps them on its lower edge, however few meet that.
        let is_boxed = labels.is_on_map([0.5, picture.height as f64 - 0.5]);
        if meridians < if is_boxed { 1 } else { 3 } {
            if parallels >= 2 {
                labels.retain_first(parallels);
            }
            let [width, height] = self.map.size().map(|side| side as f64);
            let middle = self.map.place([width / 2.0, height / 2.0]).map_or(0.0, |[_, north]| north);
            let nearest = seen()
                .map(|line| line.degrees)
                .min_by(|a, b| (a - middle).abs().total_cmp(&(b - middle).abs()));
            self.meridians.iter().for_each(|line| {
                labels.inside(&line.words, [line.degrees, nearest.unwrap_or(middle)], picture)
            });
        }
        let own = Rect { x: 0, y: 0, width: picture.width as i32, height: picture.height as i32 };
        (labels.marks, labels.taken.into_iter().fold(own, Rect::join))
    }
}

struct Labels<'a> {
    map: &'a Map,
    pen: Pen,
    taken: Vec<Rect>,
    marks: Vec<Mark>,
}

impl Labels<'_> {
    fn retain_first(&mut self, count: usize) {
        self.taken.truncate(count);
        self.marks.truncate(count);
    }

    fn place(&mut self, words: &str, middle: Pixel, ink: Colour) -> bool {
        let [width, height] = [self.pen.width(words), self.pen.em(0.8)];
        let rect = Rect { x: middle[0] as i32 - width / 2, y: middle[1] as i32 - height / 2, width, height };
        let has_room = self.taken.iter().all(|other| !other.touches(rect, self.pen.em(0.6)));
        if has_room {
            self.taken.push(rect);
            self.marks.push(label(words, middle, 0.0, Pen { ink, ..self.pen }));
        }
        has_room
    }

    fn is_on_map(&self, point: Pixel) -> bool {
        self.map.index(point).is_some() && self.map.place(point).is_some()
    }

    /// The direction in which the map ends at a point of its outline.
    fn outwards(&self, [x, y]: Pixel) -> Option<[f64; 2]> {
        let ways = (0..48)
            .map(|step| <[f64; 2]>::from(((f64::from(step) + 0.5) * std::f64::consts::TAU / 48.0).sin_cos()));
        let off = ways.filter(|way| !self.is_on_map([x + 3.0 * way[0], y + 3.0 * way[1]]));
        let sum = off.fold([0.0; 2], |sum, way| [sum[0] + way[0], sum[1] + way[1]]);
        let length = distance([0.0; 2], sum);
        (length > 6.0).then(|| sum.map(|part| part / length))
    }

    /// Labels the ends of some lines at which the outline faces as it `suits`. Gives how many it has placed.
    fn at_ends(&mut self, lines: &[GridLine], suits: impl Fn([f64; 2]) -> bool) -> usize {
        let before = self.marks.len();
        let ends_of = |line: &GridLine| {
            Vec::from_iter(line.pieces.iter().flat_map(|piece| [piece[0], piece[piece.len() - 1]]))
        };
        let all_ends: Vec<Pixel> = lines.iter().flat_map(ends_of).collect();
        // The roundest come first, so that those are left out which matter least.
        let mut lines: Vec<&GridLine> = lines.iter().collect();
        lines.sort_by_key(|line| {
            [180.0, 120.0, 60.0].iter().position(|step| line.degrees % step == 0.0).unwrap_or(3)
        });
        for line in lines {
            // Meridians that meet, as at a pole, cannot be told apart there.
            let is_alone =
                |end: &Pixel| all_ends.iter().filter(|&&other| distance(*end, other) < 2.0).count() == 1;
            for end in ends_of(line).into_iter().filter(is_alone) {
                let Some(way) = self.outwards(end).filter(|&way| suits(way)) else { continue };
                let half = [f64::from(self.pen.width(&line.words)) / 2.0, f64::from(self.pen.em(0.4))];
                let is_sideways = |axis: usize| (1.6 * way[axis]).clamp(-1.0, 1.0);
                let gap = f64::from(self.pen.em(0.4));
                let middle = [0, 1].map(|axis| end[axis] + way[axis] * gap + is_sideways(axis) * half[axis]);
                if !self.is_on_map(middle) && self.place(&line.words, middle, self.pen.ink) {
                    break;
                }
            }
        }
        self.marks.len() - before
    }

    /// Labels a place within the map, just above it, in an ink that shows there.
    fn inside(&mut self, words: &str, place: [f64; 2], picture: &Image) {
        let Some([x, y]) = self.map.pixel(place) else { return };
        let middle = [x, y - f64::from(self.pen.em(0.55))];
        let reach = f64::from(self.pen.width(words)) / 2.0 + 2.0;
        if let Some(index) = self
            .map
            .index(middle)
            .filter(|_| [-reach, reach].iter().all(|way| self.is_on_map([x + way, middle[1]])))
        {
            self.place(
                words,
                middle,
                if hides_black(picture.pixels[index]) { Colour::WHITE } else { Colour::rgb(20, 20, 20) },
            );
        }
    }
}
