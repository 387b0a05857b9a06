// Counts each row's line, if its left bin is in this band. With a priority, a cell's second word is the greatest
// nearness.

@group(0) @binding(1) var<storage, read> bins: array<u32>;
@group(0) @binding(2) var<storage, read> flags: array<u32>;

fn work(row: u32) {
    let p = job.params;
    let left = (bins[row] >> 16u) - p.first;
    let right = bins[row] & 0xffffu;
    if (flags[row] & 2u) == 0u || left >= p.band || right >= p.bins { return; }
    let place = place_of(left * p.bins + right);
    add_word(place, 0u, 1u);
    if job.words == 2u { keep_greatest(place, 1u, flags[row] >> 16u); }
}

fn finish() {}
