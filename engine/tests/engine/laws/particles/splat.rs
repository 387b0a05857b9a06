//! The laws of pictures of particles, but for that of options.

use myria_composite::Ranks;
use myria_engine::spec::ConvertSpec;
use myria_engine::{Context, Dataset, Picture, Spec};
use ndarray::{Array2, Ix2};
use proptest::prelude::*;
use serde_json::{Value, json};

use super::cloud::{Dice, Folder, Particle, Recipe, Shape, changed, recipes};
use super::exact;
use crate::laws::support::{cases, draw, with};

/// The ways to draw that take any particles.
fn methods() -> impl Strategy<Value = Value> {
    let sums = [
        json!({}),
        json!({"radius_column": "h"}),
        json!({"radius_column": "h", "kernel": "cubic"}),
        json!({"kernel": "point"}),
        json!({"neighbours": 7, "kernel": "gaussian"}),
        json!({"method": "grid", "cells": 12}),
        json!({"method": "discs", "radius_column": "h"}),
    ];
    let means = vec![
        json!({}),
        json!({}),
        json!({"mean": "heat"}),
        json!({"mean": "speed"}),
        json!({"mean": "variance"}),
    ];
    (prop::sample::select(sums.to_vec()), prop::sample::select(means), [20..90_usize, 20..90])
        .prop_map(|(sum, mean, size)| with(&with(&sum, mean), json!({"tool": "splat", "size": size})))
}

pub(super) fn pixels(picture: &Picture) -> Array2<f64> {
    picture.values().unwrap().into_owned().into_dimensionality::<Ix2>().unwrap()
}

/// Sums must agree to `tolerance`. Means are true to a few percent, within which a tile may go either way.
#[track_caller]
fn assert_same(found: &Picture, expected: &Picture, fields: &Value, tolerance: f64) {
    let [found, expected] = [found, expected].map(|picture| picture.values().unwrap().to_owned());
    if fields["mean"].is_null() || fields["method"] == "discs" {
        let difference = (&found - &expected).abs().sum() / expected.sum();
        assert!(difference <= tolerance, "{fields}: the sums differ by {difference}");
        return;
    }
    let agree = |a: f64, b: f64| a.is_nan() && b.is_nan() || (a - b).abs() <= 10.0 * tolerance * b.abs();
    let differing = found.iter().zip(&expected).filter(|&(&a, &b)| !agree(a, b)).count();
    assert!(differing * 100 <= found.len(), "{fields}: {differing} of {} means differ", found.len());
}

fn in_slab_and_view(particle: &Particle, [near, far]: [f64; 2], [low, high]: [f64; 2], margin: f64) -> bool {
    let is_in_view = |axis: usize| (low - margin..=high + margin).contains(&particle.position[axis]);
    (near..=far).contains(&particle.position[2]) && is_in_view(0) && is_in_view(1)
}

proptest! {
    #![proptest_config(cases(6))]

    #[test]
    fn the_layout_of_particles_does_not_matter(recipe in recipes(), fields in methods(), is_periodic: bool, way in 0..4) {
        let folder = Folder::new();
        let fields = if is_periodic { with(&fields, json!({"box": 1})) } else { fields };
        let mut particles = recipe.particles();
        let data = folder.data(&particles);
        let expected = draw(&data, &fields);
        Dice(recipe.seed).shuffle(&mut particles);
        let found = match way {
            0 => draw(&folder.split(&particles, 3, "parquet"), &fields),
            1 => draw(&folder.split(&particles, 2, "csv"), &fields),
            2 => {
                let path = folder.path("myria");
                Context::default().convert(&data, &ConvertSpec::default(), &path).unwrap();
                draw(&Dataset::open(path).unwrap(), &fields)
            }
            _ => {
                let spec = Spec::from_json(&fields.to_string()).unwrap();
                Ranks::on_threads(3, |ranks| Context::default().ranks(&ranks).render(&data, &spec).unwrap()).remove(0)
            }
        };
        prop_assert_eq!(found.tally(), expected.tally());
        assert_same(&found, &expected, &fields, 1e-4);
    }

    #[test]
    fn particles_that_are_not_drawn_do_not_matter(recipe in recipes(), fields in methods(), fault in 0..4) {
        let folder = Folder::new();
        let mut particles = recipe.particles();
        let fields = if fault == 0 { with(&fields, json!({"type": [1]})) } else { fields };
        let expected = draw(&folder.data(&particles), &fields);
        let others = Recipe { count: recipe.count / 2, seed: !recipe.seed, shape: Shape::Clumps }.particles();
        particles.extend(changed(&others, |other| {
            other.position[1] *= 3.0;
            match (fault, fields["mean"].as_str()) {
                (0, _) => other.kind = 4,
                (1, _) => other.position[0] = f64::NAN,
                (2, Some("heat")) => other.heat = f64::NAN,
                (2, Some(_)) => other.velocity[2] = f64::INFINITY,
                _ => other.mass = -1.0,
            }
        }));
        Dice(recipe.seed).shuffle(&mut particles);
        let found = draw(&folder.data(&particles), &fields);
        prop_assert_eq!(found.tally().drawn, expected.tally().drawn);
        prop_assert_eq!(found.tally().skipped + found.tally().filtered, others.len() as u64);
        assert_same(&found, &expected, &fields, 1e-6);
    }

    #[test]
    fn a_far_particle_does_not_matter(recipe in recipes(), fields in methods(), far in prop::sample::select(vec![-9999.0, 1e9, 9.97e36]), axes in 1..8_usize) {
        let folder = Folder::new();
        let mut particles = recipe.particles();
        let viewed = with(&fields, json!({"view": [0, 1, 0, 1]}));
        let expected = draw(&folder.data(&particles), &viewed);
        // It is out of sight along x, so that it is not drawn.
        let position = [0, 1, 2].map(|axis| if axis == 0 || axes >> axis & 1 == 1 { far } else { 0.5 });
        particles.push(Particle { position, id: 0, ..particles[0] });
        let data = folder.data(&particles);
        let found = draw(&data, &viewed);
        prop_assert_eq!(found.tally().drawn, expected.tally().drawn);
        assert_same(&found, &expected, &viewed, 1e-5);
        let by_default = draw(&data, &fields).tally();
        prop_assert!(by_default.outside >= 1 && by_default.drawn as f64 > 0.96 * particles.len() as f64, "{by_default:?}");
    }

    #[test]
    fn means_are_those_of_the_exact_kernels(recipe in recipes(), size in [40..160_usize, 40..160], low in -0.2..0.45_f64) {
        let folder = Folder::new();
        let particles = recipe.particles();
        let view = [low, 1.0 - low];
        let fields = json!({"tool": "splat", "radius_column": "h", "mean": "heat", "size": size, "view": [view[0], view[1], view[0], view[1]]});
        let found = pixels(&draw(&folder.data(&particles), &fields));
        let expected = exact::mean_heat(&particles, view, size);
        let is_off = |(found, expected): (&f64, &f64)| (found / expected - 1.0).abs() > 0.03;
        let off = found.iter().zip(&expected).filter(|&pair| is_off(pair)).count();
        prop_assert!(off * 100 <= found.len(), "{off} of {} pixels are off", found.len());

        let [wide, tall] = size.map(|pixels| (view[1] - view[0]) / pixels as f64);
        for ((row, column), mean) in found.indexed_iter().step_by(7) {
            let [x, y] = [view[0] + (column as f64 + 0.5) * wide, view[1] - (row as f64 + 0.5) * tall];
            let from_rim = |it: &Particle| (it.position[0] - x).hypot(it.position[1] - y) - it.radius;
            let is_well_inside = particles.iter().any(|it| from_rim(it) < -0.03 * it.radius);
            let near = particles.iter().filter(|it| from_rim(it) < 0.5 * wide.hypot(tall));
            let [least, most] = near.fold([f64::MAX, 0.0], |[least, most], it| [least.min(it.heat), most.max(it.heat)]);
            prop_assert!(if mean.is_nan() { !is_well_inside } else { (0.9 * least..1.1 * most).contains(mean) },
                "row {row}, column {column}: {mean}, from {least} to {most}");
        }
    }

    #[test]
    fn a_variance_is_against_the_particles_near_it(recipe in recipes(), is_periodic: bool, ranks in 1..4_usize) {
        let folder = Folder::new();
        let row = recipe.seed as usize % 125;
        let particles = recipe.particles();
        let data = folder.data(&particles);
        // The view holds one particle, so the mean is its own value.
        let [x, y, _] = particles[row].position;
        let view = [x - 1e-7, x + 1e-7, y - 1e-7, y + 1e-7];
        let fields = json!({"tool": "splat", "mean": "variance", "radius": 0, "size": [1, 1], "view": view, "box": u8::from(is_periodic)});
        let spec = Spec::from_json(&fields.to_string()).unwrap();
        let found = Ranks::on_threads(ranks, |ranks| Context::default().ranks(&ranks).render(&data, &spec).unwrap());
        let expected = exact::variance(&particles, row, is_periodic);
        prop_assert!((pixels(&found[0]).sum() / expected - 1.0).abs() < 1e-9, "{} for {expected}", pixels(&found[0]));
    }

    #[test]
    fn the_sum_is_the_mass_that_is_drawn(recipe in recipes(), method in 0..4_usize, near in 0.0..0.6_f64, power in -2.5..0.0_f64, low in -0.3..0.4_f64, has_stray: bool) {
        let folder = Folder::new();
        let mut particles = recipe.particles();
        if has_stray {
            particles.push(Particle { position: [-9999.0; 3], ..particles[0] });
        }
        let (fields, reach) = [
            (json!({"radius": 0.02}), 0.02),
            (json!({"radius": 0.1, "kernel": "cubic"}), 0.14),
            (json!({"kernel": "point"}), 0.0),
            (json!({"method": "grid", "cells": 30}), 0.05),
        ][method].clone();
        let (slab, view) = ([near, near + 10_f64.powf(power)], [low, 1.0 - low]);
        let fields = with(&fields, json!({"tool": "splat", "slab": slab, "view": [view[0], view[1], view[0], view[1]], "size": [150, 130]}));
        let picture = draw(&folder.data(&particles), &fields);
        let within = |margin: f64| particles.iter().filter(move |it| in_slab_and_view(it, slab, view, margin));
        let [least, most] = [-reach, reach].map(|margin| within(margin).map(|it| it.mass).sum::<f64>());
        let sum = pixels(&picture).sum();
        prop_assert_eq!(picture.tally().drawn, within(0.0).count() as u64);
        prop_assert!((0.9999 * least..=1.0001 * most).contains(&sum), "{fields}: {sum}, not from {least} to {most}");
    }

    #[test]
    fn slabs_of_a_sheet_or_of_a_part_add_up_to_the_mass(count in 200..3000_usize, seed: u64, cut in 0.05..0.95_f64, is_sheet: bool) {
        let folder = Folder::new();
        let particles = Recipe { shape: Shape::Lattice, count, seed }.particles();
        let data = folder.data(&particles);
        let method = if is_sheet { json!({"method": "sheet"}) } else { json!({"lod": 0.3, "widen": true}) };
        let fields = with(&method, json!({"tool": "splat", "box": 1, "size": [40, 40]}));
        let sum = |slab: [f64; 2]| pixels(&draw(&data, &with(&fields, json!({"slab": slab})))).sum();
        let mass: f64 = particles.iter().map(|particle| particle.mass).sum();
        prop_assert!(((sum([0.0, cut]) + sum([cut, 1.0])) / mass - 1.0).abs() < 1e-4);
    }

    #[test]
    fn moving_particles_moves_their_picture(recipe in recipes(), fields in methods(), shift in [-1e3..1e3_f64, -1e3..1e3, -1e3..1e3], power in -12..22) {
        let folder = Folder::new();
        let particles = recipe.particles();
        let factor = 10_f64.powi(power);
        let moved = changed(&particles, |it| {
            it.position = [0, 1, 2].map(|axis| factor * (it.position[axis] + shift[axis]));
            it.radius *= factor;
        });
        let expected = draw(&folder.data(&particles), &fields);
        let found = draw(&folder.data(&moved), &fields);
        let left = |picture: &Picture| picture.report().get("view")[0].as_f64().unwrap();
        prop_assert!((left(&found) / factor - shift[0] - left(&expected)).abs() < 1e-6);
        assert_same(&found, &expected, &fields, 1e-4);
    }

    #[test]
    fn wrapping_particles_round_a_box_moves_their_picture(recipe in recipes(), fields in methods(), cells in [0..12_u8, 0..12, 0..12]) {
        let folder = Folder::new();
        let particles = recipe.particles();
        // A grid stays with its box, so the shift is of whole cells.
        let shift = cells.map(|cells| f64::from(cells) / 12.0);
        let wrapped = changed(&particles, |it| it.position = [0, 1, 2].map(|axis| (it.position[axis] + shift[axis]) % 1.0));
        let around = |centre: [f64; 3]| with(&fields, json!({"box": 1, "centre": centre}));
        let expected = draw(&folder.data(&particles), &around([0.5; 3]));
        let found = draw(&folder.data(&wrapped), &around(shift.map(|shift| 0.5 + shift)));
        prop_assert_eq!(found.tally(), expected.tally());
        assert_same(&found, &expected, &fields, 1e-4);
    }
}
