//! Projections, lines and areas against closed forms. `python/tests/test_maps.py` holds them to PROJ.

use std::f64::consts::PI;

use myria_map::sphere::{chord, vector};
use myria_map::{Cover, Map, Projection, Route, solid_angles};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

fn worlds(centre: f64) -> [Projection; 4] {
    [
        Projection::plate_carree(centre),
        Projection::mollweide(centre),
        Projection::robinson(centre).unwrap(),
        Projection::equal_earth(centre).unwrap().mirrored(),
    ]
}

fn whole(projection: Projection, size: [usize; 2]) -> Map {
    Map::new(projection.clone(), projection.edges(), size)
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 24, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn a_place_comes_back(east in -360.0..360.0, north in -89.99..89.99, centre in -180.0..180.0) {
        let others = [Projection::orthographic([centre, 40.0]), Projection::lambert([centre, -35.0]), Projection::north_polar(centre, -20.0)];
        let rotated = Projection::rotated([centre, 39.0], 10.0, 0.0);
        for projection in worlds(centre).into_iter().chain(others.map(Result::unwrap)).chain([rotated]) {
            if let Some(point) = projection.forward([east, north]) {
                let back = projection.inverse(point).unwrap();
                prop_assert!(chord(vector(back), vector([east, north])) < 1e-4, "{projection:?}: {back:?}");
            }
        }
    }

    #[test]
    fn no_line_jumps_across_a_map(from in (-180.0..180.0, -80.0..80.0), to in (-180.0..180.0, -80.0..80.0), centre in -180.0..180.0) {
        for map in worlds(centre).map(|projection| whole(projection, [400, 200])) {
            let ends = [from, to].map(<[f64; 2]>::from);
            let lines = map.lines(ends, Route::GreatCircle);
            prop_assert_eq!(lines.len(), 1 + usize::from(map.projection().is_cut_between(ends[0], ends[1])));
            prop_assert!(lines.iter().flat_map(|line| line.windows(2)).all(|step| (step[0][0] - step[1][0]).abs() < 20.0));
        }
    }

    #[test]
    fn a_triangle_covers_its_area(corners in [[0.0..9.0, 0.0..7.0], [0.0..9.0, 0.0..7.0], [0.0..9.0, 0.0..7.0]]) {
        let [a, b, c]: [[f64; 2]; 3] = corners;
        let area = ((b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])).abs() / 2.0;
        // Two pictures side by side, so that it is cut by the edge of each.
        let mut covered = 0.0;
        Cover::new([4, 7]).fill(&corners, |_, share| covered += share);
        Cover::new([5, 7]).fill(&corners.map(|[x, y]| [x - 4.0, y]), |_, share| covered += share);
        prop_assert!((covered - area).abs() < 1e-9);
    }
}

#[test]
fn the_pixels_of_a_world_add_up_to_the_sphere() {
    for map in worlds(30.0).map(|projection| whole(projection, [200, 100])) {
        let total: f64 = solid_angles(map.size(), |point| map.place(point)).iter().sum();
        assert!((total / (4.0 * PI) - 1.0).abs() < 2e-3, "{map:?}: {total}");
    }
}

#[test]
fn north_points_at_the_pole() {
    let map = whole(Projection::north_polar(0.0, 40.0).unwrap(), [100, 100]);
    let [right, down] = map.direction([90.0, 60.0], [0.0, 1.0]).unwrap();
    assert!((right + 1.0).abs() < 1e-6 && down.abs() < 1e-6);
}
