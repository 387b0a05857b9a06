//! The kernels in their plainest form, and seeded scenes to hold the others to them.

#![allow(dead_code, reason = "each test program uses a part")]

use myria_heatmap_kde::{Axis, AxisKind, Grid, Heatmap, Kernel, Points, Statistic, Values, View};
use ndarray::Array2;
use proptest::prelude::*;

pub(crate) fn config(cases: u32) -> ProptestConfig {
    let rng_seed = proptest::test_runner::RngSeed::Fixed(7);
    ProptestConfig {
        rng_seed,
        failure_persistence: None,
        max_shrink_iters: 50,
        ..ProptestConfig::with_cases(cases)
    }
}

/// Numbers in [0, 1).
pub(crate) fn uniform(mut state: u64) -> impl FnMut() -> f64 {
    move || {
        state = state.wrapping_add(0x9E37_79B9_7F4A_7C15);
        let mixed = (state ^ state >> 30).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        ((mixed ^ mixed >> 27).wrapping_mul(0x94D0_49BB_1331_11EB) >> 11) as f64 / (1_u64 << 53) as f64
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Shape {
    Gaussian(f64),
    Stamp,
    Epanechnikov(f64),
    Quartic(f64),
}

impl Shape {
    fn reach(self) -> i64 {
        match self {
            Self::Gaussian(sigma) => (4.0 * sigma).round() as i64,
            Self::Stamp => 4,
            Self::Epanechnikov(radius) | Self::Quartic(radius) => radius as i64,
        }
    }

    fn height(self, dx: i64, dy: i64) -> f64 {
        let square = (dx * dx + dy * dy) as f64;
        match self {
            _ if square == 0.0 => 1.0,
            Self::Gaussian(sigma) => (-square / (2.0 * sigma * sigma)).exp(),
            Self::Stamp => Self::Gaussian(1.5).height(dx, dy),
            Self::Epanechnikov(radius) => (1.0 - square / (radius * radius)).max(0.0),
            Self::Quartic(radius) => Self::Epanechnikov(radius).height(dx, dy).powi(2),
        }
    }
}

pub(crate) enum Column {
    F32(Vec<f32>),
    F64(Vec<f64>),
    I64(Vec<i64>),
}

impl Column {
    fn new(kind: u8, values: Vec<f64>) -> Self {
        match kind {
            0 => Self::F32(values.iter().map(|&v| v as f32).collect()),
            1 => Self::F64(values),
            _ => Self::I64(
                values.iter().map(|&v| if v.is_finite() { v as i64 } else { Values::MISSING }).collect(),
            ),
        }
    }

    pub(crate) fn values(&self) -> Values<'_> {
        match self {
            Self::F32(values) => values.into(),
            Self::F64(values) => values.into(),
            Self::I64(values) => values.into(),
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Scene {
    seed: u64,
    pub(crate) rows: usize,
    types: [u8; 3],
    size: [usize; 2],
    pub(crate) view: View,
    pub(crate) statistic: Statistic,
    shape: Shape,
}

pub(crate) fn scenes() -> impl Strategy<Value = Scene> {
    let axis = |geo: AxisKind| {
        (0..5, -20.0..40.0_f64, 0.01..40.0_f64).prop_map(move |(kind, low, width)| match kind {
            0 => Axis::log(low.abs() + 0.1..=low.abs() + 0.1 + width),
            1 => Axis::new(geo, low..=low + width),
            2 => Axis::time(low as i64..=low as i64 + 1 + width as i64),
            _ => Axis::linear(low..=low + width),
        })
    };
    let view = (axis(AxisKind::Longitude), axis(AxisKind::Latitude))
        .prop_map(|(x, y)| View::new(x.unwrap(), y.unwrap()));
    let statistics = [
        Statistic::Count,
        Statistic::Sum,
        Statistic::Sum,
        Statistic::Mean,
        Statistic::Minimum,
        Statistic::Maximum,
    ];
    let shape = prop_oneof![
        Just(Shape::Gaussian(0.0)),
        Just(Shape::Stamp),
        (0.2..5.0).prop_map(Shape::Gaussian),
        (0.5..9.0).prop_map(Shape::Epanechnikov),
        (0.5..9.0).prop_map(Shape::Quartic),
    ];
    let rows = prop_oneof![0..50_usize, 0..40_000_usize];
    (
        any::<u64>(),
        rows,
        [0..3_u8, 0..3, 0..4],
        [1..70_usize, 1..90],
        view,
        prop::sample::select(statistics.to_vec()),
        shape,
    )
        .prop_map(|(seed, rows, types, size, view, statistic, shape)| {
            let plain = matches!(statistic, Statistic::Minimum | Statistic::Maximum);
            Scene {
                seed,
                rows,
                types,
                size,
                view,
                statistic,
                shape: if plain { Shape::Gaussian(0.0) } else { shape },
            }
        })
}

impl Scene {
    pub(crate) fn heatmap(&self) -> Heatmap {
        let kernel = match self.shape {
            Shape::Gaussian(sigma) => Kernel::gaussian(sigma),
            Shape::Stamp => Kernel::stamp(),
            Shape::Epanechnikov(radius) => Kernel::epanechnikov(radius),
            Shape::Quartic(radius) => Kernel::quartic(radius),
        };
        Heatmap::new(self.size[0], self.size[1]).statistic(self.statistic).kernel(kernel)
    }

    /// A background, a tight clump in the view, a pile of equal points, and some values that are not finite.
    pub(crate) fn columns(&self) -> [Column; 3] {
        let mut next = uniform(self.seed);
        let centres = [self.view.x().value(0.4321), self.view.y().value(0.6789), 3.0];
        [0, 1, 2].map(|column| {
            let value = |row: usize| match (next(), row % 4) {
                (..0.01, 0) => f64::NAN,
                (..0.01, 1) => f64::NEG_INFINITY,
                (_, 0) => centres[column],
                (u, 1) => centres[column] + 0.01 * u,
                (u, _) => 130.0 * u - 30.0,
            };
            Column::new(self.types[column], (0..self.rows).map(value).collect())
        })
    }

    pub(crate) fn points<'a>(&self, columns: &'a [Column; 3], rows: std::ops::Range<usize>) -> Points<'a> {
        let [x, y, weights] = columns.each_ref().map(|column| column.values().slice(rows.clone()));
        if self.types[2] == 3 { Points::new(x, y) } else { Points::new(x, y).weights(weights) }
    }

    /// The column and row from the top, and the weight, of each row that is not skipped.
    pub(crate) fn scatter(&self, columns: &[Column; 3]) -> Vec<Option<(i64, i64, f64)>> {
        let bin = |axis: Axis, bins: usize, value: f64| {
            let kind = axis.kind();
            let place = (kind.project(value) - kind.project(axis.low())) * bins as f64 / axis.span();
            kind.domain()
                .contains(&value)
                .then(|| if value == axis.high() { bins as i64 - 1 } else { place.floor() as i64 })
        };
        // A longitude is seen on every turn of the globe, but these views and kernels can reach only one.
        let place = |row: usize| {
            let [x, y, weight] = columns.each_ref().map(|column| column.values().get(row));
            let weight = if self.types[2] == 3 { 1.0 } else { weight };
            let (x, y) = (bin(self.view.x(), self.size[0], x)?, bin(self.view.y(), self.size[1], y)?);
            weight.is_finite().then_some((x, (self.size[1] as i64 - 1).saturating_sub(y), weight))
        };
        (0..self.rows).map(place).collect()
    }

    pub(crate) fn is_visible(&self, (x, y, _): (i64, i64, f64)) -> bool {
        (0..self.size[0] as i64).contains(&x) && (0..self.size[1] as i64).contains(&y)
    }

    /// For each pixel: the smoothed count and sum, the least and greatest weight, and the smoothed sum of squares.
    fn stamp(&self, placed: &[(i64, i64, f64)]) -> Array2<[f64; 5]> {
        let reach = self.shape.reach();
        let steps = || (-reach..=reach).flat_map(|dx| (-reach..=reach).map(move |dy| (dx, dy)));
        let total: f64 = steps().map(|(dx, dy)| self.shape.height(dx, dy)).sum();
        let mut bins = std::collections::BTreeMap::new();
        let blank = [0.0, 0.0, f64::NAN, f64::NAN, 0.0];
        let join = |a: &mut [f64; 5], b: [f64; 5]| {
            *a = [a[0] + b[0], a[1] + b[1], a[2].min(b[2]), a[3].max(b[3]), a[4] + b[4]]
        };
        for &(x, y, w) in placed.iter().filter(|(x, y, _)| (-30..130).contains(x) && (-30..130).contains(y)) {
            join(bins.entry((x, y)).or_insert(blank), [1.0, w, w, w, w * w]);
        }
        let mut pixels = Array2::from_elem((self.size[1], self.size[0]), blank);
        let taps: Vec<_> = steps().map(|(dx, dy)| (dx, dy, self.shape.height(dx, dy) / total)).collect();
        for ((x, y), bin) in bins {
            for &(dx, dy, share) in &taps {
                if let Some(pixel) = pixels.get_mut(((y + dy) as usize, (x + dx) as usize)) {
                    join(pixel, [bin[0] * share, bin[1] * share, bin[2], bin[3], bin[4] * share]);
                }
            }
        }
        pixels
    }

    /// Checks the tally and every pixel, to `tolerance` of the largest weight for each point in the pixel.
    pub(crate) fn check(&self, columns: &[Column; 3], grid: &Grid, tolerance: f64) {
        let placed: Vec<_> = self.scatter(columns).into_iter().flatten().collect();
        let drawn = placed.iter().filter(|&&point| self.is_visible(point)).count();
        let tally = grid.tally();
        let expected = [drawn, placed.len() - drawn, self.rows - placed.len()].map(|count| count as u64);
        assert_eq!([tally.drawn, tally.outside, tally.skipped], expected);
        let plain = self.shape.reach() == 0;
        for ((at, &[count, sum, least, most, squares]), &actual) in
            self.stamp(&placed).indexed_iter().zip(grid.values())
        {
            let (expected, slack) = match self.statistic {
                _ if count == 0.0 => {
                    assert!(Grid::is_blank(actual), "{actual} at {at:?} should be blank");
                    continue;
                }
                Statistic::Count => (count, if plain { 0.0 } else { tolerance * count }),
                Statistic::Sum => (sum, tolerance * 100.0 * count),
                Statistic::Mean | Statistic::StandardDeviation
                    if actual.is_nan() && count < 0.04 * grid.kernel_peak() =>
                {
                    continue;
                }
                Statistic::Mean => (sum / count, tolerance * 100.0),
                // The plain formula loses half of its digits where there is next to no spread.
                Statistic::StandardDeviation => {
                    ((squares / count - (sum / count).powi(2)).max(0.0).sqrt(), 1e-5)
                }
                Statistic::Minimum => (least, 0.0),
                _ => (most, 0.0),
            };
            assert!(
                !Grid::is_blank(actual) && (actual - expected).abs() <= slack,
                "{actual} at {at:?} should be {expected}"
            );
        }
    }
}
