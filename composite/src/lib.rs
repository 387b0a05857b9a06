#![doc = include_str!("../README.md")]

mod compositor;
mod error;
mod exchange;
mod masks;
mod operator;
mod partition;
mod plan;
mod ranks;
mod rounds;
mod runs;
mod schedule;
mod spans;
mod transport;
mod wire;

pub use compositor::Compositor;
pub use error::Error;
#[cfg(feature = "mpi")]
pub use mpi;
pub use myria_camera::{Bounds, Camera};
pub use operator::{GridSum, Maximum, Minimum, Nearest, Operator, Over, Sum};
pub use partition::Partition;
pub use plan::Gather;
pub use ranks::Ranks;
pub use schedule::{Algorithm, Message, Round, Schedule};
pub use wire::Wire;
