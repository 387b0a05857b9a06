//! The mass of an even tetrahedron in each pixel.
//!
//! A level line cuts it in one or two triangles, and across the picture each of those is a hat, which is integrated
//! exactly. Up the picture, its mass is quadratic between its corners, so two Gauss points a row conserve it. Nothing
//! is divided by an area, so flat ones are safe. sheet.wgsl is its twin.

use std::hint::select_unpredictable;

pub(super) const GAUSS: [f64; 2] = [0.211_324_865_405_187_1, 0.788_675_134_594_812_9];

/// Corners as x and y in pixels, in the order of y.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Tetrahedron {
    pub(crate) corners: [[f64; 2]; 4],
    pub(crate) mass: f64,
}

impl Tetrahedron {
    #[inline(always)]
    pub(crate) fn new(mut corners: [[f64; 2]; 4], mass: f64) -> Self {
        for [a, b] in [[0, 1], [2, 3], [0, 2], [1, 3], [1, 2]] {
            let (one, other) = (corners[a], corners[b]);
            let is_in_order = one[1] <= other[1];
            corners[a] = [select_unpredictable(is_in_order, one[0], other[0]), lesser(one[1], other[1])];
            corners[b] = [select_unpredictable(is_in_order, other[0], one[0]), greater(one[1], other[1])];
        }
        corners[3][1] = greater(corners[3][1], corners[0][1] + 1e-4);
        Self { corners, mass }
    }

    /// The least and the greatest x, and the same of y.
    #[inline(always)]
    pub(crate) fn extent(&self) -> [[f64; 2]; 2] {
        let [a, b, c, d] = self.corners;
        let left = lesser(lesser(a[0], b[0]), lesser(c[0], d[0]));
        let right = greater(greater(a[0], b[0]), greater(c[0], d[0]));
        [[left, right], [a[1], d[1]]]
    }

    /// The hats that stand for one of its three parts between corners, in the rows from `first_row`: two for each Gauss
    /// point in the middle part, and otherwise one.
    #[inline(always)]
    fn hats<const N: usize>(&self, part: usize, first_row: usize) -> [Hats; N] {
        let [a, b, c, d] = self.corners;
        let [bottom, top] = [self.corners[part][1], self.corners[part + 1][1]];
        let mut from = [0.0; LANES];
        let mut height = [0.0; LANES];
        for lane in 0..LANES {
            let row = first_row as f64 + STEPS[lane];
            from[lane] = greater(row - 1.0, bottom);
            height[lane] = lesser(row, top) - from[lane];
        }
        let density = 1.5 * self.mass / (d[1] - a[1]);
        let mut all = [Hats::default(); N];
        for (number, hats) in all.iter_mut().enumerate() {
            // The edges that the triangle's corners are on, and the two whose fractions give its area.
            let (corners, sides) = match (part, number / 2) {
                (0, _) => ([[a, b], [a, c], [a, d]], [[a, b], [a, c]]),
                (1, 0) => ([[a, c], [a, d], [b, c]], [[a, c], [c, b]]),
                (1, _) => ([[a, d], [b, d], [b, c]], [[d, b], [b, c]]),
                _ => ([[a, d], [b, d], [c, d]], [[d, c], [d, b]]),
            };
            let corners = [Edge::new(corners[0]), Edge::new(corners[1]), Edge::new(corners[2])];
            let sides = [Edge::new(sides[0]), Edge::new(sides[1])];
            for lane in 0..LANES {
                let y = from[lane] + GAUSS[number % 2] * height[lane];
                let mass = density * height[lane] * sides[0].along(y) * sides[1].along(y);
                hats.set(lane, mass, [corners[0].x(y), corners[1].x(y), corners[2].x(y)]);
            }
        }
        all
    }

    /// Adds one of its three parts between corners.
    #[inline(always)]
    fn deposit_part<const N: usize>(&self, part: usize, cells: &mut [f64], [width, height]: [usize; 2]) {
        let [bottom, top] = [self.corners[part][1], self.corners[part + 1][1]];
        let end = if top - bottom > 1e-200 { (top.ceil() as usize).min(height) } else { 0 };
        for first_row in (bottom as usize..end).step_by(LANES) {
            let hats = self.hats::<N>(part, first_row);
            let mut left = hats[0].low;
            let mut right = hats[0].high;
            for hats in &hats[1..] {
                for lane in 0..LANES {
                    left[lane] = lesser(left[lane], hats.low[lane]);
                    right[lane] = greater(right[lane], hats.high[lane]);
                }
            }
            for lane in 0..(end - first_row).min(LANES) {
                let line = &mut cells[(height - 1 - first_row - lane) * width..][..width];
                add_row(line, &hats, lane, [left[lane], lesser(right[lane], width as f64)]);
            }
        }
    }

    /// Adds it to an image whose first row is the top.
    #[inline(always)]
    pub(crate) fn deposit(&self, cells: &mut [f64], [width, height]: [usize; 2]) {
        let [[left, right], [bottom, top]] = self.extent();
        if left >= 0.0
            && bottom >= 0.0
            && right < (left as usize + 1).min(width) as f64
            && top < (bottom as usize + 1).min(height) as f64
        {
            cells[(height - 1 - bottom as usize) * width + left as usize] += self.mass;
            return;
        }
        self.deposit_part::<2>(0, cells, [width, height]);
        self.deposit_part::<4>(1, cells, [width, height]);
        self.deposit_part::<2>(2, cells, [width, height]);
    }
}

/// The rows whose hats are worked out at once, and the pixels that they are added to at once.
const LANES: usize = 8;
const STEPS: [f64; LANES] = [1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0, 8.0];

#[inline(always)]
fn lesser(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}

#[inline(always)]
fn greater(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

/// An edge that is not level.
struct Edge {
    start: [f64; 2],
    run: f64,
    per_rise: f64,
}

impl Edge {
    #[inline(always)]
    fn new([start, end]: [[f64; 2]; 2]) -> Self {
        Self { start, run: end[0] - start[0], per_rise: 1.0 / (end[1] - start[1]) }
    }

    #[inline(always)]
    fn along(&self, y: f64) -> f64 {
        (y - self.start[1]) * self.per_rise
    }

    #[inline(always)]
    fn x(&self, y: f64) -> f64 {
        self.start[0] + self.along(y) * self.run
    }
}

/// A hat in each of some rows. Its mass up to x is a parabola on either side of its middle.
#[derive(Clone, Copy, Default)]
struct Hats {
    low: [f64; LANES],
    middle: [f64; LANES],
    high: [f64; LANES],
    mass: [f64; LANES],
    rising: [f64; LANES],
    falling: [f64; LANES],
}

impl Hats {
    #[inline(always)]
    fn set(&mut self, lane: usize, mass: f64, [p, q, r]: [f64; 3]) {
        let low = lesser(lesser(p, q), r);
        let middle = greater(lesser(p, q), lesser(greater(p, q), r));
        let high = greater(greater(p, q), r) + 1e-9;
        let rise = greater(middle - low, 1e-30);
        let fall = greater(high - middle, 1e-30);
        let per_volume = 1.0 / (rise * fall * (rise + fall));
        self.low[lane] = low;
        self.middle[lane] = middle;
        self.high[lane] = high;
        self.mass[lane] = mass;
        self.rising[lane] = mass * (fall * per_volume);
        self.falling[lane] = mass * (rise * per_volume);
    }

    #[inline(always)]
    fn mass_up_to(&self, lane: usize, x: f64) -> f64 {
        let rising = greater(x - self.low[lane], 0.0).powi(2) * self.rising[lane];
        let falling = self.mass[lane] - greater(self.high[lane] - x, 0.0).powi(2) * self.falling[lane];
        if x < self.middle[lane] { rising } else { falling }
    }
}

/// Adds the hats of one row, which lie between two places along it.
#[inline(always)]
fn add_row<const N: usize>(line: &mut [f64], hats: &[Hats; N], row: usize, [left, right]: [f64; 2]) {
    let mut first = left as usize;
    let mut start = first as f64;
    let mut before = if left < 0.0 { hats.iter().map(|hats| hats.mass_up_to(row, 0.0)).sum() } else { 0.0 };
    while start < right {
        let mut sums = [0.0; LANES];
        for hats in hats {
            for pixel in 0..LANES {
                sums[pixel] += hats.mass_up_to(row, start + STEPS[pixel]);
            }
        }
        let earlier = [before, sums[0], sums[1], sums[2], sums[3], sums[4], sums[5], sums[6]];
        let mut masses = [0.0; LANES];
        for pixel in 0..LANES {
            masses[pixel] = greater(sums[pixel] - earlier[pixel], 0.0);
        }
        match line[first..].first_chunk_mut::<LANES>() {
            Some(cells) => *cells = std::array::from_fn(|pixel| cells[pixel] + masses[pixel]),
            None => line[first..].iter_mut().zip(masses).for_each(|(cell, mass)| *cell += mass),
        }
        before = sums[LANES - 1];
        first += LANES;
        start += LANES as f64;
    }
}

/// Adds the parts of a tetrahedron that lie between two depths, as corners in x, y and depth, with their masses.
///
/// Cutting one edge cuts the mass in the same proportion, so no volume is needed.
pub(crate) fn clip(corners: [[f64; 3]; 4], mass: f64, ends: [f64; 2], parts: &mut Vec<([[f64; 3]; 4], f64)>) {
    let depths = corners.map(|corner| corner[2]);
    let (mut least, mut most) = (0, 0);
    (1..4).for_each(|at| {
        (least, most) = (
            if depths[at] < depths[least] { at } else { least },
            if depths[at] > depths[most] { at } else { most },
        )
    });
    if depths[least] >= ends[1]
        || depths[most] < ends[0]
        || depths[most] == ends[0] && depths[least] < ends[0]
    {
        return;
    }
    let Some(&end) = ends.iter().find(|&&end| depths[least] < end && end < depths[most]) else {
        return parts.push((corners, mass));
    };
    let along = (end - depths[least]) / (depths[most] - depths[least]);
    let [x, y] =
        [0, 1].map(|axis| corners[least][axis] + along * (corners[most][axis] - corners[least][axis]));
    for (replaced, share) in [(most, along), (least, 1.0 - along)] {
        let mut part = corners;
        part[replaced] = [x, y, end];
        clip(part, mass * share, ends, parts);
    }
}
