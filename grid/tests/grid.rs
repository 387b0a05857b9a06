//! The rules that every picture rests on, against small literal cases and closed forms.

use myria_grid::{Axis, AxisKind, Epoch, Grid, Layers, MAX_SIDE, Tally, Transfer, Values, View, check_size};
use ndarray::array;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

fn unit_square() -> View {
    View::linear(0.0..=1.0, 0.0..=1.0).unwrap()
}

#[test]
fn an_axis_needs_finite_ends_in_order_and_in_its_domain() {
    for (low, high) in [(1.0, 1.0), (2.0, 1.0), (f64::NAN, 1.0), (0.0, f64::INFINITY)] {
        assert!(Axis::linear(low..=high).is_err(), "{low} {high}");
    }
    assert!(Axis::log(0.0..=1.0).is_err() && Axis::log(-2.0..=-1.0).is_err());
    assert!(View::geo(0.0..=10.0, 0.0..=90.0).is_err() && View::geo(0.0..=361.0, 0.0..=1.0).is_err());
    assert!(Axis::integer(3..=3).is_err());
}

#[test]
fn each_kind_of_axis_spaces_its_values_by_its_closed_form() {
    assert_eq!(Axis::linear(-2.0..=6.0).unwrap().fraction(0.0), 0.25);
    assert!((Axis::log(0.1..=1000.0).unwrap().fraction(10.0) - 0.5).abs() < 1e-15);
    let world = Axis::new(AxisKind::Latitude, -Axis::MAX_LATITUDE..=Axis::MAX_LATITUDE).unwrap();
    let mercator = 0.5 + 60_f64.to_radians().tan().asinh() / std::f64::consts::TAU;
    assert!((world.fraction(60.0) - mercator).abs() < 1e-12 && (world.span() - 360.0).abs() < 1e-9);
}

#[test]
fn whole_ends_stay_exact_where_floats_cannot_tell_them_apart() {
    let ends = (1 << 62) + 1..=(1 << 62) + 4;
    let axis = Axis::integer(ends.clone()).unwrap();
    assert_eq!((axis.integers(), axis.span()), (Some(ends), 3.0));
    assert_eq!(Axis::new(AxisKind::Integer, 0.5..=2.5).unwrap().integers(), Some(0..=3));
    assert_eq!(Axis::linear(0.0..=1.0).unwrap().integers(), None);
}

#[test]
fn an_empty_pixel_is_minus_zero_or_nan_and_a_true_zero_is_not_empty() {
    assert_eq!([-0.0, f64::NAN, 0.0, 1e-300, -1.0].map(Grid::is_blank), [true, true, false, false, false]);
    let grid = Grid::new(array![[1.0, f64::NAN, -0.0], [2.5, -0.5, 0.0]], unit_square());
    assert_eq!((grid.width(), grid.height(), grid.total()), (3, 2, 3.0));
}

#[test]
fn layers_add_up_to_their_total_and_leave_empty_pixels_empty() {
    let layers = Layers::new(array![[[1.0, -0.0, -0.0]], [[2.0, 5.0, -0.0]]], unit_square());
    assert_eq!(layers.total().values(), array![[3.0, 5.0, 0.0]]);
    assert!(Grid::is_blank(layers.total().values()[[0, 2]]));
}

#[test]
fn a_size_is_refused_if_it_is_empty_or_too_large_without_overflowing() {
    assert!(check_size(1, 1, 1).is_ok() && check_size(MAX_SIDE, 1, 1).is_ok());
    for [width, height, layers] in
        [[0, 1, 1], [1, 0, 1], [MAX_SIDE + 1, 1, 1], [MAX_SIDE, MAX_SIDE, usize::MAX]]
    {
        assert!(check_size(width, height, layers).is_err(), "{width} {height} {layers}");
    }
}

#[test]
fn tallies_add_fate_by_fate() {
    let sum = Tally::from_counts([1, 2, 3, 4]) + Tally::from_counts([10, 20, 30, 40]);
    assert_eq!([sum.drawn, sum.outside, sum.skipped, sum.filtered, sum.rows()], [11, 22, 33, 44, 110]);
}

#[test]
fn a_missing_whole_number_widens_to_nan() {
    let values = Values::I64(&[7, Values::MISSING, -2]);
    let mut wide = [0.0; 2];
    values.widen(1, &mut wide);
    assert!(wide[0].is_nan() && wide[1] == -2.0 && values.get(1).is_nan());
    assert_eq!(values.slice(2..3).get(0), -2.0);
}

#[test]
fn a_transfer_holds_its_end_colours_beyond_its_range() {
    let transfer = Transfer::new(10.0..=20.0, |fraction| [fraction as f32, 0.0, 0.0, 1.0]).unwrap();
    assert_eq!([transfer.at(-5.0)[0], transfer.at(99.0)[0]], [0.0, 1.0]);
    assert!((transfer.at(12.5)[0] - 0.25).abs() < 0.005);
}

#[test]
fn each_calendar_counts_its_own_days() {
    let date = |calendar: &str, days: f64| {
        Epoch::parse("days since 2000-01-01", calendar).unwrap().date(days).unwrap()
    };
    assert_eq!(date("standard", 59.0), "2000-02-29");
    assert_eq!(date("noleap", 59.0), "2000-03-01");
    assert_eq!(date("360_day", 59.0), "2000-02-30");
    assert_eq!(date("all_leap", 366.0 + 59.0), "2001-02-29");
    // The standard calendar leaves out ten days of October 1582.
    assert_eq!(Epoch::parse("days since 1582-10-04", "").unwrap().date(1.0).unwrap(), "1582-10-15");
    assert!(Epoch::parse("metres", "").is_none());
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::with_cases(256) })]

    #[test]
    fn a_fraction_and_its_value_undo_each_other_and_keep_their_order(
        kind in prop::sample::select(vec![AxisKind::Linear, AxisKind::Log, AxisKind::Longitude, AxisKind::Latitude]),
        low in 0.01..40.0_f64,
        width in 0.01..40.0_f64,
        fraction in 0.0..0.99_f64,
    ) {
        let axis = Axis::new(kind, low..=low + width).unwrap();
        prop_assert!((axis.fraction(axis.value(fraction)) - fraction).abs() < 1e-9);
        prop_assert!(axis.value(fraction) < axis.value(fraction + 0.01));
        prop_assert!((axis.value(0.0) - low).abs() < 1e-11 && (axis.value(1.0) - low - width).abs() < 1e-11);
    }
}
