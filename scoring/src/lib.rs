#![doc = include_str!("../README.md")]

mod controller;
mod corners;
mod error;
mod field;
mod metrics;
mod order;
mod placement;
mod secant;

pub use controller::Controller;
pub use corners::Corners;
pub use error::Error;
pub use field::{Blocks, Field};
pub use metrics::{Metric, Score};
pub use myria_grid::Sample;
pub use order::{combine, order, reduced};
pub use placement::Placement;
pub use secant::adapt_percent;
