#![doc = include_str!("../README.md")]

#[doc(hidden)]
pub mod compute;
mod device;
mod error;

pub use device::Gpu;
pub use error::Error;
pub use wgpu;
