//! Packing a variable changes neither its flags nor its classes.

use myria_engine::Dataset;
use serde_json::json;

use super::netcdf::{Storage, Variable, write};
use crate::laws::support::draw;

/// A row of pixels, one at each of some values, of a variable that has those in both its rows.
fn drawn(values: &[f64], storage: Storage, attributes: &[(&'static str, &str)]) -> Vec<f64> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("packed.nc");
    let bare = Variable { storage, ..Variable::new("v", &["y", "x"], values.repeat(2)) };
    let variable = attributes.iter().fold(bare, |variable, (name, value)| variable.with(name, value));
    write(&path, &[("y", 2), ("x", values.len())], &[variable]);
    let view = json!([-0.5, values.len() as f64 - 0.5, 0, 1]);
    let map = json!({"tool": "field", "view": view, "size": [values.len(), 1]});
    draw(&Dataset::open(path).unwrap(), &map).values().unwrap().iter().copied().collect()
}

#[test]
fn flags_of_packed_amounts_are_blank_whether_stored_or_unpacked() {
    let attributes = [("units", "m"), ("flag_values", "254"), ("flag_meanings", "land")];
    for (flagged, step, offset) in [(2.54, 0.01, 0.0), (12.54, 0.01, 10.0), (254.0, 0.0039, 127.0)] {
        let amounts = (0..12).map(|at| 0.07 * f64::from(at));
        // The stored numbers beside the flag are amounts.
        let values =
            Vec::from_iter([flagged, flagged - step, flagged - 2.0 * step].into_iter().chain(amounts));
        let pixels = drawn(&values, Storage::Packed { step, offset }, &attributes);
        assert!(pixels[0].is_nan(), "{pixels:?}");
        assert!((1..values.len()).all(|at| (pixels[at] - values[at]).abs() <= step), "{pixels:?}");
    }
}

#[test]
fn an_amount_that_equals_a_stored_flag_is_drawn() {
    let attributes = [("units", "mm"), ("flag_values", "250"), ("flag_meanings", "land")];
    let values = Vec::from_iter((90..110).map(|stored| 2.5 * f64::from(stored)));
    assert_eq!(drawn(&values, Storage::Packed { step: 2.5, offset: 0.0 }, &attributes), values);
}

#[test]
fn coarsely_packed_classes_keep_their_numbers() {
    let classes = [10.0, 50.0, 90.0, 120.0];
    let flags = [("flag_values", "10 50 90 120"), ("flag_meanings", "crop forest grass water")];
    let named = [("long_name", "biome")];
    for (step, attributes) in [(0.43, &flags[..]), (3.9, &flags), (0.43, &named)] {
        assert_eq!(drawn(&classes, Storage::Packed { step, offset: 65.0 }, attributes), classes, "{step}");
    }
}
