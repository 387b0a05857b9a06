//! The pixels that a triangle covers.

use crate::sight::Sight;

/// Steps within a pixel. Corners are snapped to them, so that triangles which share an edge leave no gap.
const FINE: i64 = 256;

/// Where a vertex is seen.
#[derive(Clone, Copy)]
pub(crate) struct Corner {
    x: i64,
    y: i64,
    /// The depth times the magnification, which is even across the picture and in the order of the depths.
    pub(crate) depth: f32,
}

/// A pixel whose centre is in a triangle.
#[derive(Clone, Copy)]
pub(crate) struct Covered {
    pub(crate) row: usize,
    pub(crate) column: usize,
    /// Those of the second and the third corner.
    weights: [f32; 2],
}

impl Covered {
    /// What is there, of a value at each corner.
    #[inline(always)]
    pub(crate) fn between(self, [a, b, c]: [f32; 3]) -> f32 {
        a + self.weights[0] * (b - a) + self.weights[1] * (c - a)
    }
}

/// Twice the area that a pixel's centre makes with one edge, which is positive on the triangle's side.
#[derive(Clone, Copy)]
struct Edge {
    at_first: i64,
    across: i64,
    down: i64,
}

impl Edge {
    /// The least area that is inside. Of two triangles, just one has a centre that is on their common edge.
    #[inline(always)]
    fn least(self) -> i64 {
        i64::from(!(self.across > 0 || self.across == 0 && self.down > 0))
    }
}

impl Sight {
    /// Nothing for a vertex that is behind the eye, beyond the slab or far off the picture.
    #[inline(always)]
    pub(crate) fn corner(&self, position: [f64; 3]) -> Option<Corner> {
        let place =
            self.projection.project(position).filter(|place| place.x.abs().max(place.y.abs()) < 1e6)?;
        let snap = |pixels: f64| i64::from(myria_base::simd::nearest((pixels - 0.5) * FINE as f64));
        Some(Corner {
            x: snap(place.x),
            y: snap(self.height as f64 - place.y),
            depth: (place.depth * place.magnification) as f32,
        })
    }

    /// Visits the pixels of a triangle, whichever side of it is seen.
    #[inline(always)]
    pub(crate) fn cover(&self, [a, b, c]: [Corner; 3], mut visit: impl FnMut(Covered)) {
        let span = |a: i64, b: i64, c: i64, len: usize| {
            let first = (a.min(b).min(c) + FINE - 1).div_euclid(FINE).max(0);
            [first, a.max(b).max(c).div_euclid(FINE).min(len as i64 - 1)]
        };
        let [left, right] = span(a.x, b.x, c.x, self.width);
        let [top, bottom] = span(a.y, b.y, c.y, self.height);
        let area = (b.x - a.x) * (c.y - a.y) - (b.y - a.y) * (c.x - a.x);
        if area == 0 || left > right || top > bottom {
            return;
        }
        let side = area.signum();
        let edge = |from: Corner, to: Corner| Edge {
            at_first: side
                * ((to.x - from.x) * (top * FINE - from.y) - (to.y - from.y) * (left * FINE - from.x)),
            across: side * FINE * (from.y - to.y),
            down: side * FINE * (to.x - from.x),
        };
        let edges = [edge(b, c), edge(c, a), edge(a, b)];
        let least = edges.map(Edge::least);
        let scale = 1.0 / area.abs() as f32;
        for row in top..=bottom {
            let mut areas = edges.map(|edge| edge.at_first + (row - top) * edge.down);
            for column in left..=right {
                if (areas[0] - least[0]) | (areas[1] - least[1]) | (areas[2] - least[2]) >= 0 {
                    let weights = [areas[1] as f32 * scale, areas[2] as f32 * scale];
                    visit(Covered { row: row as usize, column: column as usize, weights });
                }
                areas = [0, 1, 2].map(|at| areas[at] + edges[at].across);
            }
        }
    }
}

/// The bits of a depth, in the order of the depths.
#[inline(always)]
pub(crate) fn ordered(depth: f32) -> u32 {
    let bits = depth.to_bits();
    bits ^ ((bits as i32 >> 31) as u32 | 1 << 31)
}
