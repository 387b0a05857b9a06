//! The tuned paths against plain loops over the rows.

use myria_pcp_binning::{
    Axis, Brush, Counts, Error, Grid, Ink, Lines, Pcp, Rows, Selection, Storage, Stored, Values, opacity,
    paint,
};
use ndarray::{Array2, Array3, s};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

fn linear(low: f64, high: f64) -> Axis {
    Axis::linear(low..=high).unwrap()
}

fn plot(bins: usize, columns: &[usize], axis: Axis) -> Pcp {
    columns.iter().fold(Pcp::new(bins), |plot, &column| plot.axis(column, axis))
}

fn count(plot: &Pcp, columns: &[Vec<f64>]) -> Counts {
    plot.count(&Rows::new(columns).unwrap()).unwrap()
}

fn noise(rows: usize, columns: usize) -> Vec<Vec<f64>> {
    let value = |seed: usize| {
        ((seed as u64 + 1).pow(2).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 11) as f64 / (1_u64 << 53) as f64
    };
    (0..columns).map(|column| (0..rows).map(|row| value(row * columns + column)).collect()).collect()
}

/// One polyline a row, at its true place, with each pixel sampled 8 x 8 times.
fn polylines(columns: &[Vec<f64>], gap: usize, height: usize) -> Array2<f64> {
    let mut image = Array2::zeros((height, gap * (columns.len() - 1)));
    for (pair, ends) in columns.windows(2).enumerate() {
        for (left, right) in
            ends[0].iter().zip(&ends[1]).map(|(left, right)| (left * height as f64, right * height as f64))
        {
            let slope = (right - left) / gap as f64;
            for (x, y) in (0..8 * gap).flat_map(|x| (0..8 * height).map(move |y| (x, y))) {
                if ((y as f64 + 0.5) / 8.0 - left - slope * (x as f64 + 0.5) / 8.0).abs()
                    < 0.5 * slope.hypot(1.0)
                {
                    image[[height - 1 - y / 8, pair * gap + x / 8]] += 1.0 / 64.0;
                }
            }
        }
    }
    image
}

fn difference(grid: &Grid, expected: &Array2<f64>) -> f64 {
    (&grid.values() - expected).abs().sum() / expected.sum()
}

fn table() -> impl Strategy<Value = Vec<Vec<f64>>> {
    let value = || prop_oneof![20 => (-8..140).prop_map(|quarter| f64::from(quarter) / 4.0), 1 => Just(f64::NAN), 1 => Just(f64::INFINITY)];
    (0..1500_usize).prop_flat_map(move |rows| prop::collection::vec(prop::collection::vec(value(), rows), 5))
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 48, rng_seed: RngSeed::Fixed(2), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn counts_brushes_groups_and_priority(columns in table(), bins in 1..40_usize, ranges in prop::collection::vec((2..5_usize, 0..30, 0..30), 0..4), single: bool) {
        let brushes: Vec<Brush> = ranges.iter().map(|&(column, low, len)| Brush::new(column, f64::from(low)..=f64::from(low + len))).collect();
        let passes = |row: usize| ranges.iter().all(|on| ranges.iter().any(|&(column, low, len)| column == on.0 && (f64::from(low)..=f64::from(low + len)).contains(&columns[column][row])));
        let plot = plot(bins, &[0, 1, 2], linear(0.0, 30.0)).brushes(brushes.clone()).group([Brush::new(3, 5.0..=20.0)]).priority(4, 10.0, 16.0);
        let singles: Vec<Vec<f32>> = columns.iter().map(|column| column.iter().map(|&value| value as f32).collect()).collect();
        let rows = if single { Rows::new(&singles) } else { Rows::new(&columns) }.unwrap();
        let counts = plot.count(&rows).unwrap();
        prop_assert!(Selection::new(&rows, &brushes).unwrap().rows().eq((0..rows.len()).filter(|&row| passes(row))));
        for group in [None, Some(0)] {
            let (mut expected, mut distances, mut totals) = (Array3::zeros((2, bins, bins)), Array3::from_elem((2, bins, bins), f64::NAN), [0; 4]);
            for (row, &prior) in columns[4].iter().enumerate() {
                let values = [0, 1, 2].map(|column| columns[column][row]);
                let found = values.map(|value| (0.0..=30.0).contains(&value).then(|| ((4.0 * value) as usize * bins / 120).min(bins - 1)));
                let chosen = passes(row) && group.is_none_or(|_| (5.0..=20.0).contains(&columns[3][row]));
                totals[if !chosen { 3 } else if values.iter().any(|value| !value.is_finite()) { 2 } else { usize::from(found.contains(&None)) }] += 1;
                for cell in (0..2).filter(|_| chosen).filter_map(|pair| Some([pair, found[pair]?, found[pair + 1]?])) {
                    expected[cell] += 1;
                    distances[cell] = (prior - 10.0).abs().min(16.0).min(distances[cell]);
                }
            }
            prop_assert_eq!((counts.to_array(group).unwrap(), counts.tally(group).unwrap().counts()), (expected, totals));
            prop_assert!(counts.distances(group).unwrap().iter().zip(&distances).all(|(found, expected)| found.is_nan() == expected.is_nan() && (found.is_nan() || (found - expected).abs() < 3e-4)));
        }
    }

    #[test]
    fn reordering_counts_only_new_pairs(columns in table(), order in Just(vec![0, 1, 2, 3, 4]).prop_shuffle(), kept in 2..=5_usize) {
        let [before, after] = [&[0, 1, 2, 3, 4], &order[..kept]].map(|order| plot(9, order, linear(0.0, 30.0)).group([Brush::new(0, 1.0..=9.0)]).priority(1, 3.0, 9.0));
        let (again, fresh) = (after.recount(&Rows::new(&columns).unwrap(), count(&before, &columns)).unwrap(), count(&after, &columns));
        prop_assert_eq!(again.pairs_counted(), order[..kept].windows(2).filter(|pair| pair[0].abs_diff(pair[1]) > 1).count());
        assert_same(&again, &fresh);
    }

    #[test]
    fn a_line_is_a_pixel_wide_at_any_slope(bins in 1..150_usize, height in 8..70_usize, gap in 1..30_usize, ends in prop::array::uniform2(0.0..1.0_f64)) {
        let middles = ends.map(|end| vec![((end * bins as f64).floor() + 0.5) / bins as f64]);
        let lines = Lines::new(gap, height).render(&count(&plot(bins, &[0, 1], linear(0.0, 1.0)), &middles)).unwrap();
        prop_assert!((&lines.values() - &polylines(&middles, gap, height)).iter().all(|error| error.abs() < 0.33));
    }
}

fn assert_same(a: &Counts, b: &Counts) {
    for group in [None, Some(0)] {
        assert_eq!(
            (a.to_array(group).unwrap(), a.tally(group).unwrap()),
            (b.to_array(group).unwrap(), b.tally(group).unwrap())
        );
        assert_eq!(
            a.distances(group).unwrap().mapv(f64::to_bits),
            b.distances(group).unwrap().mapv(f64::to_bits)
        );
    }
}

#[test]
fn the_binned_picture_is_that_of_one_polyline_a_row() {
    let mut columns = noise(392, 3);
    columns[1] = columns[1].iter().zip(&columns[0]).map(|(own, first)| 0.3 * own + 0.7 * first).collect();
    let error = |bins: usize, lines: Lines, columns: &[Vec<f64>], drawn: &[Vec<f64>]| {
        difference(
            &lines.render(&count(&plot(bins, &[0, 1, 2], linear(0.0, 1.0)), columns)).unwrap(),
            &polylines(drawn, 20, 48),
        )
    };
    let errors = [48, 500].map(|bins| error(bins, Lines::new(40, 48), &columns, &columns));
    assert!(errors[0] < 0.08 && errors[1] < 0.035, "{errors:?}");
    let turned =
        [columns[0].clone(), columns[1].iter().map(|value| 1.0 - value).collect(), columns[2].clone()];
    assert!(error(500, Lines::new(40, 48).flip(1), &columns, &turned) < 0.035);
}

#[test]
fn threads_that_split_the_axes_count_as_one_does() {
    let mut columns = noise(3000, 6);
    (0..6).for_each(|column| columns[column][100 * column..100 * column + 150].fill(f64::NAN));
    let plot = plot(9, &[0, 1, 2, 3, 4, 5], linear(0.1, 1.0))
        .group([Brush::new(1, 0.0..=0.4)])
        .priority(2, 0.5, 0.5);
    let [one, two, many] = [1, 2, 64].map(|threads| {
        rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()
            .unwrap()
            .install(|| count(&plot, &columns))
    });
    assert_same(&one, &two);
    assert_same(&one, &many);
    assert_eq!(many.tally(None).unwrap().skipped, 650);
}

#[test]
fn batches_and_threads_do_not_change_counts() {
    let (columns, plot) = (
        noise(300_001, 3),
        plot(7, &[0, 1, 2], linear(0.1, 1.0)).group([Brush::new(1, 0.0..=0.01)]).priority(2, 0.5, 0.5),
    );
    let part = |rows: std::ops::Range<usize>| {
        plot.count(&Rows::new(columns.iter().map(|column| &column[rows.clone()])).unwrap()).unwrap()
    };
    let mut merged = part(0..100);
    merged.merge(part(100..300_001)).unwrap();
    assert_same(
        &merged,
        &rayon::ThreadPoolBuilder::new().num_threads(5).build().unwrap().install(|| count(&plot, &columns)),
    );
    assert_eq!(
        merged.to_array(None).unwrap().slice(s![0, .., ..]).sum() as usize,
        (0..300_001).filter(|&row| columns[0][row].min(columns[1][row]) >= 0.1).count()
    );
}

#[test]
fn edges_are_exact_on_every_kind_of_axis() {
    let totals = |values: Values<'_>, axis: Axis, bins: usize| {
        plot(bins, &[0, 0], axis)
            .count(&Rows::new([values]).unwrap())
            .unwrap()
            .to_array(None)
            .unwrap()
            .slice(s![0, .., ..])
            .diag()
            .to_vec()
    };
    assert_eq!(totals(Values::from(&Vec::from_iter(0..147_i64)), linear(0.0, 147.0), 3), [49; 3]);
    assert_eq!(totals(Values::F64(&[1.0, 1.1, 1.2]), linear(1.0, 1.2), 3), [1; 3]);
    assert_eq!(
        totals(Values::F64(&[-1.0, 0.0, 1.0, 10.0, 100.0, 1000.0]), Axis::log(1.0..=1000.0).unwrap(), 3),
        [1, 1, 2]
    );
    let times = Vec::from_iter((1 << 60)..(1 << 60) + 20_i64);
    assert_eq!(totals(Values::from(&times), Axis::time(times[0]..=times[19]).unwrap(), 20), [1; 20]);
    assert!(
        Selection::new(&Rows::new([&times]).unwrap(), &[Brush::integers(0, times[3]..=times[4])])
            .unwrap()
            .rows()
            .eq([3, 4])
    );
}

#[test]
fn a_missing_value_takes_only_its_own_segments() {
    let (row, all) =
        ([1.0, f64::NAN, 3.0, 4.0].map(|value| vec![value]), plot(4, &[0, 1, 2, 3], linear(0.0, 5.0)));
    let segments = |plot: &Pcp| {
        Vec::from_iter(count(plot, &row).to_array(None).unwrap().outer_iter().map(|pair| pair.sum()))
    };
    assert_eq!(
        [segments(&all), segments(&all.clone().brushes([Brush::new(1, f64::NEG_INFINITY..=f64::INFINITY)]))],
        [[0, 0, 1], [0, 0, 0]]
    );
}

#[test]
fn brushes_test_values_and_not_bins() {
    let chosen = |values: Values<'_>, range| {
        Selection::new(&Rows::new([values]).unwrap(), &[Brush::new(0, range)]).unwrap().bits().to_vec()
    };
    assert_eq!(
        [
            chosen(Values::I64(&[5, 6, 5]), 5.0..=5.0),
            chosen(Values::F64(&[900.0, 950.0, 1000.0]), 901.0..=999.0),
            chosen(Values::F32(&[0.1]), 0.1..=0.1)
        ],
        [[5], [2], [1]]
    );
}

#[test]
fn opacity_is_true_from_one_to_a_billionth() {
    assert_eq!([opacity(0.0, 1.0), opacity(0.25, 1.0), opacity(3.0, 1.0)], [0.0, 0.25, 1.0]);
    for (lines, alpha, expected) in
        [(3.0, 0.5, 0.875), (1.0, 1e-9, 1e-9), (1e9, 1e-9, 1.0 - (-1.0_f64).exp())]
    {
        assert!((opacity(lines, alpha) / expected - 1.0).abs() < 1e-9);
    }
}

#[test]
fn one_outlier_shows_among_billions_and_the_nearest_line_is_on_top() {
    let plot = plot(10, &[0, 1], linear(0.0, 10.0)).priority(0, 0.5, 10.0);
    let mut counts = count(&plot, &[vec![2.5; 3], vec![2.5; 3]]);
    (0..31).for_each(|_| counts.merge(counts.clone()).unwrap());
    counts.add(&Rows::new([&vec![8.5, 0.5], &vec![8.5, 4.5]]).unwrap()).unwrap();
    assert_eq!(counts.to_array(None).unwrap()[[0, 2, 2]], 3 << 31);
    let [all, rare] =
        [Lines::new(41, 10), Lines::new(41, 10).below(2)].map(|lines| lines.render(&counts).unwrap());
    assert!((all.values()[[1, 9]] - 1.0).abs() < 1e-5 && rare.values()[[7, 0]] == 0.0);
    let picture =
        paint(&[(&rare, Ink::Blend([1.0, 0.0, 0.0], 1.0)), (&all, Ink::Blend([0.0, 0.0, 1.0], 1e-9))])
            .unwrap();
    assert!(
        picture.pixels()[[1, 9]][0] > 0.999
            && (f64::from(picture.pixels()[[7, 0]][2]) - opacity(6_442_450_944.0, 1e-9)).abs() < 1e-5
    );
    let nearest = Lines::new(41, 10).nearest(&counts).unwrap();
    assert!(
        [[7, 0], [7, 20], [1, 20]].map(|pixel| nearest.values()[pixel]) == [2.0, 0.0, 8.0]
            && nearest.values()[[3, 0]].is_nan()
    );
}

fn stored() -> (Vec<Stored>, Pcp) {
    let mut columns = noise(70 * 1003, 4);
    columns[0].iter_mut().step_by(13).for_each(|value| *value = f64::NAN);
    columns[3].iter_mut().enumerate().for_each(|(row, value)| {
        *value = if row % 999 < 9 {
            f64::NAN
        } else {
            (row as f64 / 90.0).sin().abs() * if row > 50_000 { *value } else { 1.0 }
        }
    });
    let storages = [Storage::Exact, Storage::F16, Storage::U16, Storage::Compressed(2e-4)];
    let mut stored: Vec<Stored> =
        columns.iter().zip(storages).map(|(column, storage)| Stored::new(column, storage).unwrap()).collect();
    stored.push(
        Stored::new(&Vec::from_iter(columns[0].iter().map(|&value| value as f32 - 0.2)), Storage::Exact)
            .unwrap(),
    );
    stored.push(
        Stored::new(
            &Vec::from_iter((-1..69).map(|day| if day < 0 { Values::MISSING } else { (day - 9) << 40 })),
            Storage::Exact,
        )
        .unwrap()
        .extruded(&[10, 1003, 7], &[2, 0])
        .unwrap(),
    );
    let plot = plot(300, &[0, 1, 2, 3], linear(0.05, 0.9))
        .axis(4, Axis::log(0.01..=1.0).unwrap())
        .axis(5, Axis::time(-5 << 40..=50 << 40).unwrap());
    (
        stored,
        plot.brushes([Brush::new(1, 0.0..=0.4), Brush::new(1, 0.5..=1.0)])
            .group([Brush::integers(5, i64::MIN..=30 << 40), Brush::new(4, -0.1..=0.5)])
            .priority(3, 0.3, 0.5),
    )
}

#[test]
fn stored_columns_count_as_their_values() {
    let ((stored, plot), mut scratch) = (stored(), vec![Vec::new(); 6]);
    let plain =
        stored.iter().zip(&mut scratch).map(|(column, scratch)| column.read(0..column.len(), scratch));
    assert_same(
        &plot.count(&Rows::new(&stored).unwrap()).unwrap(),
        &plot.count(&Rows::new(plain).unwrap()).unwrap(),
    );
}

#[test]
fn bad_settings_are_refused_and_no_rows_are_an_empty_plot() {
    let (unit, none) = (linear(0.0, 1.0), [Vec::new(), Vec::new()]);
    assert!(
        matches!(plot(16_384, &[0; 4], unit).counts(), Err(Error::TooLarge { .. }))
            && plot(4, &[0], unit).counts().is_err()
    );
    assert!(
        matches!(plot(4, &[0, 2], unit).count(&Rows::new(&none).unwrap()), Err(Error::NoColumn(2)))
            && Rows::new([&vec![1.0], &vec![]]).is_err()
    );
    let counts = count(&plot(4, &[0, 1], unit), &none);
    assert!(
        Lines::new(5, 5).render(&counts).unwrap().total() == 0.0
            && Lines::new(5, 5).group(0).render(&counts).is_err()
            && Lines::new(5, 5).nearest(&counts).is_err()
    );
}

#[cfg(feature = "gpu")]
#[test]
#[ignore = "needs a GPU adapter"]
fn the_gpu_equals_the_cpu() {
    use myria_pcp_binning::{Gpu, Renderer};

    let ((stored, plot), any) = (stored(), || Gpu::any().unwrap());
    let rows = Rows::new(&stored).unwrap();
    let expected = plot.count(&rows).unwrap();
    for (gpu, whole) in
        [(any(), true), (any().binding_limit(520_000).workgroup_limit(100).resident_limit(600_000), false)]
    {
        let renderer = Renderer::new(&gpu).unwrap();
        let resident = renderer.upload(&rows).unwrap();
        assert_eq!(
            resident.bytes().abs_diff(stored.iter().map(|column| column.bytes() as u64).sum()) < 99,
            whole
        );
        assert_same(&plot.count(&resident).unwrap(), &expected);
        let longer = plot.clone().axis(0, linear(0.05, 0.9));
        assert_same(&longer.recount(&resident, expected.clone()).unwrap(), &longer.count(&rows).unwrap());
        for lines in [Lines::new(83, 300).flip(2), Lines::new(51, 77).group(0)] {
            assert!(
                difference(
                    &renderer.render(&lines, &expected).unwrap(),
                    &lines.render(&expected).unwrap().into_values()
                ) < 1e-5
            );
            assert_eq!(
                renderer.nearest(&lines, &expected).unwrap().values().mapv(f64::to_bits),
                lines.nearest(&expected).unwrap().values().mapv(f64::to_bits)
            );
        }
    }
}

#[cfg(feature = "gpu")]
#[test]
#[ignore = "needs a GPU adapter"]
fn more_rows_than_one_dispatch_are_counted() {
    let column = Vec::from_iter((0..65_535 * 256 + 1).map(|row| (row % 3) as f32));
    let resident = myria_pcp_binning::Renderer::new(&myria_pcp_binning::Gpu::any().unwrap())
        .unwrap()
        .upload(&Rows::new([&column]).unwrap())
        .unwrap();
    let counts = plot(3, &[0, 0], linear(0.0, 2.0)).count(&resident).unwrap().to_array(None).unwrap();
    assert_eq!(counts.slice(s![0, .., ..]).diag().to_vec(), [5_592_321, 5_592_320, 5_592_320]);
}

#[test]
fn lower_levels_of_simd_pass_too() {
    myria_base::simd::rerun_tests_at_lower_levels(&[]);
}
