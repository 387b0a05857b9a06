#![doc = include_str!("../README.md")]

mod column;
mod compile;
mod dates;
mod error;
mod evaluate;
mod expression;
mod limits;
mod node;
mod number;
mod polygon;
mod prune;
mod ranges;
mod scope;
#[doc(hidden)]
pub mod selection;
mod syntax;

pub use column::{Bounds, Column, Input, Kind, Output};
pub use compile::{names, quote_name, substituted};
pub use error::Error;
pub use expression::Expression;
#[doc(hidden)]
pub use limits::{MAX_CORNERS, MAX_DEPTH, MAX_LENGTH, MAX_NESTING, MAX_OPERATIONS};
pub use scope::Scope;
