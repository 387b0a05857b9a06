//! The laws of halos and their merger trees, but for that of options.

use myria_engine::{Context, Dataset, Halos, HalosSpec};
use proptest::prelude::*;
use serde_json::{Value, json};

use super::cloud::{Dice, Folder, Particle, Recipe, Shape, changed};
use crate::laws::support::{cases, draw};

pub(super) fn find(data: &Dataset<'_>, fields: &Value) -> Halos {
    let spec: HalosSpec = serde_json::from_value(fields.clone()).unwrap();
    Context::default().halos(data, &spec).unwrap()
}

/// Some columns of each halo, in the order of their masses.
fn halos<const N: usize>(data: &Dataset<'_>, fields: &Value, names: [&str; N]) -> Vec<[f64; N]> {
    let found = find(data, fields);
    let catalogue = found.catalogue();
    let column = |name: &str| catalogue.column(name).unwrap().values();
    let mut rows = Vec::from_iter(0..column("mass").len());
    rows.sort_by(|&a, &b| column("mass").get(a).total_cmp(&column("mass").get(b)));
    rows.into_iter().map(|row| names.map(|name| column(name).get(row))).collect()
}

fn clumps() -> impl Strategy<Value = Recipe> {
    (600..4000_usize, any::<u64>()).prop_map(|(count, seed)| Recipe { shape: Shape::Clumps, count, seed })
}

const SUMS: [&str; 6] = ["particles", "mass", "x", "y", "z", "dispersion"];

#[track_caller]
fn assert_near<const N: usize>(found: &[[f64; N]], expected: &[[f64; N]]) {
    let agree = found.as_flattened().iter().zip(expected.as_flattened()).all(|(a, b)| (a - b).abs() < 1e-6);
    assert!(!expected.is_empty() && found.len() == expected.len() && agree, "{found:?}, not {expected:?}");
}

proptest! {
    #![proptest_config(cases(12))]

    #[test]
    fn halos_do_not_depend_on_order_or_on_what_is_not_in_them(recipe in clumps(), fields in prop::sample::select(vec![json!({}), json!({"box": 0})]), far in prop::sample::select(vec![-9999.0, 1e9, 9.97e36, f64::NAN]), axis in 0..3_usize) {
        let folder = Folder::new();
        let mut particles = recipe.particles();
        let expected = halos(&folder.data(&particles), &fields, SUMS);
        let mut position = [0.5; 3];
        position[axis] = far;
        particles.push(Particle { position, id: 0, ..particles[0] });
        Dice(recipe.seed).shuffle(&mut particles);
        assert_near(&halos(&folder.data(&particles), &fields, SUMS), &expected);
    }

    #[test]
    fn moving_particles_moves_their_halos(recipe in clumps(), shift in -3.0..3.0_f64, power in -9..20, is_periodic: bool) {
        let folder = Folder::new();
        let particles = recipe.particles();
        let factor = 10_f64.powi(power);
        let moved = changed(&particles, |it| it.position = it.position.map(|place| factor * (place + shift)));
        let in_box = |side: f64| json!({"box": if is_periodic { side } else { 0.0 }});
        let back = |place: f64| if is_periodic { (place / factor - shift).rem_euclid(1.0) } else { place / factor - shift };
        let data = folder.data(&moved);
        let found = halos(&data, &in_box(factor), SUMS);
        let found = Vec::from_iter(found.iter().map(|&[count, mass, x, y, z, speed]| [count, mass, back(x), back(y), back(z), speed]));
        assert_near(&found, &halos(&folder.data(&particles), &in_box(1.0), SUMS));

        let centres = halos(&data, &in_box(factor), ["x", "y", "z", "densest_x", "densest_y", "densest_z"]);
        prop_assert!(!is_periodic || centres.as_flattened().iter().all(|place| (0.0..=factor).contains(place)));
    }

    #[test]
    fn the_order_of_a_catalogue_does_not_matter(seed: u64, count in 5..300_i64, files in 1..3_usize) {
        let folder = Folder::new();
        let mut dice = Dice(seed);
        let row = |id: i64| format!("{id},{},{},{}\n", if id == 0 { -1 } else { (id - 1) / 2 }, 20 - (id + 1).ilog2(), 1.0 + dice.next());
        let mut rows = Vec::from_iter((0..count).map(row));
        let open = |rows: &[String], files: usize| {
            let saved = |rows: &[String]| {
                let path = folder.path("csv");
                std::fs::write(&path, format!("id,descendant,snapshot,mass\n{}", rows.concat())).unwrap();
                path
            };
            Dataset::open_all(Vec::from_iter(rows.chunks(rows.len().div_ceil(files)).map(saved)), &Default::default()).unwrap()
        };
        let fields = json!({"tool": "trees", "density": true, "size": [90, 60]});
        let expected = draw(&open(&rows, 1), &fields);
        Dice(seed).shuffle(&mut rows);
        let found = draw(&open(&rows, files), &fields);
        prop_assert_eq!(found.tally().drawn, count as u64);
        prop_assert!((&found.values().unwrap() - &expected.values().unwrap()).abs().sum() < 1e-9);
    }
}
