//! Files that appear whole or not at all.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use crate::temporary::Temporary;

const DRAFT_PREFIX: &str = ".myria-";

/// Replaces `path` with what `fill` writes. If anything fails, an earlier file stays as it was.
///
/// A link is followed. A device or a pipe cannot be replaced, and is written to directly.
pub fn write_atomically(
    path: &Path,
    fill: impl FnOnce(&mut BufWriter<&File>) -> io::Result<()>,
) -> io::Result<()> {
    let write = |file: &File| {
        let mut writer = BufWriter::with_capacity(1 << 20, file);
        fill(&mut writer)?;
        writer.flush()
    };
    if is_special(path) {
        return write(&File::options().write(true).open(path)?);
    }
    let draft = Draft::new(path)?;
    draft.take_permissions()?;
    write(&draft.file)?;
    draft.file.sync_data()?;
    draft.finish()
}

fn is_special(path: &Path) -> bool {
    fs::metadata(path).is_ok_and(|found| !found.is_file())
}

fn followed(path: &Path) -> PathBuf {
    fs::canonicalize(path).unwrap_or_else(|_| path.to_owned())
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// A file on the same disk as `path`, which leaves nothing behind.
pub fn scratch_beside(path: &Path) -> io::Result<File> {
    tempfile::tempfile_in(folder_of(&followed(path)))
}

/// An empty file that takes another's place once it is finished, and is otherwise removed.
#[derive(Debug)]
pub struct Draft {
    file: File,
    name: Option<Temporary>,
    path: PathBuf,
}

impl Draft {
    /// The draft of `path`. Where the system allows, it has no name, and leaves nothing even if the process is killed.
    pub fn new(path: &Path) -> io::Result<Self> {
        let path = followed(path);
        match nameless::create(folder_of(&path)).filter(|_| !is_special(&path)) {
            Some(file) => Ok(Self { file, name: None, path }),
            None => Self::named(&path),
        }
    }

    /// A draft of `path` with a name, so that several processes can fill it.
    pub fn named(path: &Path) -> io::Result<Self> {
        let path = followed(path);
        if is_special(&path) {
            return Err(io::Error::other("it is no ordinary file, and this is written out of order"));
        }
        let (file, name) = Temporary::make(folder_of(&path), DRAFT_PREFIX, |name| File::create_new(name))?;
        Ok(Self { file, name: Some(name), path })
    }

    /// The file to fill.
    pub fn file(&self) -> &File {
        &self.file
    }

    /// Where it is meanwhile, if it has a name.
    pub fn name(&self) -> Option<&Path> {
        self.name.as_ref().map(Temporary::path)
    }

    /// Gives it the permissions of the file that it replaces, if there is one.
    fn take_permissions(&self) -> io::Result<()> {
        fs::metadata(&self.path).map_or(Ok(()), |earlier| self.file.set_permissions(earlier.permissions()))
    }

    /// Gives it its place.
    pub fn finish(self) -> io::Result<()> {
        self.take_permissions()?;
        let link = |name: &Path| nameless::link(&self.file, name);
        let name = match self.name {
            Some(name) => name,
            None => Temporary::make(folder_of(&self.path), DRAFT_PREFIX, link)?.1,
        };
        name.persist(&self.path)
    }
}

#[cfg(target_os = "linux")]
mod nameless {
    use std::fs::File;
    use std::os::fd::AsRawFd;
    use std::path::{Path, PathBuf};

    use rustix::fs::{AtFlags, CWD, OFlags, linkat, open};

    fn handle(file: &File) -> PathBuf {
        format!("/proc/self/fd/{}", file.as_raw_fd()).into()
    }

    /// A file that can be given a name in `folder` later, if its file system has such.
    pub(super) fn create(folder: &Path) -> Option<File> {
        let file = open(folder, OFlags::TMPFILE | OFlags::WRONLY | OFlags::CLOEXEC, 0o666.into()).ok()?;
        Some(File::from(file)).filter(|file| handle(file).exists())
    }

    pub(super) fn link(file: &File, name: &Path) -> std::io::Result<()> {
        Ok(linkat(CWD, handle(file), CWD, name, AtFlags::SYMLINK_FOLLOW)?)
    }
}

#[cfg(not(target_os = "linux"))]
mod nameless {
    use std::fs::File;
    use std::path::Path;

    pub(super) fn create(_: &Path) -> Option<File> {
        None
    }

    pub(super) fn link(_: &File, _: &Path) -> std::io::Result<()> {
        Err(std::io::ErrorKind::Unsupported.into())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_failed_write_leaves_the_earlier_file_and_nothing_else() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("out");
        write_atomically(&path, |out| out.write_all(b"first")).unwrap();
        let failed = write_atomically(&path, |out| {
            out.write_all(&vec![0; 3 << 20])?;
            Err(io::ErrorKind::StorageFull.into())
        });
        assert_eq!(failed.unwrap_err().kind(), io::ErrorKind::StorageFull);
        assert_eq!(fs::read(&path).unwrap(), b"first");
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
    }

    #[cfg(unix)]
    #[test]
    fn a_link_stays_a_link() {
        let folder = tempfile::tempdir().unwrap();
        let (target, link) = (folder.path().join("target"), folder.path().join("link"));
        fs::write(&target, "old").unwrap();
        std::os::unix::fs::symlink(&target, &link).unwrap();
        write_atomically(&link, |out| out.write_all(b"new")).unwrap();
        assert!(link.is_symlink());
        assert_eq!(fs::read(&target).unwrap(), b"new");
    }
}
