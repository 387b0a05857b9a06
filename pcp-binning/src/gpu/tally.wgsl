// Counts the rows of a layer that were drawn, outside and skipped, and readies them for the next layer.

@group(0) @binding(1) var<storage, read_write> flags: array<u32>;

var<private> totals: vec3<u32>;

fn work(row: u32) {
    let state = flags[row];
    flags[row] = (state & 1u) * 3u;
    if (state & 2u) != 0u { totals += vec3<u32>(vec3(min((state >> 2u) & 3u, 2u)) == vec3(0u, 1u, 2u)); }
}

fn finish() {
    for (var outcome = 0u; outcome < 3u; outcome++) {
        if totals[outcome] > 0u { add_word(place_of(job.params.first + outcome), 0u, totals[outcome]); }
    }
}
