//! The colour bar and the key to categories, at the right of a picture.

use crate::canvas::{Anchor, Pen, Rect};
use crate::page::Mark;
use crate::ticks::{self, Ticks};
use crate::tone::Tone;
use crate::{Colour, Image, Page, shade};

/// The widest name in a key, in lines of text.
const NAME: f32 = 30.0;

#[derive(Clone, Debug, Default)]
pub(crate) struct Legend {
    pub(crate) bar: Option<Bar>,
    pub(crate) key: Vec<(String, Colour)>,
}

#[derive(Clone, Debug)]
pub(crate) struct Bar {
    pub(crate) tone: Tone,
    pub(crate) label: String,
    /// Whether it shows the strength of blended categories, in place of the tone's colours.
    pub(crate) strength: bool,
}

impl Legend {
    /// The room that it needs beside a picture of this height.
    pub(crate) fn width(&self, height: i32, pen: Pen) -> i32 {
        let names = self.key.iter().map(|(name, _)| pen.width(name).min(pen.em(NAME))).max();
        self.bar.as_ref().map_or(0, |bar| bar.width(height, pen))
            + names.map_or(0, |names| names + pen.em(2.2))
    }

    pub(crate) fn draw(&self, image: &mut Page, picture: Rect, pen: Pen) {
        let mut x = picture.right();
        if let Some(bar) = &self.bar {
            bar.draw(image, picture, pen);
            x += bar.width(picture.height, pen);
        }
        let pitch = pen.em(1.3);
        let room = ((image.height - picture.y) / pitch).max(1) as usize;
        let shown = if self.key.len() > room { room - 1 } else { self.key.len() };
        let middle = |row: usize| picture.y + pitch / 2 + row as i32 * pitch;
        for (row, (name, colour)) in self.key[..shown].iter().enumerate() {
            let side = pen.em(0.8);
            image.fill(
                Rect { x: x + pen.em(1.0), y: middle(row) - side / 2, width: side, height: side },
                *colour,
            );
            image.text(&pen.fit(name, pen.em(NAME)), x + pen.em(2.2), middle(row), Anchor::Start, pen);
        }
        if shown < self.key.len() {
            image.text(
                &format!("+{}", self.key.len() - shown),
                x + pen.em(1.0),
                middle(shown),
                Anchor::Start,
                pen,
            );
        }
    }
}

impl Bar {
    fn ticks(&self, height: i32, pen: Pen) -> Ticks {
        ticks::colour_bar(&self.tone, height, pen.em(1.3))
    }

    fn width(&self, height: i32, pen: Pen) -> i32 {
        let ticks = self.ticks(height, pen);
        let labels = ticks.labelled().map(|tick| pen.width(&tick.label)).max().unwrap_or(0);
        pen.em(2.5) + labels + if self.label.is_empty() && ticks.note.is_empty() { 0 } else { pen.em(1.5) }
    }

    fn draw(&self, image: &mut Page, picture: Rect, pen: Pen) {
        let bar = Rect { x: picture.right() + pen.em(1.0), width: pen.em(0.9), ..picture };
        let colour = |y: i32| {
            let fraction = 1.0 - (f64::from(y) + 0.5) / f64::from(bar.height);
            match self.strength {
                true => pen.ink.with_alpha((255.0 * shade::strength(fraction)) as u8),
                false => self.tone.colours.at(fraction),
            }
        };
        let pixels: Vec<Colour> = (0..bar.height.max(1)).map(colour).collect();
        image.marks.push(Mark::Bar(bar, Image { width: 1, height: pixels.len(), pixels, area: None }));
        image.outline(bar, pen);
        let ticks = self.ticks(bar.height, pen);
        crate::marks::vertical_ticks(image, &ticks, bar, Anchor::Start, pen);
        let label = pen.fit(&crate::marks::noted(&self.label, &ticks.note), image.height - pen.em(3.0));
        image.text_upwards(
            &label,
            picture.right() + self.width(bar.height, pen) - pen.em(0.55),
            bar.y + bar.height / 2,
            pen,
        );
    }
}
