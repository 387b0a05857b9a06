//! Rectangles and text, and their pixels.

use ab_glyph::{Font, GlyphId};

use crate::fonts::{self, BUILT_IN, Face};
use crate::{Colour, Image};

/// The Sun's sign is a subscript after a letter, as in M☉.
const SUN: char = '☉';
/// What is drawn for it there, as in TeX. The sign's own glyph is a hairline, which fades when it is small.
const CIRCLED_DOT: char = '⊙';
/// The size of a subscript, and how far it drops, as shares of the font's size.
const SUBSCRIPT_SIZE: f32 = 0.76;
const SUBSCRIPT_DROP: f32 = 0.2;

/// One letter of a text.
#[derive(Clone, Copy)]
pub(crate) struct Glyph {
    pub(crate) letter: char,
    pub(crate) face: &'static Face,
    pub(crate) id: GlyphId,
    /// In pixels from the start of the text.
    pub(crate) start: f32,
    pub(crate) end: f32,
    /// That of its font, in pixels.
    pub(crate) size: f32,
    /// In pixels below the baseline.
    pub(crate) drop: f32,
}

/// Whole pixels, from the top left.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Rect {
    pub(crate) x: i32,
    pub(crate) y: i32,
    pub(crate) width: i32,
    pub(crate) height: i32,
}

impl Rect {
    pub(crate) fn right(self) -> i32 {
        self.x + self.width
    }

    pub(crate) fn bottom(self) -> i32 {
        self.y + self.height
    }

    /// The smallest that holds both.
    pub(crate) fn join(self, other: Self) -> Self {
        let x = self.x.min(other.x);
        let y = self.y.min(other.y);
        Self {
            x,
            y,
            width: self.right().max(other.right()) - x,
            height: self.bottom().max(other.bottom()) - y,
        }
    }

    /// Whether the two are less than `gap` apart.
    pub(crate) fn touches(self, other: Self, gap: i32) -> bool {
        let both = self.join(other);
        both.width < self.width + other.width + gap && both.height < self.height + other.height + gap
    }
}

/// Which point of a text is given: its start, its middle or its end.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Anchor {
    Start,
    Middle,
    End,
}

/// The size of text and lines, and their colour.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Pen {
    /// The height of a line of text, in pixels.
    pub(crate) size: f32,
    pub(crate) ink: Colour,
}

impl Pen {
    /// A pen that stays legible when a picture of this size is fitted to a page, unless it is given a `size`.
    pub(crate) fn for_picture(width: usize, height: usize, size: Option<f32>, background: Colour) -> Self {
        let ink = if background.is_dark() { Colour::rgb(232, 232, 232) } else { Colour::rgb(28, 28, 28) };
        Self { size: size.unwrap_or((width.max(height) as f32 / 52.0).clamp(14.0, 160.0)), ink }
    }

    pub(crate) fn scaled(self, factor: f32) -> Self {
        Self { size: self.size * factor, ..self }
    }

    /// This many lines of text, in pixels.
    pub(crate) fn em(self, lines: f32) -> i32 {
        (self.size * lines).round() as i32
    }

    pub(crate) fn stroke(self) -> i32 {
        self.em(1.0 / 20.0).max(1)
    }

    pub(crate) fn width(self, text: &str) -> i32 {
        self.glyphs(text).last().map_or(0.0, |glyph| glyph.end).ceil() as i32
    }

    /// `text`, cut short if it is wider than `room`. A unit in brackets at its end is kept, if that leaves room for a word.
    pub(crate) fn fit(self, text: &str, room: i32) -> String {
        if self.width(text) <= room {
            return text.to_owned();
        }
        let unit = text.rfind(" [").filter(|_| text.ends_with(']')).map(|start| &text[start..]);
        let unit = unit.filter(|unit| self.width(unit) + self.em(3.0) <= room).unwrap_or_default();
        let ending = format!("…{unit}");
        let room = (room - self.width(&ending)) as f32;
        let kept = self.glyphs(text).take_while(|glyph| glyph.end <= room).count();
        text.chars().take(kept).chain(ending.chars()).collect()
    }

    /// `text` in up to so many lines that fit `room`, parted after commas where that is enough. The last may be cut short.
    pub(crate) fn wrapped(self, text: &str, room: i32, most: usize) -> Vec<String> {
        let mut lines = Vec::new();
        let mut rest = text;
        while lines.len() + 1 < most && self.width(rest) > room {
            let spaces = || {
                rest.match_indices(' ').map(|(at, _)| at).take_while(|&at| self.width(&rest[..at]) <= room)
            };
            let is_full = |at: &usize| 2 * self.width(&rest[..*at]) > room;
            let after_comma = spaces().filter(|&at| rest[..at].ends_with(',')).last().filter(is_full);
            let Some(end) = after_comma.or(spaces().last()) else { break };
            lines.push(rest[..end].to_owned());
            rest = &rest[end + 1..];
        }
        lines.extend((!rest.is_empty()).then(|| self.fit(rest, room)));
        lines
    }

    /// One that is up to a quarter smaller, if `text` needs that to fit `room`.
    pub(crate) fn shrunk_for(self, text: &str, room: i32) -> Self {
        let share = (room - 1) as f32 / self.width(text).max(1) as f32;
        if self.width(text) <= room { self } else { self.scaled(share.clamp(0.75, 1.0)) }
    }

    /// A label along a side of a page of this `length`: its words, its middle and its pen.
    ///
    /// It moves from the `middle` that is wanted, then shrinks, and is cut short last of all.
    pub(crate) fn placed(self, text: &str, middle: i32, length: i32) -> (String, i32, Self) {
        let margin = self.em(0.2);
        let pen = self.shrunk_for(text, length - 2 * margin);
        let words = pen.fit(text, length - 2 * margin);
        let half = pen.width(&words) / 2 + margin;
        (words, middle.min(length - half).max(half), pen)
    }

    /// The size of the font, which is less than the height of a line.
    pub(crate) fn font_size(self) -> f32 {
        self.size * BUILT_IN.em() / BUILT_IN.font.height_unscaled()
    }

    /// The size of a font as a share of the height of its lines.
    pub(crate) fn font_share() -> f32 {
        BUILT_IN.em() / BUILT_IN.font.height_unscaled()
    }

    pub(crate) fn glyphs(self, text: &str) -> impl Iterator<Item = Glyph> {
        text.chars().scan(None, move |previous: &mut Option<Glyph>, letter| {
            let follows_letter = previous.is_some_and(|before| before.letter.is_alphabetic());
            let is_subscript = follows_letter && matches!(letter, SUN | CIRCLED_DOT);
            let letter = match letter {
                _ if is_subscript => CIRCLED_DOT,
                _ if letter.is_control() => ' ',
                _ => letter,
            };
            let (face, id) = fonts::glyph(letter);
            let size = self.font_size() * if is_subscript { SUBSCRIPT_SIZE } else { 1.0 };
            let drop = if is_subscript { SUBSCRIPT_DROP * self.font_size() } else { 0.0 };
            let scale = size / face.em();
            let kerned = previous.filter(|before| std::ptr::eq(before.face, face));
            let kerning = kerned.map_or(0.0, |before| scale * face.font.kern_unscaled(before.id, id));
            let start = previous.map_or(0.0, |before| before.end) + kerning;
            let end = start + scale * face.font.h_advance_unscaled(id);
            *previous = Some(Glyph { letter, face, id, start, end, size, drop });
            *previous
        })
    }

    /// Where the baseline of `text` starts, along and below its anchor, which is at half the height of a digit.
    pub(crate) fn origin(self, text: &str, anchor: Anchor) -> [i32; 2] {
        let shift = match anchor {
            Anchor::Start => 0,
            Anchor::Middle => self.width(text) / 2,
            Anchor::End => self.width(text),
        };
        [-shift, self.em(0.315)]
    }

    /// Calls `plot` with the place along and below the anchor, and the coverage, of each pixel of `text`.
    pub(crate) fn trace(self, text: &str, anchor: Anchor, mut plot: impl FnMut(i32, i32, f32)) {
        let [along, below] = self.origin(text, anchor).map(|pixels| pixels as f32);
        for Glyph { face, id, start, size, drop, .. } in self.glyphs(text) {
            let scale = size * face.font.height_unscaled() / face.em();
            let place = ab_glyph::point(along + start, below + drop);
            if let Some(outline) = face.font.outline_glyph(id.with_scale_and_position(scale, place)) {
                let corner = outline.px_bounds().min;
                outline.draw(|x, y, coverage| {
                    plot(corner.x as i32 + x as i32, corner.y as i32 + y as i32, coverage.min(1.0))
                });
            }
        }
    }
}

impl Image {
    pub(crate) fn blend(&mut self, x: i32, y: i32, colour: Colour, coverage: f32) {
        if (x as usize) < self.width && (y as usize) < self.height {
            let pixel = &mut self.pixels[y as usize * self.width + x as usize];
            *pixel = colour.over(*pixel, coverage);
        }
    }

    pub(crate) fn fill(&mut self, rect: Rect, colour: Colour) {
        for y in rect.y..rect.bottom() {
            (rect.x..rect.right()).for_each(|x| self.blend(x, y, colour, 1.0));
        }
    }

    /// Copies `picture`, which must fit, to `x`, `y`.
    pub(crate) fn paste(&mut self, picture: &Image, x: i32, y: i32) {
        let rows = self.pixels.chunks_mut(self.width).skip(y as usize);
        for (row, source) in rows.zip(picture.pixels.chunks(picture.width)) {
            row[x as usize..][..picture.width].copy_from_slice(source);
        }
    }
}

#[test]
fn a_label_that_is_cut_short_keeps_its_unit() {
    let pen = Pen { size: 14.0, ink: Colour::BLACK };
    let label = "line-of-sight velocity dispersion [km s⁻¹]";
    for room in [110, 150, 200] {
        let fitted = pen.fit(label, room);
        assert!(fitted.starts_with("line") && fitted.ends_with("… [km s⁻¹]"), "{fitted}");
        assert!(pen.width(&fitted) <= room);
    }
    assert!(pen.fit(label, 60).ends_with('…'));
}
