//! The tuned paths against the reference.

use myria_heatmap_kde::{Forest, Heatmap, Kernel, Points, Quadtree, Statistic, View};
use proptest::prelude::*;

use crate::reference::{config, scenes, uniform};

proptest! {
    #![proptest_config(config(96))]

    #[test]
    fn one_pass_matches_the_reference(scene in scenes(), threads in 1..5_usize) {
        let columns = scene.columns();
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        let grid = pool.install(|| scene.heatmap().render(&scene.points(&columns, 0..scene.rows), scene.view)).unwrap();
        scene.check(&columns, &grid, 1e-11);
    }

    #[test]
    fn merged_batches_match_the_reference(scene in scenes()) {
        let (columns, cut) = (scene.columns(), scene.rows / 3);
        let [mut first, second] = [0..cut, cut..scene.rows].map(|rows| {
            let mut bins = scene.heatmap().bins(scene.view).unwrap();
            bins.add(&scene.points(&columns, rows)).unwrap();
            bins
        });
        first.merge(second).unwrap();
        scene.check(&columns, &first.finish(), 1e-11);
    }

    #[test]
    fn a_forest_matches_the_reference(scene in scenes(), threads in 1..5_usize) {
        let (columns, cut) = (scene.columns(), scene.rows / 5);
        let mut forest = Forest::new();
        forest.add(&scene.points(&columns, 0..cut)).unwrap();
        forest.add(&scene.points(&columns, cut..scene.rows)).unwrap();
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        scene.check(&columns, &pool.install(|| scene.heatmap().render(&forest, scene.view)).unwrap(), 1e-11);

        let visible = scene.scatter(&columns).into_iter().zip(0..).filter(|(point, _)| point.is_some_and(|p| scene.is_visible(p)));
        prop_assert_eq!(forest.rows_in(scene.view), visible.map(|(_, row)| row).collect::<Vec<u64>>());
    }
}

proptest! {
    #![proptest_config(config(32))]

    #[test]
    fn standard_deviations_match_the_reference(mut scene in scenes(), threads in 1..5_usize) {
        scene.statistic = Statistic::StandardDeviation;
        let columns = scene.columns();
        let cut = scene.rows / 3;
        let mut forest = Forest::new();
        forest.add(&scene.points(&columns, 0..cut)).unwrap();
        let [mut indexed, mut plain] = [0; 2].map(|_| scene.heatmap().preview(true).bins(scene.view).unwrap());
        rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| {
            indexed.add(&forest).unwrap();
            plain.add(&scene.points(&columns, cut..scene.rows)).unwrap();
            indexed.add_words(&plain.to_words()).unwrap();
        });
        scene.check(&columns, &indexed.finish(), 1e-11);
    }
}

#[test]
fn a_small_spread_keeps_its_digits_beside_a_large_mean() {
    // Each place has a pair of weights 2^-9 apart, around a mean that differs greatly between the two halves.
    let x: Vec<f64> = (0..4000).map(|row| f64::from(row / 2 % 10 + 40 * (row / 2000)) + 0.5).collect();
    let weight = |row: i32| if row < 2000 { 1e9 } else { -3e5 } + f64::from(row % 2) / 512.0;
    let weights: Vec<f64> = (0..4000).map(weight).collect();
    let points = Points::new(&x, &[0.5; 4000]).weights(&weights);
    for kernel in [Kernel::default(), Kernel::gaussian(2.0), Kernel::quartic(5.0)] {
        let heatmap = Heatmap::new(50, 1).statistic(Statistic::StandardDeviation).kernel(kernel);
        let grid = heatmap.render(&points, View::linear(0.0..=50.0, 0.0..=1.0).unwrap()).unwrap();
        for column in (0..10).chain(40..50) {
            assert!((grid.values()[[0, column]] * 1024.0 - 1.0).abs() < 1e-3, "{grid:?}");
        }
        assert!(grid.values()[[0, 25]].is_nan());
    }
}

#[test]
fn any_zoom_equals_the_one_pass_result() {
    let mut next = uniform(3);
    let [x, y] =
        [0; 2].map(|_| (0..200_000).map(|row| (next() - 0.5) * 0.1_f64.powi(row % 40)).collect::<Vec<_>>());
    let tree = Quadtree::builder(&x, &y).build().unwrap();
    let heatmap = Heatmap::new(97, 150).statistic(Statistic::Count);
    for depth in 0..40 {
        let half = 0.3 * 0.1_f64.powi(depth);
        let view = View::linear(-half..=half, -half..=2.0 * half).unwrap();
        let grid = heatmap.render(&tree, view).unwrap();
        assert!(grid.tally().drawn > 2000);
        assert_eq!(grid, heatmap.render(&Points::new(&x, &y), view).unwrap());
    }
}

#[test]
fn a_preview_moves_points_by_at_most_a_pixel() {
    let mut next = uniform(4);
    let [x, y] = [0; 2].map(|_| (0..400_000).map(|_| next() as f32).collect::<Vec<_>>());
    let tree = Quadtree::builder(&x, &y).build().unwrap();
    let (heatmap, view) = (Heatmap::new(23, 19), View::linear(0.0..=1.0, 0.0..=1.0).unwrap());
    let (exact, preview) =
        (heatmap.render(&tree, view).unwrap(), heatmap.preview(true).render(&tree, view).unwrap());
    assert_ne!(exact, preview);
    assert_eq!((preview.total(), preview.tally()), (400_000.0, exact.tally()));
    let left = |grid: &myria_heatmap_kde::Grid, columns: usize| {
        grid.values().slice(ndarray::s![.., ..columns]).sum()
    };
    for columns in 1..23 {
        assert!((left(&exact, columns - 1)..=left(&exact, columns + 1)).contains(&left(&preview, columns)));
    }
}

#[test]
fn threads_that_count_by_themselves_carry_every_overflow() {
    let view = View::linear(0.0..=300.0, 0.0..=300.0).unwrap();
    let heatmap = Heatmap::new(300, 300).statistic(Statistic::Count);
    let x = Vec::from_iter((0..100_001).map(|row| f64::from(row % 2) + 0.5));
    let pool = rayon::ThreadPoolBuilder::new().num_threads(3).build().unwrap();
    let mut all = heatmap.bins(view).unwrap();
    // The last has more carries than it lists.
    for (mut own, batches) in pool.install(|| all.for_each_thread()).into_iter().zip([0, 1, 70]) {
        (0..batches).for_each(|_| own.add(&Points::new(&x, &x)).unwrap());
        all.take_over(own).unwrap();
    }
    let counts = all.counts().unwrap();
    assert_eq!([counts[[299, 0]], counts[[298, 1]], counts.sum()], [71 * 50_001, 71 * 50_000, 71 * 100_001]);
}

#[test]
fn many_threads_deal_every_point_to_its_pixel() {
    const ROWS: usize = 150_000;
    let [width, height] = [1300, 1100];
    let mut next = uniform(6);
    let [x, mut y] = [0; 2].map(|_| (0..ROWS).map(|_| 1400.0 * next()).collect::<Vec<_>>());
    y[70_000] = f64::NAN;
    let weights = Vec::from_iter((0..ROWS).map(|row| (row % 7) as f64));
    let mut sums = ndarray::Array2::<f64>::zeros((height, width));
    let inside = Vec::from_iter((0..ROWS).filter(|&row| x[row] < width as f64 && y[row] < height as f64));
    inside.iter().for_each(|&row| sums[[height - 1 - y[row] as usize, x[row] as usize]] += weights[row]);
    let view = View::linear(0.0..=width as f64, 0.0..=height as f64).unwrap();
    for threads in [2, 3, 64] {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        let points = Points::new(&x, &y).weights(&weights);
        let grid = pool.install(|| Heatmap::new(width, height).render(&points, view)).unwrap();
        assert!(grid.values() == sums, "{threads} threads");
        let tally = grid.tally();
        assert_eq!([tally.rows(), tally.drawn, tally.skipped], [ROWS as u64, inside.len() as u64, 1]);
    }
}

#[test]
fn threads_that_share_a_large_grid_count_every_point_once() {
    let mut next = uniform(5);
    let [x, y] = [0; 2].map(|_| (0..50_000).map(|_| next()).collect::<Vec<_>>());
    let view = View::linear(0.0..=0.9, 0.0..=1.0).unwrap();
    let [one, many] = [1, 7].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| Heatmap::new(600, 500).render(&Points::new(&x, &y), view)).unwrap()
    });
    assert_eq!(one, many);
    assert_eq!(many.total(), x.iter().filter(|&&x| x <= 0.9).count() as f64);
}
