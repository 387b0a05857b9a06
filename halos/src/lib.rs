#![doc = include_str!("../README.md")]

mod densest;
mod error;
mod forest;
mod friends;
mod halo;
mod members;
mod velocity;

pub use error::Error;
pub use forest::Forest;
pub use forest::anomalies::{Anomaly, Thresholds};
pub use friends::{Friends, Groups};
pub use halo::{Halo, Particle};
pub use members::{Link, Members};
pub use myria_grid::Values;
pub use velocity::VelocityField;
