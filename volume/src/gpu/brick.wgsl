// What lighting and casting share. Places count from the field's centre, in units of its longest side.

struct Scene {
    centre: vec3<f32>,
    convergence: f32,
    // From one pixel to the next, in the plane of the camera's target.
    right: vec3<f32>,
    half_width: f32,
    down: vec3<f32>,
    half_height: f32,
    forward: vec3<f32>,
    step: f32,
    // The whole field's box, and the slab.
    low: vec3<f32>,
    near: f32,
    high: vec3<f32>,
    far: f32,
    to_lamp: vec3<f32>,
    // The length that a change of value is judged over, or 0 for no light.
    lit_step: f32,
    lowest: f32,
    entries_per_unit: f32,
}

@group(0) @binding(1) var<storage, read> scene: Scene;
// The places of its points along x, y and z, which rise. Then their values, by z, y and x.
@group(0) @binding(2) var<storage, read> brick: array<f32>;

// A value that is greater is missing.
const GREATEST = 2e38f;

fn held() -> vec3<u32> {
    return vec3(job.params.held_x, job.params.held_y, job.params.held_z);
}

fn first() -> vec3<u32> {
    return vec3(job.params.first_x, job.params.first_y, job.params.first_z);
}

fn own() -> vec3<u32> {
    return vec3(job.params.own_x, job.params.own_y, job.params.own_z);
}

fn place_of(point: vec3<u32>) -> vec3<f32> {
    return vec3(brick[point.x], brick[held().x + point.y], brick[held().x + held().y + point.z]);
}
