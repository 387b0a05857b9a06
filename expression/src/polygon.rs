//! Points in a polygon.

/// The strips that a polygon is cut into, so that a point is tested against few of its sides.
const STRIPS: usize = 256;
/// About the most sides that the strips hold in all, for each corner. A zigzag gets fewer strips.
const SIDES_PER_CORNER: f64 = 32.0;

/// A closed polygon. A point is inside if a line from it crosses an odd number of sides.
#[derive(Clone, Debug, PartialEq)]
pub struct Polygon {
    pub(crate) low: [f64; 2],
    pub(crate) high: [f64; 2],
    /// The sides that reach into each strip.
    strips: Vec<Vec<[[f64; 2]; 2]>>,
}

impl Polygon {
    /// The polygon with these corners.
    pub fn new(corners: &[[f64; 2]]) -> Self {
        let along = |axis: usize| corners.iter().map(move |corner| corner[axis]);
        let low = [0, 1].map(|axis| along(axis).fold(f64::INFINITY, f64::min));
        let high = [0, 1].map(|axis| along(axis).fold(f64::NEG_INFINITY, f64::max));
        let sides = || corners.iter().zip(corners.iter().cycle().skip(1));
        let climbs = sides().map(|(from, to)| (to[1] - from[1]).abs()).sum::<f64>() / (high[1] - low[1]);
        let strips = (SIDES_PER_CORNER * corners.len() as f64 / climbs) as usize;
        let mut polygon = Self { low, high, strips: vec![Vec::new(); strips.clamp(1, STRIPS)] };
        for (&from, &to) in sides() {
            for strip in polygon.strip(from[1].min(to[1]))..=polygon.strip(from[1].max(to[1])) {
                polygon.strips[strip].push([from, to]);
            }
        }
        polygon
    }

    #[inline]
    fn strip(&self, y: f64) -> usize {
        let share = (y - self.low[1]) / (self.high[1] - self.low[1]);
        ((share * self.strips.len() as f64) as usize).min(self.strips.len() - 1)
    }

    /// Whether a point is in the box around it.
    #[inline(always)]
    pub(crate) fn is_near(&self, x: f64, y: f64) -> bool {
        (x >= self.low[0]) & (x <= self.high[0]) & (y >= self.low[1]) & (y <= self.high[1])
    }

    /// Whether a point is inside.
    #[inline]
    pub(crate) fn holds(&self, x: f64, y: f64) -> bool {
        let crosses = |[from, to]: &&[[f64; 2]; 2]| {
            (from[1] > y) != (to[1] > y)
                && x < from[0] + (y - from[1]) / (to[1] - from[1]) * (to[0] - from[0])
        };
        self.is_near(x, y) && self.strips[self.strip(y)].iter().filter(crosses).count() % 2 == 1
    }
}
