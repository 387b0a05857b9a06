//! No option is ignored: each changes the result, or is named in a refusal or a warning.

use myria_engine::explore::all_fields;
use myria_engine::spec::{ConvertSpec, from_fields};
use myria_engine::{Context, Dataset, Error, HeatmapSpec, PcpSpec, Reading, Result, Spec};
use myria_formats::Column;
use serde::Serialize;
use serde_json::{Value, json};

use super::files::{Format, Frame};
use crate::laws::support::{Notes, with};

/// Places along a coast, with two measurements and two columns of words.
fn frame() -> Frame {
    let floats = |step: f64, low: f64, width: f64| {
        Column::F64((0..400).map(|row| low + width * (f64::from(row) * step).fract().powi(2)).collect())
    };
    let words =
        |names: &[&str]| Column::Text((0..400).map(|row| Some(names[row % 7 % names.len()])).collect());
    Frame(vec![
        ("x", floats(0.618_034, 1.0, 20.0)),
        ("y", floats(0.754_878, 35.0, 20.0)),
        ("a", floats(0.569_840, 1.0, 60.0)),
        ("b", floats(0.414_214, 2.0, 70.0)),
        ("kind", words(&["ash", "birch", "cedar", "oak"])),
        ("side", words(&["left", "right"])),
    ])
}

fn style_changes() -> Value {
    json!({
        "bare": true, "scale": "sqrt", "colours": "magma", "colour_range": [0.02, 3.5], "background": "#102030",
        "colour_quantiles": "30%:60%", "levels": [0.1, 2, 3], "width_mm": 80, "font_size": 14,
        "text_size": 20, "title": "T", "x_label": "X", "y_label": "Y", "value_label": "V",
    })
}

/// Makes each of the `changes` in each of the `modes`. The changes must cover every field of `defaults`.
#[track_caller]
fn assert_heeded<T: PartialEq>(
    defaults: &impl Serialize,
    modes: &[Value],
    changes: &Value,
    run: impl Fn(&Context, &Value) -> Result<T>,
) {
    let mut ignored = Vec::new();
    for mode in modes {
        let usual = run(&Context::default(), mode).unwrap();
        for field in all_fields(defaults).keys() {
            let change = changes.get(field).unwrap_or_else(|| panic!("{field} needs a change to try"));
            if mode.get(field) == Some(change) {
                continue;
            }
            let notes = Notes::default();
            let is_heeded = match run(&notes.context(), &with(mode, json!({field: change}))) {
                Ok(result) => {
                    let is_warning =
                        |line: &str| line.contains(&format!("`{field}`")) && line.contains("no effect");
                    result != usual || notes.take().lines().any(is_warning)
                }
                Err(error) => {
                    matches!(error, Error::Spec(_) | Error::Data(_))
                        || error.to_string().contains(field.as_str())
                }
            };
            if !is_heeded {
                ignored.push(format!("{field} with {mode}"));
            }
        }
    }
    assert!(ignored.is_empty(), "these are ignored:\n{}", ignored.join("\n"));
}

fn figure(context: &Context, data: &Dataset<'_>, spec: &Value) -> Result<impl PartialEq + use<>> {
    context.render(data, Spec::from_json(&spec.to_string())?)?.figure().draw()
}

#[test]
fn no_option_of_a_heatmap_is_ignored() {
    let saved = frame().saved();
    let trace = saved.folder.path().join("views.csv");
    std::fs::write(&trace, "2,9,36,44\n").unwrap();
    let modes = [
        json!({}),
        json!({"sigma": 0}),
        json!({"geo": true}),
        json!({"weight": "a"}),
        json!({"weight": "a", "statistic": "mean"}),
        json!({"weight": "a", "statistic": "std"}),
        json!({"weight": "a", "statistic": "max"}),
        json!({"statistic": "count"}),
        json!({"category": "kind"}),
        json!({"line_by": "kind"}),
        json!({"bandwidth": "scott"}),
        json!({"brush": ["a=0:30"]}),
        json!({"selection": ["a < 30"]}),
        json!({"trace": trace}),
        json!({"projection": "lambert"}),
        json!({"facet": "kind"}),
    ];
    let modes = modes.map(|mode| with(&json!({"tool": "heatmap", "size": [60, 40]}), mode));
    let changes = json!({
        "x": "a", "y": "b", "weight": "b", "category": "side", "max_categories": 2, "line_by": "side", "geo": true,
        "no_coastlines": true, "log_x": true, "log_y": true, "statistic": "min", "view": [3, 12, 38, 50],
        "size": [50, 50], "cell_size": [2, 3], "kernel": "quartic", "sigma": 2.5, "bandwidth": 1.5,
        "brush": ["b=0:9"], "lasso": ["x,y=0,30,30,30,0,50"], "trace": trace, "preview": true,
        "selection": ["b < 9"], "share": true, "cells": true, "projection": "orthographic", "sky": true,
        "category_order": ["none such"], "great_circles": true, "per": "area", "facet": "side", "contour": "density", "contour_levels": "50%", "trend": "median",
    });
    // A preview only moves points where thousands share a pixel, which the tests of the quadtree cover.
    let run =
        |context: &Context, spec: &Value| Ok((figure(context, &saved.data, spec)?, spec["preview"] == true));
    assert_heeded(&HeatmapSpec::default(), &modes, &with(&style_changes(), changes), run);
}

#[test]
fn no_option_of_parallel_coordinates_is_ignored() {
    let saved = frame().saved();
    let modes = [
        json!({}),
        json!({"shade": "density"}),
        json!({"shade": "saturation"}),
        json!({"priority": "a=9"}),
        json!({"group": "kind"}),
        json!({"brush": ["a=0:30"], "context": true}),
        json!({"storage": "f16"}),
        json!({"storage": "compressed"}),
    ];
    let modes =
        modes.map(|mode| with(&json!({"tool": "pcp", "axes": ["x", "a", "b"], "size": [90, 60]}), mode));
    let changes = json!({
        "axes": ["b", "y"], "range": ["a=0:100"], "log": ["a"], "flip": ["b"], "curves": true, "bins": 9,
        "storage": "compressed", "max_error": 4, "brush": ["y=0:40"], "lasso": ["x,y=0,30,30,30,0,50"],
        "context": true, "group": "side", "member": ["oak"], "member_brush": ["oak:b=0:9"], "priority": "b=50",
        "shade": "density", "alpha": 0.03, "colour": "#cc2200", "rare": 5, "size": [70, 70], "selection": ["y < 40"],
    });
    let run = |context: &Context, spec: &Value| figure(context, &saved.data, spec);
    assert_heeded(&PcpSpec::default(), &modes, &with(&style_changes(), changes), run);
}

#[test]
fn no_option_of_converting_a_table_is_ignored() {
    let saved = frame().saved();
    let modes =
        [json!({}), json!({"x": "b", "y": "a"}), json!({"storage": "u16"}), json!({"storage": "compressed"})];
    let changes = json!({"x": "y", "y": "x", "no_radii": true, "storage": "f16", "max_error": 3});
    assert_heeded(&ConvertSpec::default(), &modes, &changes, |context, spec| {
        let path = saved.folder.path().join("converted.myria");
        context.convert(&saved.data, &from_fields(spec.as_object().unwrap().clone())?, &path)?;
        Ok(std::fs::read(path).unwrap())
    });
}

#[test]
fn no_option_for_reading_is_ignored_where_a_file_has_its_own_types() {
    let mut frame = frame();
    frame.0.push(("when", Column::Time((0..400).map(|row| row * 3_600_000_000_000).collect())));
    let changes = json!({
        "delimiter": ";", "decimal": "comma", "date_order": "dmy", "last_year": 1999, "time_zone": "+09:00",
        "header": false, "skip_lines": 1, "encoding": "shift_jis", "sheet": "2", "alias": ["a=first"],
        "column_type": ["b=text"], "missing": ["oak"], "order": ["kind=oak,ash"], "single_file": true,
        "slice": ["x=0"], "where": ["a > 9"], "define": ["c=a+b"], "unit": ["a=m"], "sel": ["x=1"],
        "timeout": 5, "cloud_metadata": true,
    });
    for format in [Format::Parquet(100), Format::Arrow(100)] {
        let saved = frame.saved_as(format, &Reading::default());
        assert_heeded(&Reading::default(), &[json!({})], &changes, |context, reading| {
            let data =
                Dataset::open_all(saved.data.files(), &from_fields(reading.as_object().unwrap().clone())?)?;
            let lines = figure(context, &data, &json!({"tool": "pcp", "size": [200, 40]}))?;
            Ok((
                lines,
                context.info(&data)?.get("columns").clone(),
                myria_engine::explore::field(&data, "first").is_some(),
            ))
        });
    }
}
