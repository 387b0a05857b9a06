// Deposits one particle a thread on the pyramid, as cpu/stamp.rs and cpu/points.rs do.

// Positions count from the low corner of their brick. Mass and value are scaled to at most 1.
struct Particle { x: f32, y: f32, z: f32, mass: f32, radius: f32, value: f32 }
// `x`, `y` and `z` are that corner, from the camera's target.
struct Draw { x: f32, y: f32, z: f32, scale: f32, first: u32, count: u32 }
struct Level { start: u32, pitch: u32, columns: i32, rows: i32, ratio_x: f32, ratio_y: f32, largest: f32, ghosts: f32 }

@group(0) @binding(1) var<storage, read> particles: array<Particle>;
@group(0) @binding(2) var<storage, read> draws: array<Draw>;
@group(0) @binding(3) var<storage, read> levels: array<Level>;
// The camera's right, up and forward, then the terms of the kernel's two bumps.
@group(0) @binding(4) var<storage, read> table: array<f32>;
@group(0) @binding(5) var<storage, read_write> cells: array<atomic<u32>>;

fn add_planes(level: Level, column: i32, row: i32, mass: f32, value: f32) {
    let cell = level.start + u32(row) * level.pitch * job.params.planes + u32(column);
    add(cell, mass);
    if job.params.planes == 2u { add(cell + level.pitch, mass * value); }
}

// The integral of both bumps from the centre to `edge`, in radii.
fn integrals(edge: f32) -> vec2<f32> {
    let t = clamp(vec2(edge, edge * job.params.narrowing), vec2(-1.0), vec2(1.0));
    var sum = vec2<f32>();
    for (var term = 5; term >= 0; term--) { sum = sum * t * t + vec2(table[9 + term], table[15 + term]); }
    return sum * t;
}

fn shares(cell: i32, middle: f32, radius: f32) -> vec2<f32> {
    return max(integrals((f32(cell + 1) - middle) / radius) - integrals((f32(cell) - middle) / radius), vec2(0.0));
}

fn along(axis: u32, offset: vec3<f32>) -> f32 {
    return dot(vec3(table[3u * axis], table[3u * axis + 1u], table[3u * axis + 2u]), offset);
}

fn work(index: u32) {
    let p = job.params;
    let draw = draws[index / p.threads];
    if index % p.threads >= draw.count { return; }
    let particle = particles[draw.first + index % p.threads];
    var offset = vec3(draw.x + particle.x, draw.y + particle.y, draw.z + particle.z);
    let period = vec3(p.period_x, p.period_y, p.period_z);
    if period.x > 0.0 { offset -= period * floor(offset / period + 0.5); }
    let depth = along(2u, offset);
    if depth < p.near || depth > p.far { return; }
    let size = vec2(p.width, p.height);
    let scale = vec2(p.scale_x, p.scale_y);
    let magnification = 1.0 / (1.0 + depth * p.convergence);
    let centre = vec2(along(0u, offset), along(1u, offset)) * scale * magnification + 0.5 * size;
    let mass = particle.mass * draw.scale;
    if p.points != 0u {
        if all(centre >= vec2(0.0)) && all(centre <= size) {
            let pixel = vec2<i32>(min(centre, size - 1.0));
            add_planes(levels[0], pixel.x, levels[0].rows - 1 - pixel.y, mass, particle.value);
        }
        return;
    }
    let radius = min(particle.radius * magnification, p.largest);
    var chosen = 0u;
    while chosen + 1u < p.levels && radius > levels[chosen].largest { chosen++; }
    let level = levels[chosen];
    let ratio = vec2(level.ratio_x, level.ratio_y);
    let reach = radius * scale;
    let half = max(reach * ratio, vec2(1e-4));
    let repeat = vec2(p.repeat_x, p.repeat_y);
    // The row of images is fixed for each dispatch, which keeps the loops short.
    let turns = select(0, p.turns, repeat.x > 0.0);
    for (var turn = -turns; turn <= turns; turn++) {
        let image = centre + vec2(f32(turn), f32(p.turn_y)) * repeat;
        if any(image + reach < vec2(0.0)) || any(image - reach > size) { continue; }
        let middle = vec2(image.x, size.y - image.y) * ratio + level.ghosts;
        let last = vec2(f32(level.columns - 1), f32(level.rows - 1));
        let low = vec2<i32>(clamp(middle - half, vec2(0.0), last));
        let high = min(vec2<i32>(clamp(middle + half, vec2(0.0), last)), low + 14);
        var across: array<vec2<f32>, 15>;
        for (var column = low.x; column <= high.x; column++) { across[column - low.x] = shares(column, middle.x, half.x); }
        for (var row = low.y; row <= high.y; row++) {
            let down = shares(row, middle.y, half.y).yx * (0.5 * mass);
            for (var column = low.x; column <= high.x; column++) {
                add_planes(level, column, row, dot(across[column - low.x], down), particle.value);
            }
        }
    }
}
