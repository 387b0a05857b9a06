//! Noticing that a file is no longer the one whose header was read.

use std::fs::{File, Metadata};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::io::{Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{SystemTime, UNIX_EPOCH};

use rayon::prelude::*;

use super::Input;
use crate::remote::Source;
use crate::{Error, Note};

/// The bytes at the middle and at the end of a file, by which one that was added to is told from one that was rewritten.
const SAMPLE_BYTES: u64 = 512;
/// A table of more files is looked over at most once a second, so that the frames of a viewer stay quick.
const FEW_FILES: usize = 64;

/// A file as it was when it was opened.
#[derive(Debug)]
pub(super) struct Version {
    path: PathBuf,
    identity: [u64; 2],
    len: u64,
    modified: Option<SystemTime>,
    sample: Option<u64>,
}

/// The device and the inode, or on Windows the time at which the file was made.
fn identity(found: &Metadata) -> [u64; 2] {
    cfg_select! {
        unix => {{
            use std::os::unix::fs::MetadataExt;
            [found.dev(), found.ino()]
        }}
        windows => [std::os::windows::fs::MetadataExt::creation_time(found), 0],
        _ => [0; 2],
    }
}

/// A hash of the middle and the end of the first `len` bytes. The file is left at its start.
fn sample(mut file: &File, len: u64) -> Option<u64> {
    let mut hasher = DefaultHasher::new();
    let mut bytes = vec![0; SAMPLE_BYTES.min(len / 2) as usize];
    for end in [len / 2 + bytes.len() as u64, len] {
        file.seek(SeekFrom::Start(end - bytes.len() as u64)).ok()?;
        file.read_exact(&mut bytes).ok()?;
        bytes.hash(&mut hasher);
    }
    file.rewind().ok()?;
    Some(hasher.finish())
}

impl Version {
    pub(super) fn of(path: &Path, file: &File, found: &Metadata) -> Self {
        Self {
            path: path.into(),
            identity: identity(found),
            len: found.len(),
            modified: found.modified().ok(),
            sample: sample(file, found.len()),
        }
    }

    /// A number that every opening of this version has, and no other.
    pub(super) fn key(&self) -> u64 {
        let mut hasher = DefaultHasher::new();
        (self.identity, self.len, self.modified).hash(&mut hasher);
        hasher.finish()
    }

    fn changed(&self) -> Error {
        Error::Changed { path: self.path.clone() }
    }

    fn is_untouched(&self, found: &Metadata) -> bool {
        found.len() == self.len && found.modified().ok() == self.modified
    }

    /// Fails unless a file that was opened again is this version, perhaps with more at its end, as a log or a running
    /// simulation adds.
    pub(super) fn check_open(&self, file: &File) -> Result<(), Error> {
        let found = file.metadata().map_err(Error::read(&self.path))?;
        let is_extended = || found.len() > self.len && sample(file, self.len) == self.sample;
        if self.is_untouched(&found) || is_extended() { Ok(()) } else { Err(self.changed()) }
    }

    /// Fails if the file has been changed in place. One that was removed or replaced is still whole where it is open.
    pub(super) fn check(&self) -> Result<(), Error> {
        match self.path.metadata() {
            Ok(found) if identity(&found) == self.identity && !self.is_untouched(&found) => {
                self.check_open(&File::open(&self.path).map_err(|_| self.changed())?)
            }
            _ => Ok(()),
        }
    }
}

/// The files of a table, as they were when it was opened.
#[derive(Default)]
pub(crate) struct Watch {
    versions: Vec<Arc<Version>>,
    sources: Vec<Arc<Source>>,
    /// The second of the clock in which they were last found unchanged.
    checked: AtomicU64,
}

impl Watch {
    pub(crate) fn of(inputs: &[Input]) -> Self {
        let mut sources =
            Vec::from_iter(inputs.iter().filter_map(|input| Some(Arc::clone(&input.remote()?.source))));
        sources.dedup_by(|one, other| Arc::ptr_eq(one, other));
        Self {
            versions: inputs.iter().filter_map(Input::version).cloned().collect(),
            sources,
            ..Self::default()
        }
    }

    pub(crate) fn has_remote_files(&self) -> bool {
        !self.sources.is_empty()
    }

    pub(crate) fn notes(&self) -> impl Iterator<Item = Note> {
        self.sources.iter().flat_map(|source| source.notes())
    }

    /// Fails if a request failed while the files were opened, even if their reader went on.
    pub(crate) fn end_opening(&self) -> Result<(), Error> {
        self.sources.iter().try_for_each(|source| source.end_opening())
    }

    pub(crate) fn check(&self) -> Result<(), Error> {
        self.sources.iter().try_for_each(|source| source.check())?;
        for key in myria_base::mapping::lost() {
            if let Some(version) = self.versions.iter().find(|version| version.key() == key) {
                return Err(version.changed());
            }
        }
        if self.versions.len() <= FEW_FILES {
            return self.versions.iter().try_for_each(|version| version.check());
        }
        let second = SystemTime::now().duration_since(UNIX_EPOCH).map_or(0, |time| time.as_secs());
        if self.checked.load(Ordering::Relaxed) != second {
            self.versions.par_iter().try_for_each(|version| version.check())?;
            self.checked.store(second, Ordering::Relaxed);
        }
        Ok(())
    }
}
