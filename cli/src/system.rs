//! Settings of the process as a whole.

use std::sync::Mutex;

static PANIC: Mutex<String> = Mutex::new(String::new());

/// The message and the place of the latest panic.
pub(crate) fn last_panic() -> Option<String> {
    PANIC.lock().ok().map(|last| last.clone()).filter(|last| !last.is_empty())
}

/// Must be called before any thread starts.
#[allow(unsafe_code, reason = "neither setting has a safe form")]
pub(crate) fn prepare() {
    // The readers turn other crates' panics on damaged files into errors, so a panic is shown only if it escapes.
    std::panic::set_hook(Box::new(|panic| drop(PANIC.lock().map(|mut last| *last = panic.to_string()))));
    myria_base::temporary::remove_on_signals();
    // By default glibc hands freed batches back to the system, and faulting them in again doubles the reading time.
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: these only change thresholds of the allocator.
    unsafe {
        libc::mallopt(libc::M_MMAP_THRESHOLD, 32 << 20);
        libc::mallopt(libc::M_TRIM_THRESHOLD, 96 << 20);
    }
    // Without a desktop session, Mesa's Vulkan layer for choosing a device prints a spurious error.
    if cfg!(feature = "gpu")
        && ["XDG_RUNTIME_DIR", "MESA_VK_DEVICE_SELECT"].iter().all(|name| std::env::var_os(name).is_none())
    {
        // SAFETY: there is no other thread yet.
        unsafe { std::env::set_var("NODEVICE_SELECT", "1") };
    }
}
