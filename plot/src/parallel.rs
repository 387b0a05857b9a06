//! The upright axes of parallel coordinates.

use std::ops::RangeInclusive;

use myria_grid::{Axis, Notation};

use crate::canvas::{Anchor, Pen, Rect};
use crate::legend::Legend;
use crate::marks::Labels;
use crate::ticks::{Tick, Ticks};
use crate::{Colour, Image, Page};

/// The widest name of a category, in lines of text.
const WIDEST_NAME: f32 = 30.0;

/// One axis of [parallel coordinates](crate::Figure::parallel).
#[derive(Clone, Debug)]
#[must_use]
pub struct ParallelAxis {
    name: String,
    unit: String,
    axis: Axis,
    notation: Notation,
    categories: Vec<String>,
    flipped: bool,
    brushes: Vec<RangeInclusive<f64>>,
}

impl ParallelAxis {
    /// An axis with its low end at the bottom.
    pub fn new(name: impl Into<String>, axis: Axis) -> Self {
        Self {
            name: name.into(),
            unit: String::new(),
            axis,
            notation: Notation::Plain,
            categories: Vec::new(),
            flipped: false,
            brushes: Vec::new(),
        }
    }

    /// Sets the unit, which is shown below the name.
    pub fn unit(self, unit: impl Into<String>) -> Self {
        Self { unit: unit.into(), ..self }
    }

    /// Labels the values 0, 1, ... with these names, in place of numbers.
    pub fn categories(self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { categories: names.into_iter().map(Into::into).collect(), ..self }
    }

    /// Says what its numbers stand for, such as times in a zone.
    pub fn notation(self, notation: Notation) -> Self {
        Self { notation, ..self }
    }

    /// Puts the low end at the top.
    pub fn flipped(self, flipped: bool) -> Self {
        Self { flipped, ..self }
    }

    /// Marks a brushed range of values.
    pub fn brush(mut self, range: RangeInclusive<f64>) -> Self {
        self.brushes.push(range);
        self
    }

    pub(crate) fn texts(&self) -> impl Iterator<Item = &String> {
        [&self.name, &self.unit].into_iter().chain(&self.categories)
    }

    fn ticks(&self, height: i32, pen: Pen) -> Ticks {
        if self.categories.is_empty() {
            return Ticks::fitted(self.axis, &self.notation, height, (height / pen.em(4.0)) as usize, |_| {
                pen.em(1.3)
            });
        }
        let every = (self.axis.span() * f64::from(pen.em(1.1)) / f64::from(height)).ceil().max(1.0) as usize;
        let tick = |(code, name): (usize, &String)| Tick {
            fraction: self.axis.fraction(code as f64),
            label: pen.fit(name, pen.em(WIDEST_NAME)),
        };
        let ticks = self
            .categories
            .iter()
            .enumerate()
            .step_by(every)
            .map(tick)
            .filter(|tick| (0.0..=1.0).contains(&tick.fraction));
        Ticks { ticks: ticks.collect(), note: String::new() }
    }
}

/// A page with `picture`, pixel for pixel, under two or more evenly spaced axes.
pub(crate) fn around(
    picture: Image,
    axes: &[ParallelAxis],
    labels: &Labels,
    legend: &Legend,
    page: Colour,
) -> Page {
    let (width, height, gaps) = (picture.width as i32, picture.height as i32, axes.len() as i32 - 1);
    let (pen, gap) =
        (Pen::for_picture(picture.width * 4 / 5, picture.height, labels.text_size, page), width / gaps);
    let title = &labels.title;
    let pen = pen.scaled(
        (gap as f32 / 6.5 / pen.size).clamp(if labels.text_size.is_some() { 0.85 } else { 0.55 }, 1.0),
    );
    let (small, margin) = (pen.scaled(0.82), pen.em(0.7));
    let ticks: Vec<Ticks> = axes.iter().map(|axis| axis.ticks(height, small)).collect();
    let widest =
        |at: usize, pen: Pen| ticks[at].labelled().map(|tick| pen.width(&tick.label)).max().unwrap_or(0);
    // Names that are wider than the gap before their axis are written smaller, and then reach past it.
    let shrunk = |at: usize| {
        small.scaled(if at == 0 {
            1.0
        } else {
            ((gap - margin) as f32 / widest(at, small).max(1) as f32).clamp(0.7, 1.0)
        })
    };
    let tick_pens: Vec<Pen> = (0..axes.len()).map(shrunk).collect();
    // Names that do not fit side by side take turns on two lines.
    let crowded =
        axes.windows(2).any(|pair| pen.width(&pair[0].name) + pen.width(&pair[1].name) > 2 * (gap - margin));
    let names: Vec<String> = axes
        .iter()
        .map(|axis| pen.fit(&axis.name, if crowded { 2 * gap - margin } else { 2 * gap }))
        .collect();
    let notes: Vec<String> = axes
        .iter()
        .zip(&ticks)
        .map(|(axis, ticks)| small.fit(&crate::marks::noted(&axis.unit, &ticks.note), gap - margin / 2))
        .collect();
    let overhang = |at: usize| pen.width(&names[at]).max(small.width(&notes[at])) / 2;
    let labels = (0..axes.len()).map(|at| widest(at, tick_pens[at]) - at as i32 * gap).max().unwrap_or(0);
    let below_name = if notes.iter().all(String::is_empty) { 0 } else { pen.em(1.0) };
    let top = margin
        + if title.is_empty() { 0 } else { pen.em(1.8) }
        + pen.em(if crowded { 3.0 } else { 1.9 })
        + below_name;
    let area = Rect { x: margin + overhang(0).max(labels + pen.em(0.7)), y: top, width, height };
    let beside = Rect { width: width + (overhang(axes.len() - 1) - pen.em(0.6)).max(0), ..area };
    let right = beside.right() + legend.width(height, pen).max(pen.em(0.6)) + margin;
    let mut image = Page::new([right, area.bottom() + margin + pen.em(0.4)], page, picture, [area.x, area.y]);

    for (at, (axis, ticks)) in axes.iter().zip(&ticks).enumerate() {
        let (x, stroke) = (area.x + (2 * at as i32 * width + gaps) / (2 * gaps), pen.stroke());
        let y = |fraction: f64| {
            area.y + (f64::from(height) * if axis.flipped { fraction } else { 1.0 - fraction }).round() as i32
        };
        for brush in &axis.brushes {
            let ends = [*brush.start(), *brush.end()]
                .map(|end| y(axis.axis.fraction(end.clamp(axis.axis.low(), axis.axis.high()))));
            let bar = Rect {
                x: x - pen.em(0.3),
                y: ends[0].min(ends[1]),
                width: 2 * pen.em(0.3) + stroke,
                height: (ends[0] - ends[1]).abs().max(stroke),
            };
            image.fill(bar, Colour::rgb(255, 170, 0).with_alpha(150));
            image.outline(bar, Pen { ink: Colour::rgb(200, 110, 0), ..pen });
        }
        image.fill(Rect { x, width: stroke, ..area }, pen.ink);
        for tick in ticks.labelled() {
            image.fill(
                Rect {
                    x: x - pen.em(0.3),
                    y: y(tick.fraction) - stroke / 2,
                    width: pen.em(0.3),
                    height: stroke,
                },
                pen.ink,
            );
            // A plate in the page's colour keeps a label legible over the lines.
            let own = tick_pens[at];
            let end = x - pen.em(0.5);
            let width = own.width(&tick.label) + own.em(0.3);
            let plate = Rect {
                x: end + own.em(0.15) - width,
                y: y(tick.fraction) - own.em(0.5),
                width,
                height: own.em(1.0),
            };
            image.fill(plate, if page.rgba()[3] == 0 { Colour::WHITE } else { page }.with_alpha(225));
            image.text(&tick.label, end, y(tick.fraction), Anchor::End, own);
        }
        let raised = if crowded && at % 2 == 1 { pen.em(1.1) } else { 0 };
        image.text(&names[at], x, area.y - pen.em(1.2) - below_name - raised, Anchor::Middle, pen);
        image.text(&notes[at], x, area.y - pen.em(1.15), Anchor::Middle, small);
    }
    let heading = pen.scaled(1.15);
    image.text(&heading.fit(title, width), area.x + width / 2, margin + pen.em(0.6), Anchor::Middle, heading);
    legend.draw(&mut image, beside, pen);
    image
}
