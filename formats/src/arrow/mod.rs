//! Formats that are read through Arrow.

mod convert;
#[cfg(all(feature = "netcdf", feature = "parquet"))]
pub(crate) mod foreign;
mod geometry;
mod ipc;
mod original;
#[cfg(feature = "parquet")]
mod pages;
#[cfg(feature = "parquet")]
mod parquet;
mod schema;
#[cfg(feature = "parquet")]
mod write;

pub(crate) use self::ipc::Ipc;
pub(crate) use self::original::Original;
#[cfg(feature = "parquet")]
pub(crate) use self::{parquet::Parquet, write::write_parquet};
