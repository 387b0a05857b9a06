//! A spiral galaxy with a wind and satellites, in a halo of dark matter.

use std::f64::consts::{PI, TAU};

use rayon::prelude::*;

use crate::random::Random;

/// The halo's mass and radius at 200 times the critical density, and its concentration.
const HALO_MASS: f64 = 1e12;
const HALO_RADIUS: f64 = 192.5;
const CONCENTRATION: f64 = 10.0;
/// The speed of the disc, where its curve is flat.
const ROTATION: f64 = 220.0;
/// How many radians the arms turn back as the radius grows by e.
const WINDING: f64 = 3.2;
/// The degrees by which the disc is tilted about x, and then turned about z.
const TILT: [f64; 2] = [55.0, 35.0];
const BULK_VELOCITY: [f64; 3] = [310.0, -140.0, -420.0];
/// The place of each satellite, and its share of their mass.
const SATELLITES: [([f64; 3], f64); 5] = [
    ([62.0, 41.0, -20.0], 0.14),
    ([-95.0, 70.0, 55.0], 0.1),
    ([270.0, -190.0, 60.0], 0.38),
    ([-230.0, -250.0, -80.0], 0.23),
    ([120.0, 300.0, 110.0], 0.15),
];
/// The particles of one stream of random numbers.
const RUN: usize = 1 << 12;

/// One particle of a [`Galaxy`]. All is physical, and positions are from the galaxy's centre.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct GalaxyParticle {
    /// GADGET's number: 0 for gas, 1 for dark matter and 4 for a star.
    pub kind: u8,
    /// In kpc.
    pub position: [f64; 3],
    /// In km/s.
    pub velocity: [f64; 3],
    /// In solar masses.
    pub mass: f64,
    /// In kelvins, or NaN if it is no gas.
    pub temperature: f64,
    /// In Gyr, or NaN if it is no star.
    pub age: f64,
}

/// A galaxy like the Milky Way, which lies at a tilt and moves as a whole. It is drawn from formulas, and not evolved.
///
/// ```
/// let particles = myria_samples::Galaxy::generate(1000, 1);
/// assert!(particles.iter().any(|particle| particle.temperature > 1e6));
/// ```
#[derive(Debug)]
#[non_exhaustive]
pub struct Galaxy;

/// A part of the galaxy.
struct Component {
    kind: u8,
    /// Of all the particles.
    share: f64,
    mass: f64,
    draw: fn(&mut Random) -> Drawn,
    /// Whether it lies with the disc.
    is_tilted: bool,
}

/// A position, a velocity, and a temperature or an age.
struct Drawn([f64; 3], [f64; 3], f64);

const COMPONENTS: [Component; 8] = [
    Component { kind: 0, share: 0.2, mass: 1e10, draw: cold_gas, is_tilted: true },
    Component { kind: 0, share: 0.1, mass: 1e10, draw: hot_gas, is_tilted: true },
    Component { kind: 0, share: 0.04, mass: 6e8, draw: wind, is_tilted: true },
    Component { kind: 1, share: 0.2, mass: 1.04 * HALO_MASS, draw: dark_halo, is_tilted: false },
    Component { kind: 1, share: 0.03, mass: 0.156 * HALO_MASS, draw: dark_satellites, is_tilted: false },
    Component { kind: 4, share: 0.36, mass: 4e10, draw: disc_stars, is_tilted: true },
    Component { kind: 4, share: 0.06, mass: 6.7e9, draw: bulge, is_tilted: true },
    Component { kind: 4, share: 0.01, mass: 1.1e9, draw: satellite_stars, is_tilted: false },
];

impl Galaxy {
    /// About `count` particles, by their types.
    pub fn generate(count: usize, seed: u64) -> Vec<GalaxyParticle> {
        let of_component = |(number, component): (usize, &'static Component)| {
            let own = (component.share * count as f64).round() as usize;
            (0..own).into_par_iter().step_by(RUN).flat_map_iter(move |first| {
                let mut random = Random::new(seed, (first * COMPONENTS.len() + number) as u64);
                (first..own.min(first + RUN)).map(move |_| component.particle(&mut random, own))
            })
        };
        let components: &'static [Component] = &COMPONENTS;
        components.par_iter().enumerate().flat_map(of_component).collect()
    }
}

impl Component {
    fn particle(&self, random: &mut Random, count: usize) -> GalaxyParticle {
        let Drawn(position, velocity, own) = (self.draw)(random);
        let [position, velocity] =
            [position, velocity].map(|it| if self.is_tilted { tilted(it) } else { it });
        GalaxyParticle {
            kind: self.kind,
            position,
            velocity: sum(velocity, BULK_VELOCITY),
            mass: self.mass / count as f64,
            temperature: if self.kind == 0 { own } else { f64::NAN },
            age: if self.kind == 4 { own } else { f64::NAN },
        }
    }
}

fn sum(a: [f64; 3], b: [f64; 3]) -> [f64; 3] {
    [a[0] + b[0], a[1] + b[1], a[2] + b[2]]
}

fn tilted([x, y, z]: [f64; 3]) -> [f64; 3] {
    let [(sin, cos), (turn_sin, turn_cos)] = TILT.map(|degrees| degrees.to_radians().sin_cos());
    let leaning = y * cos - z * sin;
    [x * turn_cos - leaning * turn_sin, x * turn_sin + leaning * turn_cos, y * sin + z * cos]
}

fn scatter(random: &mut Random, deviation: f64) -> [f64; 3] {
    [0; 3].map(|_| deviation * random.normal())
}

fn on_sphere(random: &mut Random, radius: f64) -> [f64; 3] {
    let direction = scatter(random, 1.0);
    let length = direction.iter().map(|part| part * part).sum::<f64>().sqrt();
    direction.map(|part| part * radius / length)
}

/// A place and a velocity in an exponential disc. An `arm` of some width in radians gathers it.
fn in_disc(
    random: &mut Random,
    length: f64,
    arm: Option<f64>,
    height: f64,
    dispersion: f64,
) -> [[f64; 3]; 2] {
    let radius = -length * (random.uniform() * random.uniform()).ln();
    let angle = match arm {
        Some(width) => {
            // Two strong arms, with two faint ones between them.
            let quarter = [0.0, 2.0, 0.0, 2.0, 0.0, 2.0, 1.0, 3.0][(7.999 * random.uniform()) as usize];
            let feathers = 0.07 * (1.9 * radius + 2.0 * quarter).sin();
            quarter * PI / 2.0 - WINDING * (1.0 + radius / 1.5).ln()
                + feathers
                + (width + 0.3 / (0.2 + radius)) * random.normal()
        }
        None => TAU * random.uniform(),
    };
    let (sin, cos) = angle.sin_cos();
    let speed = ROTATION * (1.0 - (-radius / 2.0).exp());
    let position = [radius * cos, radius * sin, height * (1.0 + radius / 15.0) * random.normal()];
    [
        position,
        sum([-speed * sin, speed * cos, 0.0], scatter(random, dispersion * (0.5 + (-radius / 6.0).exp()))),
    ]
}

fn cold_gas(random: &mut Random) -> Drawn {
    let arm = (random.uniform() < 0.6).then_some(0.13);
    let [position, velocity] = in_disc(random, 4.5, arm, 0.12, 10.0);
    let usual = if arm.is_some() { 2.5e3 } else { 1.5e4 };
    Drawn(position, velocity, usual * (0.5 * random.normal()).exp())
}

fn hot_gas(random: &mut Random) -> Drawn {
    let radius = 4.0 + 200.0 * random.uniform().powf(1.1);
    let position = on_sphere(random, radius);
    let turning = [-position[1], position[0], 0.0].map(|part| 60.0 * part / radius);
    let temperature = 2e6 * (1.0 + radius / 30.0).powf(-0.8) * (0.25 * random.normal()).exp();
    Drawn(position, sum(turning, scatter(random, 40.0)), temperature)
}

/// Two hollow cones that leave the disc.
fn wind(random: &mut Random) -> Drawn {
    let radius = 0.5 - 11.0 * random.uniform().ln();
    let (outwards, upwards) = (0.45 + 0.1 * random.normal()).sin_cos();
    let (sin, cos) = (TAU * random.uniform()).sin_cos();
    let side = if random.uniform() < 0.5 { 1.0 } else { -1.0 };
    let direction = [outwards * cos, outwards * sin, side * upwards];
    let velocity = sum(direction.map(|part| 500.0 * part), scatter(random, 40.0));
    let temperature = 2e7 * (1.0 + radius / 5.0).powf(-0.9) * (0.3 * random.normal()).exp();
    Drawn(direction.map(|part| part * radius), velocity, temperature)
}

/// The profile of Navarro, Frenk and White, to a little beyond the halo's radius, and somewhat flattened.
fn dark_halo(random: &mut Random) -> Drawn {
    let mass_within = |scaled: f64| scaled.ln_1p() - scaled / (1.0 + scaled);
    let mut ends = [0.0, 1.15 * CONCENTRATION];
    let wanted = random.uniform() * mass_within(ends[1]);
    for _ in 0..30 {
        let middle = ends[0].midpoint(ends[1]);
        ends[usize::from(mass_within(middle) > wanted)] = middle;
    }
    let [x, y, z] = on_sphere(random, ends[1] * HALO_RADIUS / CONCENTRATION);
    Drawn([1.15 * x, y, 0.85 * z], scatter(random, 110.0), 0.0)
}

/// In one of the satellites, each of which is a sphere of Plummer's of about this `size`.
fn in_satellite(random: &mut Random, size: f64) -> [[f64; 3]; 2] {
    let mut rest = random.uniform();
    let is_chosen = |(_, share): &&([f64; 3], f64)| {
        rest -= share;
        rest <= 0.0
    };
    let &(centre, share) = SATELLITES.iter().find(is_chosen).unwrap_or(&SATELLITES[0]);
    let radius = size * share.cbrt() / ((0.97 * random.uniform()).powf(-2.0 / 3.0) - 1.0).sqrt();
    let orbit = [-centre[1], centre[0], 0.0].map(|part| 130.0 * part / centre[0].hypot(centre[1]));
    [sum(centre, on_sphere(random, radius)), sum(orbit, scatter(random, 50.0 * share.cbrt()))]
}

fn dark_satellites(random: &mut Random) -> Drawn {
    let [position, velocity] = in_satellite(random, 16.0);
    Drawn(position, velocity, 0.0)
}

fn satellite_stars(random: &mut Random) -> Drawn {
    let [position, velocity] = in_satellite(random, 2.5);
    Drawn(position, velocity, 4.0 + 6.0 * random.uniform())
}

/// Young stars are in the arms, and old ones in a thicker and hotter disc.
fn disc_stars(random: &mut Random) -> Drawn {
    let age = 9.0 * random.uniform().powf(1.3);
    let arm = (age < 3.0).then_some(0.14 + 0.13 * age);
    let [position, velocity] = in_disc(random, 3.8 - 0.15 * age, arm, 0.15 + 0.07 * age, 15.0 + 6.0 * age);
    Drawn(position, velocity, age)
}

/// Hernquist's profile.
fn bulge(random: &mut Random) -> Drawn {
    let root = (0.85 * random.uniform()).sqrt();
    let [x, y, z] = on_sphere(random, 0.6 * root / (1.0 - root));
    Drawn([x, y, 0.7 * z], scatter(random, 120.0), 8.0 + 2.0 * random.uniform())
}
