#![doc = include_str!("../README.md")]

mod points;
mod random;

pub use points::Points;
