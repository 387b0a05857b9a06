// What the scatter and the gather share: finding a point's cell, and adding to it.
//
// No coordinate is ever a float here. Values become integers that sort as they do, and are looked up among the
// edges that the host worked out, so every point lands in the bin that the CPU would choose.

// The chunk's columns, one after another.
@group(0) @binding(1) var<storage, read> data: array<u32>;
// For each axis: the least and the greatest value that it can place, then the least value of each bin.
@group(0) @binding(2) var<storage, read> edges: array<Key>;
// Four words a cell: the count, then a sum of 96 bits or the key of an extreme.
@group(0) @binding(5) var<storage, read_write> cells: array<atomic<u32>>;

// A 64-bit number, its high word first.
alias Key = vec2<u32>;

const SIGN: u32 = 0x80000000u;
const F32: u32 = 1u;
const F64: u32 = 2u;
const COUNT: u32 = 0u;
const SUM: u32 = 1u;
const EXTREME_HIGH: u32 = 2u;
const EXTREME_LOW: u32 = 3u;

fn at_most(a: Key, b: Key) -> bool {
    return a.x < b.x || (a.x == b.x && a.y <= b.y);
}

fn key_at(column: u32, kind: u32, row: u32) -> Key {
    if kind == F32 {
        let bits = data[column + row];
        return select(Key(SIGN, bits), Key(~SIGN, bits ^ ~SIGN), bits >= SIGN);
    }
    let bits = Key(data[column + 2u * row + 1u], data[column + 2u * row]);
    return select(Key(bits.x ^ SIGN, bits.y), ~bits, kind == F64 && bits.x >= SIGN);
}

fn bin_of(key: Key, table: u32, count: u32) -> i32 {
    var low = 0u;
    var high = count;
    while low < high {
        let middle = (low + high) / 2u;
        if at_most(edges[table + 2u + middle], key) { low = middle + 1u; } else { high = middle; }
    }
    return i32(low) - 1;
}

fn bins_of(x: Key, y: Key) -> vec2<i32> {
    let p = job.params;
    return vec2(bin_of(x, 0u, p.x_edges), bin_of(y, 2u + p.x_edges, p.y_edges));
}

fn placeable(key: Key, table: u32) -> bool {
    return at_most(edges[table], key) && at_most(key, edges[table + 1u]);
}

fn code_at(row: u32) -> u32 {
    if job.params.has_codes == 0u { return 0u; }
    return (data[job.params.codes + row / 2u] >> (16u * (row % 2u))) & 0xffffu;
}

// WGSL cannot test for NaN, so look at the exponent's bits.
fn has_weight(row: u32) -> bool {
    let p = job.params;
    if p.weight_kind == F32 { return (data[p.weights + row] & 0x7f800000u) != 0x7f800000u; }
    if p.weight_kind == F64 { return (data[p.weights + 2u * row + 1u] & 0x7ff00000u) != 0x7ff00000u; }
    return true;
}

// The weight in two's complement, in units of 2^-52 times the greatest weight's power of two.
fn fixed_weight(row: u32) -> Key {
    let p = job.params;
    var top: u32;
    var exponent: i32;
    var digits: Key;
    if p.weight_kind == F32 {
        top = data[p.weights + row];
        let field = (top >> 23u) & 0xffu;
        let significand = (top & 0x7fffffu) | select(0u, 0x800000u, field > 0u);
        exponent = i32(max(field, 1u)) - 127;
        digits = Key(significand >> 3u, significand << 29u);
    } else {
        top = data[p.weights + 2u * row + 1u];
        let field = (top >> 20u) & 0x7ffu;
        exponent = i32(max(field, 1u)) - 1023;
        digits = Key((top & 0xfffffu) | select(0u, 0x100000u, field > 0u), data[p.weights + 2u * row]);
    }
    let shift = u32(clamp(p.exponent - exponent, 0, 63));
    if shift >= 32u {
        digits = Key(0u, digits.x >> (shift - 32u));
    } else if shift > 0u {
        digits = Key(digits.x >> shift, (digits.y >> shift) | (digits.x << (32u - shift)));
    }
    return select(digits, Key(~digits.x + u32(digits.y == 0u), 0u - digits.y), top >= SIGN);
}

// Adds `count` points, whose `value` is a fixed-point sum or the key of an extreme.
fn deposit(bins: vec2<i32>, layer: u32, count: u32, value: Key) {
    let p = job.params;
    if bins.x < 0 || bins.x >= p.columns || bins.y < p.band_low || bins.y >= p.band_high { return; }
    let cell = 4u * (u32((p.band_high - 1 - bins.y) * p.columns + bins.x) * p.layers + layer);
    // The least key is the greatest of the inverted ones.
    let key = value ^ Key(p.invert);
    if p.mode == EXTREME_LOW {
        if atomicLoad(&cells[cell + 1u]) == key.x { atomicMax(&cells[cell + 2u], key.y); }
        return;
    }
    atomicAdd(&cells[cell], count);
    if p.mode == EXTREME_HIGH {
        atomicMax(&cells[cell + 1u], key.x);
    } else if p.mode == SUM {
        let middle = value.x + u32(atomicAdd(&cells[cell + 1u], value.y) > ~value.y);
        let carry = u32(middle < value.x) + u32(atomicAdd(&cells[cell + 2u], middle) > ~middle);
        let high = carry - (value.x >> 31u);
        if high != 0u { atomicAdd(&cells[cell + 3u], high); }
    }
}

fn deposit_point(row: u32, bins: vec2<i32>) {
    let p = job.params;
    var value = Key();
    if p.mode == SUM {
        value = fixed_weight(row);
    } else if p.mode != COUNT {
        value = key_at(p.weights, p.weight_kind, row);
    }
    deposit(bins, select(code_at(row), 0u, p.layers == 1u), 1u, value);
}
