//! What a reader holds of a source.

use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::index_page;
use super::object::Object;
use super::source::Source;
use crate::Error;
use crate::part::Part;

/// The start of a file, by which its format is told.
const HEAD: Part = Part::Range(0..4096);

/// One file of a source, or a whole store.
#[derive(Clone)]
pub(crate) struct Remote {
    pub(crate) source: Arc<Source>,
    pub(crate) object: Arc<Object>,
    key: String,
}

impl fmt::Debug for Remote {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.name().fmt(out)
    }
}

impl Remote {
    /// Starts to fetch the head of the object with this key.
    pub(crate) fn file(source: &Arc<Source>, key: &str) -> Self {
        let remote = Self { source: Arc::clone(source), object: source.object(key), key: key.into() };
        remote.object.begin(&HEAD);
        remote
    }

    pub(crate) fn folder(source: &Arc<Source>) -> Self {
        Self { source: Arc::clone(source), object: source.object(""), key: String::new() }
    }

    /// Whether it is a whole source that is known by its [root](Source::find_root).
    pub(crate) fn is_store(&self) -> bool {
        self.key.is_empty() && self.source.root().is_some()
    }

    pub(crate) fn name(&self) -> PathBuf {
        self.source.name_of(&self.key)
    }

    /// The file at another address, which is reached in the same way.
    pub(crate) fn beside(&self, path: &Path) -> Result<Self, Error> {
        Ok(Self::file(&self.source.beside(path)?, ""))
    }

    /// Waits for the head of a file, and gives its length.
    pub(crate) fn open(&self) -> Result<u64, Error> {
        self.object.open(&HEAD)?.ok_or_else(|| self.source.not_found(&self.key))
    }

    /// Whether the address is a file of data, and not a folder, a page or nothing. A refusal may mean any of those.
    pub(crate) fn is_file(&self) -> Result<bool, Error> {
        let Some(opened) = self.object.try_open(&HEAD).map_err(|failure| failure.of(&self.name()))? else {
            return Ok(false);
        };
        // Some tools mark a folder of an object store with an empty object.
        Ok(opened.len > 0 && !index_page::is_page(&self.object.read(0..256)?))
    }

    /// Fetches all of it into its copy.
    pub(crate) fn download(&self) -> Result<(), Error> {
        let len = self.object.len();
        if !self.object.has(&(0..len)) {
            let size = if len < 1_000_000 {
                format!("{} kB", len.div_ceil(1000))
            } else {
                format!("{} MB", len / 1_000_000)
            };
            let text = format!("its format must be whole, so {size} are downloaded to a temporary file");
            self.source.link.note(&self.key, &text);
        }
        self.object.copy()?;
        self.object.fetch(0..len)
    }
}
