// One step from a disc's top to its middle, as `radial` in cpu/stamp.rs takes it. Every term is positive.

// The sums along one row of the plane, under the powers 0, 1 and 2 of the kernel's bracket.
struct Moments { plain: vec2<f32>, first: vec2<f32>, second: vec2<f32> }

// For each distance across, the bracket at the step where it comes in.
@group(0) @binding(1) var<storage, read> brackets: array<f32>;
@group(0) @binding(2) var<storage, read> plane: array<vec2<f32>>;
@group(0) @binding(3) var<storage, read_write> moments: array<Moments>;
@group(0) @binding(4) var<storage, read_write> smoothed: array<vec2<f32>>;

fn widen(index: u32) {
    let p = job.params;
    let middle = index / p.width * (p.width + 2u * p.reach_x) + index % p.width + p.reach_x;
    var sums = moments[index];
    sums.second += p.rise * (2.0 * sums.first + p.rise * sums.plain);
    sums.first += p.rise * sums.plain;
    for (var side = p.taken; side < p.reached; side++) {
        let value = (plane[middle - side] + plane[middle + side]) * select(1.0, 0.5, side == 0u);
        sums.plain += value;
        sums.first += value * brackets[side];
        sums.second += value * brackets[side] * brackets[side];
    }
    moments[index] = sums;
}

fn chord(at: u32) -> vec2<f32> {
    return select(moments[at].first, moments[at].second, job.params.squared != 0u);
}

fn work(index: u32) {
    let p = job.params;
    if p.adds == 0u {
        widen(index);
        return;
    }
    let both = chord(index + (p.reach_y - p.step) * p.width) + chord(index + (p.reach_y + p.step) * p.width);
    smoothed[index] += both * select(p.peak, 0.5 * p.peak, p.step == 0u);
}
