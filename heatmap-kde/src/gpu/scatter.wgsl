// Bins one point an index.

// This thread's points that were drawn, and skipped.
var<private> totals: vec2<u32>;

fn placeable(key: Key, table: u32) -> bool {
    return at_most(edges[table], key) && at_most(key, edges[table + 1u]);
}

fn work(row: u32) {
    let p = job.params;
    let x = x_at(row);
    let y = y_at(row);
    let weight = weight_at(row);
    let code = code_at(row);
    if !(placeable(x, 0u) && placeable(y, 2u + p.x_edges) && is_finite(weight)) || code == 0xffffu {
        totals.y += p.count_skipped;
        return;
    }
    let bins = bins_of(x, y);
    let margin = vec2(p.margin_x, p.margin_y);
    totals.x += u32(all(bins >= margin) && all(bins < vec2(p.columns, p.rows) - margin));
    deposit(bins, code, 1u, weight);
}

fn finish() {
    if job.params.mode == EXTREME_LOW { return; }
    if totals.x > 0u { add_word(place_of(0u), 0u, totals.x); }
    if totals.y > 0u { add_word(place_of(1u), 0u, totals.y); }
}
