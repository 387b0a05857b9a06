/// A box along the axes. Both faces of each axis belong to it.
///
/// ```
/// use myria_camera::Bounds;
///
/// let both = Bounds::cube(1.0).join(Bounds { low: [2.0, 0.0, 0.0], high: [4.0, 1.0, 1.0] });
/// assert_eq!(both.centre(), [2.0, 0.5, 0.5]);
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Bounds {
    /// The least x, y and z.
    pub low: [f64; 3],
    /// The greatest x, y and z.
    pub high: [f64; 3],
}

impl Bounds {
    /// The box that holds nothing.
    pub const EMPTY: Self = Self { low: [f64::INFINITY; 3], high: [f64::NEG_INFINITY; 3] };

    /// The cube from the origin to `side` on every axis.
    pub fn cube(side: f64) -> Self {
        Self { low: [0.0; 3], high: [side; 3] }
    }

    /// Whether it holds nothing.
    pub fn is_empty(&self) -> bool {
        !(0..3).all(|axis| self.low[axis] <= self.high[axis])
    }

    /// The smallest box that holds both.
    #[must_use]
    pub fn join(self, other: Self) -> Self {
        Self {
            low: [0, 1, 2].map(|axis| self.low[axis].min(other.low[axis])),
            high: [0, 1, 2].map(|axis| self.high[axis].max(other.high[axis])),
        }
    }

    /// The box with `margin` added on every side.
    #[must_use]
    pub fn grown(self, margin: f64) -> Self {
        Self { low: self.low.map(|low| low - margin), high: self.high.map(|high| high + margin) }
    }

    /// Whether the two share a point.
    pub fn touches(&self, other: &Self) -> bool {
        (0..3).all(|axis| self.low[axis].max(other.low[axis]) <= self.high[axis].min(other.high[axis]))
    }

    /// The middle.
    pub fn centre(&self) -> [f64; 3] {
        [0, 1, 2].map(|axis| self.low[axis].midpoint(self.high[axis]))
    }

    /// The length along each axis.
    pub fn sides(&self) -> [f64; 3] {
        [0, 1, 2].map(|axis| self.high[axis] - self.low[axis])
    }

    /// The eight corners, with x changing fastest.
    pub fn corners(&self) -> [[f64; 3]; 8] {
        std::array::from_fn(|corner| [0, 1, 2].map(|axis| [self.low, self.high][corner >> axis & 1][axis]))
    }
}

impl From<[f64; 3]> for Bounds {
    fn from(point: [f64; 3]) -> Self {
        Self { low: point, high: point }
    }
}
