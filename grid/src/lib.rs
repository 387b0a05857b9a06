#![doc = include_str!("../README.md")]

mod axis;
mod error;
mod grid;
mod tally;
mod values;

pub use axis::{Axis, AxisKind, View};
pub use error::Error;
pub use grid::{Grid, Layers, MAX_CELLS, MAX_SIDE, check_size};
pub use ndarray;
pub use tally::Tally;
pub use values::Values;
