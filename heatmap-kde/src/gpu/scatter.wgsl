// Bins one point a thread.

// Pairs of counters, for the points drawn and skipped. There are several so that threads seldom meet.
@group(0) @binding(6) var<storage, read_write> fates: array<atomic<u32>>;

fn work(row: u32) {
    let p = job.params;
    let x = key_at(0u, p.x_kind, row);
    let y = key_at(p.y, p.y_kind, row);
    let counters = 2u * (row % (arrayLength(&fates) / 2u));
    if !(placeable(x, 0u) && placeable(y, 2u + p.x_edges) && has_weight(row)) || code_at(row) == 0xffffu {
        if p.count_skipped != 0u { atomicAdd(&fates[counters + 1u], 1u); }
        return;
    }
    let bins = bins_of(x, y);
    let margin = vec2(p.margin_x, p.margin_y);
    if p.count_drawn != 0u && all(bins >= margin) && all(bins < vec2(p.columns, p.rows) - margin) {
        atomicAdd(&fates[counters], 1u);
    }
    deposit_point(row, bins);
}
