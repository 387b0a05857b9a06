use std::time::Duration;

use crate::Detail;

/// Adapts the level of detail so that frames take a given time.
///
/// ```
/// use std::time::Duration;
///
/// use myria_lod::{Budget, Detail};
///
/// let mut budget = Budget::new(Duration::from_millis(40));
/// // A frame that takes a quarter of the budget is followed by one of four times the points.
/// assert_eq!(budget.detail(), Detail::Fraction(1.0 / 64.0));
/// budget.record(Duration::from_millis(10));
/// assert_eq!(budget.detail(), Detail::Fraction(1.0 / 16.0));
/// ```
#[derive(Clone, Debug)]
pub struct Budget {
    seconds: f64,
    fraction: f64,
    /// The fraction and the seconds of the frame before.
    previous: Option<(f64, f64)>,
    /// The estimated seconds of a frame that draws nothing.
    overhead: f64,
}

impl Budget {
    const LEAST: f64 = 1.0 / 4096.0;

    /// A budget for each frame. The first is drawn coarsely.
    pub fn new(frame: Duration) -> Self {
        Self { seconds: frame.as_secs_f64(), fraction: 1.0 / 64.0, previous: None, overhead: 0.0 }
    }

    /// The detail for the next frame.
    pub fn detail(&self) -> Detail {
        if self.fraction < 1.0 { Detail::Fraction(self.fraction) } else { Detail::Full }
    }

    /// Learns from the time that a frame at [`Self::detail`] took.
    pub fn record(&mut self, took: Duration) {
        let seconds = took.as_secs_f64().max(1e-9);
        // Only frames of clearly different sizes can tell the overhead from the cost of points.
        if let Some((fraction, before)) = self.previous.replace((self.fraction, seconds))
            && (self.fraction / fraction).ln().abs() > 0.4
        {
            self.overhead = seconds - self.fraction * (seconds - before) / (self.fraction - fraction);
        }
        let overhead = self.overhead.clamp(0.0, 0.8 * seconds.min(self.seconds));
        let factor = (self.seconds - overhead) / (seconds - overhead);
        // Small errors are mostly noise, and are followed only in part.
        let factor = if (0.8..1.25).contains(&factor) { factor.sqrt() } else { factor.clamp(0.1, 16.0) };
        self.fraction = (self.fraction * factor).clamp(Self::LEAST, 1.0);
    }
}
