//! Grids and frames that another library holds. It is shared with the Python package, and is no stable interface.

use std::collections::BTreeMap;
use std::sync::Arc;

use crate::arrow::foreign::Foreign;
pub use crate::arrow::foreign::{Frames, RecordBatches, from_arrow, to_arrow};
use crate::input::Input;
use crate::netcdf::NetCdf;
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
pub fn grid(grid: &Arc<dyn Grid>, options: &Options) -> Result<Table, Error> {
    Table::of(vec![Box::new(NetCdf::foreign(grid, Input::none(), options)?)], options)
}

/// A frame, read as an Arrow file would be.
pub fn frames(frames: &Arc<dyn Frames>, options: &Options) -> Result<Table, Error> {
    Table::of(vec![Box::new(Foreign::new(Arc::clone(frames)))], options)
}
