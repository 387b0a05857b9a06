//! The temporary files that hold what has been fetched.
//!
//! Most bytes go into shared segments, which have no name and vanish with the last source that has bytes in them. When
//! those take too much of the disk the oldest is dropped, and what it held is fetched again if it is needed.

use std::collections::VecDeque;
use std::fs::File;
use std::io;
use std::sync::{Arc, LazyLock, Mutex, Weak};

use super::lock;

const SEGMENT_BYTES: u64 = 256 << 20;
/// The fewest and the most segments that are kept.
const SEGMENTS: [u64; 2] = [4, 128];

static SPOOL: Mutex<Spool> = Mutex::new(Spool::new(0));

/// A quarter of the room for temporary files, as it was at first.
static MOST_SEGMENTS: LazyLock<usize> = LazyLock::new(|| {
    let free = cfg_select! {
        all(unix, feature = "http") => {
            rustix::fs::statvfs(std::env::temp_dir()).map_or(0, |disk| disk.f_bavail.saturating_mul(disk.f_frsize))
        }
        _ => 32_u64 << 30,
    };
    (free / 4 / SEGMENT_BYTES).clamp(SEGMENTS[0], SEGMENTS[1]) as usize
});

struct Spool {
    /// The child of a fork must not write where its parent does.
    process: u32,
    /// From the oldest.
    segments: VecDeque<Weak<Segment>>,
    /// The bytes of the newest that are given out.
    used: u64,
}

/// A file that any thread reads and writes at any place. It is gone once it has been dropped from the spool.
pub(super) struct Segment(Mutex<Option<Arc<File>>>);

impl Spool {
    const fn new(process: u32) -> Self {
        Self { process, segments: VecDeque::new(), used: 0 }
    }

    fn room(&mut self, len: u64, most_segments: usize) -> io::Result<(Arc<Segment>, u64)> {
        if let Some(newest) = self.segments.back().and_then(Weak::upgrade)
            && self.used.saturating_add(len) <= SEGMENT_BYTES
        {
            self.used += len;
            return Ok((newest, self.used - len));
        }
        self.segments.retain(|segment| segment.strong_count() > 0);
        while self.segments.len() >= most_segments {
            if let Some(oldest) = self.segments.pop_front().and_then(|oldest| oldest.upgrade()) {
                lock(&oldest.0).take();
            }
        }
        let segment = Segment::of(tempfile::tempfile()?);
        self.segments.push_back(Arc::downgrade(&segment));
        self.used = len;
        Ok((segment, 0))
    }
}

/// A segment with room for so many bytes, and where that starts.
pub(super) fn room(len: u64) -> io::Result<(Arc<Segment>, u64)> {
    let mut spool = lock(&SPOOL);
    if spool.process != std::process::id() {
        *spool = Spool::new(std::process::id());
    }
    spool.room(len, *MOST_SEGMENTS)
}

impl Segment {
    /// One that is not in the spool, and so is never dropped from it.
    pub(super) fn of(file: File) -> Arc<Self> {
        Arc::new(Self(Mutex::new(Some(Arc::new(file)))))
    }

    pub(super) fn is_kept(&self) -> bool {
        lock(&self.0).is_some()
    }

    /// Writes nothing if it has been dropped.
    pub(super) fn write(&self, mut offset: u64, mut bytes: &[u8]) -> io::Result<()> {
        let Some(file) = lock(&self.0).clone() else { return Ok(()) };
        while !bytes.is_empty() {
            let len = cfg_select! {
                unix => std::os::unix::fs::FileExt::write_at(&*file, bytes, offset)?,
                _ => std::os::windows::fs::FileExt::seek_write(&*file, bytes, offset)?,
            };
            offset += len as u64;
            bytes = &bytes[len..];
        }
        Ok(())
    }

    /// Fills `bytes`, and gives whether it still had them.
    pub(super) fn read(&self, mut offset: u64, mut bytes: &mut [u8]) -> io::Result<bool> {
        let Some(file) = lock(&self.0).clone() else { return Ok(false) };
        while !bytes.is_empty() {
            let len = cfg_select! {
                unix => std::os::unix::fs::FileExt::read_at(&*file, bytes, offset)?,
                _ => std::os::windows::fs::FileExt::seek_read(&*file, bytes, offset)?,
            };
            if len == 0 {
                return Err(io::ErrorKind::UnexpectedEof.into());
            }
            offset += len as u64;
            bytes = &mut bytes[len..];
        }
        Ok(true)
    }
}

#[test]
fn the_oldest_segment_makes_room_and_says_so() {
    let mut spool = Spool::new(0);
    let rooms = [3, 3, SEGMENT_BYTES, 3].map(|len| spool.room(len, 2).unwrap());
    assert_eq!(rooms.each_ref().map(|room| room.1), [0, 3, 0, 0]);
    let mut bytes = [0; 3];
    for (segment, offset) in &rooms {
        segment.write(*offset, b"oak").unwrap();
    }
    assert_eq!(
        rooms.map(|(segment, offset)| segment.read(offset, &mut bytes).unwrap()),
        [false, false, true, true]
    );
    assert_eq!(&bytes, b"oak");
}
