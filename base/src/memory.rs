//! Buffers of many megabytes.

use bytemuck::Zeroable;
use rayon::prelude::*;

/// `len` zeros on huge pages where the system grants them.
///
/// With 4 KiB pages, first touches and TLB misses cost more than the scatter loops themselves.
pub fn zeroed<T: Zeroable>(len: usize) -> Vec<T> {
    let mut buffer = bytemuck::zeroed_vec(len);
    advise_huge_pages(&mut buffer);
    buffer
}

/// `len` copies of `value`, written in parallel.
pub fn filled<T: Zeroable + Copy + Send + Sync>(len: usize, value: T) -> Vec<T> {
    let mut buffer = zeroed(len);
    buffer.par_chunks_mut(1 << 18).for_each(|part| part.fill(value));
    buffer
}

/// An empty vector with room for `capacity` items, on huge pages where the system grants them.
pub fn with_capacity<T>(capacity: usize) -> Vec<T> {
    let mut buffer = Vec::with_capacity(capacity);
    advise_huge_pages(buffer.spare_capacity_mut());
    buffer
}

#[cfg(target_os = "linux")]
#[allow(unsafe_code, reason = "madvise has no safe form")]
fn advise_huge_pages<T>(buffer: &mut [T]) {
    const HUGE: usize = 2 << 20;
    let start = buffer.as_mut_ptr().cast::<u8>();
    let skip = start.align_offset(HUGE);
    let len = size_of_val(buffer).saturating_sub(skip) / HUGE * HUGE;
    if len > 0 {
        // SAFETY: the range lies inside `buffer`, and this advice does not change its contents.
        unsafe { libc::madvise(start.add(skip).cast(), len, libc::MADV_HUGEPAGE) };
    }
}

#[cfg(not(target_os = "linux"))]
fn advise_huge_pages<T>(_: &mut [T]) {}

/// Cuts `slice` into consecutive parts of the given lengths.
pub fn split<T>(mut slice: &mut [T], lengths: impl IntoIterator<Item = usize>) -> Vec<&mut [T]> {
    lengths.into_iter().map(|len| slice.split_off_mut(..len).expect("the parts fit the slice")).collect()
}
