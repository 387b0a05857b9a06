#![doc = include_str!("../README.md")]

mod axis;
mod error;
mod grid;
mod rgba;
mod sample;
mod shared;
mod tally;
mod values;

pub use axis::{Axis, AxisKind, View};
pub use error::Error;
pub use grid::{Grid, Layers, MAX_CELLS, MAX_SIDE, check_size};
pub use ndarray;
pub use rgba::{Rgba, Transfer};
pub use sample::Sample;
pub use shared::{Shared, Storage};
pub use tally::Tally;
pub use values::Values;
