//! Saving a page in the format that its name asks for.

use std::io::Write;
use std::path::Path;

use myria_base::file::write_atomically;

use crate::{Error, Page};

impl Page {
    /// Saves it as PDF or SVG if the name ends so, and otherwise as PNG. The file appears whole or not at all.
    ///
    /// # Errors
    /// [`Error::Write`] if the file cannot be written.
    pub fn save(self, path: impl AsRef<Path>) -> Result<(), Error> {
        let path = path.as_ref();
        let bytes = match path.extension().map(|ending| ending.to_ascii_lowercase()) {
            Some(ending) if ending == "pdf" => self.to_pdf(),
            Some(ending) if ending == "svg" => self.to_svg().into(),
            _ => return self.into_image().save(path),
        };
        write_atomically(path, |out| out.write_all(&bytes))
            .map_err(|cause| Error::Write { path: path.into(), cause })
    }
}
