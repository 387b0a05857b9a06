//! Fields on a grid: their variables and axes, the scores of their blocks, and their pictures.

mod arrange;
mod auxiliary;
mod chart;
mod classes;
mod colours;
mod coordinate;
mod cube;
mod curvilinear;
mod export;
mod flat;
mod gaps;
pub(crate) mod insitu;
mod line;
mod lines;
mod marks;
mod meaning;
mod mesh;
mod packing;
mod pair;
mod part;
mod placed;
pub(crate) mod plain;
mod question;
mod recoding;
mod renderer;
mod scene;
pub(crate) mod score;
mod section;
mod series;
mod shading;
mod slices;
mod spacing;
mod stated;
mod subject;
pub(crate) mod threads;
mod unused;
mod warp;

use std::ops::{Range, RangeInclusive};

use myria_lod::Summary;

pub(crate) use self::colours::Distribution;
pub(crate) use self::coordinate::Coordinate;
pub(crate) use self::export::export;
pub(crate) use self::flat::HeldField;
pub(crate) use self::gaps::{SpreadPart, with_gaps};
pub use self::part::FieldValues;
pub(crate) use self::part::Part;
pub(crate) use self::renderer::{Renderer, Shown};
pub(crate) use self::subject::Subject;
use crate::spec::Metric;

const USUAL_BLOCK: [usize; 3] = [16; 3];

/// The indices of some points along z, y and x.
type Points = [Range<usize>; 3];

/// The columns of a field that each rank has, in whole blocks, as a simulation would hold them.
fn parts(shape: [usize; 3], block: [usize; 3], ranks: usize) -> Vec<Points> {
    let rows = (1..=ranks.isqrt()).rev().find(|&rows| ranks.is_multiple_of(rows)).unwrap_or(1);
    let columns = ranks / rows;
    let cut = |axis: usize, part: usize, parts: usize| {
        let blocks = shape[axis].div_ceil(block[axis]);
        let edge =
            |part: usize| ((blocks * part + parts / 2) / parts).saturating_mul(block[axis]).min(shape[axis]);
        edge(part)..edge(part + 1)
    };
    (0..ranks)
        .map(|rank| [0..shape[0], cut(1, rank / columns, rows), cut(2, rank % columns, columns)])
        .collect()
}

/// The scorer for a metric. Entropies have their bins over `range`.
fn scorer(metric: Metric, range: &RangeInclusive<f64>) -> myria_scoring::Metric {
    use myria_scoring::Metric as Scorer;
    match metric {
        Metric::Variance => Scorer::Variance,
        Metric::Range => Scorer::Range,
        Metric::Trilinear => Scorer::Trilinear,
        Metric::Entropy => Scorer::Entropy(*range.start(), *range.end()),
        Metric::LocalEntropy => Scorer::LocalEntropy(*range.start(), *range.end()),
        Metric::Bytewise => Scorer::Bytewise,
        Metric::Predictive => Scorer::Predictive,
        Metric::Zfp => Scorer::Zfp,
        Metric::Lz => Scorer::Lz,
    }
}

/// The range that was given, or else one with some width around these values.
fn spanning(given: Option<[f64; 2]>, Summary { least, most, .. }: Summary) -> RangeInclusive<f64> {
    let slack = (least.abs() * 1e-6).max(0.5);
    match given {
        Some([low, high]) => low..=high,
        None if least < most => least..=most,
        None if least == most => least - slack..=most + slack,
        None => 0.0..=1.0,
    }
}
