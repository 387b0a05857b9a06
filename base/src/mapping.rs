//! Surviving a mapped file that is cut short.
//!
//! To read a mapped page that its file no longer has raises SIGBUS, which ends the process. For a map that has a
//! [`Guard`], a handler puts zeros in the place of the whole map and notes that, so the reader goes on and can then fail.

use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering};

use crate::slots::{Slot, Slots};

static MAPS: Slots<Map> = Slots::new();

#[derive(Debug, Default)]
struct Map {
    /// Its address, or 0 if this slot is not in use.
    start: AtomicUsize,
    len: AtomicUsize,
    /// Which file it shows.
    key: AtomicU64,
    is_lost: AtomicBool,
}

/// Keeps a read-only map from ending the process.
#[derive(Debug)]
pub struct Guard(&'static Slot<Map>);

impl Guard {
    /// Guards `map`, which shows the file that the caller knows by `key`.
    ///
    /// # Safety
    /// `map` is the whole of a read-only map of a file, and stays mapped until the guard is dropped.
    #[allow(unsafe_code, reason = "the handler replaces whatever is at these addresses")]
    pub unsafe fn new(map: &[u8], key: u64) -> Self {
        #[cfg(unix)]
        handler::install();
        let slot = MAPS.take();
        slot.value.is_lost.store(false, Ordering::SeqCst);
        slot.value.key.store(key, Ordering::SeqCst);
        slot.value.len.store(map.len(), Ordering::SeqCst);
        slot.value.start.store(map.as_ptr().expose_provenance(), Ordering::SeqCst);
        Self(slot)
    }

    /// Whether the map has turned to zeros.
    pub fn is_lost(&self) -> bool {
        self.0.value.is_lost.load(Ordering::SeqCst)
    }
}

impl Drop for Guard {
    fn drop(&mut self) {
        self.0.value.start.store(0, Ordering::SeqCst);
        self.0.value.is_lost.store(false, Ordering::SeqCst);
        self.0.give_back();
    }
}

/// The keys of the guarded maps that have turned to zeros.
pub fn lost() -> impl Iterator<Item = u64> {
    MAPS.values().filter(|map| map.is_lost.load(Ordering::SeqCst)).map(|map| map.key.load(Ordering::SeqCst))
}

#[cfg(unix)]
#[allow(unsafe_code, reason = "a signal's handler has no safe form")]
mod handler {
    use std::ffi::{c_int, c_void};
    use std::ptr;
    use std::sync::atomic::{AtomicPtr, Ordering};

    use super::{MAPS, Map};

    /// What this handler took the place of. It is never freed, since a handler may be reading it.
    static EARLIER: AtomicPtr<libc::sigaction> = AtomicPtr::new(ptr::null_mut());

    /// It is looked at for each new map, since such as Python's `faulthandler` may have replaced it.
    pub(super) fn install() {
        let own = (on_fault as *const ()).expose_provenance();
        // SAFETY: zeros are a valid action, and the handler does only what a handler may.
        unsafe {
            let mut earlier: libc::sigaction = std::mem::zeroed();
            if libc::sigaction(libc::SIGBUS, ptr::null(), &raw mut earlier) != 0
                || earlier.sa_sigaction == own
            {
                return;
            }
            EARLIER.store(Box::into_raw(Box::new(earlier)), Ordering::SeqCst);
            let mut action: libc::sigaction = std::mem::zeroed();
            action.sa_sigaction = own;
            action.sa_flags = libc::SA_SIGINFO | libc::SA_ONSTACK;
            libc::sigaction(libc::SIGBUS, &raw const action, ptr::null_mut());
        }
    }

    extern "C" fn on_fault(signal: c_int, info: *mut libc::siginfo_t, _: *mut c_void) {
        // SAFETY: the system gives a handler with `SA_SIGINFO` the facts of its signal.
        let (code, address) = unsafe { ((*info).si_code, (*info).si_addr().addr()) };
        let is_fault = [libc::BUS_ADRERR, libc::BUS_OBJERR].contains(&code);
        if is_fault && MAPS.values().any(|map| blank_if_holding(map, address)) {
            return;
        }
        // It is another's signal. The earlier handler gets one turn, for it may hand the signal back.
        let earlier = EARLIER.swap(ptr::null_mut(), Ordering::SeqCst);
        // SAFETY: the action is one that the system gave. A fault comes again by itself, and all else is raised again.
        unsafe {
            if earlier.is_null() {
                libc::signal(signal, libc::SIG_DFL);
            } else {
                libc::sigaction(signal, earlier, ptr::null_mut());
            }
            if !is_fault {
                libc::raise(signal);
            }
        }
    }

    /// Puts zeros in the place of a map if it holds `address`, and tells whether it did.
    fn blank_if_holding(map: &Map, address: usize) -> bool {
        let start = map.start.load(Ordering::SeqCst);
        let len = map.len.load(Ordering::SeqCst);
        // Another thread may have given the slot to another map between those two.
        let is_steady = start != 0 && start == map.start.load(Ordering::SeqCst);
        if !is_steady || !(start..start + len).contains(&address) {
            return false;
        }
        map.is_lost.store(true, Ordering::SeqCst);
        let flags = libc::MAP_FIXED | libc::MAP_PRIVATE | libc::MAP_ANON;
        // SAFETY: the range is a guarded map, which the thread at fault is using, so it is still mapped.
        let zeros = unsafe {
            libc::mmap(ptr::with_exposed_provenance_mut(start), len, libc::PROT_READ, flags, -1, 0)
        };
        zeros != libc::MAP_FAILED
    }
}
