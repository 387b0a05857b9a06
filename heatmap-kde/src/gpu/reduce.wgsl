// Adds one tree's integer cells to the floating-point sum and count of all the trees.

@group(0) @binding(1) var<storage, read> cells: array<vec4<u32>>;
@group(0) @binding(2) var<storage, read_write> plane: array<vec2<f32>>;

fn work(index: u32) {
    let cell = cells[index];
    var words = cell.yzw;
    let negative = words.z >= 0x80000000u;
    if negative {
        // Converting two's complement word by word would cancel every digit of a small sum.
        words = ~words + vec3(1u, u32(words.x == 0u), u32(words.x == 0u && words.y == 0u));
    }
    let magnitude = dot(vec3<f32>(words), vec3(0x1p-52f, 0x1p-20f, 0x1p12f)) * job.params.scale;
    let count = f32(cell.x);
    let sum = select(magnitude, -magnitude, negative);
    plane[index] += vec2(select(count * job.params.scale, sum, job.params.weighted != 0u), count);
}
