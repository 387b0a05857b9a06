//! The densest point, by the shrinking spheres of Power et al. (2003).
//!
//! From around all of a large box those would end in any halo at all. So they start around the densest point of a sample.

use myria_formats::Values;
use myria_halos::Sphere;
use myria_splat::neighbour_distances_in;
use rayon::prelude::*;

use super::source::{Extra, Nearby, Source};
use super::{Anchor, dot};
use crate::data::particles::{NEIGHBOURS, Space};
use crate::runtime::across::scrambled;
use crate::runtime::job::Job;
use crate::spec::Sides;
use crate::spec::error::{Error, Result};

/// The most particles that stand for them all.
const SAMPLE: usize = 1 << 17;
/// Those of a sample whose surroundings are weighed, as they are the most crowded.
const CANDIDATES: usize = 64;
/// The first sphere ends where the mean density has fallen to this share of the peak's.
const FIRST_DENSITY: f64 = 0.01;
/// What the radius is multiplied by at each step.
const SHRINKING: f64 = 0.9;
/// The last sphere has a hundredth of the particles of the first, within these limits.
const LAST_COUNT: [f64; 2] = [50.0, 1000.0];

/// A position and a mass.
pub(super) type Weighted = [f64; 4];

fn position([x, y, z, _]: Weighted) -> [f64; 3] {
    [x, y, z]
}

/// It depends on nothing but the position, so a sample is the same in any order and on any ranks.
fn hash(position: [f64; 3]) -> u64 {
    position.into_iter().fold(0, |hash, place| scrambled(hash ^ hash >> 32 ^ (place as f32).to_bits() as u64))
}

/// On every rank, the particles whose hashes are below a power of two that leaves few enough.
fn sample(job: &Job<'_>, source: &Source<'_>) -> Result<Vec<Weighted>> {
    use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
    let limit = AtomicU64::new(u64::MAX);
    let mut own: Vec<Weighted> = Vec::new();
    let thin = |own: &mut Vec<Weighted>, most: u64| own.retain(|&particle| hash(position(particle)) <= most);
    let is_chosen = |particle: &Nearby| hash(particle.offset) <= limit.load(Relaxed);
    source.stream(job, (&Anchor::at([0.0; 3], None), f64::INFINITY), Extra::Nothing, is_chosen, |more| {
        own.extend(more.iter().map(|&Nearby { offset: [x, y, z], mass, .. }| [x, y, z, mass]));
        while own.len() > SAMPLE && limit.load(Relaxed) > 0 {
            limit.store(limit.load(Relaxed) / 2, Relaxed);
            thin(&mut own, limit.load(Relaxed));
        }
    })?;
    let mut limit = job.ranks.reduce(limit.into_inner(), u64::min)?;
    thin(&mut own, limit);
    while job.sum(own.len())? > SAMPLE as u64 && limit > 0 {
        limit /= 2;
        thin(&mut own, limit);
    }
    Ok(job.ranks.gather(&own)?.concat())
}

/// The square of each particle's distance from a centre, with its mass.
fn around(
    particles: &[Weighted],
    centre: [f64; 3],
    period: Option<[f64; 3]>,
) -> impl Iterator<Item = [f64; 2]> {
    let from = Anchor::at(centre, period);
    particles.iter().map(move |&particle| {
        let offset = from.offset(position(particle));
        [dot(offset, offset), particle[3]]
    })
}

/// The first sphere, around the densest of some particles. There must be at least one.
pub(super) fn first_sphere(mut particles: Vec<Weighted>, period: Option<[f64; 3]>) -> Result<Sphere> {
    particles.par_sort_unstable_by_key(|particle| particle.map(f64::to_bits));
    let [x, y, z] = [0, 1, 2].map(|axis| Vec::from_iter(particles.iter().map(|particle| particle[axis])));
    let neighbours = NEIGHBOURS.min(particles.len() / 4).max(1);
    let reaches = neighbour_distances_in(&x, &y, &z, neighbours, period)?;
    let mut crowded = Vec::from_iter(0..particles.len());
    let own_density = |row: usize| particles[row][3] / reaches[row].powi(3);
    crowded.par_sort_by(|&a, &b| own_density(b).total_cmp(&own_density(a)));
    // Where masses differ, a particle's own says little of its neighbours'.
    let density = |&row: &usize| {
        let near = around(&particles, position(particles[row]), period)
            .filter(|[square, _]| square.sqrt() <= reaches[row]);
        (near.map(|[_, mass]| mass).sum::<f64>() / reaches[row].powi(3), std::cmp::Reverse(row))
    };
    let densities = crowded.par_iter().take(CANDIDATES).map(density);
    let (peak, row) =
        densities.max_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1))).expect("there is a particle");
    let centre = position(particles[row.0]);
    let mut outwards = Vec::from_iter(around(&particles, centre, period));
    outwards.par_sort_unstable_by_key(|numbers| numbers.map(f64::to_bits));
    let mut mass = 0.0;
    let mut radius = 0.0_f64;
    for (count, [square, own]) in outwards.into_iter().take(particles.len() / 2 + 1).enumerate() {
        mass += own;
        radius = square.sqrt();
        if count > neighbours && mass < FIRST_DENSITY * peak * radius.powi(3) {
            break;
        }
    }
    // In a snapshot that has no clumps yet, the density never falls.
    let widest = period.into_iter().flatten().fold(f64::INFINITY, f64::min) / 8.0;
    Ok(Sphere { centre, radius: radius.min(widest) })
}

/// Where spheres end that shrink about their centres of mass, from a `first`. It stays if that holds nothing.
pub(super) fn shrink(
    job: &Job<'_>,
    source: &Source<'_>,
    first: Sphere,
    period: Option<[f64; 3]>,
) -> Result<[f64; 3]> {
    // The spheres can move out of the first.
    let mut particles =
        source.within(job, &Anchor::at(first.centre, period), 1.5 * first.radius, Extra::Nothing)?;
    let mut centre = [0.0; 3];
    let mut radius = first.radius;
    let mut last_count = None;
    while radius > 1e-9 * first.radius {
        let square = |particle: &Nearby| {
            (0..3).map(|axis| (particle.offset[axis] - centre[axis]).powi(2)).sum::<f64>()
        };
        // The centre moves by less than the radius at each step, and mostly by far less.
        particles.retain(|particle| square(particle) <= 16.0 * radius * radius);
        let mut own = [0.0; 5];
        for &Nearby { offset: [x, y, z], mass, .. } in
            particles.iter().filter(|it| square(it) <= radius * radius)
        {
            own.iter_mut()
                .zip([mass * x, mass * y, mass * z, mass, 1.0])
                .for_each(|(sum, term)| *sum += term);
        }
        let [x, y, z, mass, count] = job.ranks.reduce(own, |a, b| std::array::from_fn(|at| a[at] + b[at]))?;
        let least =
            *last_count.get_or_insert((count / 100.0).clamp(LAST_COUNT[0], LAST_COUNT[1]).min(count / 3.0));
        if count <= least {
            break;
        }
        centre = [x, y, z].map(|moment| moment / mass);
        radius *= SHRINKING;
    }
    Ok([0, 1, 2].map(|axis| first.centre[axis] + centre[axis]))
}

/// The densest point of all the particles, in the box that they fit, unless one is `given`.
pub(super) fn find(job: &Job<'_>, source: &Source<'_>, given: Option<Sides>) -> Result<Anchor> {
    let sample = sample(job, source)?;
    if sample.is_empty() {
        let path = source.data.path().display();
        return Err(Error::data(format!(
            "{path} has no {}, so there is no densest point to centre on",
            source.described()
        )));
    }
    let share = if job.leads() { &sample[..] } else { &[] };
    let places = [0, 1, 2].map(|axis| Vec::from_iter(share.iter().map(|particle| particle[axis])));
    let period =
        Space::settle(job, source.data.table(), given, places.each_ref().map(Values::from))?.period();
    let first = job.clock.index.time(|| first_sphere(sample, period))?;
    Ok(Anchor::at(shrink(job, source, first, period)?, period))
}
