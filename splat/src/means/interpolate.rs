//! Each pixel's share of the coarser cells around it, along one axis.
//!
//! The running total of the cells is known at their edges. A quintic between each two edges meets its value, slope and
//! curvature there, so the density that it gives has no step or kink, and each cell keeps its own mass.

use crate::pyramid::Level;

/// The cells on each side of a pixel's own that it takes from.
pub(super) const REACH: usize = 3;
/// A pixel can lie across two cells.
pub(super) const TAPS: usize = 2 * REACH + 2;

/// Central differences of the sixth order, for the slope and the curvature at the middle one of seven edges.
const SLOPE: [f64; 7] = [-1.0 / 60.0, 0.15, -0.75, 0.0, 0.75, -0.15, 1.0 / 60.0];
const CURVATURE: [f64; 7] = [1.0 / 90.0, -0.15, 1.5, -49.0 / 18.0, 1.5, -0.15, 1.0 / 90.0];

/// What one pixel takes of the cells from `first`, which counts the ghosts.
#[derive(Clone, Copy)]
pub(super) struct Taps {
    pub(super) first: usize,
    pub(super) weights: [f64; TAPS],
}

impl Taps {
    /// The pixel's share of a line of cells.
    #[inline(always)]
    pub(super) fn apply(&self, line: &[f64]) -> f64 {
        let cells = &line[self.first..][..TAPS];
        let pair = |tap: usize| self.weights[tap] * cells[tap] + self.weights[tap + 4] * cells[tap + 4];
        (pair(0) + pair(2)) + (pair(1) + pair(3))
    }
}

/// The weights of seven cells in the mass of the middle one that lies before the fraction `t` of it.
fn mass_before(t: f64) -> [f64; 7] {
    let rest = 1.0 - t;
    let own = t.powi(3) * (10.0 - 15.0 * t + 6.0 * t * t);
    let slopes = [t * rest.powi(3) * (1.0 + 3.0 * t), -rest * t.powi(3) * (1.0 + 3.0 * rest)];
    let curvatures = [0.5 * t * t * rest.powi(3), 0.5 * rest * rest * t.powi(3)];
    let mut of_edges = [0.0; 8];
    for end in 0..2 {
        for edge in 0..7 {
            of_edges[end + edge] += slopes[end] * SLOPE[edge] + curvatures[end] * CURVATURE[edge];
        }
    }
    // A cell is in the running total at each later edge.
    let mut of_cells: [f64; 7] = std::array::from_fn(|cell| of_edges[cell + 1..].iter().sum());
    of_cells[REACH] += own;
    of_cells
}

/// The taps of each of so many `pixels` along an axis of a level, whose ghosts must be [`REACH`] deep.
pub(super) fn taps(level: &Level, axis: usize, pixels: usize) -> Vec<Taps> {
    let cells = level.inner[axis];
    let of_pixel = |pixel: usize| {
        let first = pixel * cells / pixels;
        let fraction = |edge: usize| (edge * cells - first * pixels) as f64 / pixels as f64;
        let end = fraction(pixel + 1);
        let before_start = mass_before(fraction(pixel));
        let before_end = mass_before(end.min(1.0));
        let in_next = mass_before((end - 1.0).max(0.0));
        let mut weights = [0.0; TAPS];
        for cell in 0..7 {
            weights[cell] += before_end[cell] - before_start[cell];
            weights[cell + 1] += in_next[cell];
        }
        Taps { first, weights }
    };
    (0..pixels).map(of_pixel).collect()
}

#[test]
fn pixels_get_the_integrals_of_a_cubic() {
    let pyramid = crate::pyramid::Pyramid::of_kernel(
        crate::Kernel::Cubic,
        [75, 75],
        [1.0; 2],
        crate::pyramid::Sums::Mass,
    );
    let total = |place: f64| place.powi(4) - 3.0 * place.powi(3) + place;
    for level in &pyramid.levels {
        let edge = |cell: usize| total((cell as f64 - REACH as f64) / level.inner[0] as f64);
        for (pixel, Taps { first, weights }) in taps(level, 0, 75).into_iter().enumerate() {
            let found: f64 =
                (first..).zip(weights).map(|(cell, weight)| weight * (edge(cell + 1) - edge(cell))).sum();
            let expected = total((pixel + 1) as f64 / 75.0) - total(pixel as f64 / 75.0);
            assert!((found - expected).abs() < 1e-12, "{found} {expected}");
        }
    }
}
