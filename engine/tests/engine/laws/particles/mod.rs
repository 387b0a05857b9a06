//! The laws, for particles, halos and merger trees.

pub(super) mod cloud;
mod exact;
mod halos;
mod options;
mod splat;
