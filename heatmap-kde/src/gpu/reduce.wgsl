// From integer cells to a value and a count in floating point.

@group(0) @binding(1) var<storage, read> sums: array<u32>;
@group(0) @binding(2) var<storage, read_write> plane: array<vec2<f32>>;

fn extreme(at: u32) -> f32 {
    let key = vec2(sums[at + 1u], sums[at + 2u]) ^ vec2(job.params.invert);
    let bits = select(~key, key, key.x >= SIGN);
    let field = (bits.x >> 20u) & 0x7ffu;
    let digits = ((bits.x & 0xfffffu) << 11u) | (bits.y >> 21u) | select(0u, SIGN, field > 0u);
    let size = scaled(f32(digits), i32(max(field, 1u)) - 1054 - job.params.unit);
    return select(-size, size, key.x >= SIGN);
}

fn work(index: u32) {
    let p = job.params;
    let at = (p.first_cell + index) * p.words;
    let count = f32(sums[at]);
    if count == 0.0 || p.words == 1u {
        plane[index] = vec2(select(count, min(count, 1.0), p.is_extreme != 0u), count);
    } else if p.is_extreme != 0u {
        plane[index] = vec2(extreme(at), count);
    } else {
        plane[index] = vec2(real(at + 1u, p.words - 1u, p.lowest - p.unit), count);
    }
}
