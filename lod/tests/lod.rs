//! The layout against its definition.

use std::time::Duration;

use myria_camera::Camera;
use myria_lod::{Brick, Budget, Detail, Error, Layout, progressive};
use proptest::prelude::*;

fn cloud(rows: usize) -> [Vec<f32>; 3] {
    [0.819_172_513, 0.671_043_607, 0.549_700_478]
        .map(|step: f64| (0..rows).map(|row| (row as f64 * step).fract().powi(2) as f32).collect())
}

#[test]
fn eight_points_make_the_papers_levels() {
    let x = [5.0, 1.0, 7.0, 0.0, 3.0, 6.0, 2.0, 4.0];
    let mut arranged = Layout::builder(&x, &x, &x).build().unwrap().arrange(&x).unwrap();
    arranged[4..].sort_by(f64::total_cmp);
    assert_eq!(arranged, [0.0, 4.0, 2.0, 6.0, 1.0, 3.0, 5.0, 7.0]);
}

#[test]
fn far_bricks_get_fewer_points_and_hidden_ones_none() {
    let [x, y, z] = cloud(200_000);
    let layout = Layout::builder(&x, &y, &z).build().unwrap();
    let drawn = |camera: Camera, detail: Detail| {
        detail
            .visible(layout.bricks(), &camera.projection(100, 100).unwrap(), [100; 2], 0.0)
            .iter()
            .sum::<usize>()
    };
    let camera = Camera::new([0.5; 3], 3.0).perspective(40.0);
    assert_eq!(drawn(camera, Detail::Full), 200_000);
    assert!(drawn(camera, Detail::Fraction(0.1)).abs_diff(20_000) < 5);
    assert!(drawn(camera.zoom(0.25), Detail::PerPixel(1.0)) * 4 < drawn(camera, Detail::PerPixel(1.0)));
    assert_eq!(drawn(camera.pan(9.0, 0.0), Detail::Full), 0);
    assert_eq!(Detail::Fraction(0.01).refinements().last(), Some(Detail::Full));
}

#[test]
fn a_budget_settles_and_follows_a_change() {
    let mut budget = Budget::new(Duration::from_millis(50));
    for full in [0.9, 0.2, 3.0] {
        let frame = |_| {
            let seconds =
                0.02 + full * if let Detail::Fraction(fraction) = budget.detail() { fraction } else { 1.0 };
            budget.record(Duration::from_secs_f64(seconds));
            seconds
        };
        let frames: Vec<f64> = (0..10).map(frame).collect();
        assert!(frames[4..].iter().all(|seconds| (seconds - 0.05).abs() < 0.005), "{frames:?}");
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::with_cases(32) })]

    #[test]
    fn every_prefix_is_spread_evenly(len in 0..5000_usize, share in 0.0..=1.0_f64) {
        let count = (len as f64 * share) as usize;
        let mut places: Vec<usize> = progressive(len).take(count).collect();
        places.sort_unstable();
        places.dedup();
        prop_assert_eq!(places.len(), count);
        // A random sample would stray by the square root of the count.
        prop_assert!(places.iter().zip(0..).all(|(&place, rank)| (place as f64 * count as f64 / len as f64 - f64::from(rank)).abs() < 6.0));
    }

    #[test]
    fn bricks_hold_every_finite_row_once_and_the_order_can_be_undone(rows in 0..60_000_usize, pile in 0..9000_usize) {
        let [mut x, y, z] = cloud(rows);
        x.iter_mut().step_by(1001).for_each(|x| *x = f32::NAN);
        x.iter_mut().skip(5).step_by(20_001).for_each(|x| *x = 1e30);
        let [x, y, z] = [x, y, z].map(|column| [column, vec![0.5; pile]].concat());
        let layout = Layout::builder(&x, &y, &z).build().unwrap();
        prop_assert_eq!(layout.skipped(), x.iter().filter(|x| x.is_nan()).count());
        prop_assert!(layout.bricks().iter().flat_map(|brick| brick.rows(brick.len())).flatten().eq(0..layout.len()));
        for brick in layout.bricks() {
            let inside = |row| brick.bounds().touches(&layout.positions().map(|column| column.get(row)).into());
            prop_assert!(brick.len() <= Brick::MAX_LEN && brick.rows(brick.len()).flatten().all(inside));
        }
        let arranged = layout.arrange(&x).unwrap();
        prop_assert!(layout.positions()[0] == (&arranged).into());
        prop_assert!(layout.restore(&arranged, f32::NAN).unwrap().iter().zip(&x).all(|(a, b)| a.to_bits() == b.to_bits()));
        prop_assert_eq!(layout.without_order().arrange(&x).err(), Some(Error::NoOrder));
    }
}

#[test]
fn lower_levels_of_simd_pass_too() {
    myria_base::simd::rerun_tests_at_lower_levels(&[]);
}
