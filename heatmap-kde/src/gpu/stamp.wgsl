// Convolves the sums and counts with a line of taps that are `step` cells apart: a column, or a row.

@group(0) @binding(1) var<storage, read> taps: array<f32>;
@group(0) @binding(2) var<storage, read> plane: array<vec2<f32>>;
@group(0) @binding(3) var<storage, read_write> smoothed: array<vec2<f32>>;

fn work(index: u32) {
    let p = job.params;
    let first = index / p.width * p.stride + index % p.width;
    var sum = vec2<f32>();
    for (var tap = 0u; tap < p.taps; tap++) { sum += taps[tap] * plane[first + tap * p.step]; }
    smoothed[index] = sum;
}
