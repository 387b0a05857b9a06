#![doc = include_str!("../README.md")]

mod array;
#[cfg(feature = "arrow")]
mod arrow;
mod batch;
mod binary;
mod catalogue;
mod categories;
mod column;
mod detect;
mod error;
mod field;
mod input;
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
mod write;
mod write_netcdf;

pub use batch::{Batch, Flaw};
pub use catalogue::{Catalogue, Roles};
pub use categories::Categories;
pub use column::{Column, Text};
pub use error::Error;
pub use field::{Field, Kind};
pub use myria_columns::Stored;
pub use myria_grid::Values;
pub use myria_lod::Bounds;
pub use npy::write_npy;
pub use options::{DateOrder, Decimal, Note, Options, Setting};
pub use particles::{Snapshot, write_gadget};
pub use scan::{Batches, Scan};
pub use store::{Store, write_packed, write_store};
pub use table::Table;
pub use text::date::parse_time;
pub use write::write_table;
pub use write_netcdf::write_netcdf;
