//! A Parquet file whose pages cannot ask for absurd amounts of memory.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};
use std::sync::Arc;

use bytes::Bytes;
use parquet::errors::{ParquetError, Result};
use parquet::file::reader::{ChunkReader, Length};

use crate::Error;
use crate::input::Input;
use crate::remote::Object;

/// The decoder reserves what a page's header claims before it unpacks the page.
#[derive(Clone)]
pub(super) struct Pages {
    place: Place,
    len: u64,
}

#[derive(Clone)]
enum Place {
    File(Arc<File>),
    Remote(Arc<Object>),
}

impl Pages {
    pub(super) fn of(input: &Input) -> Result<Self, Error> {
        let place = match input.remote() {
            Some(remote) => Place::Remote(Arc::clone(&remote.object)),
            None => Place::File(Arc::new(input.file()?)),
        };
        Ok(Self { place, len: input.len })
    }

    fn rest(&self, position: u64) -> Rest {
        Rest { place: self.place.clone(), position }
    }
}

/// The unpacked size in a header. In Thrift it follows the page's type, as a zigzag number of seven bits a byte.
fn claimed(header: &[u8]) -> u64 {
    let [0x15, _, 0x15, digits @ ..] = header else { return 0 };
    let len = digits.iter().take(5).position(|digit| digit & 0x80 == 0).map_or(0, |last| last + 1);
    digits[..len].iter().rev().fold(0, |size, digit| size << 7 | u64::from(digit & 0x7f)) / 2
}

/// A file from some place on. It takes one system call a read, and leaves the file's own position alone.
pub(super) struct Rest {
    place: Place,
    position: u64,
}

impl Read for Rest {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = match &self.place {
            Place::File(file) => cfg_select! {
                unix => std::os::unix::fs::FileExt::read_at(&**file, buffer, self.position)?,
                _ => std::os::windows::fs::FileExt::seek_read(&**file, buffer, self.position)?,
            },
            Place::Remote(object) => {
                let wanted = buffer.len() as u64;
                object.read_at(self.position, buffer, wanted).map_err(io::Error::other)?
            }
        };
        self.position += len as u64;
        Ok(len)
    }
}

impl Length for Pages {
    fn len(&self) -> u64 {
        self.len
    }
}

impl ChunkReader for Pages {
    type T = BufReader<Rest>;

    fn get_read(&self, start: u64) -> Result<Self::T> {
        let mut reader = BufReader::with_capacity(512, self.rest(start));
        let most = self.len.saturating_mul(1000).max(256 << 20);
        match claimed(reader.fill_buf()?) {
            size if size > most => Err(ParquetError::General(format!(
                "the page at byte {start} claims to unpack to {size} bytes, past the limit of {most}; \
                 if the file is sound, save it with smaller pages or row groups"
            ))),
            _ => Ok(reader),
        }
    }

    fn get_bytes(&self, start: u64, len: usize) -> Result<Bytes> {
        if start.saturating_add(len as u64) > self.len {
            return Err(ParquetError::EOF(format!("the page at byte {start} runs past the end of the file")));
        }
        let mut bytes = Vec::with_capacity(len);
        // This spares clearing the bytes first. Whatever it leaves is read in the plain way, which also tells of errors.
        #[cfg(unix)]
        if let (Place::File(file), 1..) = (&self.place, len) {
            let _ = rustix::io::pread(&**file, rustix::buffer::spare_capacity(&mut bytes), start);
        }
        let read = bytes.len().min(len);
        bytes.resize(len, 0);
        self.rest(start + read as u64).read_exact(&mut bytes[read..])?;
        Ok(bytes.into())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_page_may_be_empty() {
        let pages = Pages { place: Place::File(Arc::new(tempfile::tempfile().unwrap())), len: 0 };
        assert!(pages.get_bytes(0, 0).unwrap().is_empty());
    }
}
