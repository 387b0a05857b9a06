//! A Parquet file whose pages cannot ask for absurd amounts of memory.

use std::fs::File;
use std::io::{BufRead, BufReader};

use bytes::Bytes;
use parquet::errors::{ParquetError, Result};
use parquet::file::reader::{ChunkReader, Length};

/// The decoder reserves what a page's header claims before it unpacks the page.
pub(super) struct Pages {
    pub(super) file: File,
    pub(super) len: u64,
}

/// The unpacked size in a header. In Thrift it follows the page's type, as a zigzag number of seven bits a byte.
fn claimed(header: &[u8]) -> u64 {
    let [0x15, _, 0x15, digits @ ..] = header else { return 0 };
    let len = digits.iter().take(5).position(|digit| digit & 0x80 == 0).map_or(0, |last| last + 1);
    digits[..len].iter().rev().fold(0, |size, digit| size << 7 | u64::from(digit & 0x7f)) / 2
}

impl Length for Pages {
    fn len(&self) -> u64 {
        self.len
    }
}

impl ChunkReader for Pages {
    type T = BufReader<File>;

    fn get_read(&self, start: u64) -> Result<Self::T> {
        let mut reader = self.file.get_read(start)?;
        match claimed(reader.fill_buf()?) {
            size if size > self.len.saturating_mul(1000).max(256 << 20) => Err(ParquetError::General(
                format!("the page at byte {start} claims to unpack to {size} bytes"),
            )),
            _ => Ok(reader),
        }
    }

    fn get_bytes(&self, start: u64, len: usize) -> Result<Bytes> {
        if start.saturating_add(len as u64) > self.len {
            return Err(ParquetError::EOF(format!("the page at byte {start} runs past the end of the file")));
        }
        self.file.get_bytes(start, len)
    }
}
