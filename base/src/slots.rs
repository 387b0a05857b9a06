//! A list that a signal's handler can read: it takes no lock, and frees nothing.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};

const BLOCK_LEN: usize = 64;

/// Values that are each lent to one user at a time. They are made in blocks as they are needed, and used again.
pub(crate) struct Slots<T> {
    first: OnceLock<Box<Block<T>>>,
}

struct Block<T> {
    slots: [Slot<T>; BLOCK_LEN],
    rest: Slots<T>,
}

#[derive(Debug, Default)]
pub(crate) struct Slot<T> {
    is_taken: AtomicBool,
    pub(crate) value: T,
}

impl<T: Default> Slots<T> {
    pub(crate) const fn new() -> Self {
        Self { first: OnceLock::new() }
    }

    /// A slot that nobody else has, until it is [given back](Slot::give_back).
    pub(crate) fn take(&self) -> &Slot<T> {
        let new_block =
            || Box::new(Block { slots: std::array::from_fn(|_| Slot::default()), rest: Self::new() });
        let mut list = self;
        loop {
            let block = list.first.get_or_init(new_block);
            if let Some(slot) = block.slots.iter().find(|slot| slot.try_take()) {
                return slot;
            }
            list = &block.rest;
        }
    }

    /// Every value, whether or not it is in use.
    pub(crate) fn values(&self) -> impl Iterator<Item = &T> {
        let blocks = std::iter::successors(self.first.get(), |block| block.rest.first.get());
        blocks.flat_map(|block| &block.slots).map(|slot| &slot.value)
    }
}

impl<T> Slot<T> {
    fn try_take(&self) -> bool {
        !self.is_taken.load(Ordering::Relaxed) && !self.is_taken.swap(true, Ordering::Acquire)
    }

    pub(crate) fn give_back(&self) {
        self.is_taken.store(false, Ordering::Release);
    }
}
