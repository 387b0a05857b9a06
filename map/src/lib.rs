#![doc = include_str!("../README.md")]

mod areas;
mod cf;
mod cover;
mod lines;
mod map;
mod projection;
mod region;
#[doc(hidden)]
pub mod sphere;

pub use areas::solid_angles;
#[doc(hidden)]
pub use cover::Cover;
pub use lines::Route;
#[doc(hidden)]
pub use lines::clipped;
pub use map::Map;
pub use projection::{EARTH_RADIUS, Error, Projection};
pub use region::Region;

/// Degrees east and north.
pub type Place = [f64; 2];
/// Pixels from the left and from the top.
pub type Pixel = [f64; 2];
/// The left, right, bottom and top of a map, in its projection's own coordinates.
pub type Edges = [f64; 4];
