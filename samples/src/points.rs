//! A toy spiral galaxy, with detail at every zoom.

use std::f64::consts::{PI, TAU};
use std::ops::Range;

use rayon::prelude::*;

use crate::random::Random;

const CLUSTERS: u64 = 600;

/// The stars of a toy spiral galaxy about 30 units wide, in random order.
///
/// ```
/// let stars = myria_samples::Points::generate(0..1000, 1);
/// assert_eq!(stars.x().len(), 1000);
/// assert!(stars.weights().iter().all(|&brightness| brightness > 0.0));
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Points {
    x: Vec<f32>,
    y: Vec<f32>,
    weights: Vec<f32>,
    groups: Vec<u16>,
}

impl Points {
    /// The names of the [groups](Self::groups).
    pub const GROUPS: &[&str] = &["arms", "disc", "bulge", "clusters"];

    /// These rows of the endless table that `seed` gives.
    pub fn generate(rows: Range<usize>, seed: u64) -> Self {
        let cluster = |index| {
            let mut random = Random::new(!seed, index);
            (on_an_arm(&mut random, 0.22), 0.004 * 30_f64.powf(random.uniform()))
        };
        let clusters: Vec<([f64; 2], f64)> = (0..CLUSTERS).map(cluster).collect();
        let star = |row: usize| {
            let mut random = Random::new(seed, row as u64);
            let (group, [x, y]) = match random.uniform() {
                ..0.45 => (0, on_an_arm(&mut random, 0.16)),
                ..0.72 => (1, polar(disc_radius(&mut random), TAU * random.uniform())),
                ..0.86 => (2, [random.normal() * 0.9, random.normal() * 0.55].map(|side| side * 0.9)),
                _ => {
                    let (centre, size) =
                        clusters[(random.uniform() * CLUSTERS as f64) as usize % clusters.len()];
                    let spread = size * (0.6 * random.normal()).exp();
                    (3, centre.map(|side| side + spread * random.normal()))
                }
            };
            let weight = (0.5 * random.normal() + [0.5, 0.0, -0.3, 0.8][group]).exp();
            (((0.96 * x - 0.2 * y) as f32, (0.28 * x + 0.68 * y) as f32), (weight as f32, group as u16))
        };
        let ((x, y), (weights, groups)) = rows.into_par_iter().map(star).unzip();
        Self { x, y, weights, groups }
    }

    /// The positions across.
    pub fn x(&self) -> &[f32] {
        &self.x
    }

    /// The positions up.
    pub fn y(&self) -> &[f32] {
        &self.y
    }

    /// The brightness of each star, which is positive.
    pub fn weights(&self) -> &[f32] {
        &self.weights
    }

    /// The place of each star's group in [`Self::GROUPS`].
    pub fn groups(&self) -> &[u16] {
        &self.groups
    }
}

fn polar(radius: f64, angle: f64) -> [f64; 2] {
    [radius * angle.cos(), radius * angle.sin()]
}

/// An exponential disc, with a soft edge.
fn disc_radius(random: &mut Random) -> f64 {
    loop {
        let radius = -3.2 * (random.uniform() * random.uniform()).ln();
        if radius < 13.5 + 0.8 * random.normal() {
            return radius;
        }
    }
}

fn on_an_arm(random: &mut Random, width: f64) -> [f64; 2] {
    let (radius, arm) = (1.0 + disc_radius(random), (2.0 * random.uniform()).ceil());
    polar(radius, PI * arm + 3.0 * radius.ln() + width * random.normal())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_seed_fixes_the_points_and_the_groups_keep_their_shares() {
        let points = Points::generate(0..20_000, 1);
        assert_eq!(points.y()[500..900], *Points::generate(500..900, 1).y());
        assert_ne!(points.x()[..10], *Points::generate(0..10, 2).x());
        let arms = points.groups().iter().filter(|&&group| group == 0).count();
        assert!(arms.abs_diff(9000) < 300);
    }
}
