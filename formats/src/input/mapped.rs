//! Files that are mapped into memory, and that another program may cut short meanwhile.

#![allow(unsafe_code, reason = "mapping a file has no safe form")]

use std::ops::Deref;
use std::path::PathBuf;

use memmap2::Mmap;
use myria_base::mapping::Guard;

use super::Input;
use crate::Error;

/// The map of a file, or a reader that owns it. Once the file is cut short, it reads as zeros.
pub(crate) struct Mapped<T> {
    /// It comes first so that it is dropped first.
    guard: Guard,
    owner: T,
    name: PathBuf,
}

impl Input {
    /// The stored bytes, which are read from the disk only as they are used.
    pub(crate) fn map(&self) -> Result<Mapped<Mmap>, Error> {
        // SAFETY: Myria never changes a file in place. If another program does, the bytes are still only numbers, the
        // guard keeps them readable, and what is made of them is thrown away with an error.
        let map = unsafe { Mmap::map(&self.file()?) }.map_err(Error::read(&self.name))?;
        let key = self.version().map_or(0, |version| version.key());
        // SAFETY: this is the whole map, and the guard is dropped before it.
        let guard = unsafe { Guard::new(&map, key) };
        Ok(Mapped { guard, owner: map, name: self.name.clone() })
    }

    /// The file as classic NetCDF, or why its header cannot be read.
    #[cfg(feature = "netcdf")]
    pub(crate) fn map_classic(&self) -> Result<Mapped<netcdf_reader::classic::ClassicFile>, Error> {
        use netcdf_reader::NcFormat;
        use netcdf_reader::classic::ClassicFile;

        let Mapped { guard, owner: map, name } = self.map()?;
        let format = match map.get(3) {
            Some(1) => NcFormat::Classic,
            Some(2) => NcFormat::Offset64,
            _ => NcFormat::Cdf5,
        };
        // A reader that fails unmaps the file, and nothing may be read before the guard is gone too.
        match crate::reader::guarded(|| ClassicFile::from_mmap(map, format)) {
            Ok(owner) => Ok(Mapped { guard, owner, name }),
            Err(cause) => {
                drop(guard);
                Err(self.damaged("its header", cause))
            }
        }
    }
}

impl<T> Mapped<T> {
    /// Fails if some of what has been read may be zeros in place of the file's bytes.
    pub(crate) fn check(&self) -> Result<(), Error> {
        if self.guard.is_lost() { Err(Error::Changed { path: self.name.clone() }) } else { Ok(()) }
    }
}

impl<T> Deref for Mapped<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.owner
    }
}

impl AsRef<[u8]> for Mapped<Mmap> {
    fn as_ref(&self) -> &[u8] {
        &self.owner
    }
}
