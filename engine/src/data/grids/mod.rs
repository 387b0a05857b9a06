//! What a file says of its grids: which variables are data, what their dimensions are, and the order of their steps.

pub(crate) mod axes;
pub(crate) mod dates;
pub(crate) mod dimensions;
pub(crate) mod meshes;
pub(crate) mod places;
pub(crate) mod quantities;
pub(crate) mod references;
pub(crate) mod selection;
pub(crate) mod series_slice;
pub(crate) mod steps;
pub(crate) mod variables;
