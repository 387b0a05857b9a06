// Convolves the sums and counts with a rectangle of taps. A separable kernel is a column, then a row.

@group(0) @binding(1) var<storage, read> taps: array<f32>;
@group(0) @binding(2) var<storage, read> plane: array<vec2<f32>>;
@group(0) @binding(3) var<storage, read_write> smoothed: array<vec2<f32>>;

fn work(index: u32) {
    let p = job.params;
    let stride = p.width + p.taps_across - 1u;
    let corner = index / p.width * stride + index % p.width;
    var sum = vec2<f32>();
    for (var tap = 0u; tap < p.taps; tap++) {
        sum += taps[tap] * plane[corner + tap / p.taps_across * stride + tap % p.taps_across];
    }
    smoothed[index] = sum;
}
