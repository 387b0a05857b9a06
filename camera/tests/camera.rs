//! Cameras against geometry.

use myria_camera::{Bounds, Camera, Direction};
use proptest::prelude::*;

fn near(a: [f64; 3], b: [f64; 3]) -> bool {
    (0..3).all(|axis| (a[axis] - b[axis]).abs() < 1e-9)
}

#[test]
fn twice_as_far_is_half_as_large() {
    let camera = Camera::new([0.0; 3], 2.0).perspective(90.0);
    let projection = camera.projection(100, 100).unwrap();
    let place = projection.project([1.0, 0.0, -1.0]).unwrap();
    assert!(
        near(camera.eye().unwrap(), [0.0, 0.0, 1.0])
            && near([place.x, place.y, place.magnification], [75.0, 50.0, 0.5])
    );
    assert_eq!(projection.project([0.0, 0.0, 2.0]), None);
    assert!(near(camera.seen_from([3.0, 4.0, 0.0], [0.0, 0.0, 1.0]).eye().unwrap(), [3.0, 4.0, 0.0]));
}

#[test]
fn orbits_and_paths_turn_evenly() {
    let front = Camera::new([0.0; 3], 1.0).along(Direction::Y);
    assert_eq!(front.orbit(90.0, 0.0).direction(), Some(Direction::X));
    let path: Vec<Camera> = Camera::path(&[front, front.orbit(90.0, 0.0).zoom(8.0)], 4).collect();
    assert!(
        near(path[1].forward(), front.orbit(30.0, 0.0).forward()) && (path[1].height() - 0.5).abs() < 1e-12
    );
    assert_eq!(path[3].direction(), Some(Direction::X));
}

#[test]
fn impossible_cameras_are_errors() {
    let camera = Camera::new([0.0; 3], 1.0);
    for camera in [
        camera.zoom(0.0),
        camera.perspective(180.0),
        camera.slab(0.0),
        camera.seen_from([0.0; 3], [0.0, 0.0, 1.0]),
    ] {
        assert!(camera.projection(5, 5).is_err());
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn a_point_is_on_its_ray_and_in_its_box(turn in [-180.0..180.0, -90.0..90.0], angle in prop::option::of(10.0..120.0), point in [0.0..1.0, 0.0..1.0, 0.0..1.0]) {
        let camera = Camera::new([0.3, 0.5, 0.6], 1.0).orbit(turn[0], turn[1]);
        let camera = angle.map_or(camera, |angle| camera.perspective(angle)).fit(Bounds::cube(1.0), 80, 50);
        let projection = camera.projection(80, 50).unwrap();
        let (place, footprint) = (projection.project(point).unwrap(), projection.footprint(&Bounds::cube(1.0)).unwrap());
        let (origin, step) = projection.ray(place.x, place.y);
        prop_assert!(near([0, 1, 2].map(|axis| origin[axis] + place.depth * step[axis]), point));
        prop_assert!([0.0, footprint.x[0] + 1e-9, place.x, footprint.x[1] - 1e-9, 80.0].is_sorted());
        prop_assert!([0.0, footprint.y[0] + 1e-9, place.y, footprint.y[1] - 1e-9, 50.0].is_sorted());
    }
}
