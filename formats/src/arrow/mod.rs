//! Formats that are read through Arrow.

mod convert;
mod ipc;
#[cfg(feature = "parquet")]
mod pages;
#[cfg(feature = "parquet")]
mod parquet;

pub(crate) use self::ipc::Ipc;
#[cfg(feature = "parquet")]
pub(crate) use self::parquet::{Parquet, write as write_parquet};
