//! Processor time.

/// The seconds that this thread has run for, from some start. Unlike the wall clock, it stops while others run.
#[cfg(unix)]
#[allow(unsafe_code, reason = "clock_gettime has no safe form")]
pub fn thread_seconds() -> f64 {
    let mut time = libc::timespec::default();
    // SAFETY: it only writes to `time`.
    unsafe { libc::clock_gettime(libc::CLOCK_THREAD_CPUTIME_ID, &mut time) };
    time.tv_sec as f64 + 1e-9 * time.tv_nsec as f64
}

/// The wall clock, in place of the thread's own, which Windows advances only every 16 ms.
#[cfg(not(unix))]
pub fn thread_seconds() -> f64 {
    static START: std::sync::LazyLock<std::time::Instant> = std::sync::LazyLock::new(std::time::Instant::now);
    START.elapsed().as_secs_f64()
}
