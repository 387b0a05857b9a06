//! A brush, a lasso and a test choose the same rows, whether they are streamed, held or on several ranks.

use myria_composite::Ranks;
use myria_engine::spec::from_fields;
use myria_engine::{Context, Dataset, Picture, Spec};
use proptest::prelude::*;
use serde_json::{Value, json};

use super::files::layouts;
use super::scenes::{Marks, Row, scenes};
use crate::laws::support::{cases, with};

/// Each with the test that says the same.
fn choices() -> impl Strategy<Value = (Value, &'static str)> {
    prop::sample::select(vec![
        (json!({"brush": ["weight=0:7"]}), "0 <= weight <= 7"),
        (json!({"brush": ["weight=:-9", "weight=9:", "y=0:"]}), "abs(weight) >= 9 and y >= 0"),
        (json!({"brush": ["kind=ash", "path=0:2"]}), "kind == 'ash' and path <= 2"),
        (json!({"brush": ["y - weight=0:"]}), "y - weight >= 0"),
        (json!({"lasso": ["y,weight=-61,-61,81,-61,81,62"]}), "inside(y, weight, -61,-61, 81,-61, 81,62)"),
        (
            json!({"lasso": ["y,weight=0,0,99,0,0,99", "max(y, 1),path=0,1.5,99,1.5,0,9"], "brush": ["y=:50"]}),
            "(inside(y, weight, 0,0, 99,0, 0,99) or inside(max(y, 1), path, 0,1.5, 99,1.5, 0,9)) and y <= 50",
        ),
    ])
}

fn drawn(context: &Context, data: &Dataset<'_>, spec: &Value) -> Picture {
    context.render(data, Spec::from_json(&spec.to_string()).unwrap()).unwrap()
}

proptest! {
    #![proptest_config(cases(24))]

    #[test]
    fn a_brush_tints_the_rows_that_its_test_keeps(
        scene in scenes(&[Marks::Count, Marks::Max, Marks::Categories]),
        (choice, test) in choices(),
        layout in layouts(),
    ) {
        let scene = scene.moved(|at, row| match at % 9 {
            0 => Row { label: Some(0), ..row },
            4 => Row { weight: f64::NAN, ..row },
            _ => row,
        });
        let saved = scene.frame().laid_out(&layout, None);
        let spec = with(&with(&scene.spec(), choice), json!({"size": [40, 30], "sigma": 0, "bandwidth": null, "kernel": "gaussian", "bare": true}));
        let streamed = drawn(&Context::default(), &saved.data, &spec);
        let held = drawn(&Context::default().keep_prepared(true), &saved.data, &spec);
        let shared = Ranks::on_threads(3, |ranks| drawn(&Context::default().ranks(&ranks), &saved.data, &spec)).remove(0);
        for other in [&held, &shared] {
            prop_assert_eq!(other.report().get("selected"), streamed.report().get("selected"));
            prop_assert!(other.figure().draw().unwrap() == streamed.figure().draw().unwrap());
        }

        let plain = scene.frame().saved();
        let reading = from_fields(json!({"where": [test]}).as_object().unwrap().clone()).unwrap();
        let filtered = Dataset::open_all(plain.data.files(), &reading).unwrap();
        let kept = drawn(&Context::default(), &filtered, &json!({"tool": "heatmap", "x": "y", "y": "y", "view": [-99, 99, -99, 99], "size": [1, 1]}));
        prop_assert_eq!(streamed.report().get("selected"), &json!(kept.tally().drawn));
    }

    #[test]
    fn a_selection_has_the_values_of_the_rows_that_its_test_keeps(
        scene in scenes(&[Marks::Count, Marks::Max]),
        (_, test) in choices(),
        layout in layouts(),
    ) {
        let scene = scene.moved(|at, row| if at % 9 == 4 { Row { weight: f64::NAN, ..row } } else { row });
        let saved = scene.frame().laid_out(&layout, None);
        let framing = json!({"size": [40, 30], "view": [-99, 99, -99, 99], "sigma": 0});
        let plain = with(&json!({"tool": "heatmap", "x": "y", "y": "y"}), framing);
        let reading = from_fields(json!({"where": [test]}).as_object().unwrap().clone()).unwrap();
        let whole = scene.frame().saved();
        let kept = drawn(&Context::default(), &Dataset::open_all(whole.data.files(), &reading).unwrap(), &plain);

        let spec = with(&plain, json!({"selection": [test]}));
        let streamed = drawn(&Context::default(), &saved.data, &spec);
        let held = drawn(&Context::default().keep_prepared(true), &saved.data, &spec);
        let shared = Ranks::on_threads(3, |ranks| drawn(&Context::default().ranks(&ranks), &saved.data, &spec)).remove(0);
        for picture in [&streamed, &held, &shared] {
            prop_assert_eq!(picture.report().get("selected"), &json!(kept.tally().drawn));
            prop_assert_eq!(picture.values(), kept.values());
        }
        let lines = drawn(&Context::default(), &saved.data, &json!({"tool": "pcp", "axes": ["y", "path"], "selection": [test]}));
        prop_assert_eq!(lines.report().get("selected"), &json!(kept.tally().drawn));
    }
}
