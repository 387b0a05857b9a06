// Clears the bits `mode` of the rows that are in none of a column's brushes.

fn work(row: u32) {
    let p = job.params;
    let value = key(row);
    for (var at = 0u; at < p.limits; at += 2u) {
        if !below(value, limits[at]) && below(value, limits[at + 1u]) { return; }
    }
    flags[row] &= ~p.mode;
}
