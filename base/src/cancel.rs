//! Stopping work part of the way.
//!
//! The kernels take slices and give grids, and have no way to fail half-way. So the threads of a pool can be made to
//! [`watch`] a flag, and once that is set they unwind at their next [`check`], back to [`caught`].

use std::cell::OnceCell;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

thread_local! {
    static FLAG: OnceCell<Arc<AtomicBool>> = const { OnceCell::new() };
}

/// What a cancelled thread unwinds with.
struct Cancelled;

/// Makes this thread's work end whenever `flag` is set.
pub fn watch(flag: Arc<AtomicBool>) {
    FLAG.with(|own| drop(own.set(flag)));
}

/// Unwinds if this thread watches a flag that is set. Long loops call it every few milliseconds.
#[inline]
pub fn check() {
    let is_set = FLAG.with(|flag| flag.get().is_some_and(|flag| flag.load(Ordering::Relaxed)));
    if is_set && cfg!(panic = "unwind") && !std::thread::panicking() {
        std::panic::resume_unwind(Box::new(Cancelled));
    }
}

/// The result of `work`, unless it was cancelled.
pub fn caught<T>(work: impl FnOnce() -> T) -> Option<T> {
    match std::panic::catch_unwind(std::panic::AssertUnwindSafe(work)) {
        Ok(result) => Some(result),
        Err(cause) if cause.is::<Cancelled>() => None,
        Err(cause) => std::panic::resume_unwind(cause),
    }
}
