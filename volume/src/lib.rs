#![doc = include_str!("../README.md")]

mod cells;
mod error;
#[cfg(feature = "gpu")]
mod gpu;
mod iso;
mod lattice;
mod mesh;
mod piece;
mod rays;
mod shells;
mod sight;
mod slice;
mod streamlines;
mod surface;
mod triangles;

pub use error::Error;
#[cfg(feature = "gpu")]
pub use gpu::{Renderer, Resident};
pub use lattice::Lattice;
pub use mesh::Mesh;
pub use myria_camera::{Bounds, Camera, Direction};
#[cfg(feature = "gpu")]
pub use myria_gpu::Gpu;
pub use myria_grid::{Grid, Rgba, Sample, Transfer};
pub use piece::Piece;
pub use rays::Rays;
pub use shells::{Shell, Shells};
pub use sight::Fragment;
pub use slice::Slice;
#[doc(hidden)]
pub use streamlines::CoarseField;
pub use surface::Surface;
