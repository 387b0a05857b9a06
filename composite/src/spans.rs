//! What the two forms of a message of pixels share.

use std::ops::Range;

/// How many bytes ahead a search through an image asks for its pixels.
pub(crate) const AHEAD: usize = 4096;

/// What happens to the pixels that a message lands on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Landing {
    InFront,
    Behind,
    Replace,
}

pub(crate) fn pixel_count(spans: &[Range<usize>]) -> usize {
    spans.iter().map(ExactSizeIterator::len).sum()
}
