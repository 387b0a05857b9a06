//! Choosing how much to reduce.

use std::collections::HashSet;

use crate::error::require;
use crate::order::count;
use crate::{Error, adapt_percent};

/// Keeps steps within a budget of seconds. Call [`plan`](Self::plan) before each, and [`observe`](Self::observe) after.
///
/// It predicts a step as an overhead plus a rate times the cost of the blocks that are kept, where a block's cost is
/// what it took lately, or what its place in the order did if it has just climbed there. One step that is far off is
/// ignored; a second on the same side is believed. What the predictions still miss on the whole is allowed for.
///
/// ```
/// let mut controller = myria_scoring::Controller::new(0.05)?.cap(90.0)?;
/// let order = [0, 1, 2, 3];
/// let percent_reduced = controller.plan(&order);
/// // Draw the step, and then tell its seconds: in all, on blocks, and for each block.
/// controller.observe(0.1, 0.08, &[0.02; 4]);
/// assert!(percent_reduced <= 90.0 && controller.plan(&order) > 0.0);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Controller {
    budget: f64,
    cap: f64,
    /// For Algorithm 1, the seconds and the percentage of the last two steps.
    history: Option<[[f64; 2]; 2]>,
    /// Relative to each other. NaN where a block has never been measured.
    costs: Vec<f64>,
    /// The blocks that the last plan kept, the highest last.
    kept: Vec<usize>,
    rate: Tracker,
    overhead: Tracker,
    percent: f64,
    least_seconds: Option<f64>,
    /// The seconds that the last plan expected, if it had to choose.
    expected: Option<f64>,
    /// The logarithm of how much longer steps take than their parts predict.
    bias: f64,
    /// The seconds of the next step's budget that are already gone.
    spent: f64,
}

/// Follows the logarithm of a noisy, drifting, positive number.
#[derive(Clone, Copy, Debug, Default)]
struct Tracker {
    level: f64,
    drift: f64,
    /// The usual size of a surprise.
    scatter: f64,
    /// The readings since the start or the last jump.
    readings: f64,
    /// The surprise of the last reading, if that was ignored.
    doubted: Option<f64>,
}

impl Tracker {
    fn next(&self) -> f64 {
        if self.readings > 0.0 { (self.level + self.drift).exp() } else { 0.0 }
    }

    fn add(&mut self, reading: f64) {
        if !(f64::MIN_POSITIVE..=f64::MAX).contains(&reading) {
            return;
        }
        self.level += self.drift;
        let surprise = reading.ln() - self.level;
        let far = surprise.abs() > (4.0 * self.scatter).max(0.3);
        match self.doubted.take() {
            // Steps are slow by accident, and never quick, so one that is far quicker than the first is believed.
            _ if self.readings == 0.0 || self.readings == 1.0 && far && surprise < 0.0 => {
                (self.level, self.readings) = (reading.ln(), 1.0)
            }
            Some(before) if far && before * surprise > 0.0 => {
                (self.level, self.readings) = (self.level + surprise, 2.0)
            }
            _ if far => self.doubted = Some(surprise),
            _ => {
                self.readings += 1.0;
                self.level += surprise * (1.0 / self.readings).max(0.35);
                self.drift += 0.07 * surprise;
                self.scatter += 0.2 * (surprise.abs() - self.scatter);
            }
        }
    }
}

impl Controller {
    /// A controller that predicts from the cost of blocks.
    ///
    /// # Errors
    /// If the budget is not a positive number of seconds.
    pub fn new(budget: f64) -> Result<Self, Error> {
        require(budget > 0.0 && budget.is_finite(), "the budget must be a positive number of seconds")?;
        let (rate, overhead) = Default::default();
        Ok(Self {
            budget,
            cap: 100.0,
            history: None,
            costs: Vec::new(),
            kept: Vec::new(),
            rate,
            overhead,
            percent: 0.0,
            least_seconds: None,
            expected: None,
            bias: 0.0,
            spent: 0.0,
        })
    }

    /// One that chooses by [`adapt_percent`] instead.
    ///
    /// # Errors
    /// If the budget is not a positive number of seconds.
    pub fn secant(budget: f64) -> Result<Self, Error> {
        Ok(Self { history: Some([[f64::NAN; 2], [0.0, 100.0]]), ..Self::new(budget)? })
    }

    /// Never reduces more than this percentage, even if the budget is then missed.
    ///
    /// # Errors
    /// If `percent` is outside 0 to 100.
    pub fn cap(self, percent: f64) -> Result<Self, Error> {
        require((0.0..=100.0).contains(&percent), "the cap on reduction must be from 0 to 100 percent")?;
        Ok(Self { cap: percent, ..self })
    }

    /// The seconds that a step may take.
    pub fn budget(&self) -> f64 {
        self.budget
    }

    /// Whether it has observed nothing yet, and could plan better from an estimate of a step with nothing reduced.
    #[doc(hidden)]
    pub fn needs_probe(&self) -> bool {
        self.history.is_none() && self.costs.is_empty()
    }

    /// Takes seconds, such as a probe's, from the next step's budget. That step keeps half of its time for blocks.
    #[doc(hidden)]
    pub fn spend(&mut self, seconds: f64) {
        self.spent += seconds.max(0.0);
    }

    /// The percentage of this [`order`](crate::order) of the blocks to reduce. Until a step is observed, it is 0.
    pub fn plan(&mut self, order: &[usize]) -> f64 {
        self.promote(order);
        let (most, rate) = (count(order.len(), self.cap), self.rate.next());
        let measured = || self.costs.iter().filter(|cost| cost.is_finite());
        let usual = measured().sum::<f64>() / measured().count().max(1) as f64;
        let seconds =
            |id: &usize| rate * self.costs.get(*id).copied().filter(|cost| cost.is_finite()).unwrap_or(usual);
        let (mut predicted, mut reduced) =
            (self.overhead.next() + order[most..].iter().map(seconds).sum::<f64>(), most);
        self.least_seconds = Some(predicted).filter(|&least| least > self.budget);
        let for_blocks = (self.budget - self.overhead.next()).max(0.0);
        let aim = (self.budget - self.spent.min(for_blocks / 2.0)) / self.bias.exp();
        while reduced > 0 && predicted + seconds(&order[reduced - 1]) / 2.0 <= aim {
            (predicted, reduced) = (predicted + seconds(&order[reduced - 1]), reduced - 1);
        }
        self.spent = 0.0;
        self.expected = (0 < reduced && reduced < most).then_some(predicted * self.bias.exp());
        self.percent = match self.history {
            Some([before, last]) if before[0].is_finite() => {
                adapt_percent(self.budget, before, last).min(self.cap)
            }
            Some(_) => 0.0,
            None => 100.0 * reduced as f64 / order.len().max(1) as f64,
        };
        self.kept = order[count(order.len(), self.percent)..].into();
        self.percent
    }

    /// A block that has climbed into a place that was kept has changed since it was timed, and is taken to cost at
    /// least what that place did.
    fn promote(&mut self, order: &[usize]) {
        let kept: HashSet<&usize> = self.kept.iter().collect();
        for (id, before) in
            order.iter().rev().zip(self.kept.iter().rev()).filter(|(id, _)| !kept.contains(id))
        {
            if let Ok([own, other]) = self.costs.get_disjoint_mut([*id, *before]) {
                *own = own.max(*other);
            }
        }
    }

    /// If the last plan found the budget impossible, the seconds expected with as much reduced as is allowed.
    pub fn impossible(&self) -> Option<f64> {
        self.least_seconds
    }

    /// Learns from a step that took `seconds`, of which `on_blocks` went to the blocks that were kept.
    ///
    /// `costs` has what each of those took, in any unit, and NaN for the reduced ones.
    pub fn observe(&mut self, seconds: f64, on_blocks: f64, costs: &[f64]) {
        self.history = self.history.map(|[_, last]| [last, [seconds, self.percent]]);
        // A step that is far off is the trackers' affair. The others count alike, so that it is their median which fits.
        if let Some(miss) =
            self.expected.take().map(|expected| (seconds / expected).ln()).filter(|miss| miss.abs() < 0.4)
        {
            self.bias = (self.bias + 0.3 * miss.clamp(-0.07, 0.07)).clamp(-0.3, 0.3);
        }
        self.costs.resize(costs.len(), f64::NAN);
        let kept = |(_, cost): &(&mut f64, &f64)| (0.0..=f64::MAX).contains(*cost);
        // What all blocks have in common is the rate's affair, so that the costs of reduced ones do not fall behind.
        let (known, now) = self
            .costs
            .iter_mut()
            .zip(costs)
            .filter(kept)
            .filter(|(known, _)| known.is_finite())
            .fold((0.0, 0.0), |sums, (known, now)| (sums.0 + *known, sums.1 + now));
        let (scale, mut total) = (if known > 0.0 && now > 0.0 { known / now } else { 1.0 }, 0.0);
        for (known, now) in self.costs.iter_mut().zip(costs).filter(kept) {
            *known = if known.is_finite() { known.midpoint(scale * now) } else { scale * now };
            total += *known;
        }
        self.rate.add(on_blocks / total);
        self.overhead.add(seconds - on_blocks);
    }
}
