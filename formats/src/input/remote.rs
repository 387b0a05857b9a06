//! What readers do for a file that is on a server. For any other, most of it does nothing.

use std::ops::Range;
use std::path::Path;

use super::{Input, Packing, Place};
use crate::Error;
use crate::folder::Member;
use crate::remote::Remote;

/// So much of the end of a Parquet file often holds its whole footer.
const FOOTER_BYTES: u64 = 16 << 10;

impl Input {
    pub(crate) fn of_member(member: &Member) -> Result<Self, Error> {
        member.remote.as_ref().map_or_else(|| Self::open(&member.path), Self::of_remote)
    }

    fn of_remote(remote: &Remote) -> Result<Self, Error> {
        let name = remote.name();
        let place = Place::Remote(remote.clone());
        if remote.is_store() {
            return Ok(Self { name, place, packing: Packing::Plain, len: 0 });
        }
        let input = Self::inspected(&name, place, remote.open()?)?;
        // The footers of all the files of a table then come side by side.
        if remote.object.read(0..4)? == b"PAR1" {
            input.prefetch(Some(input.len.saturating_sub(FOOTER_BYTES)..input.len));
        }
        Ok(input)
    }

    pub(crate) fn remote(&self) -> Option<&Remote> {
        if let Place::Remote(remote) = &self.place { Some(remote) } else { None }
    }

    /// Starts to fetch bytes that will be read.
    pub(crate) fn prefetch(&self, ranges: impl IntoIterator<Item = Range<u64>>) {
        if let Some(remote) = self.remote() {
            remote.object.prefetch(ranges);
        }
    }

    /// Waits until these bytes are in its [file](Self::file).
    pub(crate) fn fetch(&self, range: Range<u64>) -> Result<(), Error> {
        self.remote().map_or(Ok(()), |remote| remote.object.fetch(range))
    }

    /// Whether there is a file at a path that was made from its own name.
    pub(crate) fn has_beside(&self, path: &Path) -> bool {
        match self.remote() {
            // If the server does not say, opening the file tells why.
            Some(remote) => remote.beside(path).and_then(|other| other.is_file()).unwrap_or(true),
            None => path.is_file(),
        }
    }

    /// Opens such a file.
    pub(crate) fn open_beside(&self, path: &Path) -> Result<Self, Error> {
        self.remote().map_or_else(|| Self::open(path), |remote| Self::of_remote(&remote.beside(path)?))
    }
}
