//! Checking what C passes. Each takes the argument's name, for its message.

use std::ffi::{CStr, c_char};
use std::mem::MaybeUninit;

use crate::guard::Failure;

/// # Safety
/// The pointer is null, or its letters end in a zero.
pub(crate) unsafe fn text(name: &str, letters: *const c_char) -> Result<String, Failure> {
    if letters.is_null() {
        return Err(Failure::argument(format!("{name} is NULL")));
    }
    // SAFETY: it is not null, and the caller answers for the rest.
    let text = unsafe { CStr::from_ptr(letters) }.to_str();
    text.map(String::from).map_err(|_| Failure::argument(format!("{name} is not UTF-8")))
}

/// The place for a result.
///
/// # Safety
/// The pointer is null, or can be written for as long as the result is used.
pub(crate) unsafe fn out<'a, T>(name: &str, place: *mut T) -> Result<&'a mut MaybeUninit<T>, Failure> {
    // SAFETY: the caller answers for an aligned pointer that is not null.
    let place = place.is_aligned().then(|| unsafe { place.cast::<MaybeUninit<T>>().as_mut() }).flatten();
    place.ok_or_else(|| Failure::argument(format!("{name} is NULL, or not aligned")))
}

/// Numbers for x, y and z, in the engine's order of z, y and x.
///
/// # Safety
/// The pointer is null, or has three numbers.
pub(crate) unsafe fn triple(numbers: *const i64) -> Option<[i64; 3]> {
    // SAFETY: it is not null, and the caller answers for the rest.
    (!numbers.is_null())
        .then(|| unsafe { numbers.cast::<[i64; 3]>().read_unaligned() })
        .map(|[x, y, z]| [z, y, x])
}

pub(crate) fn count(name: &str, number: i64) -> Result<usize, Failure> {
    usize::try_from(number).map_err(|_| Failure::argument(format!("{name} must be 0 or more, not {number}")))
}
