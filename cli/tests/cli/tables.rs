//! Tables and trajectories that are easy to misread or to misdraw.

use serde_json::{Value, json};

use crate::support::{Folder, assert_close, fates};

fn folder() -> Folder {
    Folder::new().with_faults("grids").with_faults("tables")
}

/// The count, the least and the greatest of a column's valid values.
fn summary(folder: &Folder, file: &str, name: &str) -> [f64; 3] {
    let report = folder.json(&format!("info {file}"));
    let column = report["columns"].as_array().unwrap().iter().find(|column| column["name"] == name);
    ["valid", "min", "max"].map(|key| column.unwrap_or_else(|| panic!("{report}"))[key].as_f64().unwrap())
}

fn view(report: &Value) -> [f64; 4] {
    serde_json::from_value(report["view"].clone()).unwrap()
}

#[test]
fn a_valid_range_keeps_the_values_that_it_is_meant_to() {
    let folder = folder();
    assert_eq!(summary(&folder, "unsigned_bytes.nc", "b"), [200.0, 0.0, 199.0]);
    let [valid, _, most] = summary(&folder, "float_limit.nc", "ice");
    assert_eq!([valid, most], [200.0, 100.0]);
    for (name, expected) in [
        ("wrapped_bytes", [3.0, 0.0, 200.0]),
        ("wrapped_shorts", [3.0, 3750.0, 32767.5]),
        ("wide_limit", [3.0, 0.0, 40000.0]),
        ("signed_bytes", [3.0, -5.0, 100.0]),
        ("low_limit", [3.0, -100.0, 100.0]),
        ("packed_floats", [2.0, 150.0, 300.0]),
        ("single_limits", [2.0, 0.1, 0.7]),
        ("reversed", [4.0, 1.0, 4.0]),
    ] {
        assert_eq!(summary(&folder, "limits.nc", name), expected, "{name}");
    }
    assert!(folder.notes("info limits.nc").contains("\"reversed\" is ignored"));
}

#[test]
fn radians_are_drawn_as_degrees() {
    let folder = folder();
    folder.json("pcp radians.nc --export cells.csv");
    let cells = std::fs::read_to_string(folder.path("cells.csv")).unwrap();
    let in_degrees = |line: &str| {
        let numbers = Vec::from_iter(line.split(',').map(|cell| cell.parse::<f64>().unwrap().to_degrees()));
        format!("{},{}\n", numbers[1], numbers[2])
    };
    let folder = folder.with(
        "degrees.csv",
        "lon,lat\n".to_owned() + &String::from_iter(cells.lines().skip(1).map(in_degrees)),
    );
    let (_, expected) = folder.raw("heatmap degrees.csv --geo");
    for line in ["heatmap radians.nc --geo -x clon -y clat", "heatmap radians.nc"] {
        let (report, grid) = folder.raw(line);
        assert_eq!(view(&report)[..2], [-180.0, 180.0]);
        assert_close(&grid, &expected, 1e-12);
    }
}

#[test]
fn trajectories_are_the_same_map_in_each_layout() {
    let folder = folder();
    folder.json("pcp drifters.nc --export fixes.csv");
    let (_, expected) = folder.raw("heatmap fixes.csv --line-by trajectory");
    for words in [
        "drifters.nc",
        "drifters.nc --line-by trajectory",
        "ragged.nc",
        "ragged.nc --line-by trajectory",
        "drifters_indexed.nc",
        "drifters_indexed.nc --line-by buoy",
        "drifters_orthogonal.nc",
        "drifters_incomplete.nc",
    ] {
        let (report, grid) = folder.raw(&format!("heatmap {words}"));
        assert_eq!(report["drawn"], 120, "{words}");
        assert_close(&grid, &expected, 1e-12);
    }
    assert_eq!(folder.json("heatmap ragged.nc --slice trajectory=1")["drawn"], 40);
    assert!((folder.raw("heatmap ragged.nc --sigma 2").1.sum() - 120.0).abs() < 1e-6);
}

#[test]
fn trajectories_that_are_only_counted_end_with_their_files() {
    let folder = folder();
    for name in ["unnamed", "counted"] {
        let files = format!("heatmap {name}_0.nc {name}_1.nc");
        assert_close(&folder.raw(&files).1, &folder.raw(&format!("{files} --line-by file")).1, 1e-12);
    }
}

#[test]
fn a_heatmap_about_a_rotated_pole_has_no_coastlines() {
    let folder = folder();
    let line = "heatmap rotated_mapping.nc --geo --weight tas --statistic mean --size 200x150 -o map.png";
    assert!(folder.notes(line).contains("rotated pole"));
    let picture = folder.png("map.png");
    folder.json(&format!("{line} --no-coastlines"));
    assert!(picture == folder.png("map.png"));
}

#[test]
fn a_mean_of_directions_or_classes_is_warned_of() {
    let folder = folder();
    let is_warned_of = |file: &str| folder.notes(&format!("heatmap {file}.nc")).contains("plain mean");
    assert_eq!(["north_wind", "classes", "europe"].map(is_warned_of), [true, true, false]);
}

#[test]
fn each_sample_of_a_profile_has_its_place_and_its_ship() {
    let folder = folder();
    folder.json("pcp profiles.nc --export samples.csv");
    let samples = std::fs::read_to_string(folder.path("samples.csv")).unwrap();
    let lines = Vec::from_iter(samples.lines().map(|line| Vec::from_iter(line.split(','))));
    let column = |name: &str| {
        let place = lines[0].iter().position(|other| *other == name).unwrap();
        Vec::from_iter(lines[1..].iter().map(|cells| cells[place])).join(" ")
    };
    assert_eq!(["depth", "lon", "ship"].map(column), ["1 2 1 2 3 1", "1 1 3 3 3 4", "80 80 70 70 70 80"]);
}

#[test]
fn the_default_view_holds_every_step_of_every_path() {
    let (report, grid) = folder().raw("heatmap flights.csv --line-by flight");
    let [west, east, ..] = view(&report);
    assert_eq!(fates(&report), [6, 6, 0, 0, 0]);
    let is_drawn = |longitude: f64| {
        let column = (longitude - west).rem_euclid(360.0) / (east - west) * grid.shape()[1] as f64;
        grid.index_axis(ndarray::Axis(1), column as usize).sum() > 0.0
    };
    assert_eq!([-40.0, 50.0, 120.0, 150.0, -130.0].map(is_drawn), [true, true, false, true, true]);
}

#[test]
fn points_are_a_map_just_where_their_system_is_geographic() {
    let folder = folder();
    for (file, is_map) in [
        ("native_geometry.parquet", true),
        ("geoarrow_nad83.arrow", true),
        ("geoarrow_no_crs_small.arrow", false),
    ] {
        assert_eq!(summary(&folder, file, if is_map { "longitude" } else { "x" })[0], 200.0);
        assert_eq!(folder.notes(&format!("heatmap {file}")).contains("a map"), is_map, "{file}");
    }
}

#[test]
fn fits_may_have_substrings_and_signs_that_are_not_ascii() {
    let folder = folder();
    for file in ["fits_substring.fits", "fits_degree.fits"] {
        let [valid, least, most] = summary(&folder, file, "dec");
        assert!(
            valid == 200.0 && (least - 40.02747).abs() < 1e-5 && (most - 49.87439).abs() < 1e-5,
            "{file}"
        );
    }
}

#[test]
fn an_export_names_what_it_leaves_out() {
    let notes = folder().notes("pcp profiles.nc --axes lon,lat --export places.csv");
    assert!(notes.contains("leaves out") && notes.contains("depth"), "{notes}");
}

#[test]
fn a_brush_on_a_grid_selects_its_cells() {
    let line =
        "heatmap drifters_orthogonal.nc -x trajectory -y trajectory --weight sst --brush trajectory=0:1";
    assert_eq!(folder().json(line)["selected"], json!(80));
}

#[test]
#[ignore = "needs the real files, through MYRIA_TEST_DATA"]
fn real_drifters_stations_and_reversed_limits_are_read() {
    let folder = Folder::new();
    let [valid, least, most] = summary(&folder, "@maps/ctorca.nc", "sosstsst");
    assert!(valid == 83_755.0 && (least + 2.16).abs() < 0.01 && (most - 30.41).abs() < 0.01);
    let report = folder.json("heatmap @maps/barents.nc");
    let [west, east, south, north] = view(&report);
    assert!(
        report["drawn"] == 3314 && west > 16.0 && east < 31.0 && south > 74.0 && north < 78.0,
        "{report}"
    );
    assert!(folder.notes("heatmap @netcdf/95031800_sao.cdf").contains("a map of \"lon\" and \"lat\""));
}

#[test]
fn geojson_of_the_wrong_shape_is_refused_in_plain_words() {
    for features in ["{}", "[1]"] {
        let text = format!(r#"{{"type": "FeatureCollection", "features": {features}}}"#);
        let message = Folder::new().with("a.geojson", text).fails("info a.geojson", 1);
        assert!(message.contains("must be a list, and each feature an object"), "{message}");
    }
}

fn column_of_spans(cells: &[&str]) -> String {
    let rows = cells.iter().zip(1..).map(|(cell, km)| format!("{km},{cell}\n"));
    format!("km,span\n{}", String::from_iter(rows))
}

#[test]
fn spans_of_time_are_seconds_whoever_wrote_them() {
    let folder = folder()
        .with(
            "pandas.csv",
            column_of_spans(&["0 days 00:04:34", "1 days 02:00:00.500000", "lost", "0 days 00:21:00"]),
        )
        .with("duckdb.csv", column_of_spans(&["00:04:34", "1 day 02:00:00.5", "", "00:21:00"]))
        .with("python.csv", column_of_spans(&["0:04:34", "\"1 day, 2:00:00.500000\"", "0:21:00"]))
        .with("iso.csv", column_of_spans(&["P0DT0H4M34S", "P1DT2H0M0.5S", "P0DT0H21M0S"]))
        .with(
            "signs.csv",
            column_of_spans(&[
                "-1 days +23:59:00",
                "-00:01:00",
                "P-1DT23H59M0S",
                "-1 day -01:00:00",
                "2 days",
            ]),
        )
        .with(
            "late.csv",
            column_of_spans(
                &[vec!["00:04:34"; 50_000], vec!["1 day 02:00:00", "-2 days +01:00:00"]].concat(),
            ),
        );
    for file in ["pandas.csv", "duckdb.csv", "python.csv", "iso.csv", "intervals.parquet"] {
        assert_eq!(summary(&folder, file, "span"), [3.0, 274.0, 93_600.5], "{file}");
        assert_eq!(folder.json(&format!("info {file} --where span>'10min'"))["rows"], 2, "{file}");
    }
    assert!(folder.notes("info pandas.csv").contains("not spans of time: 1"));
    assert!(folder.notes("info intervals.parquet").contains("with months"));
    assert_eq!(folder.json("info late.csv --where span>'1day'")["rows"], 1);
    assert_eq!(folder.json("info late.csv")["columns"][1]["min"], "-47:00:00");
    folder.json("pcp signs.csv --export exported.csv");
    for file in ["signs.csv", "exported.csv"] {
        assert_eq!(summary(&folder, file, "span"), [5.0, -90_000.0, 172_800.0], "{file}");
        assert_eq!(folder.json(&format!("info {file} --where span==-60"))["rows"], 3, "{file}");
    }
}

#[test]
fn what_may_be_a_code_is_a_span_only_when_asked() {
    let folder = folder()
        .with("terms.csv", column_of_spans(&["7 days", "30 days", "1 day"]))
        .with("hours.csv", column_of_spans(&["10:10:10", "46:00:00", "-00:30:00"]));
    for (file, hours) in [("terms.csv", [24.0, 720.0]), ("hours.csv", [-0.5, 46.0])] {
        assert_eq!(folder.json(&format!("info {file}"))["columns"][1]["type"], "text");
        let asked = format!("{file} --column-type span=span --unit span=h");
        assert_eq!(summary(&folder, &asked, "span"), [3.0, hours[0], hours[1]]);
    }
    let both = "terms.csv intervals.parquet --column-type span=span";
    assert_eq!(summary(&folder, both, "span"), [6.0, 274.0, 30.0 * 86_400.0]);
}

#[test]
fn true_and_false_count_as_numbers_and_are_shown_with_their_column() {
    let rows = "x,y,member,paid\n1,1,True,1\n2,3,False,0\n3,2,TRUE,0\n4,4,,1\n";
    let folder = Folder::new().with("t.csv", rows);
    let (report, sums) = folder.raw("heatmap t.csv -x x -y y --weight member --sigma 0 --size 8x8");
    assert_eq!((fates(&report)[3], sums.sum()), (1, 2.0));
    let report = folder.json("heatmap t.csv -x x -y y --facet member --category paid -o t.svg");
    let figure = std::fs::read_to_string(folder.path("t.svg")).unwrap();
    assert!(figure.contains("member = False") && figure.contains("paid = 0"));
    assert!(report["categories"].as_array().unwrap().contains(&json!("0")));
}

#[test]
fn times_with_several_offsets_are_told_to_be_in_utc() {
    let times = |summer: &str| format!("t,n\n2023-01-05 08:00:00-05:00,1\n2023-07-05 08:00:00{summer},2\n");
    let folder = Folder::new().with("two.csv", times("-04:00")).with("one.csv", times("-05:00"));
    let is_told = |line: &str| folder.notes(line).contains("--time-zone");
    assert!(is_told("info two.csv") && !is_told("info one.csv"));
    assert!(!is_told("info two.csv --time-zone America/New_York"));
}
