//! A selection of particles changes neither the view nor the tally, and its mean is that of the selected.

use myria_engine::{Picture, Spec};
use proptest::prelude::*;
use serde_json::json;

use super::cloud::{Folder, Recipe, Shape, changed, recipes};
use crate::laws::support::{Notes, cases, draw, with};

fn has_grey_and_colour(picture: &Picture) -> bool {
    let image = picture.figure().draw().unwrap();
    let pixels = || image.pixels().iter().map(|pixel| pixel.rgba());
    let is_grey = |[red, green, blue, _]: [u8; 4]| red == green && green == blue;
    pixels().any(|pixel| is_grey(pixel) && pixel[0] > 0) && !pixels().all(is_grey)
}

proptest! {
    #![proptest_config(cases(12))]

    #[test]
    fn the_mean_of_a_selection_is_that_of_a_file_of_its_particles(
        recipe in recipes(),
        statistic in prop::sample::select(vec!["mean", "std"]),
        edge in 0.45..0.6,
    ) {
        let folder = Folder::new();
        let all = recipe.particles();
        let kept = Vec::from_iter(all.iter().copied().filter(|it| it.position[0] < edge));
        let data = folder.data(&all);
        let plain = json!({"tool": "splat", statistic: "heat", "radius_column": "h", "size": [40, 40], "box": 1});
        let of_all = draw(&data, &plain);
        let selected = draw(&data, &with(&plain, json!({"selection": [format!("x < {edge}")]})));
        let view = of_all.report().get("view");
        prop_assert_eq!(selected.report().get("view"), view);
        prop_assert_eq!(selected.tally().rows(), all.len() as u64);
        prop_assert_eq!(selected.report().get("selected"), &json!(kept.len()));

        let alone = draw(&folder.data(&kept), &with(&plain, json!({"view": view})));
        let most = kept.iter().map(|it| it.heat.abs()).fold(0.0, f64::max);
        for (&found, &expected) in selected.values().unwrap().iter().zip(&alone.values().unwrap()) {
            prop_assert!((found - expected).abs() <= 0.03 * most || found.is_nan() && expected.is_nan());
        }
    }
}

#[test]
fn every_way_of_drawing_shows_a_selection_over_the_rest() {
    let folder = Folder::new();
    let data = folder.data(&Recipe { shape: Shape::Lattice, count: 1000, seed: 3 }.particles());
    let base = json!({"tool": "splat", "size": [64, 64], "box": 1, "bare": true});
    let modes = [
        json!({}),
        json!({"mean": "heat"}),
        json!({"mean": "variance"}),
        json!({"mean": "heat", "type": [1, 2], "lod": 0.5}),
        json!({"std": "heat", "plane": 0.5}),
        json!({"method": "grid", "mean": "heat"}),
        json!({"method": "discs", "mean": "heat"}),
        json!({"method": "sheet"}),
    ];
    for mode in modes.map(|mode| with(&base, mode)) {
        let selected = draw(&data, &with(&mode, json!({"selection": ["x < 0.2"]})));
        assert!(has_grey_and_colour(&selected), "{mode}");
        let empty = draw(&data, &with(&mode, json!({"selection": ["x < -9"]})));
        assert!(empty.report().get("selected") == 0 && !has_grey_and_colour(&empty), "{mode}");
    }
}

#[test]
fn the_numbers_are_of_the_selected_and_those_with_no_value_are_counted() {
    let folder = Folder::new();
    let all = Recipe { shape: Shape::Even, count: 600, seed: 5 }.particles();
    let data =
        folder.data(&changed(&all, |it| it.heat = if it.position[1] < 0.3 { f64::NAN } else { it.heat }));
    let kept = || all.iter().filter(|it| it.position[0] < 0.4);
    let base = json!({"tool": "splat", "size": [48, 48], "box": 1, "selection": ["x < 0.4"]});
    let mass = draw(&data, &base).values().unwrap().sum();
    assert!((mass / kept().map(|it| it.mass).sum::<f64>() - 1.0).abs() < 1e-3);

    let notes = Notes::default();
    let spec = Spec::from_json(&with(&base, json!({"mean": "heat"})).to_string()).unwrap();
    let mean = notes.context().render(&data, spec).unwrap();
    assert_eq!(mean.report().get("selected"), kept().count());
    let lacking = kept().filter(|it| it.position[1] < 0.3).count();
    assert!(notes.take().contains(&format!("{lacking} of the {} selected", kept().count())));
}
