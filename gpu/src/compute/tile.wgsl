// A run of indexes a workgroup, which adds to `cells` through a tile in its own memory.
//
// The tile is a hash table of cells. It goes to global memory once, at the end, so points that are sorted or
// clustered take few global atomics. A cell that finds no slot goes there at once. A cell is `job.words` words, the
// lowest first, that are added as one long integer. Each thread calls `finish` after its last `work`.

@group(0) @binding(14) var<storage, read_write> cells: array<atomic<u32>>;
// Each slot is its cell's number plus 1, and then the cell.
var<workgroup> tile: array<atomic<u32>, TILE_WORDS>;

// The first word of a cell, in the tile or in `cells`.
struct Place { is_in_tile: bool, at: u32 }

fn slots() -> u32 {
    return TILE_WORDS / (job.words + 1u);
}

fn claims(slot: u32, tag: u32) -> bool {
    let at = slot * (job.words + 1u);
    let held = atomicLoad(&tile[at]);
    if held != 0u { return held == tag; }
    let result = atomicCompareExchangeWeak(&tile[at], 0u, tag);
    return result.exchanged || result.old_value == tag;
}

fn place_of(cell: u32) -> Place {
    let tag = cell + 1u;
    var slot = (((tag * 2654435761u) >> 16u) * (slots() - 2u)) >> 16u;
    // Not a loop, since some drivers end a shader's loops after 65,535 turns in all.
    if !claims(slot, tag) {
        slot++;
        if !claims(slot, tag) {
            slot++;
            if !claims(slot, tag) { return Place(false, cell * job.words); }
        }
    }
    return Place(true, slot * (job.words + 1u) + 1u);
}

// Gives what the word held before.
fn add_word(place: Place, word: u32, amount: u32) -> u32 {
    if place.is_in_tile { return atomicAdd(&tile[place.at + word], amount); }
    counted();
    return atomicAdd(&cells[place.at + word], amount);
}

fn keep_greatest(place: Place, word: u32, amount: u32) {
    if place.is_in_tile {
        atomicMax(&tile[place.at + word], amount);
    } else {
        counted();
        atomicMax(&cells[place.at + word], amount);
    }
}

// Adds or subtracts some `digits`, the low word first, times 2^shift. The sum is in the words from `first` to `end`.
fn add_digits(place: Place, first: u32, end: u32, digits: vec2<u32>, shift: i32, is_negative: bool) {
    let bits = u32(shift & 31);
    var limbs = (vec3(digits, 0u) << vec3(bits)) | ((vec3(0u, digits) >> vec3(1u)) >> vec3(31u - bits));
    let skipped = shift >> 5u;
    if skipped < -2 { return; }
    if skipped == -2 { limbs = vec3(limbs.z, 0u, 0u); }
    if skipped == -1 { limbs = vec3(limbs.yz, 0u); }
    var carry = 0u;
    for (var word = first + u32(max(skipped, 0)); word < end && (limbs.x | limbs.y | limbs.z | carry) != 0u; word++) {
        let amount = limbs.x + carry;
        carry = u32(amount < carry);
        if amount != 0u {
            let before = add_word(place, word, select(amount, 0u - amount, is_negative));
            carry = u32(select((before > ~amount), (before < amount), is_negative));
        }
        limbs = vec3(limbs.yz, 0u);
    }
}

// The same for a finite number, where the lowest bit of the sum is worth 2^lowest.
fn add_real(place: Place, first: u32, end: u32, amount: f32, lowest: i32) {
    let bits = bitcast<u32>(amount);
    let field = (bits >> 23u) & 0xffu;
    let digits = (bits & 0x7fffffu) | select(0u, 0x800000u, field > 0u);
    add_digits(place, first, end, vec2(digits, 0u), i32(max(field, 1u)) - 150 - lowest, bits >= SIGN);
}

fn flush(slot: u32) {
    let at = slot * (job.words + 1u);
    let tag = atomicLoad(&tile[at]);
    if tag == 0u { return; }
    let place = Place(false, (tag - 1u) * job.words);
    var carry = 0u;
    for (var word = 0u; word < job.words; word++) {
        let amount = atomicLoad(&tile[at + 1u + word]) + carry;
        carry = u32(amount < carry);
        if amount == 0u { continue; }
        if word == 1u && job.keeps_greatest != 0u {
            keep_greatest(place, word, amount);
        } else {
            carry = u32(add_word(place, word, amount) > ~amount);
        }
    }
}

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    for (var at = lane; at < TILE_WORDS; at += LANES) { atomicStore(&tile[at], 0u); }
    workgroupBarrier();
    let start = group.x * job.run;
    for (var at = start + lane; at < min(start + job.run, job.count); at += LANES) { work(job.first + at); }
    finish();
    workgroupBarrier();
    for (var slot = lane; slot < slots(); slot += LANES) { flush(slot); }
}
