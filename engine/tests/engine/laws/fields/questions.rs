//! A question of a grid gives the picture of its answer, as plain loops work that out, however the files are laid out.

use myria_engine::{Context, Dataset, Reading, Result};
use ndarray::{Array4, ArrayView1, Axis, s};
use proptest::prelude::*;
use serde_json::{Value, json};

use super::netcdf::{Variable, write};
use super::worlds::{Files, Ground, Layout, Values, World, scattered_worlds};
use super::{frames, modes, numbers, share_that_differs};
use crate::laws::support::{Notes, cases, draw, try_draw, with};

const STATISTICS: [&str; 6] = ["mean", "std", "min", "max", "sum", "count"];

fn statistic_of(name: &str, values: impl IntoIterator<Item = f64>) -> f64 {
    let present: Vec<f64> = values.into_iter().filter(|value| !value.is_nan()).collect();
    let count = present.len() as f64;
    let sum: f64 = present.iter().sum();
    match name {
        "count" => count,
        _ if present.is_empty() => f64::NAN,
        "mean" => sum / count,
        "std" => (present.iter().map(|value| (value - sum / count).powi(2)).sum::<f64>() / count).sqrt(),
        "min" => present.into_iter().fold(f64::INFINITY, f64::min),
        "max" => present.into_iter().fold(f64::NEG_INFINITY, f64::max),
        _ => sum,
    }
}

fn over_days(values: &Array4<f64>, statistic: &str) -> Array4<f64> {
    let of_cell = |days: ArrayView1<'_, f64>| statistic_of(statistic, days.iter().copied());
    values.map_axis(Axis(0), of_cell).insert_axis(Axis(0))
}

fn amounts() -> impl Strategy<Value = (World, Vec<Layout>)> {
    scattered_worlds().prop_map(|(world, layouts)| (World { kind: Values::Amounts, ..world }, layouts))
}

fn reading(fields: Value) -> Reading {
    serde_json::from_value(fields).unwrap()
}

fn read_as(mut files: Files, fields: Value) -> Files {
    files.data = files.data.read_as(&Context::default(), &reading(fields)).unwrap();
    files
}

/// Checks that each way to draw a question gives what it does for a world that holds the answer.
fn check_answer(answer: &World, files: &Files, question: &Value) -> Result<(), TestCaseError> {
    let plain = answer.plain();
    for (mode, share) in modes(answer) {
        // Scores take no option of a field, and the opacity of a volume suits only the world's own values.
        if mode["tool"] == "score" && question != &json!({}) || mode["render"] == "volume" {
            continue;
        }
        let [expected, actual] = [frames(&plain, &mode), frames(files, &with(&mode, question.clone()))];
        prop_assert_eq!(expected.len(), actual.len(), "{}", mode);
        for (expected, actual) in expected.iter().zip(&actual) {
            let differs = share_that_differs(&numbers(expected), &numbers(actual));
            prop_assert!(differs <= share, "{differs} in {mode}");
            prop_assert_eq!(expected.tally(), actual.tally(), "{}", mode);
        }
    }
    Ok(())
}

fn is_close(one: f64, other: f64) -> bool {
    one.is_nan() && other.is_nan() || (one - other).abs() <= 1e-9 * (1.0 + one.abs())
}

proptest! {
    #![proptest_config(cases(8))]

    #[test]
    fn a_statistic_over_time_is_that_of_each_cell((world, layouts) in amounts(), statistic in prop::sample::select(&STATISTICS[..])) {
        let answer = World { values: over_days(&world.values, statistic), ..world.clone() };
        check_answer(&answer, &world.stored(&layouts), &json!({"over": ["time"], "statistic": statistic}))?;
    }

    #[test]
    fn an_anomaly_is_from_the_mean_of_all_the_days((world, layouts) in amounts(), back in 1..4_usize, is_by_date: bool) {
        let day = world.days().saturating_sub(back);
        let anomalies = &world.values - &over_days(&world.values, "mean");
        let answer = World { values: anomalies.slice(s![day..=day, .., .., ..]).to_owned(), ..world.clone() };
        // Within one file an index goes by the stored order.
        let choice = match is_by_date || layouts.len() == 1 {
            true => json!({"sel": [format!("time=2020-01-{}", 10 + day)]}),
            false => json!({"slice": [format!("time=-{}", world.days() - day)]}),
        };
        check_answer(&answer, &read_as(world.stored(&layouts), choice), &json!({"anomaly": "time"}))?;
    }

    #[test]
    fn a_difference_is_of_the_same_places((world, layouts) in amounts()) {
        let other = World { values: world.values.mapv(|value| (0.5 * value).round()), ..world.clone() };
        let mut layout = layouts[0].clone();
        layout.orders[0] = (0..world.days()).rev().collect();
        let less = other.stored(&[layout]);
        let answer = World { values: &world.values - &other.values, ..world.clone() };
        check_answer(&answer, &world.stored(&layouts), &json!({"minus": less.data.files()[0]}))?;
    }

    #[test]
    fn a_test_blanks_the_other_cells((world, layouts) in amounts(), limit in 0.0..300.0_f64) {
        let limit = limit.max(world.values.fold(0.0, |most, &value| value.max(most)) - 20.0).round();
        let lowest = world.lines[0].places[0];
        let mut answer = world.clone();
        answer.values.mapv_inplace(|value| if value < limit { value } else { f64::NAN });
        answer.values.slice_mut(s![.., 0, .., ..]).fill(f64::NAN);
        let tests = json!({"where": [format!("v < {limit}"), format!("height > {lowest}")]});
        check_answer(&answer, &read_as(world.stored(&layouts), tests), &json!({}))?;
    }

    #[test]
    fn a_range_holds_the_places_within_it(
        (world, layouts) in amounts(),
        statistic in prop::sample::select(&STATISTICS[2..]),
        columns in (0..3_usize, 3..6_usize),
        turns in -1..=1,
    ) {
        prop_assume!(world.ground != Ground::Slanted);
        let [time, z, y, x] = world.names();
        let [_, rows, places] = world.lines.each_ref().map(|line| &line.places);
        let turn = if world.ground == Ground::Flat { 0.0 } else { 360.0 * f64::from(turns) };
        let ranges = [format!("{y}={}:{}", rows[3], rows[1] - 0.1), format!("{x}={}:{}", places[columns.0] + turn, places[columns.1])];
        let files = read_as(world.stored(&layouts), json!({"sel": ranges}));
        // A range of more than a turn is all the way round.
        let columns = if turn < 0.0 { 0..places.len() } else { columns.0..columns.1 + 1 };
        let inside = world.values.slice(s![.., .., 1..4, columns]);
        let lines = [(Axis(1), json!([time, y, x])), (Axis(0), json!([z, y, x]))];
        for (kept, over) in lines.into_iter().filter(|(kept, _)| inside.len_of(*kept) > 1) {
            let picture = draw(&files.data, &json!({"tool": "field", "var": "v", "over": over, "statistic": statistic}));
            let places: Vec<f64> = serde_json::from_value(picture.report().get("places").clone()).unwrap();
            let mut found: Vec<(f64, f64)> = places.into_iter().zip(numbers(&picture)).collect();
            found.sort_by(|a, b| a.0.total_cmp(&b.0));
            prop_assert_eq!(found.len(), inside.len_of(kept));
            for ((_, found), cells) in found.into_iter().zip(inside.axis_iter(kept)) {
                let expected = statistic_of(statistic, cells.iter().copied());
                prop_assert!(is_close(found, expected), "{found} for {expected} over {over}");
            }
        }
    }
}

/// Some variables on a globe whose latitudes are these, at two times of a calendar of 360 days.
fn globe(
    latitudes: &[f64],
    more: impl Fn(&[[f64; 2]]) -> Vec<Variable>,
) -> (tempfile::TempDir, std::path::PathBuf) {
    let longitudes: Vec<f64> = (0..36).map(|at| f64::from(10 * at)).collect();
    let places: Vec<[f64; 2]> =
        latitudes.iter().flat_map(|&north| longitudes.iter().map(move |&east| [north, east])).collect();
    let coordinates = vec![
        Variable::new("time", &["time"], vec![45.0, 59.5])
            .with("units", "days since 2001-01-01")
            .with("calendar", "360_day"),
        Variable::new("lon", &["lon"], longitudes).with("units", "degrees_east"),
        Variable::new("lat", &["lat"], latitudes.into())
            .with("units", "degrees_north")
            .with("bounds", "lat_bnds"),
    ];
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("globe.nc");
    write(
        &path,
        &[("time", 2), ("lat", latitudes.len()), ("lon", 36), ("ends", 2)],
        &[coordinates, more(&places)].concat(),
    );
    (folder, path)
}

/// A variable that is some function of the latitude and the longitude, and twice that at the second time.
fn doubling(name: &'static str, places: &[[f64; 2]], value: impl Fn([f64; 2]) -> f64) -> Variable {
    let first: Vec<f64> = places.iter().copied().map(value).collect();
    let values = first.iter().copied().chain(first.iter().map(|value| 2.0 * value)).collect();
    Variable::new(name, &["time", "lat", "lon"], values)
}

fn area_mean(data: &Dataset<'_>, more: Value) -> f64 {
    numbers(&draw(data, &with(&json!({"tool": "field", "over": ["lat", "lon"]}), more)))[0]
}

#[test]
fn a_mean_over_the_globe_is_by_area() {
    // Heights on a sphere are spread evenly from -1 to 1.
    let uneven: Vec<f64> = (0..=150).map(|at| 90.0 - 180.0 * (f64::from(at) / 150.0).powf(1.2)).collect();
    let (_folder, path) =
        globe(&uneven, |places| vec![doubling("z", places, |[north, _]| north.to_radians().sin())]);
    let data = Dataset::open(path).unwrap();
    assert!(area_mean(&data, json!({"var": "z"})).abs() < 1e-3);
    assert!((area_mean(&data, json!({"var": "z * z"})) - 1.0 / 3.0).abs() < 1e-3);
    assert!((area_mean(&data, json!({"var": "z", "statistic": "std"})) - 3_f64.sqrt().recip()).abs() < 1e-3);
    assert_eq!(area_mean(&data, json!({"var": "z", "statistic": "count"})), 151.0 * 36.0);
}

#[test]
fn stated_bounds_and_areas_are_followed() {
    let (_folder, path) = globe(&[-10.0, 40.0], |places| {
        vec![
            Variable::new("lat_bnds", &["lat", "ends"], vec![-90.0, 30.0, 30.0, 90.0]),
            Variable::new("area", &["lat", "lon"], places.iter().map(|[north, _]| 50.0 + north).collect()),
            doubling("cap", places, |[north, _]| f64::from(north > 0.0)),
            doubling("measured", places, |[north, _]| f64::from(north > 0.0))
                .with("cell_measures", "area: area"),
        ]
    });
    let data = Dataset::open(path).unwrap();
    assert!(is_close(area_mean(&data, json!({"var": "cap"})), 0.25));
    assert!(is_close(area_mean(&data, json!({"var": "measured"})), 90.0 / 130.0));
}

#[test]
fn a_selection_says_what_it_took_or_why_it_took_nothing() {
    let (_folder, path) =
        globe(&[60.0, 30.0, 0.0], |places| vec![doubling("east", places, |[_, east]| east)]);
    let notes = Notes::default();
    let line = |choices: &[&str]| -> Result<Vec<f64>> {
        let data = Dataset::open_all([&path], &reading(json!({"sel": choices})))?;
        let spec = myria_engine::Spec::from_json(r#"{"tool": "field", "var": "east"}"#)?;
        Ok(numbers(&notes.context().render(&data, spec)?).into_iter().collect())
    };
    assert_eq!(line(&["latitude=30", "lon=-20:10", "time=2001-02-30"]).unwrap(), [680.0, 700.0, 0.0, 20.0]);
    assert_eq!(notes.take(), "");
    assert_eq!(line(&["lat=50", "lon=-4", "time=2001-02"]).unwrap(), [0.0, 0.0]);
    let said = notes.take();
    assert!(
        said.contains("lat has no entry at 50, so `sel` takes the nearest, 60")
            && said.contains("nearest, 0"),
        "{said}"
    );
    for (choice, reason) in [
        ("lat=-45", "-45 is far outside lat, which has 0, 30, 60"),
        ("lat=5:25", "holds no entry of lat"),
        ("lat=north", "is no number"),
        ("time=2001-03", "holds no entry of time, which has 2001-02-16, 2001-02-30T12:00:00"),
        ("time=2001-01-31", "is no date of the 360_day calendar"),
        ("depth=5", "has no dimension \"depth\", but time, lat, lon"),
    ] {
        let message = line(&[choice]).unwrap_err().to_string();
        assert!(message.contains(reason), "{message}");
    }
}

#[test]
fn an_answer_keeps_only_what_still_holds_of_its_variable() {
    let (_folder, path) = globe(&[60.0, 30.0, 0.0], |places| {
        let depth = doubling("depth", places, |[north, east]| north + east / 10.0 + 0.5);
        let mut flagged =
            depth.clone().with("units", "cm").with("flag_values", "999").with("flag_meanings", "cloud");
        flagged.values[108..].fill(999.0);
        flagged.values[0] = 999.0;
        vec![
            Variable { name: "snow", ..flagged },
            Variable { name: "wind_direction", ..depth.with("units", "degree") },
        ]
    });
    let data = Dataset::open(path).unwrap();
    let ask = |more: Value| {
        try_draw(&data, &with(&json!({"tool": "field", "var": "snow", "over": ["time"]}), more))
    };
    let range = |picture: &myria_engine::Picture| {
        [0, 1].map(|end| picture.report().get("colour_range")[end].as_f64().unwrap())
    };

    let mean = ask(json!({})).unwrap();
    assert!(range(&mean)[1] < 100.0 && mean.tally().skipped == 1 && mean.report().get("unit") == "cm");
    assert_eq!(mean.report().get("question"), "mean over 2001-02-16 to 2001-02-30 12:00");
    assert!(ask(json!({"statistic": "count"})).unwrap().report().get("unit").is_null());
    let [low, high] = range(&ask(json!({"anomaly": "lat", "statistic": "max"})).unwrap());
    assert!(low == -high && high > 0.0);
    assert!(ask(json!({"var": "wind_direction"})).unwrap_err().to_string().contains("holds directions"));
    assert!(
        ask(json!({"over": ["time", "lat", "lon"]})).unwrap_err().to_string().contains("one number is left")
    );
}
