// Forgets the low word of an extreme whose high word has changed.

@group(0) @binding(1) var<storage, read_write> cells: array<u32>;

fn work(cell: u32) {
    let at = cell * job.params.words;
    if cells[at + 3u] != cells[at + 1u] {
        cells[at + 2u] = 0u;
        cells[at + 3u] = cells[at + 1u];
    }
}
