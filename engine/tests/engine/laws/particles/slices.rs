//! Slices and dispersions, against direct sums and against a pancake of Zel'dovich's.

use std::f64::consts::{PI, TAU};

use myria_composite::Ranks;
use myria_engine::{Context, Spec};
use proptest::prelude::*;
use serde_json::{Value, json};

use super::cloud::{Folder, Particle, Recipe, Shape, changed, recipes};
use super::splat::pixels;
use crate::laws::support::{cases, draw, with};

/// The density of one particle's Wendland kernel at a point of the unit box.
fn density(particle: &Particle, point: [f64; 3]) -> f64 {
    let gaps = [0, 1, 2].map(|axis| particle.position[axis] - point[axis]).map(|gap| gap - gap.round());
    let q = (gaps.iter().map(|gap| gap * gap).sum::<f64>().sqrt() / particle.radius).min(1.0);
    particle.mass * 21.0 / (2.0 * PI * particle.radius.powi(3)) * (1.0 - q).powi(4) * (1.0 + 4.0 * q)
}

proptest! {
    #![proptest_config(cases(8))]

    #[test]
    fn a_slice_is_the_sum_of_the_kernels_in_its_plane(recipe in recipes(), plane in 0.49..0.51_f64, side in 20..900_usize, ranks in 1..4_usize) {
        let folder = Folder::new();
        let particles = changed(&recipe.particles(), |it| it.radius += 0.05);
        let data = folder.data(&particles);
        let base = json!({"tool": "splat", "box": 1, "radius_column": "h", "plane": plane, "size": [side, side]});
        let [densities, means, deviations] = [json!({}), json!({"mean": "vx"}), json!({"std": "vx"})].map(|more| {
            let spec = Spec::from_json(&with(&base, more).to_string()).unwrap();
            pixels(&Ranks::on_threads(ranks, |ranks| Context::default().ranks(&ranks).render(&data, &spec).unwrap())[0])
        });
        let usual = densities.mean().unwrap();
        for ((row, column), found) in densities.indexed_iter().step_by((side * side / 150) | 1) {
            let point = [(column as f64 + 0.5) / side as f64, 1.0 - (row as f64 + 0.5) / side as f64, plane];
            let moment = |power: i32| particles.iter().map(|it| density(it, point) * it.velocity[0].powi(power)).sum::<f64>();
            let [expected, first, second] = [0, 1, 2].map(moment);
            prop_assert!((found - expected).abs() <= 0.02 * (expected + 0.1 * usual), "{found} for {expected}");
            if expected > 0.1 * usual {
                let mean = first / expected;
                let deviation = (second / expected - mean * mean).max(0.0).sqrt();
                prop_assert!((means[[row, column]] - mean).abs() < 0.3 && (deviations[[row, column]] - deviation).abs() < 0.3);
            }
        }
    }

    #[test]
    fn a_dispersion_has_the_weights_of_the_mean_and_no_origin(recipe in recipes(), offset in prop::sample::select(vec![0.0, 1e7])) {
        let folder = Folder::new();
        // Where values are 0 or 1, a share p has the variance p (1 - p).
        let particles = changed(&recipe.particles(), |it| {
            it.heat = f64::from(it.id % 3 == 0);
            it.velocity[0] = offset + it.heat;
        });
        let data = folder.data(&particles);
        let base = json!({"tool": "splat", "radius": 0.12, "view": [0.3, 0.7, 0.3, 0.7], "size": [48, 48]});
        let [mass, shares, deviations] =
            [json!({}), json!({"mean": "heat"}), json!({"std": "vx"})].map(|more| pixels(&draw(&data, &with(&base, more))));
        for (pixel, share) in shares.indexed_iter().filter(|(pixel, _)| mass[*pixel] > 0.3 * mass.mean().unwrap()) {
            prop_assert!((deviations[pixel].powi(2) - share * (1.0 - share)).abs() < 0.01, "{} with {share}", deviations[pixel]);
        }
    }
}

const SITES: usize = 32;

/// Where the particle of a site goes along x. Beyond a `growth` of 1 the middle of the box has three streams.
fn displaced(site: f64, growth: f64) -> f64 {
    site + growth / TAU * (TAU * site).sin()
}

/// One row of a slice through the pancake.
fn across_pancake(growth: f64, more: Value) -> Vec<(f64, f64)> {
    let lattice = Recipe { shape: Shape::Lattice, count: SITES.pow(3) + 1, seed: 1 }.particles();
    let particles = changed(&lattice, |it| {
        let [x, y, z] = it.position.map(|place| ((place * SITES as f64).floor() + 0.5) / SITES as f64);
        it.position = [displaced(x, growth), y, z];
        it.mass = 1.0 / SITES.pow(3) as f64;
    });
    let folder = Folder::new();
    let fields =
        with(&json!({"tool": "splat", "box": 1, "method": "sheet", "plane": 0.37, "size": [200, 7]}), more);
    let slice = pixels(&draw(&folder.data(&particles), &fields));
    assert!(slice.rows().into_iter().all(|row| (&row - &slice.row(0)).abs().sum() < 1e-3 * row.sum()));
    slice.row(0).iter().enumerate().map(|(column, &value)| ((column as f64 + 0.5) / 200.0, value)).collect()
}

#[test]
fn a_pancake_has_three_streams_between_its_caustics() {
    let growth = 2.0_f64;
    let half_width = displaced((-1.0 / growth).acos() / TAU, growth) - 0.5;
    for (x, streams) in across_pancake(growth, json!({"streams": true})) {
        let outside = (x - 0.5).abs() - half_width;
        assert!(
            outside.abs() < 0.005 || streams == if outside < 0.0 { 3.0 } else { 1.0 },
            "{streams} at {x}"
        );
    }
    assert!(across_pancake(0.9, json!({"streams": true})).iter().all(|&(_, streams)| streams == 1.0));
}

#[test]
fn a_pancake_has_the_density_of_its_stretching() {
    let growth = 0.4;
    for (x, density) in across_pancake(growth, json!({})) {
        let site = (0..50).fold(x, |site, _| site + x - displaced(site, growth));
        let expected = 1.0 / (1.0 + growth * (TAU * site).cos());
        assert!((density / expected - 1.0).abs() < 0.05, "{density} for {expected} at {x}");
    }
}
