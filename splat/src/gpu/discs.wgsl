// Blends the discs of its tile into one pixel a thread, from the front.

struct Disc { centre: vec2<f32>, radii: vec2<f32>, colour: vec4<f32> }

@group(0) @binding(1) var<storage, read> discs: array<Disc>;
// For each tile and one more, where its list starts; then the lists.
@group(0) @binding(2) var<storage, read> lists: array<u32>;
// The first and the end of the discs that each pixel takes, if it does not take all.
@group(0) @binding(3) var<storage, read> windows: array<vec2<u32>>;
@group(0) @binding(4) var<storage, read_write> pixels: array<vec4<f32>>;

fn work(index: u32) {
    let p = job.params;
    let pixel = vec2(index % p.width, index / p.width);
    let tile = pixel.y / p.tile * ((p.width + p.tile - 1u) / p.tile) + pixel.x / p.tile;
    let centre = vec2<f32>(pixel + vec2(0u, p.first_row)) + 0.5;
    var window = vec2(0u, 0xffffffffu);
    if p.has_windows != 0u { window = windows[index]; }
    var colour = pixels[index];
    for (var at = lists[tile]; at < lists[tile + 1u]; at++) {
        let number = p.first_disc + lists[at];
        if number < window.x || number >= window.y { continue; }
        let disc = discs[lists[at]];
        let inside = (1.0 - length((centre - disc.centre) / disc.radii)) * min(disc.radii.x, disc.radii.y);
        colour += (1.0 - colour.a) * saturate(inside + 0.5) * disc.colour;
    }
    pixels[index] = colour;
}
