// Copies the finest level, without its ghosts, to a plane.

@group(0) @binding(1) var<storage, read> cells: array<f32>;
@group(0) @binding(2) var<storage, read_write> plane: array<u32>;

fn work(pixel: u32) {
    let p = job.params;
    let mass = cells[p.first + pixel / p.width * p.pitch + pixel % p.width];
    plane[pixel] = select(BLANK, bitcast<u32>(mass), mass > 0.0);
}
