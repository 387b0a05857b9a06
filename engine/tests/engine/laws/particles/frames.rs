//! Pictures about a centre: against a tilted cold disc, and against the same part of a picture of everything.

use std::f64::consts::{PI, TAU};

use myria_composite::Ranks;
use myria_engine::spec::{ConvertSpec, Setting};
use myria_engine::{Context, Dataset, Picture, Reading, Spec};
use ndarray::Array2;
use proptest::prelude::*;
use serde_json::{Value, json};

use super::cloud::{Dice, Folder, Particle, Recipe, Shape, changed, save};
use super::splat::pixels;
use crate::laws::support::{cases, draw, try_draw, with};

const RADIUS: f64 = 0.1;
/// The disc turns as a solid body, so a line of sight across it meets one velocity.
const ANGULAR_SPEED: f64 = 2000.0;
const BULK: [f64; 3] = [300.0, -500.0, 120.0];

/// A flat disc in the unit box, with an exponential profile that ends at its radius.
#[derive(Clone, Copy, Debug)]
struct Disc {
    centre: [f64; 3],
    /// The polar angle and the azimuth of its spin.
    tilt: [f64; 2],
}

impl Disc {
    /// Two directions in its plane, and its spin.
    fn axes(self) -> [[f64; 3]; 3] {
        let [(sin_polar, cos_polar), (sin, cos)] = self.tilt.map(f64::sin_cos);
        [
            [cos_polar * cos, cos_polar * sin, -sin_polar],
            [-sin, cos, 0.0],
            [sin_polar * cos, sin_polar * sin, cos_polar],
        ]
    }

    /// Each has a twin across the centre, so the centre of mass and the bulk velocity are exact.
    fn particles(self) -> Vec<Particle> {
        let [first, second, _] = self.axes();
        let mut dice = Dice(1);
        let mut particles = Vec::new();
        while particles.len() < 4000 {
            let distance = -0.25 * RADIUS * (dice.next() * dice.next()).ln();
            let (sin, cos) = (TAU * dice.next()).sin_cos();
            for reach in [distance, -distance].into_iter().filter(|_| distance < RADIUS) {
                let along = |axis: usize, [a, b]: [f64; 2]| reach * (a * first[axis] + b * second[axis]);
                particles.push(Particle {
                    position: [0, 1, 2]
                        .map(|axis| (self.centre[axis] + along(axis, [cos, sin])).rem_euclid(1.0)),
                    velocity: [0, 1, 2].map(|axis| BULK[axis] + ANGULAR_SPEED * along(axis, [-sin, cos])),
                    mass: 1.0,
                    radius: 0.01,
                    heat: distance,
                    kind: 4,
                    id: particles.len() as i64,
                });
            }
        }
        particles
    }
}

/// Some lie across a face of the box.
fn discs() -> impl Strategy<Value = Disc> {
    ([-0.05..0.3_f64, 0.0..1.0, 0.9..1.0], [0.0..PI, 0.0..TAU])
        .prop_map(|(centre, tilt)| Disc { centre, tilt })
}

/// The disc among dark matter that fills the box.
fn in_a_box(disc: Disc) -> Vec<Particle> {
    let dark = Recipe { shape: Shape::Even, count: 6000, seed: 5 }.particles();
    [disc.particles(), changed(&dark, |it| it.id += 1 << 20)].concat()
}

fn framed(more: Value) -> Value {
    with(&json!({"tool": "splat", "box": 1, "width": 0.25, "size": [50, 50], "radius_column": "h"}), more)
}

fn vector(picture: &Picture, key: &str) -> [f64; 3] {
    picture.report().value(key).unwrap()
}

/// The largest difference along an axis, the short way round the box.
fn gap(a: [f64; 3], b: [f64; 3]) -> f64 {
    (0..3).map(|axis| a[axis] - b[axis]).map(|gap| (gap - gap.round()).abs()).fold(0.0, f64::max)
}

fn difference(found: &Array2<f64>, expected: &Array2<f64>) -> f64 {
    let [found, expected] =
        [found, expected].map(|all| all.mapv(|value| if value.is_nan() { 0.0 } else { value }));
    (found - &expected).abs().sum() / expected.abs().sum()
}

proptest! {
    #![proptest_config(cases(6))]

    #[test]
    fn a_tilted_disc_is_found_with_its_motion_and_its_spin(disc in discs()) {
        let folder = Folder::new();
        let picture = draw(&folder.data(&in_a_box(disc)), &framed(json!({"type": ["stars"], "face_on": true})));
        prop_assert!(gap(vector(&picture, "centre"), disc.centre) < 0.02 * RADIUS);
        let [spin, velocity] = ["spin", "velocity"].map(|key| vector(&picture, key));
        prop_assert!((0..3).all(|axis| (spin[axis] - disc.axes()[2][axis]).abs() < 1e-9), "{spin:?}");
        prop_assert!((0..3).all(|axis| (velocity[axis] - BULK[axis]).abs() < 0.02 * RADIUS * ANGULAR_SPEED));
        let [right, up, to_eye]: [[f64; 3]; 3] = picture.report().value("rotation").unwrap();
        let across = |axis: usize| right[(axis + 1) % 3] * up[(axis + 2) % 3] - right[(axis + 2) % 3] * up[(axis + 1) % 3];
        prop_assert!((0..3).all(|axis| (to_eye[axis] - spin[axis]).abs() + (across(axis) - spin[axis]).abs() < 1e-9), "no mirror");
        prop_assert!((pixels(&picture).sum() / 4000.0 - 1.0).abs() < 1e-4);
        prop_assert_eq!(picture.report().view(), Some([-0.125, 0.125, -0.125, 0.125]));
    }

    #[test]
    fn a_cold_disc_has_the_velocities_of_its_rotation(disc in discs(), inclination in 10.0..80.0_f64) {
        let folder = Folder::new();
        let data = folder.data(&in_a_box(disc));
        let base = framed(json!({"type": [4], "centre": disc.centre, "frame_radius": 0.2, "radius_column": null, "radius": 0}));
        let map = |more: Value| pixels(&draw(&data, &with(&base, more)));
        let is_within = |map: Array2<f64>, most: f64| map.iter().all(|value| value.is_nan() || value.abs() < most);
        assert!(is_within(map(json!({"face_on": true, "mean": "v_los"})), 1e-3));
        assert!(is_within(map(json!({"edge_on": true, "mean": "v_r"})), 1e-3));
        // The velocities in one pixel differ only by its width.
        let pixel = ANGULAR_SPEED * 0.25 / 50.0;
        assert!(is_within(map(json!({"edge_on": true, "std": "v_los"})), 0.51 * pixel));
        for (turn, slope) in [(json!({"edge_on": true}), 1.0), (json!({"face_on": true, "orbit": [0, -inclination]}), inclination.to_radians().sin())] {
            let picture = draw(&data, &with(&base, with(&turn, json!({"mean": "v_los"}))));
            let [_, up, _]: [[f64; 3]; 3] = picture.report().value("rotation").unwrap();
            let lean: f64 = up.iter().zip(disc.axes()[2]).map(|(a, b)| a * b).sum();
            prop_assert!((lean - slope).abs() < 1e-9, "the spin leans upwards by {lean}");
            let means = pixels(&picture);
            for ((row, column), mean) in means.indexed_iter().filter(|(_, mean)| !mean.is_nan()) {
                prop_assert!((mean - slope * pixel * (column as f64 - 24.5)).abs() < 0.51 * pixel, "{turn}: {mean} in {column}");
                prop_assert!(slope < 1.0 || row == 24 || row == 25, "an edge-on disc lies level");
            }
        }
    }

    #[test]
    fn a_frame_is_that_part_of_the_whole_picture(seed: u64, centre in [0.0..1.0_f64, 0.0..1.0, 0.0..1.0], width in 0.15..0.9_f64, way in 0..4_usize) {
        let folder = Folder::new();
        let data = folder.data(&Recipe { shape: Shape::Clumps, count: 9000, seed }.particles());
        let radii = [json!({"radius_column": "h"}), json!({}), json!({"radius": 0.03, "std": "heat"}), json!({"kernel": "point"})];
        let base = with(&json!({"tool": "splat", "box": 1, "size": [40, 40]}), radii[way].clone());
        let [x, y, z] = centre.map(|place| [place - width / 2.0, place + width / 2.0]);
        let expected = draw(&data, &with(&base, json!({"view": [x[0], x[1], y[0], y[1]], "slab": z})));
        let found = draw(&data, &with(&base, json!({"centre": centre, "width": width})));
        prop_assert_eq!(found.tally(), expected.tally());
        prop_assert!(difference(&pixels(&found), &pixels(&expected)) < 5e-3);
    }

    #[test]
    fn the_layout_and_the_ranks_do_not_matter_to_a_frame(disc in discs(), shown in 0..4_usize, way in 0..3) {
        let folder = Folder::new();
        let shown = &[json!({}), json!({"mean": "v_los"}), json!({"std": "v_los", "radius_column": null}), json!({"plane": 0.002})][shown];
        let fields = framed(with(shown, json!({"edge_on": true, "frame_where": "type == 4"})));
        let mut particles = in_a_box(disc);
        let data = folder.data(&particles);
        let expected = draw(&data, &fields);
        Dice(3).shuffle(&mut particles);
        let found = match way {
            0 => draw(&folder.split(&particles, 3, "csv"), &fields),
            1 => {
                let path = folder.path("myria");
                Context::default().convert(&data, &ConvertSpec::default().no_radii(true), &path).unwrap();
                draw(&Dataset::open(path).unwrap(), &fields)
            }
            _ => {
                let spec = Spec::from_json(&fields.to_string()).unwrap();
                Ranks::on_threads(3, |ranks| Context::default().ranks(&ranks).render(&data, &spec).unwrap()).remove(0)
            }
        };
        prop_assert_eq!(found.tally(), expected.tally());
        prop_assert!(difference(&pixels(&found), &pixels(&expected)) < 1e-3);
    }
}

const DISC: Disc = Disc { centre: [0.98, 0.4, 0.5], tilt: [1.0, 2.0] };

#[test]
fn a_test_of_r_counts_from_the_centre_and_leaves_the_frame_as_it_is() {
    let folder = Folder::new();
    let path = folder.path("parquet");
    save(&path, &in_a_box(DISC));
    let filtered = |test: &str| Dataset::open_all([&path], &Reading::default().r#where([test])).unwrap();
    let fields = framed(json!({"type": [4], "face_on": true, "centre": DISC.centre}));
    // The particles' heat is their distance from the centre.
    let [by_r, by_heat] = ["r > 0.04 and mass > 0", "heat > 0.04"].map(|test| draw(&filtered(test), &fields));
    assert_eq!(by_r.tally(), by_heat.tally());
    assert!(by_r.tally().drawn > 1000 && difference(&pixels(&by_r), &pixels(&by_heat)) < 1e-9);
    assert_eq!(vector(&by_r, "velocity"), vector(&draw(&filtered("mass > 0"), &fields), "velocity"));
}

#[test]
fn a_frame_reads_only_the_bricks_near_it() {
    let folder = Folder::new();
    let path = folder.path("myria");
    let all = folder.data(&Recipe { shape: Shape::Even, count: 400_000, seed: 1 }.particles());
    Context::default().convert(&all, &ConvertSpec::default().no_radii(true), &path).unwrap();
    // Every row that is read fails the test, and those that are not count as outside.
    let data = Dataset::open_all([&path], &Reading::default().r#where(["heat * vx * vx < 0"])).unwrap();
    let fields =
        framed(json!({"centre": [0.01, 0.3, 0.3], "width": 0.05, "radius_column": null, "radius": 0.01}));
    let tally = draw(&data, &fields).tally();
    assert!(tally.filtered > 0 && tally.outside > 2 * tally.filtered, "{tally:?}");
}

#[test]
fn a_halo_of_a_catalogue_is_the_centre_and_a_circle() {
    let folder = Folder::new();
    let catalogue = folder.path("csv");
    std::fs::write(
        &catalogue,
        "id,x,y,z,radius\n7,0.98,0.4,0.5,0.1\n8,0.03,0.45,0.5,0.02\n9,0.98,0.4,0.9,0.1\n",
    )
    .unwrap();
    let data = folder.data(&in_a_box(DISC));
    let picture = draw(&data, &framed(json!({"centre": "halo:7", "circles": catalogue})));
    assert_eq!(pixels(&picture), pixels(&draw(&data, &framed(json!({"centre": DISC.centre})))));
    let circles = picture.report().get("circles").as_array().unwrap();
    let rounded = |circle: &Value| {
        ["id", "x", "y", "radius"].map(|key| (circle[key].as_f64().unwrap() * 100.0).round())
    };
    assert_eq!(
        Vec::from_iter(circles.iter().map(rounded)),
        [[700.0, 0.0, 0.0, 10.0], [800.0, 5.0, 5.0, 2.0]]
    );
    let error = try_draw(&data, &framed(json!({"centre": "halo:3", "catalogue": catalogue}))).unwrap_err();
    assert!(error.to_string().contains("no halo 3; its 3 have ids from 7 to 9"), "{error}");
}

/// Saves particles as AREPO has them, where the heat of a wind is a birth that is negative.
fn with_births(folder: &Folder, particles: &[Particle]) -> std::path::PathBuf {
    let path = folder.path("csv");
    save(&path, particles);
    let text = std::fs::read_to_string(&path).unwrap().replacen("heat", "GFM_StellarFormationTime", 1);
    std::fs::write(&path, text).unwrap();
    path
}

#[test]
fn winds_are_no_stars_but_have_their_number() {
    let folder = Folder::new();
    let blowing = Disc { centre: [0.99, 0.41, 0.5], tilt: [2.5, 0.3] }.particles();
    let winds =
        changed(&blowing, |it| *it = Particle { heat: -0.5, mass: 3.0, id: it.id + (1 << 30), ..*it });
    let windy = Dataset::open(with_births(&folder, &[in_a_box(DISC), winds].concat())).unwrap();
    let calm = folder.data(&in_a_box(DISC));
    for more in [
        json!({}),
        json!({"radius_column": null}),
        json!({"mean": "v_los"}),
        json!({"frame_where": "type == stars"}),
    ] {
        let fields = framed(with(&json!({"type": ["stars"], "face_on": true}), more));
        let spec = Spec::from_json(&fields.to_string()).unwrap();
        let expected = draw(&calm, &fields);
        let found =
            Ranks::on_threads(2, |ranks| Context::default().ranks(&ranks).render(&windy, &spec).unwrap())
                .remove(0);
        assert_eq!((found.tally().drawn, found.tally().filtered), (4000, 10_000));
        assert_eq!(found.report().value("mass"), Some(4000.0));
        assert!(gap(vector(&found, "centre"), vector(&expected, "centre")) < 1e-9);
        assert!(gap(vector(&found, "spin"), DISC.axes()[2]) < 1e-9);
        assert!(difference(&(pixels(&found) + 1.0), &(pixels(&expected) + 1.0)) < 1e-3);
        assert_eq!(found.spec().fields()["type"], json!(["stars"]));
    }
    for types in [json!([4]), json!([4, "stars"])] {
        assert_eq!(draw(&windy, &framed(json!({"type": types}))).report().value("mass"), Some(16_000.0));
    }
}

#[test]
fn a_test_takes_the_names_of_types() {
    let folder = Folder::new();
    // Each kind has a count of its own. The second of type 4 is winds.
    let kinds = [(0, 1.0, 1), (1, 1.0, 2), (4, 1.0, 4), (4, -1.0, 8), (5, -1.0, 16)];
    let one = DISC.particles()[0];
    let each = kinds.into_iter().flat_map(|(kind, heat, count)| vec![Particle { kind, heat, ..one }; count]);
    let path = with_births(&folder, &Vec::from_iter(each));
    let open = |reading: Reading| Dataset::open_all([&path], &reading);
    let count = |reading: Reading| {
        draw(&open(reading).unwrap(), &json!({"tool": "splat", "radius": 0})).tally().drawn
    };
    for (test, expected) in [
        ("type == gas", 1),
        ("type == 'stars'", 4),
        ("type != stars", 27),
        ("type in (dm, 5, 'Gas')", 19),
        ("type not in (black_holes, dark) and mass > 0", 13),
        ("type == 4", 12),
    ] {
        assert_eq!(count(Reading::default().r#where([test])), expected, "{test}");
    }
    let own = Reading::default().define([Setting::new("gas", "mass * 5")]);
    assert_eq!(count(own.r#where(["type == gas"])), 16, "a column comes before a name");
    for mistake in ["type > stars", "mass == stars", "type == planets"] {
        assert!(open(Reading::default().r#where([mistake])).is_err(), "{mistake}");
    }
}
