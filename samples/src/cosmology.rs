//! A small particle-mesh simulation of cold dark matter.

use std::f32::consts::TAU;
use std::fmt;

use rayon::prelude::*;
use rustfft::num_complex::Complex32;

use crate::fourier::Cube;
use crate::random::Random;

const MATTER: f64 = 0.3;
const SIGMA_8: f64 = 0.9;
/// The scale factor of the initial conditions.
const START: f64 = 0.04;
const STEPS: usize = 4;

/// A flat universe of 30% matter, from Zel'dovich initial conditions to the present. It yields eight [`Epoch`]s.
///
/// The particles start on a lattice 1 Mpc/h apart, with z changing fastest, and keep their places in the lists.
///
/// ```
/// let today = myria_samples::Cosmology::new(8, 1).last().unwrap();
/// assert_eq!(today.positions.len(), 8 * 8 * 8);
/// ```
pub struct Cosmology {
    side: usize,
    mesh: Cube,
    positions: Vec<[f32; 3]>,
    /// The square of the scale factor times the comoving velocity, with the Hubble constant as 1.
    momenta: Vec<[f32; 3]>,
    epoch: usize,
}

/// The particles at one time.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Epoch {
    /// The scale factor.
    pub scale: f64,
    /// The side of the periodic box, in comoving Mpc/h.
    pub side: f64,
    /// The mass of a particle, in 1e10 Msun/h.
    pub mass: f64,
    /// Comoving positions.
    pub positions: Vec<[f32; 3]>,
    /// Peculiar velocities, in km/s.
    pub velocities: Vec<[f32; 3]>,
}

fn hubble(scale: f64) -> f64 {
    (MATTER / scale.powi(3) + 1.0 - MATTER).sqrt()
}

fn integral(from: f64, to: f64, of: impl Fn(f64) -> f64) -> f64 {
    (0..2000).map(|step| of(from + (to - from) * (f64::from(step) + 0.5) / 2000.0)).sum::<f64>() * (to - from)
        / 2000.0
}

/// The linear growth of structure, not normalised.
fn growth(scale: f64) -> f64 {
    hubble(scale) * integral(0.0, scale, |a| (a * hubble(a)).powi(-3))
}

/// The spectrum of Bardeen, Bond, Kaiser and Szalay (1986), not normalised.
fn power(k: f64) -> f64 {
    let q = k / 0.21;
    k * ((2.34 * q).ln_1p() / (2.34 * q)).powi(2)
        / (1.0 + 3.89 * q + (16.1 * q).powi(2) + (5.46 * q).powi(3) + (6.71 * q).powi(4)).sqrt()
}

impl Cosmology {
    /// The number of epochs.
    pub const EPOCHS: usize = 8;
    /// Today's density of matter, as a share of the critical one. The universe is flat.
    pub const MATTER: f64 = MATTER;

    /// A run of `side` cubed particles. The side is held to 2 to 512.
    pub fn new(side: usize, seed: u64) -> Self {
        let (side, lattice) = (side.clamp(2, 512), Cube::new(side.clamp(2, 512)));
        let sphere = |x: f64| 3.0 * (x.sin() - x * x.cos()) / x.powi(3);
        let variance = integral(0.0, 4.0, |k| k * k * power(k) * sphere(8.0 * k).powi(2))
            / (2.0 * std::f64::consts::PI.powi(2));
        let amplitude = SIGMA_8 / variance.sqrt() * growth(START) / growth(1.0);
        let noise: Vec<f32> = (0..side.pow(3))
            .into_par_iter()
            .map(|cell| Random::new(seed, cell as u64).normal() as f32)
            .collect();
        let shifts = [0, 1, 2].map(|axis| {
            lattice.filter(&noise, |waves| {
                let k = waves.map(|waves| waves * TAU / side as f32);
                let square: f32 = k.iter().map(|k| k * k).sum();
                Complex32::new(
                    0.0,
                    k[axis] / square * (amplitude * power(square.sqrt().into()).sqrt()) as f32,
                )
            })
        });
        let shift = |cell: usize| [0, 1, 2].map(|axis| shifts[axis][cell]);
        let place = |cell: usize| {
            [0, 1, 2].map(|axis| wrap(lattice.indices(cell)[axis] as f32 + 0.25 + shift(cell)[axis], side))
        };
        let momentum = |cell: usize| shift(cell).map(|shift| shift * (START * START * hubble(START)) as f32);
        Self {
            side,
            mesh: Cube::new(2 * side),
            positions: (0..noise.len()).map(place).collect(),
            momenta: (0..noise.len()).map(momentum).collect(),
            epoch: 0,
        }
    }

    /// The scale factor after this many steps, which are shorter at first.
    fn scale(step: f64) -> f64 {
        (START.sqrt() + (1.0 - START.sqrt()) * step / ((Self::EPOCHS - 1) * STEPS) as f64).powi(2)
    }

    fn drift(&mut self, from: f64, to: f64) {
        let (factor, side) = (
            integral(Self::scale(from), Self::scale(to), |a| 1.0 / (a.powi(3) * hubble(a))) as f32,
            self.side,
        );
        self.positions.par_iter_mut().zip(&self.momenta).for_each(|(place, momentum)| {
            *place = [0, 1, 2].map(|axis| wrap(place[axis] + factor * momentum[axis], side))
        });
    }

    fn kick(&mut self, from: f64, to: f64) {
        let cells = 2 * self.side;
        let cell = |at: [usize; 3]| (at[0] % cells * cells + at[1] % cells) * cells + at[2] % cells;
        let cloud = |place: &[f32; 3]| -> [([usize; 3], f32); 8] {
            std::array::from_fn(|corner| {
                let share = |axis: usize| {
                    if corner >> axis & 1 == 1 {
                        (2.0 * place[axis]).fract()
                    } else {
                        1.0 - (2.0 * place[axis]).fract()
                    }
                };
                (
                    [0, 1, 2].map(|axis| (2.0 * place[axis]) as usize + (corner >> axis & 1)),
                    share(0) * share(1) * share(2),
                )
            })
        };
        let mut density = vec![0.0; cells.pow(3)];
        self.positions.iter().flat_map(cloud).for_each(|(at, share)| density[cell(at)] += 8.0 * share);
        let unit = TAU / self.side as f32;
        let potential = self.mesh.filter(&density, |waves| {
            (-1.5 * MATTER as f32 / waves.iter().map(|waves| (waves * unit).powi(2)).sum::<f32>()).into()
        });
        let factor = integral(Self::scale(from), Self::scale(to), |a| 1.0 / (a * a * hubble(a))) as f32;
        self.momenta.par_iter_mut().zip(&self.positions).for_each(|(momentum, place)| {
            for (at, share) in cloud(place) {
                for (axis, momentum) in momentum.iter_mut().enumerate() {
                    // The two neighbours are 1 Mpc/h apart.
                    let beside = |step: usize| {
                        potential
                            [cell([0, 1, 2].map(|other| at[other] + if other == axis { step } else { 0 }))]
                    };
                    *momentum -= factor * share * (beside(1) - beside(cells - 1));
                }
            }
        });
    }
}

fn wrap(place: f32, side: usize) -> f32 {
    place.rem_euclid(side as f32).min((side as f32).next_down())
}

impl Iterator for Cosmology {
    type Item = Epoch;

    fn next(&mut self) -> Option<Epoch> {
        let epoch = Some(self.epoch).filter(|&epoch| epoch < Self::EPOCHS)?;
        self.epoch += 1;
        for step in (epoch.saturating_sub(1) * STEPS..epoch * STEPS).map(|step| step as f64) {
            self.drift(step, step + 0.5);
            self.kick(step, step + 1.0);
            self.drift(step + 0.5, step + 1.0);
        }
        let scale = Self::scale((epoch * STEPS) as f64);
        let velocities = self
            .momenta
            .iter()
            .map(|momentum| momentum.map(|momentum| momentum * (100.0 / scale) as f32))
            .collect();
        Some(Epoch {
            scale,
            side: self.side as f64,
            mass: 27.754 * MATTER,
            positions: self.positions.clone(),
            velocities,
        })
    }
}

impl fmt::Debug for Cosmology {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Cosmology")
            .field("side", &self.side)
            .field("epoch", &self.epoch)
            .finish_non_exhaustive()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn long_waves_grow_as_linear_theory_says_and_momentum_is_kept() {
        let epochs: Vec<Epoch> = Cosmology::new(24, 1).collect();
        let longest = |epoch: &Epoch| {
            let mode = |axis: usize| {
                epoch
                    .positions
                    .iter()
                    .map(|place| Complex32::cis(TAU * place[axis] / 24.0))
                    .sum::<Complex32>()
                    .norm_sqr()
            };
            f64::from(mode(0) + mode(1) + mode(2)).sqrt() / growth(epoch.scale)
        };
        assert!((longest(&epochs[2]) / longest(&epochs[0]) - 1.0).abs() < 0.15);
        let last = &epochs[Cosmology::EPOCHS - 1];
        assert!(
            (last.scale - 1.0).abs() < 1e-12
                && last.velocities.iter().map(|velocity| velocity[0]).sum::<f32>().abs() < 13_824.0 * 0.1
        );
    }
}
