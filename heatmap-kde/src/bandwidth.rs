//! Kernel widths by rule, from the margins of a grid.

use myria_grid::{Grid, View};
use ndarray::Axis;

use crate::{Bins, Error, Heatmap, Points, Source, Statistic};

/// What a width by rule is [fitted](crate::Kernel::fit_to) to, gathered over any number of batches.
///
/// For a sum of weights, the spread is weighted by their magnitudes, and the number of points is the effective one:
/// the square of the sum of the weights, over the sum of their squares.
#[derive(Debug)]
pub struct Pilot {
    pub(crate) weights: Bins,
    /// One pixel of the squares of the weights, if the weights count.
    pub(crate) squares: Option<Bins>,
}

impl Pilot {
    pub(crate) fn new(heatmap: &Heatmap, view: View) -> Result<Self, Error> {
        let is_weighted = heatmap.statistic == Statistic::Sum;
        let statistic = if is_weighted { Statistic::Sum } else { Statistic::Count };
        Ok(Self {
            weights: Heatmap::new(heatmap.size[0], heatmap.size[1]).statistic(statistic).bins(view)?,
            squares: is_weighted.then(|| Heatmap::new(1, 1).bins(view)).transpose()?,
        })
    }

    /// Takes in the points of `source`.
    ///
    /// Points that are only on a device, with no index, give each pixel's mean weight in place of their own.
    ///
    /// # Errors
    /// If its columns differ in length, or its device fails.
    pub fn add(&mut self, source: &impl Source) -> Result<(), Error> {
        let Some(squares) = &mut self.squares else { return self.weights.add(source) };
        let Some(parts) = source.on_the_host() else {
            let (heatmap, view) = (self.weights.plan.heatmap, self.weights.plan.view);
            let sums = heatmap.render(source, view)?;
            let counts = heatmap.statistic(Statistic::Count).render(source, view)?;
            let estimate = sums
                .values()
                .iter()
                .zip(counts.values())
                .filter(|(_, count)| **count > 0.0)
                .map(|(sum, count)| sum * sum / count)
                .sum();
            squares.add(
                &Points::new(&[view.x().value(0.5)], &[view.y().value(0.5)])
                    .weights(&[estimate; 1] as &[f64; 1]),
            )?;
            return self.weights.add(source);
        };
        for points in parts {
            points.checked_len()?;
            for run in points.chunks(1 << 20) {
                let magnitude = |row: usize| run.weights.map_or(1.0, |weights| weights.get(row).abs());
                let mut weights: Vec<f64> = (0..run.len()).map(magnitude).collect();
                self.weights.add(&run.weights(&weights))?;
                weights.iter_mut().for_each(|weight| *weight *= *weight);
                squares.add(&run.weights(&weights))?;
            }
        }
        Ok(())
    }

    /// The grid, and the effective number of points behind it.
    pub(crate) fn finish(self) -> (Grid, f64) {
        let grid = self.weights.finish();
        let total = grid.total();
        let points = self.squares.map_or(total, |squares| total / squares.finish().total() * total);
        (grid, points)
    }
}

/// The Gaussian's standard deviation along x and y, in data units, for so many `points`.
pub(crate) fn by_rule(grid: &Grid, points: f64, robust: bool) -> [f64; 2] {
    if points.is_nan() || points <= 1.0 {
        return [0.0; 2];
    }
    let view = grid.view();
    [(0, view.x()), (1, view.y())].map(|(summed, axis)| {
        let margin = grid.values().sum_axis(Axis(summed)).mapv(f64::abs).to_vec();
        let total: f64 = margin.iter().sum();
        let mean_of = |of: &dyn Fn(f64) -> f64| {
            margin.iter().zip(0..).map(|(weight, bin)| weight * of(f64::from(bin))).sum::<f64>() / total
        };
        let mean = mean_of(&|bin| bin);
        let deviation = (mean_of(&|bin| (bin - mean).powi(2)) * points / (points - 1.0)).sqrt();
        let quartiles = quantile(&margin, 0.75 * total) - quantile(&margin, 0.25 * total);
        // Quartiles in one bin, or either side of an edge, say only that half the points share a value.
        let spread = if robust && quartiles > 2.0 { deviation.min(quartiles / 1.349) } else { deviation };
        spread * points.powf(-1.0 / 6.0) * axis.span() / margin.len() as f64
    })
}

/// Where, in bins, this much `weight` has been passed.
fn quantile(margin: &[f64], mut weight: f64) -> f64 {
    for (bin, &own) in margin.iter().enumerate() {
        if weight < own {
            return bin as f64 + weight / own;
        }
        weight -= own;
    }
    margin.len() as f64
}
