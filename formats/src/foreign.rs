//! Grids and frames that another library holds. It is shared with the engine and the Python package, and is no stable
//! interface.

use std::collections::BTreeMap;
use std::sync::Arc;

use crate::arrow::foreign::Foreign;
#[cfg(feature = "parquet")]
pub use crate::arrow::foreign::to_arrow;
pub use crate::arrow::foreign::{Frames, RecordBatches, from_arrow};
#[cfg(all(feature = "netcdf", feature = "parquet"))]
pub use crate::netcdf::foreign::{Grid, Variable};
use crate::{Error, Field, Kind, Options, Table};

/// A field with the `units` and the other attributes that are text.
pub fn field(
    name: &str,
    kind: Kind,
    dimensions: Vec<(String, u64)>,
    attributes: BTreeMap<String, String>,
) -> Field {
    Field { unit: attributes.get("units").cloned(), dimensions, attributes, ..Field::new(name, kind) }
}

/// A grid, read by the conventions of NetCDF.
#[cfg(all(feature = "netcdf", feature = "parquet"))]
pub fn grid(grid: &Arc<dyn Grid>, options: &Options) -> Result<Table, Error> {
    let reader = crate::netcdf::NetCdf::foreign(grid, crate::input::Input::none(), options)?;
    Table::of(vec![Box::new(reader)], options)
}

/// A frame, read as an Arrow file would be.
pub fn frames(frames: &Arc<dyn Frames>, options: &Options) -> Result<Table, Error> {
    Table::of(vec![Box::new(Foreign::new(Arc::clone(frames)))], options)
}
