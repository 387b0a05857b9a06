// Clears the bits `mode` of the rows that are in none of a column's brushes.

fn work(row: u32) {
    let p = job.params;
    let value = key(row);
    for (var at = 0u; at < p.limits; at += 2u) {
        if at_most(edge(at), value) && !at_most(edge(at + 1u), value) { return; }
    }
    flags[row] &= ~p.mode;
}
