//! Thin lines whose joints are no darker than the rest.

use crate::{Colour, Image};

/// How far each pixel of a picture is from the nearest of some lines.
pub(crate) struct Strokes {
    width: usize,
    height: usize,
    /// The greatest distance that matters.
    reach: f64,
    distances: Vec<f32>,
}

impl Strokes {
    /// For lines on this picture that are at most `widest` pixels wide.
    pub(crate) fn new(picture: &Image, widest: f64) -> Self {
        let Image { width, height, .. } = *picture;
        Self { width, height, reach: widest / 2.0 + 0.5, distances: vec![f32::INFINITY; width * height] }
    }

    /// Adds the line between two places, in pixels from the top left.
    pub(crate) fn add(&mut self, from: [f64; 2], to: [f64; 2]) {
        let across = to[0] - from[0];
        let down = to[1] - from[1];
        let within = |a: f64, b: f64, len: usize| {
            (a.min(b) - self.reach) as usize..((a.max(b) + self.reach + 1.0) as usize).min(len)
        };
        for row in within(from[1], to[1], self.height) {
            let y = row as f64 + 0.5 - from[1];
            let x_at = |y: f64, if_level: f64| {
                from[0] + across * if down == 0.0 { if_level } else { (y / down).clamp(0.0, 1.0) }
            };
            for column in within(x_at(y - self.reach, 0.0), x_at(y + self.reach, 1.0), self.width) {
                let x = column as f64 + 0.5 - from[0];
                let along =
                    ((x * across + y * down) / (across * across + down * down).max(1e-300)).clamp(0.0, 1.0);
                let distance = ((x - along * across).powi(2) + (y - along * down).powi(2)).sqrt();
                let nearest = &mut self.distances[row * self.width + column];
                *nearest = nearest.min(distance as f32);
            }
        }
    }

    pub(crate) fn paint(&self, picture: &mut Image, colour: Colour, width: f64) {
        self.paint_at(picture, [0; 2], colour, width);
    }

    /// Paints them with their top left at this pixel.
    fn paint_at(&self, picture: &mut Image, [left, top]: [usize; 2], colour: Colour, width: f64) {
        let reach = (width / 2.0 + 0.5) as f32;
        let rows = picture.pixels.chunks_mut(picture.width).skip(top).zip(self.distances.chunks(self.width));
        for (pixels, distances) in rows {
            for (pixel, &distance) in
                pixels[left..].iter_mut().zip(distances).filter(|(_, distance)| **distance < reach)
            {
                *pixel = colour.over(*pixel, (reach - distance).min(1.0));
            }
        }
    }
}

/// Paints some lines, with no more memory than the rectangle around them takes.
pub(crate) fn paint_lines(picture: &mut Image, lines: &[Vec<[f64; 2]>], width: f64, colour: Colour) {
    let reach = width / 2.0 + 0.5;
    let span = |axis: usize, len: usize| {
        let ends = |(low, high): (f64, f64), point: &[f64; 2]| (low.min(point[axis]), high.max(point[axis]));
        let (low, high) = lines.iter().flatten().fold((f64::MAX, f64::MIN), ends);
        (low - reach) as usize..((high + reach + 1.0) as usize).min(len)
    };
    let [columns, rows] = [span(0, picture.width), span(1, picture.height)];
    if columns.is_empty() || rows.is_empty() {
        return;
    }
    let distances = vec![f32::INFINITY; columns.len() * rows.len()];
    let mut strokes = Strokes { width: columns.len(), height: rows.len(), reach, distances };
    let within = |[x, y]: [f64; 2]| [x - columns.start as f64, y - rows.start as f64];
    lines
        .iter()
        .flat_map(|line| line.windows(2))
        .for_each(|pair| strokes.add(within(pair[0]), within(pair[1])));
    strokes.paint_at(picture, [columns.start, rows.start], colour, width);
}
