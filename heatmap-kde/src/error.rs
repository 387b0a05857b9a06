use crate::Statistic;

/// What can go wrong with a heatmap.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An impossible axis or image size.
    #[error(transparent)]
    Grid(#[from] myria_grid::Error),
    /// Columns that belong together differ in length.
    #[error("the {column} column has {actual} rows where x has {required}; give columns of one length")]
    #[non_exhaustive]
    Length {
        /// The column that differs.
        column: &'static str,
        /// The length of x.
        required: usize,
        /// The length of that column.
        actual: usize,
    },
    /// More rows than one quadtree or upload holds.
    #[error("{actual} rows are more than the {limit} that fit here; add them in batches, as a forest does")]
    #[non_exhaustive]
    TooManyRows {
        /// The most that fit.
        limit: u64,
        /// The rows given.
        actual: u64,
    },
    /// A kernel width that is negative or not finite.
    #[error("a kernel cannot be {0} wide; give a finite width of 0 or more")]
    Width(f64),
    /// A kernel whose margin would not fit in memory.
    #[error(
        "a kernel that reaches {0:.0} pixels needs too large a margin; use a narrower one or a smaller image"
    )]
    Reach(f64),
    /// A width by rule, where the points are not at hand to apply the rule.
    #[error("a width by rule depends on the points; settle it first with `Kernel::fit`")]
    Unfitted,
    /// A kernel with a statistic that cannot be smoothed.
    #[error("a {0} cannot be smoothed; use no kernel")]
    Smoothed(Statistic),
    /// Categories with a statistic that does not add up over them.
    #[error("a {0} cannot be split by category; use counts or sums")]
    Layered(Statistic),
    /// Points without categories, for a heatmap with them.
    #[error("the heatmap has categories, but the points have none")]
    NoCategories,
    /// A category code that the heatmap has no layer for.
    #[error("a point has category {code}, but the heatmap has only {categories} categories")]
    #[non_exhaustive]
    Category {
        /// The code met.
        code: u16,
        /// The number of layers.
        categories: usize,
    },
    /// Bins of different heatmaps or views.
    #[error("these bins differ in view, size, statistic or kernel, so they cannot be merged")]
    Mismatch,
    /// Values exist, but the axis can place none of them.
    #[error("no {axis} value can be placed: {rule}")]
    #[non_exhaustive]
    Unplaceable {
        /// `x` or `y`.
        axis: char,
        /// What the axis requires.
        rule: &'static str,
    },
    /// A tile that does not exist.
    #[error(
        "there is no tile {zoom}/{x}/{y}: x and y must be below 2^zoom, and the world at most 2^30 pixels wide"
    )]
    #[non_exhaustive]
    Tile {
        /// The zoom level.
        zoom: u8,
        /// The column.
        x: u32,
        /// The row.
        y: u32,
    },
    /// The device failed, or is too small.
    #[cfg(feature = "gpu")]
    #[error(transparent)]
    Gpu(#[from] myria_gpu::Error),
}
