// From smoothed sums and counts to the pixels of a plane.

@group(0) @binding(1) var<storage, read> smoothed: array<vec2<f32>>;
@group(0) @binding(2) var<storage, read_write> pixels: array<u32>;

fn work(index: u32) {
    let p = job.params;
    let cell = smoothed[index];
    pixels[index] = BLANK;
    if cell.y > p.faintest { pixels[index] = bitcast<u32>(select(cell.x, cell.x / cell.y, p.is_mean != 0u)); }
}
