//! Values that must stay on the thread that made them, inside values that need not.

use std::fmt;
use std::mem::ManuallyDrop;
use std::thread::{self, ThreadId};

/// A value that only the thread that made it can use or drop. Dropped on any other thread, it is leaked.
pub struct Homebound<T> {
    value: ManuallyDrop<T>,
    home: ThreadId,
}

// SAFETY: another thread gets a reference only if `T` is `Sync`, and never moves, changes or drops the value.
#[allow(unsafe_code, reason = "the marker has no safe form")]
unsafe impl<T> Send for Homebound<T> {}

// SAFETY: as above.
#[allow(unsafe_code, reason = "the marker has no safe form")]
unsafe impl<T> Sync for Homebound<T> {}

impl<T> Homebound<T> {
    /// Ties `value` to this thread.
    pub fn new(value: T) -> Self {
        Self { value: ManuallyDrop::new(value), home: thread::current().id() }
    }

    /// The value, if this is its thread.
    pub fn at_home(&self) -> Option<&T> {
        (thread::current().id() == self.home).then_some(&self.value)
    }

    /// The value, on any thread.
    pub fn shared(&self) -> &T
    where
        T: Sync,
    {
        &self.value
    }
}

// A derived `Debug` would read the value from any thread, though `T` need not be `Sync`.
impl<T: fmt::Debug> fmt::Debug for Homebound<T> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = out.debug_struct("Homebound");
        fields.field("home", &self.home);
        match self.at_home() {
            Some(value) => fields.field("value", value).finish(),
            None => fields.finish_non_exhaustive(),
        }
    }
}

impl<T> Drop for Homebound<T> {
    #[allow(unsafe_code, reason = "dropping in place has no safe form")]
    fn drop(&mut self) {
        if thread::current().id() == self.home {
            // SAFETY: the value is not used after this.
            unsafe { ManuallyDrop::drop(&mut self.value) };
        }
    }
}

#[cfg(test)]
mod tests {
    use std::cell::Cell;
    use std::rc::Rc;

    use super::*;

    #[test]
    fn another_thread_neither_shows_nor_drops_the_value() {
        let value = Rc::new(Cell::new("private"));
        let bound = Homebound::new(Rc::clone(&value));
        assert!(format!("{bound:?}").contains("private"));
        let shown_elsewhere = thread::spawn(move || format!("{bound:?}")).join().unwrap();
        assert!(!shown_elsewhere.contains("private"));
        assert_eq!(Rc::strong_count(&value), 2);
    }
}
