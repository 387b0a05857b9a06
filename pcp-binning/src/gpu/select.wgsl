// Selects every row, before the brushes narrow them.

@group(0) @binding(1) var<storage, read_write> flags: array<u32>;

fn work(row: u32) {
    flags[row] = job.params.flags;
}
