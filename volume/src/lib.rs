#![doc = include_str!("../README.md")]

mod cells;
mod error;
mod iso;
mod lattice;
mod mesh;
mod piece;
mod rays;
mod slice;
mod surface;

pub use error::Error;
pub use lattice::Lattice;
pub use mesh::Mesh;
pub use myria_camera::{Bounds, Camera, Direction};
pub use myria_grid::{Grid, Rgba, Sample, Transfer};
pub use piece::Piece;
pub use rays::{Fragment, Rays};
pub use slice::Slice;
pub use surface::Surface;
