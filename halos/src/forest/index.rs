//! From ids to rows.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use myria_base::{memory, simd};
use rayon::prelude::*;

use super::NONE;
use crate::Error;

/// The ids whose slots are asked for before any is used.
const RUN: usize = 64;

/// A hash table whose slots hold half of a hash and one more than a row, or 0.
pub(super) struct Index<'a> {
    ids: &'a [i64],
    slots: Vec<AtomicU64>,
}

impl<'a> Index<'a> {
    pub(super) fn new(ids: &'a [i64]) -> Result<Self, Error> {
        let (len, mut slots) =
            (ids.len() + ids.len() / 2 + 1, memory::with_capacity(ids.len() + ids.len() / 2 + 1));
        slots.par_extend((0..len).into_par_iter().with_min_len(1 << 16).map(|_| AtomicU64::new(0)));
        let index = Self { ids, slots };
        let insert = |(run, some): (usize, &[i64])| {
            some.iter().for_each(|&id| simd::prefetch(&index.slots, index.home(id).0));
            let taken = |&(row, &id): &(usize, &i64)| {
                index.probe(id, |slot, tag| {
                    slot.compare_exchange(0, tag | (row as u64 + 1), Relaxed, Relaxed)
                        .unwrap_or_else(|held| held)
                }) != NONE
            };
            (run * RUN..).zip(some).filter(taken).map(|(_, &id)| id).min()
        };
        match ids.par_chunks(RUN).enumerate().with_min_len(256).filter_map(insert).min() {
            Some(id) => {
                let mut rows = (0..ids.len()).filter(|&row| ids[row] == id);
                Err(Error::DuplicateHalo { id, rows: [0; 2].map(|_| rows.next().unwrap_or_default()) })
            }
            None => Ok(index),
        }
    }

    /// An id's first slot, and its tag.
    #[inline(always)]
    fn home(&self, id: i64) -> (usize, u64) {
        let mixed = (id as u64 ^ id as u64 >> 32).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        let hash = (mixed ^ mixed >> 29).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        (((u128::from(hash) * self.slots.len() as u128) >> 64) as usize, hash << 32)
    }

    /// The row of an id, or `NONE` at the first slot that `read` finds empty.
    #[inline(always)]
    fn probe(&self, id: i64, read: impl Fn(&AtomicU64, u64) -> u64) -> u32 {
        let (mut at, tag) = self.home(id);
        loop {
            let held = Some(self.slots[at].load(Relaxed))
                .filter(|&held| held != 0)
                .unwrap_or_else(|| read(&self.slots[at], tag));
            if held == 0 || held >> 32 == tag >> 32 && self.ids[held as u32 as usize - 1] == id {
                return (held as u32).wrapping_sub(1);
            }
            at = if at + 1 == self.slots.len() { 0 } else { at + 1 };
        }
    }

    /// The row of each of `wanted`, which goes with the ids, or `NONE` if it is negative or unknown.
    pub(super) fn rows(&self, wanted: &[i64]) -> Vec<u32> {
        let mut rows = memory::zeroed(wanted.len());
        rows.par_chunks_mut(RUN).zip(wanted.par_chunks(RUN)).enumerate().with_min_len(256).for_each(
            |(run, (rows, wanted))| {
                // Trees are often listed depth first, with a descendant just before its main progenitor.
                let before =
                    |at: usize| (run * RUN + at).checked_sub(1).filter(|&row| self.ids[row] == wanted[at]);
                (0..wanted.len())
                    .filter(|&at| before(at).is_none())
                    .for_each(|at| simd::prefetch(&self.slots, self.home(wanted[at]).0));
                for (at, row) in rows.iter_mut().enumerate() {
                    *row = if wanted[at] < 0 {
                        NONE
                    } else {
                        before(at).map_or_else(|| self.probe(wanted[at], |_, _| 0), |row| row as u32)
                    };
                }
            },
        );
        rows
    }
}
