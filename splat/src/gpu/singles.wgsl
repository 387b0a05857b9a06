// Writes the mass in each cell as an f32.

@group(0) @binding(1) var<storage, read> sums: array<u32>;
@group(0) @binding(2) var<storage, read_write> singles: array<f32>;

fn work(cell: u32) {
    singles[cell] = real(cell * job.params.words, job.params.words, job.params.lowest);
}
