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
        let mean = |of: &dyn Fn(&Particle) -> f64| {
            particles.iter().map(|particle| weight(particle) * of(particle)).sum::<f64>()
        };
        // Around a circle, the mean direction says where to unwrap the box.
        let near = [0, 1, 2].map(|axis| match period.map(|sides| sides[axis]) {
            Some(period) => {
                mean(&|particle| (TAU * particle.position[axis] / period).sin())
                    .atan2(mean(&|particle| (TAU * particle.position[axis] / period).cos()))
                    * period
                    / TAU
            }
            None => particles.first().map_or(f64::NAN, |first| first.position[axis]),
        });
        let mut halo = Self {
            mass,
            centre: near,
            velocity: [0, 1, 2].map(|axis| mean(&|particle| particle.velocity[axis])),
            dispersion: 0.0,
            radius: 0.0,
            period,
        };
        halo.centre = [0, 1, 2].map(|axis| {
            let mean = near[axis] + mean(&|particle| halo.offset(particle, axis));
            period.map_or(mean, |sides| mean.rem_euclid(sides[axis]))
        });
        [halo.radius, halo.dispersion] =
            [0, 1].map(|which| mean(&|particle| halo.distance_and_speed(particle)[which].powi(2)).sqrt());
        halo
    }

    fn offset(&self, particle: &Particle, axis: usize) -> f64 {
        let offset = particle.position[axis] - self.centre[axis];
        self.period.map_or(offset, |sides| offset - sides[axis] * (offset / sides[axis]).round())
    }

    /// How far a particle is from the centre, and how fast it moves against the halo.
    pub fn distance_and_speed(&self, particle: &Particle) -> [f64; 2] {
        let length = |side: &dyn Fn(usize) -> f64| (0..3).map(|axis| side(axis).powi(2)).sum::<f64>().sqrt();
        [
            length(&|axis| self.offset(particle, axis)),
            length(&|axis| particle.velocity[axis] - self.velocity[axis]),
        ]
    }
}
