// Adds the lines of some diagonals to one pixel a thread.

// For each diagonal: where its cells start, its first left bin, its cells, where its coverage starts and its
// reach; then its shift in each pixel column.
@group(0) @binding(1) var<storage, read> diagonals: array<i32>;
// Their cells and coverages.
@group(0) @binding(2) var<storage, read> values: array<f32>;
@group(0) @binding(3) var<storage, read> starts: array<i32>;
@group(0) @binding(4) var<storage, read_write> pixels: array<f32>;

fn work(index: u32) {
    let p = job.params;
    var sum = pixels[index];
    for (var diagonal = 0u; diagonal < p.diagonals; diagonal++) {
        let at = diagonal * (5u + p.width);
        let first = diagonals[at + 1u];
        let reach = diagonals[at + 4u];
        let height = 4 * i32(index % p.height) - diagonals[at + 5u + p.first + index / p.height];
        let low = max(i32(floor(f32(height - reach + 1) * p.bins_per_step)) - 1, first);
        let high = min(i32(f32(height + reach + 3) * p.bins_per_step) + 1, first + diagonals[at + 2u] - 1);
        for (var bin = low; bin <= high; bin++) {
            let offset = height - starts[bin];
            if abs(offset) <= reach {
                let ink = values[diagonals[at] + bin - first] * values[diagonals[at + 3u] + reach + offset];
                sum = select(sum + ink, max(sum, ink), p.solid == 1u);
            }
        }
    }
    pixels[index] = sum;
}
