/// What can go wrong with a layout.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// Columns that belong together differ in length.
    #[error("a column has {actual} rows where {required} are required; give columns of one length")]
    #[non_exhaustive]
    Length {
        /// The rows that it should have.
        required: usize,
        /// The rows that it has.
        actual: usize,
    },
    /// More rows than one layout holds.
    #[error("{0} rows are more than the 4,294,967,295 that one layout holds; split them")]
    TooManyRows(usize),
    /// The layout does not know where its rows came from.
    #[error("this layout has no order: it was dropped, or the layout was made from bricks")]
    NoOrder,
}

pub(crate) fn check_length(required: usize, actual: usize) -> Result<(), Error> {
    if required == actual { Ok(()) } else { Err(Error::Length { required, actual }) }
}
