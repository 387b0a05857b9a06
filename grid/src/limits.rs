//! How large a grid may be.

/// The most pixels along one side of an image.
pub const MAX_SIDE: usize = 1 << 16;
/// The most cells in one grid, over all its layers: 2 GiB of `f64`.
pub const MAX_CELLS: usize = 1 << 28;
