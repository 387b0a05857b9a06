#![doc = include_str!("../README.md")]

mod adapter;
mod allotted;
#[doc(hidden)]
pub mod compute;
mod device;
mod error;
mod paint;
mod plane;
mod traffic;

pub use adapter::Adapter;
pub use device::Gpu;
pub use error::Error;
pub use paint::{Painter, Tone};
pub use plane::Plane;
pub use traffic::Traffic;
pub use wgpu;
