//! Buffers of many megabytes.

use std::mem::MaybeUninit;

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
pub fn filled<T: Copy + Send + Sync>(len: usize, value: T) -> Vec<T> {
    let mut buffer = with_capacity(len);
    buffer.par_extend(rayon::iter::repeat_n(value, len).with_min_len(1 << 16));
    buffer
}

/// Part of a buffer that is written once, from its start, without being cleared first.
#[derive(Debug)]
pub struct Tape<'a, T>(&'a mut [MaybeUninit<T>]);

impl<T: Copy> Tape<'_, T> {
    /// How many items are still to be written.
    pub fn room(&self) -> usize {
        self.0.len()
    }

    /// Writes the next items.
    #[inline]
    pub fn write(&mut self, items: &[T]) {
        self.0.split_off_mut(..items.len()).expect("room on the tape").write_copy_of_slice(items);
    }
}

/// `len` items, in parts of `part` items that `write` fills in parallel. Each thread keeps an `S` between parts.
#[allow(unsafe_code, reason = "clearing the buffer first would take a fifth of a quick frame")]
pub fn written<T: Copy + Send, S: Default>(
    len: usize,
    part: usize,
    write: impl Fn(&mut S, usize, &mut Tape<'_, T>) + Sync,
) -> Vec<T> {
    let mut buffer = with_capacity(len);
    let parts = buffer.spare_capacity_mut()[..len].chunks_mut(part).enumerate();
    parts.par_bridge().for_each_init(S::default, |state, (index, part)| {
        let mut tape = Tape(part);
        write(state, index, &mut tape);
        assert_eq!(tape.room(), 0, "every item must be written");
    });
    // SAFETY: a tape shrinks only by being written, and each has shrunk to nothing.
    unsafe { buffer.set_len(len) };
    buffer
}

/// Makes room for `capacity` items in all, on huge pages, unless the system refuses so many.
pub fn try_reserve<T>(buffer: &mut Vec<T>, capacity: usize) {
    if buffer.try_reserve_exact(capacity.saturating_sub(buffer.len())).is_ok() {
        advise_huge_pages(buffer.spare_capacity_mut());
    }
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

/// `len` copies of `value` that start on a cache line, inside `buffer`.
pub fn aligned<T: Copy>(buffer: &mut Vec<T>, len: usize, value: T) -> &mut [T] {
    buffer.clear();
    buffer.resize(len + 64, value);
    let skip = buffer.as_ptr().align_offset(64).min(64);
    &mut buffer[skip..skip + len]
}

/// Moves the item at each place of `order` to the next place of `column`.
pub fn reorder<T: Copy>(column: &mut [T], order: &[u32]) {
    let before = column.to_vec();
    column.iter_mut().zip(order).for_each(|(value, &from)| *value = before[from as usize]);
}

/// The first number after a label in one of Linux's files about the system.
fn stated(path: &str, label: &str) -> Option<u64> {
    let text = std::fs::read_to_string(path).ok()?;
    let rest = text.lines().find_map(|line| line.strip_prefix(label))?;
    rest.split_whitespace().next()?.parse().ok()
}

/// The bytes of free memory and swap.
fn free() -> Option<u64> {
    cfg_select! {
        all(feature = "free-memory", any(target_os = "macos", windows)) => {{
            let mut system = sysinfo::System::new().ok()?;
            system.refresh_memory();
            Some(system.available_memory() + system.free_swap()).filter(|&bytes| bytes > 0)
        }}
        _ => {{
            let swap = stated("/proc/meminfo", "SwapFree:").unwrap_or(0);
            stated("/proc/meminfo", "MemAvailable:").map(|free| (free + swap) << 10)
        }}
    }
}

/// How many more bytes this process may take, where the system says: the least that its limit on address space, its
/// control groups and the free memory and swap allow.
pub fn available() -> Option<u64> {
    let used = |label: &str| stated("/proc/self/status", label).unwrap_or(0) << 10;
    let addresses =
        stated("/proc/self/limits", "Max address space").map(|most| most.saturating_sub(used("VmSize:")));
    let group = crate::cgroup::memory_limit().map(|most| most.saturating_sub(used("VmRSS:")));
    [free(), addresses, group].into_iter().flatten().min()
}
