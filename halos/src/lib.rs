#![doc = include_str!("../README.md")]

mod bound;
mod densest;
mod error;
mod forest;
mod friends;
mod halo;
mod members;
mod shape;
mod spheres;
mod velocity;

pub use error::Error;
pub use forest::Forest;
pub use forest::anomalies::{Anomaly, Thresholds};
pub use friends::{Friends, Groups};
pub use halo::{Halo, Particle};
pub use members::{Link, Members};
pub use myria_grid::Values;
#[doc(hidden)]
pub use shape::Motion;
#[doc(hidden)]
pub use spheres::{MassProfile, Sphere, Spheres};
pub use velocity::VelocityField;
