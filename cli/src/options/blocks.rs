use std::ops::RangeInclusive;

use myria_scoring::Metric;

use super::parse;

pub(crate) const METRICS: [&str; 9] =
    ["range", "variance", "trilinear", "entropy", "local-entropy", "bytewise", "predictive", "zfp", "lz"];

#[derive(Clone, Debug, clap::Args)]
pub(crate) struct Scoring {
    /// The points of a block, in the file's order
    #[arg(long, value_name = "ZxYxX", default_value = "16x16x16", value_parser = block)]
    pub(crate) block: [usize; 3],
    /// How a block is scored
    #[arg(long, default_value = "variance", value_parser = METRICS)]
    pub(crate) metric: String,
    /// The values that an entropy's bins and the colours span [default: the field's]
    #[arg(long, value_name = "LO:HI", value_parser = parse::range, allow_hyphen_values = true)]
    pub(crate) range: Option<RangeInclusive<f64>>,
}

fn block(text: &str) -> Result<[usize; 3], String> {
    match text
        .split(['x', 'X', '×'])
        .map(|side| side.trim().parse().ok().filter(|&side| side > 0))
        .collect::<Option<Vec<usize>>>()
        .as_deref()
    {
        Some(&[z, y, x]) => Ok([z, y, x]),
        Some(&[y, x]) => Ok([1, y, x]),
        Some(&[side]) => Ok([side; 3]),
        _ => Err("expected three sizes of at least 1, such as 38x55x55".into()),
    }
}

/// The metric with one of the [`METRICS`] as its name.
pub(crate) fn metric(name: &str, range: &RangeInclusive<f64>) -> Metric {
    match name {
        "range" => Metric::Range,
        "trilinear" => Metric::Trilinear,
        "entropy" => Metric::Entropy(*range.start(), *range.end()),
        "local-entropy" => Metric::LocalEntropy(*range.start(), *range.end()),
        "bytewise" => Metric::Bytewise,
        "predictive" => Metric::Predictive,
        "zfp" => Metric::Zfp,
        "lz" => Metric::Lz,
        _ => Metric::Variance,
    }
}

/// A range with some width around these values.
pub(crate) fn spanning(summary: myria_lod::Summary) -> RangeInclusive<f64> {
    match (summary.least, summary.most) {
        (least, most) if least < most => least..=most,
        (least, most) if least == most => {
            least - (least.abs() * 1e-6).max(0.5)..=most + (most.abs() * 1e-6).max(0.5)
        }
        _ => 0.0..=1.0,
    }
}
