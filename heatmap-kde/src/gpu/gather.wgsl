// A team of threads walks each small subtree, and shares out the points of its leaves. Nodes are in depth-first
// order, so the walk needs no stack.

// Nine keys a node, and from `first_root` the first and the end of each subtree's nodes.
@group(0) @binding(6) var<storage, read> nodes: array<Key>;
// The groups of subtrees that are in view, one a workgroup.
@group(0) @binding(7) var<storage, read> draws: array<u32>;

const TEAM = 8u;
const GROUP = 32u;

struct Node { low: vec2<i32>, high: vec2<i32>, total: Key, start: u32, len: u32, size: u32 }

fn node_at(number: u32) -> Node {
    let p = job.params;
    let at = 9u * number;
    let total = nodes[at + select(select(6u, 5u, p.invert != 0u), 4u, p.mode == SUM)];
    let low = bins_of(nodes[at], nodes[at + 2u]);
    let high = bins_of(nodes[at + 1u], nodes[at + 3u]);
    return Node(low, high, total, nodes[at + 7u].x, nodes[at + 7u].y, nodes[at + 8u].x);
}

fn work(index: u32) {
    let p = job.params;
    let member = index % TEAM;
    let subtree = nodes[p.first_root + draws[index / (GROUP * TEAM)] * GROUP + index / TEAM % GROUP];
    var at = subtree.x;
    while at < subtree.y {
        let node = node_at(at);
        if node.high.x < 0 || node.low.x >= p.columns || node.high.y < p.band_low || node.low.y >= p.band_high {
            // Nothing of it is in this band.
        } else if all(node.low == node.high) && p.layers == 1u && is_finite(node.total) {
            if member == 0u { deposit(node.low, 0u, node.len, node.total); }
        } else if node.size == 1u {
            for (var row = node.start + member; row < node.start + node.len; row += TEAM) {
                deposit(bins_of(x_at(row), y_at(row)), code_at(row), 1u, weight_at(row));
            }
        } else {
            at++;
            continue;
        }
        at += node.size;
    }
}

fn finish() {}
