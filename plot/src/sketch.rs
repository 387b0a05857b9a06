//! Lines and marks in data coordinates.

use myria_grid::ndarray::Array2;
use myria_grid::{Rgba, View, check_size};

use crate::{Colour, Error};

/// Antialiased lines and marks over a view, for a [blended figure](crate::Figure::blended). Later ones are on top.
///
/// Widths are in pixels. A point that its axes cannot place is left out, with the lines to it.
///
/// ```
/// use myria_grid::View;
/// use myria_plot::{Figure, Sketch};
///
/// let mut sketch = Sketch::new(300, 200, View::linear(0.0..=3.0, 0.0..=9.0)?)?;
/// sketch.line(&[[0.0, 0.0], [1.0, 1.0], [2.0, 4.0], [3.0, 9.0]], "#1f77b4".parse()?, 2.0);
/// assert!(Figure::blended(&sketch.finish()).draw()?.width() > 300);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Sketch {
    pixels: Array2<[f32; 4]>,
    view: View,
}

impl Sketch {
    /// A transparent picture.
    ///
    /// # Errors
    /// If there would be no pixels, or too many.
    pub fn new(width: usize, height: usize, view: View) -> Result<Self, Error> {
        check_size(width, height, 1)?;
        Ok(Self { pixels: Array2::from_elem((height, width), [0.0; 4]), view })
    }

    /// Draws on top of a picture.
    pub fn over(image: Rgba) -> Self {
        Self { view: image.view(), pixels: image.into_pixels() }
    }

    fn place(&self, [x, y]: [f64; 2]) -> Option<[f64; 2]> {
        let place = [
            self.view.x().fraction(x) * self.pixels.ncols() as f64,
            (1.0 - self.view.y().fraction(y)) * self.pixels.nrows() as f64,
        ];
        place.iter().all(|side| side.abs() < 1e12).then_some(place)
    }

    /// Joins the points with straight lines.
    pub fn line(&mut self, points: &[[f64; 2]], colour: Colour, width: f64) {
        for pair in points.windows(2) {
            if let Some((from, to)) = self.place(pair[0]).zip(self.place(pair[1])) {
                self.stroke(from, to, colour, [f64::NEG_INFINITY, width / 2.0]);
            }
        }
    }

    /// Draws a disc of this diameter.
    pub fn dot(&mut self, point: [f64; 2], colour: Colour, diameter: f64) {
        self.line(&[point; 2], colour, diameter);
    }

    /// Draws a circle of this diameter, with a line of this width inside it.
    pub fn ring(&mut self, point: [f64; 2], colour: Colour, diameter: f64, width: f64) {
        self.place(point)
            .into_iter()
            .for_each(|place| self.stroke(place, place, colour, [diameter / 2.0 - width, diameter / 2.0]));
    }

    /// Paints the pixels whose distance from a segment is between `inner` and `outer`.
    fn stroke(&mut self, from: [f64; 2], to: [f64; 2], colour: Colour, [inner, outer]: [f64; 2]) {
        let ([across, down], reach, channels) = (
            [to[0] - from[0], to[1] - from[1]],
            outer + 1.0,
            colour.rgba().map(|channel| f32::from(channel) / 255.0),
        );
        let within = |low: f64, high: f64, len: usize| {
            (low.min(high) - reach) as usize..((low.max(high) + reach + 1.0) as usize).min(len)
        };
        for row in within(from[1], to[1], self.pixels.nrows()) {
            let y = row as f64 + 0.5 - from[1];
            let [left, right] = [(y - reach, 0.0), (y + reach, 1.0)].map(|(y, level)| {
                from[0] + across * if down == 0.0 { level } else { (y / down).clamp(0.0, 1.0) }
            });
            for column in within(left, right, self.pixels.ncols()) {
                let x = column as f64 + 0.5 - from[0];
                let along =
                    ((x * across + y * down) / (across * across + down * down).max(1e-300)).clamp(0.0, 1.0);
                let distance = ((x - along * across).powi(2) + (y - along * down).powi(2)).sqrt();
                let cover =
                    channels[3] * ((outer - distance).min(distance - inner) + 0.5).clamp(0.0, 1.0) as f32;
                let pixel = &mut self.pixels[[row, column]];
                (0..4).for_each(|at| {
                    pixel[at] += cover * (if at == 3 { 1.0 } else { channels[at] } - pixel[at])
                });
            }
        }
    }

    /// The picture.
    pub fn finish(self) -> Rgba {
        Rgba::new(self.pixels, self.view)
    }
}
