//! Some bytes of a file whose length may not be known yet.

#![cfg_attr(not(feature = "zarr"), allow(dead_code, reason = "only Zarr asks for every kind"))]

use std::ops::Range;
use std::path::Path;

use crate::Error;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Part {
    Whole,
    Range(Range<u64>),
    /// So many at its end.
    Last(u64),
}

impl Part {
    /// Those that a file of this length has.
    pub(crate) fn within(&self, len: u64) -> Range<u64> {
        match self {
            Self::Whole => 0..len,
            Self::Range(range) => range.start.min(len)..range.end.max(range.start).min(len),
            Self::Last(count) => len.saturating_sub(*count)..len,
        }
    }

    /// The length of a range of a file that is to be read into memory, unless no sound file has so much there.
    pub(crate) fn limited(range: &Range<u64>, most_bytes: u64, file: &Path) -> Result<usize, Error> {
        match range.end - range.start {
            len if len <= most_bytes => Ok(len as usize),
            len => {
                let reason = format!("it has {len} bytes there, where at most {most_bytes} can belong");
                Err(Error::damaged(file, format!("byte {}", range.start), reason))
            }
        }
    }
}
