//! The tuned metrics against their definitions.

use std::collections::HashMap;

use myria_scoring::{Blocks, Corners, Field, Metric, Placement, Sample, combine, order, reduced};
use ndarray::{Array3, ArrayView3, ShapeBuilder, s};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

fn entropy<K: std::hash::Hash + Eq>(keys: impl Iterator<Item = K>) -> f64 {
    let mut counts = HashMap::new();
    keys.for_each(|key| *counts.entry(key).or_insert(0.0) += 1.0);
    let total: f64 = counts.values().sum();
    counts.values().map(|count| -(count / total) * (count / total).log2()).sum()
}

fn reference(metric: Metric, block: ArrayView3<'_, f32>) -> f64 {
    let present = || block.iter().map(|&value| f64::from(value)).filter(|value| value.is_finite());
    let (count, shape) = (present().count() as f64, block.dim().into());
    let bins = |values: ArrayView3<'_, f32>| {
        entropy(
            values
                .iter()
                .filter(|value| (0.0..=64.0).contains(*value))
                .map(|value| ((4.0 * value) as u32).min(255)),
        )
    };
    let rebuilt = Corners::of(&Field::new(block)).rebuild(shape);
    match metric {
        _ if count == 0.0 => f64::NEG_INFINITY,
        Metric::Range => present().fold(f64::MIN, f64::max) - present().fold(f64::MAX, f64::min),
        Metric::Trilinear if rebuilt[[0; 3]].is_finite() => {
            block
                .iter()
                .zip(&rebuilt)
                .filter(|(value, _)| value.is_finite())
                .map(|(&value, guess)| (f64::from(value) - guess).powi(2))
                .sum::<f64>()
                / count
        }
        Metric::Variance | Metric::Trilinear => {
            present().map(|value| (value - present().sum::<f64>() / count).powi(2)).sum::<f64>() / count
        }
        Metric::Entropy(..) => bins(block),
        Metric::LocalEntropy(..) => {
            let around = |at: [usize; 3]| {
                Field::new(block).part(&at.map(|index| index.saturating_sub(1)..index + 2)).values()
            };
            let each = Vec::from_iter(
                block
                    .indexed_iter()
                    .filter(|(_, value)| (0.0..=64.0).contains(*value))
                    .map(|(at, _)| bins(around(at.into()))),
            );
            each.iter().sum::<f64>() / each.len().max(1) as f64
        }
        Metric::Bytewise => {
            (0..4).map(|byte| entropy(present().map(|value| (value as f32).to_le_bytes()[byte]))).sum()
        }
        _ => {
            let word = |value: f32| {
                if value.is_finite() { value } else { present().fold(f64::MAX, f64::min) as f32 }.to_bits()
                    as i32
            };
            let ordered = |at: [usize; 3]| {
                block
                    .get(at)
                    .map_or(0, |&value| if word(value) < 0 { word(value) ^ i32::MAX } else { word(value) })
            };
            let error = |at: [usize; 3]| {
                (0..8_usize).fold(0_i32, |sum, corner| {
                    sum.wrapping_add(
                        ordered([0, 1, 2].map(|axis| at[axis].wrapping_sub(corner >> axis & 1)))
                            .wrapping_mul(1 - 2 * (corner.count_ones() as i32 % 2)),
                    )
                })
            };
            let classes = Vec::from_iter(
                block
                    .indexed_iter()
                    .map(|(at, _)| error(at.into()))
                    .map(|error| (error < 0, 32 - error.unsigned_abs().leading_zeros())),
            );
            entropy(classes.iter())
                + classes.iter().map(|class| f64::from(class.1.saturating_sub(1))).sum::<f64>()
                    / classes.len() as f64
        }
    }
}

fn close(a: &Array3<f64>, b: &Array3<f64>) -> bool {
    a.dim() == b.dim() && a.iter().zip(b).all(|(a, b)| a == b || (a - b).abs() <= 1e-9 * (1.0 + b.abs()))
}

fn scores<T: Sample>(field: Field<'_, T>, size: [usize; 3], metric: Metric) -> Array3<f64> {
    field.scores(size, &metric).unwrap()
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 64, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn metrics_match_their_definitions(shape in (1..5_usize, 1..12_usize, 1..41_usize), size in [1..5_usize, 1..12, 1..25], values in prop::collection::vec(-9.0..70.0_f32, 1760), holes in prop_oneof![Just(-99.0_f32), -9.0..70.0_f32]) {
        let values = Array3::from_shape_fn(shape, |(z, y, x)| Some(values[(z * 11 + y) * 40 + x]).filter(|&value| value > holes).unwrap_or([f32::NAN, f32::INFINITY][x % 2]));
        let blocks = Blocks::new(shape.into(), size).unwrap();
        // The same in Fortran order, with ghost cells and a number for what is missing.
        let mut other = Array3::from_elem((shape.0 + 2, shape.1, shape.2 + 4).f(), 1e9_f32);
        other.slice_mut(s![1..shape.0 + 1, .., 2..shape.2 + 2]).assign(&values.mapv(|value| if value.is_finite() { value } else { -9999.0 }));
        for metric in [Metric::Range, Metric::Variance, Metric::Trilinear, Metric::Entropy(0.0, 64.0), Metric::LocalEntropy(0.0, 64.0), Metric::Bytewise, Metric::Predictive] {
            let expected = Array3::from_shape_vec(blocks.counts(), (0..blocks.len()).map(|id| reference(metric, Field::new(values.view()).part(&blocks.points(id)).values())).collect()).unwrap();
            prop_assert!(close(&scores(Field::new(values.view()), size, metric), &expected), "{metric:?}");
            prop_assert!(close(&scores(Field::new(other.view()).ghosts([1, 0, 2]).missing(-9999.0), size, metric), &expected), "{metric:?} in Fortran order");
            prop_assert!(matches!(metric, Metric::Bytewise | Metric::Predictive) || close(&scores(Field::new(values.mapv(f64::from).view()), size, metric), &expected));
        }
    }

    #[test]
    fn placements_keep_their_promises(blocks in prop::collection::vec((0..3_usize, 0.0..1.0_f64), 0..300), ranks in 3..20_usize) {
        let (owners, costs): (Vec<usize>, Vec<f64>) = blocks.into_iter().map(|(owner, cost)| (owner, cost.powi(3))).unzip();
        let plan = |placement: Placement, owners: &[usize]| placement.plan(ranks, owners, &order(&costs), &costs).unwrap();
        let loads = |places: &[usize], cost: &dyn Fn(usize) -> f64| Vec::from_iter((0..ranks).map(|rank| (0..places.len()).filter(|&id| places[id] == rank).map(cost).sum::<f64>()));
        let (shuffled, dealt, balanced) = (plan(Placement::Shuffle(7), &owners), plan(Placement::RoundRobin, &owners), plan(Placement::Cost, &owners));
        prop_assert!(plan(Placement::None, &owners) == owners && loads(&shuffled, &|_| 1.0) == loads(&owners, &|_| 1.0) && (owners.len() < 30 || shuffled != plan(Placement::Shuffle(8), &owners)));
        prop_assert!(order(&costs).iter().rev().enumerate().all(|(turn, &id)| dealt[id] == turn % ranks));
        let (mean, before) = (costs.iter().sum::<f64>() / ranks as f64, loads(&owners, &|id| costs[id]));
        prop_assert!(loads(&balanced, &|id| costs[id]).iter().all(|&load| load <= (1.051 * mean).max(mean + costs.iter().copied().fold(0.0, f64::max))));
        let moved: f64 = (0..owners.len()).filter(|&id| balanced[id] != owners[id]).map(|id| costs[id]).sum();
        prop_assert!(moved <= before.iter().map(|load| (load - mean).max(0.0)).sum::<f64>() + 3.0);
    }
}

#[test]
fn closed_forms_hold() {
    let ramp = Array3::from_shape_fn((5, 6, 256), |(z, y, x)| 1e9 + (x * (1 + y * z)) as f64);
    assert!(
        scores(Field::new(ramp.view()), [4, 4, 100], Metric::Trilinear).iter().all(|&error| error < 1e-10)
            && close(&Corners::of(&Field::new(ramp.view())).rebuild([5, 6, 256]), &ramp)
    );
    let flat = Field::flat(ramp.slice(s![0, .., ..]));
    assert_eq!(
        [Metric::Range, Metric::Variance, Metric::Entropy(1e9, 1e9 + 255.0)].map(|metric| scores(
            flat,
            [1, 9, 256],
            metric
        )[[0; 3]]
            as f32),
        [255.0, 65_535.0 / 12.0, 8.0]
    );
}

#[test]
fn compressors_put_noise_above_waves_above_calm_above_nothing() {
    let value = |(z, y, x): (usize, usize, usize)| {
        [
            f64::NAN,
            5.0,
            5.0 + ((x + y + z) as f64 / 9.0).sin(),
            5.0 + ((x * x * 7 + y * 991 + z * 77_777) as f64).sin(),
        ][x / 16]
    };
    let values = Array3::from_shape_fn((16, 16, 64), value);
    for metric in [Metric::Predictive, Metric::Zfp, Metric::Lz, Metric::Bytewise] {
        for found in [
            scores(Field::new(values.view()), [16; 3], metric),
            scores(Field::new(values.mapv(|value| value as f32).view()), [16; 3], metric),
        ] {
            assert!(found.iter().is_sorted_by(|a, b| a < b) && found[[0, 0, 1]] < 1.0, "{metric:?}: {found}");
        }
    }
}

#[test]
fn blocks_go_by_score_and_then_id() {
    let sorted = order(&[2.0, 0.0, f64::NAN, -0.0, f64::NEG_INFINITY]);
    assert_eq!(
        (&sorted[..], reduced(&sorted, 59.0)),
        (&[2, 4, 1, 3, 0][..], vec![false, false, true, false, true])
    );
    let none = f64::NEG_INFINITY;
    assert_eq!(
        combine(&[(&[0.0, 10.0, 5.0, none], 1.0), (&[3.0, none, 1.0, none], 2.0)]),
        Ok(vec![2.0, 1.0, 0.5, none])
    );
    assert!(
        Blocks::new([4; 3], [1, 0, 1]).is_err()
            && Field::new(Array3::<f32>::zeros([1; 3]).view())
                .scores([1; 3], &Metric::Entropy(1.0, 1.0))
                .is_err()
    );
}
