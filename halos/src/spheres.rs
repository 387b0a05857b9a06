//! Spheres around halos: which of them hold a particle, and what the mass in one comes to.

use std::f64::consts::PI;

use rayon::prelude::*;

/// A sphere. It is shared with the engine, and is no stable interface.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Sphere {
    /// Its x, y and z.
    pub centre: [f64; 3],
    /// In a periodic box it is at most half a side.
    pub radius: f64,
}

impl Sphere {
    /// The radius of a `mass` at a mean `density`.
    pub fn radius_of(mass: f64, density: f64) -> f64 {
        (3.0 * mass / (4.0 * PI * density)).cbrt()
    }
}

/// Spheres in a hashed grid, which finds those around a point. It is shared with the engine.
#[derive(Debug)]
pub struct Spheres<'a> {
    spheres: &'a [Sphere],
    period: Option<[f64; 3]>,
    /// Along each axis, the cells in a unit of length.
    scales: [f64; 3],
    /// The cells along each side of a periodic box.
    counts: Option<[i64; 3]>,
    /// The bits of a bucket's number.
    bits: u32,
    /// Where each bucket starts among the entries.
    starts: Vec<u32>,
    entries: Vec<u32>,
}

impl<'a> Spheres<'a> {
    /// Indexes spheres with finite centres and positive radii.
    pub fn new(spheres: &'a [Sphere], period: Option<[f64; 3]>) -> Self {
        // Cells that hold a sphere of the mean volume keep the entries few, however large the largest is.
        let mean_cube =
            spheres.iter().map(|sphere| sphere.radius.powi(3)).sum::<f64>() / spheres.len() as f64;
        let side = 1.5 * mean_cube.cbrt();
        let counts = period.map(|sides| sides.map(|whole| ((whole / side) as i64).clamp(1, 1 << 40)));
        let scales = match period.zip(counts) {
            Some((sides, counts)) => [0, 1, 2].map(|axis| counts[axis] as f64 / sides[axis]),
            None => [1.0 / side; 3],
        };
        let bits = (32 * spheres.len().max(2)).ilog2().min(30);
        let mut index =
            Self { spheres, period, scales, counts, bits, starts: Vec::new(), entries: Vec::new() };
        let of_sphere = |(number, sphere): (usize, &Sphere)| {
            index.buckets_of(sphere).into_iter().map(move |bucket| (bucket as u32, number as u32))
        };
        let mut entries: Vec<(u32, u32)> = spheres.par_iter().enumerate().flat_map_iter(of_sphere).collect();
        entries.par_sort_unstable();
        entries.dedup();
        index.starts = vec![0; (1 << bits) + 1];
        entries.iter().for_each(|&(bucket, _)| index.starts[bucket as usize + 1] += 1);
        (1..index.starts.len()).for_each(|bucket| index.starts[bucket] += index.starts[bucket - 1]);
        index.entries = entries.into_iter().map(|(_, number)| number).collect();
        index
    }

    #[inline]
    fn cell(&self, place: f64, axis: usize) -> i64 {
        let place = place * self.scales[axis];
        // This is its floor, without a call to the library.
        (place as i64).saturating_sub(i64::from(place < place as i64 as f64))
    }

    #[inline]
    fn bucket(&self, cells: [i64; 3]) -> usize {
        let wrapped = |axis: usize| match self.counts {
            Some(counts) if !(0..counts[axis]).contains(&cells[axis]) => cells[axis].rem_euclid(counts[axis]),
            _ => cells[axis],
        };
        let mix = |hash: u64, axis: usize| {
            (hash ^ hash >> 29 ^ wrapped(axis) as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15)
        };
        ((0..3).fold(1, mix) >> (64 - self.bits)) as usize
    }

    fn buckets_of(&self, &Sphere { centre, radius }: &Sphere) -> Vec<usize> {
        let cells = |axis: usize| {
            let reached = self.cell(centre[axis] - radius, axis)..=self.cell(centre[axis] + radius, axis);
            // A sphere may be wider than its periodic box.
            reached.take(self.counts.map_or(usize::MAX, |counts| counts[axis] as usize))
        };
        let mut buckets = Vec::new();
        for x in cells(0) {
            for y in cells(1) {
                buckets.extend(cells(2).map(|z| self.bucket([x, y, z])));
            }
        }
        buckets
    }

    /// Visits the number of each sphere that holds a `point`, with the point's distance from its centre.
    #[inline]
    pub fn around(&self, point: [f64; 3], mut visit: impl FnMut(usize, f64)) {
        let bucket = self.bucket([0, 1, 2].map(|axis| self.cell(point[axis], axis)));
        for &number in &self.entries[self.starts[bucket] as usize..self.starts[bucket + 1] as usize] {
            let Sphere { centre, radius } = self.spheres[number as usize];
            let offset = |axis: usize| match (point[axis] - centre[axis], self.period) {
                (offset, Some(sides)) if offset.abs() > 0.5 * sides[axis] => {
                    offset - sides[axis] * (offset / sides[axis]).round()
                }
                (offset, _) => offset,
            };
            let square = offset(0).powi(2) + offset(1).powi(2) + offset(2).powi(2);
            if square <= radius * radius {
                visit(number as usize, square.sqrt());
            }
        }
    }
}

/// The mass around a centre. It is shared with the engine, and is no stable interface.
#[derive(Clone, Debug)]
pub struct MassProfile {
    /// For each particle from the nearest, its distance, and the mass up to and with it.
    enclosed: Vec<[f64; 2]>,
}

impl MassProfile {
    /// From the distance and the mass of each particle, in any order.
    pub fn new(particles: impl IntoIterator<Item = [f64; 2]>) -> Self {
        let mut enclosed = Vec::from_iter(particles);
        // Neither is negative, so their bits are in their order.
        enclosed.sort_unstable_by_key(|numbers| numbers.map(f64::to_bits));
        (1..enclosed.len()).for_each(|at| enclosed[at][1] += enclosed[at - 1][1]);
        Self { enclosed }
    }

    /// The mass in the largest sphere whose mean density is as high as this one.
    pub fn mass_at(&self, density: f64) -> f64 {
        let is_dense = |[distance, mass]: &&[f64; 2]| *mass >= 4.0 / 3.0 * PI * distance.powi(3) * density;
        self.enclosed.iter().rfind(is_dense).map_or(0.0, |[_, mass]| *mass)
    }

    /// The greatest mass over its radius, up to this `radius`. No radius counts as less than the `softening`.
    pub fn most_mass_over_radius(&self, radius: f64, softening: f64) -> f64 {
        let inside = self.enclosed.iter().take_while(|[distance, _]| *distance <= radius);
        let apart = inside.filter(|[distance, _]| *distance > 0.0);
        apart.map(|[distance, mass]| mass / distance.max(softening)).fold(f64::NAN, f64::max)
    }
}
