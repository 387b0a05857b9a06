//! Five of the laws for parallel coordinates, and what `info` and `convert` keep of a table.

use myria_engine::spec::{ConvertSpec, Storage};
use myria_engine::{Context, Dataset, Picture, Spec};
use myria_formats::{Column, Table};
use ndarray::Array3;
use proptest::prelude::*;
use serde_json::{Value, json};

use super::files::layouts;
use super::scenes::{Axes, Marks, Row, Scene, scenes};
use crate::laws::support::{cases, with};

const BINS: usize = 23;

/// Tables in which some cells are missing.
fn tables() -> impl Strategy<Value = Scene> {
    (scenes(&[Marks::Count]), any::<u64>()).prop_map(|(scene, holes)| {
        scene.moved(|at, row| match (holes >> (at % 60)) & 15 {
            _ if at == 0 => row,
            0 => Row { x: f64::NAN, ..row },
            1 => Row { weight: f64::NAN, ..row },
            2 => Row { label: None, ..row },
            _ => row,
        })
    })
}

fn choices() -> impl Strategy<Value = Value> {
    prop::sample::select(vec![
        json!({}),
        json!({"curves": true, "flip": ["y"]}),
        json!({"brush": ["weight=-10:30"], "context": true}),
        json!({"lasso": ["y,weight=-61,-61,81,-61,81,62"]}),
        json!({"group": "kind"}),
        json!({"priority": "weight=3"}),
        json!({"range": ["weight=-20.5:20.5"]}),
    ])
}

fn lines(data: &Dataset<'_>, scene: &Scene, choice: &Value, is_held: bool) -> Picture {
    let log: &[&str] = if scene.axes == Axes::LogX { &["x"] } else { &[] };
    let base = json!({"tool": "pcp", "axes": ["x", "y", "weight", "kind"], "log": log, "bins": BINS, "size": [60, 40]});
    let spec = Spec::from_json(&with(&base, choice.clone()).to_string()).unwrap();
    Context::default().threads(2).keep_prepared(is_held).render(data, spec).unwrap()
}

fn column_facts(data: &Dataset<'_>, name: &str) -> Value {
    let report = Context::default().info(data).unwrap();
    report.get("columns").as_array().unwrap().iter().find(|column| column["name"] == name).unwrap().clone()
}

proptest! {
    #![proptest_config(cases(24))]

    #[test]
    fn the_layout_does_not_matter_to_lines(scene in tables(), choice in choices(), layout in layouts(), is_held: bool) {
        let expected = lines(&scene.frame().saved().data, &scene, &choice, false);
        let picture = lines(&scene.frame().laid_out(&layout, None).data, &scene, &choice, is_held);
        prop_assert_eq!(picture.tally(), expected.tally());
        prop_assert_eq!(picture.counts(), expected.counts());
        prop_assert_eq!(picture.report().get("axes"), expected.report().get("axes"));
        prop_assert_eq!(picture.report().get("groups"), expected.report().get("groups"));
    }

    #[test]
    fn an_unused_column_and_empty_rows_do_not_matter_to_lines(scene in tables(), choice in choices()) {
        let expected = lines(&scene.frame().saved().data, &scene, &choice, false);
        let empty = Row { x: f64::NAN, y: f64::INFINITY, weight: f64::NAN, label: None };
        let mut frame = Scene { rows: [&[empty; 5][..], &scene.rows].concat(), ..scene.clone() }.frame();
        frame.0.insert(1, ("unused", Column::F64(vec![1e30; frame.len()])));
        let picture = lines(&frame.saved().data, &scene, &choice, false);
        prop_assert_eq!(picture.tally().drawn, expected.tally().drawn);
        prop_assert_eq!(picture.counts(), expected.counts());
        prop_assert_eq!(picture.values(), expected.values());
    }

    #[test]
    fn each_line_is_a_selected_row_and_is_exported(scene in tables(), low in -60.0..40.0_f64, layout in layouts()) {
        let choice = json!({
            "axes": ["y", "weight"], "log": [], "range": ["y=-50.3:70.1", "weight=-50.2:50.7"],
            "brush": [format!("weight={low}:")],
        });
        let saved = scene.frame().laid_out(&layout, None);
        let picture = lines(&saved.data, &scene, &choice, false);
        let selected = Vec::from_iter(scene.rows.iter().filter(|row| row.weight >= low));
        let mut expected = Array3::zeros((1, BINS, BINS));
        let bin = |value: f64, low: f64, high: f64| ((value - low) / (high - low) * BINS as f64) as usize;
        selected.iter().for_each(|row| expected[[0, bin(row.y, -50.3, 70.1), bin(row.weight, -50.2, 50.7)]] += 1);
        prop_assert_eq!(picture.counts(), Some(expected));
        prop_assert_eq!(picture.tally().drawn, selected.len() as u64);

        let path = saved.folder.path().join("selected.parquet");
        Context::default().export(&saved.data, &picture, &path).unwrap();
        let exported = Table::open(path).unwrap();
        prop_assert_eq!((exported.rows(), exported.fields().len()), (Some(selected.len() as u64), 5));
    }

    #[test]
    fn other_units_give_the_same_lines(scene in tables(), power in -40..40) {
        let choice = json!({"axes": ["weight", "y", "kind"], "log": []});
        let scaled = scene.moved(|_, row| Row { y: row.y * 2_f64.powi(power), weight: row.weight * 0.25, ..row });
        let [expected, picture] = [&scene, &scaled].map(|scene| lines(&scene.frame().saved().data, scene, &choice, false));
        prop_assert_eq!(picture.counts(), expected.counts());
    }

    #[test]
    fn info_tells_the_same_of_every_layout(scene in tables(), layout in layouts()) {
        let saved = scene.frame().laid_out(&layout, None);
        let weights = Vec::from_iter(scene.rows.iter().map(|row| row.weight).filter(|weight| !weight.is_nan()));
        let facts = column_facts(&saved.data, "weight");
        let [valid, missing, least, most, mean] = ["valid", "missing", "min", "max", "mean"].map(|key| facts[key].as_f64().unwrap());
        prop_assert_eq!([valid, valid + missing], [weights.len() as f64, scene.rows.len() as f64]);
        prop_assert_eq!([Some(least), Some(most)], [f64::min, f64::max].map(|pick| weights.iter().copied().reduce(pick)));
        prop_assert!((mean - weights.iter().sum::<f64>() / valid).abs() < 1e-9);
        let labelled = scene.rows.iter().filter(|row| row.label.is_some()).count();
        prop_assert_eq!(&column_facts(&saved.data, "kind")["valid"], &json!(labelled));
    }

    #[test]
    fn a_packed_table_keeps_each_cell_within_its_bound(scene in tables(), percent in 0.001..5.0_f64, way in 0..3_usize) {
        let (storage, bound) = [(Storage::Compressed, percent / 100.0), (Storage::U16, 1e-5), (Storage::F16, 1e-3)][way];
        let mut spec = ConvertSpec::default();
        spec.storage = Some(storage);
        spec.max_error = (storage == Storage::Compressed).then_some(percent);
        let frame = scene.frame();
        let saved = frame.saved();
        let path = saved.folder.path().join("packed.myria");
        Context::default().convert(&saved.data, &spec, &path).unwrap();
        let packed = Table::open(path).unwrap();
        for (name, expected) in &frame.0 {
            let found = packed.scan().column(name).read().unwrap().into_columns().remove(0);
            let Column::F64(values) = expected else {
                prop_assert!((0..frame.len()).all(|row| found.cell(row) == expected.cell(row)), "{name} differs");
                continue;
            };
            let [least, most] = [f64::min, f64::max].map(|pick| values.iter().copied().reduce(pick).unwrap());
            let slack = bound * (most - least) * 1.001 + 1e-12 * most.abs().max(least.abs());
            for (row, value) in values.iter().enumerate() {
                let found = found.values().get(row);
                prop_assert!((found - value).abs() <= slack || found.is_nan() && value.is_nan(), "{found} for {value}");
            }
        }
    }
}
