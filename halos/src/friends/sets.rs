//! Disjoint sets that any threads can join at once.

use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;

use rayon::prelude::*;

/// Each item's parent, which is never greater than it. So no order of stores can make a cycle.
pub(super) struct Sets(Vec<AtomicU32>);

impl Sets {
    pub(super) fn new(len: usize) -> Self {
        let mut parents = myria_base::memory::with_capacity(len);
        parents.par_extend((0..len as u32).into_par_iter().with_min_len(1 << 17).map(AtomicU32::new));
        Self(parents)
    }

    pub(super) fn parents(&self) -> &[AtomicU32] {
        &self.0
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

    /// The root of every item, which is the first of its set.
    pub(super) fn into_roots(self) -> Vec<u32> {
        let mut roots: Vec<u32> = self.0.into_iter().map(AtomicU32::into_inner).collect();
        (0..roots.len()).for_each(|item| roots[item] = roots[roots[item] as usize]);
        roots
    }
}
