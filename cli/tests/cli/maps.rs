//! `myria field`: each pixel against the formula that the file was made from.

use ndarray::{ArrayD, s};
use serde_json::Value;

use crate::support::{Folder, fates};

/// A name, a unit, the places of its dimensions, and its value at their indices.
pub(crate) type Variable<'a> = (&'a str, &'a str, &'a [usize], &'a dyn Fn(&[f64]) -> f64);

pub(crate) fn with_grid(dimensions: &[(&str, usize)], variables: &[Variable<'_>]) -> Folder {
    let folder = Folder::new();
    let heads: Vec<_> = variables.iter().map(|&(name, unit, along, _)| (name, unit, along)).collect();
    let values = |number: usize| {
        let (_, _, along, value) = variables[number];
        let shape: Vec<usize> = along.iter().map(|&at| dimensions[at].1).collect();
        let at = |index: ndarray::IxDyn| {
            value(&Vec::from_iter((0..shape.len()).map(|axis| index[axis] as f64))) as f32
        };
        std::iter::once(ArrayD::from_shape_fn(&shape[..], at).into_iter().collect())
    };
    myria_formats::write_netcdf(folder.path("f.nc"), dimensions, &heads, values).unwrap();
    folder
}

pub(crate) fn view(report: &Value) -> [f64; 4] {
    std::array::from_fn(|at| report["view"][at].as_f64().unwrap())
}

/// The share of the pixels that have a value, and their errors from the least to the greatest.
fn errors((report, raw): &(Value, ArrayD<f64>), expected: impl Fn(f64, f64) -> f64) -> (f64, Vec<f64>) {
    let [left, right, bottom, top] = view(report);
    let error = |(at, value): (ndarray::IxDyn, &f64)| {
        let x = left + (at[1] as f64 + 0.5) / raw.shape()[1] as f64 * (right - left);
        let y = top + (at[0] as f64 + 0.5) / raw.shape()[0] as f64 * (bottom - top);
        (value - expected(x, y)).abs()
    };
    let mut errors: Vec<f64> = raw.indexed_iter().map(error).filter(|error| !error.is_nan()).collect();
    errors.sort_by(f64::total_cmp);
    (errors.len() as f64 / raw.len() as f64, errors)
}

fn assert_everywhere(drawn: &(Value, ArrayD<f64>), tolerance: f64, expected: impl Fn(f64, f64) -> f64) {
    let (share, errors) = errors(drawn, expected);
    assert!(share == 1.0 && errors[errors.len() - 1] < tolerance, "{share}, {:?}", errors.last());
}

#[test]
fn sections_of_an_uneven_globe_are_true_along_every_axis() {
    let depth = |at: f64| 10.0 * at * at;
    let warmth = |east: f64, north: f64, depth: f64| east.to_radians().cos() + north / 50.0 - depth / 20.0;
    let folder = with_grid(
        &[("lon", 120), ("depth", 4), ("lat", 7)],
        &[
            ("lon", "degrees_east", &[0], &|at| 3.0 * at[0]),
            ("depth", "m", &[1], &|at| depth(at[0])),
            ("lat", "degrees_north", &[2], &|at| 90.0 - 30.0 * at[0]),
            ("lon_bnds", "", &[0, 1, 2], &|_| 0.0),
            ("warmth", "K", &[0, 1, 2], &|at| warmth(3.0 * at[0], 90.0 - 30.0 * at[2], depth(at[1]))),
        ],
    );
    let map = folder.raw("field f.nc --at 25");
    assert!(
        map.0["var"] == "warmth" && view(&map.0) == [0.0, 360.0, -90.0, 90.0] && map.1.shape() == [600, 1200]
    );
    assert_everywhere(&map, 1e-3, |east, north| warmth(east, north, 25.0));
    assert_everywhere(
        &folder.raw("field f.nc --at 0 --view -40,40,-20,20 --size 80x40"),
        1e-3,
        |east, north| warmth(east, north, 0.0),
    );
    let section = folder.raw("field f.nc --axis lon --at -60 --size 40x30");
    assert_eq!(view(&section.0), [-90.0, 90.0, 90.0, 0.0]);
    assert_everywhere(&section, 1e-5, |north, depth| warmth(300.0, north, depth));
    assert_everywhere(&folder.raw("field f.nc --slice lat=2 --size 240x30"), 1e-3, |east, depth| {
        warmth(east, 30.0, depth)
    });
    assert_eq!(view(&folder.json("field f.nc --size 100x100")), [0.0, 360.0, -180.0, 180.0]);
    assert!(
        folder.fails("field f.nc --at 91", 1).contains("0 to 90")
            && folder.fails("field f.nc --axis w", 2).contains("depth")
    );
}

#[test]
fn a_slanted_staggered_grid_crosses_the_date_line() {
    let east = |row: f64, column: f64| 165.0 + column + 0.3 * row;
    let north = |row: f64, column: f64| 10.0 + row - 0.2 * column;
    let wind = |level: f64, east: f64, north: f64| level + east / 10.0 - north / 5.0;
    let folder = with_grid(
        &[("level", 3), ("south_north", 20), ("west_east", 30), ("west_east_stag", 31)],
        &[
            ("XLONG", "degree_east", &[1, 2], &|at| (east(at[0], at[1]) + 180.0) % 360.0 - 180.0),
            ("XLAT", "degree_north", &[1, 2], &|at| north(at[0], at[1])),
            ("U", "m/s", &[0, 1, 3], &|at| wind(at[0], east(at[1], at[2] - 0.5), north(at[1], at[2] - 0.5))),
        ],
    );
    let map = folder.raw("field f.nc --size 142x100 --at 0.5 --view 164.5,200.2,4.1,29.1");
    let (share, errors) = errors(&map, |east, north| wind(0.5, east, north));
    // Between its points the grid has 30 x 19 cells of 1.06 square degrees, and it has a rim of half a cell.
    assert!(
        (share - 31.0 * 20.0 * 1.06 / 35.7 / 25.0).abs() < 0.01 && errors[errors.len() * 9 / 10] < 1e-4,
        "{share}"
    );
    assert!(
        view(&folder.json("field f.nc"))
            .iter()
            .zip([164.5, 200.2, 4.1, 29.1])
            .all(|(end, known)| (end - known).abs() < 1e-3)
    );
    let (share, errors) =
        self::errors(&folder.raw("field f.nc --axis y --at 15 --size 60x20"), |east, level| {
            wind(level, east, 15.0)
        });
    assert!(share > 0.8 && errors[errors.len() * 9 / 10] < 0.01, "{share}");
    assert_eq!(view(&folder.json("field f.nc -x west_east_stag -y south_north")), [0.0, 30.0, 0.0, 19.0]);
    assert_eq!(fates(&folder.json("field f.nc --iso 16 --size 40x30")), [1860, 1860, 0, 0, 0]);
}

#[test]
fn the_frames_of_a_film_share_their_colours_and_signed_values_diverge() {
    let folder = with_grid(
        &[("time", 3), ("y", 4), ("x", 5)],
        &[("grows", "", &[0, 1, 2], &|at| at[0]), ("signed", "", &[0, 1, 2], &|at| at[2] - 1.0)],
    );
    let report = folder.json("field f.nc f.nc --var grows --frames film --bare --size 4x4");
    let colours = [0, 1, 2, 3].map(|frame| folder.png(&format!("film/frame_0000{frame}.png")).1[0]);
    assert!(
        report["frames"] == 6
            && colours[0] == [68, 1, 84, 255]
            && colours[2] == [253, 231, 37, 255]
            && colours[3] == colours[0]
    );
    let report = folder.json("field f.nc --var signed --size 400x2 --bare -o signed.png");
    let [low, high] = [0, 1].map(|end| report["colour_range"][end].as_f64().unwrap());
    assert!(
        low == -high
            && (high - 3.0).abs() < 0.01
            && folder.png("signed.png").1[100][..3].iter().all(|&channel| channel > 230)
    );
}

fn ball() -> Folder {
    let radius = |at: &[f64]| at.iter().map(|place| (place - 12.0).powi(2)).sum::<f64>().sqrt();
    with_grid(
        &[("z", 25), ("y", 25), ("x", 25)],
        &[("glow", "", &[0, 1, 2], &|at| (-radius(at) / 4.0).exp()), ("up", "", &[0, 1, 2], &|at| at[0])],
    )
}

#[test]
fn a_ball_has_its_area_with_smooth_edges_and_every_tool_draws_it_alike() {
    let folder = ball();
    let level = (-2_f64).exp();
    let (report, raw) = folder.raw(&format!("field f.nc --var glow --iso {level} --size 120x100"));
    let opacities = raw.slice(s![.., .., 3]);
    let from_eye = |point: &dyn Fn(usize) -> f64| {
        (0..3)
            .map(|axis| (report["camera"]["eye"][axis].as_f64().unwrap() - point(axis)).powi(2))
            .sum::<f64>()
    };
    let to_target = from_eye(&|axis| report["camera"]["target"][axis].as_f64().unwrap());
    let radius = 8.0 * (to_target / (from_eye(&|_| 12.0) - 64.0)).sqrt() * 100.0
        / report["camera"]["height"].as_f64().unwrap();
    assert!((opacities.sum() / (std::f64::consts::PI * radius * radius) - 1.0).abs() < 0.01);
    assert!(
        opacities.iter().filter(|&&opacity| opacity > 0.0 && opacity < 1.0).count() as f64 > 2.0 * radius
    );
    for options in ["--iso 0.1,0.4 --colour-by up", "--render volume"] {
        let [plain, budgeted] = ["field", "insitu"]
            .map(|tool| folder.raw(&format!("{tool} f.nc --var glow {options} --size 60x50")).1);
        crate::support::assert_close(&plain, &budgeted, 1e-5);
        assert!(plain[[25, 30, 3]] > 0.95 && plain[[5, 5, 3]] == 0.0, "{options}");
    }
}

#[test]
#[ignore = "needs the real files, through MYRIA_TEST_DATA"]
fn real_maps_have_their_own_coordinates() {
    let folder = Folder::new();
    assert_eq!(view(&folder.json("field @netcdf/era5_1995-07-14T12.nc")), [-125.0, -66.0, 24.0, 50.0]);
    assert_eq!(view(&folder.json("field @netcdf/eraint_uvz.nc")), [-180.0, 180.0, -90.0, 90.0]);
    // Katrina's nest moves north-west through the Gulf of Mexico.
    let [first, last] = [0, 3].map(|time| {
        view(&folder.json(&format!("field @netcdf/wrf_ci_test_file.nc --var T2 --slice Time={time}")))
    });
    let all = view(&folder.json("field @netcdf/wrf_ci_test_file.nc --var T2 --size 98x100 --frames film"));
    assert!(
        (-92.0..-91.0).contains(&first[0])
            && last[0] < first[0] - 1.0
            && all[0] <= last[0]
            && all[1] >= first[1]
    );
}

#[cfg(feature = "mpi")]
#[test]
#[ignore = "needs MPI"]
fn ranks_give_the_same_fields() {
    let folder = ball();
    for options in ["--iso 0.1,0.4 --colour-by up", "--render volume", "--axis x"] {
        folder.same_on(4, &format!("field f.nc --var glow {options} --size 60x50"), 1e-5);
    }
}

#[cfg(feature = "mpi")]
#[test]
#[ignore = "needs MPI"]
fn ranks_give_the_same_answers_to_questions_of_fields() {
    let folder = Folder::new();
    folder.json("sample ensemble -n 2e4 -o e.nc");
    for options in [
        "--var hypot(u,v) --over member --statistic std --render volume",
        "--var u --sel member=2 --anomaly member --where u>5 --render iso",
        "--var u --over member,lat,lon",
    ] {
        folder.same_on(3, &format!("field e.nc {options} --size 60x50"), 1e-5);
    }
}
