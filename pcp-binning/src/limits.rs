//! How large a plot may be.

pub(crate) const MAX_BINS: usize = 1 << 14;
pub(crate) const MAX_CELLS: usize = 1 << 29;
