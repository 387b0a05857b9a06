use crate::limits::{MAX_BINS, MAX_CELLS};

/// What can go wrong with parallel coordinates.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An impossible range or image size.
    #[error(transparent)]
    Grid(#[from] myria_grid::Error),
    /// A setting that cannot work.
    #[error("{0}")]
    Setting(&'static str),
    /// More counts than the limit allows.
    #[error(
        "{bins} bins for {pairs} pairs of axes and {layers} layers is past the limit of {MAX_BINS} bins and {MAX_CELLS} counts; use fewer bins, axes or groups"
    )]
    #[non_exhaustive]
    TooLarge {
        /// The bins along each axis.
        bins: usize,
        /// One fewer than the axes.
        pairs: usize,
        /// One more than the groups.
        layers: usize,
    },
    /// A column that the rows do not have.
    #[error("there is no column {0}")]
    NoColumn(usize),
    /// A group that the counts do not have.
    #[error("there is no group {0}")]
    NoGroup(usize),
    /// The device failed, or is too small.
    #[cfg(feature = "gpu")]
    #[error(transparent)]
    Gpu(#[from] myria_gpu::Error),
}
