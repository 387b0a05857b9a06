// The geometry of some diagonals, as strokes.rs works it out. Heights count quarters of a pixel.

// The height of each bin. Then for each diagonal: where its arranged cells start, the middle of its coverage, its
// reach, and its shift in each pixel column. Then the coverages.
@group(0) @binding(1) var<storage, read> table: array<i32>;

fn head(diagonal: u32) -> u32 {
    return u32(job.params.bins) + diagonal * (3u + job.params.width);
}

// Solid lines hide each other, and the others add up.
fn join(a: f32, b: f32) -> f32 {
    return select(a + b, max(a, b), job.params.solid != 0u);
}
