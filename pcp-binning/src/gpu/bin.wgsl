// Finds each row's bin. Mode 0 is an axis, whose bin is shifted into `bins`; mode 1 is the priority.

// The bin on the axis before in the high half, and on this one in the low; 0xffff for none.
@group(0) @binding(5) var<storage, read_write> bins: array<u32>;

fn rough(value: Key) -> f32 {
    if job.params.encoding == 0u { return bitcast<f32>(select(~value.y, value.y ^ SIGN, value.y >= SIGN)); }
    return rough_double(value);
}

fn work(row: u32) {
    let p = job.params;
    if (flags[row] & 2u) == 0u { return; }
    let value = key(row);
    let outer = u32(at_most(edge(0u), value)) + u32(at_most(edge(p.limits - 1u), value));
    let low = outer + edges_passed(p.guess, 1u, p.limits - 2u, value, rough(value));
    let placed = low >= 2u && low + 1u < p.limits;
    if p.mode == 1u {
        let levels = (p.limits - 3u) / 2u;
        flags[row] |= select(1u, levels + 1u - u32(abs(i32(low - 2u) - i32(levels))), placed) << 16u;
    } else {
        bins[row] = (bins[row] << 16u) | select(0xffffu, low - 2u, placed);
        if !placed { flags[row] |= select(4u, 8u, low == 0u || low == p.limits); }
    }
}
