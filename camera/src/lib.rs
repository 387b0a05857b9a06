#![doc = include_str!("../README.md")]

mod bounds;
mod camera;
mod error;
mod projection;

pub use bounds::Bounds;
pub use camera::{Camera, Direction};
pub use error::Error;
pub use projection::{Footprint, Place, Projection};
