//! The geometry of the lines between two axes.
//!
//! The lines of one diagonal of a histogram are parallel, so they cover every pixel column alike but for a shift.
//! Heights here count quarters of a pixel from the bottom.

pub(crate) const PHASES: usize = 4;

/// The stretches that a gap of curves is cut into. In each, their width is that of a straight line of the mean slope.
const STRETCHES: usize = 16;

/// Lines across some pixel columns of a gap between two axes. Diagonal `d` rises by `d - (bins - 1)` bins.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Strokes {
    pub(crate) bins: usize,
    /// The columns of the gap, the first of these, and how many they are.
    pub(crate) gap: usize,
    pub(crate) first: usize,
    pub(crate) width: usize,
    pub(crate) is_curved: bool,
    pub(crate) height: usize,
    /// Whether each line shows only where it is plain to see, and there in full.
    pub(crate) solid: bool,
}

impl Strokes {
    /// The height of each bin's middle above that of the lowest pixel.
    pub(crate) fn starts(&self) -> Vec<i32> {
        (0..self.bins)
            .map(|bin| {
                (PHASES as f64 * ((bin as f64 + 0.5) * self.height as f64 / self.bins as f64 - 0.5)).round()
                    as i32
            })
            .collect()
    }

    /// The parts of a whole gap that are each drawn at one go.
    pub(crate) fn stretches(self) -> impl Iterator<Item = Self> {
        let count = if self.is_curved { STRETCHES.min(self.gap) } else { 1 };
        let edge = move |stretch: usize| stretch * self.gap / count;
        (0..count).map(move |stretch| Self {
            first: edge(stretch),
            width: edge(stretch + 1) - edge(stretch),
            ..self
        })
    }

    /// The pixels that a diagonal rises in each column, if it is straight.
    fn even_slope(&self, diagonal: usize) -> f64 {
        (diagonal as f64 - (self.bins - 1) as f64) * self.height as f64 / (self.bins * self.gap) as f64
    }

    /// The column at which a straight line has risen as far. A curve is a cubic that is level at both axes.
    fn eased(&self, column: f64) -> f64 {
        let along = column / self.gap as f64;
        if self.is_curved { column * along * (3.0 - 2.0 * along) } else { column }
    }

    fn slope(&self, diagonal: usize) -> f64 {
        let [start, end] = [self.first, self.first + self.width].map(|column| self.eased(column as f64));
        self.even_slope(diagonal) * ((end - start) / self.width as f64)
    }

    /// How far a diagonal has risen in the middle of each pixel column.
    pub(crate) fn shifts(self, diagonal: usize) -> impl Iterator<Item = i32> {
        let rise = PHASES as f64 * self.even_slope(diagonal);
        (self.first..self.first + self.width)
            .map(move |column| myria_base::simd::nearest(rise * self.eased(column as f64 + 0.5)))
    }

    /// The area of a pixel that a line one pixel wide covers, at each height around it. The line is at the middle.
    pub(crate) fn coverage(&self, diagonal: usize) -> Vec<f32> {
        // Three boxes convolved: the line's upright section, its rise across the pixel, and the pixel's height.
        let (section, rise) = (self.slope(diagonal).hypot(1.0), self.slope(diagonal).abs().max(1e-5));
        let reach = ((section + rise + 1.0) / 2.0 * PHASES as f64 - 0.01) as i32;
        let area = |step: i32| {
            let (place, mut area) = (-f64::from(step.abs()) / PHASES as f64, 0.0);
            for corner in 0..8_u32 {
                let [a, b, c] = [1, 2, 4].map(|bit| if corner & bit == 0 { 1.0 } else { -1.0 });
                area +=
                    a * b * c * (place + (a * section + b * rise + c) / 2.0).max(0.0).powi(2) / (2.0 * rise);
            }
            if self.solid { f32::from(area > 0.12) } else { area.max(0.0) as f32 }
        };
        (-reach..=reach).map(area).collect()
    }
}

/// Each diagonal of cells that are ordered by diagonal, with its number.
pub(crate) fn diagonals(mut cells: &[f32], bins: usize) -> impl Iterator<Item = (usize, &[f32])> {
    (0..2 * bins - 1)
        .filter_map(move |diagonal| Some((diagonal, cells.split_off(..bins - diagonal.abs_diff(bins - 1))?)))
}
