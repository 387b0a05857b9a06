//! The places that jobs write to.

use std::path::Path;

use crate::spec::error::{Error, Result};

pub(crate) fn create_folder(folder: &Path) -> Result<()> {
    std::fs::create_dir_all(folder).map_err(Error::write(folder))
}

/// A warning if a file that always has one format is named as another. The first of its `endings` is the usual one.
pub(crate) fn misleading_ending(path: &Path, endings: &[&str]) -> Option<String> {
    let own = path.extension()?;
    let is_right = endings.iter().any(|ending| own.eq_ignore_ascii_case(ending));
    (!is_right)
        .then(|| format!("{} is written as a .{} file, despite its ending", path.display(), endings[0]))
}
