//! A stream of bytes as bits, the lowest first.

use std::io::{self, Read};

const BUFFER: usize = 1 << 17;
/// The zeros after the end of the source, so that a look ahead needs no check.
const PADDING: usize = 32;

/// The place in a buffer.
#[derive(Clone, Copy, Default)]
pub(super) struct Cursor {
    /// The first byte that is not yet counted among `bits`.
    next: usize,
    pub(super) bits: u64,
    count: u32,
}

impl Cursor {
    /// Tops `bits` up to at least 56, unless the buffer is at its end.
    #[inline(always)]
    pub(super) fn refill(&mut self, buffer: &[u8]) -> bool {
        let Some(word) = buffer.get(self.next..self.next + 8).and_then(<[u8]>::first_chunk) else {
            return false;
        };
        self.bits |= u64::from_le_bytes(*word) << (self.count % 64);
        self.next += (7 - self.count / 8 % 8) as usize;
        self.count |= 56;
        true
    }

    fn skip(&mut self, count: u32) {
        self.skip_to(self.bits >> count, count);
    }

    /// Takes `count` bits, which leave the `rest`.
    #[inline(always)]
    pub(super) fn skip_to(&mut self, rest: u64, count: u32) {
        self.bits = rest;
        self.count -= count;
    }
}

pub(super) struct Bits<R> {
    source: R,
    pub(super) buffer: Vec<u8>,
    pub(super) cursor: Cursor,
    /// Whether the buffer has the end of the source, and then the padding.
    has_end: bool,
}

impl<R: Read> Bits<R> {
    pub(super) fn new(source: R) -> Self {
        Self { source, buffer: Vec::new(), cursor: Cursor::default(), has_end: false }
    }

    /// How many of the buffer's bits are the source's and not yet taken. It is negative if more have been.
    fn left(&self) -> i64 {
        let end = self.buffer.len() - if self.has_end { PADDING } else { 0 };
        8 * (end as i64 - self.cursor.next as i64) + i64::from(self.cursor.count)
    }

    /// The next 56 bits or more, with zeros after the end. It fails if some of those have been taken.
    pub(super) fn peek(&mut self) -> io::Result<u64> {
        if !self.has_end && self.buffer.len() < self.cursor.next + PADDING {
            self.buffer.drain(..std::mem::take(&mut self.cursor.next));
            self.buffer.reserve(BUFFER);
            self.has_end = self.source.by_ref().take(BUFFER as u64).read_to_end(&mut self.buffer)? < BUFFER;
            self.buffer.extend(&[0; PADDING][..if self.has_end { PADDING } else { 0 }]);
        }
        if self.left() < 0 || !self.cursor.refill(&self.buffer) {
            return Err(io::Error::new(io::ErrorKind::UnexpectedEof, "the gzip stream is cut short"));
        }
        Ok(self.cursor.bits)
    }

    /// A number of at most 32 bits.
    pub(super) fn take(&mut self, count: u32) -> io::Result<usize> {
        let bits = self.peek()? & ((1 << count) - 1);
        self.cursor.skip(count);
        if self.left() < 0 { self.peek().map(|_| 0) } else { Ok(bits as usize) }
    }

    /// Fills `out` with whole bytes, once it is at the start of one.
    pub(super) fn take_bytes(&mut self, mut out: &mut [u8]) -> io::Result<()> {
        while let Some(first) = out.split_off_first_mut() {
            *first = self.take(8)? as u8;
            // Those that wait as bits are still in the buffer too, unless it has just moved on.
            let Some(start) = self.cursor.next.checked_sub(self.cursor.count as usize / 8) else { continue };
            let len = (&self.certain()[start..]).read(out)?;
            self.cursor = Cursor { next: start + len, bits: 0, count: 0 };
            out = &mut out[len..];
        }
        Ok(())
    }

    /// Moves on to the start of a byte.
    pub(super) fn align(&mut self) {
        self.cursor.skip(self.cursor.count % 8);
    }

    pub(super) fn is_at_end(&mut self) -> io::Result<bool> {
        self.peek()?;
        Ok(self.left() == 0)
    }

    /// The bytes that can be decoded without coming near the end of the source.
    pub(super) fn certain(&self) -> &[u8] {
        &self.buffer[..self.buffer.len() - if self.has_end { PADDING } else { 0 }]
    }
}
