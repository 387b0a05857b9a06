//! Five of the laws, for every kind of heatmap.

use std::collections::BTreeSet;

use myria_composite::Ranks;
use myria_engine::{Context, Dataset, Grid, HeatmapSpec, Picture, Spec};
use myria_formats::Column;
use myria_grid::View;
use proptest::prelude::*;
use serde_json::{Value, json};

use super::files::layouts;
use super::scenes::{Axes, Marks, Row, Scene, scenes};
use crate::laws::support::{cases, with};

/// With `is_indexed`, as the viewer draws it.
fn numbers(data: &Dataset<'_>, spec: &Value, is_indexed: bool) -> Picture {
    let context = Context::default().threads(2).numbers_only(true).keep_prepared(is_indexed);
    context.render(data, Spec::from_json(&spec.to_string()).unwrap()).unwrap()
}

fn drawn(scene: &Scene) -> Picture {
    numbers(&scene.frame().saved().data, &scene.spec(), false)
}

fn view_of(picture: &Picture) -> View {
    picture.grid().unwrap().view()
}

fn resolved(picture: &Picture) -> &HeatmapSpec {
    let Spec::Heatmap(spec) = picture.spec() else { unreachable!("it is a heatmap") };
    spec
}

/// A path may touch a pixel by a rounding, so a blank equals next to nothing.
#[track_caller]
fn assert_same_pixels(picture: &Picture, expected: &Picture) {
    let [found, expected] = [picture, expected].map(|picture| picture.values().unwrap());
    assert_eq!(found.shape(), expected.shape());
    for (at, (found, expected)) in found.iter().zip(&expected).enumerate() {
        let is_same = (found - expected).abs() < 1e-6 || found.is_nan() && expected.is_nan();
        assert!(is_same, "pixel {at} is {found}, and not {expected}");
    }
}

/// A row's pixels from the left and from the top, in the turn of the globe that is nearest to the view.
fn place(scene: &Scene, row: &Row, grid: &Grid) -> [f64; 2] {
    let [across, up] = [grid.view().x(), grid.view().y()];
    let mut x = scene.stored_x(row);
    if scene.axes == Axes::Map {
        x += 360.0 * ((across.value(0.5) - x) / 360.0).round();
    }
    [across.fraction(x) * grid.width() as f64, (1.0 - up.fraction(row.y)) * grid.height() as f64]
}

/// The pixels across in a turn of the globe, or more than any picture has.
fn turn(scene: &Scene, grid: &Grid) -> f64 {
    if scene.axes == Axes::Map { 360.0 / grid.view().x().span() * grid.width() as f64 } else { 1e30 }
}

/// The pixels across and down from one place to another, the short way.
fn step(from: [f64; 2], to: [f64; 2], turn: f64) -> [f64; 2] {
    let across = to[0] - from[0];
    [across - turn * (across / turn).round(), to[1] - from[1]]
}

/// How many pixels the kernel reaches across and down.
fn reach(picture: &Picture) -> [f64; 2] {
    let grid = picture.grid().unwrap();
    let in_data = picture.report().get("bandwidth");
    let axes = [(grid.view().x(), grid.width()), (grid.view().y(), grid.height())];
    [0, 1].map(|at| {
        let (axis, pixels) = axes[at];
        let by_bandwidth = in_data[at].as_f64().map(|sigma| sigma / axis.span() * pixels as f64);
        4.0 * by_bandwidth.or(resolved(picture).sigma).unwrap_or(1.5) + 0.5
    })
}

/// Rows that lie far from the others, and that this scene cannot draw.
fn undrawable_rows(scene: &Scene) -> Vec<Row> {
    let far =
        Row { x: if scene.axes == Axes::Map { 33.3 } else { 7e8 }, y: 84.0, weight: 1e9, label: Some(9) };
    let mut rows =
        vec![Row { x: f64::NAN, ..far }, Row { y: f64::NAN, ..far }, Row { y: f64::INFINITY, ..far }];
    rows.extend(scene.marks.has_weights().then_some(Row { weight: f64::NAN, ..far }));
    rows.extend(
        matches!(scene.marks, Marks::Categories | Marks::Paths).then_some(Row { label: None, ..far }),
    );
    rows.extend((scene.axes == Axes::LogX).then_some(Row { x: -1.0, ..far }));
    rows.extend((scene.axes == Axes::Map).then_some(Row { x: -9999.0, ..far }));
    rows
}

proptest! {
    #![proptest_config(cases(32))]

    #[test]
    fn the_layout_does_not_matter(scene in scenes(&Marks::ALL), layout in layouts(), is_indexed: bool) {
        let expected = drawn(&scene);
        let saved = scene.frame().laid_out(&layout, (scene.marks == Marks::Paths).then_some("path"));
        let picture = numbers(&saved.data, &scene.spec(), is_indexed);
        prop_assert_eq!(picture.tally(), expected.tally());
        prop_assert_eq!(picture.report().get("categories"), expected.report().get("categories"));
        assert_same_pixels(&picture, &expected);
    }

    #[test]
    fn what_is_not_drawn_does_not_matter(scene in scenes(&Marks::ALL), copies in 1..200_usize, is_indexed: bool) {
        let expected = drawn(&scene);
        let extra = undrawable_rows(&scene).repeat(copies);
        let mut frame = Scene { rows: [&extra[..], &scene.rows].concat(), ..scene.clone() }.frame();
        frame.0.insert(0, ("unused", Column::F64(vec![f64::NAN; frame.len()])));
        let picture = numbers(&frame.saved().data, &scene.spec(), is_indexed);
        prop_assert_eq!(picture.tally().skipped, extra.len() as u64);
        prop_assert_eq!(picture.report().get("categories"), expected.report().get("categories"));
        assert_same_pixels(&picture, &expected);
    }

    #[test]
    fn nothing_is_invented(scene in scenes(&[Marks::Count, Marks::Mean, Marks::Std, Marks::Min, Marks::Max])) {
        let picture = drawn(&scene);
        let grid = picture.grid().unwrap();
        let [across, down] = reach(&picture).map(|reach| reach + 0.501);
        let places = Vec::from_iter(scene.rows.iter().map(|row| (place(&scene, row, grid), row.weight)));
        let values = grid.values();
        for ((row, column), &value) in values.indexed_iter().filter(|(_, value)| !Grid::is_blank(**value)) {
            let is_near = |(place, _): &&([f64; 2], f64)| {
                let [x, y] = step(*place, [column as f64 + 0.5, row as f64 + 0.5], turn(&scene, grid));
                x.abs() <= across && y.abs() <= down
            };
            let near = Vec::from_iter(places.iter().filter(is_near).map(|(_, weight)| *weight));
            prop_assert!(!near.is_empty(), "{value} at {row}, {column} is far from every point");
            let is_between = near.iter().any(|&low| low <= value + 1e-9) && near.iter().any(|&high| high >= value - 1e-9);
            let is_spread = near.iter().any(|low| near.iter().any(|high| high - low >= 2.0 * value - 1e-9));
            let is_possible = if scene.marks == Marks::Std { is_spread } else { is_between };
            prop_assert!(is_possible || scene.marks == Marks::Count, "{value} is not among {near:?}");
        }
    }

    #[test]
    fn what_is_reported_is_drawn(scene in scenes(&[Marks::Count, Marks::Sum, Marks::Categories, Marks::Paths])) {
        let picture = drawn(&scene);
        let grid = picture.grid().unwrap();
        prop_assert_eq!(picture.tally().drawn, scene.rows.len() as u64);
        let length = |label: u8| {
            let path = scene.rows.iter().filter(|row| row.label == Some(label));
            let places = Vec::from_iter(path.map(|row| place(&scene, row, grid)));
            let steps = places.windows(2).map(|ends| step(ends[0], ends[1], turn(&scene, grid)));
            steps.map(|[across, down]| across.hypot(down)).sum::<f64>()
        };
        let expected: f64 = match scene.marks {
            Marks::Sum => scene.rows.iter().map(|row| row.weight).sum(),
            Marks::Paths => (0..4).map(length).sum(),
            _ => scene.rows.len() as f64,
        };
        // A width by rule may need more room than a view gives its margin.
        let total = picture.values().unwrap().sum();
        let is_same = (total - expected).abs() < 1e-6 * (1.0 + expected.abs());
        prop_assert!(is_same || !scene.bins["bandwidth"].is_null(), "{total} is not {expected}");
    }

    #[test]
    fn plain_bins_sum_to_the_rows_drawn_in_any_view(scene in scenes(&[Marks::Count]), from in -0.2..0.9, width in 0.05..0.8) {
        let whole = view_of(&drawn(&Scene { bins: json!({"size": [50, 50], "sigma": 0}), ..scene.clone() }));
        let [left, right] = [from, from + width].map(|share| whole.x().value(share));
        let end = |end: f64| if scene.axes == Axes::Time { json!(end as i64) } else { json!(end) };
        let bins = json!({"size": [31, 17], "sigma": 0, "view": [end(left), end(right), -20.1, 60.1]});
        let picture = drawn(&Scene { bins, ..scene.clone() });
        let grid = picture.grid().unwrap();
        let is_inside = |[x, y]: &[f64; 2]| (0.0..=31.0).contains(x) && (0.0..=17.0).contains(y);
        let inside = scene.rows.iter().map(|row| place(&scene, row, grid)).filter(is_inside).count();
        prop_assert_eq!((picture.tally().drawn, grid.total()), (inside as u64, inside as f64));
    }

    #[test]
    fn falling_ends_mirror_the_picture(scene in scenes(&Marks::ALL), across: bool, up: bool, is_indexed: bool) {
        let first = drawn(&scene);
        let saved = scene.frame().saved();
        let in_view = |view: &Value| {
            let spec = with(&scene.spec(), json!({"view": view, "size": resolved(&first).size}));
            numbers(&saved.data, &spec, is_indexed)
        };
        let rising = in_view(first.report().get("view"));
        let mut ends = first.report().get("view").as_array().unwrap().clone();
        let mut expected = rising.values().unwrap().to_owned();
        // Falling longitudes cross the antimeridian.
        for axis in (0..2).filter(|&axis| [across && scene.axes != Axes::Map, up][axis]) {
            ends.swap(2 * axis, 2 * axis + 1);
            expected.invert_axis(ndarray::Axis(expected.ndim() - 1 - axis));
        }
        let falling = in_view(&json!(ends));
        prop_assert_eq!(falling.report().get("view"), &json!(ends));
        prop_assert_eq!(falling.tally(), rising.tally());
        let is_same = |(found, expected): (&f64, &f64)| (found - expected).abs() < 1e-9 || found.is_nan() && expected.is_nan();
        prop_assert!(falling.values().unwrap().iter().zip(&expected).all(is_same));
    }

    #[test]
    fn ranks_merge_their_spreads(scene in scenes(&[Marks::Std]), layout in layouts()) {
        let saved = scene.frame().laid_out(&layout, None);
        let spec = Spec::from_json(&scene.spec().to_string()).unwrap();
        let on_a_rank = |ranks: Ranks| Context::default().ranks(&ranks).render(&saved.data, spec.clone()).unwrap();
        assert_same_pixels(&Ranks::on_threads(3, on_a_rank)[0], &drawn(&scene));
    }

    #[test]
    fn moving_the_data_moves_the_picture(scene in scenes(&Marks::ALL), turns: u64, factor in 0.001..1000.0_f64) {
        let is_constant = scene.rows.iter().all(|row| row.x == scene.rows[0].x);
        let expected = drawn(&scene);
        let moved = scene.moved(|at, row| {
            let x = match scene.axes {
                Axes::Linear if is_constant => row.x + factor,
                Axes::Linear => (row.x + 100.0) * factor,
                Axes::LogX => row.x * factor,
                Axes::Time => row.x + factor.round() * 86_400.0,
                Axes::Map if turns >> (at % 64) & 1 == 1 => row.x - 360.0_f64.copysign(row.x),
                Axes::Map => row.x,
            };
            Row { x, ..row }
        });
        // The same places on the globe may be framed from another meridian, so a map is given its view.
        let spec = match scene.axes {
            Axes::Map => with(&scene.spec(), json!({"view": resolved(&expected).view, "size": resolved(&expected).size})),
            _ => scene.spec(),
        };
        let [expected, picture] = [&scene, &moved].map(|scene| numbers(&scene.frame().saved().data, &spec, false));
        // A point on the edge between two bins, or between a view and the rest, may be rounded into either.
        let grid = expected.grid().unwrap();
        let is_on_an_edge = |row: &Row| {
            let x = place(&scene, row, grid)[0];
            (x - x.round()).abs() < 1e-6 && (scene.axes == Axes::Map || (0.5..grid.width() as f64 - 0.5).contains(&x))
        };
        if scene.rows.iter().any(is_on_an_edge) {
            return Ok(());
        }
        prop_assert_eq!(picture.tally(), expected.tally());
        assert_same_pixels(&picture, &expected);
    }
}

proptest! {
    #![proptest_config(cases(8))]

    #[test]
    fn there_is_a_tile_just_where_there_are_points(scene in scenes(&[Marks::Count, Marks::Max]), layout in layouts()) {
        let scene = Scene { axes: Axes::Map, bins: json!({"sigma": 0, "size": [8, 8]}), ..scene };
        let scene = scene.moved(|_, row| Row { x: (row.x + 0.123).rem_euclid(360.0), y: row.y + 0.123, ..row });
        let saved = scene.frame().laid_out(&layout, None);
        let Spec::Heatmap(spec) = Spec::from_json(&scene.spec().to_string()).unwrap() else { unreachable!() };
        let folder = saved.folder.path().join("tiles");
        Context::default().tiles(&saved.data, &spec, 2..=2, &folder).unwrap();
        let tile = |row: &Row| {
            let down = (1.0 - row.y.to_radians().tan().asinh() / std::f64::consts::PI) / 2.0;
            folder.join(format!("2/{}/{}.png", ((row.x + 180.0) / 90.0) as u32 % 4, (4.0 * down) as u32))
        };
        let listed = |folder: std::path::PathBuf| folder.read_dir().unwrap().map(|entry| entry.unwrap().path());
        let written = BTreeSet::from_iter(listed(folder.join("2")).flat_map(listed));
        prop_assert_eq!(written, scene.rows.iter().map(tile).collect());
    }
}
