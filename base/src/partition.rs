//! One stable, parallel pass of a radix sort, applied to any number of columns.

use std::ops::Range;

use bytemuck::Pod;
use rayon::prelude::*;

use crate::{memory, simd};

/// Rows whose buckets are worked out at a time.
pub const RUN: usize = 1024;

/// The bucket of every row, and where each thread writes its rows of each bucket.
#[derive(Debug)]
pub struct Partition {
    digits: Vec<u16>,
    share: usize,
    counts: Vec<Vec<usize>>,
    sizes: Vec<usize>,
}

impl Partition {
    /// Sorts `rows` rows into `buckets`; `classify` gives the buckets of at most [`RUN`] rows.
    pub fn new(rows: usize, buckets: usize, classify: impl Fn(Range<usize>, &mut [u16]) + Sync) -> Self {
        let share = rows.div_ceil(rayon::current_num_threads()).max(1 << 15);
        let mut digits = memory::zeroed::<u16>(rows);
        let count = |(part, digits): (usize, &mut [u16])| {
            let mut counts = vec![0; buckets];
            for (run, digits) in digits.chunks_mut(RUN).enumerate() {
                crate::cancel::check();
                let start = part * share + run * RUN;
                classify(start..start + digits.len(), digits);
                digits.iter().for_each(|&digit| counts[usize::from(digit)] += 1);
            }
            counts
        };
        let counts: Vec<Vec<usize>> = digits.par_chunks_mut(share).enumerate().map(count).collect();
        let sizes = (0..buckets).map(|bucket| counts.iter().map(|part| part[bucket]).sum()).collect();
        Self { digits, share, counts, sizes }
    }

    /// The number of rows in each bucket.
    pub fn sizes(&self) -> &[usize] {
        &self.sizes
    }

    /// `column` rearranged by bucket.
    pub fn apply<T: Pod + Send + Sync>(&self, column: &[T]) -> Vec<T> {
        self.arrange(|rows| column[rows].iter().copied())
    }

    /// The values that `values` yields for ranges of rows, rearranged by bucket.
    pub fn arrange<T: Pod + Send, I: Iterator<Item = T>>(
        &self,
        values: impl Fn(Range<usize>) -> I + Sync,
    ) -> Vec<T> {
        let mut out = memory::zeroed(self.digits.len());
        self.arrange_into(&mut out, values);
        out
    }

    /// As [`Self::arrange`], into a buffer with one place for each row.
    pub fn arrange_into<T: Send, I: Iterator<Item = T>>(
        &self,
        mut out: &mut [T],
        values: impl Fn(Range<usize>) -> I + Sync,
    ) {
        let mut cursors: Vec<Vec<std::slice::IterMut<'_, T>>> =
            self.counts.iter().map(|_| Vec::new()).collect();
        for bucket in 0..self.sizes.len() {
            for (cursors, counts) in cursors.iter_mut().zip(&self.counts) {
                cursors.push(out.split_off_mut(..counts[bucket]).expect("a place for each row").iter_mut());
            }
        }
        let line = 64 / size_of::<T>().clamp(1, 64);
        cursors.into_par_iter().zip(self.digits.par_chunks(self.share)).enumerate().for_each(
            |(part, (mut cursors, digits))| {
                let start = part * self.share;
                for (&digit, value) in digits.iter().zip(values(start..start + digits.len())) {
                    let cursor = &mut cursors[usize::from(digit)];
                    // The hardware prefetcher follows a few streams, not thousands.
                    simd::prefetch(cursor.as_slice(), line);
                    if let Some(place) = cursor.next() {
                        *place = value;
                    }
                }
            },
        );
    }
}
