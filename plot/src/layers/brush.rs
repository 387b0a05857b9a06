//! The ink of what is drawn over a picture, and how it is kept from being lost there.

use myria_map::Pixel;

use crate::canvas::Pen;
use crate::page::{Line, Mark, Text};
use crate::{Colour, Image};

pub(crate) const DARK_INK: Colour = Colour::rgb(20, 20, 20);
/// Of a [`lightness`]. A dark ink is hard to see below it.
const HIDES_DARK: u32 = 950;
/// Those that hide a dark ink and a light one: in lines, which are easy to follow, and in small text, which is not.
const HIDE_LINES: [u32; 2] = [650, 1950];
const HIDE_TEXT: [u32; 2] = [1100, 1750];
/// Under a label whose ground differs by more, no ink shows throughout.
const MOTTLED: u32 = 600;

/// How lines are drawn over one picture.
#[derive(Clone, Copy)]
pub(crate) struct Brush {
    pub(crate) pen: Pen,
    /// Of the picture.
    pub(crate) size: [f64; 2],
}

impl Brush {
    /// One whose ink stands out against most of a picture on a page.
    pub(crate) fn over(picture: &Image, pen: Pen, page: Colour) -> Self {
        let drawn = || picture.sample().filter(|&pixel| pixel != page);
        let is_dark = if picture.is_mostly(page) {
            page.is_dark()
        } else {
            2 * drawn().filter(|&pixel| hides_black(pixel)).count() > drawn().count()
        };
        Self::with_ink(picture, pen, if is_dark { Colour::WHITE } else { DARK_INK })
    }

    pub(crate) fn with_ink(picture: &Image, pen: Pen, ink: Colour) -> Self {
        Self { pen: Pen { ink, ..pen }, size: [picture.width as f64, picture.height as f64] }
    }

    /// So many lines of text, in pixels.
    pub(crate) fn em(self, lines: f64) -> f64 {
        f64::from(self.pen.size) * lines
    }

    pub(crate) fn pixel(self, [across, down]: [f64; 2]) -> Pixel {
        [across * self.size[0], down * self.size[1]]
    }

    /// Lines that are so many lines of text wide.
    pub(crate) fn strokes(self, lines: Vec<Line>, width: f64) -> Mark {
        Mark::Paths { lines, width: self.em(width).max(0.8), colour: self.pen.ink }
    }

    /// The least and the greatest lightness of the picture about a point, if it is opaque there.
    fn lightness_about(self, [x, y]: Pixel, picture: &Image, reach: f64) -> Option<[u32; 2]> {
        let ways = [[0.0, 0.0], [-1.0, 0.0], [1.0, 0.0], [0.0, -0.5], [0.0, 0.5]]
            .map(|way| way.map(|part| part * self.em(reach)));
        ways.into_iter().try_fold([u32::MAX, 0], |[least, most], [across, down]| {
            let own = lightness(picture.at([x + across, y + down]))?;
            Some([least.min(own), most.max(own)])
        })
    }

    /// Whether some lightness is beyond that which hides its ink.
    fn is_lost_in(self, [least, most]: [u32; 2], [hides_dark, hides_light]: [u32; 2]) -> bool {
        if self.pen.ink.is_dark() { least < hides_dark } else { most > hides_light }
    }

    /// A label in the ink that shows on a picture, and on a plate where that has both light and dark.
    fn readable(self, text: Text, picture: &Image, opposite: Colour) -> Vec<Mark> {
        let middle = [text.x, text.y].map(f64::from);
        let Some(around @ [least, most]) = self.lightness_about(middle, picture, 0.6) else {
            return vec![Mark::Text(text)];
        };
        if most - least > MOTTLED && self.is_lost_in(around, HIDE_TEXT) {
            let (sine, cosine) = f64::from(text.turn).to_radians().sin_cos();
            let half = [f64::from(text.pen.width(&text.words)) / 2.0 + 1.0, f64::from(text.pen.size) / 2.0];
            let corner = |[along, aside]: [f64; 2]| {
                let [along, aside] = [along * half[0], aside * half[1]];
                [middle[0] + along * cosine - aside * sine, middle[1] + along * sine + aside * cosine]
            };
            let plate = [[-1.0, -1.0], [1.0, -1.0], [1.0, 1.0], [-1.0, 1.0]].map(corner).into();
            return vec![
                Mark::Shapes { shapes: vec![plate], colour: opposite.with_alpha(205) },
                Mark::Text(text),
            ];
        }
        let is_lost = self.is_lost_in([least.midpoint(most); 2], HIDE_TEXT);
        vec![Mark::Text(Text {
            pen: Pen { ink: if is_lost { opposite } else { text.pen.ink }, ..text.pen },
            ..text
        })]
    }

    /// The stretches of some lines on which its ink is lost.
    fn lost_stretches(self, lines: &[Line], picture: &Image) -> Vec<Line> {
        let mut stretches: Vec<Line> = Vec::new();
        for pair in lines.iter().flat_map(|line| line.windows(2)) {
            let around =
                self.lightness_about([0, 1].map(|axis| pair[0][axis].midpoint(pair[1][axis])), picture, 0.2);
            if around.is_some_and(|around| self.is_lost_in(around, HIDE_LINES)) {
                match stretches.last_mut().filter(|stretch| stretch.last() == Some(&pair[0])) {
                    Some(stretch) => stretch.push(pair[1]),
                    None => stretches.push(pair.into()),
                }
            }
        }
        stretches
    }

    /// Where its ink is lost on a picture, lines keep it and get a faint rim, and labels get the opposite one.
    pub(crate) fn legible(self, marks: Vec<Mark>, picture: &Image) -> Vec<Mark> {
        let ink = self.pen.ink;
        let opposite = if ink.is_dark() { Colour::WHITE } else { DARK_INK };
        let rim = |mark: &Mark| {
            let (lines, width) = match mark {
                Mark::Paths { lines, width, colour } if *colour == ink => (lines, *width),
                Mark::Shapes { shapes, colour } if *colour == ink => (shapes, 0.0),
                _ => return None,
            };
            let width = width + self.em(0.085).max(1.2);
            Some(Mark::Paths {
                lines: self.lost_stretches(lines, picture),
                width,
                colour: opposite.with_alpha(110),
            })
        };
        let rims: Vec<Mark> = marks.iter().filter_map(rim).collect();
        let inked = |mark: Mark| match mark {
            Mark::Text(text) if text.pen.ink == ink => self.readable(text, picture, opposite),
            mark => vec![mark],
        };
        rims.into_iter().chain(marks.into_iter().flat_map(inked)).collect()
    }
}

impl Image {
    /// A few thousand pixels from all over it.
    fn sample(&self) -> impl Iterator<Item = Colour> {
        self.pixels.iter().copied().step_by(self.pixels.len() / 4001 + 1)
    }

    pub(crate) fn is_mostly(&self, colour: Colour) -> bool {
        2 * self.sample().filter(|&pixel| pixel == colour).count() > self.sample().count()
    }

    /// The pixel that is nearest to a point.
    pub(crate) fn at(&self, [x, y]: Pixel) -> Colour {
        self.pixels[(y as usize).min(self.height - 1) * self.width + (x as usize).min(self.width - 1)]
    }
}

/// Whether a black line would be hard to see on a colour.
pub(crate) fn hides_black(colour: Colour) -> bool {
    lightness(colour).is_some_and(|lightness| lightness < HIDES_DARK)
}

/// From 0 to 2550, of a colour that is mostly opaque.
fn lightness(colour: Colour) -> Option<u32> {
    let [red, green, blue, alpha] = colour.rgba().map(u32::from);
    (alpha > 127).then_some(2 * red + 7 * green + blue)
}
