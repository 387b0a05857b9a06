//! The quick way through delimited text, for records that need no thought. Any other is left to the [`Cursor`].
//!
//! The ends of the fields of many records are found first, and then each column that is wanted is read alone. So the
//! others cost next to nothing, and numbers are read many at once.
//!
//! [`Cursor`]: super::records::Cursor

use myria_base::simd::fearless_simd::Simd;
use myria_base::with_widest;

use super::builder::Builder;
use super::marks::Scanner;
use super::records::ends_line;

/// About the most records in a run.
const RUN: usize = 256;

/// The records that were taken.
pub(super) struct Taken {
    pub(super) rows: usize,
    /// Where the first that was not starts.
    pub(super) end: usize,
}

/// A run of records of one block.
pub(super) struct Records<'a> {
    /// All but the block's last record.
    bytes: &'a [u8],
    delimiter: u8,
    width: usize,
    /// Where each field ends. It is longer than that.
    ends: Vec<u32>,
    /// Where each record starts.
    starts: Vec<u32>,
    has_quotes: bool,
    /// Where the fields of one column start and end, without their quotes.
    cells: Vec<[u32; 2]>,
}

impl<'a> Records<'a> {
    pub(super) fn new(block: &'a [u8], delimiter: u8, width: usize) -> Self {
        let last_line = memchr::memrchr2(b'\n', b'\r', block.trim_ascii_end()).unwrap_or(0);
        let ends = vec![0; (RUN * width).min(1 << 14) + 2 * width + 128];
        Self {
            bytes: &block[..last_line],
            delimiter,
            width,
            ends,
            starts: Vec::new(),
            has_quotes: false,
            cells: Vec::new(),
        }
    }

    /// Takes records from `start` for as long as each has just the table's fields. `wanted` has each builder's column.
    pub(super) fn take(&mut self, start: usize, wanted: &mut [(usize, Builder<'_>)]) -> Taken {
        let mut taken = Taken { rows: 0, end: start };
        // Where odd records are common, a long run would be scanned for nothing.
        let mut run = 1;
        loop {
            let rest = self.bytes.get(taken.end..).unwrap_or_default();
            let start = taken.end + rest.iter().take_while(|&&byte| ends_line(byte)).count();
            let (fields, lines) = with_widest!(simd => self.find_ends(simd, start, run));
            self.find_starts(start, self.whole_records(fields, lines));
            let rows = self.starts.len();
            if rows == 0 {
                return taken;
            }
            for (column, builder) in &mut *wanted {
                self.find_cells(*column);
                builder.push_fields(self.bytes, &self.cells, &self.starts);
            }
            taken = Taken { rows: taken.rows + rows, end: self.ends[rows * self.width - 1] as usize + 1 };
            run = (2 * rows).min(RUN);
        }
    }

    /// Finds the ends of the fields of about `run` records. Gives how many they are, and how many of them end a line.
    #[inline(always)]
    fn find_ends<S: Simd>(&mut self, simd: S, start: usize, run: usize) -> (usize, usize) {
        let mut scanner = Scanner::new(self.delimiter);
        let mut quotes = 0;
        let mut fields = 0;
        let mut lines = 0;
        let chunks = self.bytes.get(start..).unwrap_or_default().as_chunks().0;
        for (chunk, first) in chunks.iter().zip((start as u32..).step_by(64)) {
            let Some(ends) = self.ends[fields..].first_chunk_mut::<64>() else { break };
            let marks = scanner.next(simd, chunk);
            let sound = !marks.strays & marks.strays.wrapping_sub(1);
            let mut bits = marks.field_ends & sound;
            fields += bits.count_ones() as usize;
            lines += (marks.line_ends & sound).count_ones() as usize;
            quotes |= marks.quotes;
            // Eight at a time, whether there are so many or not, so that the branch is predicted.
            for ends in ends.as_chunks_mut::<8>().0 {
                for end in ends {
                    *end = first + bits.trailing_zeros();
                    bits &= bits.wrapping_sub(1);
                }
                if bits == 0 {
                    break;
                }
            }
            if marks.strays != 0 || lines >= run {
                break;
            }
        }
        self.has_quotes = quotes != 0;
        (fields, lines)
    }

    /// How many records from the first have just the table's fields.
    fn whole_records(&self, fields: usize, lines: usize) -> usize {
        let is_line_end = |end: &u32| self.bytes[*end as usize] != self.delimiter;
        let records = || self.ends[..fields].chunks_exact(self.width).take(lines);
        // If each has a line end in its last place, none is left to be anywhere else.
        if records().filter(|ends| ends.last().is_some_and(is_line_end)).count() == lines {
            return lines;
        }
        records().take_while(|ends| ends.iter().position(is_line_end) == Some(self.width - 1)).count()
    }

    /// Finds the starts of so many records, or of those before one that may be a comment, a fence or a record of nothing.
    fn find_starts(&mut self, mut start: usize, records: usize) {
        let bytes = self.bytes;
        self.starts.clear();
        for ends in self.ends.chunks_exact(self.width).take(records) {
            let first = bytes[start];
            if (first <= b'#') | (first == b'`') | (first == self.delimiter) {
                start += usize::from(first == b'\n' && bytes[start - 1] == b'\r');
                let is_bare = bytes[start] == self.delimiter && !bytes[start + 1].is_ascii_alphanumeric();
                if is_bare || matches!(bytes[start], b'\n' | b'\r' | b' ' | b'\t' | b'#' | b'`' | 0x1a) {
                    return;
                }
            }
            self.starts.push(start as u32);
            start = ends[self.width - 1] as usize + 1;
        }
    }

    fn find_cells(&mut self, column: usize) {
        let records = self.ends.chunks_exact(self.width).zip(&self.starts);
        self.cells.clear();
        match column {
            0 => self.cells.extend(records.map(|(ends, &start)| [start, ends[0]])),
            _ => self.cells.extend(records.map(|(ends, _)| [ends[column - 1] + 1, ends[column]])),
        }
        for [start, end] in self.cells.iter_mut().filter(|_| self.has_quotes) {
            let quote = u32::from(self.bytes[*start as usize] == b'"');
            *start += quote;
            *end -= quote;
        }
    }
}
