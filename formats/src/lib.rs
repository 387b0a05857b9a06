#![doc = include_str!("../README.md")]

mod ahead;
#[cfg(feature = "arrow")]
mod arrow;
#[cfg(feature = "hdf5")]
mod attribute;
mod batch;
mod binary;
#[cfg(feature = "blosc")]
mod blosc;
#[cfg(feature = "hdf5")]
mod boxes;
mod catalogue;
mod categories;
mod column;
#[cfg(any(feature = "arrow", feature = "geojson"))]
mod crs;
mod date;
mod detect;
mod encoding;
mod error;
mod export;
mod field;
#[cfg(feature = "fits")]
mod fits;
mod folder;
#[cfg(feature = "arrow")]
#[doc(hidden)]
pub mod foreign;
mod gzip;
#[cfg(feature = "hdf5")]
mod hdf5;
mod input;
mod memory;
#[cfg(feature = "netcdf")]
mod netcdf;
mod note;
mod npy;
mod options;
mod part;
#[doc(hidden)]
pub mod particle_types;
mod particles;
mod quantity;
mod reader;
#[doc(hidden)]
pub mod remote;
mod snapshot;
mod store;
mod table;
mod text;
mod unit;
mod units_beside;
mod unsigned;
mod viewpoint;
mod write;
mod write_fits;
mod write_netcdf;
mod write_store;
#[cfg(feature = "zarr")]
mod zarr;

pub use batch::{Batch, Flaw};
pub use catalogue::{Catalogue, Roles};
pub use categories::Categories;
pub use column::{Column, Text};
pub use date::parse_time;
pub use error::Error;
pub use field::{Field, Kind};
pub use memory::Provider;
pub use myria_columns::Stored;
pub use myria_grid::{Notation, Values};
pub use myria_lod::Bounds;
pub use note::{Note, Setting};
pub use npy::write_npy;
pub use options::{ColumnType, DateOrder, Decimal, Options};
pub use particles::write_gadget;
#[doc(hidden)]
pub use reader::Chunks;
pub use snapshot::Snapshot;
#[doc(hidden)]
pub use store::{Check, StoreDraft};
pub use store::{Store, write_packed};
#[doc(hidden)]
pub use table::GridProvider;
#[doc(hidden)]
pub use table::Test;
pub use table::{Batches, Scan, Table};
#[doc(hidden)]
pub use units_beside::units_path;
pub use unsigned::Unsigned;
#[doc(hidden)]
pub use viewpoint::Viewpoint;
pub use write::write_table;
#[doc(hidden)]
pub use write_fits::{FitsValue, write_fits};
pub use write_netcdf::write_netcdf;
pub use write_store::write_store;
#[doc(hidden)]
pub use write_store::write_store_of;
