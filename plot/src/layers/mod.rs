//! What is drawn over a picture, as lines and text.
//!
//! A layer has its places as fractions of the picture, from its top left. So it knows of no projection, and its
//! spacing and its lines follow the size of the text.

mod contours;
mod flow;

use myria_map::{Pixel, clipped};

pub use self::contours::Contours;
pub use self::flow::Flow;
use crate::canvas::{Anchor, Pen};
use crate::page::{Line, Mark, Text};
use crate::{Colour, Image};

const DARK_INK: Colour = Colour::rgb(20, 20, 20);
const TREND: Colour = Colour::rgb(226, 46, 38);

/// Something that is drawn over a picture.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Layer {
    /// Labelled lines of one value each.
    Contours(Contours),
    /// Arrows at even steps. One of the speed that is given is about a step long.
    Arrows(Flow, f64),
    /// Evenly spaced lines along a flow.
    Streamlines(Flow),
    /// Runs of places across, each with those down of the low end of a band, of a line, and of the high end.
    Trend(Vec<Vec<[f64; 4]>>),
    /// Lines through space, whose points each have how much of them is seen, from 0 to 1.
    Threads(Vec<Vec<[f64; 3]>>),
}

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
        let sample =
            picture.pixels.iter().step_by(picture.pixels.len() / 4001 + 1).filter(|&&pixel| pixel != page);
        let (dark, all) =
            sample.fold((0, 0), |(dark, all), &pixel| (dark + usize::from(hides_black(pixel)), all + 1));
        let is_mostly_page = all * (picture.pixels.len() / 4001 + 1) * 2 < picture.pixels.len();
        let is_dark = if is_mostly_page { page.is_dark() } else { 2 * dark > all };
        let ink = if is_dark { Colour::WHITE } else { DARK_INK };
        Self { pen: Pen { ink, ..pen }, size: [picture.width as f64, picture.height as f64] }
    }

    /// So many lines of text, in pixels.
    pub(crate) fn em(self, lines: f64) -> f64 {
        f64::from(self.pen.size) * lines
    }

    pub(crate) fn pixel(self, [across, down]: [f64; 2]) -> Pixel {
        [across * self.size[0], down * self.size[1]]
    }

    /// The colour of the faint rim by which its lines show where the picture is like its ink.
    fn rim(self) -> Colour {
        if self.pen.ink.is_dark() { Colour::WHITE.with_alpha(115) } else { Colour::BLACK.with_alpha(120) }
    }

    pub(crate) fn inverted(self) -> Self {
        let ink = if self.pen.ink.is_dark() { Colour::WHITE } else { DARK_INK };
        Self { pen: Pen { ink, ..self.pen }, ..self }
    }

    /// Whether the picture about a point is so like the ink that the opposite one is needed.
    fn is_lost_at(self, [x, y]: Pixel, picture: &Image) -> bool {
        let reach = self.em(0.3);
        let at = |[across, down]: [f64; 2]| {
            let column = ((x + across * reach) as usize).min(picture.width - 1);
            let row = ((y + down * reach) as usize).min(picture.height - 1);
            lightness(picture.pixels[row * picture.width + column])
        };
        let around: Option<u32> =
            [[-1.0, 0.0], [1.0, 0.0], [0.0, -1.0], [0.0, 1.0]].into_iter().map(at).sum();
        around.is_some_and(|sum| if self.pen.ink.is_dark() { sum < 4 * 950 } else { sum > 4 * 1900 })
    }

    /// A label gets the opposite ink where its own would be lost. Lines keep theirs, and show by their rims.
    pub(crate) fn legible(self, mark: Mark, picture: &Image) -> Mark {
        match mark {
            Mark::Text(text) if self.is_lost_at([text.x, text.y].map(f64::from), picture) => {
                Mark::Text(Text { pen: Pen { ink: self.inverted().pen.ink, ..text.pen }, ..text })
            }
            mark => mark,
        }
    }

    /// Lines that are so many lines of text wide.
    pub(crate) fn strokes(self, lines: Vec<Line>, width: f64) -> [Mark; 2] {
        let width = self.em(width).max(0.8);
        [
            Mark::Paths { lines: lines.clone(), width: 2.4 * width, colour: self.rim() },
            Mark::Paths { lines, width, colour: self.pen.ink },
        ]
    }
}

/// Whether a black line would be hard to see on a colour.
pub(crate) fn hides_black(colour: Colour) -> bool {
    lightness(colour).is_some_and(|lightness| lightness < 950)
}

/// From 0 to 2550, of a colour that is mostly opaque.
fn lightness(colour: Colour) -> Option<u32> {
    let [red, green, blue, alpha] = colour.rgba().map(u32::from);
    (alpha > 127).then_some(2 * red + 7 * green + blue)
}

pub(crate) fn distance(from: Pixel, to: Pixel) -> f64 {
    ((to[0] - from[0]).powi(2) + (to[1] - from[1]).powi(2)).sqrt()
}

/// Text about a point, turned clockwise by some degrees.
pub(crate) fn label(words: &str, [x, y]: Pixel, turn: f64, pen: Pen) -> Mark {
    Mark::Text(Text {
        words: words.into(),
        x: x.round() as i32,
        y: y.round() as i32,
        anchor: Anchor::Middle,
        turn: turn as f32,
        pen,
    })
}

/// A line without the points that lie within a small part of a pixel of it.
pub(crate) fn simplified(line: &[Pixel]) -> Line {
    const SLACK: f64 = 0.08;
    let mut kept = Vec::from_iter(line.first().copied());
    let mut start = 0;
    for end in 2..line.len() {
        let [from, to] = [line[start], line[end]];
        let length = distance(from, to);
        let strays = |point: &Pixel| {
            ((point[0] - from[0]) * (to[1] - from[1]) - (point[1] - from[1]) * (to[0] - from[0])).abs()
                >= SLACK * length
        };
        if end - start > 48 || line[start + 1..end].iter().any(strays) {
            start = end - 1;
            kept.push(line[start]);
        }
    }
    kept.extend(line.last().filter(|_| line.len() > 1));
    kept
}

impl Layer {
    /// Arrows keep clear of the labels among the marks `below`.
    pub(crate) fn marks(&self, brush: Brush, below: &[Mark]) -> Vec<Mark> {
        match self {
            Self::Contours(contours) => contours.marks(brush),
            Self::Arrows(flow, speed) => flow.arrows(*speed, brush, below),
            Self::Streamlines(flow) => flow.streamlines(brush),
            Self::Trend(runs) => trend(runs, brush),
            Self::Threads(threads) => self::threads(threads, brush),
        }
    }

    /// What stands for it in a caption, centred in a space of this width and a line's height.
    pub(crate) fn symbol(&self, width: f64, pen: Pen) -> Vec<Mark> {
        let brush = Brush { pen, size: [width, f64::from(pen.size)] };
        let [from, to] = [[0.0, 0.5], [1.0, 0.5]].map(|end| brush.pixel(end));
        match self {
            Self::Arrows(..) | Self::Streamlines(_) => {
                flow::arrow_marks(&[[from, to]], brush).into_iter().skip(1).collect()
            }
            Self::Trend(_) => trend(&[vec![[0.0, 0.85, 0.5, 0.15], [1.0, 0.85, 0.5, 0.15]]], brush),
            Self::Contours(_) | Self::Threads(_) => {
                brush.strokes(vec![vec![from, to]], 0.06).into_iter().skip(1).collect()
            }
        }
    }

    /// In lines of text, which for arrows is the length of one of the given speed.
    pub(crate) const SYMBOL_WIDTH: f64 = flow::ARROW_LENGTH;
}

/// The pieces of a line that are on the picture.
fn within(line: &[Pixel], brush: Brush) -> Vec<Line> {
    let mut lines: Vec<Line> = Vec::new();
    for [from, to] in line.windows(2).filter_map(|pair| clipped(pair[0], pair[1], brush.size)) {
        match lines.last_mut().filter(|line| line.last() == Some(&from)) {
            Some(line) => line.push(to),
            None => lines.push(vec![from, to]),
        }
    }
    lines
}

fn trend(runs: &[Vec<[f64; 4]>], brush: Brush) -> Vec<Mark> {
    let curve = |run: &[[f64; 4]], part: usize| {
        Vec::from_iter(run.iter().map(|stop| brush.pixel([stop[0], stop[part]])))
    };
    let lines = |parts: &[usize]| {
        Vec::from_iter(
            runs.iter().flat_map(|run| parts.iter().flat_map(|&part| within(&curve(run, part), brush))),
        )
    };
    let band = |run: &Vec<[f64; 4]>| {
        let around = curve(run, 1).into_iter().chain(curve(run, 3).into_iter().rev());
        around.map(|[x, y]| [x, y.clamp(0.0, brush.size[1])]).collect()
    };
    vec![
        Mark::Shapes { shapes: runs.iter().map(band).collect(), colour: TREND.with_alpha(40) },
        Mark::Paths { lines: lines(&[1, 3]), width: brush.em(0.045), colour: TREND },
        Mark::Paths { lines: lines(&[2]), width: brush.em(0.22), colour: Colour::WHITE.with_alpha(190) },
        Mark::Paths { lines: lines(&[2]), width: brush.em(0.12), colour: TREND },
    ]
}

fn threads(threads: &[Vec<[f64; 3]>], brush: Brush) -> Vec<Mark> {
    const SHADES: usize = 6;
    let shade = |point: &[f64; 3]| (point[2] * SHADES as f64).round() as usize;
    let mut by_shade: Vec<Vec<Line>> = vec![Vec::new(); SHADES + 1];
    let mut heads = Vec::new();
    for thread in threads {
        let pixels: Line = thread.iter().map(|point| brush.pixel([point[0], point[1]])).collect();
        let mut start = 0;
        for run in thread.chunk_by(|a, b| shade(a) == shade(b)) {
            let piece = &pixels[start..pixels.len().min(start + run.len() + 1)];
            by_shade[shade(&run[0]).min(SHADES)].extend(within(&simplified(piece), brush));
            start += run.len();
        }
        let middle = thread.len() / 2;
        let is_seen = |pair: &&[Pixel]| {
            thread[middle][2] > 0.6 && clipped(pair[0], pair[1], brush.size) == Some([pair[0], pair[1]])
        };
        heads.extend(
            pixels
                .get(middle..middle + 2)
                .filter(is_seen)
                .map(|pair| flow::head(pair[0], pair[1], brush.em(0.42))),
        );
    }
    let ink = if brush.pen.ink.is_dark() { Colour::rgb(24, 62, 120) } else { Colour::rgb(205, 228, 255) };
    let paths = |(shade, lines): (usize, Vec<Line>)| Mark::Paths {
        lines,
        width: brush.em(0.055).max(0.8),
        colour: ink.with_alpha((225 * shade / SHADES) as u8),
    };
    by_shade
        .into_iter()
        .enumerate()
        .skip(1)
        .map(paths)
        .chain([Mark::Shapes { shapes: heads, colour: ink }])
        .collect()
}
