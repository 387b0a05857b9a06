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
        let [below, above] = self.points(height, pen);
        ticks::colour_bar(&self.tone, height - below - above, pen.em(1.3))
    }

    /// How long its pointed ends are, below and above. It has one where values lie beyond it.
    fn points(&self, height: i32, pen: Pen) -> [i32; 2] {
        self.tone.clips.map(|clips| if clips && !self.strength { pen.em(0.9).min(height / 6) } else { 0 })
    }

    /// Draws the border of a bar, with any pointed ends in these colours.
    fn outline(image: &mut Page, bar: Rect, [below, above]: [i32; 2], colours: [Colour; 2], pen: Pen) {
        if below + above == 0 {
            return image.outline(bar, pen);
        }
        let half = f64::from(pen.stroke()) / 2.0;
        let [left, right] = [f64::from(bar.x) - half, f64::from(bar.right()) + half];
        let end = |y: f64, way: i32| vec![[left, y], [left.midpoint(right), y + f64::from(way)], [right, y]];
        let ends = [end(bar.bottom().into(), below), end(bar.y.into(), -above)];
        for (shape, colour) in ends.iter().zip(colours) {
            image.marks.push(Mark::Shapes { shapes: vec![shape.clone()], colour });
        }
        let around = ends[0].iter().chain(ends[1].iter().rev()).chain(&ends[0][..1]).copied().collect();
        image.marks.push(Mark::Paths { lines: vec![around], width: 2.0 * half, colour: pen.ink });
    }

    fn width(&self, height: i32, pen: Pen) -> i32 {
        let ticks = self.ticks(height, pen);
        let labels = ticks.labelled().map(|tick| pen.width(&tick.label)).max().unwrap_or(0);
        let lines = self.label_lines(&ticks, height, pen).len() as i32;
        pen.em(2.5) + labels + if lines == 0 { 0 } else { pen.em(1.5) + (lines - 1) * pen.em(1.1) }
    }

    /// A label that is much longer than the picture is high takes two lines.
    fn label_lines(&self, ticks: &Ticks, height: i32, pen: Pen) -> Vec<String> {
        let label = crate::marks::noted(&self.label, &ticks.note);
        let room = (height + pen.em(3.0)).max(pen.width(&label) * 2 / 3);
        let lines = pen.wrapped(&label, room, 2);
        if lines.len() < 2 || lines[1].ends_with('…') {
            Vec::from_iter(lines.first().map(|_| label))
        } else {
            lines
        }
    }

    fn draw(&self, image: &mut Page, picture: Rect, pen: Pen) {
        let points @ [below, above] = self.points(picture.height, pen);
        let bar = Rect {
            x: picture.right() + pen.em(1.0),
            y: picture.y + above,
            width: pen.em(0.9),
            height: picture.height - below - above,
        };
        let bands = self.tone.band_colours();
        let colour = |y: i32| {
            let fraction = 1.0 - (f64::from(y) + 0.5) / f64::from(bar.height);
            match self.strength {
                true => pen.ink.with_alpha((255.0 * shade::strength(fraction)) as u8),
                false if self.tone.bands.is_empty() => self.tone.colours.at(fraction),
                false => bands[1 + (fraction * (bands.len() - 2) as f64) as usize],
            }
        };
        let pixels: Vec<Colour> = (0..bar.height.max(1)).map(colour).collect();
        image.marks.push(Mark::Bar(
            bar,
            Image { width: 1, height: pixels.len(), pixels, area: None, dots_per_metre: None },
        ));
        let ends = match self.tone.bands.len() {
            0 => [0.0, 1.0].map(|end| self.tone.colours.at(end)),
            edges => [bands[0], bands[edges]],
        };
        Self::outline(image, bar, points, ends, pen);
        let ticks = self.ticks(picture.height, pen);
        crate::marks::vertical_ticks(image, &ticks, bar, Anchor::Start, pen);
        let right = picture.right() + self.width(picture.height, pen) - pen.em(0.55);
        for (line, number) in self.label_lines(&ticks, picture.height, pen).iter().rev().zip(0..) {
            let (words, y, own) = pen.placed(line, bar.y + bar.height / 2, image.height);
            image.text_upwards(&words, right - number * pen.em(1.1), y, own);
        }
    }
}
