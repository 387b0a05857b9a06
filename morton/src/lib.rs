#![doc = include_str!("../README.md")]

mod error;
mod key;
mod quantise;
mod ranges;
mod sort;

pub use error::Error;
pub use key::{Key, decode, decode_all, encode, encode_all};
pub use quantise::Quantiser;
pub use ranges::ranges;
pub use sort::{sort, sort_with};
