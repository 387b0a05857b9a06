//! The shape and the angular momentum of a halo.

use std::f64::consts::TAU;

use crate::{Halo, Particle};

/// The eigenvalues of a symmetric matrix, from the greatest, by the trigonometric solution of its cubic.
fn eigenvalues(mut matrix: [[f64; 3]; 3]) -> [f64; 3] {
    let mean = (matrix[0][0] + matrix[1][1] + matrix[2][2]) / 3.0;
    (0..3).for_each(|axis| matrix[axis][axis] -= mean);
    let spread = (matrix.as_flattened().iter().map(|entry| entry * entry).sum::<f64>() / 6.0).sqrt();
    if spread == 0.0 {
        return [mean; 3];
    }
    let [[xx, xy, xz], [_, yy, yz], [_, _, zz]] = matrix.map(|row| row.map(|entry| entry / spread));
    let determinant = xx * (yy * zz - yz * yz) - xy * (xy * zz - yz * xz) + xz * (xy * yz - yy * xz);
    let angle = (determinant / 2.0).clamp(-1.0, 1.0).acos() / 3.0;
    [0.0, 2.0, 1.0].map(|thirds| mean + 2.0 * spread * (angle + thirds * TAU / 3.0).cos())
}

impl Halo {
    /// Its middle and its shortest axis as shares of its longest, by the second moments of its `particles`' mass.
    ///
    /// ```
    /// use myria_halos::{Halo, Particle};
    ///
    /// let tips = [[4.0, 0.0, 0.0], [0.0, 2.0, 0.0], [0.0, 0.0, 1.0]];
    /// let places = tips.into_iter().flat_map(|tip| [tip, tip.map(|at: f64| -at)]);
    /// let particles = Vec::from_iter(places.map(|position| Particle { position, velocity: [0.0; 3], mass: 1.0 }));
    /// let [middle, shortest] = Halo::new(&particles, None).axis_ratios(&particles);
    /// assert!((middle - 0.5).abs() < 1e-12 && (shortest - 0.25).abs() < 1e-12);
    /// ```
    pub fn axis_ratios(&self, particles: &[Particle]) -> [f64; 2] {
        let mut moments = [[0.0; 3]; 3];
        for particle in particles {
            let offset = [0, 1, 2].map(|axis| self.offset(particle, axis) / self.radius);
            let weight = if self.mass > 0.0 { particle.mass / self.mass } else { 1.0 };
            for (row, along) in moments.iter_mut().zip(offset) {
                row.iter_mut().zip(offset).for_each(|(moment, across)| *moment += weight * along * across);
            }
        }
        let [longest, middle, shortest] = eigenvalues(moments);
        [middle, shortest].map(|square| (square / longest).abs().sqrt())
    }

    /// The angular momentum for each unit of mass of its `particles` within a `radius` of a `centre`.
    ///
    /// Their velocities are taken less their own mean.
    #[doc(hidden)]
    pub fn specific_angular_momentum(mut self, particles: &[Particle], centre: [f64; 3], radius: f64) -> f64 {
        self.centre = centre;
        let mut motion = Motion::default();
        for particle in particles {
            let offset = [0, 1, 2].map(|axis| self.offset(particle, axis));
            if offset.iter().map(|part| part * part).sum::<f64>() <= radius * radius {
                motion.add(offset, particle.velocity, particle.mass);
            }
        }
        motion.angular_momentum().iter().map(|part| part * part).sum::<f64>().sqrt() / motion.mass
    }
}

/// The sums that give the bulk velocity and the angular momentum of some particles.
///
/// It is shared with the engine, and is no stable interface.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Motion {
    /// Of them all.
    pub mass: f64,
    /// The mass times the offset from the centre.
    pub moment: [f64; 3],
    /// The mass times the velocity.
    pub momentum: [f64; 3],
    /// The mass times the offset across the velocity.
    pub turning: [f64; 3],
}

fn cross(a: [f64; 3], b: [f64; 3]) -> [f64; 3] {
    [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]
}

impl Motion {
    /// Takes in a particle at an `offset` from the centre.
    #[inline]
    pub fn add(&mut self, offset: [f64; 3], velocity: [f64; 3], mass: f64) {
        let turning = cross(offset, velocity);
        self.mass += mass;
        for axis in 0..3 {
            self.moment[axis] += mass * offset[axis];
            self.momentum[axis] += mass * velocity[axis];
            self.turning[axis] += mass * turning[axis];
        }
    }

    /// The mass-weighted mean.
    pub fn velocity(&self) -> [f64; 3] {
        self.momentum.map(|part| part / self.mass)
    }

    /// That of the velocities less their mean, which is the same about any point.
    pub fn angular_momentum(&self) -> [f64; 3] {
        let of_bulk = cross(self.moment, self.velocity());
        [0, 1, 2].map(|axis| self.turning[axis] - of_bulk[axis])
    }
}
