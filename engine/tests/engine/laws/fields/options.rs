//! No option is ignored.

use myria_engine::{Dataset, FieldSpec, InsituSpec, Picture, ScoreSpec, Spec};
use serde_json::{Value, json};

use super::netcdf::{Variable, write};
use crate::laws::support::{Notes, with};

/// For each field of any of the specs, a value that no mode below has by itself.
fn other_values() -> Value {
    let of_styles = json!({
        "bare": true, "scale": "sqrt", "colours": "turbo", "colour_range": [2.0, 3.0], "background": "black",
        "colour_quantiles": "30%:9", "levels": [0.1, 2, 3], "width_mm": 80, "font_size": 14,
        "text_size": 23, "title": "T", "x_label": "X", "y_label": "Y", "value_label": "V",
    });
    let of_pipelines = json!({
        "budget": 1e-12, "reduce": 100, "max_reduce": 5, "controller": "secant", "steps": 3, "balance": "random",
        "block": [2, 3, 2], "metric": "lz", "range": [1.0, 2.5], "n": 25600, "seed": 7, "compare": ["zfp", "range"],
    });
    let of_pictures = json!({
        "var": "w", "x": "lat", "y": "lon", "render": "volume", "axis": "y", "at": 2.5, "view": [1.5, 4.0, 2.0, 5.0],
        "log_x": true, "log_y": true, "bridge_gaps": true, "treat_as": "classes", "no_coastlines": true, "iso": [3.3],
        "colour_by": "w", "opacity": [0.3], "unlit": true, "antialias": 3, "orbit": [40, 10], "magnify": 2,
        "size": [50, 44], "mesh": true,
    });
    let of_layers = json!({
        "grid": "no such file.nc", "healpix": "ring", "projection": "lambert", "facet": "file", "contour": "w",
        "contour_levels": [1.5], "vectors": ["v", "w"], "vector_speed": 3, "streamlines": ["v", "w"], "vector_axes": "grid",
    });
    let of_pictures = with(&of_pictures, of_layers);
    let of_questions =
        json!({"over": ["lon"], "statistic": "max", "anomaly": "lat", "minus": "no such file.nc"});
    with(&with(&of_styles, of_pipelines), with(&of_pictures, of_questions))
}

/// A block of the Gulf of Guinea's coast, with a gap among its longitudes.
fn write_coast(path: &std::path::Path) {
    let line = |name, unit, places: &[f64]| Variable::new(name, &[name], places.into()).with("units", unit);
    let wave = |len: u32, period: f64| {
        (0..len).map(|at| 2.0 + (2.0 * (f64::from(at) / period).sin()).round()).collect()
    };
    let cube = ["height", "lat", "lon"];
    let variables = [
        line("height", "m", &[1.0, 2.0, 3.0, 4.0, 5.0, 6.0]),
        line("lat", "degrees_north", &[1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0]),
        line("lon", "degrees_east", &[1.0, 2.0, 3.0, 4.0, 10.0, 11.0, 12.0, 13.0]),
        Variable::new("v", &cube, wave(336, 1.7)),
        Variable::new("w", &cube, wave(336, 2.9)),
        Variable::new("flat", &cube[1..], wave(56, 1.3)),
    ];
    write(path, &[("height", 6), ("lat", 7), ("lon", 8)], &variables);
}

/// All that a caller gets of a picture, but for its times.
fn outcome(picture: &Picture) -> impl PartialEq + use<> {
    let numbers = picture.values().map(|values| values.mapv(f64::to_bits));
    let pixels = picture.figure().draw().map(|image| image.pixels().to_vec()).ok();
    let steps = picture.report().get("steps").as_array().map(Vec::len);
    // What a budget reduces depends on the clock, so only its place in the report is compared.
    (numbers, pixels, picture.mesh().is_some(), steps, picture.report().get("budget").clone())
}

/// The fields that neither change a mode's picture, nor are refused, nor are warned of.
fn ignored(data: &Dataset<'_>, mode: &Value, usual_fields: Value) -> Vec<String> {
    let notes = Notes::default();
    let draw = |spec: &Value| notes.context().render(data, Spec::from_json(&spec.to_string())?);
    let usual = outcome(&draw(mode).unwrap());
    assert!(!notes.take().contains("no effect"), "{mode}");
    let others = other_values();
    let is_ignored = |name: &String| {
        let mut value =
            others.get(name).unwrap_or_else(|| panic!("{name} has no other value to try")).clone();
        match name.as_str() {
            "var" if mode["tool"] == "score" => value = json!([value]),
            "render" if mode["render"] == "volume" => value = json!("iso"),
            _ => {}
        }
        let drawn = draw(&with(mode, json!({ name: value })));
        let said = notes.take();
        let is_told = said.lines().any(|line| line.contains("no effect") && line.contains(name.as_str()));
        drawn.is_ok_and(|picture| outcome(&picture) == usual) && !is_told
    };
    usual_fields
        .as_object()
        .unwrap()
        .keys()
        .filter(|name| is_ignored(name))
        .map(|name| format!("{name} in {mode}"))
        .collect()
}

/// Tries every field of a tool's spec in each of some modes.
fn assert_none_ignored(data: Option<Dataset<'static>>, tools: &[&str], modes: &[Value]) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("coast.nc");
    write_coast(&path);
    let data = data.unwrap_or_else(|| Dataset::open(path).unwrap());
    let mut all = Vec::new();
    for &tool in tools {
        let usual_fields = match tool {
            "field" => json!(FieldSpec::default()),
            "insitu" => json!(InsituSpec::default()),
            _ => json!(ScoreSpec::default()),
        };
        for mode in modes {
            // An edge of a box has its label only if it is longer than the text is high.
            let mode = with(&json!({"tool": tool, "size": [80, 60], "text_size": 6}), mode.clone());
            all.extend(ignored(&data, &mode, usual_fields.clone()));
        }
    }
    assert!(all.is_empty(), "{all:#?}");
}

#[test]
fn no_option_of_a_slice_is_ignored() {
    let modes = [
        json!({"var": "flat"}),
        json!({"var": "flat", "treat_as": "directions"}),
        json!({"var": "v", "render": "slice"}),
        json!({"var": "v", "axis": "z", "at": 3}),
    ];
    assert_none_ignored(None, &["field", "insitu"], &modes);
}

#[test]
fn no_option_of_a_reduction_is_ignored() {
    // The title is long, and must have room for the share that is reduced.
    let wide = json!({"var": "v", "over": ["height"], "size": [200, 60]});
    assert_none_ignored(None, &["field", "insitu"], &[wide]);
    assert_none_ignored(None, &["field"], &[json!({"var": "flat", "over": ["lat"]})]);
}

#[test]
fn no_option_of_a_surface_is_ignored() {
    let modes =
        [json!({"var": "v", "render": "iso"}), json!({"var": "v", "iso": [1.5, 2.5], "colour_by": "v"})];
    assert_none_ignored(None, &["field", "insitu"], &modes);
}

#[test]
fn no_option_of_a_volume_is_ignored() {
    assert_none_ignored(None, &["field", "insitu"], &[json!({"var": "v", "render": "volume"})]);
}

#[test]
fn no_option_of_the_storm_is_ignored() {
    assert_none_ignored(Some(Dataset::none()), &["insitu"], &[json!({"n": 6400, "steps": 1})]);
}

#[test]
fn no_option_of_scores_is_ignored() {
    let maps = json!({"var": ["v"], "block": [3, 2, 3]});
    let rankings = with(&maps, json!({"compare": ["variance", "entropy"]}));
    assert_none_ignored(None, &["score"], &[maps, rankings]);
}
