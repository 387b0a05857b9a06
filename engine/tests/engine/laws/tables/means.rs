//! Smoothed means against the kernel's sum over every point.

use myria_engine::spec::Backend;
use myria_engine::{Context, Dataset, Spec};
use proptest::prelude::*;
use proptest::test_runner::TestRunner;
use serde_json::json;

use crate::laws::support::cases;

const SIDE: usize = 40;
/// The share of a lone point's peak below which a Gaussian's mean is blank.
const RIM: f64 = 0.033;

/// A kernel of standard deviation 1 and peak 1, at a squared distance.
fn height(kernel: &str, square: f64) -> f64 {
    match kernel {
        "epanechnikov" => (1.0 - square / 6.0).max(0.0),
        "quartic" => (1.0 - square / 8.0).max(0.0).powi(2),
        _ => (-square / 2.0).exp(),
    }
}

fn check_means(backend: Backend) {
    // Weights over many decades, with a far-off level that would swamp sums of single precision.
    let weight = (0.0..6.0_f64, prop::sample::select(&[0.0, 1e7][..]))
        .prop_map(|(power, level)| level + 10_f64.powf(power));
    let points = prop::collection::vec((-8..48, -8..48, weight), 1..60);
    let kernels = prop::sample::select(&["gaussian", "epanechnikov", "quartic"][..]);
    let contexts = [false, true].map(|keeps| Context::default().backend(backend).keep_prepared(keeps));
    let check = |(points, kernel, sigma, is_indexed): (Vec<(i32, i32, f64)>, &str, f64, bool)| {
        let x = Vec::from_iter(points.iter().map(|point| f64::from(point.0) + 0.5));
        let y = Vec::from_iter(points.iter().map(|point| f64::from(point.1) + 0.5));
        let weights = Vec::from_iter(points.iter().map(|point| point.2));
        let data = Dataset::from_columns([("x", &x), ("y", &y), ("weight", &weights)]).unwrap();
        let spec = json!({
            "tool": "heatmap", "weight": "weight", "statistic": "mean", "kernel": kernel, "sigma": sigma,
            "view": [0, SIDE, 0, SIDE], "size": [SIDE, SIDE],
        });
        let picture = contexts[usize::from(is_indexed)]
            .render(&data, Spec::from_json(&spec.to_string()).unwrap())
            .unwrap();
        for ((row, column), &mean) in picture.grid().unwrap().values().indexed_iter() {
            let (mut mass, mut sum) = (0.0, 0.0);
            for &(x, y, weight) in &points {
                let steps = [f64::from(x - column as i32), f64::from(y - (SIDE - 1 - row) as i32)];
                if steps.iter().all(|step| step.abs() <= 4.0 * sigma + 0.5) {
                    let height = height(kernel, (steps[0].powi(2) + steps[1].powi(2)) / sigma.powi(2));
                    mass += height;
                    sum += height * weight;
                }
            }
            let least = if kernel == "gaussian" { RIM } else { 0.0 };
            if (mass - least).abs() > 1e-5 || mass == 0.0 {
                prop_assert_eq!(mean.is_nan(), mass <= least, "at {}, {}", row, column);
                prop_assert!(
                    mean.is_nan() || (mean * mass / sum - 1.0).abs() < 1e-4,
                    "{mean} is not {}",
                    sum / mass
                );
            }
        }
        Ok(())
    };
    TestRunner::new(cases(32)).run(&(points, kernels, 0.6..4.0, any::<bool>()), check).unwrap();
}

#[test]
fn a_mean_is_the_kernels_sum_over_its_mass() {
    check_means(Backend::Cpu);
}

#[cfg(feature = "gpu")]
#[test]
#[ignore = "needs a GPU adapter"]
fn a_mean_is_the_same_on_a_gpu() {
    check_means(Backend::Gpu);
}
