//! The system's allocator, which ends the program with a message where Rust would abort.

#![allow(unsafe_code, reason = "an allocator has no safe form")]

use std::alloc::{GlobalAlloc, Layout, System};
use std::io::Write;

pub(crate) struct Allocator;

/// Passes on a block that the system gave.
fn granted(block: *mut u8, bytes: usize) -> *mut u8 {
    if block.is_null() { give_up(bytes) } else { block }
}

/// Nothing here may allocate. The lock is kept, so that only one thread speaks.
#[cold]
fn give_up(bytes: usize) -> ! {
    let mut console = std::io::stderr().lock();
    let megabytes = bytes.div_ceil(1_000_000);
    let _ = writeln!(console, "error: memory ran out when this job asked for {megabytes} MB more");
    myria_base::temporary::remove_all();
    // SAFETY: this ends the process, and runs none of its code.
    unsafe { libc::_exit(1) }
}

// SAFETY: each call goes to the system's allocator unchanged, and none unwinds.
unsafe impl GlobalAlloc for Allocator {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller keeps the same contract.
        granted(unsafe { System.alloc(layout) }, layout.size())
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller keeps the same contract.
        granted(unsafe { System.alloc_zeroed(layout) }, layout.size())
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, bytes: usize) -> *mut u8 {
        // SAFETY: the caller keeps the same contract.
        granted(unsafe { System.realloc(block, layout, bytes) }, bytes)
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: the caller keeps the same contract.
        unsafe { System.dealloc(block, layout) }
    }
}
