// Decodes one row of a column to its key. That of a missing value is beyond every limit.

// Where each block starts, then the blocks.
@group(0) @binding(1) var<storage, read> words: array<u32>;
// For an extruded column, each term: the rows until its next step, the rows between steps, its length, its
// place at the first row, and its weight.
@group(0) @binding(2) var<storage, read> terms: array<u32>;
@group(0) @binding(3) var<storage, read> limits: array<vec2<u32>>;
// For each row: bit 0 if it is selected, bit 1 if it is in the layer, bit 2 if outside, bit 3 if skipped, and in
// the high half its nearness.
@group(0) @binding(4) var<storage, read_write> flags: array<u32>;

const BLOCK = 32768u;

fn edge(at: u32) -> Key {
    return limits[at].yx;
}

fn delta(start: u32, rows: u32, row: u32) -> u32 {
    let lane = row % 64u;
    let low = words[start + row / 64u * 2u];
    let high = words[start + row / 64u * 2u + 1u];
    let planes = start + 2u * ((rows + 63u) / 64u + extractBits(high, 0u, 13u));
    let count = extractBits(high, 13u, 5u);
    if high >= SIGN && extractBits(words[planes + 2u * count + lane / 32u], lane % 32u, 1u) == 1u { return 0xffffu; }
    let number = extractBits(high, 24u, 7u);
    let slope = select(number - 73u, 0u - (0x8000u >> min(number, 9u)), number < 9u);
    var code = low + lane * slope + select(0u, low >> 16u, lane >= extractBits(high, 18u, 6u));
    let upto = 0xffffffffu >> (31u - lane % 32u);
    let mask = select(vec2(upto, 0u), vec2(0xffffffffu, upto), lane >= 32u);
    for (var bit = 0u; bit < count; bit++) {
        let ones = countOneBits(vec2(words[planes + 2u * bit], words[planes + 2u * bit + 1u]) & mask);
        code += (ones.x + ones.y) << bit;
    }
    return code & 0xffffu;
}

fn key(row: u32) -> Key {
    let p = job.params;
    var index = select(row, 0u, p.extruded == 1u);
    for (var at = 0u; at < 5u * p.terms; at += 5u) {
        let steps = select(1u + (row - terms[at]) / terms[at + 1u], 0u, row < terms[at]);
        index += (terms[at + 3u] + steps) % terms[at + 2u] * terms[at + 4u];
    }
    let start = select(words[index / BLOCK], p.first_row + index / BLOCK * BLOCK, p.is_lent != 0u);
    let at = index % BLOCK;
    switch p.encoding {
        case 0u: {
            let bits = words[start + at];
            return Key(0u, select(bits | SIGN, ~bits, bits >= SIGN));
        }
        case 1u: {
            let bits = Key(words[start + 2u * at + 1u], words[start + 2u * at]);
            return select(Key(bits.x | SIGN, bits.y), ~bits, bits.x >= SIGN);
        }
        case 2u: {
            let low = words[start + 2u * at];
            return Key((words[start + 2u * at + 1u] ^ SIGN) - u32(low == 0u), low - 1u);
        }
        case 3u: { return Key(0u, extractBits(words[start + at / 2u], at % 2u * 16u, 16u)); }
        default: { return Key(0u, delta(start, min(p.stored - index / BLOCK * BLOCK, BLOCK), at)); }
    }
}
