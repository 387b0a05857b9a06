// Adds to one finer cell its share of the coarser ones along one axis, as cpu/collapse.rs does.

@group(0) @binding(1) var<storage, read> source: array<f32>;
@group(0) @binding(2) var<storage, read_write> out: array<f32>;

// Where an edge of the finer cells falls: the coarser cell that it cuts, and how far through that.
struct Cut { cell: i32, t: f32 }

fn last_cell() -> i32 {
    return job.params.coarse + 2 * job.params.ghosts - 1;
}

fn cut_of(edge: i32) -> Cut {
    let p = job.params;
    let place = (edge - p.ghosts) * p.coarse + p.ghosts * p.fine;
    if place / p.fine > last_cell() { return Cut(last_cell(), 1.0); }
    return Cut(place / p.fine, f32(place % p.fine) / f32(p.fine));
}

fn mass(line: u32, cell: i32) -> f32 {
    let p = job.params;
    let along = u32(clamp(cell, 0, last_cell()));
    return source[p.source_start + select(line * p.source_pitch + along, along * p.source_pitch + line, p.is_down != 0u)];
}

// The polynomial through the running total at the six nearest edges, which is 0 at the start of the cell.
fn interpolated(line: u32, cut: Cut) -> f32 {
    let t = cut.t;
    let before = vec2(-mass(line, cut.cell - 1), -mass(line, cut.cell - 1) - mass(line, cut.cell - 2));
    let own = mass(line, cut.cell);
    let after = vec2(own + mass(line, cut.cell + 1), own + mass(line, cut.cell + 1) + mass(line, cut.cell + 2));
    let lower = (t - 1.0) * (t - 2.0) * (t - 3.0) * (before.x * (t + 2.0) / 24.0 - before.y * (t + 1.0) / 120.0);
    let upper = own * (t - 2.0) * (t - 3.0) / 12.0 + (t - 1.0) * (after.y * (t - 2.0) / 120.0 - after.x * (t - 3.0) / 24.0);
    return t * (lower + (t + 1.0) * (t + 2.0) * upper);
}

// The mass of a cell that lies before an edge. It is no less than for the earlier edges in that cell.
fn mass_before(line: u32, edge: i32) -> f32 {
    let cell = cut_of(edge).cell;
    var most = 0.0;
    for (var earlier = max(edge - 2, 0); earlier <= edge; earlier++) {
        let cut = cut_of(earlier);
        if cut.cell == cell { most = max(most, interpolated(line, cut)); }
    }
    return min(most, mass(line, cell));
}

fn work(index: u32) {
    let p = job.params;
    let place = vec2(index % p.columns, index / p.columns);
    let edge = i32(select(place.x, place.y, p.is_down != 0u));
    let line = select(place.y, place.x, p.is_down != 0u);
    let cell = cut_of(edge).cell;
    let rest = select(mass(line, cell), 0.0, cut_of(edge + 1).cell == cell);
    out[p.out_start + place.y * p.out_pitch + place.x] += (rest - mass_before(line, edge)) + mass_before(line, edge + 1);
}
