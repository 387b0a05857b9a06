//! The densest point of a halo.

use myria_base::simd;

use crate::{Halo, Particle};

/// The most particles whose densities are compared at a time.
const SAMPLE: usize = 192;
/// Each step keeps this share of the particles, around the densest of its sample.
const NARROWING: usize = 6;
/// The most points of a sample that a density is smoothed over.
const CROWD: usize = 40;
const LANES: usize = 16;

/// A particle's number, its place from the halo's centre in units of the halo's radius, and its share of the mass.
#[derive(Clone, Copy)]
struct Point {
    number: usize,
    place: [f32; 3],
    mass: f32,
}

#[inline(always)]
fn square(a: [f32; 3], b: [f32; 3]) -> f32 {
    (a[0] - b[0]).powi(2) + (a[1] - b[1]).powi(2) + (a[2] - b[2]).powi(2)
}

/// The mass around each of a few `centres`, under the kernel (1 - r^2 / reach^2)^2.
#[inline(always)]
fn densities(sample: &[Point], centres: &[Point], reach: f32) -> [f32; LANES] {
    let scale = reach.max(1e-12).powi(-2);
    let mut places = [[0.0_f32; LANES]; 3];
    for (lane, centre) in centres.iter().enumerate() {
        places.iter_mut().zip(centre.place).for_each(|(lanes, place)| lanes[lane] = place);
    }
    let [x, y, z] = places;
    let mut sums = [0.0_f32; LANES];
    for &Point { place, mass, .. } in sample {
        for lane in 0..LANES {
            let weight = 1.0 - scale * square([x[lane], y[lane], z[lane]], place);
            let weight = if weight > 0.0 { weight } else { 0.0 };
            sums[lane] += mass * weight * weight;
        }
    }
    sums
}

/// The point with the most mass around it. Of equals it is the first.
fn peak(sample: &[Point], reach: f32) -> Point {
    let mut all = [[0.0; LANES]; SAMPLE / LANES];
    simd::widest(
        #[inline(always)]
        || {
            for (lanes, centres) in all.iter_mut().zip(sample.chunks(LANES)) {
                *lanes = densities(sample, centres, reach);
            }
        },
    );
    let ranked = all.as_flattened().iter().zip(sample).rev();
    ranked.max_by(|a, b| a.0.total_cmp(b.0)).map_or(sample[0], |(_, point)| *point)
}

/// The square of the distance from a point to its `k`-th nearest in a sample.
fn square_to(sample: &[Point], centre: Point, k: usize) -> Option<f32> {
    let mut squares: Vec<f32> = sample.iter().map(|point| square(point.place, centre.place)).collect();
    (k < sample.len()).then(|| *squares.select_nth_unstable_by(k, f32::total_cmp).1)
}

impl Halo {
    /// The position of the one of its `particles` around which the mass is densest, or NaN if there is none.
    ///
    /// Unlike the centre of mass, it lies in one of the clumps of a bridged halo. The density is smoothed over
    /// `length`, such as the linking length. It is sought from coarse to fine, so a clump with under about a
    /// twentieth of the mass may be passed over.
    pub fn densest(&self, particles: &[Particle], length: f64) -> [f64; 3] {
        let unit = if self.radius.is_normal() { self.radius } else { 1.0 };
        let point = |(number, particle): (usize, &Particle)| Point {
            number,
            place: [0, 1, 2].map(|axis| (self.offset(particle, axis) / unit) as f32),
            mass: if self.mass > 0.0 { (particle.mass / self.mass) as f32 } else { 1.0 },
        };
        let mut points: Vec<Point> = particles.iter().enumerate().map(point).collect();
        let mut widest = 1.0_f32;
        while !points.is_empty() {
            let step = points.len().div_ceil(SAMPLE);
            let sample: Vec<Point> = points.iter().step_by(step).copied().collect();
            let reach = ((length / unit) as f32 * (step as f32).cbrt()).min(widest);
            let mut best = peak(&sample, reach);
            // A reach that takes in whole clumps would find the heaviest, and not the densest.
            if let Some(nearer) =
                square_to(&sample, best, CROWD).map(f32::sqrt).filter(|&nearer| nearer < reach)
            {
                best = peak(&sample, nearer);
            }
            if step == 1 {
                return particles[best.number].position;
            }
            let limit = square_to(&sample, best, sample.len() / NARROWING.min(step)).unwrap_or(0.0);
            let before = points.len();
            points.retain(|point| square(point.place, best.place) <= limit);
            if points.len() == before || points.is_empty() {
                return particles[best.number].position;
            }
            widest = 0.6 * limit.sqrt();
        }
        [f64::NAN; 3]
    }
}
