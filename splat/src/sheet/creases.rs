//! Large tetrahedra, drawn by their edges alone.
//!
//! Along a level line, a tetrahedron's column density is straight but where it crosses an edge. There its slope changes,
//! by an amount that is the same all along that edge. So only those changes are added up, as second differences, and each
//! row is summed twice at the end. The lines are those of [`Tetrahedron::deposit`], and so is the result. In the rows
//! that hold none of their corners, the tetrahedra around an edge have the same lines, and it is drawn once for them all.

use myria_base::memory;
use myria_base::simd::fearless_simd::f64x4;
use myria_base::simd::fearless_simd::prelude::*;
use myria_base::simd::{hold, nearest};

use super::tetrahedron::{GAUSS, Tetrahedron};

/// The sharpest crease, for a mass of 1. A face that is seen edge on has a step, whose creases would not cancel.
const SHARPEST: f64 = 10.0;
/// The most pixels around a tetrahedron. A larger one could be as faint as the rounding of the others.
const LARGEST: f64 = 1e7;
/// Adding this and taking it away rounds a place to 2^-30 of a pixel, so that neighbours agree on their corners.
const SNAP: f64 = 6_291_456.0;
const SLOT_BITS: u32 = 12;
const QUEUE: usize = 512;
/// The rows of an edge that are worked out at once.
const LANES: usize = 16;

#[derive(Clone, Copy, Default)]
struct Crease {
    /// The x and y of its lower end and of its upper.
    ends: [[f64; 2]; 2],
    /// How much the density's slope along x grows across it.
    sharpness: f64,
}

/// Where level lines cross edges, and by how much the slope of a row grows there.
#[repr(align(64))]
struct Crossings {
    x: [f64; QUEUE],
    row: [f64; QUEUE],
    weight: [f64; QUEUE],
    len: usize,
}

pub(super) struct Creases {
    size: [usize; 2],
    pitch: usize,
    /// The second differences along each row, from the bottom. A last row takes what is outside.
    cells: Vec<f64>,
    /// Edges that more tetrahedra may share, by a hash of their ends, and the slots that are in use.
    slots: Vec<Crease>,
    used: Vec<usize>,
    crossings: Box<Crossings>,
    /// About the sum and the greatest of the squares of what was added, which tell the rounding.
    squares: f64,
    greatest_square: f64,
}

impl Crease {
    #[inline(always)]
    fn slot(&self) -> usize {
        let [[x, y], [other_x, other_y]] = self.ends;
        let mixed = (x + 1.37 * other_x).to_bits() ^ (y + 1.61 * other_y).to_bits().rotate_left(29);
        (mixed.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (64 - SLOT_BITS)) as usize
    }

    /// How far it goes across for each pixel up.
    #[inline(always)]
    fn lean(&self) -> f64 {
        let [low, high] = self.ends;
        (high[0] - low[0]) / hold(high[1] - low[1], 1e-30, f64::MAX)
    }
}

/// Four level lines, each of which stands for some height of a row.
#[derive(Clone, Copy)]
struct Lines<S: Simd> {
    y: f64x4<S>,
    rows: f64x4<S>,
    heights: f64x4<S>,
}

impl<S: Simd> Lines<S> {
    /// The Gauss points of two stretches, each from its `start` in its row.
    #[inline(always)]
    fn new(simd: S, starts: [f64; 2], heights: [f64; 2], rows: [f64; 2]) -> Self {
        let twice = |[one, other]: [f64; 2]| f64x4::from_slice(simd, &[one, one, other, other]);
        let along = f64x4::from_slice(simd, &[GAUSS[0], GAUSS[1], GAUSS[0], GAUSS[1]]);
        Self { y: twice(starts) + along * twice(heights), rows: twice(rows), heights: twice(heights) * 0.5 }
    }

    /// Those of a part between two levels, in the rows that hold them.
    #[inline(always)]
    fn at_ends(simd: S, bottom: f64, top: f64) -> Self {
        let rows = [bottom.floor(), top.floor()];
        let cut = hold(rows[0] + 1.0, bottom, top);
        let start = hold(rows[1], cut, top);
        Self::new(simd, [bottom, start], [cut - bottom, top - start], rows)
    }
}

impl Crossings {
    /// Writes where a crease crosses some lines, from a place in the queue.
    #[inline(always)]
    fn write<S: Simd>(&mut self, first: usize, crease: &Crease, lean: f64, lines: Lines<S>) {
        let [x, y] = crease.ends[0];
        ((lines.y - y) * lean + x).store_slice(&mut self.x[first..][..4]);
        lines.rows.store_slice(&mut self.row[first..][..4]);
        (lines.heights * crease.sharpness).store_slice(&mut self.weight[first..][..4]);
    }
}

/// The creases from a to b, c and d, from b to c and d, and from c to d, unless one is too sharp.
///
/// Each is six times the mass and its own rise, over twice the area of each face that meets there.
#[inline(always)]
fn creases_of([a, b, c, d]: [[f64; 2]; 4], mass: f64) -> Option<[Crease; 6]> {
    let per_area = |p: [f64; 2], q: [f64; 2], r: [f64; 2]| {
        1.0 / ((q[0] - p[0]) * (r[1] - p[1]) - (q[1] - p[1]) * (r[0] - p[0]))
    };
    let [abc, abd, acd, bcd] = [per_area(a, b, c), per_area(a, b, d), per_area(a, c, d), per_area(b, c, d)];
    let mut are_blunt = true;
    let mut crease = |low: [f64; 2], high: [f64; 2], per_areas: f64| {
        let sharpness = 6.0 * (high[1] - low[1]) * per_areas;
        are_blunt &= sharpness.abs() <= SHARPEST;
        Crease { ends: [low, high], sharpness: mass * sharpness }
    };
    let creases = [
        crease(a, b, abc * abd),
        crease(a, c, -abc * acd),
        crease(a, d, abd * acd),
        crease(b, c, abc * bcd),
        crease(b, d, -abd * bcd),
        crease(c, d, acd * bcd),
    ];
    are_blunt.then_some(creases)
}

impl Creases {
    pub(super) fn new(size: [usize; 2]) -> Self {
        // An odd number of cache lines, so that rows do not share one set of the cache.
        let pitch = 8 * ((size[0] + 3).div_ceil(8) | 1);
        Self {
            size,
            pitch,
            cells: memory::zeroed(pitch * (size[1] + 1)),
            slots: vec![Crease::default(); 1 << SLOT_BITS],
            used: Vec::new(),
            crossings: Box::new(Crossings {
                x: [0.0; QUEUE],
                row: [0.0; QUEUE],
                weight: [0.0; QUEUE],
                len: 0,
            }),
            squares: 0.0,
            greatest_square: 0.0,
        }
    }

    /// Takes a tetrahedron if it suits this method, and gives whether it did.
    #[inline(always)]
    pub(super) fn add<S: Simd>(&mut self, simd: S, tetrahedron: &Tetrahedron) -> bool {
        let [[left, right], [bottom, top]] = tetrahedron.extent();
        let is_near = (left > -1e6) & (right < 1e6) & (bottom > -1e6) & (top < 1e6);
        if !is_near || top - bottom < 1.0 || (right - left) * (top - bottom) > LARGEST {
            return false;
        }
        let mut corners = tetrahedron.corners;
        corners.as_flattened_mut().iter_mut().for_each(|place| *place = (*place + SNAP) - SNAP);
        let Some(creases) = creases_of(corners, tetrahedron.mass) else { return false };
        let [ab, ac, ad, bc, bd, cd] = &creases;
        let slots = [ab.slot(), ac.slot(), ad.slot(), bc.slot(), bd.slot(), cd.slot()];
        let mut greatest = 0.0;
        for crease in &creases {
            greatest = hold(crease.sharpness.abs(), greatest, f64::MAX);
        }
        self.squares += greatest * greatest * (48.0 + 3.0 * (top - bottom));
        self.greatest_square = hold(greatest * greatest, self.greatest_square, f64::MAX);
        self.add_corner_rows(simd, &creases, [corners[0][1], corners[1][1], corners[2][1], corners[3][1]]);
        for (crease, slot) in creases.into_iter().zip(slots) {
            let held = &mut self.slots[slot];
            if held.ends == crease.ends {
                held.sharpness += crease.sharpness;
            } else if held.ends[0] == held.ends[1] {
                *held = crease;
                self.used.push(slot);
            } else {
                let earlier = std::mem::replace(held, crease);
                self.add_inner_rows(simd, &earlier);
            }
        }
        true
    }

    /// Adds the rows that hold a corner. There each part between two corners has lines of its own.
    #[inline(always)]
    fn add_corner_rows<S: Simd>(&mut self, simd: S, creases: &[Crease; 6], [a, b, c, d]: [f64; 4]) {
        self.make_room(52);
        let first = self.crossings.len.min(QUEUE - 52);
        let [ab, ac, ad, bc, bd, cd] = creases;
        let leans = [ab.lean(), ac.lean(), ad.lean(), bc.lean(), bd.lean(), cd.lean()];
        let mut write = std::convert::identity(
            #[inline(always)]
            |place: usize, edge: usize, lines| {
                self.crossings.write(first + place, &creases[edge], leans[edge], lines)
            },
        );
        let lower = Lines::at_ends(simd, a, b);
        write(0, 0, lower);
        write(4, 1, lower);
        write(8, 2, lower);
        let middle = Lines::at_ends(simd, b, c);
        write(12, 1, middle);
        write(16, 2, middle);
        write(20, 3, middle);
        write(24, 4, middle);
        let upper = Lines::at_ends(simd, c, d);
        write(28, 2, upper);
        write(32, 4, upper);
        write(36, 5, upper);
        // An edge that passes the row of a third corner is drawn there as if the row were whole. This undoes that.
        let [a, b, c, d] = [a.floor(), b.floor(), c.floor(), d.floor()];
        let undone =
            |below: f64, row: f64, above: f64| if (below < row) & (row < above) { -1.0 } else { 0.0 };
        write(40, 2, Lines::new(simd, [b + 1.0, c + 1.0], [undone(a, b, d), undone(b, c, d)], [b, c]));
        write(44, 1, Lines::new(simd, [b + 1.0; 2], [undone(a, b, c); 2], [b; 2]));
        write(46, 4, Lines::new(simd, [c + 1.0; 2], [undone(b, c, d); 2], [c; 2]));
        self.crossings.len = first + 48;
    }

    /// Adds the rows between those of a crease's ends.
    #[inline(always)]
    fn add_inner_rows<S: Simd>(&mut self, simd: S, crease: &Crease) {
        let lean = crease.lean();
        let end = hold(crease.ends[1][1].floor(), 0.0, self.size[1] as f64);
        let row = hold(crease.ends[0][1].floor() + 1.0, 0.0, end);
        let mut lines = Lines::new(simd, [row, row + 1.0], [1.0; 2], [row, row + 1.0]);
        let mut rest = nearest(end - row) as usize;
        while rest > 0 {
            self.make_room(2 * LANES);
            let first = self.crossings.len.min(QUEUE - 2 * LANES);
            for pair in 0..LANES / 2 {
                self.crossings.write(first + 4 * pair, crease, lean, lines);
                lines.y += 2.0;
                lines.rows += 2.0;
            }
            self.crossings.len = first + 2 * rest.min(LANES);
            rest = rest.saturating_sub(LANES);
        }
    }

    #[inline(always)]
    fn make_room(&mut self, crossings: usize) {
        if self.crossings.len + crossings > QUEUE {
            self.add_crossings();
        }
    }

    /// Each crossing starts a ramp, whose masses in the pixels have three second differences.
    #[inline(never)]
    fn add_crossings(&mut self) {
        let [width, height] = self.size.map(|side| side as f64);
        let pitch = self.pitch as f64;
        let len = std::mem::take(&mut self.crossings.len).min(QUEUE);
        let Crossings { x, row, weight, .. } = &mut *self.crossings;
        let cells = &mut self.cells[..];
        myria_base::simd::widest(
            #[inline(always)]
            || {
                let (width, height, pitch) = (width, height, pitch);
                // To stay in the cache, a cell and three differences take the place of each crossing.
                let mut firsts = [0; QUEUE];
                for at in 0..len {
                    let inside = hold(x[at], 0.0, width);
                    let column = inside.floor();
                    let past = inside - column;
                    let line = if (row[at] >= 0.0) & (row[at] < height) { row[at] } else { height };
                    firsts[at] = nearest(line * pitch + column);
                    x[at] = weight[at] * (0.5 * (1.0 - past) * (1.0 - past) + (inside - x[at]));
                    row[at] = weight[at] * 0.5 * past * past;
                    weight[at] -= x[at] + row[at];
                }
                for at in 0..len {
                    let cells = &mut cells[firsts[at] as u32 as usize..][..3];
                    cells[0] += x[at];
                    cells[1] += weight[at];
                    cells[2] += row[at];
                }
            },
        );
    }

    /// Draws the edges that were waiting to be shared.
    #[inline(always)]
    pub(super) fn flush<S: Simd>(&mut self, simd: S) {
        for at in 0..self.used.len() {
            let crease = std::mem::take(&mut self.slots[self.used[at]]);
            self.add_inner_rows(simd, &crease);
        }
        self.used.clear();
    }

    /// Adds all that was flushed to an image whose first row is the top. What is within the rounding is nothing.
    pub(super) fn finish(mut self, image: &mut [f64]) {
        self.add_crossings();
        let [width, height] = self.size;
        let error_of_slope = f64::EPSILON * (self.squares / height as f64 + self.greatest_square).sqrt();
        let rounding = 32.0 * error_of_slope * (width + 100) as f64;
        for (pixels, differences) in image.chunks_mut(width).rev().zip(self.cells.chunks(self.pitch)) {
            let mut slope = 0.0;
            let mut mass = 0.0;
            for (pixel, difference) in pixels.iter_mut().zip(differences) {
                slope += difference;
                mass += slope;
                *pixel += if mass > rounding { mass } else { 0.0 };
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use myria_base::with_widest;
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: prop::test_runner::RngSeed::Fixed(3), failure_persistence: None, ..ProptestConfig::default() })]

        /// Each four corners in a row are a tetrahedron, so most edges are shared.
        #[test]
        fn edges_give_the_masses_and_the_blanks_of_hats(corners in prop::collection::vec(prop::array::uniform2(-15.0..55.0_f64), 8..20), squeeze in 0.1..1.0_f64, is_whole: bool) {
            let size = [40, 30];
            let mut creases = Creases::new(size);
            let mut expected = vec![0.0; 1200];
            for (mass, corners) in (1..).zip(corners.array_windows()) {
                let corners = corners.map(|[x, y]| [x, if is_whole { y.round() } else { y * squeeze }]);
                let tetrahedron = Tetrahedron::new(corners, f64::from(mass));
                if with_widest!(simd => creases.add(simd, &tetrahedron)) {
                    tetrahedron.deposit(&mut expected, size);
                }
            }
            let mut found = vec![0.0; 1200];
            with_widest!(simd => creases.flush(simd));
            creases.finish(&mut found);
            prop_assume!(expected.iter().any(|&mass| mass > 0.0));
            for (found, expected) in found.into_iter().zip(expected) {
                prop_assert!((found - expected).abs() < 1e-8 && (expected > 0.0 || found == 0.0), "{found} {expected}");
            }
        }
    }
}
