//! The laws, for particles, halos and merger trees.

pub(super) mod cloud;
mod exact;
mod frames;
mod halos;
mod options;
mod properties;
mod selections;
mod slices;
mod splat;
