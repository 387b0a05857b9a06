//! The density of paths, against cutting each segment into many short pieces.

use myria_heatmap_kde::{Paths, View};
use ndarray::Array2;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

const PIECES: u32 = 20_000;

fn coordinate() -> impl Strategy<Value = f64> {
    prop_oneof![4 => -5.0..15.0, 1 => (1..6).prop_map(|whole: i32| f64::from(whole) + 0.5), 1 => Just(f64::NAN)]
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 48, rng_seed: RngSeed::Fixed(3), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn each_pixel_has_the_length_in_it(points in prop::collection::vec((coordinate(), coordinate()), 0..8)) {
        let (x, y): (Vec<f64>, Vec<f64>) = points.iter().copied().unzip();
        let mut paths = Paths::new(9, 7, View::linear(0.0..=9.0, 0.0..=7.0).unwrap()).unwrap();
        paths.add(&x, &y).unwrap();
        let mut expected = Array2::<f64>::zeros((7, 9));
        for &[from, to] in points.array_windows() {
            let way = (to.0 - from.0, to.1 - from.1);
            for along in (0..PIECES).map(|piece| (f64::from(piece) + 0.5) / f64::from(PIECES)) {
                let (x, y) = (from.0 + along * way.0, from.1 + along * way.1);
                if (0.0..9.0).contains(&x) && (0.0..7.0).contains(&y) {
                    expected[[6 - y as usize, x as usize]] += way.0.hypot(way.1) / f64::from(PIECES);
                }
            }
        }
        let found = paths.finish();
        prop_assert!(found.values().iter().zip(&expected).all(|(a, b)| (a - b).abs() < 0.01));
    }
}
