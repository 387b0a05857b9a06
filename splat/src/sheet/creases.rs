//! Large tetrahedra, drawn by their edges alone.
//!
//! Along a level line, a tetrahedron's column density is straight but where it crosses an edge. There its slope changes,
//! by an amount that is the same all along that edge. So only those changes are added up, as second differences, and each
//! row is summed twice at the end. The lines are those of [`Tetrahedron::deposit`], and so is the result. In the rows
//! that hold none of their corners, the tetrahedra around an edge have the same lines, and it is drawn once for them all.

use myria_base::memory;
use myria_base::simd::{hold, nearest};

use super::tetrahedron::{GAUSS, Tetrahedron};

/// Each edge, from its lower corner to its upper, and then the two other corners.
const EDGES: [[usize; 4]; 6] =
    [[0, 1, 2, 3], [0, 2, 1, 3], [0, 3, 1, 2], [1, 2, 0, 3], [1, 3, 0, 2], [2, 3, 0, 1]];
/// The sharpest crease, for a mass of 1. A face that is seen edge on has a step, whose creases would not cancel.
const SHARPEST: f64 = 10.0;
/// The most pixels around a tetrahedron. A larger one could be as faint as the rounding of the others.
const LARGEST: f64 = 1e7;
/// Adding this and taking it away rounds a place to 2^-30 of a pixel, so that neighbours agree on their corners.
const SNAP: f64 = 6_291_456.0;
const SLOT_BITS: u32 = 13;
const QUEUE: usize = 256;
/// The rows of an edge that are worked out at once.
const LANES: usize = 8;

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
    /// The sum and the greatest of the squares of what was added, which tell the rounding.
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

impl Crossings {
    /// Adds where a crease crosses the lines at `y`, which stand for these `heights` of their `rows`.
    #[inline(always)]
    fn push<const N: usize>(&mut self, crease: &Crease, lean: f64, y: [f64; N], rows: [f64; N], heights: [f64; N]) {
        let [start_x, start_y] = crease.ends[0];
        let mut x = [0.0; N];
        let mut weights = [0.0; N];
        for line in 0..N {
            x[line] = start_x + (y[line] - start_y) * lean;
            weights[line] = crease.sharpness * heights[line];
        }
        let first = self.len.min(QUEUE - N);
        self.x[first..][..N].copy_from_slice(&x);
        self.row[first..][..N].copy_from_slice(&rows);
        self.weight[first..][..N].copy_from_slice(&weights);
        self.len = first + N;
    }
}

/// The creases of a tetrahedron in the order of [`EDGES`], unless it is better drawn pixel by pixel.
#[inline(always)]
fn creases_of(corners: [[f64; 2]; 4], mass: f64) -> Option<[Crease; 6]> {
    let mut creases = [Crease::default(); 6];
    let mut are_blunt = true;
    for (crease, [from, to, third, fourth]) in creases.iter_mut().zip(EDGES) {
        let [x, y] = corners[from];
        let run = corners[to][0] - x;
        let rise = corners[to][1] - y;
        let twice_area = |other: usize| run * (corners[other][1] - y) - rise * (corners[other][0] - x);
        let sharpness = 6.0 * rise / (twice_area(third) * twice_area(fourth));
        are_blunt &= sharpness.abs() <= SHARPEST;
        *crease = Crease { ends: [corners[from], corners[to]], sharpness: mass * sharpness };
    }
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
            crossings: Box::new(Crossings { x: [0.0; QUEUE], row: [0.0; QUEUE], weight: [0.0; QUEUE], len: 0 }),
            squares: 0.0,
            greatest_square: 0.0,
        }
    }

    /// Takes a tetrahedron if it suits this method, and gives whether it did.
    #[inline(always)]
    pub(super) fn add(&mut self, tetrahedron: &Tetrahedron) -> bool {
        let [[left, right], [bottom, top]] = tetrahedron.extent();
        let is_near = (-left).max(right).max(-bottom).max(top) < 1e6;
        if !is_near || top - bottom < 1.0 || (right - left) * (top - bottom) > LARGEST {
            return false;
        }
        let mut corners = tetrahedron.corners;
        corners.as_flattened_mut().iter_mut().for_each(|place| *place = (*place + SNAP) - SNAP);
        let Some(creases) = creases_of(corners, tetrahedron.mass) else { return false };
        self.add_corner_rows(&creases, [corners[0][1], corners[1][1], corners[2][1], corners[3][1]]);
        for crease in creases {
            let square = crease.sharpness * crease.sharpness;
            self.squares += square * (8.0 + crease.ends[1][1] - crease.ends[0][1]);
            self.greatest_square = hold(square, self.greatest_square, f64::MAX);
            let slot = crease.slot();
            let held = &mut self.slots[slot];
            if held.ends == crease.ends {
                held.sharpness += crease.sharpness;
            } else if held.ends[0] == held.ends[1] {
                *held = crease;
                self.used.push(slot);
            } else {
                let earlier = std::mem::replace(held, crease);
                self.add_inner_rows(&earlier);
            }
        }
        true
    }

    /// Adds the rows that hold a corner. There each part between two corners has lines of its own.
    #[inline(always)]
    fn add_corner_rows(&mut self, creases: &[Crease; 6], levels: [f64; 4]) {
        self.make_room(48);
        let rows = [levels[0].floor(), levels[1].floor(), levels[2].floor(), levels[3].floor()];
        let mut leans = [0.0; 6];
        leans.iter_mut().zip(creases).for_each(|(lean, crease)| *lean = crease.lean());
        for part in 0..3 {
            let (bottom, top) = (levels[part], levels[part + 1]);
            let (first_row, last_row) = (rows[part], rows[part + 1]);
            let lower = if last_row > first_row { first_row + 1.0 - bottom } else { top - bottom };
            let upper = if last_row > first_row { top - last_row } else { 0.0 };
            let y = [bottom + GAUSS[0] * lower, bottom + GAUSS[1] * lower, top - GAUSS[1] * upper, top - GAUSS[0] * upper];
            let heights = [0.5 * lower, 0.5 * lower, 0.5 * upper, 0.5 * upper];
            for (edge, [from, to, ..]) in EDGES.into_iter().enumerate() {
                if from <= part && part < to {
                    self.crossings.push(&creases[edge], leans[edge], y, [first_row, first_row, last_row, last_row], heights);
                }
            }
        }
        // An edge that passes the row of a third corner is drawn there as if the row were whole. This undoes that.
        for (edge, corner) in [(1, 1), (2, 1), (2, 2), (4, 2)] {
            let row = rows[corner];
            let is_passed = rows[corner - 1] < row && row < rows[EDGES[edge][1]];
            let y = if is_passed { [row + GAUSS[0], row + GAUSS[1]] } else { [levels[corner]; 2] };
            self.crossings.push(&creases[edge], leans[edge], y, [row; 2], [if is_passed { -0.5 } else { 0.0 }; 2]);
        }
    }

    /// Adds the rows between those of a crease's ends.
    #[inline(always)]
    fn add_inner_rows(&mut self, crease: &Crease) {
        let lean = crease.lean();
        let end = hold(crease.ends[1][1].floor(), 0.0, self.size[1] as f64);
        let mut first = hold(crease.ends[0][1].floor() + 1.0, 0.0, end);
        while first < end {
            self.make_room(2 * LANES);
            let mut rows = [0.0; 2 * LANES];
            let mut y = [0.0; 2 * LANES];
            for line in 0..2 * LANES {
                rows[line] = first + (line / 2) as f64;
                y[line] = rows[line] + GAUSS[line % 2];
            }
            self.crossings.push(crease, lean, y, rows, [0.5; 2 * LANES]);
            first += LANES as f64;
            self.crossings.len -= 2 * nearest(hold(first - end, 0.0, LANES as f64)) as usize;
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
    pub(super) fn flush(&mut self) {
        for at in 0..self.used.len() {
            let crease = std::mem::take(&mut self.slots[self.used[at]]);
            self.add_inner_rows(&crease);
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
                if creases.add(&tetrahedron) {
                    tetrahedron.deposit(&mut expected, size);
                }
            }
            let mut found = vec![0.0; 1200];
            creases.flush();
            creases.finish(&mut found);
            prop_assume!(expected.iter().any(|&mass| mass > 0.0));
            for (found, expected) in found.into_iter().zip(expected) {
                prop_assert!((found - expected).abs() < 1e-8 && (expected > 0.0 || found == 0.0), "{found} {expected}");
            }
        }
    }
}
