//! What is drawn over a picture to explain it: circles, a bar for its scale, and names for places along its top.

use std::f64::consts::TAU;

use myria_grid::View;

use crate::canvas::{Anchor, Pen, Rect};
use crate::page::{Mark, Segment};
use crate::{Colour, Page};

const CIRCLES: Colour = Colour::rgb(110, 235, 255);
const EDGE: Colour = Colour::rgb(10, 30, 50);
/// A circle of fewer pixels in radius would be a speck.
const LEAST_RADIUS: f64 = 3.0;
/// The share of the picture's width that a scale bar takes at most.
const LONGEST_BAR: f64 = 0.3;

/// A circle in the picture's own coordinates.
#[derive(Clone, Debug, PartialEq)]
pub struct Circle {
    /// Across and up.
    pub centre: [f64; 2],
    /// Where it is 0, the circle only marks its centre.
    pub radius: f64,
    /// It is written above, if there is room.
    pub label: String,
}

/// What is drawn over a picture. It is shared with the engine, and is no stable interface.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Annotations {
    /// The most important first.
    pub circles: Vec<Circle>,
    /// The unit of a bar of a round length, which may be empty.
    pub scale_bar: Option<String>,
    /// Values of x with their names, the most important first.
    pub along_top: Vec<(f64, String)>,
}

/// A picture on its page.
struct Area {
    rect: Rect,
    view: View,
    pen: Pen,
    /// Where text has been written.
    taken: Vec<Rect>,
}

/// The longest of 1, 2 or 5 times a power of ten that is no more than `most`, and its digits.
fn round_length(most: f64) -> (f64, String) {
    let power = most.log10().floor() as i32;
    let spelled = |digit: u8| format!("{digit}e{power}");
    let length = |digit: u8| spelled(digit).parse().unwrap_or(most);
    let digit = [5, 2].into_iter().find(|&digit| length(digit) <= most).unwrap_or(1);
    (length(digit), if (-3..5).contains(&power) { length(digit).to_string() } else { spelled(digit) })
}

impl Area {
    fn pixel(&self, [x, y]: [f64; 2]) -> [f64; 2] {
        let Rect { x: left, y: top, width, height } = self.rect;
        [
            f64::from(left) + self.view.x().fraction(x) * f64::from(width),
            f64::from(top) + (1.0 - self.view.y().fraction(y)) * f64::from(height),
        ]
    }

    fn holds(&self, [x, y]: [f64; 2]) -> bool {
        let rect = self.rect;
        (f64::from(rect.x)..=f64::from(rect.right())).contains(&x)
            && (f64::from(rect.y)..=f64::from(rect.bottom())).contains(&y)
    }

    /// Takes the room for text that is centred on a place, unless it would leave the picture or cover other text.
    fn room_for(&mut self, words: &str, [x, y]: [i32; 2], pen: Pen) -> Option<Rect> {
        let [width, height] = [pen.width(words) + pen.em(0.3), pen.em(1.0)];
        let rect = Rect { x: x - width / 2, y: y - height / 2, width, height };
        let both = rect.join(self.rect);
        let is_inside = both.width == self.rect.width && both.height == self.rect.height;
        let fits = is_inside && !self.taken.iter().any(|other| other.touches(rect, pen.em(0.5)));
        self.taken.extend(fits.then_some(rect));
        fits.then_some(rect)
    }

    /// The pieces of a circle's outline that are in the picture, and its top.
    fn outline(&self, circle: &Circle) -> (Vec<Segment>, [f64; 2]) {
        let [x, y] = self.pixel(circle.centre);
        let across = (circle.radius / self.view.x().span() * f64::from(self.rect.width)).max(LEAST_RADIUS);
        let down = (circle.radius / self.view.y().span() * f64::from(self.rect.height)).max(LEAST_RADIUS);
        // Pieces of about three pixels end that near the edge of the picture.
        let pieces = (2.0 * across.max(down)).clamp(16.0, 8192.0) as usize;
        let corner = |piece: usize| {
            let (sin, cos) = (TAU * piece as f64 / pieces as f64).sin_cos();
            [x + across * cos, y + down * sin]
        };
        let segments = (0..pieces).map(|piece| [corner(piece), corner(piece + 1)]);
        (segments.filter(|ends| ends.iter().all(|&end| self.holds(end))).collect(), [x, y - down])
    }

    fn circles(&mut self, page: &mut Page, circles: &[Circle]) {
        let pen = Pen { ink: CIRCLES, ..self.pen.scaled(0.9) };
        let mut segments = Vec::new();
        let mut labels = Vec::new();
        for circle in circles {
            let (outline, [x, top]) = self.outline(circle);
            if !circle.label.is_empty() && self.holds([x, top]) {
                let place = [x as i32, top as i32 - pen.em(0.7)];
                if let Some(rect) = self.room_for(&circle.label, place, pen) {
                    labels.push((rect, &circle.label, place));
                }
            }
            segments.extend(outline);
        }
        if !segments.is_empty() {
            // A dark edge lets them show on the brightest colours.
            let width = f64::from(self.pen.size / 10.0);
            page.marks.push(Mark::Lines { segments: segments.clone(), width: 1.9 * width, colour: EDGE });
            page.marks.push(Mark::Lines { segments, width, colour: CIRCLES });
        }
        for (rect, label, [x, y]) in labels {
            page.fill(rect, EDGE.with_alpha(170));
            page.text(label, x, y, Anchor::Middle, pen);
        }
    }

    /// A bar at the bottom left, on a dark plate so that it shows on any colours.
    fn scale_bar(&mut self, page: &mut Page, unit: &str) {
        let span = self.view.x().span();
        let (length, digits) = round_length(LONGEST_BAR * span);
        let words = format!("{digits} {unit}");
        let words = words.trim_end();
        let pen = Pen { ink: Colour::WHITE, ..self.pen };
        let pixels = (length / span * f64::from(self.rect.width)).round() as i32;
        let width = pixels.max(pen.width(words)) + pen.em(1.0);
        let height = pen.em(2.1);
        let margin = pen.em(0.6);
        let plate = Rect { x: self.rect.x + margin, y: self.rect.bottom() - margin - height, width, height };
        if plate.right() > self.rect.right() || plate.y < self.rect.y {
            return;
        }
        let middle = plate.x + width / 2;
        page.fill(plate, Colour::BLACK.with_alpha(120));
        page.fill(
            Rect { x: middle - pixels / 2, y: plate.y + pen.em(1.5), width: pixels, height: pen.em(0.2) },
            pen.ink,
        );
        page.text(words, middle, plate.y + pen.em(0.75), Anchor::Middle, pen);
        self.taken.push(plate);
    }

    fn along_top(&mut self, page: &mut Page, names: &[(f64, String)]) {
        let pen = self.pen.scaled(0.85);
        for (place, name) in names {
            let [x, _] = self.pixel([*place, self.view.y().high()]);
            if !self.holds([x, self.rect.y.into()]) {
                continue;
            }
            let x = x as i32;
            // A name near an edge moves in, and its tick stays.
            let room = (pen.width(name) / 2 + pen.em(0.4)).min(self.rect.width / 2);
            let middle = x.clamp(self.rect.x + room, self.rect.right() - room);
            let y = self.rect.y + pen.em(1.0);
            if self.room_for(name, [middle, y], pen).is_some() {
                page.text(name, middle, y, Anchor::Middle, pen);
                page.fill(Rect { x, y: self.rect.y, width: pen.stroke(), height: pen.em(0.4) }, pen.ink);
            }
        }
    }
}

impl Annotations {
    /// Draws them on the picture with this `number` among those of a page, which shows `view`.
    pub fn draw(&self, page: &mut Page, number: usize, view: View, text_size: Option<f32>) {
        let is_picture = |mark: &Mark| if let Mark::Picture(rect, _) = mark { Some(*rect) } else { None };
        let Some(rect) = page.marks.iter().filter_map(is_picture).nth(number) else { return };
        let [width, height] = [rect.width, rect.height].map(|side| side as usize);
        let pen = Pen::for_picture(width, height, text_size, page.background);
        let mut area = Area { rect, view, pen, taken: Vec::new() };
        if let Some(unit) = &self.scale_bar {
            area.scale_bar(page, unit);
        }
        area.circles(page, &self.circles);
        area.along_top(page, &self.along_top);
    }
}

#[test]
fn a_scale_bar_has_a_round_length() {
    for (most, digits) in [(18.0, "10"), (20.0, "20"), (0.07, "0.05"), (0.3, "0.2"), (6e7, "5e7"), (1.0, "1")]
    {
        assert_eq!(round_length(most), (digits.parse().unwrap(), digits.into()));
    }
}
