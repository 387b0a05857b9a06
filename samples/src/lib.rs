#![doc = include_str!("../README.md")]

mod cosmology;
mod ensemble;
mod fourier;
mod galaxy;
mod points;
mod random;
mod storm;

pub use cosmology::{Cosmology, Epoch};
pub use ensemble::Ensemble;
pub use galaxy::{Galaxy, GalaxyParticle};
pub use points::Points;
pub use storm::Storm;
