//! The properties of halos, against the closed forms of an NFW profile and against direct sums.

use std::f64::consts::{PI, SQRT_2};

use myria_composite::Ranks;
use myria_engine::spec::Setting;
use myria_engine::{Context, Dataset, Halos, HalosSpec, Reading};
use proptest::prelude::*;
use serde_json::{Value, json};

use super::cloud::{Dice, Folder, Particle, Recipe, Shape, changed, save};
use crate::laws::support::{cases, with};

/// In kpc (km/s)²/Msun.
const GRAVITY: f64 = 4.300_917e-6;
/// In Msun/kpc³.
const CRITICAL_DENSITY: f64 = 136.0;
const R200: f64 = 200.0;
const CONCENTRATION: f64 = 8.0;
const M200: f64 = 200.0 * CRITICAL_DENSITY * 4.0 / 3.0 * PI * R200 * R200 * R200;
const SIDE: f64 = 2000.0;
/// The halo lies across two faces of the box.
const CENTRE: [f64; 3] = [30.0, 900.0, 1990.0];
/// In km/s/kpc. The halo turns about z as a solid body.
const ANGULAR_SPEED: f64 = 0.2;
const NAMES: [&str; 9] =
    ["bound_x", "bound_y", "bound_z", "m200c", "r200c", "vmax", "spin", "b_over_a", "c_over_a"];

/// The mass of the profile within a radius.
fn enclosed(radius: f64) -> f64 {
    let shape = |x: f64| x.ln_1p() - x / (1.0 + x);
    M200 * shape(CONCENTRATION * radius / R200) / shape(CONCENTRATION)
}

/// Particles at even steps of the enclosed mass, out to beyond r200c, with each axis scaled by a `stretch`.
fn nfw(count: usize, stretch: [f64; 3]) -> Vec<Particle> {
    let mut dice = Dice(4);
    let mass = enclosed(1.3 * R200) / count as f64;
    let particle = |row: usize| {
        let is_beyond = |radius: f64| enclosed(radius) > (row as f64 + 0.5) * mass;
        let [radius, _] = (0..40).fold([0.0, 2.0 * R200], |[low, high]: [f64; 2], _| {
            if is_beyond(low.midpoint(high)) { [low, low.midpoint(high)] } else { [low.midpoint(high), high] }
        });
        let direction = [0; 3].map(|_| dice.normal());
        let length = direction.iter().map(|part| part * part).sum::<f64>().sqrt();
        let offset = [0, 1, 2].map(|axis| stretch[axis] * radius * direction[axis] / length);
        Particle {
            position: [0, 1, 2].map(|axis| (CENTRE[axis] + offset[axis]).rem_euclid(SIDE)),
            velocity: [400.0 - ANGULAR_SPEED * offset[1], ANGULAR_SPEED * offset[0], -50.0],
            mass,
            radius,
            heat: offset[0].powi(2) + offset[1].powi(2),
            kind: 1,
            id: row as i64,
        }
    };
    (0..count).map(particle).collect()
}

fn find(particles: &[Particle], ranks: usize, more: Value) -> Halos {
    let folder = Folder::new();
    let path = folder.path("parquet");
    save(&path, particles);
    let units = [("length", "kpc:"), ("mass", "Msun:"), ("vx", "km/s:"), ("vy", "km/s:"), ("vz", "km/s:")];
    let reading = Reading::default().unit(units.map(|(name, unit)| Setting::new(name, unit)).to_vec());
    let data = Dataset::open_all([&path], &reading).unwrap();
    let usual = json!({"properties": true, "box": SIDE, "link_length": 40, "softening": 1, "critical_density": CRITICAL_DENSITY});
    let spec: HalosSpec = serde_json::from_value(with(&usual, more)).unwrap();
    Ranks::on_threads(ranks, |ranks| Context::default().ranks(&ranks).halos(&data, &spec).unwrap()).remove(0)
}

fn properties(halos: &Halos, row: usize) -> [f64; 9] {
    NAMES.map(|name| halos.catalogue().column(name).unwrap().values().get(row))
}

#[test]
fn an_nfw_halo_has_its_mass_radius_vmax_and_spin() {
    let particles = nfw(20_000, [1.0; 3]);
    let halos = find(&particles, 1, json!({}));
    let [x, y, z, mass, radius, vmax, spin, b, c] = properties(&halos, 0);
    assert!([x, y, z].iter().zip(CENTRE).all(|(found, centre)| (found - centre).abs() < 0.01 * R200));
    assert!((mass / M200 - 1.0).abs() < 2e-3 && (radius / R200 - 1.0).abs() < 1e-3, "{mass:e} in {radius}");
    let peak = 2.162_58 * R200 / CONCENTRATION;
    assert!((vmax / (GRAVITY * enclosed(peak) / peak).sqrt() - 1.0).abs() < 0.01, "{vmax}");
    // Their heat is the square of their distance from the axis.
    let inside =
        Vec::from_iter(particles.iter().filter(|it| it.radius < R200).map(|it| ANGULAR_SPEED * it.heat));
    let turning = inside.iter().sum::<f64>() / inside.len() as f64;
    assert!((spin * SQRT_2 * (GRAVITY * M200 * R200).sqrt() / turning - 1.0).abs() < 0.01, "{spin}");
    assert!(b > 0.96 && c > 0.95);
    assert_eq!(halos.report().get("units")["r200c"], "kpc");
}

#[test]
fn a_flattened_halo_has_its_axis_ratios() {
    let [.., b, c] = properties(&find(&nfw(20_000, [0.5, 1.0, 0.8]), 1, json!({})), 0);
    assert!((b - 0.8).abs() < 0.02 && (c - 0.5).abs() < 0.02, "{b} and {c}");
}

#[test]
fn m200c_counts_every_type_of_particle() {
    let mixed = changed(&nfw(8000, [1.0; 3]), |it| it.kind = it.id % 2);
    let [_, _, _, mass, ..] = properties(&find(&mixed, 1, json!({"type": ["dark"], "link_length": 60})), 0);
    assert!((mass / M200 - 1.0).abs() < 0.01);
}

proptest! {
    #![proptest_config(cases(6))]

    #[test]
    fn the_most_bound_particle_is_that_of_a_direct_sum(seed: u64, count in 100..3000_usize) {
        let clumps = Recipe { shape: Shape::Clumps, count, seed }.particles();
        let softening = 0.004_f64;
        let halos = find(&clumps, 1, json!({"link_length": 2, "softening": softening}));
        let potential = |at: [f64; 3]| {
            let distance = |it: &Particle| (0..3).map(|axis| (it.position[axis] - at[axis]).powi(2)).sum::<f64>();
            clumps.iter().filter(|it| it.position != at).map(|it| it.mass / (distance(it) + softening.powi(2)).sqrt()).sum::<f64>()
        };
        let [x, y, z, ..] = properties(&halos, 0);
        let nearest = clumps.iter().find(|it| it.position.iter().zip([x, y, z]).all(|(a, b)| (a - b).abs() < 1e-9));
        let deepest = clumps.iter().map(|it| potential(it.position)).fold(0.0, f64::max);
        prop_assert!(potential(nearest.unwrap().position) > 0.999 * deepest);
    }

    #[test]
    fn properties_are_the_same_on_any_ranks(seed: u64, ranks in 2..5_usize) {
        let clumps = changed(&Recipe { shape: Shape::Clumps, count: 4000, seed }.particles(), |it| it.mass *= 1e4);
        let fields = json!({"box": 1, "link_length": 0.012, "softening": 0.001, "critical_density": 4e7});
        let [one, many] = [1, ranks].map(|ranks| find(&clumps, ranks, fields.clone()));
        for row in 0..one.report().value("halos").unwrap() {
            for (a, b) in properties(&one, row).into_iter().zip(properties(&many, row)) {
                prop_assert!((a - b).abs() <= 1e-9 * a.abs() || a.is_nan() && b.is_nan(), "{a} and {b}");
            }
        }
        prop_assert!(properties(&one, 0).iter().all(|value| value.is_finite()));
    }
}
