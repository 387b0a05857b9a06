//! Choosing how much of each brick to draw.

use myria_camera::Projection;

use crate::Brick;

/// How much to draw. Every brick keeps at least one point, so that it can stand for the brick's mass.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Detail {
    /// Every point.
    #[default]
    Full,
    /// This share of every brick.
    Fraction(f64),
    /// At most this many points of a brick for each pixel that it covers, so that far bricks get fewer.
    PerPixel(f64),
}

impl Detail {
    /// How many points to draw of each brick, given the pixels that a brick covers.
    pub fn counts(self, bricks: &[Brick], pixels: impl Fn(&Brick) -> f64) -> Vec<usize> {
        let mut before = 0;
        let count = |brick: &Brick| {
            let wanted = match self {
                Self::Full => brick.len(),
                Self::Fraction(fraction) => {
                    // Rounded along the way, so that the total is as near as it can be.
                    let upto = |points: usize| (fraction.min(1.0) * points as f64).round() as usize;
                    before += brick.lead + brick.len();
                    upto(before) - upto(before - brick.len())
                }
                Self::PerPixel(points) => (points * pixels(brick)).ceil() as usize,
            };
            wanted.max(1).min(brick.len())
        };
        bricks.iter().map(count).collect()
    }

    /// How many particles of each brick to draw for a camera on an image of `size`. A brick that lies outside
    /// the frustum by more than `margin`, in data units, gets 0.
    pub fn visible(
        self,
        bricks: &[Brick],
        projection: &Projection,
        size: [usize; 2],
        margin: f64,
    ) -> Vec<usize> {
        let pixels = |brick: &Brick| {
            let footprint = projection.footprint(&brick.bounds().grown(margin))?;
            let seen = [footprint.x, footprint.y]
                .into_iter()
                .zip(size)
                .all(|([low, high], side)| high >= 0.0 && low <= side as f64);
            seen.then_some((footprint.x[1] - footprint.x[0] + 1.0) * (footprint.y[1] - footprint.y[0] + 1.0))
        };
        let counts = self.counts(bricks, |brick| pixels(brick).unwrap_or(0.0));
        counts.into_iter().zip(bricks).map(|(count, brick)| pixels(brick).map_or(0, |_| count)).collect()
    }

    /// This detail, then four times as much, and so on up to [`Self::Full`]. Together the frames of a fraction
    /// cost at most about twice the last.
    pub fn refinements(self) -> impl Iterator<Item = Self> {
        std::iter::successors(Some(self), |&detail| match detail {
            Self::Full => None,
            Self::Fraction(fraction) if fraction < 0.2 => Some(Self::Fraction((4.0 * fraction).max(1e-3))),
            Self::PerPixel(points) if points < 64.0 => Some(Self::PerPixel((4.0 * points).max(1e-3))),
            _ => Some(Self::Full),
        })
    }
}
