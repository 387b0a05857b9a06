//! The laws, for projections, meshes, layers and panels.

use myria_composite::Ranks;
use myria_engine::spec::{Sample, SampleSpec};
use myria_engine::{Context, Dataset, Picture, Reading, Spec};
use ndarray::{ArrayD, Axis};
use proptest::prelude::*;
use serde_json::{Value, json};

use super::fields::netcdf::{Variable, write};
use super::support::{Notes, cases, draw, with};

fn sample(folder: &tempfile::TempDir, kind: Sample, name: &str, size: usize) -> std::path::PathBuf {
    let path = folder.path().join(name);
    Context::default().sample(&SampleSpec::default().kind(kind).n(size), &path).unwrap();
    path
}

fn values(picture: &Picture) -> ArrayD<f64> {
    picture.values().unwrap().into_owned()
}

#[track_caller]
fn assert_alike(one: &ArrayD<f64>, other: &ArrayD<f64>, tolerance: f64) {
    assert_eq!(one.shape(), other.shape());
    let differs = |(a, b): &(&f64, &f64)| a.is_nan() != b.is_nan() || (*a - *b).abs() > tolerance;
    assert_eq!(one.iter().zip(other).find(differs), None);
}

fn svg(picture: &Picture) -> String {
    picture.figure().page().unwrap().to_svg()
}

#[test]
fn ranks_and_memory_do_not_matter() {
    let folder = tempfile::tempdir().unwrap();
    let [mesh, sky] = [(Sample::Mesh, "mesh.nc"), (Sample::Sky, "sky.csv")]
        .map(|(kind, name)| sample(&folder, kind, name, 80_000));
    let specs = [
        (&mesh, json!({"tool": "field", "projection": "orthographic:10,80", "contour": "pressure"})),
        (&mesh, json!({"tool": "field", "x": "clon", "y": "clat", "var": "u", "view": [170, 175, 3, 5]})),
        (&mesh, json!({"tool": "field", "anomaly": "lon"})),
        (&sky, json!({"tool": "heatmap", "per": "area", "facet": "magnitude > 17"})),
        (&sky, json!({"tool": "heatmap", "x": "ra", "y": "dec", "trend": "median"})),
    ];
    for (path, fields) in specs {
        let spec = Spec::from_json(&with(&fields, json!({"size": [60, 40]})).to_string()).unwrap();
        let render = |context: Context| {
            context.render(&context.open(&[path], &Reading::default()).unwrap(), &spec).unwrap()
        };
        let alone = render(Context::default());
        let shared = Ranks::on_threads(3, |ranks| render(Context::default().ranks(&ranks).memory(100_000)))
            .swap_remove(0);
        assert_alike(&values(&alone), &values(&shared), 1e-9);
        assert_eq!(alone.tally(), shared.tally());
        // What is reported draws it again.
        assert_alike(
            &values(&alone),
            &values(&Context::default().render(&Dataset::open(path).unwrap(), alone.spec()).unwrap()),
            1e-9,
        );
    }
}

#[test]
fn a_panel_is_the_picture_of_its_own_data() {
    let folder = tempfile::tempdir().unwrap();
    let globe = sample(&folder, Sample::Globe, "globe.nc", 4000);
    let points = sample(&folder, Sample::Points, "points.csv", 2000);
    let of_field = json!({"tool": "field", "var": "u", "over": "time", "projection": "robinson"});
    let of_heatmap = json!({"tool": "heatmap", "view": [-3, 3, -3, 3], "sigma": 1});
    for (path, fields, facet) in [(globe, of_field, "season(time)"), (points, of_heatmap, "group")] {
        let fields = with(&fields, json!({"size": [40, 20]}));
        let data = Dataset::open(path).unwrap();
        let all = draw(&data, &with(&fields, json!({"facet": facet})));
        let names: Vec<String> = all.report().value("facets").unwrap();
        assert!(names.len() > 1);
        for (name, panel) in names.iter().zip(values(&all).axis_iter(Axis(0))) {
            assert_alike(
                &panel.to_owned(),
                &values(&draw(&data.filter(&format!("{facet} == '{name}'")).unwrap(), &fields)),
                1e-9,
            );
            assert!(svg(&all).contains(&format!("{name}</text>")));
        }
    }
}

type Formula<'a> = &'a dyn Fn(f64, f64) -> f64;

/// A grid of five degrees whose variables are these functions of the longitude and the latitude.
fn globe(folder: &tempfile::TempDir, variables: &[(&'static str, Formula<'_>)]) -> Dataset<'static> {
    let path = folder.path().join("globe.nc");
    let east = Vec::from_iter((0..72).map(|column| 5.0 * f64::from(column)));
    let north = Vec::from_iter((0..37).map(|row| 5.0 * f64::from(row) - 90.0));
    let on_grid = |of: &dyn Fn(f64, f64) -> f64| {
        north.iter().flat_map(|&north| east.iter().map(move |&east| of(east, north))).collect()
    };
    let mut all =
        Vec::from_iter(variables.iter().map(|(name, of)| Variable::new(name, &["lat", "lon"], on_grid(of))));
    all.extend([
        Variable::new("lon", &["lon"], east.clone()).with("units", "degrees_east"),
        Variable::new("lat", &["lat"], north.clone()).with("units", "degrees_north"),
    ]);
    write(&path, &[("lat", 37), ("lon", 72)], &all);
    Dataset::open(path).unwrap()
}

proptest! {
    #![proptest_config(cases(4))]

    #[test]
    fn turning_the_data_turns_the_map(steps in -30..30, name in prop::sample::select(vec!["mollweide", "north-polar", "equal-earth", "orthographic"])) {
        let turn = 5.0 * f64::from(steps);
        let wave = |east: f64, north: f64| (east.to_radians() * 2.0).sin() * north.to_radians().cos() + north / 90.0;
        let folder = tempfile::tempdir().unwrap();
        let data = globe(&folder, &[("a", &wave), ("b", &|east, north| wave(east - turn, north))]);
        let map = |var: &str, centre: f64| values(&draw(&data, &json!({"tool": "field", "var": var, "size": [50, 40], "projection": format!("{name}:{centre}")})));
        assert_alike(&map("a", 0.0), &map("b", turn), 1e-6);
    }
}

#[test]
fn a_default_range_leaves_out_far_values_and_says_so() {
    let folder = tempfile::tempdir().unwrap();
    let data = globe(
        &folder,
        &[("a", &|east, north| if (east, north) == (100.0, 20.0) { 1e6 } else { 100.0 + north })],
    );
    let notes = Notes::default();
    let range = |more: Value| -> [f64; 2] {
        let spec =
            Spec::from_json(&with(&json!({"tool": "field", "size": [144, 74]}), more).to_string()).unwrap();
        notes.context().render(&data, spec).unwrap().report().value("colour_range").unwrap()
    };
    assert!(range(json!({}))[1] < 200.0 && notes.take().contains("leave out"));
    assert!(range(json!({"colour_range": ["0%", "100%"]}))[1] > 1e5 && !notes.take().contains("leave out"));
    let [low, high] = range(json!({"colour_range": "25%:75%"}));
    assert!((low - 55.0).abs() < 3.0 && (high - 145.0).abs() < 3.0);
}

#[test]
fn bands_have_their_edges_exactly_and_a_page_its_width() {
    let folder = tempfile::tempdir().unwrap();
    let data = globe(&folder, &[("a", &|_, north| north)]);
    let fields = json!({"tool": "field", "levels": "-60:60:30", "size": [400, 720]});
    let picture = draw(&data, &with(&fields, json!({"bare": true})));
    let image = picture.figure().draw().unwrap();
    let column = Vec::from_iter(
        image
            .pixels()
            .iter()
            .step_by(400)
            .zip(picture.grid().unwrap().values().column(0))
            .filter(|(_, value)| value.is_finite())
            .map(|(colour, value)| (*colour, *value)),
    );
    let band = |value: f64| (value / 30.0).floor().clamp(-3.0, 2.0);
    assert!(column.windows(2).all(|pair| (pair[0].0 == pair[1].0) == (band(pair[0].1) == band(pair[1].1))));

    let text =
        svg(&draw(&data, &with(&fields, json!({"width_mm": 89, "font_size": 7, "contour_levels": [45]}))));
    let number = |text: &str, after: &str| {
        text.split(after).nth(1).unwrap().split(['"', ' ']).next().unwrap().parse::<f64>().unwrap()
    };
    let points = number(text.lines().find(|line| line.contains(">longitude<")).unwrap(), "font-size=\"");
    assert!(text.contains(r#"width="89.000mm""#) && text.contains(">45</text>"));
    assert!((points / number(&text, "viewBox=\"0 0 ") * 89.0 / 25.4 * 72.0 - 7.0).abs() < 0.1);
}

#[test]
fn a_long_tail_is_left_out_of_a_default_range_but_a_peak_is_not() {
    let folder = tempfile::tempdir().unwrap();
    let ripple = |east: f64, north: f64| (east / 9.0).sin() * (north / 7.0).cos();
    let tail =
        |east: f64, north: f64| ripple(east, north) + if north == 0.0 && east < 150.0 { east } else { 0.0 };
    let peak = |east: f64, north: f64| (-((east - 180.0).hypot(north) / 14.0).powi(2)).exp();
    let data = globe(&folder, &[("tail", &tail), ("peak", &peak)]);
    let top = |var: &str| {
        let picture = draw(
            &data,
            &json!({"tool": "field", "var": var, "size": [72, 37], "view": [-2.5, 357.5, -92.5, 92.5]}),
        );
        picture.report().value::<[f64; 2]>("colour_range").unwrap()[1]
    };
    assert!(top("tail") < 1.5 && top("peak") > 0.2, "{} and {}", top("tail"), top("peak"));
}

#[test]
fn long_words_are_not_cut_and_a_narrow_page_names_its_option() {
    let folder = tempfile::tempdir().unwrap();
    let data = Dataset::open(sample(&folder, Sample::Globe, "globe.nc", 4000)).unwrap();
    let title = "the air temperature of a toy planet, less its mean over the year, for each month of that";
    let fields = json!({"tool": "field", "facet": "month", "size": [50, 30], "title": title, "projection": "mollweide"});
    let text = svg(&draw(&data, &fields));
    assert!(!text.contains('…') && text.contains(">Dec<") && text.contains("of that<"));
    let narrow = draw(&data, &with(&fields, json!({"width_mm": 12})));
    assert!(narrow.figure().page().unwrap_err().to_string().contains("width_mm"));
}

#[test]
fn a_contour_is_drawn_however_small() {
    let folder = tempfile::tempdir().unwrap();
    let data = globe(&folder, &[("a", &|east, north| f64::from(u8::from((east, north) == (100.0, 20.0))))]);
    let image = |level: f64| {
        let fields = json!({"tool": "field", "size": [144, 74], "bare": true, "contour_levels": [level]});
        draw(&data, &fields).figure().draw().unwrap()
    };
    assert!(image(0.5).pixels() != image(2.0).pixels());
}

#[test]
fn panels_of_particles_share_one_frame_and_one_bar() {
    let folder = tempfile::tempdir().unwrap();
    let data = Dataset::open(sample(&folder, Sample::Galaxy, "galaxy.myria", 6000)).unwrap();
    let fields = json!({"tool": "splat", "width": 40, "size": [24, 24]});
    let all = draw(&data, &with(&fields, json!({"centre": "densest", "facet": "type"})));
    let centre: [f64; 3] = all.report().value("centre").unwrap();
    assert_eq!(all.report().value::<Vec<String>>("facets").unwrap(), ["gas", "dark matter", "stars"]);
    for (number, panel) in [0, 1, 4].into_iter().zip(values(&all).axis_iter(Axis(0))) {
        let own = draw(
            &data.filter(&format!("type == {number}")).unwrap(),
            &with(&fields, json!({"centre": centre})),
        );
        assert_alike(&panel.to_owned(), &values(&own), 1e-6 * panel.sum());
    }
    assert_eq!(svg(&all).matches("surface density").count(), 1);

    let spec = with(&fields, json!({"centre": "densest", "facet": "type", "vectors": ["vx", "vy"]}));
    let shared = Ranks::on_threads(3, |ranks| {
        let context = Context::default().ranks(&ranks);
        let data = context.open(data.files(), &Reading::default()).unwrap();
        context.render(&data, Spec::from_json(&spec.to_string()).unwrap()).unwrap()
    });
    assert_alike(&values(&all), &values(&shared[0]), 1e-6 * values(&all).sum());
}

#[test]
fn contours_of_points_stay_on_the_map() {
    let north = Vec::from_iter((0..400).map(|row| 50.0 + f64::from(row % 20)));
    let east = Vec::from_iter((0..400).map(|row| 179.0 - f64::from(row / 20)));
    let data = Dataset::from_columns([("lon", &east), ("lat", &north)]).unwrap();
    let fields = json!({
        "tool": "heatmap", "projection": "mollweide:0", "view": [-180, 180, -90, 90], "size": [200, 100], "bare": true,
    });
    let [plain, lined] = [json!({}), json!({"contour": "density"})]
        .map(|more| draw(&data, &with(&fields, more)).figure().draw().unwrap());
    let changed = Vec::from_iter((0..200 * 100).filter(|&at| plain.pixels()[at] != lined.pixels()[at]));
    let radius = |at: &usize| ((at % 200) as f64 / 100.0 - 0.995).hypot((at / 200) as f64 / 50.0 - 0.99);
    assert!(changed.len() > 20 && changed.iter().all(|at| radius(at) < 1.03));
}

#[test]
fn streamlines_of_the_storm_give_way_to_a_budget() {
    let length_of_figure = |more: Value| {
        let fields = json!({"tool": "insitu", "n": 4000, "steps": 1, "size": [80, 60], "streamlines": ["u", "v", "w"]});
        svg(&draw(&Dataset::none(), &with(&fields, more))).len()
    };
    assert!(length_of_figure(json!({})) > 2 * length_of_figure(json!({"budget": 1e-4})));
}

#[test]
fn a_particle_with_no_panel_is_skipped() {
    let places = [0.0, 1.0, 2.0, 3.0, 9.0];
    let kinds = [1.0, 2.0, f64::NAN, 1.0, 2.0];
    let data =
        Dataset::from_columns([("x", &places), ("y", &places), ("z", &places), ("kind", &kinds)]).unwrap();
    let fields =
        json!({"tool": "splat", "facet": "kind", "radius": 0, "view": [-1, 4, -1, 4], "size": [5, 5]});
    let tally = draw(&data, &fields).tally();
    assert_eq!([tally.drawn, tally.outside, tally.skipped], [3, 1, 1]);
}
