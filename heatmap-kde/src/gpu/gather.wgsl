// Walks one small subtree a thread. Nodes are in depth-first order, so the walk needs no stack.

struct Node {
    x_first: Key,
    x_last: Key,
    y_first: Key,
    y_last: Key,
    sum: Key,
    least: Key,
    most: Key,
    start: u32,
    len: u32,
    size: u32,
}

@group(0) @binding(3) var<storage, read> nodes: array<Node>;
@group(0) @binding(4) var<storage, read> roots: array<u32>;

fn work(index: u32) {
    let p = job.params;
    var at = roots[index];
    let end = at + nodes[at].size;
    while at < end {
        let node = nodes[at];
        let low = bins_of(node.x_first, node.y_first);
        let high = bins_of(node.x_last, node.y_last);
        if high.x < 0 || low.x >= p.columns || high.y < p.band_low || low.y >= p.band_high {
            // Nothing of it is in this band.
        } else if all(low == high) && p.layers == 1u {
            let extreme = select(node.most, node.least, p.invert != 0u);
            deposit(low, 0u, node.len, select(extreme, node.sum, p.mode == SUM));
        } else if node.size == 1u {
            for (var row = node.start; row < node.start + node.len; row++) {
                deposit_point(row, bins_of(key_at(0u, p.x_kind, row), key_at(p.y, p.y_kind, row)));
            }
        } else {
            at++;
            continue;
        }
        at += node.size;
    }
}
