//! A stable radix sort: one parallel pass over memory, then each bucket in cache.

use bytemuck::Pod;
use myria_base::partition::Partition;
use myria_base::{memory, simd};
use rayon::prelude::*;

use crate::error::{Error, common_length};
use crate::key::{Key, SHARE};

/// Bits of one pass. More buckets than this outrun the cache and the TLB.
const DIGIT: u32 = 11;
/// Runs up to this long are sorted by insertion.
const SHORT: usize = 32;
/// Buckets longer than this get another parallel pass.
const LONG: usize = 1 << 18;

/// Sorts `keys` and returns their order: the place that each key had before. Equal keys keep their order.
pub fn sort<K: Key>(keys: &mut [K]) -> Vec<usize> {
    let mut order = memory::zeroed(keys.len());
    if keys.len() > LONG
        && let Some(partition) = by_top_digit(keys)
    {
        let mut spare = (partition.apply(keys), partition.arrange(|rows| rows));
        sort_buckets(partition.sizes(), Rows(&mut spare.0, &mut spare.1), Rows(keys, &mut order));
    } else {
        order.iter_mut().enumerate().for_each(|(row, place)| *place = row);
        sort_rows(Rows(keys, &mut order));
    }
    order
}

/// Sorts `keys`, and moves each item of `payload` with its key. Equal keys keep their order.
///
/// # Errors
/// If `keys` and `payload` differ in length.
pub fn sort_with<K: Key, P: Pod + Send + Sync>(keys: &mut [K], payload: &mut [P]) -> Result<(), Error> {
    common_length(&[keys.len(), payload.len()])?;
    sort_rows(Rows(keys, payload));
    Ok(())
}

/// Keys and their payload, of one length.
struct Rows<'a, K, P>(&'a mut [K], &'a mut [P]);

impl<'a, K: Key, P: Pod> Rows<'a, K, P> {
    fn part(&mut self, range: std::ops::Range<usize>) -> Rows<'_, K, P> {
        Rows(&mut self.0[range.clone()], &mut self.1[range])
    }

    fn split(self, sizes: &[usize]) -> Vec<Self> {
        let keys = memory::split(self.0, sizes.iter().copied());
        keys.into_iter().zip(memory::split(self.1, sizes.iter().copied())).map(|(k, p)| Rows(k, p)).collect()
    }

    fn copy_from(&mut self, other: &Rows<'_, K, P>) {
        self.0.copy_from_slice(other.0);
        self.1.copy_from_slice(other.1);
    }
}

fn sort_rows<K: Key, P: Pod + Send + Sync>(rows: Rows<'_, K, P>) {
    let mut spare = (memory::zeroed(rows.0.len()), memory::zeroed(rows.0.len()));
    sort_in_place(rows, Rows(&mut spare.0, &mut spare.1));
}

/// Each call uses up a digit of the key, so this recurses at most a dozen times.
fn sort_in_place<K: Key, P: Pod + Send + Sync>(rows: Rows<'_, K, P>, spare: Rows<'_, K, P>) {
    if rows.0.len() <= LONG {
        sort_in_cache(rows, spare);
    } else if let Some(partition) = by_top_digit(rows.0) {
        partition.arrange_into(spare.0, |range| rows.0[range].iter().copied());
        partition.arrange_into(spare.1, |range| rows.1[range].iter().copied());
        sort_buckets(partition.sizes(), spare, rows);
    }
}

/// Sorts each bucket of `from` into the same places of `to`.
fn sort_buckets<K: Key, P: Pod + Send + Sync>(sizes: &[usize], from: Rows<'_, K, P>, to: Rows<'_, K, P>) {
    from.split(sizes).into_par_iter().zip(to.split(sizes)).for_each(|(from, mut to)| {
        // A plain copy draws both into cache far faster than the scattered writes of a pass would.
        to.copy_from(&from);
        sort_in_place(to, from);
    });
}

/// The partition by the highest bits in which the keys differ, unless all are equal.
fn by_top_digit<K: Key>(keys: &[K]) -> Option<Partition> {
    let used =
        keys.par_chunks(SHARE).map(|part| differing_bits(part, keys[0])).max().filter(|&bits| bits > 0)?;
    let shift = used.saturating_sub(DIGIT) as usize;
    Some(Partition::new(keys.len(), 1 << DIGIT, |rows, digits| {
        simd::widest(
            #[inline(always)]
            || {
                for (digit, &key) in digits.iter_mut().zip(&keys[rows]) {
                    *digit = ((key >> shift).low_bits() % (1 << DIGIT)) as u16;
                }
            },
        );
    }))
}

/// How many low bits it takes to tell `keys` from `first`.
fn differing_bits<K: Key>(keys: &[K], first: K) -> u32 {
    simd::widest(
        #[inline(always)]
        || K::WIDTH - keys.iter().fold(K::zero(), |bits, &key| bits | (key ^ first)).leading_zeros(),
    )
}

/// Two counting passes over enough top bits to tell nearly all keys apart, then the few ties.
fn sort_in_cache<K: Key, P: Pod>(mut rows: Rows<'_, K, P>, mut spare: Rows<'_, K, P>) {
    let len = rows.0.len();
    if len <= SHORT {
        return insert(rows);
    }
    let used = differing_bits(rows.0, rows.0[0]);
    if used == 0 {
        return;
    }
    let digit = ((len.ilog2() + 7) / 2).min(DIGIT);
    let low = used.saturating_sub(2 * digit) as usize;
    let (high, mask) = (low + digit as usize, (1 << digit) - 1);
    let mut counts = vec![0_u32; 2 << digit];
    let (low_counts, high_counts) = counts.split_at_mut(1 << digit);
    for &key in rows.0.iter() {
        low_counts[(key >> low).low_bits() & mask] += 1;
        high_counts[(key >> high).low_bits() & mask] += 1;
    }
    pass(&rows, &mut spare, low_counts, low);
    pass(&spare, &mut rows, high_counts, high);
    let mut next = 1;
    while low > 0 && next < len {
        let Some(skipped) = rows.0[next - 1..].windows(2).position(|pair| pair[0] > pair[1]) else { break };
        let at = next + skipped;
        let prefix = rows.0[at] >> low;
        let tied = |key: &&K| **key >> low == prefix;
        let start = at - rows.0[..at].iter().rev().take_while(tied).count();
        let end = at + rows.0[at..].iter().take_while(tied).count();
        sort_in_cache(rows.part(start..end), spare.part(start..end));
        next = end + 1;
    }
}

fn pass<K: Key, P: Pod>(from: &Rows<'_, K, P>, to: &mut Rows<'_, K, P>, counts: &mut [u32], shift: usize) {
    let mut total = 0;
    for count in counts.iter_mut() {
        total += std::mem::replace(count, total);
    }
    let mask = counts.len() - 1;
    let (keys, payload) = (&mut *to.0, &mut *to.1);
    for (&key, &item) in from.0.iter().zip(from.1.iter()) {
        let place = &mut counts[(key >> shift).low_bits() & mask];
        let at = *place as usize;
        *place += 1;
        (keys[at], payload[at]) = (key, item);
    }
}

fn insert<K: Key, P: Pod>(Rows(keys, payload): Rows<'_, K, P>) {
    for row in 1..keys.len() {
        let (key, item, mut place) = (keys[row], payload[row], row);
        while place > 0 && keys[place - 1] > key {
            (keys[place], payload[place]) = (keys[place - 1], payload[place - 1]);
            place -= 1;
        }
        (keys[place], payload[place]) = (key, item);
    }
}
