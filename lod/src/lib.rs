#![doc = include_str!("../README.md")]

mod brick;
mod budget;
mod build;
mod cells;
mod detail;
mod error;
mod layout;

pub use brick::{Brick, Summary, progressive};
pub use budget::Budget;
#[doc(hidden)]
pub use cells::Cells;
pub use detail::Detail;
pub use error::Error;
pub use layout::{Layout, LayoutBuilder};
pub use myria_camera::Bounds;
pub use myria_grid::{Shared, Values};
