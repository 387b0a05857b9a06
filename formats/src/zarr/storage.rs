//! Where a store keeps the values of its keys.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::archive::Archive;
use crate::Error;
use crate::folder::{ZARR_DOCUMENTS, local_entries};
use crate::input::Input;
use crate::part::Part;
use crate::remote::Source;

pub(super) enum Storage {
    Folder(PathBuf),
    Zip(Archive),
    Remote { source: Arc<Source>, name: PathBuf },
}

impl Storage {
    pub(super) fn of(input: &Input) -> Self {
        let name = input.name.clone();
        match input.remote() {
            Some(remote) => Self::Remote { source: Arc::clone(&remote.source), name },
            None => Self::Folder(name),
        }
    }

    /// The group that it lies in, if any, with its own name there.
    pub(super) fn parent(&self) -> Option<(Self, String)> {
        match self {
            Self::Folder(folder) => {
                let folder = folder.canonicalize().ok()?;
                let parent = folder.parent().filter(|parent| crate::folder::is_zarr(parent))?;
                Some((Self::Folder(parent.into()), folder.file_name()?.to_str()?.into()))
            }
            Self::Zip(_) => None,
            Self::Remote { source, .. } => {
                let (source, own) = source.parent_with(&ZARR_DOCUMENTS)?;
                Some((Self::Remote { name: source.name_of(""), source }, own))
            }
        }
    }

    pub(super) fn is_remote(&self) -> bool {
        match self {
            Self::Folder(_) => false,
            Self::Zip(archive) => archive.is_remote(),
            Self::Remote { .. } => true,
        }
    }

    /// What messages call it.
    pub(super) fn name(&self) -> &Path {
        match self {
            Self::Folder(name) | Self::Remote { name, .. } => name,
            Self::Zip(archive) => archive.name(),
        }
    }

    /// Some of a value, as far as it has that part. `None` only if the store is known to have no such key.
    pub(super) fn get(&self, key: &str, part: &Part, most_bytes: u64) -> Result<Option<Vec<u8>>, Error> {
        match self {
            Self::Folder(folder) => from_folder(folder, key, part, most_bytes),
            Self::Zip(archive) => archive.get(key, part, most_bytes),
            // Which of these it has was settled when it was found.
            Self::Remote { source, .. } if ZARR_DOCUMENTS.contains(&key) && source.root() != Some(key) => {
                Ok(None)
            }
            Self::Remote { source, .. } => {
                let object = source.object(key);
                let Some(len) = object.open(part)? else { return Ok(None) };
                Part::limited(&part.within(len), most_bytes, &source.name_of(key))?;
                object.read(part.within(len)).map(Some)
            }
        }
    }

    /// Starts to fetch parts of values that will be asked for. Those of one key should follow each other.
    pub(super) fn expect(&self, parts: &[(String, Part)]) {
        match self {
            Self::Folder(_) => {}
            Self::Zip(archive) => archive.expect(parts),
            Self::Remote { source, .. } => {
                for of_key in parts.chunk_by(|one, other| one.0 == other.0) {
                    let (key, first) = &of_key[0];
                    let object = source.object(key);
                    object.begin(first);
                    object.prefetch(of_key.iter().map(|(_, part)| part.within(object.len())));
                }
            }
        }
    }

    /// The paths of the folders under each of these.
    pub(super) fn folders(&self, keys: &[String]) -> Result<Vec<String>, Error> {
        if let Self::Remote { source, .. } = self {
            keys.iter().for_each(|key| source.begin_listing(key));
        }
        let mut paths = Vec::new();
        for key in keys {
            paths.extend(self.folders_of(key)?.iter().map(|name| crate::folder::joined(key, name)));
        }
        Ok(paths)
    }

    fn folders_of(&self, key: &str) -> Result<Vec<String>, Error> {
        const UNLISTED: &str = "it has no consolidated metadata, and its server does not list its arrays; \
                                name one of them, or have its owner call zarr.consolidate_metadata";
        let entries = match self {
            Self::Folder(folder) => local_entries(&folder.join(key))?,
            Self::Zip(archive) => return Ok(archive.folders(key)),
            Self::Remote { source, name } => {
                source.list(key)?.ok_or_else(|| Error::unsupported(name, UNLISTED))?
            }
        };
        Ok(entries
            .into_iter()
            .filter(|entry| entry.is_folder)
            .filter_map(|entry| entry.name.into_string().ok())
            .collect())
    }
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
