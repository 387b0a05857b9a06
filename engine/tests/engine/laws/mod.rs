//! The laws that every picture keeps, as seeded properties through the engine.
//!
//! - The layout of a file does not matter.
//! - What is not drawn does not matter.
//! - Nothing is invented.
//! - What is reported is what is drawn.
//! - Moving the data moves the picture.
//! - A filter gives the picture of the file that has only those rows.
//! - Scaling the units moves the picture.
//! - No option is ignored.

pub(crate) mod fields;
mod maps;
mod meshes;
mod particles;
mod questions;
mod support;
mod tables;
mod units;
