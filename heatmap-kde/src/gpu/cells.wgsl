// What the scatter and the gather share: finding a point's cell, and adding to it. layout.rs describes the cells.
//
// Values become integers that sort as they do, and are looked up among the edges that the host worked out, so every
// point lands in the bin that the CPU would choose.

@group(0) @binding(1) var<storage, read> xs: array<u32>;
@group(0) @binding(2) var<storage, read> ys: array<u32>;
@group(0) @binding(3) var<storage, read> weights: array<u32>;
@group(0) @binding(4) var<storage, read> codes: array<u32>;
// For each axis: the least and the greatest value that it can place, then the least value of each bin.
@group(0) @binding(5) var<storage, read> edges: array<Key>;

const F32 = 1u;
const F64 = 2u;
const COUNT = 0u;
const SUM = 1u;
const EXTREME_HIGH = 2u;
const EXTREME_LOW = 3u;
const TALLY_CELLS = 2u;
const EXPONENT = 0x7ff00000u;

fn edge(at: u32) -> Key {
    return edges[at];
}

fn narrow_key(bits: u32) -> Key {
    return select(Key(SIGN, bits), Key(~SIGN, bits ^ ~SIGN), bits >= SIGN);
}

fn wide_key(bits: Key, kind: u32) -> Key {
    return select(Key(bits.x ^ SIGN, bits.y), ~bits, kind == F64 && bits.x >= SIGN);
}

fn x_at(row: u32) -> Key {
    if job.params.x_kind == F32 { return narrow_key(xs[row]); }
    return wide_key(Key(xs[2u * row + 1u], xs[2u * row]), job.params.x_kind);
}

fn y_at(row: u32) -> Key {
    if job.params.y_kind == F32 { return narrow_key(ys[row]); }
    return wide_key(Key(ys[2u * row + 1u], ys[2u * row]), job.params.y_kind);
}

// The bits of a weight as f64.
fn weight_at(row: u32) -> Key {
    if job.params.weight_kind == 0u { return Key(0x3ff00000u, 0u); }
    if job.params.weight_kind == F64 { return Key(weights[2u * row + 1u], weights[2u * row]); }
    let size = weights[row] & ~SIGN;
    if size == 0u { return Key(); }
    if size >= 0x7f800000u { return Key(EXPONENT, 0u); }
    // This makes a subnormal number normal.
    let shift = 23u - min(firstLeadingBit(size), 23u);
    return Key((weights[row] & SIGN) | (((size << shift) >> 3u) + ((896u - shift) << 20u)), (size << shift) << 29u);
}

fn is_finite(bits: Key) -> bool {
    return (bits.x & EXPONENT) != EXPONENT;
}

fn code_at(row: u32) -> u32 {
    if job.params.has_codes == 0u { return 0u; }
    return extractBits(codes[row / 2u], 16u * (row % 2u), 16u);
}

fn rough(key: Key, kind: u32) -> f32 {
    if kind == F32 { return bitcast<f32>(select(key.y ^ ~SIGN, key.y, key.x >= SIGN)); }
    return rough_double(key);
}

fn bins_of(x: Key, y: Key) -> vec2<i32> {
    let p = job.params;
    let column = edges_passed(p.across, 2u, p.x_edges, x, rough(x, p.x_kind));
    let row = edges_passed(p.up, 4u + p.x_edges, p.y_edges, y, rough(y, p.y_kind));
    return vec2<i32>(vec2(column, row)) - 1;
}

// Adds `count` points, whose sum or extreme has these `bits`.
fn deposit(bins: vec2<i32>, code: u32, count: u32, bits: Key) {
    let p = job.params;
    if bins.x < 0 || bins.x >= p.columns || bins.y < p.band_low || bins.y >= p.band_high { return; }
    let pixel = u32((p.band_high - 1 - bins.y) * p.columns + bins.x);
    let cell = TALLY_CELLS + pixel * p.layers + select(code, 0u, p.layers == 1u);
    // The least key is the greatest of the inverted ones.
    let key = wide_key(bits, F64) ^ Key(p.invert);
    if p.mode == EXTREME_LOW {
        let at = cell * job.words;
        if atomicLoad(&cells[at + 1u]) == key.x && atomicLoad(&cells[at + 2u]) < key.y {
            keep_greatest(Place(false, at), 2u, key.y);
        }
        return;
    }
    let place = place_of(cell);
    add_word(place, 0u, count);
    if p.mode == EXTREME_HIGH {
        keep_greatest(place, 1u, key.x);
    } else if p.mode == SUM {
        let field = (bits.x & EXPONENT) >> 20u;
        let digits = vec2(bits.y, (bits.x & 0xfffffu) | select(0u, 0x100000u, field > 0u));
        add_digits(place, 1u, job.words, digits, i32(max(field, 1u)) - 1075 - p.lowest, bits.x >= SIGN);
    }
}
