//! Finding the ends of fields and records 64 bytes at a time.

use myria_base::simd::fearless_simd::prelude::*;
use myria_base::simd::fearless_simd::u8x64;
use myria_base::with_widest;

/// A bit for each of 64 bytes.
pub(super) struct Marks {
    /// Delimiters and line ends outside quotes. Of a carriage return and a line feed, the first is the end.
    pub(super) field_ends: u64,
    pub(super) line_ends: u64,
    pub(super) quotes: u64,
    /// Quotes that do not enclose a whole field. Nothing after the first can be trusted.
    pub(super) strays: u64,
}

/// Goes through text from the start of a record. It keeps what the last byte was, as the lowest bit.
pub(super) struct Scanner {
    delimiter: u8,
    was_quoted: u64,
    was_separator: u64,
    was_closing: u64,
    was_return: u64,
}

/// Each bit moved to the next byte's place. `carry` comes in at the first, and takes what leaves at the last.
#[inline(always)]
fn after(bits: u64, carry: &mut u64) -> u64 {
    bits << 1 | std::mem::replace(carry, bits >> 63)
}

impl Scanner {
    pub(super) fn new(delimiter: u8) -> Self {
        Self { delimiter, was_quoted: 0, was_separator: 1, was_closing: 0, was_return: 0 }
    }

    #[inline(always)]
    pub(super) fn next<S: Simd>(&mut self, simd: S, bytes: &[u8; 64]) -> Marks {
        let bytes = u8x64::from_slice(simd, bytes);
        let delimiters = bytes.simd_eq(self.delimiter).to_bitmask();
        let feeds = bytes.simd_eq(b'\n').to_bitmask();
        let returns = bytes.simd_eq(b'\r').to_bitmask();
        let quotes = bytes.simd_eq(b'"').to_bitmask();
        let line_ends = returns | feeds & !after(returns, &mut self.was_return);
        let separators = delimiters | feeds | returns;
        let after_separator = after(separators, &mut self.was_separator);
        if quotes | self.was_quoted | self.was_closing == 0 {
            return Marks { field_ends: delimiters | line_ends, line_ends, quotes, strays: 0 };
        }
        // From each opening quote up to the closing one, the count of quotes so far is odd.
        let mut quoted = quotes ^ self.was_quoted;
        for shift in [1, 2, 4, 8, 16, 32] {
            quoted ^= quoted << shift;
        }
        self.was_quoted = quoted >> 63;
        let opening = quotes & quoted;
        let after_closing = after(quotes & !quoted, &mut self.was_closing);
        Marks {
            field_ends: (delimiters | line_ends) & !quoted,
            line_ends: line_ends & !quoted,
            quotes,
            strays: opening & !(after_separator | after_closing) | after_closing & !(separators | opening),
        }
    }
}

/// The end of a late record of `bytes`, unless a quote before it needs thought.
pub(super) fn late_record_end(bytes: &[u8], delimiter: u8) -> Option<usize> {
    with_widest!(simd => {
        let mut scanner = Scanner::new(delimiter);
        let mut end = None;
        for (index, chunk) in bytes.as_chunks().0.iter().enumerate() {
            let marks = scanner.next(simd, chunk);
            if marks.strays != 0 {
                return None;
            }
            end = marks.line_ends.checked_ilog2().map(|last| 64 * index + last as usize + 1).or(end);
        }
        end.map(|end| end + usize::from(bytes[end - 1..].starts_with(b"\r\n")))
    })
}
