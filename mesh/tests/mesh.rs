//! Meshes against integrals, and against a search of every centre.

use std::f64::consts::PI;

use myria_map::sphere::{chord, vector};
use myria_map::{Map, Projection, solid_angles};
use myria_mesh::{Footprint, Healpix, Means, Neighbours, Placer, Polygons, matching};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

fn whole(projection: Projection, size: [usize; 2]) -> Map {
    Map::new(projection.clone(), projection.edges(), size)
}

fn healpix(nside: u64, is_nested: bool) -> Healpix {
    if is_nested { Healpix::nested(nside) } else { Healpix::ring(nside) }.unwrap()
}

/// Each pixel with the number of its cell, of some that have only centres.
fn by_centres(map: &Map, centres: &[[f64; 2]]) -> Vec<f64> {
    let placer = Placer::new(map);
    let placement = placer.centres(centres, None);
    let mut footprint = Footprint::default();
    footprint.add(centres);
    let mut neighbours = Neighbours::new(&placer);
    neighbours.add(0, centres, &placement);
    let mut means = Means::new(map.size());
    means.add(&placement, &Vec::from_iter((0..centres.len()).map(|cell| cell as f64)));
    for (cell, pixel) in neighbours.finish(&map.mask(), footprint.is_everywhere(centres.len() as u64)) {
        means.fill(pixel, cell as f64);
    }
    means.finish(&map.mask())
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 8, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn the_integral_of_a_map_is_that_of_its_cells(values in prop::collection::vec(0.0..1.0_f64, 3072), centre in -180.0..180.0, is_nested: bool) {
        let values = Vec::from_iter(values.iter().map(|value| value.powi(20)));
        let cells = healpix(16, is_nested).polygons(0..3072);
        let map = whole(Projection::plate_carree(centre), [72, 60]);
        let mut means = Means::new(map.size());
        means.add(&Placer::new(&map).polygons(&cells), &values);
        let angles = solid_angles(map.size(), |point| map.place(point));
        let integral: f64 = means.finish(&map.mask()).iter().zip(angles).map(|(mean, angle)| mean * angle).sum();
        prop_assert!((integral / (4.0 * PI * values.iter().sum::<f64>() / 3072.0) - 1.0).abs() < 2e-3);
        prop_assert_eq!(means.fates(), [3072, 0, 0]);
    }

    #[test]
    fn batches_merge_into_the_means_of_all_their_cells(values in prop::collection::vec(0.0..9.0_f64, 192), cut in 1..192_usize) {
        let map = whole(Projection::mollweide(0.0), [30, 15]);
        for empty in [Means::new(map.size()), Means::of_classes(map.size())] {
            let [whole, mut merged, rest] = [0..192, 0..cut, cut..192].map(|batch| {
                let cells = healpix(4, true).polygons(batch.clone().map(|cell| cell as u64));
                let mut means = empty.clone();
                means.add(&Placer::new(&map).polygons(&cells), &values[batch]);
                means
            });
            merged.merge(&rest);
            prop_assert_eq!(merged.fates(), whole.fates());
            for (merged, whole) in merged.finish(&map.mask()).into_iter().zip(whole.finish(&map.mask())) {
                prop_assert!((merged - whole).abs() < 1e-12 || merged.is_nan() && whole.is_nan());
            }
        }
    }

    #[test]
    fn no_seam_pole_or_horizon_leaves_a_hole_or_a_smear(east in -180.0..180.0, north in prop_oneof![1.0..12.0, 12.0..80.0]) {
        let healpix = Healpix::ring(2).unwrap();
        let centres = healpix.centres(0..48);
        let others = [Projection::orthographic([east, north]), Projection::lambert([east, north]), Projection::south_polar(east, 20.0)];
        for projection in others.map(Result::unwrap).into_iter().chain([Projection::mollweide(east)]) {
            let map = whole(projection, [60, 50]);
            let mut means = Means::of_classes(map.size());
            means.add(&Placer::new(&map).polygons(&healpix.polygons(0..48)), &Vec::from_iter((0..48).map(f64::from)));
            let pixels = means.finish(&map.mask());
            let on_map = (0..pixels.len()).filter_map(|pixel| Some((pixels[pixel], map.place_of(pixel)?)));
            let strays = on_map.filter(|&(cell, place)| cell.is_nan() || chord(vector(centres[cell as usize]), vector(place)) > 0.6);
            prop_assert_eq!(strays.collect::<Vec<_>>(), [], "{:?}", map);
        }
    }

    #[test]
    fn a_pixel_takes_the_nearest_centre(west in -180.0..120.0, south in -85.0..40.0, side in 2.0..45.0) {
        let centres = Healpix::nested(4).unwrap().centres(0..192);
        let map = Map::new(Projection::plate_carree(west), [west, west + side, south, south + side], [24, 24]);
        for (pixel, cell) in by_centres(&map, &centres).into_iter().enumerate() {
            let distance = |centre: &[f64; 2]| chord(vector(*centre), vector(map.place_of(pixel).unwrap()));
            prop_assert!(distance(&centres[cell as usize]) <= centres.iter().map(distance).fold(2.0, f64::min) + 1e-6);
        }
    }
}

#[test]
fn a_regional_mesh_of_centres_ends_at_its_edge() {
    let centres = Vec::from_iter((0..400).map(|cell| [f64::from(cell % 20), f64::from(cell / 20)]));
    let map = Map::new(Projection::plate_carree(0.0), [-10.0, 30.0, -10.0, 30.0], [160, 160]);
    for (pixel, cell) in by_centres(&map, &centres).into_iter().enumerate() {
        let beyond = map
            .place_of(pixel)
            .unwrap()
            .map(|degrees| (degrees - 9.5).abs() - 9.5)
            .into_iter()
            .fold(f64::MIN, f64::max);
        assert!(if cell.is_nan() { beyond > 0.0 } else { beyond < 0.75 }, "{beyond}");
    }
}

#[test]
fn both_orders_of_healpix_have_the_same_cells() {
    let sorted = |is_nested: bool| {
        let mut centres = healpix(8, is_nested).centres(0..768);
        centres.iter_mut().for_each(|[east, _]| *east = east.rem_euclid(360.0));
        let in_rings = centres.clone();
        centres.sort_by(|a, b| b[1].total_cmp(&a[1]).then(a[0].total_cmp(&b[0])));
        assert_eq!(centres == in_rings, !is_nested);
        centres
    };
    assert_eq!(sorted(false), sorted(true));
}

#[test]
fn a_cell_is_found_in_either_order() {
    let [ring, nested] = [Healpix::ring(8).unwrap(), Healpix::nested(8).unwrap()];
    for [own, other] in [[ring, nested], [nested, ring]] {
        let points = |healpix: Healpix| Vec::from_iter(healpix.centres(0..768).into_iter().map(vector));
        let by_formula: Option<Vec<u64>> = (0..768).map(|cell| own.number_in(&other, cell)).collect();
        assert_eq!(Some(by_formula.unwrap()), matching(&points(own), &points(other), 1e-9));
    }
    assert_eq!(matching(&[[0.0; 3], [1e-12; 3]], &[[0.0; 3], [1.0; 3]], 1e-9), None);
}

#[test]
fn values_at_corners_are_linear_between_them() {
    let linear = |[x, y]: [f64; 2]| 3.0 + 2.0 * x - y;
    let none = [f64::NAN; 2];
    // A square, and a triangle beside it that leaves a corner of the picture empty.
    let corners =
        vec![[0.0, 0.0], [4.0, 0.0], [4.0, 4.0], [0.0, 4.0], [4.0, 0.0], [8.0, 0.0], [4.0, 4.0], none];
    let map = Map::new(Projection::plane(), [0.0, 8.0, 0.0, 4.0], [16, 8]);
    let mut means = Means::new(map.size());
    let values = Vec::from_iter(corners.iter().copied().map(linear));
    means.add(&Placer::new(&map).interpolated(&Polygons { corners, sides: 4 }), &values);
    for (pixel, mean) in means.finish(&map.mask()).into_iter().enumerate() {
        let [x, y] = map.place_of(pixel).unwrap();
        // The long side halves its pixels, whose centroids are then a sixth of their side inwards.
        let inwards = if x + y == 8.0 { 0.5 / 6.0 } else { 0.0 };
        assert_eq!(mean.is_nan(), x + y > 8.0);
        assert!(
            mean.is_nan() || (mean - linear([x - inwards, y - inwards])).abs() < 1e-5,
            "{x}, {y}: {mean}"
        );
    }
}
