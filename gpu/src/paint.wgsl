// Colours one pixel a thread.

@group(0) @binding(1) var<storage, read> plane: array<u32>;
// As extremes.wgsl leaves them.
@group(0) @binding(2) var<storage, read> extremes: vec2<u32>;
@group(0) @binding(3) var<storage, read> colours: array<u32>;
@group(0) @binding(14) var image: texture_storage_2d<rgba8unorm, write>;

fn number(key: u32) -> f32 {
    return bitcast<f32>(select(~key, key ^ SIGN, key >= SIGN));
}

// 1 - exp(-depth), without cancelling where it is small.
fn cover(depth: f32) -> f32 {
    return select(1.0 - exp(-depth), depth * (1.0 - 0.5 * depth), depth < 0.01);
}

// `amount` is the octaves of a log tone, or for an opacity the logarithm of what one line lets through.
fn fraction(value: f32) -> f32 {
    let p = job.params;
    let greatest = number(extremes.x);
    let least = min(number(~extremes.y), 0.0);
    if p.tone == 0u { return select(0.0, (value - least) / (greatest - least), greatest > least); }
    if value <= 0.0 { return 0.0; }
    if p.tone == 1u { return 1.0 + (log2(value) - log2(greatest)) / p.amount; }
    let whole = cover(-p.amount * floor(value));
    return whole + (1.0 - whole) * cover(-p.amount) * fract(value);
}

fn work(index: u32) {
    let p = job.params;
    var colour = vec4<f32>();
    if plane[index] != BLANK {
        let place = saturate(fraction(bitcast<f32>(plane[index]))) * f32(p.colours - 1u);
        let below = u32(place);
        colour = mix(unpack4x8unorm(colours[below]), unpack4x8unorm(colours[min(below + 1u, p.colours - 1u)]), fract(place));
    }
    textureStore(image, vec2(index % p.width, index / p.width), colour);
}
