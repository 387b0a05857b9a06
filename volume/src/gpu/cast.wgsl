// Takes one ray a thread through a brick, with the samples that rays.rs takes.

@group(0) @binding(3) var<storage, read> points: array<vec2<f32>>;
// Red, green, blue, and the optical depth of a unit of length.
@group(0) @binding(4) var<storage, read> table: array<vec4<f32>, 1024>;
@group(0) @binding(5) var<storage, read_write> pixels: array<vec4<f32>>;

const MIDDLE = 0.5000001;
const OPAQUE = 1e-5;

// The depths between which a ray is in a box. Boxes that share a face work out the same depth for it.
fn stretch(start: vec3<f32>, direction: vec3<f32>, low: vec3<f32>, high: vec3<f32>) -> vec2<f32> {
    let is_along = abs(direction) < vec3(1e-20);
    let inverse = 1.0 / select(direction, vec3(1.0), is_along);
    let reach = select(vec3(-1e30), vec3(1e30), (start >= low) & (start < high));
    let near = select(min((low - start) * inverse, (high - start) * inverse), -reach, is_along);
    let far = select(max((low - start) * inverse, (high - start) * inverse), reach, is_along);
    return vec2(max(max(near.x, near.y), max(near.z, scene.near)), min(min(far.x, far.y), min(far.z, scene.far)));
}

fn advanced(cell: vec3<u32>, by: u32, place: vec3<f32>) -> vec3<u32> {
    let further = min(cell + by, own() - 2u);
    return select(cell, further, place_of(first() + further) <= place);
}

// The cell that holds a place. This is no loop, since some drivers end a shader's loops after 65,535 turns in all.
fn locate(place: vec3<f32>) -> vec3<u32> {
    let coarse = advanced(advanced(advanced(vec3(0u), 64u, place), 32u, place), 16u, place);
    return advanced(advanced(advanced(advanced(coarse, 8u, place), 4u, place), 2u, place), 1u, place);
}

// The value and the light along a cell's edge in x, and the least light at its ends.
fn edge(at: u32, fraction: f32) -> vec3<f32> {
    return vec3(points[at] + (points[at + 1u] - points[at]) * fraction, min(points[at].y, points[at + 1u].y));
}

fn between(low: vec3<f32>, high: vec3<f32>, fraction: f32) -> vec3<f32> {
    return vec3(low.xy + (high.xy - low.xy) * fraction, min(low.z, high.z));
}

fn sample(place: vec3<f32>) -> vec3<f32> {
    let cell = locate(place);
    let low = place_of(first() + cell);
    let t = saturate((place - low) / max(place_of(first() + cell + 1u) - low, vec3(1e-30)));
    let line = own().x;
    let plane = line * own().y;
    let at = dot(cell, vec3(1u, line, plane));
    let below = between(edge(at, t.x), edge(at + line, t.x), t.y);
    return between(below, between(edge(at + plane, t.x), edge(at + plane + line, t.x), t.y), t.z);
}

// 1 - exp(-depth), without cancelling where it is small.
fn opacity(depth: f32) -> f32 {
    return select(1.0 - exp(-depth), depth * (1.0 - depth * (0.5 - depth / 6.0)), depth < 0.02);
}

fn work(index: u32) {
    let p = job.params;
    let within = vec2(index % p.columns, index / p.columns);
    let seen = vec2<f32>(within + vec2(p.column, p.row)) + 0.5 - vec2(scene.half_width, scene.half_height);
    let offset = seen.x * scene.right + seen.y * scene.down;
    let start = scene.centre + offset;
    let direction = scene.forward + offset * scene.convergence;
    let in_brick = stretch(start, direction, place_of(first()), place_of(first() + own() - 1u));
    let in_field = stretch(start, direction, scene.low, scene.high);
    if in_brick.x >= in_brick.y { return; }
    let way = in_field.y - in_field.x;
    let step = way / ceil(way / scene.step * (1.0 - 1e-6));
    let steps = ceil((in_brick - in_field.x) / step - MIDDLE);

    let pixel = p.pixel + within.y * p.width + within.x;
    var colour = pixels[pixel];
    for (var number = steps.x; number < steps.y && colour.a <= 1.0 - OPAQUE; number += 1.0) {
        let point = sample(start + direction * ((number + MIDDLE) * step + in_field.x));
        if point.z < 0.0 { continue; }
        let entry = table[u32(round(clamp(point.x, 0.0, 1023.0)))];
        colour += (1.0 - colour.a) * opacity(entry.a * step * length(direction)) * min(vec4(entry.rgb * point.y, 1.0), vec4(1.0));
    }
    pixels[pixel] = colour;
}
