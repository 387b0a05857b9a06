//! Random heatmaps: their rows and their specs.

use myria_formats::{Column, Values};
use proptest::prelude::*;
use serde_json::{Value, json};

use super::files::Frame;
use crate::laws::support::with;

/// 2024-01-01, in nanoseconds.
const EPOCH: i64 = 1_704_067_200_000_000_000;

#[derive(Clone, Copy, Debug)]
pub(super) struct Row {
    pub(super) x: f64,
    pub(super) y: f64,
    pub(super) weight: f64,
    /// Its category and its path.
    pub(super) label: Option<u8>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Axes {
    Linear,
    LogX,
    /// With x in seconds.
    Time,
    Map,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Marks {
    Count,
    Sum,
    Mean,
    Std,
    Min,
    Max,
    Categories,
    Paths,
}

#[derive(Clone, Debug)]
pub(super) struct Scene {
    pub(super) rows: Vec<Row>,
    pub(super) axes: Axes,
    pub(super) marks: Marks,
    /// The fields of the spec that set the kernel and the size.
    pub(super) bins: Value,
}

/// Shares of an axis: anywhere, on a lattice, in two far clumps, or all the same.
fn shares(count: usize) -> impl Strategy<Value = Vec<f64>> {
    (prop::collection::vec(0.0..1.0_f64, count), 0..8).prop_map(|(shares, pattern)| {
        let shaped = |share: f64| match pattern {
            0 | 1 => (share * 7.0).floor() / 6.0,
            2 => share.round() * 0.98 + share * 0.02,
            3 => 0.3,
            _ => share,
        };
        shares.into_iter().map(shaped).collect()
    })
}

fn rows(axes: Axes) -> impl Strategy<Value = Vec<Row>> {
    let columns = (1..120_usize).prop_flat_map(|count| {
        let weights = prop_oneof![-50.0..50.0, Just(0.0), Just(7.0)];
        (shares(count), shares(count), prop::collection::vec((weights, 0..4_u8), count))
    });
    (columns, -180.0..180.0_f64, 1.0..360.0_f64).prop_map(move |((across, up, others), start, width)| {
        let x = |share: f64| match axes {
            Axes::Linear => start + share * width,
            Axes::LogX => 10_f64.powf((start + share * width) / 30.0),
            Axes::Time => (share * 6.0 * width.round() * 3600.0).round(),
            Axes::Map => (start + share * width + 180.0).rem_euclid(360.0) - 180.0,
        };
        let row = |((across, up), (weight, label)): ((f64, f64), (f64, u8))| Row {
            x: x(across),
            y: 120.0 * up - 50.0,
            weight,
            label: Some(label),
        };
        across.into_iter().zip(up).zip(others).map(row).collect()
    })
}

fn bins(marks: Marks) -> impl Strategy<Value = Value> {
    let mut kernels = vec![json!({"sigma": 0})];
    if !matches!(marks, Marks::Min | Marks::Max | Marks::Paths) {
        kernels.extend([
            json!({}),
            json!({"sigma": 0.7}),
            json!({"kernel": "stamp"}),
            json!({"kernel": "epanechnikov", "sigma": 2}),
            json!({"kernel": "quartic"}),
            json!({"bandwidth": "scott"}),
            json!({"bandwidth": "silverman", "kernel": "quartic"}),
        ]);
    }
    let sized = (prop::sample::select(kernels), 48..90, 48..90)
        .prop_map(|(kernel, width, height)| with(&kernel, json!({"size": [width, height]})));
    prop_oneof![5 => sized, 1 => Just(json!({}))]
}

pub(super) fn scenes(marks: &[Marks]) -> impl Strategy<Value = Scene> + use<> {
    let axes = prop::sample::select(&[Axes::Linear, Axes::LogX, Axes::Time, Axes::Map, Axes::Map][..]);
    (axes, prop::sample::select(marks.to_vec())).prop_flat_map(|(axes, marks)| {
        (rows(axes), bins(marks)).prop_map(move |(rows, bins)| Scene { rows, axes, marks, bins })
    })
}

impl Marks {
    pub(super) const ALL: [Self; 8] =
        [Self::Count, Self::Sum, Self::Mean, Self::Std, Self::Min, Self::Max, Self::Categories, Self::Paths];

    pub(super) fn has_weights(self) -> bool {
        matches!(self, Self::Sum | Self::Mean | Self::Std | Self::Min | Self::Max)
    }
}

impl Scene {
    pub(super) fn spec(&self) -> Value {
        let marks = match self.marks {
            Marks::Count => json!({}),
            Marks::Sum => json!({"weight": "weight"}),
            Marks::Mean => json!({"weight": "weight", "statistic": "mean"}),
            Marks::Std => json!({"weight": "weight", "statistic": "std"}),
            Marks::Min => json!({"weight": "weight", "statistic": "min"}),
            Marks::Max => json!({"weight": "weight", "statistic": "max"}),
            Marks::Categories => json!({"category": "kind", "max_categories": 3}),
            Marks::Paths => json!({"line_by": "path"}),
        };
        let axes = json!({
            "tool": "heatmap", "x": "x", "y": "y", "geo": self.axes == Axes::Map, "log_x": self.axes == Axes::LogX,
        });
        with(&with(&axes, marks), self.bins.clone())
    }

    /// The x of a row as its column has it.
    pub(super) fn stored_x(&self, row: &Row) -> f64 {
        if self.axes == Axes::Time { EPOCH as f64 + row.x * 1e9 } else { row.x }
    }

    pub(super) fn frame(&self) -> Frame {
        let floats = |of: fn(&Row) -> f64| Column::F64(self.rows.iter().map(of).collect());
        let time = |row: &Row| {
            if row.x.is_finite() { EPOCH + row.x as i64 * 1_000_000_000 } else { Values::MISSING }
        };
        let kind =
            |row: &Row| row.label.map(|label| ["ash", "Birch", "oak, red", "élan"][usize::from(label % 4)]);
        let x = match self.axes {
            Axes::Time => Column::Time(self.rows.iter().map(time).collect()),
            _ => floats(|row| row.x),
        };
        Frame(vec![
            ("x", x),
            ("y", floats(|row| row.y)),
            ("weight", floats(|row| row.weight)),
            ("kind", Column::Text(self.rows.iter().map(kind).collect())),
            ("path", floats(|row| row.label.map_or(f64::NAN, f64::from))),
        ])
    }

    pub(super) fn moved(&self, step: impl Fn(usize, Row) -> Row) -> Self {
        Self { rows: self.rows.iter().enumerate().map(|(at, &row)| step(at, row)).collect(), ..self.clone() }
    }
}
