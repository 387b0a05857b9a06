#![doc = include_str!("../README.md")]

mod axis;
mod calendar;
mod error;
mod grid;
mod limits;
mod notation;
mod rgba;
mod sample;
mod shared;
mod tally;
mod values;

pub use axis::{Axis, AxisKind, View};
#[doc(hidden)]
pub use calendar::{Calendar, Date};
pub use error::Error;
pub use grid::{Grid, Layers, check_size};
pub use limits::{MAX_CELLS, MAX_SIDE};
pub use ndarray;
pub use notation::{Epoch, Notation};
pub use rgba::{Rgba, Transfer};
pub use sample::Sample;
pub use shared::{Shared, Storage};
pub use tally::Tally;
pub use values::Values;
