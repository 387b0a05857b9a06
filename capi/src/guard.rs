//! What stands between a call and the simulation: no panic and no floating-point trap gets past it.

use std::cell::RefCell;
use std::ffi::{CString, c_char, c_int};
use std::fmt;
use std::panic::{AssertUnwindSafe, catch_unwind};

use myria_engine::Error;

#[derive(Clone, Copy, Debug)]
enum Status {
    Ok = 0,
    BadArgument = 1,
    BadSpec = 2,
    BadData = 3,
    CannotWrite = 4,
    NoMemory = 5,
    Bug = 6,
}

#[derive(Debug)]
pub(crate) struct Failure {
    status: Status,
    message: String,
}

impl Failure {
    pub(crate) fn argument(message: impl Into<String>) -> Self {
        Self { status: Status::BadArgument, message: message.into() }
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.message)
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        let status = match error {
            Error::Spec(_) => Status::BadSpec,
            Error::Write { .. } => Status::CannotWrite,
            Error::Memory { .. } => Status::NoMemory,
            Error::Bug(_) => Status::Bug,
            _ => Status::BadData,
        };
        Self { status, message: error.message().spelled(spelled) }
    }
}

/// A field of a spec, as JSON has it.
pub(crate) fn spelled(field: &str) -> String {
    format!("{field:?}")
}

pub(crate) fn c_text(text: &str) -> CString {
    CString::new(text.replace('\0', " ")).unwrap_or_default()
}

thread_local!(static MESSAGE: RefCell<CString> = RefCell::default());

pub(crate) fn message() -> *const c_char {
    MESSAGE.try_with(|message| message.borrow().as_ptr()).unwrap_or(c"".as_ptr())
}

/// Room for any system's `fenv_t`.
#[repr(C, align(16))]
struct Environment([u8; 128]);

const TO_NEAREST: c_int = 0;

unsafe extern "C" {
    fn feholdexcept(saved: *mut Environment) -> c_int;
    fn fesetenv(saved: *const Environment) -> c_int;
    safe fn fesetround(mode: c_int) -> c_int;
}

/// Does the work of a call, and gives its status.
///
/// Simulations often trap on NaN, which to Myria is a missing value. Threads that start here inherit the mask.
pub(crate) fn guarded(work: impl FnOnce() -> Result<(), Failure>) -> c_int {
    let mut saved = Environment([0; 128]);
    // SAFETY: there is room for the environment.
    let is_saved = unsafe { feholdexcept(&raw mut saved) } == 0;
    fesetround(TO_NEAREST);
    let outcome = catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|panic| {
        let text =
            panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
        Err(Error::Bug(text.unwrap_or("a panic").into()).into())
    });
    if is_saved {
        // SAFETY: it was saved above.
        unsafe { fesetenv(&raw const saved) };
    }
    let Failure { status, message } =
        outcome.err().unwrap_or(Failure { status: Status::Ok, message: String::new() });
    // A thread that is ending has nowhere to keep it.
    MESSAGE.try_with(|kept| kept.replace(c_text(&message))).ok();
    status as c_int
}
