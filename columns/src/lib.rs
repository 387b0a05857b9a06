#![doc = include_str!("../README.md")]

mod delta;
mod encoding;
mod error;
mod packer;
mod repeat;
mod stored;

#[doc(hidden)]
pub use encoding::Encoding;
pub use error::Error;
pub use myria_grid::Values;
pub use packer::{Packer, Storage};
#[doc(hidden)]
pub use repeat::{Repeat, Term};
pub use stored::Stored;
