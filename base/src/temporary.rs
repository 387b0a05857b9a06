//! Files that have a name only for a while, and that an interrupt does not leave behind.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

/// A file that is removed when this is dropped, or when a signal [ends the process](remove_on_signals).
#[derive(Debug)]
pub struct Temporary {
    /// `None` once the file has its lasting name.
    path: Option<PathBuf>,
    /// The process that made it. The child of a fork leaves it alone.
    process: u32,
    _listed: list::Listed,
}

impl Temporary {
    /// Has `make` create a file in `folder` under a new name that starts with `prefix`.
    pub fn make<T>(
        folder: &Path,
        prefix: &str,
        mut make: impl FnMut(&Path) -> io::Result<T>,
    ) -> io::Result<(T, Self)> {
        let made = tempfile::Builder::new().prefix(prefix).disable_cleanup(true).make_in(folder, |path| {
            // It is listed before it exists, so that no signal can come between.
            let listed = list::Listed::new(path);
            Ok((make(path)?, listed))
        })?;
        let ((value, listed), path) = made.into_parts();
        Ok((value, Self { path: Some(path.to_path_buf()), process: std::process::id(), _listed: listed }))
    }

    /// An empty file in the system's folder for such, which only its owner can read.
    pub fn private() -> io::Result<(File, Self)> {
        let mut options = File::options();
        options.read(true).write(true).create_new(true);
        #[cfg(unix)]
        std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
        Self::make(&std::env::temp_dir(), "myria-", |path| options.open(path))
    }

    /// Where it is.
    pub fn path(&self) -> &Path {
        self.path.as_deref().unwrap_or(Path::new(""))
    }

    /// Gives it a lasting name, in place of any file of that name.
    pub fn persist(mut self, path: &Path) -> io::Result<()> {
        fs::rename(self.path(), path)?;
        self.path = None;
        Ok(())
    }
}

impl Drop for Temporary {
    fn drop(&mut self) {
        if let Some(path) = self.path.as_ref().filter(|_| self.process == std::process::id()) {
            // There is nobody to tell that this failed.
            let _ = fs::remove_file(path);
        }
    }
}

pub use list::{remove_all, remove_on_signals};

#[cfg(unix)]
#[allow(unsafe_code, reason = "a signal's handler has no safe form")]
mod list {
    use std::ffi::{CString, c_char, c_int};
    use std::os::unix::ffi::OsStrExt;
    use std::path::Path;
    use std::ptr;
    use std::sync::atomic::{AtomicPtr, AtomicU32, Ordering};

    use crate::slots::{Slot, Slots};

    /// Those that a terminal, a scheduler or a limit ends a job with.
    const SIGNALS: [c_int; 6] =
        [libc::SIGINT, libc::SIGTERM, libc::SIGHUP, libc::SIGQUIT, libc::SIGXCPU, libc::SIGXFSZ];

    static NAMES: Slots<Name> = Slots::new();

    #[derive(Debug, Default)]
    struct Name {
        /// Whoever swaps it for null owns it.
        path: AtomicPtr<c_char>,
        process: AtomicU32,
    }

    #[derive(Debug)]
    pub(super) struct Listed(&'static Slot<Name>);

    impl Listed {
        pub(super) fn new(path: &Path) -> Self {
            let slot = NAMES.take();
            let path = CString::new(path.as_os_str().as_bytes()).unwrap_or_default();
            slot.value.process.store(std::process::id(), Ordering::SeqCst);
            slot.value.path.store(path.into_raw(), Ordering::SeqCst);
            Self(slot)
        }
    }

    impl Drop for Listed {
        fn drop(&mut self) {
            let path = self.0.value.path.swap(ptr::null_mut(), Ordering::SeqCst);
            if !path.is_null() {
                // SAFETY: it came from `into_raw`, and the swap made it ours.
                drop(unsafe { CString::from_raw(path) });
            }
            self.0.give_back();
        }
    }

    /// Removes the temporary files of a process that is about to end. It neither allocates nor takes a lock.
    pub fn remove_all() {
        for name in NAMES.values().filter(|name| name.process.load(Ordering::SeqCst) == std::process::id()) {
            let path = name.path.swap(ptr::null_mut(), Ordering::SeqCst);
            if !path.is_null() {
                // SAFETY: the swap made the text ours, and it ends in a zero.
                unsafe { libc::unlink(path) };
            }
        }
    }

    /// Has the signals that would end this process remove its temporary files first. One that is ignored or handled
    /// stays so.
    pub fn remove_on_signals() {
        for signal in SIGNALS.into_iter().filter(|&signal| handler_of(signal) == Some(libc::SIG_DFL)) {
            // SAFETY: the handler does only what a handler may.
            unsafe { libc::signal(signal, own_handler()) };
        }
    }

    fn own_handler() -> libc::sighandler_t {
        (on_signal as *const ()).expose_provenance()
    }

    fn handler_of(signal: c_int) -> Option<libc::sighandler_t> {
        // SAFETY: zeros are a valid action, and it is only filled in.
        unsafe {
            let mut action: libc::sigaction = std::mem::zeroed();
            (libc::sigaction(signal, ptr::null(), &raw mut action) == 0).then_some(action.sa_sigaction)
        }
    }

    extern "C" fn on_signal(signal: c_int) {
        // A later handler may call the one that it replaced, and mean the process to go on.
        if handler_of(signal) != Some(own_handler()) {
            return;
        }
        remove_all();
        // SAFETY: both may be called in a handler. The signal then ends the process as it would have.
        unsafe {
            libc::signal(signal, libc::SIG_DFL);
            libc::raise(signal);
        }
    }
}

/// Here an interrupt is handled on a thread of its own, which may take a lock.
#[cfg(not(unix))]
mod list {
    use std::collections::BTreeSet;
    use std::path::{Path, PathBuf};
    use std::sync::{Mutex, MutexGuard, PoisonError};

    static NAMES: Mutex<BTreeSet<PathBuf>> = Mutex::new(BTreeSet::new());

    fn names() -> MutexGuard<'static, BTreeSet<PathBuf>> {
        NAMES.lock().unwrap_or_else(PoisonError::into_inner)
    }

    #[derive(Debug)]
    pub(super) struct Listed(PathBuf);

    impl Listed {
        pub(super) fn new(path: &Path) -> Self {
            names().insert(path.into());
            Self(path.into())
        }
    }

    impl Drop for Listed {
        fn drop(&mut self) {
            names().remove(&self.0);
        }
    }

    /// Removes the temporary files of a process that is about to end.
    pub fn remove_all() {
        // Memory may have run out while the list was being changed.
        for path in NAMES.try_lock().iter().flat_map(|names| names.iter()) {
            let _ = std::fs::remove_file(path);
        }
    }

    /// Does nothing on this system, where a handler could not tell whether another wants the process to go on.
    pub fn remove_on_signals() {}
}
