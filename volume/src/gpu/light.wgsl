// Gives each of a brick's own points its value in the units of the table, and its light, as cells.rs does.

// The light is negative where the value is missing.
@group(0) @binding(3) var<storage, read_write> points: array<vec2<f32>>;

const HALF_LIT = 3.0;
const LEVEL_LIGHT = 0.9;
const AMBIENT = 0.2;

fn stored(point: vec3<u32>) -> f32 {
    return brick[dot(held(), vec3(1u)) + (point.z * held().y + point.y) * held().x + point.x];
}

fn entry(point: vec3<u32>, otherwise: f32) -> f32 {
    let limit = min(1e15 / scene.entries_per_unit, 1e38);
    if stored(point) > GREATEST { return otherwise; }
    return clamp(stored(point) - scene.lowest, -limit, limit) * scene.entries_per_unit;
}

fn lamp_light(normal: vec3<f32>) -> f32 {
    let facing = -dot(scene.forward, normal);
    let lit = dot(scene.to_lamp, normal) * select(1.0, -1.0, facing < -0.2);
    return 0.18 + 0.22 * abs(facing) + 0.6 * max(lit, 0.0);
}

fn work(index: u32) {
    let point = first() + vec3(index % own().x, index / own().x % own().y, index / (own().x * own().y));
    let value = entry(point, 0.0);
    points[index] = vec2(value, select(1.0, -1.0, stored(point) > GREATEST));
    if scene.lit_step == 0.0 || stored(point) > GREATEST { return; }
    let before = max(point, vec3(1u)) - 1u;
    let after = min(point + 1u, held() - 1u);
    let changes = vec3(
        entry(vec3(before.x, point.yz), value) - entry(vec3(after.x, point.yz), value),
        entry(vec3(point.x, before.y, point.z), value) - entry(vec3(point.x, after.y, point.z), value),
        entry(vec3(point.xy, before.z), value) - entry(vec3(point.xy, after.z), value),
    );
    let fall = changes * scene.lit_step / (place_of(after) - place_of(before));
    let steepness = length(fall) + 1e-12;
    points[index].y = mix(LEVEL_LIGHT, AMBIENT + lamp_light(fall / steepness), steepness / (steepness + HALF_LIT));
}
