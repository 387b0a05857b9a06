#![doc = include_str!("../README.md")]

#[doc(hidden)]
pub mod cancel;
mod cgroup;
#[cfg(feature = "file")]
#[doc(hidden)]
pub mod file;
#[doc(hidden)]
pub mod home;
#[doc(hidden)]
pub mod mapping;
#[doc(hidden)]
pub mod memory;
#[doc(hidden)]
pub mod partition;
#[doc(hidden)]
pub mod simd;
mod slots;
#[cfg(feature = "file")]
#[doc(hidden)]
pub mod temporary;
#[doc(hidden)]
pub mod time;
#[cfg(feature = "zone")]
#[doc(hidden)]
pub mod zone;
