#![doc = include_str!("../README.md")]

#[cfg(feature = "file")]
#[doc(hidden)]
pub mod file;
#[doc(hidden)]
pub mod memory;
#[doc(hidden)]
pub mod partition;
#[doc(hidden)]
pub mod simd;
#[doc(hidden)]
pub mod time;
