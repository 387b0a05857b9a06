use std::path::PathBuf;

/// What can go wrong with a figure.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An impossible image size.
    #[error(transparent)]
    Grid(#[from] myria_grid::Error),
    /// A colour scale that cannot be applied.
    #[error("the colour scale is impossible: {0}")]
    Scale(&'static str),
    /// Text that is too large or too small for the width of a page.
    #[error("text of {points} points does not suit this figure at a width of {millimetres} mm")]
    #[non_exhaustive]
    Print {
        /// The width.
        millimetres: f64,
        /// The size of the font.
        points: f64,
    },
    /// Text that names no colour, colour map or scale.
    #[error("{text:?} is not a {what}; use {choices}")]
    #[non_exhaustive]
    Name {
        /// The text.
        text: String,
        /// What it should have named.
        what: &'static str,
        /// What would work.
        choices: String,
    },
    /// The file could not be written. An earlier file of that name is unchanged.
    #[error("cannot write {}: {cause}", path.display())]
    #[non_exhaustive]
    Write {
        /// The file.
        path: PathBuf,
        /// What the system said.
        cause: std::io::Error,
    },
}
