//! The engine's tests, as one program.

#[cfg(all(feature = "formats", feature = "gpu"))]
mod gpu;
#[cfg(feature = "formats")]
mod laws;
mod layers;
mod library;
mod ranks;
#[cfg(feature = "formats")]
mod remote;
#[cfg(feature = "formats")]
#[path = "../../../formats/tests/formats/server.rs"]
mod server;
