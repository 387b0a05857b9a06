// The greatest sum among the pixels that are not blank, as an integer that sorts as it does. 0 means none.

@group(0) @binding(1) var<storage, read> plane: array<vec2<f32>>;
@group(0) @binding(2) var<storage, read_write> greatest: atomic<u32>;

fn work(index: u32) {
    let p = job.params;
    var best = 0u;
    // Strided, so that neighbouring threads read neighbouring pixels.
    for (var at = index; at < p.pixels; at += p.threads) {
        let bits = bitcast<u32>(plane[at].x);
        if plane[at].y > 0.0 { best = max(best, select(bits | 0x80000000u, ~bits, bits >= 0x80000000u)); }
    }
    atomicMax(&greatest, best);
}
