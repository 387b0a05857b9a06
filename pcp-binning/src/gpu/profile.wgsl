// Strokes one height of one diagonal a thread. A profile has the heights of each phase together.

@group(0) @binding(2) var<storage, read> cells: array<u32>;
@group(0) @binding(3) var<storage, read_write> profiles: array<f32>;

// What the line between two bins carries, as the axes are turned.
fn carried(left: i32, right: i32) -> f32 {
    let p = job.params;
    let bins = select(vec2(left, right), p.bins - 1 - vec2(left, right), vec2(p.left_down, p.right_down) != vec2(0u));
    let at = u32(bins.x * p.bins + bins.y) * p.words;
    let count = f32(cells[at]);
    if count >= p.below { return 0.0; }
    return select(count, f32(cells[at + p.words - 1u]), p.solid != 0u);
}

fn work(index: u32) {
    let p = job.params;
    let diagonal = index / (4u * p.pitch);
    let height = i32(4u * (index % p.pitch) + index / p.pitch % 4u) - p.margin;
    let rise = p.first_diagonal + i32(diagonal) - (p.bins - 1);
    let at = head(diagonal);
    let reach = table[at + 2u];
    let first = max(-rise, 0);
    let low = max(i32(floor(f32(height - reach + 1) * p.bins_per_step)) - 1, first);
    let high = min(i32(f32(height + reach + 3) * p.bins_per_step) + 1, p.bins - 1 - max(rise, 0));
    var sum = 0.0;
    for (var left = low; left <= high; left++) {
        let offset = height - table[left];
        if abs(offset) > reach { continue; }
        var lines: f32;
        if p.words == 0u { lines = bitcast<f32>(cells[table[at] + left - first]); } else { lines = carried(left, left + rise); }
        sum = join(sum, lines * bitcast<f32>(table[table[at + 1u] + offset]));
    }
    profiles[index] = sum;
}
