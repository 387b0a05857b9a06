//! Formats that are read through Arrow.

pub(crate) mod foreign;
mod geometry;
mod ipc;
#[cfg(feature = "parquet")]
mod pages;
#[cfg(feature = "parquet")]
mod parquet;
mod schema;
#[cfg(feature = "parquet")]
mod statistics;
#[cfg(feature = "parquet")]
mod write;

pub(crate) use self::ipc::Ipc;
#[cfg(feature = "parquet")]
pub(crate) use self::{parquet::Parquet, write::write_parquet};
