#![doc = include_str!("../README.md")]

mod cosmology;
mod ensemble;
mod fourier;
mod galaxy;
mod planet;
mod points;
mod random;
mod sky;
mod storm;

pub use cosmology::{Cosmology, Epoch};
pub use ensemble::Ensemble;
#[doc(hidden)]
pub use galaxy::{Galaxy, GalaxyParticle};
#[doc(hidden)]
pub use planet::{Planet, Weather};
pub use points::Points;
#[doc(hidden)]
pub use sky::star;
pub use storm::Storm;
