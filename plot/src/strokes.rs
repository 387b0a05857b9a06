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
        self.paint_by(picture, |_| colour, width);
    }

    /// Paints each pixel in a colour that depends on what it has.
    pub(crate) fn paint_by(&self, picture: &mut Image, colour: impl Fn(Colour) -> Colour, width: f64) {
        let reach = (width / 2.0 + 0.5) as f32;
        for (pixel, &distance) in picture.pixels.iter_mut().zip(&self.distances) {
            if distance < reach {
                *pixel = colour(*pixel).over(*pixel, (reach - distance).min(1.0));
            }
        }
    }
}
