//! Ranks on threads, and little memory, against one rank that holds everything.

use std::path::Path;

use myria_composite::Ranks;
use myria_engine::spec::{Backend, from_fields};
use myria_engine::{Context, Dataset, Halos, Picture, Spec};
use myria_formats::{Column, Table, write_table};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use serde_json::{Value, json};

fn on<T: Send>(count: usize, work: impl Fn(&Context) -> T + Sync) -> T {
    Ranks::on_threads(count, |ranks| work(&Context::default().backend(Backend::Cpu).ranks(&ranks))).remove(0)
}

fn settings<T: serde::de::DeserializeOwned>(fields: &Value) -> T {
    serde_json::from_value(fields.clone()).unwrap()
}

fn draw(count: usize, path: &Path, fields: &Value) -> Picture {
    on(count, |context| {
        context.render(&Dataset::open(path).unwrap(), Spec::from_json(&fields.to_string()).unwrap()).unwrap()
    })
}

#[track_caller]
fn assert_same(found: &Picture, expected: &Picture) {
    assert_eq!(found.tally(), expected.tally());
    let [found, expected] = [found, expected].map(|picture| picture.values().unwrap().to_owned());
    assert!(expected.sum() > 0.0 && (found - &expected).abs().sum() < 1e-6 * expected.sum());
}

fn uniform(seed: u64) -> impl FnMut() -> f64 {
    let mut state = seed;
    move || {
        state = state.wrapping_add(0x9e37_79b9_7f4a_7c15);
        ((state ^ state >> 31).wrapping_mul(0xbf58_476d_1ce4_e5b9) >> 11) as f64 / (1_u64 << 53) as f64
    }
}

/// Clumps, some of them across the faces of the unit box, in a thin even background.
fn clumps(rows: usize, seed: u64) -> Vec<[f64; 3]> {
    let mut next = uniform(seed);
    let centres: Vec<[f64; 3]> =
        (0..12).map(|clump| [0; 3].map(|_| next() * f64::from(clump.min(1)))).collect();
    let point = |row: usize| match centres.get(row % 16) {
        Some(centre) => centre.map(|at| (at + 0.2 * (next() - 0.5) * next()).rem_euclid(1.0)),
        None => [0; 3].map(|_| next()),
    };
    (0..rows).map(point).collect()
}

/// Saves particles with ids, masses and velocities, and any `more` columns.
fn save(path: &Path, points: &[[f64; 3]], more: Vec<(&str, Column)>) {
    let mut next = uniform(7);
    let mut columns = Vec::from_iter(
        ["x", "y", "z"]
            .into_iter()
            .zip(0..)
            .map(|(name, axis)| (name, Column::F64(points.iter().map(|point| point[axis]).collect()))),
    );
    columns.extend(
        ["vx", "vy", "vz", "mass"]
            .map(|name| (name, Column::F32(points.iter().map(|_| 0.5 + next() as f32).collect()))),
    );
    columns.push(("id", Column::Integer((0..points.len() as i64).map(|row| 1000 + row).collect())));
    let (names, columns): (Vec<_>, Vec<_>) = columns.into_iter().chain(more).unzip();
    write_table::<myria_formats::Error>(path, &names, [Ok(columns)]).unwrap();
}

/// The catalogue and the links as text, and the members in their order.
fn halos(count: usize, paths: &[&Path], fields: &Value) -> (Halos, String) {
    let found = Ranks::on_threads(count, |ranks| {
        let data = Dataset::open_all(paths, &Default::default()).unwrap();
        Context::default().ranks(&ranks).halos(&data, &settings(fields)).unwrap()
    });
    let column = |at: usize| {
        Vec::from_iter(
            found.iter().flat_map(|halos| halos.members().columns()[at].clone().into_keys().unwrap()),
        )
    };
    let mut members = Vec::from_iter(column(0).into_iter().zip(column(1)));
    members.sort_by_key(|(halo, _)| *halo);
    let text = format!("{:?} {:?} {members:?}", found[0].catalogue(), found[0].links());
    (found[0].clone(), text)
}

fn numbers(halos: &Halos, name: &str) -> Vec<f64> {
    let values = halos.catalogue().column(name).unwrap().values();
    (0..values.len()).map(|row| values.get(row)).collect()
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 10, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn halos_and_their_links_are_the_same_on_any_ranks(count in 2..20_usize, seed: u64, length in 0.01..0.07, side in 0..2, least in 1..30) {
        let folder = tempfile::tempdir().unwrap();
        let [early, late] = ["a.csv", "b.csv"].map(|name| folder.path().join(name));
        let mut points = clumps(3000, seed);
        points[77][1] = f64::NAN;
        save(&early, &points, Vec::new());
        points.rotate_left(800);
        points[..1600].reverse();
        save(&late, &points, Vec::new());
        let fields = json!({"link_length": length, "box": side, "min": least});
        let (one, expected) = halos(1, &[&early, &late], &fields);
        prop_assert!(!one.links().columns()[0].is_empty() && halos(count, &[&early, &late], &fields).1 == expected);
    }
}

#[test]
fn a_giant_that_spans_every_rank_has_its_closed_form_to_the_last_digit() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("rod.csv");
    // A rod along x, from 0.6 through the edge of the box to 0.4.
    let mut next = uniform(3);
    let rod = Vec::from_iter(
        (0..150_000).map(|_| [(0.6 + 0.8 * next()) % 1.0, 0.5 + 0.01 * next(), 0.01 * next()]),
    );
    save(&path, &rod, Vec::new());
    let fields = json!({"link_length": 0.003, "box": 1});
    let (one, expected) = halos(1, &[&path], &fields);
    let near = |name: &str, value: f64| assert!((numbers(&one, name)[0] - value).abs() < 0.005, "{name}");
    assert_eq!(numbers(&one, "particles"), [150_000.0]);
    assert!(
        (numbers(&one, "x")[0] - 0.5).abs() > 0.495 && (numbers(&one, "mass")[0] - 150_000.0).abs() < 500.0
    );
    near("y", 0.505);
    near("vz", 1.0);
    near("radius", 0.8 / 12_f64.sqrt());
    near("dispersion", 0.5);
    assert!(halos(8, &[&path], &fields).1 == expected);
}

#[test]
fn the_densest_point_of_a_bridged_halo_is_in_its_denser_clump() {
    let mut next = uniform(5);
    let mut clump = |x: f64, size: f64, rows: usize| {
        Vec::from_iter(
            (0..rows).map(|_| [x, 0.0, 0.0].map(|at| at + size * (next() + next() + next() - 1.5))),
        )
    };
    for rows in [60, 600, 30_000] {
        let bridge = (0..=40).map(|step| [f64::from(step) / 10.0, 0.0, 0.0]).collect();
        let points = [clump(0.0, 0.3, rows * 5 / 4), clump(4.0, 0.1, rows), bridge].concat();
        let columns = [0, 1, 2].map(|axis| Vec::from_iter(points.iter().map(|point| point[axis])));
        let data = Dataset::from_columns(["x", "y", "z"].into_iter().zip(&columns)).unwrap();
        let found = Context::default().halos(&data, &settings(&json!({"link_length": 0.15}))).unwrap();
        let [x, y, z] = ["densest_x", "densest_y", "densest_z"].map(|name| numbers(&found, name)[0]);
        assert!(
            (1.5..2.5).contains(&numbers(&found, "x")[0]) && (x - 4.0).hypot(y).hypot(z) < 0.06,
            "{rows}: {x} {y} {z}"
        );
    }
}

#[test]
fn a_level_of_detail_picks_the_same_particles_on_any_ranks() {
    let folder = tempfile::tempdir().unwrap();
    let [table, arranged] = ["a.csv", "a.myria"].map(|name| folder.path().join(name));
    let mut points = clumps(60_000, 1);
    points[5][0] = f64::NAN;
    points[9000..15_000].fill([0.3; 3]);
    save(&table, &points, Vec::new());
    Context::default()
        .convert(&Dataset::open(&table).unwrap(), &settings(&json!({"no_radii": true})), &arranged)
        .unwrap();
    for path in [&table, &arranged] {
        for fields in [
            json!({"tool": "splat", "lod": 0.03, "radius": 0, "size": [200, 200]}),
            json!({"tool": "splat", "method": "grid", "cells": 30, "box": 1, "size": [30, 30]}),
        ] {
            let expected = draw(1, path, &fields);
            [3, 7].into_iter().for_each(|count| assert_same(&draw(count, path, &fields), &expected));
        }
    }
}

/// Every cell, by rows in the order of their ids.
fn cells(path: &Path) -> Vec<Vec<Option<String>>> {
    let table = Table::open(path).unwrap();
    let columns = table
        .fields()
        .iter()
        .fold(table.scan().column("id"), |scan, field| scan.column(field.name()))
        .read()
        .unwrap()
        .into_columns();
    let mut rows = Vec::from_iter(
        (0..columns[0].len())
            .map(|row| Vec::from_iter(columns.iter().map(|column| column.cell(row).map(String::from)))),
    );
    rows.sort();
    rows
}

#[test]
fn a_file_that_is_converted_out_of_core_or_across_ranks_has_the_same_rows_and_radii() {
    let folder = tempfile::tempdir().unwrap();
    let [table, whole, parted] =
        ["a.csv", "whole.myria", "parted.myria"].map(|name| folder.path().join(name));
    let mut points = clumps(70_000, 2);
    points[5][2] = f64::NAN;
    points[20_000..30_000].fill([0.3; 3]);
    let kinds = (0..points.len()).map(|row| ["gas", "star", "dark"].get(row / 20_000).copied()).collect();
    save(&table, &points, vec![("kind", Column::Text(kinds))]);
    let convert = |context: &Context, path: &Path| {
        context
            .convert(&Dataset::open(&table).unwrap(), &from_fields(Default::default()).unwrap(), path)
            .unwrap()
    };
    convert(&Context::default(), &whole);
    let fields = json!({"tool": "splat", "size": [60, 60]});
    for (count, memory) in [(1, 1 << 20), (3, 1 << 20), (5, 1 << 30)] {
        Ranks::on_threads(count, |ranks| convert(&Context::default().ranks(&ranks).memory(memory), &parted));
        assert!(cells(&parted) == cells(&whole), "{count} ranks");
        assert_same(&draw(2, &parted, &fields), &draw(1, &whole, &fields));
        assert_eq!(folder.path().read_dir().unwrap().count(), 3);
    }
}

#[test]
fn ranks_find_the_sites_of_a_lattice_from_their_shares() {
    let folder = tempfile::tempdir().unwrap();
    let [first, later] = ["first.csv", "later.csv"].map(|name| folder.path().join(name));
    let side = 20_usize;
    let moved = |cells: f64| {
        let site = |row: usize| {
            [1, side, side * side]
                .map(|stride| ((row * 4051) % side.pow(3) / stride % side) as f64 / side as f64)
        };
        let flow = |at: [f64; 3]| {
            [0, 1, 2].map(|axis| {
                (at[axis] + 0.011 + cells / side as f64 * (std::f64::consts::TAU * at[(axis + 1) % 3]).sin())
                    .rem_euclid(1.0)
            })
        };
        Vec::from_iter((0..side.pow(3)).map(site).map(flow))
    };
    save(&first, &moved(0.9), Vec::new());
    save(&later, &moved(2.0), Vec::new());
    let fields = json!({"tool": "splat", "method": "sheet", "lattice": first, "box": 1, "size": [40, 40]});
    let expected = draw(1, &later, &fields);
    [2, 7].into_iter().for_each(|count| assert_same(&draw(count, &later, &fields), &expected));
}

#[test]
fn ranks_with_different_specs_or_files_are_refused_by_name() {
    let folder = tempfile::tempdir().unwrap();
    let paths = ["a.csv", "b.csv"].map(|name| folder.path().join(name));
    paths.iter().for_each(|path| save(path, &clumps(9, 1), Vec::new()));
    for (other_file, other_sigma, words) in [(1, 1, "b.csv"), (0, 2, "sigma")] {
        for outcome in Ranks::on_threads(3, |ranks| {
            let (file, sigma) = if ranks.rank() == 2 { (other_file, other_sigma) } else { (0, 1) };
            let spec = Spec::from_json(&json!({"tool": "heatmap", "sigma": sigma}).to_string()).unwrap();
            Context::default().ranks(&ranks).render(&Dataset::open(&paths[file]).unwrap(), spec)
        }) {
            let said = outcome.unwrap_err().to_string();
            assert!(said.contains(words) && said.contains("on rank 2"), "{said}");
        }
    }
}

#[test]
fn the_messages_of_a_whole_job_grow_far_less_than_the_ranks() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.myria");
    let points = clumps(40_000, 4);
    let columns = [0, 1, 2].map(|axis| Vec::from_iter(points.iter().map(|point| point[axis])));
    let data = Dataset::from_columns(["x", "y", "z"].into_iter().zip(&columns)).unwrap();
    Context::default().convert(&data, &settings(&json!({"no_radii": true})), &path).unwrap();
    let data = Dataset::open(path).unwrap();
    let [few, many] = [16, 256].map(|count| {
        let sent = Ranks::on_threads(count, |ranks| {
            let context = Context::default().ranks(&ranks);
            context.halos(&data, &settings(&json!({"box": 1}))).unwrap();
            ranks.sent()
        });
        [0, 1].map(|at| sent.iter().map(|sent| sent[at]).max().unwrap())
    });
    assert!(many[0] < 4 * few[0] && many[1] < 3 * few[1], "{few:?} and {many:?}");
}
