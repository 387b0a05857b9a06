#![doc = include_str!("../README.md")]

mod cpu;
mod deposit;
mod discs;
mod error;
#[cfg(feature = "gpu")]
mod gpu;
mod kernel;
mod means;
mod mesh;
mod moments;
mod neighbours;
mod particles;
mod pyramid;
mod scene;
mod sheet;
mod source;
mod splat;

pub use deposit::Deposit;
pub use error::Error;
#[cfg(feature = "gpu")]
pub use gpu::{Renderer, Resident};
pub use kernel::Kernel;
pub use means::Means;
pub use mesh::Mesh;
#[doc(hidden)]
pub use moments::{Moments, Unarranged};
pub use myria_camera::{Bounds, Camera, Direction};
#[cfg(feature = "gpu")]
pub use myria_gpu::Gpu;
pub use myria_grid::{Grid, Rgba, Tally, Transfer, Values};
pub use myria_lod::{Detail, Summary};
#[cfg(feature = "composite")]
#[doc(hidden)]
pub use neighbours::across::Neighbours;
#[cfg(feature = "composite")]
pub use neighbours::across::{neighbour_distances_across, neighbour_distances_across_in};
#[cfg(feature = "composite")]
#[doc(hidden)]
pub use neighbours::variance::{Neighbourhoods, neighbourhoods};
pub use neighbours::{neighbour_distances, neighbour_distances_in};
pub use particles::{Arranged, Particles, ParticlesBuilder};
pub use sheet::sites::{lattice_side, lattice_sites};
#[doc(hidden)]
pub use sheet::sites::{lattice_walk, lattice_waves};
pub use sheet::{Sheet, SheetBuilder};
pub use source::Source;
pub use splat::Splat;
