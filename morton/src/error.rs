/// What can go wrong with keys.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// Columns that belong together differ in length.
    #[error("a column has {actual} rows where {required} are required; give columns of one length")]
    #[non_exhaustive]
    Length {
        /// The length of the first column.
        required: usize,
        /// The length of the column that differs.
        actual: usize,
    },
    /// Bounds that are not finite or not in order.
    #[error("axis {axis} runs from {low} to {high}; give finite bounds, the lower first")]
    #[non_exhaustive]
    Bounds {
        /// The axis, from 0.
        axis: usize,
        /// Its lower bound.
        low: f64,
        /// Its upper bound.
        high: f64,
    },
}

/// The length that all the columns share.
pub(crate) fn common_length(lengths: &[usize]) -> Result<usize, Error> {
    let required = lengths.first().copied().unwrap_or(0);
    match lengths.iter().find(|&&len| len != required) {
        Some(&actual) => Err(Error::Length { required, actual }),
        None => Ok(required),
    }
}
