//! No option of `splat`, `halos` or `trees` is ignored: each changes the result, or is named in a warning or an error.

use myria_engine::spec::Style;
use myria_engine::{Dataset, HalosSpec, Spec, SplatSpec, TreesSpec};
use serde_json::{Value, json};

use super::cloud::{Folder, Recipe, Shape, changed, save};
use super::halos::find;
use crate::laws::support::{Notes, with};

/// All that a user sees of a picture, or else the error. The notes come with either.
fn outcome(data: &Dataset<'_>, fields: &Value) -> (Result<String, String>, String) {
    let notes = Notes::default();
    let drawn = Spec::from_json(&fields.to_string()).and_then(|spec| notes.context().render(data, spec));
    let seen = drawn.and_then(|picture| {
        let mut report = picture.report().json().clone();
        report.remove("seconds");
        let values =
            picture.values().map(|values| Vec::from_iter(values.iter().map(|value| value.to_bits())));
        Ok(format!("{report:?} {values:?} {:?}", picture.figure().draw()?.pixels()))
    });
    (seen.map_err(|error| error.to_string()), notes.take())
}

/// Checks that `options` has every field of a spec but those of its style, and tries each in each mode.
fn assert_none_is_ignored(data: &Dataset<'_>, spec: impl serde::Serialize, modes: &[Value], options: &Value) {
    let names = |spec: Value| Vec::from_iter(spec.as_object().unwrap().keys().cloned());
    let style = names(serde_json::to_value(Style::default()).unwrap());
    for name in names(serde_json::to_value(spec).unwrap()) {
        assert!(style.contains(&name) || !options[&name].is_null(), "{name} is not tried");
    }
    let mut ignored = Vec::new();
    for mode in modes {
        let plain = outcome(data, mode).0.unwrap();
        for (name, value) in options.as_object().unwrap().iter().filter(|(name, _)| mode[name].is_null()) {
            let is_fine = match outcome(data, &with(mode, json!({name: value}))) {
                (Ok(seen), notes) => seen != plain || notes.contains(name.as_str()),
                (Err(error), _) => {
                    error.contains(name.as_str()) || error.contains(value.as_str().unwrap_or(name))
                }
            };
            ignored.extend((!is_fine).then(|| format!("{name} in {mode}")));
        }
    }
    assert!(ignored.is_empty(), "{ignored:#?}");
}

#[test]
fn no_option_of_a_splat_is_ignored() {
    let folder = Folder::new();
    let particles = Recipe { shape: Shape::Lattice, count: 216, seed: 1 }.particles();
    let [ids, lattice, keys, halos] = ["csv", "parquet", "csv", "csv"].map(|ending| folder.path(ending));
    std::fs::write(&halos, "x,y,z,radius\n0.5,0.5,0.5,0.2\n").unwrap();
    std::fs::write(&ids, "id\n1\n2\n100\n").unwrap();
    std::fs::write(&keys, "x,y,z,height,right,up\n0,0,0,1,0,0\n").unwrap();
    save(&lattice, &changed(&particles, |it| it.id = (it.id + 35) % 216 + 1));
    let options = json!({
        "vectors": ["heat", "heat"], "facet": "x > 0.5",
        "type": [2], "mass": "heat", "mean": "vx", "highlight": ids, "select": [0, 0.5, 0, 1, 0, 1], "halo": 0,
        "catalogue": ids, "lattice": lattice, "box": 2, "method": "grid", "cells": 5, "kernel": "cubic", "radius": 0.3,
        "radius_column": "h", "neighbours": 5, "lod": 0.5, "widen": true, "per": "pixel", "opacity": [0.9], "axis": "x",
        "view": [0, 0.5, 0, 0.5], "size": [20, 30], "square": true, "centre": [0.2, 0.3, 0.4], "slab": [0.2, 0.6],
        "orbit": [20, 10], "eye": [3, 1, 2], "perspective": 40, "magnify": 2, "frame_count": 3, "path": keys,
        "selection": ["x < 0.5"],
    });
    let of_frames = json!({
        "std": "heat", "plane": 0.1, "streams": true, "width": 0.7, "face_on": true,
        "edge_on": true, "frame_where": ["y > 0.6"], "frame_radius": 0.4, "pan": [0.1, 0.05, 0], "circles": halos,
        "subhalos": true, "scale_bar": true,
    });
    let options = with(&options, of_frames);
    let base = json!({"tool": "splat", "size": [80, 48], "box": 1});
    let modes = [
        json!({}),
        json!({"mean": "heat"}),
        json!({"kernel": "point"}),
        json!({"radius": 0}),
        json!({"lod": 0.6}),
        // Only a box that is seen along an axis can have pixels that are not square.
        json!({"eye": [1, 2, 3], "square": true}),
        json!({"box": null, "square": true}),
        json!({"method": "grid"}),
        json!({"method": "discs"}),
        json!({"method": "discs", "mean": "heat", "lod": 0.6}),
        json!({"method": "sheet"}),
        json!({"width": 0.8, "face_on": true, "square": true}),
        json!({"std": "v_los", "plane": 0.5}),
    ];
    let modes = modes.map(|mode| with(&base, mode));
    assert_none_is_ignored(&folder.data(&particles), SplatSpec::default(), &modes, &options);
}

#[test]
fn no_option_of_halos_or_trees_is_ignored() {
    let folder = Folder::new();
    let early = Recipe { shape: Shape::Clumps, count: 3000, seed: 2 }.particles();
    let late = changed(&early, |it| it.mass *= 40.0);
    let paths = ["parquet"; 2].map(|ending| folder.path(ending));
    save(&paths[0], &early);
    save(&paths[1], &late);
    let data = Dataset::open_all(&paths, &Default::default()).unwrap();
    let options =
        json!({"type": [2], "box": 0.5, "link": 0.1, "link_length": 0.005, "min": 900, "properties": true});
    let of_properties = json!({"softening": 0.05, "critical_density": 3000});
    assert!(
        serde_json::to_value(HalosSpec::default())
            .unwrap()
            .as_object()
            .unwrap()
            .keys()
            .all(|name| !options[name].is_null() || !of_properties[name].is_null())
    );
    let catalogue = |fields: &Value| format!("{:?}", find(&data, fields).catalogue());
    for (name, value) in options.as_object().unwrap() {
        assert_ne!(catalogue(&json!({name: value})), catalogue(&json!({})), "{name}");
    }
    for (name, value) in of_properties.as_object().unwrap() {
        let plain = json!({"properties": true});
        assert_ne!(catalogue(&with(&plain, json!({name: value}))), catalogue(&plain), "{name}");
    }

    let [saved, ids] = ["csv"; 2].map(|ending| folder.path(ending));
    find(&data, &json!({})).save(&saved).unwrap();
    std::fs::write(&ids, "id\n2\n").unwrap();
    let options = json!({
        "id": "none", "descendant": "none", "time": "none", "mass": "radius", "plot": "history", "x": "x", "y": "y",
        "linear": true, "view": [0, 2, 1, 900], "compare": saved, "snapshot": paths[1], "halo": [1], "ids": ids,
        "select": [0, 0.5, 0, 1e9], "tree": 2, "all": true, "heavy_birth": 1, "mass_gap": 1, "disruption": 0.01,
        "size": [90, 70], "density": true, "selection": ["x < 0.5"],
    });
    let base = json!({"tool": "trees", "size": [120, 80]});
    let modes = [
        json!({}),
        json!({"plot": "density", "density": true}),
        json!({"plot": "history"}),
        json!({"plot": "speed", "snapshot": paths[1]}),
    ];
    assert_none_is_ignored(
        &Dataset::open(&saved).unwrap(),
        TreesSpec::default(),
        &modes.map(|mode| with(&base, mode)),
        &options,
    );
}
