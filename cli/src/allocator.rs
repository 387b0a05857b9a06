//! The system's allocator, with a clear end for a job that runs out of memory.
//!
//! An allocator cannot tell `try_reserve`, which goes on after a refusal, from the calls that cannot. So it passes the
//! refusal on, and notes it. If Rust then aborts that thread, the signal's handler says why and ends the program.

#![allow(unsafe_code, reason = "neither an allocator nor a signal's handler has a safe form")]

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::ffi::c_int;
use std::io::{Cursor, Write};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

/// The program's allocator.
#[derive(Debug)]
pub struct Allocator;

thread_local! {
    /// The size of the latest block that this thread was refused.
    static REFUSED_BYTES: Cell<Option<usize>> = const { Cell::new(None) };
}

#[cold]
fn note_refusal(bytes: usize) {
    REFUSED_BYTES.set(Some(bytes));
    // SAFETY: the handler neither allocates nor takes a lock.
    unsafe { libc::signal(libc::SIGABRT, (on_abort as *const ()).expose_provenance()) };
}

extern "C" fn on_abort(signal: c_int) {
    if let Some(bytes) = REFUSED_BYTES.get() {
        give_up(bytes);
    }
    // SAFETY: both may be called in a handler. The signal then ends the process as it would have.
    unsafe {
        libc::signal(signal, libc::SIG_DFL);
        libc::raise(signal);
    }
}

/// Says that memory ran out, and ends the program. Nothing here may allocate or take a lock.
#[cold]
fn give_up(bytes: usize) -> ! {
    static IS_ENDING: AtomicBool = AtomicBool::new(false);
    // Only the first thread speaks. The others wait for it to end the process.
    while IS_ENDING.swap(true, Ordering::SeqCst) {
        std::thread::sleep(Duration::from_secs(1));
    }
    let megabytes = bytes.div_ceil(1_000_000);
    let mut line = Cursor::new([0_u8; 128]);
    let _ = writeln!(line, "error: memory ran out when this job asked for {megabytes} MB more");
    myria_base::temporary::remove_all();
    // SAFETY: the buffer holds that many bytes, and `_exit` runs none of the program's code.
    unsafe {
        libc::write(2, line.get_ref().as_ptr().cast(), line.position() as _);
        libc::_exit(1)
    }
}

// SAFETY: each call goes to the system's allocator unchanged, and none unwinds.
unsafe impl GlobalAlloc for Allocator {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller keeps the same contract.
        let block = unsafe { System.alloc(layout) };
        if block.is_null() {
            note_refusal(layout.size());
        }
        block
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller keeps the same contract.
        let block = unsafe { System.alloc_zeroed(layout) };
        // `try_reserve` never asks for zeros. bytemuck does, and would turn a refusal into a panic that reads as a bug.
        if block.is_null() {
            give_up(layout.size());
        }
        block
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, bytes: usize) -> *mut u8 {
        // SAFETY: the caller keeps the same contract.
        let block = unsafe { System.realloc(block, layout, bytes) };
        if block.is_null() {
            note_refusal(bytes);
        }
        block
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: the caller keeps the same contract.
        unsafe { System.dealloc(block, layout) }
    }
}

#[cfg(all(test, unix, target_pointer_width = "64"))]
mod tests {
    use std::hint::black_box;
    use std::process::Command;

    #[global_allocator]
    static ALLOCATOR: super::Allocator = super::Allocator;

    /// More bytes than any address space holds.
    const TOO_MANY: usize = 4_000_000_000_000_000_000;

    #[test]
    fn a_caller_that_can_go_without_the_memory_goes_on() {
        for mut bytes in [Vec::new(), vec![7_u8]] {
            let before = bytes.clone();
            assert!(black_box(&mut bytes).try_reserve_exact(TOO_MANY).is_err());
            assert_eq!(bytes, before);
        }
    }

    #[test]
    fn a_caller_that_cannot_ends_the_program_with_a_message() {
        // The test runs itself again, in a process that may end.
        const WAY: &str = "MYRIA_TEST_ALLOCATION";
        match std::env::var(WAY).as_deref() {
            Ok("new") => return drop(black_box(Vec::<u8>::with_capacity(TOO_MANY))),
            Ok("grown") => return black_box(&mut vec![7_u8]).reserve_exact(TOO_MANY - 1),
            Ok("zeros") => return drop(black_box(vec![0_u8; TOO_MANY])),
            _ => {}
        }
        for way in ["new", "grown", "zeros"] {
            let mut child = Command::new(std::env::current_exe().unwrap());
            let output = child.arg("a_caller_that_cannot_ends").env(WAY, way).output().unwrap();
            let message = String::from_utf8_lossy(&output.stderr);
            assert_eq!(output.status.code(), Some(1), "{way}: {message}");
            let expected = "error: memory ran out when this job asked for 4000000000000 MB more\n";
            assert!(message.ends_with(expected), "{way}: {message}");
        }
    }
}
