//! An object as a stream, which fetches ahead of its reader.

use std::io::{self, Read, Seek, SeekFrom};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use super::file::Remote;

/// The fewest bytes that are asked for at once.
const LEAST_BYTES: u64 = 256 << 10;
const STEP_BYTES: u64 = 2 << 20;
const MOST_AHEAD_BYTES: u64 = 64 << 20;

pub(crate) struct Stream {
    remote: Remote,
    /// Shared with whoever tells the progress.
    pub(crate) position: Arc<AtomicU64>,
    /// Where the reader last jumped to. The more it has read since, the more is fetched ahead.
    start: u64,
    /// Nothing past this is fetched unless it is read.
    end: u64,
}

impl Stream {
    pub(crate) fn new(remote: &Remote, end: u64) -> Self {
        Self { remote: remote.clone(), position: Arc::default(), start: 0, end }
    }
}

impl Read for Stream {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let position = self.position.load(Ordering::Relaxed);
        let streak = position - self.start;
        if streak >= STEP_BYTES / 2 {
            let reach = (position + MOST_AHEAD_BYTES.min(4 * streak)) / STEP_BYTES * STEP_BYTES;
            self.remote.object.prefetch(Some(position..reach.min(self.end)));
        }
        let ahead = LEAST_BYTES.max(buffer.len() as u64).min(self.end.saturating_sub(position));
        // The error travels inside, to be taken out again by the reader of the stream.
        let len = self.remote.object.read_at(position, buffer, ahead).map_err(io::Error::other)?;
        self.position.store(position + len as u64, Ordering::Relaxed);
        Ok(len)
    }
}

impl Seek for Stream {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let old = self.position.load(Ordering::Relaxed);
        let new = match to {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::End(offset) => self.remote.object.len().checked_add_signed(offset),
            SeekFrom::Current(offset) => old.checked_add_signed(offset),
        };
        let new = new.ok_or(io::ErrorKind::InvalidInput)?;
        if new != old {
            self.start = new;
        }
        self.position.store(new, Ordering::Relaxed);
        Ok(new)
    }
}
