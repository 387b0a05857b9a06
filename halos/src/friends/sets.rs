//! Disjoint sets that any threads can join at once.

use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;

use rayon::prelude::*;

/// Each item's parent, which is never greater than it. So no order of stores can make a cycle.
pub(super) struct Sets(Vec<AtomicU32>);

impl Sets {
    pub(super) fn new(len: usize) -> Self {
        let mut parents = myria_base::memory::with_capacity(len);
        parents.par_extend((0..len as u32).into_par_iter().map(AtomicU32::new));
        Self(parents)
    }

    #[inline]
    pub(super) fn root(&self, mut item: usize) -> usize {
        loop {
            let parent = self.0[item].load(Relaxed) as usize;
            let grandparent = self.0[parent].load(Relaxed);
            if grandparent as usize == parent {
                return parent;
            }
            self.0[item].store(grandparent, Relaxed);
            item = grandparent as usize;
        }
    }

    #[inline]
    pub(super) fn join(&self, mut a: usize, mut b: usize) {
        loop {
            (a, b) = (self.root(a), self.root(b));
            if a == b
                || self.0[a.max(b)]
                    .compare_exchange(a.max(b) as u32, a.min(b) as u32, Relaxed, Relaxed)
                    .is_ok()
            {
                return;
            }
        }
    }

    /// Joins an item to the set of `known`, and gives a member of that set that is as near its root as is known.
    ///
    /// In a dense halo the item is nearly always a child of `known` already, which one load shows.
    #[inline(always)]
    pub(super) fn join_to(&self, known: usize, item: usize) -> usize {
        if self.0[item].load(Relaxed) as usize == known { known } else { self.join_and_shorten(known, item) }
    }

    #[inline(never)]
    fn join_and_shorten(&self, known: usize, item: usize) -> usize {
        self.join(known, item);
        let root = self.root(known);
        // An item with a parent never becomes a root again, so this cannot undo another thread's join.
        if root < item && self.0[item].load(Relaxed) as usize != item {
            self.0[item].store(root as u32, Relaxed);
        }
        root
    }

    /// The root of every item.
    pub(super) fn into_roots(self) -> Vec<u32> {
        let mut roots: Vec<u32> = self.0.into_iter().map(AtomicU32::into_inner).collect();
        (0..roots.len()).for_each(|item| roots[item] = roots[roots[item] as usize]);
        roots
    }
}
