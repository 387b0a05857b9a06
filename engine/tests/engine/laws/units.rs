//! Scaling the units moves the picture: data that is converted draws as data that was stored in the other unit.

use std::path::{Path, PathBuf};

use myria_composite::Ranks;
use myria_engine::spec::{ConvertSpec, from_fields};
use myria_engine::{Context, Dataset, HalosSpec, Picture, Reading, Spec};
use myria_formats::{Bounds, Snapshot, write_gadget};
use proptest::prelude::*;
use serde_json::{Value, json};

use super::fields::netcdf::{Variable, write};
use super::particles::cloud::{Folder, Particle, Recipe, Shape, changed, recipes};
use super::support::{Notes, cases, draw, try_draw, with};

fn try_open(paths: &[&Path], reading: Value) -> myria_engine::Result<Dataset<'static>> {
    Dataset::open_all(paths, &from_fields::<Reading>(reading.as_object().unwrap().clone())?)
}

#[track_caller]
fn open(paths: &[&Path], units: &[&str]) -> Dataset<'static> {
    try_open(paths, json!({"unit": units})).unwrap()
}

/// Particles as text, with these units for x, y, z, the velocities, the mass, the radius and the heat.
fn saved(
    folder: &Folder,
    particles: &[Particle],
    [x, y, z, speed, mass, radius, heat]: [&str; 7],
) -> PathBuf {
    let mut text =
        format!("x,y,z,vx,vy,vz,mass,r,heat\n{x},{y},{z},{speed},{speed},{speed},{mass},{radius},{heat}\n");
    for Particle { position: [x, y, z], velocity: [u, v, w], mass, radius, heat, .. } in particles {
        text += &format!("{x:?},{y:?},{z:?},{u:?},{v:?},{w:?},{mass:?},{radius:?},{heat:?}\n");
    }
    let path = folder.path("csv");
    std::fs::write(&path, text).unwrap();
    path
}

const STORED: [&str; 7] = ["cMpc/h", "cMpc/h", "cMpc/h", "km/s a^0.5", "1e10 Msun/h", "cMpc/h", "K"];
const COSMOLOGY: [&str; 2] = ["a=0.25", "h=0.5"];
/// The physical kiloparsecs in a stored length.
const KILOPARSECS: f64 = 1000.0 * 0.25 / 0.5;

/// All but one pixel in a hundred must be `expected` times the `factor`.
#[track_caller]
fn assert_scaled(found: &Picture, expected: &Picture, factor: f64) {
    assert_eq!(found.tally(), expected.tally());
    let [found, expected] = [found, expected].map(|picture| picture.values().unwrap().to_owned());
    let largest = expected.iter().fold(0.0, |largest: f64, value| largest.max(value.abs()));
    assert!(largest > 0.0);
    let agree = |a: f64, b: f64| {
        a.is_nan() && b.is_nan() || (a / factor - b).abs() <= 1e-3 * b.abs() + 1e-6 * largest
    };
    let differing = found.iter().zip(&expected).filter(|&(&a, &b)| !agree(a, b)).count();
    assert!(differing * 100 <= found.len(), "{differing} of {} pixels differ", found.len());
}

fn few_recipes() -> impl Strategy<Value = Recipe> {
    recipes().prop_map(|recipe| Recipe { count: 150 + recipe.count / 8, ..recipe })
}

proptest! {
    #![proptest_config(cases(6))]

    #[test]
    fn scaling_lengths_moves_a_splat(recipe in few_recipes(), method in 0..4_usize, way in 0..3) {
        let folder = Folder::new();
        let mut path = saved(&folder, &recipe.particles(), STORED);
        let methods =
            [json!({}), json!({"radius_column": "r"}), json!({"kernel": "point"}), json!({"method": "grid", "cells": 9})];
        let fields = |scale: f64| {
            let [low, high] = [0.1 * scale, 0.8 * scale];
            let placed = json!({"tool": "splat", "size": [31, 23], "view": [low, high, low, high], "slab": [low, high]});
            with(&placed, methods[method].clone())
        };
        let expected = draw(&open(&[&path], &[]), &fields(1.0));
        if way == 1 {
            let stored = folder.path("myria");
            Context::default().convert(&open(&[&path], &[]), &ConvertSpec::default(), &stored).unwrap();
            path = stored;
        }
        let data = open(&[&path], &[&COSMOLOGY[..], &["length=kpc", "value=Msun/pc^2"]].concat());
        let spec = Spec::from_json(&fields(KILOPARSECS).to_string()).unwrap();
        let ranks = if way == 2 { 3 } else { 1 };
        let found = Ranks::on_threads(ranks, |ranks| Context::default().ranks(&ranks).render(&data, &spec).unwrap()).remove(0);
        let square_parsecs = (0.7e3 * KILOPARSECS).powi(2) / (31.0 * 23.0);
        assert_scaled(&found, &expected, 1e10 / 0.5 / square_parsecs);
        prop_assert_eq!(found.report().get("unit"), "Msun/pc^2");
    }

    #[test]
    fn the_unit_of_a_mean_scales_it(recipe in few_recipes(), mean in 0..3_usize) {
        let folder = Folder::new();
        let path = saved(&folder, &recipe.particles(), STORED);
        let (mean, unit, factor) =
            [("heat", "value=mK", 1e3), ("speed", "value=m/s", 500.0), ("variance", "value=(km/s)^2", 0.25)][mean];
        let fields = json!({"tool": "splat", "size": [30, 20], "mean": mean, "radius": 0.03});
        let found = draw(&open(&[&path], &[COSMOLOGY[0], unit]), &fields);
        assert_scaled(&found, &draw(&open(&[&path], &[]), &fields), factor);
    }

    #[test]
    fn the_units_that_particles_are_stored_in_do_not_matter(recipe in few_recipes(), is_in_one_file: bool) {
        let folder = Folder::new();
        let particles = recipe.particles();
        let usual = ["km", "km", "km", "m/s", "kg", "km", "K"];
        let (first, rest) = particles.split_at(if is_in_one_file { 0 } else { particles.len() / 2 });
        let rest = changed(rest, |it| {
            it.position[1] *= 1e3;
            it.radius *= 1e5;
        });
        let later = saved(&folder, &rest, ["km", "m", "kilometres", "m s-1", "kg", "cm", "K"]);
        let earlier = saved(&folder, first, usual);
        let data = if is_in_one_file { open(&[&later], &[]) } else { open(&[&earlier, &later], &[]) };
        let fields = json!({"tool": "splat", "size": [30, 20], "view": [0, 1, 0, 1], "radius_column": "r"});
        assert_scaled(&draw(&data, &fields), &draw(&open(&[&saved(&folder, &particles, usual)], &[]), &fields), 1.0);
    }

    #[test]
    fn scaling_the_units_moves_a_heatmap(recipe in few_recipes(), is_defined: bool) {
        let folder = Folder::new();
        let path = saved(&folder, &recipe.particles(), ["mi", "degC", "m", "m/s", "kg", "m", "K"]);
        let fields = json!({"tool": "heatmap", "x": "x", "y": "y", "weight": "mass", "size": [30, 20], "sigma": 0});
        let stored = try_open(&[&path], json!({"where": ["y > 0.3"]})).unwrap();
        let expected = draw(&stored, &with(&fields, json!({"view": [0, 1, 0, 1]})));
        let up = if is_defined { "t" } else { "y" };
        let units = ["x=ft".into(), "mass=g".into(), format!("{up}=degF")];
        let reading = json!({"define": ["t=(y + y) / 2"], "unit": units, "where": [format!("{up} > 32.54")]});
        let found = draw(&try_open(&[&path], reading).unwrap(), &with(&fields, json!({"y": up, "view": [0, 5280, 32, 33.8]})));
        assert_scaled(&found, &expected, 1e3);
    }
}

#[test]
fn scaling_the_units_scales_a_catalogue() {
    let folder = Folder::new();
    let path = saved(&folder, &Recipe { shape: Shape::Clumps, count: 1500, seed: 2 }.particles(), STORED);
    let find =
        |units: &[&str]| Context::default().halos(&open(&[&path], units), &HalosSpec::default()).unwrap();
    let expected = find(&[]);
    let found = find(&[&COSMOLOGY[..], &["length=kpc", "mass=Msun", "vx=km/s"]].concat());
    for (name, factor) in
        [("particles", 1.0), ("y", KILOPARSECS), ("radius", KILOPARSECS), ("mass", 2e10), ("vz", 0.5)]
    {
        let [found, expected] =
            [&found, &expected].map(|halos| halos.catalogue().column(name).unwrap().values());
        assert!(expected.len() > 1 && found.len() == expected.len());
        assert!(
            (0..found.len()).all(|row| (found.get(row) / expected.get(row) / factor - 1.0).abs() < 1e-6),
            "{name}"
        );
    }
}

/// The same 200 particles in a comoving unit box, at the scale factors 0.25 and 0.5.
fn two_snapshots(folder: &Folder) -> [PathBuf; 2] {
    let particles = Recipe { shape: Shape::Even, count: 200, seed: 3 }.particles();
    let places = Vec::from_iter(particles.iter().map(|particle| particle.position.map(|place| place as f32)));
    [0.25, 0.5].map(|scale_factor| {
        let mut header = Snapshot::default();
        header.periodic_box = Some(Bounds::cube(1.0));
        header.time = Some(scale_factor);
        header.redshift = Some(1.0 / scale_factor - 1.0);
        let path = folder.path("gadget");
        write_gadget(&path, &header, 3.0, &places, &vec![[0.0; 3]; places.len()]).unwrap();
        path
    })
}

#[test]
fn an_expression_is_converted_with_the_scale_factor_of_each_file() {
    let folder = Folder::new();
    let [early, late] = two_snapshots(&folder);
    for paths in [[&*early, &*late], [&*late, &*early]] {
        // Only in the later snapshot does the box reach beyond a quarter.
        let question = json!({"define": ["r=x", "s=r - y"], "unit": ["x=cMpc:", "y=cMpc:", "r=Mpc"], "where": ["r > 0.25"]});
        let draw_all = |paths: &[&Path]| {
            let spec =
                json!({"tool": "heatmap", "x": "r", "y": "s", "view": [0, 0.5, -0.5, 0.5], "size": [9, 9]});
            draw(&try_open(paths, question.clone()).unwrap(), &spec)
        };
        let (both, alone) = (draw_all(&paths), draw_all(&[&late]));
        assert!(alone.tally().drawn > 70 && alone.tally().outside == 0);
        assert_eq!(both.values(), alone.values());
    }
}

#[test]
fn each_frame_of_a_film_has_its_own_scale_factor() {
    let folder = Folder::new();
    let paths = two_snapshots(&folder);
    let means = |length: &str| {
        let data = open(&[&paths[0], &paths[1]], &[length, "mass=Msun:", "value=Msun/Mpc^2"]);
        let spec = Spec::from_json(&json!({"tool": "splat", "size": [8, 8], "frame_count": 3}).to_string())?;
        let mut means = Vec::new();
        let keep = |frame: &Picture| {
            means.push(frame.values().unwrap().mean().unwrap());
            Ok(())
        };
        Context::default().film(&data, spec, keep).map(|_| means)
    };
    let found = means("length=cMpc:").unwrap();
    assert_eq!(found.len(), 3);
    for (mean, scale_factor) in found.into_iter().zip([0.25_f64, 0.375, 0.5]) {
        assert!((mean * scale_factor.powi(2) / 600.0 - 1.0).abs() < 1e-4, "{mean} at {scale_factor}");
    }
    assert!(means("length=cMpc:Mpc").unwrap_err().to_string().contains("comoving"));
}

/// A section of temperatures on levels of pressure, which are kelvin and pascals after these changes.
fn write_section(path: &Path, units: [&'static str; 2], heat: fn(f64) -> f64, pressure: fn(f64) -> f64) {
    let kelvin = (0..12).map(|at| 250.0 + f64::from(at * at));
    let variables = [
        Variable::new("lev", &["lev"], [1e5, 8.5e4, 5e4].map(pressure).into())
            .with("units", units[1])
            .with("bounds", "ends"),
        Variable::new("ends", &["lev", "two"], [1.01e5, 9e4, 9e4, 7e4, 7e4, 2e4].map(pressure).into()),
        Variable::new("x", &["x"], vec![1.0, 2.0, 3.0, 4.0]),
        Variable::new("t", &["lev", "x"], kelvin.map(heat).collect()).with("units", units[0]),
    ];
    write(path, &[("lev", 3), ("x", 4), ("two", 2)], &variables);
}

#[test]
fn a_converted_field_is_the_figure_of_one_that_was_stored_so() {
    let folder = Folder::new();
    let [stored, wanted] = ["nc"; 2].map(|ending| folder.path(ending));
    write_section(&stored, ["K", "Pa"], |kelvin| kelvin, |pascals| pascals);
    write_section(&wanted, ["degC", "hPa"], |kelvin| kelvin - 273.15, |pascals| pascals / 100.0);
    let fields = json!({"tool": "field", "var": "t", "size": [40, 30]});
    let expected = draw(&open(&[&wanted], &[]), &fields);
    let found = draw(&open(&[&stored], &["t=degC", "lev=hPa"]), &fields);
    assert_scaled(&found, &expected, 1.0);
    assert!(found.figure().draw().unwrap() == expected.figure().draw().unwrap());

    let notes = Notes::default();
    let mut frames = Vec::new();
    let spec = Spec::from_json(&fields.to_string()).unwrap();
    let keep = |frame: &Picture| {
        frames.push(frame.clone());
        Ok(())
    };
    notes.context().film(&open(&[&wanted, &stored], &[]), spec, keep).unwrap();
    assert_eq!(frames.len(), 2);
    frames.iter().for_each(|frame| assert_scaled(frame, &expected, 1.0));
    assert!(notes.take().contains("is in K, but in degC in the first file; it is converted"));
}

#[test]
fn a_unit_that_cannot_be_met_is_refused_with_its_cause() {
    let folder = Folder::new();
    let particles = Recipe { shape: Shape::Even, count: 150, seed: 1 }.particles();
    let path = saved(&folder, &particles, ["cMpc/h", "cMpc/h", "cMpc/h", "psu", "Msun", "-", "K"]);
    for (unit, fields, cause) in [
        ("length=Mpc/h", json!({}), "needs the scale factor a, which is not known; `unit` a=NUMBER"),
        ("length=cMpc", json!({}), "needs the Hubble parameter h"),
        ("length=K", json!({}), "one is a length, and the other a temperature"),
        ("heat=furlongs", json!({}), "\"furlongs\" is not a known unit"),
        ("vx=g/kg", json!({}), "\"psu\" is not understood"),
        ("r=km", json!({}), "it has no unit; `unit` r=UNIT:km"),
        ("haet=K", json!({}), "the nearest are \"heat\""),
        ("h=-1", json!({}), "must be a positive number"),
        ("heat=", json!({}), "is empty"),
        ("value=Msun/pc^2", json!({}), "needs the scale factor"),
        ("value=g", json!({"per": "area"}), "is not for an area"),
        ("value=Msun h^2/cMpc^2", json!({"per": "pixel"}), "for each pixel"),
        ("value=km", json!({"mean": "heat"}), "does not convert to km"),
    ] {
        let fields = with(&fields, json!({"tool": "splat", "size": [8, 8]}));
        let drawn = try_open(&[&path], json!({"unit": [unit]})).and_then(|data| try_draw(&data, &fields));
        let error = drawn.err().unwrap_or_else(|| panic!("{unit} is met")).to_string();
        assert!(error.contains(cause), "{unit}: {error}");
    }
}
