//! The laws, for particles, halos and merger trees.

mod cloud;
mod exact;
mod halos;
mod options;
mod splat;
