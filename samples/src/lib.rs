#![doc = include_str!("../README.md")]

mod cosmology;
mod fourier;
mod points;
mod random;

pub use cosmology::{Cosmology, Epoch};
pub use points::Points;
