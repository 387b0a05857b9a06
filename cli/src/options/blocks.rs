//! How fields are scored, and how columns are stored.

use myria_engine::spec::{Metric, Storage};
use serde::Serialize;

use super::parse;

#[derive(Debug, Serialize, clap::Args)]
pub(crate) struct Scoring {
    /// The points of a block [default: 16x16x16]
    #[arg(long, value_name = "ZxYxX", value_parser = parse::block)]
    block: Option<[usize; 3]>,
    /// How a block is scored [default: variance]
    #[arg(long, value_parser = parse::choice::<Metric>())]
    metric: Option<String>,
    /// The values that an entropy's bins and the colours span [default: the field's]
    #[arg(long, value_name = "LO:HI", value_parser = parse::range, allow_hyphen_values = true)]
    range: Option<[f64; 2]>,
}

#[derive(Debug, Serialize, clap::Args)]
pub(crate) struct Packing {
    /// How closely floats are kept; whole numbers, times and text stay exact
    #[arg(long, value_name = "HOW", value_parser = parse::choice::<Storage>())]
    storage: Option<String>,
    /// The greatest error of compressed storage, in percent of each column's range [default: 0.49]
    #[arg(long, value_name = "PERCENT", value_parser = parse::finite, allow_hyphen_values = true)]
    max_error: Option<f64>,
}
