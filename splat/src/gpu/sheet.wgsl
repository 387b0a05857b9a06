// Adds one tile of one tetrahedron an index, as sheet/tetrahedron.rs does.

// The corners count from the tile's first pixel, in the order of y. The mass is scaled to at most 1.
struct Tile { x: vec4<f32>, y: vec4<f32>, cell: u32, columns: u32, rows: u32, mass: f32 }

@group(0) @binding(1) var<storage, read> tiles: array<Tile>;

fn add(pixel: u32, mass: f32) {
    let cell = pixel - job.params.first_cell;
    if cell < job.params.cells && mass > 0.0 { add_real(place_of(cell), 0u, job.words, mass, job.params.lowest); }
}

fn upto(knots: vec3<f32>, x: f32) -> f32 {
    let within = clamp(x, knots.x, knots.z);
    let part = select(vec2(knots.z - within, knots.z - knots.y), vec2(within, knots.y) - knots.x, within < knots.y);
    let share = part.x / max(part.y, 1e-30) * part.x / (knots.z - knots.x);
    return select(1.0 - share, share, within < knots.y);
}

fn hat(tile: Tile, row: u32, share: f32, x: vec3<f32>) {
    let knots = vec3(min(min(x.x, x.y), x.z), max(min(x.x, x.y), min(max(x.x, x.y), x.z)), max(max(x.x, x.y), x.z) + 1e-4);
    for (var column = u32(max(knots.x, 0.0)); column < min(u32(max(knots.z + 1.0, 0.0)), tile.columns); column++) {
        add(tile.cell - row * job.params.width + column, tile.mass * share * (upto(knots, f32(column + 1u)) - upto(knots, f32(column))));
    }
}

fn along(tile: Tile, y: f32, p: u32, q: u32) -> f32 {
    return (y - tile.y[p]) / (tile.y[q] - tile.y[p]);
}

fn across(tile: Tile, y: f32, p: u32, q: u32) -> f32 {
    return mix(tile.x[p], tile.x[q], along(tile, y, p, q));
}

fn work(index: u32) {
    let t = tiles[index];
    for (var part = 0u; part < 3u; part++) {
        for (var row = u32(max(t.y[part], 0.0)); row < t.rows && f32(row) < t.y[part + 1u]; row++) {
            let low = max(t.y[part], f32(row));
            let high = min(t.y[part + 1u], f32(row + 1u));
            for (var node = 0u; node < 2u && low < high; node++) {
                let y = mix(low, high, select(0.21132487, 0.78867513, node == 1u));
                let weight = 1.5 * (high - low) / (t.y[3] - t.y[0]);
                let long = across(t, y, 0u, 3u);
                if part == 0u {
                    hat(t, row, weight * along(t, y, 0u, 1u) * along(t, y, 0u, 2u), vec3(across(t, y, 0u, 1u), across(t, y, 0u, 2u), long));
                } else if part == 1u {
                    hat(t, row, weight * along(t, y, 0u, 2u) * along(t, y, 2u, 1u), vec3(across(t, y, 0u, 2u), long, across(t, y, 1u, 2u)));
                    hat(t, row, weight * along(t, y, 3u, 1u) * along(t, y, 1u, 2u), vec3(long, across(t, y, 1u, 3u), across(t, y, 1u, 2u)));
                } else {
                    hat(t, row, weight * along(t, y, 3u, 2u) * along(t, y, 3u, 1u), vec3(long, across(t, y, 1u, 3u), across(t, y, 2u, 3u)));
                }
            }
        }
    }
}

fn finish() {}
