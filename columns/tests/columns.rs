//! What is read against what was stored.

use myria_columns::{Error, Packer, Storage, Stored, Values};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

/// Every row, which reading in order and one at a time must agree on.
fn all(stored: &Stored) -> Vec<f64> {
    let wide = |values: Values<'_>| Vec::from_iter((0..values.len()).map(|row| values.get(row)));
    let read: Vec<f64> = (0..stored.len())
        .step_by(1001)
        .flat_map(|start| wide(stored.read(start..start + 1001, &mut Vec::new())))
        .collect();
    assert!(
        read.iter()
            .map(|value| value.to_bits())
            .eq(wide(stored.take(0..stored.len(), &mut Vec::new())).into_iter().map(f64::to_bits))
    );
    read
}

fn worst(values: &[f64], stored: &Stored) -> f64 {
    assert_eq!(values.len(), stored.len());
    let error = |(&value, read): (&f64, f64)| {
        if value.is_finite() {
            (value - read).abs().min(f64::MAX)
        } else {
            f64::from(!read.is_nan()) * f64::MAX
        }
    };
    values.iter().zip(all(stored)).map(error).fold(0.0, f64::max)
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 128, rng_seed: RngSeed::Fixed(5), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn errors_are_within_their_bound(steps in prop::collection::vec(prop_oneof![30 => -1.0..1.0_f64, 1 => -900.0..900.0, 2 => Just(f64::NAN)], 0..400), walk: bool, digits in 0.0..6.0_f64, offset in -1e6..1e6) {
        let values: Vec<f64> = steps.iter().scan(offset, |sum: &mut f64, &step| { *sum += if walk && step.is_finite() { step } else { 0.0 }; Some(*sum + step) }).collect();
        let range = values.iter().copied().fold(f64::MIN, f64::max) - values.iter().copied().fold(f64::MAX, f64::min);
        let (range, bound) = (range.max(0.0), range.max(0.0) / 10_f64.powf(digits));
        for (storage, bound) in [(Storage::Exact, 0.0), (Storage::F16, range / 4095.0), (Storage::U16, range / 131_068.0), (Storage::Compressed(bound), bound)] {
            prop_assert!(worst(&values, &Stored::new(&values, storage).unwrap()) <= bound + 1e-9, "{storage:?}");
        }
    }

    #[test]
    fn any_codes_survive(codes in prop::collection::vec(prop_oneof![9 => 0..65_534_i64, 1 => Just(Values::MISSING)], 1..200), shift in 0..12) {
        let codes: Vec<i64> = codes.into_iter().map(|code| if code < 0 { code } else { code >> shift }).collect();
        let wide: Vec<f64> = (0..codes.len()).map(|row| Values::from(&codes).get(row)).collect();
        prop_assert_eq!(worst(&wide, &Stored::new(&codes, Storage::Compressed(0.5)).unwrap()), 0.0);
    }

    #[test]
    fn extrusion_is_broadcasting(grid in prop::array::uniform4(1..7_usize), along in prop::sample::subsequence(vec![0, 1, 2, 3], 0..=4).prop_shuffle()) {
        let values = Vec::from_iter(0..along.iter().map(|&dimension| grid[dimension] as i64).product());
        let cell = |row: usize| [row / grid[3] / grid[2] / grid[1], row / grid[3] / grid[2] % grid[1], row / grid[3] % grid[2], row % grid[3]];
        let expected = (0..grid.iter().product()).map(|row| along.iter().fold(0, |index, &dimension| index * grid[dimension] + cell(row)[dimension]) as f64);
        prop_assert!(expected.eq(all(&Stored::new(&values, Storage::Exact).unwrap().extruded(&grid, &along).unwrap())));
    }
}

#[test]
fn smooth_fields_reach_ten_to_one_in_any_batches() {
    let field: Vec<f64> = (0..300 * 400)
        .map(|cell| [f64::from(cell % 300), f64::from(cell / 300)])
        .map(|[x, y]| (x / 60.0 + y / 45.0).sin() * (y / 80.0).cos() + x / 200.0)
        .collect();
    let (low, high) =
        field.iter().fold((f64::MAX, f64::MIN), |(low, high), &value| (low.min(value), high.max(value)));
    let storage = Storage::Compressed(0.0049 * (high - low));
    let (stored, mut packer) =
        (Stored::new(&field, storage).unwrap(), Packer::new(storage, low..=high).unwrap());
    assert!(
        10 * stored.bytes() <= 4 * field.len() && worst(&field, &stored) < 0.005 * (high - low),
        "{}",
        stored.bytes()
    );
    field.chunks(7001).for_each(|batch| packer.push(batch).unwrap());
    assert_eq!(packer.finish(), stored);
}

#[test]
fn exact_storage_keeps_large_integers_and_widens_mixed_batches() {
    let times = [i64::MAX, i64::MAX - 1];
    assert!(
        matches!(Stored::new(&times[..], Storage::Exact).unwrap().read(0..9, &mut Vec::new()), Values::I64(read) if read == times)
    );
    let mut packer = Packer::new(Storage::Exact, 0.0..=0.0).unwrap();
    packer.push(&[0.5_f32][..]).and_then(|()| packer.push(&[0.1_f64][..])).unwrap();
    assert_eq!(all(&packer.finish()), [0.5, 0.1]);
}

#[test]
fn bad_settings_are_refused() {
    assert_eq!(Packer::new(Storage::U16, 0.0..=1.0).unwrap().push(&[2.0][..]), Err(Error::OutOfRange(2.0)));
    assert!(
        Packer::new(Storage::Compressed(-1.0), 0.0..=1.0).is_err()
            && Packer::new(Storage::F16, 0.0..=f64::NAN).is_err()
    );
    assert!(
        [&[0][..], &[1, 1], &[2]]
            .iter()
            .all(|along| Stored::new(&[1.0][..], Storage::Exact).unwrap().extruded(&[2, 1], along).is_err())
    );
}

#[test]
fn lower_levels_of_simd_pass_too() {
    myria_base::simd::rerun_tests_at_lower_levels(&[]);
}
