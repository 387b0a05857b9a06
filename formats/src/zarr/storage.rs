//! Where a store keeps the values of its keys.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use super::archive::Archive;
use crate::Error;
use crate::input::Input;
use crate::part::Part;

pub(super) enum Storage {
    Folder(PathBuf),
    Zip(Archive),
}

impl Storage {
    pub(super) fn of(input: &Input) -> Self {
        Self::Folder(input.name.clone())
    }

    /// What messages call it.
    pub(super) fn name(&self) -> &Path {
        match self {
            Self::Folder(folder) => folder,
            Self::Zip(archive) => archive.name(),
        }
    }

    /// Some of a value, as far as it has that part. `None` only if the store is known to have no such key.
    pub(super) fn get(&self, key: &str, part: &Part, most_bytes: u64) -> Result<Option<Vec<u8>>, Error> {
        match self {
            Self::Folder(folder) => from_folder(folder, key, part, most_bytes),
            Self::Zip(archive) => archive.get(key, part, most_bytes),
        }
    }

    /// The names of the folders under a key.
    pub(super) fn folders(&self, key: &str) -> Result<Vec<String>, Error> {
        match self {
            Self::Folder(folder) => {
                let folder = folder.join(key);
                let entries = folder.read_dir().and_then(Iterator::collect::<io::Result<Vec<_>>>);
                let entries = entries.map_err(Error::read(&folder))?;
                let folders = entries.into_iter().filter(|entry| entry.path().is_dir());
                Ok(folders.filter_map(|entry| entry.file_name().into_string().ok()).collect())
            }
            Self::Zip(archive) => Ok(archive.folders(key)),
        }
    }
}

/// The key of `name` under `parent`, which is empty at the root.
pub(super) fn joined(parent: &str, name: &str) -> String {
    if parent.is_empty() { name.into() } else { format!("{parent}/{name}") }
}

fn from_folder(folder: &Path, key: &str, part: &Part, most_bytes: u64) -> Result<Option<Vec<u8>>, Error> {
    let path = folder.join(key);
    let mut file = match File::open(&path) {
        Ok(file) => file,
        Err(cause) if cause.kind() != io::ErrorKind::NotFound => return Err(Error::read(&path)(cause)),
        // Neither a store that has been removed nor a link that leads nowhere holds fill values.
        Err(_) if !crate::folder::is_zarr(folder) => return Err(Error::Changed { path: folder.into() }),
        Err(cause) if path.is_symlink() => return Err(Error::read(&path)(cause)),
        Err(_) => return Ok(None),
    };
    let range = part.within(file.metadata().map_err(Error::read(&path))?.len());
    let len = Part::limited(&range, most_bytes, &path)?;
    let mut bytes = Vec::with_capacity(len);
    file.seek(SeekFrom::Start(range.start))
        .and_then(|_| file.take(len as u64).read_to_end(&mut bytes))
        .map_err(Error::read(&path))?;
    Ok(Some(bytes))
}
