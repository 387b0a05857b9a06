//! The laws of `field`, `insitu` and `score`.

pub(crate) mod netcdf;
mod options;
mod packing;
mod questions;
mod simulation;
mod windows;
mod worlds;
pub(crate) mod zarr;

use myria_engine::{Context, Picture, Spec};
use ndarray::{ArrayD, s};
use proptest::prelude::*;
use serde_json::{Value, json};

use self::worlds::{CLASSES, Files, Ground, Layout, Line, SPREAD, Values, World, scattered_worlds, worlds};
use crate::laws::support::{cases, draw, with};

/// Each frame of a film.
fn frames(files: &Files, fields: &Value) -> Vec<Picture> {
    let mut all = Vec::new();
    let spec = Spec::from_json(&fields.to_string()).unwrap();
    let last = Context::default().film(&files.data, spec, |frame| {
        all.push(frame.clone());
        Ok(())
    });
    let last = last.unwrap_or_else(|error| panic!("{fields}: {error}"));
    if all.is_empty() { vec![last] } else { all }
}

fn numbers(picture: &Picture) -> ArrayD<f64> {
    picture.values().unwrap().into_owned()
}

fn view(picture: &Picture) -> [f64; 4] {
    std::array::from_fn(|at| picture.report().get("view")[at].as_f64().unwrap())
}

fn short_way(degrees: f64) -> f64 {
    degrees - 360.0 * (degrees / 360.0).round()
}

/// The ways to draw a world, each with the share of its numbers that may differ when only rounding does.
fn modes(world: &World) -> Vec<(Value, f64)> {
    let [z, y, x] = &world.lines;
    let base = json!({"tool": "field", "var": "v", "size": [41, 31]});
    let whole_block = json!({"tool": "score", "var": ["v"], "block": [99, 99, 99], "metric": "range"});
    let map = match world.ground {
        Ground::Globe => json!({"view": [-180, 180, y.places[0], y.places[4]]}),
        Ground::Slanted => return vec![(with(&base, json!({"at": z.places[1]})), 0.002), (whole_block, 0.0)],
        _ => json!({"render": "slice"}),
    };
    let mut modes = vec![
        (with(&base, map.clone()), 0.0),
        (with(&with(&base, map), json!({"at": z.places[0] + 1.0})), 0.0),
        (with(&base, json!({"axis": "x", "at": x.places[x.places.len() - 1] - 0.25})), 0.0),
        (whole_block, 0.0),
    ];
    if world.ground == Ground::Globe {
        modes.push((with(&base, json!({"axis": "x", "at": x.places[0] - 2.0})), 0.0));
        modes.push((with(&base, json!({"tool": "insitu", "axis": "x", "at": x.places[0] - 2.0})), 0.0));
    } else {
        modes.push((with(&base, json!({"tool": "insitu", "render": "slice"})), 0.01));
    }
    if world.ground != Ground::Globe && world.kind == Values::Amounts {
        let volume =
            json!({"render": "volume", "colour_range": [260, 300], "opacity": [0.0, 0.8], "unlit": true});
        modes.extend([(with(&base, json!({"iso": [285.01]})), 0.002), (with(&base, volume), 0.02)]);
    }
    modes
}

/// The share of two pictures' numbers that differ. Colours may by a little.
fn share_that_differs(first: &ArrayD<f64>, second: &ArrayD<f64>) -> f64 {
    assert_eq!(first.shape(), second.shape());
    let tolerance = if first.ndim() == 3 && first.shape()[2] == 4 { 0.15 } else { 1e-4 };
    let is_same = |(a, b): &(&f64, &f64)| a.is_nan() && b.is_nan() || short_way(*a - *b).abs() <= tolerance;
    first.iter().zip(second).filter(|pair| !is_same(pair)).count() as f64 / first.len() as f64
}

fn check_same_films(
    world: &World,
    [first, second]: [&Files; 2],
    moved: impl Fn(&Value) -> Value,
) -> Result<(), TestCaseError> {
    for (mode, share) in modes(world) {
        let [expected, actual] = [frames(first, &mode), frames(second, &moved(&mode))];
        prop_assert_eq!(expected.len(), actual.len(), "{}", mode);
        for (day, (expected, actual)) in expected.iter().zip(&actual).enumerate() {
            let differs = share_that_differs(&numbers(expected), &numbers(actual));
            prop_assert!(differs <= share, "{differs} of day {day} in {mode}");
            prop_assert_eq!(expected.tally(), actual.tally(), "{}", mode);
        }
    }
    Ok(())
}

/// The points that a value at a place may come from. There are none far into a gap, or well past the ends.
fn points_around(line: &Line, place: f64, ground: Option<Ground>) -> Vec<usize> {
    let places = &line.places;
    let last = places.len() - 1;
    let longest = places.windows(2).enumerate().filter(|&(at, _)| line.gap != Some(at));
    let reach = 0.5 * longest.map(|(_, pair)| pair[1] - pair[0]).fold(0.0, f64::max) + 1e-9;
    let place = match ground {
        Some(Ground::Globe) => places[0] + (place - places[0]).rem_euclid(360.0),
        Some(Ground::Region) => places[0] + short_way(place - places[0]),
        _ => place,
    };
    let near =
        |points: &[usize]| points.iter().copied().filter(|&at| (places[at] - place).abs() <= reach).collect();
    match places.partition_point(|&other| other <= place) {
        0 => near(&[0]),
        next if next > last && ground == Some(Ground::Globe) => vec![last, 0],
        next if next > last => near(&[last]),
        next if line.gap == Some(next - 1) => near(&[next - 1, next]),
        next => vec![next - 1, next],
    }
}

/// Checks a pixel against the values of the points around it.
fn check_pixel(kind: Values, pixel: f64, around: &[f64], must_show: bool) -> Result<(), TestCaseError> {
    let signed = |value: f64| if kind == Values::Directions { short_way(value) } else { value };
    let least = around.iter().map(|&value| signed(value)).fold(f64::INFINITY, f64::min);
    let most = around.iter().map(|&value| signed(value)).fold(f64::NEG_INFINITY, f64::max);
    let is_right = match kind {
        _ if pixel.is_nan() => !must_show || around.len() < 4 || around.iter().any(|value| value.is_nan()),
        Values::Classes => around.contains(&pixel),
        _ => (least - 1e-6..=most + 1e-6).contains(&signed(pixel)),
    };
    prop_assert!(is_right, "{pixel} among {around:?}");
    Ok(())
}

/// The x and the y of each pixel's centre, with its value.
fn pixels(picture: &Picture) -> Vec<([f64; 2], f64)> {
    let [left, right, bottom, top] = view(picture);
    let values = picture.grid().unwrap().values();
    let (height, width) = values.dim();
    let place = |(row, column): (usize, usize)| {
        let [across, down] = [(column as f64 + 0.5) / width as f64, (row as f64 + 0.5) / height as f64];
        [left + across * (right - left), top + down * (bottom - top)]
    };
    values.indexed_iter().map(|(at, &value)| (place(at), value)).collect()
}

fn finite_count<'a>(values: impl IntoIterator<Item = &'a f64>) -> u64 {
    values.into_iter().filter(|value| value.is_finite()).count() as u64
}

proptest! {
    #![proptest_config(cases(12))]

    #[test]
    fn the_layout_of_the_files_does_not_matter((world, layouts) in scattered_worlds()) {
        check_same_films(&world, [&world.plain(), &world.stored(&layouts)], Value::clone)?;
    }

    #[test]
    fn what_is_not_drawn_does_not_matter(world in worlds(), fill in prop::sample::select(vec![-999.0, 0.0625, 1e30])) {
        let layout = Layout { storage: netcdf::Storage::Single(fill), has_more: true, ..world.plain_layout() };
        check_same_films(&world, [&world.plain(), &world.stored(&[layout])], Value::clone)?;

        // Nor do the other days and the other levels, for a map.
        let mut changed = world.clone();
        changed.values.fill(if world.kind == Values::Classes { CLASSES[0] } else { 7.0 });
        changed.values.slice_mut(s![0, 1, .., ..]).assign(&world.values.slice(s![0, 1, .., ..]));
        let map = json!({"tool": "field", "at": world.lines[0].places[1], "size": [41, 31]});
        let [before, after] = [&world, &changed].map(|world| draw(&world.plain().data, &map));
        prop_assert!(before.figure().draw().unwrap().pixels() == after.figure().draw().unwrap().pixels());
    }

    #[test]
    fn nothing_is_invented_on_a_slice((world, layouts) in scattered_worlds(), depth in 0.0..1.0, is_section: bool, is_in_situ: bool) {
        prop_assume!(world.ground != Ground::Slanted);
        let files = world.stored(&layouts);
        let (normal, across, up) = if is_section { (2, 1, 0) } else { (0, 2, 1) };
        let along = &world.lines[normal].places;
        let span = if is_section && world.ground == Ground::Globe { 360.0 } else { along[along.len() - 1] - along[0] };
        let at = along[0] + depth * span;
        let tool = if is_in_situ { "insitu" } else { "field" };
        let slice = json!({"tool": tool, "var": "v", "axis": (["z", "y", "x"][normal]), "at": at, "size": [67, 53]});
        for (day, picture) in frames(&files, &slice).iter().enumerate() {
            for ([x, y], pixel) in pixels(picture) {
                let mut places = [0.0; 3];
                (places[normal], places[across], places[up]) = (at, x, y);
                let [layers, rows, columns] =
                    [0, 1, 2].map(|axis| points_around(&world.lines[axis], places[axis], (axis == 2).then_some(world.ground)));
                let mut around = Vec::new();
                for &layer in &layers {
                    for &row in &rows {
                        around.extend(columns.iter().map(|&column| world.values[[day, layer, row, column]]));
                    }
                }
                // Where a field is drawn smaller than its size, a pixel is the mean of more cells.
                let is_fine = view(picture)[1] - view(picture)[0] < 67.0 || world.ground == Ground::Globe && is_in_situ;
                if is_fine || world.kind == Values::Classes {
                    check_pixel(world.kind, pixel, &around, around.len() == 8)?;
                }
            }
        }
    }

    #[test]
    fn nothing_is_invented_on_a_curvilinear_map((mut world, _) in scattered_worlds(), west in prop::sample::select(vec![-180.0, 0.0])) {
        prop_assume!(world.ground != Ground::Globe);
        world.ground = Ground::Slanted;
        let files = world.stored(&[Layout { west: Some(west), ..world.plain_layout() }]);
        let picture = draw(&files.data, &json!({"tool": "field", "at": world.lines[0].places[0], "size": [120, 120]}));
        let layer = world.values.slice(s![0, 0, .., ..]);
        for ([x, y], pixel) in pixels(&picture) {
            // No step is longer than 2 degrees, so no corner of a cell is further than this from a place in it.
            let is_near = |&((row, column), _): &((usize, usize), &f64)| {
                let [east, north] = world.place(row, column);
                short_way(east - x).abs().max((north - y).abs()) < 2.6
            };
            let around: Vec<f64> = layer.indexed_iter().filter(is_near).map(|(_, &value)| value).collect();
            check_pixel(world.kind, pixel, &around, false)?;
            prop_assert!(world.kind != Values::Directions || pixel.is_nan() || short_way(pixel).abs() <= SPREAD + 1e-6);
        }
    }

    #[test]
    fn no_surface_lies_in_a_gap_or_off_the_field((world, layouts) in scattered_worlds()) {
        prop_assume!(world.ground != Ground::Slanted);
        let level = if world.kind == Values::Amounts { 281.01 } else { 70.01 };
        let surface = json!({"tool": "field", "var": "v", "iso": [level], "mesh": true, "size": [20, 20]});
        let picture = draw(&world.stored(&layouts).data, &surface);
        for position in &picture.mesh().unwrap().positions {
            for (axis, line) in world.lines.iter().enumerate() {
                // A surface may close against a missing point, so it can reach a whole step from the last that is there.
                let place = position[2 - axis];
                let way = |other: &f64| if axis == 2 && world.ground != Ground::Flat { short_way(place - other) } else { place - other };
                let step = if axis == 0 { 16.0 } else if axis == 2 && world.ground == Ground::Globe { 45.0 } else { 2.0 };
                prop_assert!(line.places.iter().any(|other| way(other).abs() <= step + 1e-3), "{position:?}");
            }
        }
    }

    #[test]
    fn what_is_reported_is_what_is_drawn((world, layouts) in scattered_worlds(), corner in (1..4_usize, 1..4_usize)) {
        let files = world.stored(&layouts);
        let [z, y, x] = &world.lines;
        let layer = world.values.slice(s![0, 2, .., ..]);
        let edges = [x.places[0] - 0.1, x.places[corner.0] + 0.1, y.places[corner.1] - 0.1, 89.0];
        let map = draw(&files.data, &json!({"tool": "field", "var": "v", "at": z.places[2], "view": edges, "size": [60, 400]}));
        let is_inside = |&((row, column), _): &((usize, usize), &f64)| {
            let [east, north] = world.place(row, column);
            (edges[0]..=edges[1]).contains(&east) && north >= edges[2]
        };
        let inside = finite_count(layer.indexed_iter().filter(is_inside).map(|(_, value)| value));
        let tally = map.tally();
        prop_assert_eq!([tally.rows(), tally.drawn, tally.drawn + tally.outside], [layer.len() as u64, inside, finite_count(layer)]);
        prop_assert_eq!(view(&map), edges);
        let shown: Vec<f64> = numbers(&map).into_iter().filter(|value| !value.is_nan()).collect();
        prop_assert!(inside == 0 || !shown.is_empty());
        if world.kind == Values::Classes {
            let legend = map.report().get("classes").as_array().unwrap();
            prop_assert!(shown.iter().all(|&value| legend.iter().any(|class| class["value"] == value)));
        } else if !shown.is_empty() {
            let [low, high] = [0, 1].map(|end| map.report().get("colour_range")[end].as_f64().unwrap());
            prop_assert!(shown.iter().all(|value| (low..=high).contains(value)));
        }

        let day = world.values.slice(s![0, .., .., ..]);
        for mode in [json!({"tool": "field", "iso": [281]}), json!({"tool": "field", "render": "volume"}), json!({"tool": "insitu", "steps": 1})] {
            let tally = draw(&files.data, &with(&mode, json!({"var": "v", "size": [16, 12]}))).tally();
            prop_assert_eq!([tally.rows(), tally.drawn], [day.len() as u64, finite_count(day)], "{}", mode);
        }
        let scored = draw(&files.data, &json!({"tool": "score", "var": ["v"], "block": [99, 99, 99], "metric": "range"}));
        let range = day.fold(f64::NEG_INFINITY, |most, &value| most.max(value)) - day.fold(f64::INFINITY, |least, &value| least.min(value));
        prop_assert_eq!((scored.tally().drawn, numbers(&scored).sum()), (finite_count(day), range));
    }

    #[test]
    fn moving_the_data_moves_the_picture(world in worlds(), shift in -300..300, power in -40..40) {
        // Longitudes can only be shifted. Powers of two keep the places exact.
        let scale = if world.ground == Ground::Flat { 2_f64.powi(power) } else { 1.0 };
        let shift = f64::from(shift) * if world.ground == Ground::Flat { 1e6 } else { 1.0 };
        let moved_place = |axis: usize, place: f64| scale * if axis == 2 { place + shift } else { place };
        let mut moved = world.clone();
        for (axis, line) in moved.lines.iter_mut().enumerate() {
            line.places.iter_mut().for_each(|place| *place = moved_place(axis, *place));
        }
        let moved_mode = |mode: &Value| {
            let mut mode = mode.clone();
            if let Some(at) = mode["at"].as_f64() {
                mode["at"] = moved_place(if mode["axis"] == "x" { 2 } else { 0 }, at).into();
            }
            for end in mode.get_mut("view").and_then(Value::as_array_mut).into_iter().flatten().take(2) {
                *end = moved_place(2, end.as_f64().unwrap()).into();
            }
            mode
        };
        check_same_films(&world, [&world.plain(), &moved.plain()], moved_mode)?;
    }
}
