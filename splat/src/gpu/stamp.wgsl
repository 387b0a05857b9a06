// Deposits one particle an index on the pyramid, as cpu/stamp.rs and cpu/points.rs do. Pixels count from the top left.
//
// Each place comes with a bound on its rounding error. Where that could change the picture, the particle is not drawn,
// but goes on a list for the host.

// The position counts from the middle of its brick.
struct Particle { x: f32, y: f32, z: f32, mass: f32, radius: f32, value: f32 }

struct Draw {
    // The part of the brick that is on this side of a periodic box's seams.
    low: vec3<f32>,
    // From the eye to the brick's middle, where that to the target is 1.
    distance: f32,
    high: vec3<f32>,
    // What the masses are multiplied by.
    scale: f32,
    // A particle is seen at `pixel + shift + (offset + sideways - lever * depth) / distance`.
    lever: vec2<f32>,
    offset: vec2<f32>,
    pixel: vec2<u32>,
    shift: vec2<f32>,
    // The slab, from the brick's middle.
    depths: vec2<f32>,
    first: u32,
    count: u32,
    // The brick's place among those in view.
    visible: u32,
}

struct Level { inner: vec2<u32>, start: u32, pitch: u32, ghosts: i32, largest: f32 }

@group(0) @binding(1) var<storage, read> particles: array<Particle>;
@group(0) @binding(2) var<storage, read> draws: array<Draw>;
@group(0) @binding(3) var<storage, read> levels: array<Level>;
// The pixels to the right and down for a step along each axis, the depth for it, then the terms of the two bumps.
@group(0) @binding(4) var<storage, read> table: array<f32>;
// How many particles are in doubt, a spare word, and then each one's brick and its place in that.
@group(0) @binding(5) var<storage, read_write> doubts: array<atomic<u32>>;

// What a few operations of f32 can be out by, as a share of their terms.
const ROUNDING = 0x1p-21f;
// What a kernel's centre may be out by, as a share of its radius.
const TOLERANCE = 1e-4f;

fn add(level: Level, place: vec2<i32>, mass: f32, value: f32) {
    let p = job.params;
    let cell = level.start + u32(place.y) * level.pitch + u32(place.x) - p.first_cell;
    if cell >= p.cells || mass <= 0.0 { return; }
    let at = place_of(cell);
    add_real(at, 0u, p.mass_words, mass, p.mass_lowest);
    if job.words > p.mass_words && value != 0.0 {
        let parts = frexp(value);
        add_real(at, p.mass_words, job.words, mass * parts.fract, p.weighted_lowest - parts.exp);
    }
}

fn terms(power: u32) -> vec2<f32> {
    return vec2(table[9u + power], table[15u + power]);
}

// The integral of both bumps from the centre to `edge`, in radii.
fn integrals(edge: f32) -> vec2<f32> {
    let t = clamp(vec2(edge, edge * job.params.narrowing), vec2(-1.0), vec2(1.0));
    let s = t * t;
    return t * (terms(0u) + s * (terms(1u) + s * (terms(2u) + s * (terms(3u) + s * (terms(4u) + s * terms(5u))))));
}

fn shares(cell: i32, middle: f32, radius: f32) -> vec2<f32> {
    return max(integrals((f32(cell + 1) - middle) / radius) - integrals((f32(cell) - middle) / radius), vec2(0.0));
}

// `centre` counts from `pixel`.
fn stamp(level: Level, pixel: vec2<u32>, centre: vec2<f32>, reach: vec2<f32>, mass: f32, value: f32) {
    let size = vec2(job.params.width, job.params.height);
    let ratio = vec2<f32>(level.inner) / vec2<f32>(size);
    let origin = vec2<i32>(pixel * level.inner / size) + level.ghosts;
    let middle = vec2<f32>(pixel * level.inner % size) / vec2<f32>(size) + centre * ratio;
    let half = max(reach * ratio, vec2(1e-4));
    let first = vec2<f32>(-origin);
    let last = vec2<f32>(vec2<i32>(level.inner) + 2 * level.ghosts - 1 - origin);
    let low = vec2<i32>(clamp(floor(middle - half), first, last));
    let high = min(vec2<i32>(clamp(floor(middle + half), first, last)), low + 14);
    var across: array<vec2<f32>, 15>;
    for (var column = low.x; column <= high.x; column++) { across[column - low.x] = shares(column, middle.x, half.x); }
    for (var row = low.y; row <= high.y; row++) {
        let down = shares(row, middle.y, half.y).yx * (0.5 * mass);
        for (var column = low.x; column <= high.x; column++) {
            add(level, origin + vec2(column, row), dot(across[column - low.x], down), value);
        }
    }
}

// A coordinate in the camera's frame, and the size of its terms.
fn along(axis: u32, position: vec3<f32>) -> vec2<f32> {
    let row = vec3(table[3u * axis], table[3u * axis + 1u], table[3u * axis + 2u]);
    return vec2(dot(row, position), dot(abs(row), abs(position)));
}

// Where a particle is seen, and what that may be out by.
struct Seen { centre: vec2<f32>, error: vec2<f32>, magnification: f32, relative_error: f32, depth: f32, depth_error: f32 }

fn project(draw: Draw, position: vec3<f32>) -> Seen {
    let right = along(0u, position);
    let down = along(1u, position);
    let depth = along(2u, position);
    let convergence = job.params.convergence;
    let magnification = 1.0 / max(draw.distance + depth.x * convergence, 1e-3);
    let relative_error = select(0.0, ROUNDING * (abs(draw.distance) + depth.y * convergence) * magnification, convergence > 0.0);
    let centre = (draw.offset + vec2(right.x, down.x) - draw.lever * depth.x) * magnification;
    let terms = (abs(draw.offset) + vec2(right.y, down.y) + abs(draw.lever) * depth.y) * magnification;
    let error = ROUNDING * (terms + 1.0) + relative_error * abs(centre);
    return Seen(centre, error, magnification, relative_error, depth.x, ROUNDING * depth.y + job.params.slack);
}

fn doubt(draw: Draw, number: u32) {
    counted();
    let at = atomicAdd(&doubts[0], 1u) + 1u;
    if at > job.params.most_doubts { return; }
    atomicStore(&doubts[2u * at], draw.visible);
    atomicStore(&doubts[2u * at + 1u], number);
}

fn work(index: u32) {
    let p = job.params;
    let draw = draws[index / p.threads];
    let number = index % p.threads;
    if number >= draw.count { return; }
    let particle = particles[draw.first + number];
    let position = vec3(particle.x, particle.y, particle.z);
    let seam = ROUNDING * abs(position) + p.slack;
    if any(position < draw.low - seam) || any(position >= draw.high + seam) { return; }
    let seen = project(draw, position);
    if seen.depth < draw.depths.x - seen.depth_error || seen.depth > draw.depths.y + seen.depth_error { return; }

    let radius = select(min(particle.radius * seen.magnification, p.largest), 0.0, p.is_point != 0u);
    let reach = radius * vec2(p.scale_x, p.scale_y);
    let centre = seen.centre + draw.shift;
    let room = vec2<f32>(vec2(p.width, p.height) - draw.pixel);
    let start = -vec2<f32>(draw.pixel);
    if any(centre + reach + seen.error < start) || any(centre - reach - seen.error > room) { return; }
    var chosen = 0u;
    let leeway = radius * (seen.relative_error + ROUNDING);
    while chosen + 1u < p.levels && radius - leeway > levels[chosen].largest { chosen++; }

    if p.most_doubts > 0u {
        // None of this depends on the shift, so all the images of a particle are in doubt or none is.
        let span = select(max(reach, vec2(1e-4)), vec2(0.0), p.is_point != 0u) + seen.error;
        let is_in_one_pixel = floor(seen.centre - span) == floor(seen.centre + span);
        let is_placed = all(is_in_one_pixel | (seen.error <= TOLERANCE * reach));
        let is_at_a_seam = any(position < draw.low + seam) || any(position >= draw.high - seam);
        let is_at_a_face = any(abs(seen.depth - draw.depths) <= vec2(seen.depth_error));
        if !is_placed || is_at_a_seam || is_at_a_face || radius + leeway > levels[chosen].largest {
            doubt(draw, number);
            return;
        }
    }
    let is_outside = any(position < draw.low) || any(position >= draw.high) || any(centre + reach < start)
        || any(centre - reach > room) || seen.depth < draw.depths.x || seen.depth > draw.depths.y;
    if is_outside { return; }
    let mass = particle.mass * draw.scale;
    if p.is_point != 0u {
        add(levels[0], vec2<i32>(draw.pixel) + vec2<i32>(min(floor(centre), room - 1.0)), mass, particle.value);
    } else {
        stamp(levels[chosen], draw.pixel, centre, reach, mass, particle.value);
    }
}

fn finish() {}
