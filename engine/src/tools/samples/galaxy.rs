//! The sample of a galaxy, as a cosmological run in GADGET's conventions would have stored it.

use std::ops::Range;
use std::path::Path;

use myria_formats::{Bounds, Column, Field, Options, Provider, Snapshot, Table, write_store};
use myria_halos::Sphere;
use myria_samples::{Galaxy, GalaxyParticle};
use myria_splat::neighbour_distances;
use rayon::prelude::*;

use crate::data::particles::NEIGHBOURS;
use crate::spec::error::{Error, Result};

const SCALE_FACTOR: f64 = 1.0 / 1.2;
const HUBBLE: f64 = 0.7;
const MATTER: f64 = 0.3;
/// The side of the box and the place of the galaxy in it, in ckpc/h.
const SIDE: f64 = 25_000.0;
const PLACE: [f64; 3] = [15_777.0, 9_214.0, 20_431.0];
/// The critical density, in 1e10 Msun h²/kpc³.
const CRITICAL_DENSITY: f64 = 2.775_366e-8;
/// One over 100 km/s/Mpc, in Gyr.
const HUBBLE_TIME: f64 = 9.777_922;
/// Boltzmann's constant over the mass of a proton, in (km/s)²/K.
const GAS_CONSTANT: f64 = 8.254_4e-3;

struct Stored {
    fields: Vec<Field>,
    columns: Vec<Column>,
}

impl Provider for Stored {
    fn fields(&self) -> &[Field] {
        &self.fields
    }

    fn rows(&self) -> u64 {
        self.columns[0].len() as u64
    }

    fn read(&self, column: usize, rows: Range<usize>) -> Result<Column, String> {
        Ok(self.columns[column].take(rows))
    }

    fn snapshot(&self) -> Option<Snapshot> {
        let mut snapshot = Snapshot::default();
        snapshot.periodic_box = Some(Bounds::cube(SIDE));
        snapshot.time = Some(SCALE_FACTOR);
        snapshot.redshift = Some(1.0 / SCALE_FACTOR - 1.0);
        snapshot.hubble = Some(HUBBLE);
        snapshot.matter = Some(MATTER);
        snapshot.dark_energy = Some(1.0 - MATTER);
        snapshot.mean_density = Some(MATTER * CRITICAL_DENSITY);
        snapshot.baryon_fraction = Some(0.06);
        Some(snapshot)
    }
}

impl Stored {
    fn add(&mut self, name: &str, unit: Option<&str>, column: Column) {
        self.fields.push(unit.into_iter().fold(Field::new(name, column.kind()), Field::with_unit));
        self.columns.push(column);
    }
}

/// The scale factor of so many Gyr before the snapshot.
fn scale_factor_before(age: f64) -> f64 {
    let ratio = (1.0 - MATTER) / MATTER;
    let rate = 1.5 * (1.0 - MATTER).sqrt() * HUBBLE / HUBBLE_TIME;
    let now = (ratio.sqrt() * SCALE_FACTOR.powf(1.5)).asinh();
    ((now - rate * age).sinh().powi(2) / ratio).cbrt()
}

/// In (km/s)², for primordial gas that is ionised above 10,000 K.
fn internal_energy(temperature: f64) -> f64 {
    let molecular_weight = if temperature > 1e4 { 4.0 / 6.8 } else { 4.0 / 3.28 };
    1.5 * GAS_CONSTANT * temperature / molecular_weight
}

/// The distance of each particle to the furthest of its neighbours of its own type, in kpc.
fn smoothing_lengths(particles: &[GalaxyParticle]) -> Result<Vec<f64>> {
    let mut lengths = Vec::new();
    for of_type in particles.chunk_by(|a, b| a.kind == b.kind) {
        let [x, y, z] = [0, 1, 2].map(|axis| Vec::from_iter(of_type.iter().map(|it| it.position[axis])));
        lengths.extend(neighbour_distances(&x, &y, &z, NEIGHBOURS, None)?);
    }
    Ok(lengths)
}

/// Gives how many particles it has.
pub(super) fn write(path: &Path, count: usize, seed: u64) -> Result<usize> {
    if !(1000..=100_000_000).contains(&count) {
        return Err(Error::spec("a galaxy has 1,000 to 100,000,000 particles"));
    }
    let particles = Galaxy::generate(count, seed);
    let lengths = smoothing_lengths(&particles)?;
    let comoving = |length: f64| length * HUBBLE / SCALE_FACTOR;
    let mass = |row: usize| particles[row].mass * HUBBLE / 1e10;
    let rows = || (0..particles.len()).into_par_iter();
    let single =
        |value: &(dyn Fn(usize) -> f64 + Sync)| Column::F32(rows().map(|row| value(row) as f32).collect());
    let mut stored = Stored { fields: Vec::new(), columns: Vec::new() };
    for (axis, name) in ["x", "y", "z"].into_iter().enumerate() {
        let places = rows().map(|row| PLACE[axis] + comoving(particles[row].position[axis]));
        stored.add(name, Some("ckpc/h"), Column::F64(places.collect()));
    }
    for (axis, name) in ["vx", "vy", "vz"].into_iter().enumerate() {
        stored.add(
            name,
            Some("km/s a^0.5"),
            single(&|row| particles[row].velocity[axis] / SCALE_FACTOR.sqrt()),
        );
    }
    stored.add("id", None, Column::Integer((1..=particles.len() as i64).collect()));
    stored.add("mass", Some("1e10 Msun/h"), single(&mass));
    stored.add(
        "internal_energy",
        Some("(km/s)^2"),
        single(&|row| internal_energy(particles[row].temperature)),
    );
    let volume = |row: usize| (comoving(lengths[row]) / Sphere::radius_of(1.0, 1.0)).powi(3);
    let density = |row: usize| {
        if particles[row].kind == 0 { NEIGHBOURS as f64 * mass(row) / volume(row) } else { f64::NAN }
    };
    stored.add("density", Some("1e10 Msun h^2/ckpc^3"), single(&density));
    stored.add("smoothing_length", Some("ckpc/h"), single(&|row| comoving(lengths[row])));
    stored.add("StellarFormationTime", None, single(&|row| scale_factor_before(particles[row].age)));
    stored.add(
        "type",
        None,
        Column::Integer(particles.iter().map(|particle| particle.kind.into()).collect()),
    );
    write_store(path, &Table::from_provider(stored, &Options::new())?, &["x", "y", "z"], Vec::new())?;
    Ok(particles.len())
}
