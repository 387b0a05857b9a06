//! The engine's tests, as one program.

#[cfg(all(feature = "formats", feature = "gpu"))]
mod gpu;
#[cfg(feature = "formats")]
mod laws;
mod layers;
mod library;
mod ranks;
