//! Outputs that have one format, whatever they are named.

use std::path::Path;

use crate::runtime::context::{Context, Level};
use crate::spec::message::Message;

/// Why the name of a file that is written with the format of the first of these `endings` misleads, if it does.
pub(crate) fn misleading(path: &Path, endings: &[&str]) -> Option<String> {
    let own = path.extension()?;
    let is_right = endings.iter().any(|ending| own.eq_ignore_ascii_case(ending));
    (!is_right)
        .then(|| format!("{} is written as a .{} file, despite its ending", path.display(), endings[0]))
}

impl Context {
    /// Warns if a file that will have the format of `ending` is named as another.
    #[doc(hidden)]
    pub fn warn_of_ending(&self, path: &Path, ending: &str) {
        if let Some(text) = misleading(path, &[ending]).filter(|_| self.ranks.rank() == 0) {
            self.observer.message(Level::Warning, &Message(text));
        }
    }
}
