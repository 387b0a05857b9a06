//! Files that appear whole or not at all.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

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
    let earlier = fs::metadata(path).ok();
    if earlier.as_ref().is_some_and(|earlier| !earlier.is_file()) {
        return write(&File::options().write(true).open(path)?);
    }
    let path = followed(path);
    let folder = folder_of(&path);
    let finish = |draft: &File| {
        earlier.iter().try_for_each(|earlier| draft.set_permissions(earlier.permissions()))?;
        write(draft)?;
        draft.sync_data()
    };
    let mut names = tempfile::Builder::new();
    names.prefix(".myria-");
    // A draft with no name leaves nothing behind, even if the process is killed.
    #[cfg(target_os = "linux")]
    {
        use std::os::fd::AsRawFd;

        use rustix::fs::{AtFlags, CWD, OFlags, linkat, open};

        if let Ok(draft) =
            open(folder, OFlags::TMPFILE | OFlags::WRONLY | OFlags::CLOEXEC, 0o666.into()).map(File::from)
            && let handle = format!("/proc/self/fd/{}", draft.as_raw_fd())
            && Path::new(&handle).exists()
        {
            finish(&draft)?;
            let named = names
                .make_in(folder, |name| Ok(linkat(CWD, &handle, CWD, name, AtFlags::SYMLINK_FOLLOW)?))?;
            return named.persist(&path).map_err(|failure| failure.error);
        }
    }
    // Opened here so that it gets ordinary permissions, and errors do not name the temporary file.
    let draft = names.make_in(folder, |path| File::create_new(path))?;
    finish(draft.as_file())?;
    draft.persist(&path).map(drop).map_err(|failure| failure.error)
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

/// An empty file with a name, so that several processes can fill it. It is removed unless it is finished.
#[derive(Debug)]
pub struct Draft {
    draft: tempfile::TempPath,
    path: PathBuf,
}

impl Draft {
    /// The draft of `path`.
    pub fn new(path: &Path) -> io::Result<Self> {
        let path = followed(path);
        let earlier = fs::metadata(&path).ok();
        if earlier.as_ref().is_some_and(|earlier| !earlier.is_file()) {
            return Err(io::Error::other("it is no ordinary file, and this is written out of order"));
        }
        let draft = tempfile::Builder::new()
            .prefix(".myria-")
            .make_in(folder_of(&path), |name| File::create_new(name))?;
        Ok(Self { draft: draft.into_temp_path(), path })
    }

    /// Where it is meanwhile.
    pub fn name(&self) -> &Path {
        &self.draft
    }

    /// Gives it its place.
    pub fn finish(self) -> io::Result<()> {
        if let Ok(earlier) = fs::metadata(&self.path) {
            fs::set_permissions(&self.draft, earlier.permissions())?;
        }
        self.draft.persist(&self.path).map_err(|failure| failure.error)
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
