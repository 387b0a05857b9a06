// Mode 0 counts each row's line, if its left bin is in this band of the plane. Mode 1 tallies the rows into the
// first three cells and readies them for the next layer. Mode 2 selects them all.

@group(0) @binding(1) var<storage, read> bins: array<u32>;
@group(0) @binding(2) var<storage, read_write> flags: array<u32>;
// The counts, and then for a priority the complement of each one's least distance.
@group(0) @binding(3) var<storage, read_write> cells: array<atomic<u32>>;

fn work(row: u32) {
    let p = job.params;
    let state = flags[row];
    if p.mode != 0u { flags[row] = select((state & 1u) * 3u, 3u, p.mode == 2u); }
    if p.mode == 2u || (state & 2u) == 0u { return; }
    if p.mode == 1u {
        atomicAdd(&cells[min((state >> 2u) & 3u, 2u)], 1u);
        return;
    }
    let left = (bins[row] >> 16u) - p.first;
    let right = bins[row] & 0xffffu;
    if left >= p.band || right >= p.bins { return; }
    atomicAdd(&cells[left * p.bins + right], 1u);
    // The maximum of the complement is the minimum of the distance, and can start from zeros.
    if p.priority == 1u { atomicMax(&cells[(p.band + left) * p.bins + right], state >> 16u); }
}
