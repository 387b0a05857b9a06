//! The properties of a group of particles.

use std::f64::consts::TAU;

/// One member of a halo.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Particle {
    /// Its x, y and z.
    pub position: [f64; 3],
    /// NaN if it is not known.
    pub velocity: [f64; 3],
    /// Its mass.
    pub mass: f64,
}

/// What a group of particles adds up to. Means are weighted by mass.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Halo {
    /// The sum of the masses.
    pub mass: f64,
    /// The mean position. In a periodic box it is from 0 to the side.
    pub centre: [f64; 3],
    /// The mean velocity.
    pub velocity: [f64; 3],
    /// The root mean square speed about that, in three dimensions.
    pub dispersion: f64,
    /// The root mean square distance from the centre.
    pub radius: f64,
    period: Option<[f64; 3]>,
}

impl Halo {
    /// The halo of these particles, in open space or one that repeats every `period`.
    pub fn new(particles: &[Particle], period: Option<f64>) -> Self {
        Self::in_box(particles, period.map(|side| [side; 3]))
    }

    /// The halo of these particles, in open space or one that repeats after these lengths along x, y and z.
    pub fn in_box(particles: &[Particle], period: Option<[f64; 3]>) -> Self {
        let mass: f64 = particles.iter().map(|particle| particle.mass).sum();
        let weight = |particle: &Particle| {
            if mass > 0.0 { particle.mass / mass } else { 1.0 / particles.len() as f64 }
        };
        let weighted: Vec<(f64, &Particle)> =
            particles.iter().map(|particle| (weight(particle), particle)).collect();
        let first = particles.first().map_or([f64::NAN; 3], |first| first.position);
        let mut halo = Self { mass, centre: first, velocity: [0.0; 3], dispersion: 0.0, radius: 0.0, period };
        for (axis, side) in period.into_iter().flatten().enumerate() {
            if particles.iter().any(|particle| halo.offset(particle, axis).abs() > 0.24 * side) {
                // Around a circle, the mean direction says where to unwrap the box.
                let mean = |wave: fn(f64) -> f64| {
                    weighted
                        .iter()
                        .map(|(weight, particle)| weight * wave(TAU * particle.position[axis] / side))
                        .sum::<f64>()
                };
                halo.centre[axis] = mean(f64::sin).atan2(mean(f64::cos)) * side / TAU;
            }
        }
        let mut shift = [0.0; 3];
        for (weight, particle) in &weighted {
            for (axis, shift) in shift.iter_mut().enumerate() {
                *shift += weight * halo.offset(particle, axis);
                halo.velocity[axis] += weight * particle.velocity[axis];
            }
        }
        halo.centre = [0, 1, 2].map(|axis| {
            let mean = halo.centre[axis] + shift[axis];
            period.map_or(mean, |sides| mean.rem_euclid(sides[axis]))
        });
        let mut means = [0.0; 2];
        for (weight, particle) in &weighted {
            means.iter_mut().zip(halo.squares(particle)).for_each(|(mean, square)| *mean += weight * square);
        }
        [halo.radius, halo.dispersion] = means.map(f64::sqrt);
        halo
    }

    /// How far a particle is from the centre along an axis, at its nearest image.
    #[doc(hidden)]
    #[inline]
    pub fn offset(&self, particle: &Particle, axis: usize) -> f64 {
        let offset = particle.position[axis] - self.centre[axis];
        match self.period {
            Some(sides) if offset.abs() >= 0.5 * sides[axis] => {
                offset - sides[axis] * (offset / sides[axis]).round()
            }
            _ => offset,
        }
    }

    /// The squares of [`Self::distance_and_speed`].
    #[inline]
    fn squares(&self, particle: &Particle) -> [f64; 2] {
        let distance = (0..3).map(|axis| self.offset(particle, axis).powi(2)).sum();
        let speed = (0..3).map(|axis| (particle.velocity[axis] - self.velocity[axis]).powi(2)).sum();
        [distance, speed]
    }

    /// How far a particle is from the centre, and how fast it moves against the halo.
    pub fn distance_and_speed(&self, particle: &Particle) -> [f64; 2] {
        self.squares(particle).map(f64::sqrt)
    }
}
