//! Boxes of indices into arrays whose last index runs fastest.

use std::ops::Range;

pub(crate) fn cells(indices: &[Range<u64>]) -> u64 {
    indices.iter().fold(1, |cells, range| cells.saturating_mul(range.end.saturating_sub(range.start)))
}

/// The whole of an array.
pub(crate) fn whole(shape: &[u64]) -> Vec<Range<u64>> {
    shape.iter().map(|&len| 0..len).collect()
}

/// Every index of a box, in order.
pub(crate) fn each_index(indices: &[Range<u64>]) -> impl Iterator<Item = Vec<u64>> {
    (0..cells(indices)).map(move |cell| index_of(indices, cell))
}

/// The index of the cell at this place among those of a box.
pub(crate) fn index_of(indices: &[Range<u64>], mut cell: u64) -> Vec<u64> {
    let mut index = vec![0; indices.len()];
    for (along, range) in index.iter_mut().zip(indices).rev() {
        let len = range.end - range.start;
        *along = range.start + cell % len;
        cell /= len;
    }
    index
}

/// For each cell of the box `wanted`, its place among the cells of the box `held`, or `usize::MAX` if it has none.
pub(crate) fn places(wanted: &[Range<u64>], held: &[Range<u64>]) -> Vec<usize> {
    let mut places = vec![0];
    for (wanted, held) in wanted.iter().zip(held) {
        let inner = |outer: usize, index: u64| match held.contains(&index) && outer != usize::MAX {
            true => outer * (held.end - held.start) as usize + (index - held.start) as usize,
            false => usize::MAX,
        };
        places = places
            .into_iter()
            .flat_map(|outer| wanted.clone().map(move |index| inner(outer, index)))
            .collect();
    }
    places
}

/// Copies the cells that two boxes share, and gives their number.
pub(crate) fn copy_overlap<T: Copy>(
    source: &[T],
    from: &[Range<u64>],
    target: &mut [T],
    to: &[Range<u64>],
) -> u64 {
    let shared: Vec<Range<u64>> =
        from.iter().zip(to).map(|(from, to)| from.start.max(to.start)..from.end.min(to.end)).collect();
    // The last axes make one run, as far as both boxes have all of them.
    let cut = (0..shared.len()).rfind(|&axis| from[axis] != to[axis]).unwrap_or(0);
    let run = cells(&shared[cut..]) as usize;
    let starts: Vec<Range<u64>> = shared
        .iter()
        .enumerate()
        .map(|(axis, range)| if axis < cut { range.clone() } else { range.start..range.start + 1 })
        .collect();
    for (from, to) in places(&starts, from).into_iter().zip(places(&starts, to)) {
        target[to..to + run].copy_from_slice(&source[from..from + run]);
    }
    cells(&shared)
}
