use crate::{MAX_CELLS, MAX_SIDE};

/// What can be wrong with an axis or a grid.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A range that the axis cannot show.
    #[error("an axis cannot run from {} to {}: {rule}", briefly(*low), briefly(*high))]
    #[non_exhaustive]
    Range {
        /// The lower end.
        low: f64,
        /// The upper end.
        high: f64,
        /// The rule that the range breaks.
        rule: &'static str,
    },
    /// An image with no pixels, or too many.
    #[error(
        "a grid of {width}x{height}{} is not possible: each side must be 1 to {MAX_SIDE}, with at most {MAX_CELLS} cells in all",
        if *.layers == 1 { String::new() } else { format!(" in {layers} layers") }
    )]
    #[non_exhaustive]
    Size {
        /// The pixels across.
        width: usize,
        /// The pixels down.
        height: usize,
        /// The cells for each pixel.
        layers: usize,
    },
}

/// A number with all its digits, and an exponent in place of a long run of zeros.
fn briefly(number: f64) -> String {
    if number == 0.0 || (1e-9..1e21).contains(&number.abs()) {
        number.to_string()
    } else {
        format!("{number:e}")
    }
}
