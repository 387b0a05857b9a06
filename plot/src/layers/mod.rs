//! What is drawn over a picture, as lines and text.
//!
//! A layer has its places as fractions of the picture, from its top left. So it knows of no projection, and its
//! spacing and its lines follow the size of the text.

mod brush;
mod contour_labels;
mod contours;
mod flow;
mod pointers;
mod threads;
mod trend;

use myria_map::{Pixel, clipped};

pub(crate) use self::brush::{Brush, DARK_INK, hides_black};
pub use self::contours::Contours;
pub use self::flow::Flow;
pub use self::pointers::Circle;
use crate::canvas::{Anchor, Pen};
use crate::page::{Line, Mark, Text};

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
    /// The most important first.
    Circles(Vec<Circle>),
    /// A bar of a round length, for a picture that is so wide in a unit, which may be empty.
    ScaleBar(f64, String),
    /// Places across with their names, which stand along the top. The most important are first.
    Names(Vec<(f64, String)>),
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
    /// Arrows and labels keep clear of the labels among the marks `below`.
    pub(crate) fn marks(&self, brush: Brush, below: &[Mark]) -> Vec<Mark> {
        match self {
            Self::Contours(contours) => contours.marks(brush, below),
            Self::Arrows(flow, speed) => flow.arrows(*speed, brush, below),
            Self::Streamlines(flow) => flow.streamlines(brush),
            Self::Trend(runs) => trend::marks(runs, brush),
            Self::Threads(threads) => threads::marks(threads, brush),
            Self::Circles(circles) => pointers::circles(circles, brush, below),
            Self::ScaleBar(width, unit) => pointers::scale_bar(*width, unit, brush),
            Self::Names(names) => pointers::names(names, brush, below),
        }
    }

    /// What stands for it in a caption, centred in a space of this width and a line's height.
    pub(crate) fn symbol(&self, width: f64, pen: Pen) -> Vec<Mark> {
        let brush = Brush { pen, size: [width, f64::from(pen.size)] };
        let [from, to] = [[0.0, 0.5], [1.0, 0.5]].map(|end| brush.pixel(end));
        match self {
            Self::Arrows(..) | Self::Streamlines(_) => flow::arrow_marks(&[[from, to]], brush),
            Self::Trend(_) => trend::marks(&[vec![[0.0, 0.85, 0.5, 0.15], [1.0, 0.85, 0.5, 0.15]]], brush),
            _ => vec![brush.strokes(vec![vec![from, to]], 0.06)],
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
