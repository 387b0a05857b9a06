//! Records that wait on the disk.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::Path;
use std::rc::Rc;

use crate::spec::error::{Error, Result};

/// Records of so many words each. Spools that are made from one another share a file, which goes with the last.
pub(super) struct Spool<'a> {
    /// The output, which the file is beside.
    path: &'a Path,
    file: Rc<File>,
    pub(super) width: usize,
    /// Each with its offset in bytes, and its words.
    extents: Vec<(u64, usize)>,
}

impl<'a> Spool<'a> {
    pub(super) fn new(path: &'a Path, width: usize) -> Result<Self> {
        let file = myria_base::file::scratch_beside(path).map_err(Error::write(path))?;
        Ok(Self { path, file: Rc::new(file), width, extents: Vec::new() })
    }

    /// So many empty ones in a new file.
    pub(super) fn several(path: &'a Path, width: usize, count: usize) -> Result<Vec<Self>> {
        let first = Self::new(path, width)?;
        Ok((0..count).map(|_| Self { file: Rc::clone(&first.file), extents: Vec::new(), ..first }).collect())
    }

    pub(super) fn len(&self) -> usize {
        self.extents.iter().map(|(_, words)| words).sum::<usize>() / self.width
    }

    pub(super) fn push(&mut self, words: &[u32]) -> Result<()> {
        if words.is_empty() {
            return Ok(());
        }
        let append = |mut file: &File| {
            file.seek(SeekFrom::End(0))
                .and_then(|end| file.write_all(bytemuck::cast_slice(words)).map(|()| end))
        };
        self.extents.push((append(&self.file).map_err(Error::write(self.path))?, words.len()));
        Ok(())
    }

    /// Adds each record to the spool that `place` gives for it.
    pub(super) fn deal(
        spools: &mut [Self],
        words: &[u32],
        mut place: impl FnMut(usize, &[u32]) -> usize,
    ) -> Result<()> {
        let Some(width) = spools.first().map(|spool| spool.width) else { return Ok(()) };
        let mut parts = vec![Vec::new(); spools.len()];
        for (row, record) in words.chunks(width).enumerate() {
            parts[place(row, record)].extend_from_slice(record);
        }
        spools.iter_mut().zip(parts).try_for_each(|(spool, part)| spool.push(&part))
    }

    /// At most `count` records from the `first`.
    pub(super) fn read(&self, first: usize, count: usize) -> Result<Vec<u32>> {
        let mut words = vec![0; count.min(self.len().saturating_sub(first)) * self.width];
        let mut rest = &mut words[..];
        let mut skipped = first * self.width;
        for &(offset, len) in &self.extents {
            let start = skipped.min(len);
            skipped -= start;
            let part = rest.split_off_mut(..(len - start).min(rest.len())).unwrap_or_default();
            let mut fill = |mut file: &File| -> io::Result<()> {
                file.seek(SeekFrom::Start(offset + 4 * start as u64))?;
                file.read_exact(bytemuck::cast_slice_mut(part))
            };
            if start < len {
                fill(&self.file).map_err(Error::write(self.path))?;
            }
        }
        Ok(words)
    }

    pub(super) fn whole(&self) -> Result<Vec<u32>> {
        self.read(0, usize::MAX)
    }
}
