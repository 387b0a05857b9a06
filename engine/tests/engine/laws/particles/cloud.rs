//! Seeded particles of awkward kinds.

use std::f64::consts::TAU;
use std::path::Path;

use myria_engine::{Dataset, Reading};
use myria_formats::{Column, write_table};
use proptest::prelude::*;

/// Even numbers from 0 to 1.
pub(crate) struct Dice(pub(crate) u64);

impl Dice {
    pub(crate) fn next(&mut self) -> f64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        ((mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb) >> 11) as f64 / (1_u64 << 53) as f64
    }

    pub(crate) fn normal(&mut self) -> f64 {
        (-2.0 * (1.0 - self.next()).ln()).sqrt() * (TAU * self.next()).cos()
    }

    pub(crate) fn shuffle<T>(&mut self, items: &mut [T]) {
        (1..items.len()).rev().for_each(|at| items.swap(at, (self.next() * (at + 1) as f64) as usize));
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Particle {
    pub(crate) position: [f64; 3],
    pub(crate) velocity: [f64; 3],
    pub(crate) mass: f64,
    pub(crate) radius: f64,
    pub(crate) heat: f64,
    pub(crate) kind: i64,
    pub(crate) id: i64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Shape {
    Even,
    /// Dense hot clumps in a thin cold background.
    Clumps,
    /// A thin disc that turns.
    Disc,
    /// A cube of a lattice, a little disturbed, whose ids count through it.
    Lattice,
}

/// What particles are made from. They lie in the unit cube.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Recipe {
    pub(crate) shape: Shape,
    pub(crate) count: usize,
    pub(crate) seed: u64,
}

pub(crate) fn recipes() -> impl Strategy<Value = Recipe> {
    let shapes = prop::sample::select(vec![Shape::Even, Shape::Clumps, Shape::Disc, Shape::Lattice]);
    (shapes, 150..6000_usize, any::<u64>()).prop_map(|(shape, count, seed)| Recipe { shape, count, seed })
}

impl Recipe {
    pub(crate) fn particles(self) -> Vec<Particle> {
        let mut dice = Dice(self.seed);
        let side = (self.count as f64).cbrt() as usize;
        let count = if self.shape == Shape::Lattice { side.pow(3) } else { self.count };
        let clumps: Vec<[f64; 3]> = (0..4).map(|_| [0; 3].map(|_| 0.2 + 0.6 * dice.next())).collect();
        let usual_radius = 0.01 * 12_f64.powf(dice.next());
        let particle = |row: usize| {
            let mut velocity = [0; 3].map(|_| 10.0 * dice.normal());
            let mut denseness = 1.0;
            let position = match self.shape {
                Shape::Clumps if !row.is_multiple_of(3) => {
                    denseness = 1.0 / (0.03 + dice.next().powi(2));
                    clumps[row % 4].map(|centre| centre + 0.2 * (dice.next() - 0.5) / denseness)
                }
                Shape::Even | Shape::Clumps => [0; 3].map(|_| dice.next()),
                Shape::Disc => {
                    let distance = 0.45 * dice.next().sqrt();
                    let (sin, cos) = (TAU * dice.next()).sin_cos();
                    velocity = [velocity[0] - 200.0 * sin, velocity[1] + 200.0 * cos, velocity[2]];
                    [0.5 + distance * cos, 0.5 + distance * sin, 0.48 + 0.04 * dice.next()]
                }
                Shape::Lattice => [row / side / side, row / side % side, row % side]
                    .map(|site| (site as f64 + 0.4 + 0.2 * dice.next()) / side as f64),
            };
            Particle {
                position,
                velocity,
                mass: 0.5 + dice.next(),
                radius: usual_radius * (0.5 + dice.next()) / denseness,
                heat: denseness.powi(3) * dice.normal().exp(),
                kind: 1,
                id: row as i64 + 1,
            }
        };
        (0..count).map(particle).collect()
    }
}

/// Saves particles in the format that the name says.
pub(crate) fn save(path: &Path, particles: &[Particle]) {
    let real = |of: &dyn Fn(&Particle) -> f64| Column::F64(particles.iter().map(of).collect());
    let mut columns = Vec::from_iter((0..3).map(|axis| real(&|particle| particle.position[axis])));
    columns.extend((0..3).map(|axis| real(&|particle| particle.velocity[axis])));
    columns.extend([real(&|it| it.mass), real(&|it| it.radius), real(&|it| it.heat)]);
    columns.push(Column::Integer(particles.iter().map(|particle| particle.kind).collect()));
    columns.push(Column::Integer(particles.iter().map(|particle| particle.id).collect()));
    let names = ["x", "y", "z", "vx", "vy", "vz", "mass", "h", "heat", "type", "id"];
    write_table::<myria_formats::Error>(path, &names, [Ok(columns)]).unwrap();
}

/// A scratch folder of particles.
pub(crate) struct Folder(tempfile::TempDir, std::cell::Cell<usize>);

impl Folder {
    pub(crate) fn new() -> Self {
        Self(tempfile::tempdir().unwrap(), 0.into())
    }

    /// A name that has not been used.
    pub(crate) fn path(&self, ending: &str) -> std::path::PathBuf {
        self.1.set(self.1.get() + 1);
        self.0.path().join(format!("{}.{ending}", self.1.get()))
    }

    pub(crate) fn data(&self, particles: &[Particle]) -> Dataset<'static> {
        self.split(particles, 1, "parquet")
    }

    /// The particles in so many files, which are named last first.
    pub(crate) fn split(&self, particles: &[Particle], files: usize, ending: &str) -> Dataset<'static> {
        let saved = |part: &[Particle]| {
            let path = self.path(ending);
            save(&path, part);
            path
        };
        let paths = Vec::from_iter(particles.chunks(particles.len().div_ceil(files)).rev().map(saved));
        Dataset::open_all(paths, &Reading::default()).unwrap()
    }
}

pub(crate) fn changed(particles: &[Particle], change: impl Fn(&mut Particle)) -> Vec<Particle> {
    let mut particles = particles.to_vec();
    particles.iter_mut().for_each(change);
    particles
}
