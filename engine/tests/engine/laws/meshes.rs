//! Questions of meshes, against sums over their cells.

use std::path::{Path, PathBuf};

use myria_engine::spec::Setting;
use myria_engine::{Dataset, Picture, Reading};
use serde_json::{Value, json};

use super::fields::netcdf::{Variable, write};
use super::support::{draw, try_draw, with};

const CELLS: u32 = 2000;

/// Of a spiral that covers the globe evenly.
fn place(cell: u32) -> [f64; 2] {
    let height = 1.0 - f64::from(2 * cell + 1) / f64::from(CELLS);
    [f64::from(cell) * 137.507_764 % 360.0, height.asin().to_degrees()]
}

fn area(cell: u32) -> f64 {
    1.0 + f64::from(cell % 3)
}

fn value(step: u32, cell: u32) -> f64 {
    let [east, north] = place(cell);
    north + 9.0 * east.to_radians().sin() + f64::from(step * (cell % 5))
}

/// Two steps from the `first`, with the cells in some order and their places in radians.
fn spiral(path: PathBuf, first: u32, order: fn(u32) -> u32) -> PathBuf {
    let along = |of: &dyn Fn(u32) -> f64| Vec::from_iter((0..CELLS).map(order).map(of));
    let angles = |name, axis: usize| {
        Variable::new(name, &["cell"], along(&|cell| place(cell)[axis].to_radians())).with("units", "radian")
    };
    let steps = [first, first + 1];
    let variables = [
        angles("clon", 0),
        angles("clat", 1),
        Variable::new("area", &["cell"], along(&area)),
        Variable::new("time", &["time"], steps.map(f64::from).into()).with("units", "days since 2000-01-01"),
        Variable::new(
            "a",
            &["time", "cell"],
            steps.iter().flat_map(|&step| along(&|cell| value(step, cell))).collect(),
        )
        .with("coordinates", "clon clat")
        .with("cell_measures", "area: area"),
    ];
    write(&path, &[("time", 2), ("cell", CELLS as usize)], &variables);
    path
}

fn numbers(picture: &Picture) -> Vec<f64> {
    picture.values().unwrap().iter().copied().collect()
}

fn asked(paths: &[&Path], reading: &Reading, more: Value) -> Picture {
    draw(
        &Dataset::open_all(paths, reading).unwrap(),
        &with(&json!({"tool": "field", "var": "a", "size": [20, 10]}), more),
    )
}

/// The mean by area and the deviation of the cells that pass a test, at some steps.
fn moments(steps: &[u32], test: impl Fn([f64; 2]) -> bool) -> [f64; 2] {
    let cells = Vec::from_iter((0..CELLS).filter(|&cell| test(place(cell))));
    let total = |power: i32| -> f64 {
        steps
            .iter()
            .flat_map(|&step| cells.iter().map(move |&cell| area(cell) * value(step, cell).powi(power)))
            .sum()
    };
    let mean = total(1) / total(0);
    [mean, (total(2) / total(0) - mean * mean).sqrt()]
}

#[test]
fn a_region_is_picked_in_degrees() {
    let folder = tempfile::tempdir().unwrap();
    let path = spiral(folder.path().join("a.nc"), 0, |cell| cell);
    let is_inside =
        |[east, north]: [f64; 2]| (east >= 320.0 || east <= 50.0) && (30.0..=60.0).contains(&north);
    let tested = Reading::default().r#where(["-40 <= lon <= 50 and 30 <= lat <= 60"]);
    let selected = Reading::default().sel([Setting::new("lon", "320:50"), Setting::new("lat", "60:30")]);
    for reading in [tested, selected] {
        let means = numbers(&asked(&[&path], &reading, json!({"over": ["lat,lon"]})));
        assert!(
            (0..2).all(|step| (means[step] - moments(&[step as u32], is_inside)[0]).abs() < 1e-9),
            "{means:?}"
        );
    }
}

#[test]
fn a_zonal_statistic_is_that_of_each_band_in_files_of_any_order() {
    let folder = tempfile::tempdir().unwrap();
    let early = spiral(folder.path().join("early.nc"), 0, |cell| cell);
    let late = spiral(folder.path().join("late.nc"), 2, |cell| cell * 7 % CELLS);
    for (statistic, at) in [("mean", 0), ("std", 1)] {
        let line = asked(
            &[&late, &early],
            &Reading::default(),
            json!({"over": ["lon,time"], "statistic": statistic}),
        );
        let middles: Vec<f64> = line.report().value("places").unwrap();
        assert!(middles.len() > 10);
        for (middle, found) in middles.iter().zip(numbers(&line)) {
            let is_in_band = |[_, north]: [f64; 2]| (north - middle).abs() < (middles[1] - middles[0]) / 2.0;
            assert!((found - moments(&[0, 1, 2, 3], is_in_band)[at]).abs() < 1e-6, "{statistic} at {middle}");
        }
    }
    // What the zonal mean leaves is the wave of 9, and none of the latitude.
    let eddies = numbers(&asked(
        &[&early],
        &Reading::default(),
        json!({"anomaly": "lon", "view": [-180, 180, -60, 60]}),
    ));
    let most = eddies.iter().fold(0.0, |most, eddy| eddy.abs().max(most));
    assert!((8.0..10.5).contains(&most), "{most}");
}

#[test]
fn the_cells_of_two_files_are_paired_by_their_places() {
    let folder = tempfile::tempdir().unwrap();
    let one = spiral(folder.path().join("one.nc"), 0, |cell| cell);
    let shuffled = spiral(folder.path().join("shuffled.nc"), 0, |cell| cell * 7 % CELLS);
    let difference = numbers(&asked(&[&one], &Reading::default(), json!({"minus": shuffled})));
    assert_eq!(difference.into_iter().fold(f64::NAN, |most, value| value.abs().max(most)), 0.0);
    let other = spiral(folder.path().join("other.nc"), 0, |cell| cell / 2);
    let refusal =
        try_draw(&Dataset::open(&one).unwrap(), &json!({"tool": "field", "var": "a", "minus": other}));
    assert!(refusal.unwrap_err().to_string().contains("other places"));
}

#[test]
fn values_on_nodes_end_at_an_island_and_count_by_area() {
    const PLACES: [f64; 4] = [0.0, 1.0, 3.0, 7.0];
    let linear = |x: f64, y: f64| 2.0 * x - y;
    let on_nodes = |of: &dyn Fn(f64, f64) -> f64| {
        Vec::from_iter((0..16).map(|node| of(PLACES[node % 4], PLACES[node / 4])))
    };
    // Eight squares around a ninth, as triangles.
    let triangles = [0, 1, 2, 4, 6, 8, 9, 10]
        .into_iter()
        .flat_map(|node| [0, 1, 5, 0, 5, 4].map(|step| f64::from(node + step)));
    let topology = [
        ("cf_role", "mesh_topology"),
        ("node_coordinates", "east north"),
        ("face_node_connectivity", "corners"),
    ];
    let values = [on_nodes(&linear), on_nodes(&|x, _| x)].concat();
    let variables = [
        topology
            .into_iter()
            .fold(Variable::new("mesh", &[], vec![0.0]), |mesh, (key, text)| mesh.with(key, text)),
        Variable::new("east", &["node"], on_nodes(&|x, _| x)),
        Variable::new("north", &["node"], on_nodes(&|_, y| y)),
        Variable::new("corners", &["face", "three"], triangles.collect()),
        Variable::new("a", &["time", "node"], values).with("mesh", "mesh").with("location", "node"),
    ];
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("coast.nc");
    write(&path, &[("time", 2), ("node", 16), ("face", 16), ("three", 3)], &variables);

    let map = asked(&[&path], &Reading::default(), json!({"view": [0, 7, 0, 7], "size": [14, 14]}));
    for (pixel, found) in numbers(&map).into_iter().enumerate() {
        let [x, y] = [pixel % 14, 13 - pixel / 14].map(|index| 0.25 + 0.5 * index as f64);
        let is_island = (1.0..3.0).contains(&x) && (1.0..3.0).contains(&y);
        assert!(
            if is_island { found.is_nan() } else { (found - linear(x, y)).abs() < 1e-5 },
            "{x}, {y}: {found}"
        );
    }
    assert_eq!(map.tally().drawn, 16);
    let mean_x = (49.0 * 3.5 - 4.0 * 2.0) / 45.0;
    let means = numbers(&asked(&[&path], &Reading::default(), json!({"over": ["node"]})));
    assert!(means.iter().all(|mean| (mean - mean_x).abs() < 1e-12), "{means:?}");
}
