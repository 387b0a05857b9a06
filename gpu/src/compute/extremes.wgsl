// The extremes of the pixels that are not blank, as integers that sort as they do.

@group(0) @binding(1) var<storage, read> plane: array<u32>;
// The greatest, and the complement of the least. 0 means none.
@group(0) @binding(2) var<storage, read_write> found: array<atomic<u32>, 2>;

fn work(index: u32) {
    let p = job.params;
    var best = vec2<u32>();
    // Strided, so that neighbouring threads read neighbouring pixels.
    for (var at = index; at < p.pixels; at += p.threads) {
        let bits = plane[at];
        let key = select(bits | SIGN, ~bits, bits >= SIGN);
        if bits != BLANK { best = max(best, vec2(key, ~key)); }
    }
    if best.x > atomicLoad(&found[0]) { atomicMax(&found[0], best.x); }
    if best.y > atomicLoad(&found[1]) { atomicMax(&found[1], best.y); }
}
