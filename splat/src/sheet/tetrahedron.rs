//! The mass of an even tetrahedron in each pixel.
//!
//! A level line cuts it in one or two triangles, and across the picture each of those is a hat, which is integrated
//! exactly. Up the picture, its mass is quadratic between its corners, so two Gauss points a row conserve it. Nothing
//! is divided by an area, so flat ones are safe. sheet.wgsl is its twin.

const GAUSS: [f64; 2] = [0.211_324_865_405_187_1, 0.788_675_134_594_812_9];

/// Corners as x and y in pixels, in the order of y.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Tetrahedron {
    pub(crate) corners: [[f64; 2]; 4],
    pub(crate) mass: f64,
}

impl Tetrahedron {
    pub(crate) fn new(mut corners: [[f64; 2]; 4], mass: f64) -> Self {
        for [a, b] in [[0, 1], [2, 3], [0, 2], [1, 3], [1, 2]] {
            (corners[a], corners[b]) = if corners[a][1] <= corners[b][1] {
                (corners[a], corners[b])
            } else {
                (corners[b], corners[a])
            };
        }
        corners[3][1] = corners[3][1].max(corners[0][1] + 1e-4);
        Self { corners, mass }
    }

    /// The least and the greatest x, and the same of y.
    pub(crate) fn extent(&self) -> [[f64; 2]; 2] {
        let [a, b, c, d] = self.corners;
        [[a[0].min(b[0]).min(c[0].min(d[0])), a[0].max(b[0]).max(c[0].max(d[0]))], [a[1], d[1]]]
    }

    /// Calls `hat` with the share of the mass and the three x of each triangle that stands for the part from `low` to `high`.
    #[inline(always)]
    fn cut(&self, [low, high]: [f64; 2], mut hat: impl FnMut(f64, [f64; 3])) {
        let [a, b, c, d] = self.corners;
        for (part, (from, to)) in [(a[1], b[1]), (b[1], c[1]), (c[1], d[1])].into_iter().enumerate() {
            let (from, to) = (from.max(low), to.min(high));
            for node in GAUSS.into_iter().filter(|_| from < to) {
                let (y, weight) = (from + node * (to - from), 1.5 * (to - from) / (d[1] - a[1]));
                let along = |p: [f64; 2], q: [f64; 2]| (y - p[1]) / (q[1] - p[1]);
                let x = |p: [f64; 2], q: [f64; 2]| p[0] + along(p, q) * (q[0] - p[0]);
                match part {
                    0 => hat(weight * along(a, b) * along(a, c), [x(a, b), x(a, c), x(a, d)]),
                    1 => {
                        hat(weight * along(a, c) * along(c, b), [x(a, c), x(a, d), x(b, c)]);
                        hat(weight * along(d, b) * along(b, c), [x(a, d), x(b, d), x(b, c)]);
                    }
                    _ => hat(weight * along(d, c) * along(d, b), [x(a, d), x(b, d), x(c, d)]),
                }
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
        for row in bottom as usize..(top.ceil() as usize).min(height) {
            let line = &mut cells[(height - 1 - row) * width..][..width];
            self.cut(
                [row as f64, row as f64 + 1.0],
                #[inline(always)]
                |share, [p, q, r]| {
                    let (low, middle, high) =
                        (p.min(q).min(r), p.min(q).max(p.max(q).min(r)), p.max(q).max(r) + 1e-9);
                    let (mass, rising, falling) = (
                        self.mass * share,
                        1.0 / ((middle - low) * (high - low)).max(1e-300),
                        1.0 / ((high - middle) * (high - low)).max(1e-300),
                    );
                    let upto = |x: f64| {
                        if x < middle {
                            (x - low).max(0.0).powi(2) * rising
                        } else {
                            1.0 - (high - x).max(0.0).powi(2) * falling
                        }
                    };
                    let (first, end) = ((low as usize).min(width), (high.ceil() as usize).min(width));
                    let (mut edge, mut before) = (first as f64, upto(first as f64));
                    for cell in &mut line[first..end.max(first)] {
                        edge += 1.0;
                        *cell += mass * (upto(edge) - std::mem::replace(&mut before, upto(edge))).max(0.0);
                    }
                },
            );
        }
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
