#![doc = include_str!("../README.md")]

mod brush;
mod counts;
mod cpu;
mod error;
mod filter;
#[cfg(feature = "gpu")]
mod gpu;
mod ink;
mod lasso;
mod limits;
mod lines;
mod pcp;
mod plane;
mod rows;
mod ruler;
mod selection;
mod strokes;

pub use brush::Brush;
pub use counts::{Counts, Source};
pub use error::Error;
#[cfg(feature = "gpu")]
pub use gpu::{Renderer, Resident, ResidentCounts};
pub use ink::{Ink, auto_alpha, opacity, paint};
pub use lasso::Lasso;
pub use lines::Lines;
pub use myria_columns::{Packer, Storage, Stored};
#[cfg(feature = "gpu")]
pub use myria_gpu::Gpu;
pub use myria_grid::{Axis, AxisKind, Grid, Rgba, Tally, Transfer, Values};
pub use pcp::Pcp;
pub use rows::{Column, Rows};
pub use selection::Selection;
