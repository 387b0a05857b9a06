// Adds the profiles of some diagonals to one pixel a thread. Neighbouring threads are in one column, so they read
// neighbouring heights.

@group(0) @binding(2) var<storage, read> profiles: array<f32>;
@group(0) @binding(3) var<storage, read_write> pixels: array<u32>;

fn work(index: u32) {
    let p = job.params;
    let column = index / p.rows;
    let row = index % p.rows;
    let pixel = row * p.stride + p.first_column + column;
    var sum = select(bitcast<f32>(pixels[pixel]), 0.0, p.is_first != 0u);
    for (var diagonal = 0u; diagonal < p.diagonals; diagonal++) {
        let height = u32(4 * i32(p.top - row) - table[head(diagonal) + 3u + column] + p.margin);
        if height < 4u * p.pitch { sum = join(sum, profiles[(4u * diagonal + height % 4u) * p.pitch + height / 4u]); }
    }
    pixels[pixel] = select(bitcast<u32>(sum), BLANK, p.is_last != 0u && sum == 0.0);
}
