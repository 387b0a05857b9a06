#![doc = include_str!("../README.md")]

mod cells;
mod error;
mod iso;
mod lattice;
mod mesh;
mod piece;
mod rays;
mod shells;
mod sight;
mod slice;
mod surface;
mod triangles;

pub use error::Error;
pub use lattice::Lattice;
pub use mesh::Mesh;
pub use myria_camera::{Bounds, Camera, Direction};
pub use myria_grid::{Grid, Rgba, Sample, Transfer};
pub use piece::Piece;
pub use rays::Rays;
pub use shells::{Shell, Shells};
pub use sight::Fragment;
pub use slice::Slice;
pub use surface::Surface;
