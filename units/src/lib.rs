#![doc = include_str!("../README.md")]

mod convert;
mod error;
mod label;
mod measure;
mod names;
mod parse;
mod typeset;
mod unit;

pub use convert::{Conversion, Given};
pub use error::Error;
#[doc(hidden)]
pub use names::{ASTRONOMICAL_UNIT, PARSEC, SOLAR_MASS};
pub use unit::Unit;
