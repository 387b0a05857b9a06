#![doc = include_str!("../README.md")]

mod adjust;
mod ahead;
mod array;
#[cfg(feature = "arrow")]
mod arrow;
#[cfg(feature = "hdf5")]
mod attribute;
mod batch;
mod binary;
#[cfg(feature = "hdf5")]
mod boxes;
mod catalogue;
mod categories;
mod column;
#[cfg(any(feature = "arrow", feature = "geojson"))]
mod crs;
mod detect;
mod error;
mod export;
mod field;
#[cfg(feature = "fits")]
mod fits;
mod folder;
#[cfg(all(feature = "netcdf", feature = "parquet"))]
#[doc(hidden)]
pub mod foreign;
mod gzip;
#[cfg(feature = "hdf5")]
mod hdf5;
mod input;
mod memory;
#[cfg(feature = "netcdf")]
mod netcdf;
mod npy;
mod options;
mod particles;
mod reader;
mod scan;
mod store;
mod table;
mod text;
mod unsigned;
mod write;
mod write_netcdf;

pub use batch::{Batch, Flaw};
pub use catalogue::{Catalogue, Roles};
pub use categories::Categories;
pub use column::{Column, Text};
pub use error::Error;
pub use field::{Field, Kind};
pub use memory::Provider;
pub use myria_columns::Stored;
pub use myria_grid::{Notation, Values};
pub use myria_lod::Bounds;
pub use npy::write_npy;
pub use options::{ColumnType, DateOrder, Decimal, Note, Options, Setting};
pub use particles::{Snapshot, write_gadget};
pub use scan::{Batches, Scan};
#[doc(hidden)]
pub use store::{Check, StoreDraft};
pub use store::{Store, write_packed, write_store};
pub use table::Table;
pub use text::date::parse_time;
pub use unsigned::Unsigned;
pub use write::write_table;
pub use write_netcdf::write_netcdf;
