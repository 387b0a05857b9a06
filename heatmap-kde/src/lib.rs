#![doc = include_str!("../README.md")]

#[cfg(feature = "composite")]
mod across;
mod bandwidth;
mod bins;
mod cell;
mod column;
mod cpu;
mod error;
mod extent;
#[cfg(feature = "gpu")]
mod gpu;
mod heatmap;
mod kernel;
mod paths;
mod plan;
mod points;
mod quadtree;
mod ruler;
mod source;
mod tile;

pub use bandwidth::Pilot;
pub use bins::Bins;
pub use cell::Statistic;
pub use error::Error;
pub use extent::Extent;
#[cfg(feature = "gpu")]
pub use gpu::{Renderer, Resident, Stream};
pub use heatmap::Heatmap;
pub use kernel::{Kernel, Width};
#[cfg(feature = "gpu")]
pub use myria_gpu::Gpu;
pub use myria_grid::{Axis, AxisKind, Grid, Layers, Tally, Values, View};
pub use paths::Paths;
pub use points::Points;
pub use quadtree::{Forest, Quadtree, QuadtreeBuilder};
pub use source::Source;
pub use tile::Tile;
