/// What can go wrong with storing a column.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A range, an error bound or a shape that cannot work.
    #[error("the column cannot be stored: {0}")]
    Setting(&'static str),
    /// A value beyond the range that the column was started with.
    #[error("the value {0} is outside the range that its column is stored over")]
    OutOfRange(f64),
    /// Blocks that do not fit their description.
    #[error("the stored blocks are inconsistent")]
    Damaged,
}
