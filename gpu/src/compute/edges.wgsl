// Finds a key among the edges of some bins, which the shader gives as `edge`. edges.rs describes the guess.

// A 64-bit number that sorts as its value does, the high word first.
alias Key = vec2<u32>;

struct Edges { first: Key, last: Key, origin: f32, scale: f32, slack: f32, is_by_value: u32 }

fn at_most(a: Key, b: Key) -> bool {
    return a.x < b.x || (a.x == b.x && a.y <= b.y);
}

// An f64 cut to the digits of f32, from its key.
fn rough_double(key: Key) -> f32 {
    let bits = select(~key, key ^ Key(SIGN, 0u), key.x >= SIGN);
    let high = clamp(bits.x & ~SIGN, 897u << 20u, 1150u << 20u);
    return bitcast<f32>((bits.x & SIGN) | ((high - (896u << 20u)) << 3u) | (bits.y >> 29u));
}

// How many of the `count` edges from `start` are at most `key`, whose value is about `rough`.
fn edges_passed(edges: Edges, start: u32, count: u32, key: Key, rough: f32) -> u32 {
    if !at_most(edges.first, key) { return 0u; }
    if at_most(edges.last, key) { return count; }
    let beyond = key - edges.first - Key(u32(key.y < edges.first.y), 0u);
    let distance = select(f32(beyond.x) * 0x1p32f + f32(beyond.y), rough, edges.is_by_value != 0u);
    let place = (distance - edges.origin) * edges.scale + 1.0;
    var low = u32(max(place - edges.slack, 0.0));
    var high = min(u32(max(place + edges.slack, 0.0)), count);
    while low < high {
        let middle = (low + high) / 2u;
        if at_most(edge(start + middle), key) { low = middle + 1u; } else { high = middle; }
    }
    return low;
}
