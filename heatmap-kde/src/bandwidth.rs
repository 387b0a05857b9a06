//! Kernel widths by rule, from the margins of a grid of counts.

use myria_grid::Grid;
use ndarray::Axis;

/// The Gaussian's standard deviation along x and y, in data units.
pub(crate) fn by_rule(counts: &Grid, robust: bool) -> [f64; 2] {
    let view = counts.view();
    [(0, view.x()), (1, view.y())].map(|(summed, axis)| {
        let margin = counts.values().sum_axis(Axis(summed)).to_vec();
        let points: f64 = margin.iter().sum();
        if points <= 1.0 {
            return 0.0;
        }
        let moment = |of: &dyn Fn(f64) -> f64| {
            margin.iter().zip(0..).map(|(n, bin)| n * of(f64::from(bin))).sum::<f64>()
        };
        let mean = moment(&|bin| bin) / points;
        let deviation = (moment(&|bin| (bin - mean).powi(2)) / (points - 1.0)).sqrt();
        let quartiles = (quantile(&margin, 0.75 * points) - quantile(&margin, 0.25 * points)) / 1.349;
        let spread = if robust { deviation.min(quartiles) } else { deviation };
        spread * points.powf(-1.0 / 6.0) * axis.span() / margin.len() as f64
    })
}

/// Where, in bins, `rank` points have been passed.
fn quantile(margin: &[f64], mut rank: f64) -> f64 {
    for (bin, &count) in margin.iter().enumerate() {
        if rank < count {
            return bin as f64 + rank / count;
        }
        rank -= count;
    }
    margin.len() as f64
}
