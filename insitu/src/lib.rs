#![doc = include_str!("../README.md")]

mod error;
mod fetch;
mod layout;
mod masks;
mod painter;
mod pipeline;
mod probe;
mod render;
mod report;
mod settings;
mod timing;

pub use error::Error;
pub use myria_composite::{Algorithm, Ranks};
pub use myria_scoring::{Controller, Field, Metric, Placement, Sample, Score};
pub use myria_volume::{Camera, Direction, Grid, Lattice, Rgba, Shell, Surface, Transfer};
pub use pipeline::InSitu;
pub use render::{Picture, Render};
pub use report::{Frame, Stages};
pub use settings::InSituBuilder;
