//! A slice under a budget shows any view of its field.

use myria_engine::Dataset;
use serde_json::json;

use super::netcdf::{Variable, write};
use crate::laws::support::draw;

#[test]
fn a_view_of_reduced_blocks_has_the_values_of_its_places() {
    // A field that is linear is the same with any of its blocks reduced to their corners, however uneven its steps.
    let plane = |east: f64, north: f64| 2.0 * east + 7.0 * north;
    let east = Vec::from_iter((0..72).map(|at| 5.0 * f64::from(at)));
    let north = Vec::from_iter((0..25).map(|at| f64::from(at * at) / 4.8 - 60.0));
    let values = north.iter().flat_map(|&y| east.iter().map(move |&x| plane(x, y))).collect();
    let variables = [
        Variable::new("lat", &["lat"], north.clone()).with("units", "degrees_north"),
        Variable::new("lon", &["lon"], east.clone()).with("units", "degrees_east"),
        Variable::new("v", &["lat", "lon"], values),
    ];
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("plane.nc");
    write(&path, &[("lat", 25), ("lon", 72)], &variables);
    let data = Dataset::open(&path).unwrap();

    for view @ [left, right, bottom, top] in [[20.0_f64, 60.0, -10.0, 30.0], [-40.0, 40.0, 40.0, 80.0]] {
        let spec =
            json!({"tool": "insitu", "reduce": 70, "block": [1, 4, 4], "view": view, "size": [40, 40]});
        let picture = draw(&data, &spec);
        assert_eq!(picture.report().get("view"), &json!(view));
        for (pixel, &found) in picture.values().unwrap().indexed_iter() {
            let x = (left + (pixel[1] as f64 + 0.5) / 40.0 * (right - left)).rem_euclid(360.0);
            let y = top - (pixel[0] as f64 + 0.5) / 40.0 * (top - bottom);
            // From the last longitude the values fall to those of the first.
            let x = if x > 355.0 { 355.0 * (360.0 - x) / 5.0 } else { x };
            if y > 60.0 {
                assert!(found.is_nan(), "{found} at {x}, {y}");
            } else {
                assert!((found - plane(x, y)).abs() < 1e-9, "{found} at {x}, {y}");
            }
        }
    }
}
