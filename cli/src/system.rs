//! Settings of the process as a whole.

use std::sync::Mutex;

static PANIC: Mutex<String> = Mutex::new(String::new());

/// The message and the place of the latest panic.
pub(crate) fn last_panic() -> Option<String> {
    PANIC.lock().ok().map(|last| last.clone()).filter(|last| !last.is_empty())
}

/// The variables that the program wants in its environment, with their values.
///
/// Whoever starts the process sets them, since only they know that no other thread is reading it.
pub fn wanted_environment() -> Vec<(&'static str, &'static str)> {
    let is_set = |name: &str| std::env::var_os(name).is_some();
    // Without a desktop session, Mesa's Vulkan layer for choosing a device prints a spurious error.
    if cfg!(feature = "gpu") && !is_set("XDG_RUNTIME_DIR") && !is_set("MESA_VK_DEVICE_SELECT") {
        vec![("NODEVICE_SELECT", "1")]
    } else {
        Vec::new()
    }
}

/// Sets how the process takes panics and signals, and how it keeps freed memory.
pub(crate) fn prepare() {
    // The readers turn other crates' panics on damaged files into errors, so a panic is shown only if it escapes.
    std::panic::set_hook(Box::new(|panic| drop(PANIC.lock().map(|mut last| *last = panic.to_string()))));
    myria_base::temporary::remove_on_signals();
    #[cfg(windows)]
    let _ = ctrlc::set_handler(end_interrupted);
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    keep_freed_memory();
}

#[cfg(windows)]
fn end_interrupted() {
    /// The status that Windows gives a process which Ctrl-C has ended.
    const INTERRUPTED: u32 = 0xc000_013a;
    myria_base::temporary::remove_all();
    std::process::exit(INTERRUPTED.cast_signed());
}

/// By default glibc hands freed batches back to the system, and faulting them in again doubles the reading time.
///
/// Each arena keeps its own, so there are few. Threads take their small blocks from caches of their own.
#[cfg(all(target_os = "linux", target_env = "gnu"))]
#[allow(unsafe_code, reason = "mallopt has no safe form")]
fn keep_freed_memory() {
    // SAFETY: these only change thresholds of the allocator, under its own lock.
    unsafe {
        libc::mallopt(libc::M_MMAP_THRESHOLD, 32 << 20);
        libc::mallopt(libc::M_TRIM_THRESHOLD, 96 << 20);
        libc::mallopt(libc::M_ARENA_MAX, 4);
    }
}
