//! The colour bar and the key to categories, at the right of a picture.

use crate::canvas::{Anchor, Pen, Rect};
use crate::page::{Line, Mark};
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
    /// The room that its bar takes beneath some panels, if it has nothing else and can lie there.
    pub(crate) fn height_beneath(&self, pen: Pen) -> Option<i32> {
        self.bar.as_ref().filter(|bar| !bar.strength && self.key.is_empty()).map(|_| pen.em(3.9))
    }

    /// With its top at that of a `room`, and as wide as suits that.
    pub(crate) fn draw_beneath(&self, page: &mut Page, room: Rect, pen: Pen) {
        self.bar.iter().for_each(|bar| bar.draw_lying(page, room, pen));
    }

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
        Self::close(image, [end(bar.bottom().into(), below), end(bar.y.into(), -above)], colours, pen);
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

    fn colour_at(&self, fraction: f64, bands: &[Colour], pen: Pen) -> Colour {
        match self.strength {
            true => pen.ink.with_alpha((255.0 * shade::strength(fraction)) as u8),
            false if bands.is_empty() => self.tone.colours.at(fraction),
            false => bands[1 + (fraction * (bands.len() - 2) as f64) as usize],
        }
    }

    fn end_colours(&self, bands: &[Colour]) -> [Colour; 2] {
        match bands {
            [first, .., last] => [*first, *last],
            _ => [0.0, 1.0].map(|end| self.tone.colours.at(end)),
        }
    }

    fn draw_lying(&self, page: &mut Page, room: Rect, pen: Pen) {
        let length = (room.width * 4 / 5).min(pen.em(26.0));
        let [before, after] = self.points(length, pen);
        let x = room.x + (room.width - length) / 2 + before;
        let bar = Rect { x, y: room.y + pen.em(0.3), width: length - before - after, height: pen.em(0.7) };
        let bands = self.tone.band_colours();
        let mut latest = None;
        for column in 0..bar.width {
            let colour = self.colour_at((f64::from(column) + 0.5) / f64::from(bar.width), &bands, pen);
            // Each colour runs to the end, under the next, so that no seam shows between them.
            if latest.replace(colour) != Some(colour) {
                page.fill(Rect { x: bar.x + column, width: bar.width - column, ..bar }, colour);
            }
        }
        let [top, bottom] = [bar.y, bar.bottom()].map(f64::from);
        let end = |x: i32, way: i32| {
            vec![[x.into(), top], [(x + way).into(), top.midpoint(bottom)], [x.into(), bottom]]
        };
        Self::close(page, [end(bar.x, -before), end(bar.right(), after)], self.end_colours(&bands), pen);

        let widest = |ticks: &Ticks| ticks.labelled().map(|tick| pen.width(&tick.label)).max().unwrap_or(0);
        let gap = widest(&ticks::colour_bar(&self.tone, bar.width, pen.em(2.0))) + pen.em(0.6);
        let ticks = ticks::colour_bar(&self.tone, bar.width, gap);
        for tick in &ticks.ticks {
            let x = bar.x + crate::marks::along(tick, bar.width, pen);
            page.fill(
                Rect { x, y: bar.bottom(), width: pen.stroke(), height: crate::marks::length(tick, pen) },
                pen.ink,
            );
            page.text(&tick.label, x, bar.bottom() + pen.em(1.0), Anchor::Middle, pen);
        }
        let label = crate::marks::noted(&self.label, &ticks.note);
        let (words, x, own) = pen.placed(&label, room.x + room.width / 2, page.width);
        page.text(&words, x, bar.bottom() + pen.em(2.2), Anchor::Middle, own);
    }

    /// Fills the two ends of a bar, and draws a border round it through them.
    fn close(page: &mut Page, ends: [Line; 2], colours: [Colour; 2], pen: Pen) {
        for (shape, colour) in ends.iter().zip(colours) {
            page.marks.push(Mark::Shapes { shapes: vec![shape.clone()], colour });
        }
        let around = ends[0].iter().chain(ends[1].iter().rev()).chain(&ends[0][..1]).copied().collect();
        page.marks.push(Mark::Paths { lines: vec![around], width: pen.stroke().into(), colour: pen.ink });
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
        let colour = |y: i32| self.colour_at(1.0 - (f64::from(y) + 0.5) / f64::from(bar.height), &bands, pen);
        let pixels: Vec<Colour> = (0..bar.height.max(1)).map(colour).collect();
        image.marks.push(Mark::Bar(
            bar,
            Image { width: 1, height: pixels.len(), pixels, area: None, dots_per_metre: None },
        ));
        Self::outline(image, bar, points, self.end_colours(&bands), pen);
        let ticks = self.ticks(picture.height, pen);
        crate::marks::vertical_ticks(image, &ticks, bar, Anchor::Start, pen);
        let right = picture.right() + self.width(picture.height, pen) - pen.em(0.55);
        for (line, number) in self.label_lines(&ticks, picture.height, pen).iter().rev().zip(0..) {
            let (words, y, own) = pen.placed(line, bar.y + bar.height / 2, image.height);
            image.text_upwards(&words, right - number * pen.em(1.1), y, own);
        }
    }
}
