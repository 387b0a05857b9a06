//! What points things out on a picture: circles, a bar for its scale, and names for places along its top.

use std::f64::consts::TAU;

use super::{Brush, label, within};
use crate::Colour;
use crate::canvas::{Pen, Rect};
use crate::page::{Line, Mark};

const CIRCLES: Colour = Colour::rgb(110, 235, 255);
const EDGE: Colour = Colour::rgb(10, 30, 50);
/// The ink on a dark plate, which no brush has, so that it is never changed for the picture beneath.
const ON_PLATE: Colour = Colour::rgb(254, 254, 254);
/// A circle of fewer pixels in radius would be a speck.
const LEAST_RADIUS: f64 = 3.0;
/// The share of the picture's width that a scale bar takes at most.
const LONGEST_BAR: f64 = 0.3;

/// A circle, in fractions of a picture's width and height.
#[derive(Clone, Debug, PartialEq)]
pub struct Circle {
    /// From the top left.
    pub centre: [f64; 2],
    /// Where they are 0, the circle only marks its centre.
    pub radii: [f64; 2],
    /// It is written above, or else on another side that has room.
    pub label: String,
}

/// Where there is room for text on a picture.
struct Room {
    picture: Rect,
    taken: Vec<Rect>,
}

impl Room {
    /// Beside the plates among some marks.
    fn beside(marks: &[Mark], brush: Brush) -> Self {
        let [width, height] = brush.size.map(|side| side as i32);
        let plate = |mark: &Mark| if let Mark::Fill(rect, _) = mark { Some(*rect) } else { None };
        Self { picture: Rect { x: 0, y: 0, width, height }, taken: marks.iter().filter_map(plate).collect() }
    }

    /// Takes that for text which is centred on a place, unless it would leave the picture or cover other text.
    fn take(&mut self, words: &str, [x, y]: [i32; 2], pen: Pen) -> Option<Rect> {
        let [width, height] = [pen.width(words) + pen.em(0.3), pen.em(1.0)];
        let rect = Rect { x: x - width / 2, y: y - height / 2, width, height };
        let both = rect.join(self.picture);
        let is_inside = both.width == self.picture.width && both.height == self.picture.height;
        let fits = is_inside && !self.taken.iter().any(|other| other.touches(rect, pen.em(0.5)));
        self.taken.extend(fits.then_some(rect));
        fits.then_some(rect)
    }
}

pub(super) fn circles(circles: &[Circle], brush: Brush, below: &[Mark]) -> Vec<Mark> {
    let pen = Pen { ink: CIRCLES, ..brush.pen.scaled(0.9) };
    let mut room = Room::beside(below, brush);
    let mut lines: Vec<Line> = Vec::new();
    let mut labels = Vec::new();
    for circle in circles {
        let [x, y] = brush.pixel(circle.centre);
        let [across, down] = brush.pixel(circle.radii).map(|radius| radius.max(LEAST_RADIUS));
        let pieces = (2.0 * across.max(down)).clamp(16.0, 8192.0) as usize;
        let corner = |piece: usize| {
            let (sine, cosine) = (TAU * piece as f64 / pieces as f64).sin_cos();
            [x + across * cosine, y + down * sine]
        };
        lines.extend(within(&Vec::from_iter((0..=pieces).map(corner)), brush));
        let reach =
            [across + f64::from(pen.width(&circle.label) + pen.em(0.8)) / 2.0, down + f64::from(pen.em(0.7))];
        let places = [[x, y - reach[1]], [x, y + reach[1]], [x + reach[0], y], [x - reach[0], y]];
        let is_near =
            |place: &&[f64; 2]| !circle.label.is_empty() && place.iter().all(|part| part.abs() < 1e6);
        let placed = |place: &[f64; 2]| {
            Some((room.take(&circle.label, place.map(|part| part as i32), pen)?, place.map(f64::trunc)))
        };
        if let Some((plate, place)) = places.iter().filter(is_near).find_map(placed) {
            labels.extend([Mark::Fill(plate, EDGE.with_alpha(170)), label(&circle.label, place, 0.0, pen)]);
        }
    }
    // A dark edge lets them show on the brightest colours.
    let width = brush.em(0.1);
    let edges = Mark::Paths { lines: lines.clone(), width: 1.9 * width, colour: EDGE };
    [edges, Mark::Paths { lines, width, colour: CIRCLES }].into_iter().chain(labels).collect()
}

/// The longest of 1, 2 or 5 times a power of ten that is no more than `most`, and its digits.
fn round_length(most: f64) -> (f64, String) {
    let power = most.log10().floor() as i32;
    let spelled = |digit: u8| format!("{digit}e{power}");
    let length = |digit: u8| spelled(digit).parse().unwrap_or(most);
    let digit = [5, 2].into_iter().find(|&digit| length(digit) <= most).unwrap_or(1);
    (length(digit), if (-3..5).contains(&power) { length(digit).to_string() } else { spelled(digit) })
}

/// At the bottom left of a picture that is `span` wide, on a dark plate so that it shows on any colours.
pub(super) fn scale_bar(span: f64, unit: &str, brush: Brush) -> Vec<Mark> {
    let (length, digits) = round_length(LONGEST_BAR * span);
    let words = format!("{digits} {unit}");
    let words = words.trim_end();
    let pen = Pen { ink: ON_PLATE, ..brush.pen };
    let pixels = (length / span * brush.size[0]).round() as i32;
    let width = pixels.max(pen.width(words)) + pen.em(1.0);
    let height = pen.em(2.1);
    let margin = pen.em(0.6);
    let plate = Rect { x: margin, y: brush.size[1] as i32 - margin - height, width, height };
    if plate.right() > brush.size[0] as i32 || plate.y < 0 {
        return Vec::new();
    }
    let middle = plate.x + width / 2;
    let bar = Rect { x: middle - pixels / 2, y: plate.y + pen.em(1.5), width: pixels, height: pen.em(0.2) };
    vec![
        Mark::Fill(plate, Colour::BLACK.with_alpha(120)),
        Mark::Fill(bar, pen.ink),
        label(words, [middle, plate.y + pen.em(0.75)].map(f64::from), 0.0, pen),
    ]
}

pub(super) fn names(names: &[(f64, String)], brush: Brush, below: &[Mark]) -> Vec<Mark> {
    let pen = brush.pen.scaled(0.85);
    let mut room = Room::beside(below, brush);
    let width = room.picture.width;
    let mut marks = Vec::new();
    for (across, name) in names.iter().filter(|(across, _)| (0.0..=1.0).contains(across)) {
        let x = (across * brush.size[0]) as i32;
        // A name near an edge moves in, and its tick stays.
        let reach = (pen.width(name) / 2 + pen.em(0.4)).min(width / 2);
        let place = [x.clamp(reach, width - reach), pen.em(1.0)];
        if room.take(name, place, pen).is_some() {
            marks.push(label(name, place.map(f64::from), 0.0, pen));
            marks.push(Mark::Fill(Rect { x, y: 0, width: pen.stroke(), height: pen.em(0.4) }, pen.ink));
        }
    }
    marks
}

#[test]
fn a_scale_bar_has_a_round_length() {
    for (most, digits) in [(18.0, "10"), (20.0, "20"), (0.07, "0.05"), (0.3, "0.2"), (6e7, "5e7"), (1.0, "1")]
    {
        assert_eq!(round_length(most), (digits.parse().unwrap(), digits.into()));
    }
}
