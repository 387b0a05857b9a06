//! The quick way through delimited text, for records that need no thought. Any other is left to the [`Cursor`].
//!
//! The bytes that can end a field are found 64 at a time, so a column that is not wanted costs next to nothing.
//!
//! [`Cursor`]: super::records::Cursor

use myria_base::simd;

use super::builder::Builder;

/// The places of the delimiters, line ends and quotes, in order.
struct Marks<'a> {
    bytes: &'a [u8],
    delimiter: u8,
    /// Where the bytes that `bits` stand for end.
    end: usize,
    bits: u64,
}

impl Marks<'_> {
    /// `None` within 64 bytes of the end.
    #[inline(always)]
    fn next(&mut self) -> Option<usize> {
        while self.bits == 0 {
            let bytes: &[u8; 64] = self.bytes.get(self.end..)?.first_chunk()?;
            let mut flags = [0; 64];
            for (flag, &byte) in flags.iter_mut().zip(bytes) {
                *flag =
                    u8::from((byte == self.delimiter) | (byte == b'\n') | (byte == b'\r') | (byte == b'"'));
            }
            self.bits = simd::bits_of(&flags);
            self.end += 64;
        }
        let place = self.end - 64 + self.bits.trailing_zeros() as usize;
        self.bits &= self.bits - 1;
        Some(place)
    }

    /// Notes where each field of the record at `start` lies, without its quotes. Gives where the record ends.
    #[inline(always)]
    fn record(&mut self, mut start: usize, fields: &mut [[usize; 2]]) -> Option<usize> {
        let last = fields.len() - 1;
        for (column, field) in fields.iter_mut().enumerate() {
            let mut end = self.next()?;
            *field = [start, end];
            if self.bytes[end] == b'"' {
                let opening = end;
                let mut closing = self.next()?;
                while self.bytes[closing] != b'"' {
                    closing = self.next()?;
                }
                end = self.next().filter(|&end| opening == start && end == closing + 1)?;
                *field = [opening + 1, closing];
            }
            let mark = self.bytes[end];
            if if column < last { mark != self.delimiter } else { mark != b'\n' && mark != b'\r' } {
                return None;
            }
            start = end + 1;
        }
        Some(start - 1)
    }
}

/// The records that were taken.
pub(super) struct Taken {
    pub(super) rows: usize,
    /// Where the first that was not starts.
    pub(super) end: usize,
}

/// Takes records from `start` for as long as each has just the table's fields. It never takes the last.
///
/// `wanted` has each builder with its column, and `fields` has a place for each of the table's.
pub(super) fn take(
    bytes: &[u8],
    start: usize,
    delimiter: u8,
    wanted: &mut [(usize, Builder<'_>)],
    fields: &mut [[usize; 2]],
) -> Taken {
    let last_line = memchr::memrchr2(b'\n', b'\r', bytes.trim_ascii_end()).unwrap_or(0);
    let mut marks = Marks { bytes: &bytes[..last_line], delimiter, end: start, bits: 0 };
    let mut taken = Taken { rows: 0, end: start };
    simd::widest(
        #[inline(always)]
        || loop {
            match marks.bytes.get(taken.end) {
                Some(b'\n' | b'\r') if marks.next().is_some() => {
                    taken.end += 1;
                    continue;
                }
                // These may start a comment, a fence or a record of nothing.
                None | Some(b'\n' | b'\r' | b' ' | b'\t' | b'#' | b'`' | 0x1a) => return,
                Some(&byte) if byte == delimiter && !bytes[taken.end + 1].is_ascii_alphanumeric() => return,
                Some(_) => {}
            }
            let Some(end) = marks.record(taken.end, fields) else { return };
            for (column, builder) in &mut *wanted {
                builder.push_field(bytes, fields[*column], taken.end);
            }
            taken.rows += 1;
            taken.end = end + 1;
        },
    );
    taken
}
