//! What groups add up to, to the same last digit on any number of ranks.
//!
//! A group is measured whole on its home rank, in the order of its rows. Of a giant that rank gets only a sample, and
//! the sums are taken where the particles are, as integers.

use std::f64::consts::TAU;

use bytemuck::{Pod, Zeroable};
use myria_halos::{Halo, Particle};
use rayon::prelude::*;

use super::groups::{Piece, Rule};
use super::properties::Properties;
use crate::data::particles::snapshot::Snapshot;
use crate::runtime::across::{Routes, scrambled, totals};
use crate::runtime::job::Job;
use crate::spec::error::Result;

/// The most particles of a halo that one rank takes in.
const GIANT: u64 = 1 << 17;

#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Measured {
    pub(super) label: u64,
    pub(super) particles: u64,
    pub(super) mass: f64,
    pub(super) centre: [f64; 3],
    pub(super) velocity: [f64; 3],
    pub(super) dispersion: f64,
    pub(super) radius: f64,
    pub(super) densest: [f64; 3],
    /// Zeros, unless they are asked for.
    pub(super) properties: Properties,
}

/// A particle on its way to its group's home.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Member {
    label: u64,
    number: u64,
    position: [f64; 3],
    velocity: [f64; 3],
    mass: f64,
}

/// The groups whose home is this rank, with the particles that the other ranks have of them.
pub(super) struct Homes<'a> {
    snapshot: &'a Snapshot,
    pub(super) own: Vec<&'a Piece>,
    /// In the order of their labels.
    guests: Vec<Member>,
    /// A larger group is sampled.
    most: u64,
}

impl<'a> Homes<'a> {
    /// With every particle, even of a giant.
    pub(super) fn whole(job: &Job<'_>, snapshot: &'a Snapshot, pieces: &'a [Piece]) -> Result<Self> {
        Self::new(job, snapshot, pieces, u64::MAX)
    }

    fn new(job: &Job<'_>, snapshot: &'a Snapshot, pieces: &'a [Piece], most: u64) -> Result<Self> {
        let (own, away): (Vec<&Piece>, Vec<&Piece>) =
            pieces.iter().partition(|piece| piece.home == job.ranks.rank());
        let mut homes = Self { snapshot, own, guests: Vec::new(), most };
        let leaving: Vec<(&Piece, u32)> = away
            .iter()
            .flat_map(|&piece| homes.sample(piece).into_iter().map(move |row| (piece, row)))
            .collect();
        let particles = snapshot.particles(&Vec::from_iter(leaving.iter().map(|&(_, row)| row)));
        let routes = Routes::new(&job.ranks, leaving.len(), |at, found| found.push(leaving[at].0.home));
        homes.guests = routes.items(|at| {
            let (piece, row) = leaving[at];
            let Particle { position, velocity, mass } = particles[at];
            Member { label: piece.label, number: snapshot.number(row), position, velocity, mass }
        })?;
        homes.guests.par_sort_unstable_by_key(|guest| guest.label);
        Ok(homes)
    }

    /// The rows of a piece that its home takes in.
    fn sample(&self, piece: &Piece) -> Vec<u32> {
        let limit = if piece.size > self.most { u64::MAX / piece.size * (self.most / 2) } else { u64::MAX };
        let is_taken = |number: u64| number == piece.label || scrambled(number) <= limit;
        piece.rows.iter().copied().filter(|&row| is_taken(self.snapshot.number(row))).collect()
    }

    /// The particles of one of its own groups, by their numbers.
    pub(super) fn particles(&self, piece: &Piece) -> Vec<Particle> {
        let first = self.guests.partition_point(|guest| guest.label < piece.label);
        let end = self.guests.partition_point(|guest| guest.label <= piece.label);
        in_order(self.snapshot, &self.sample(piece), &self.guests[first..end])
    }
}

/// The halos whose home is this rank, in the order of their pieces.
pub(super) fn halos(
    job: &Job<'_>,
    snapshot: &Snapshot,
    pieces: &[Piece],
    rule: Rule,
) -> Result<Vec<Measured>> {
    let homes = Homes::new(job, snapshot, pieces, GIANT)?;
    let measure = |piece: &&Piece| {
        myria_base::cancel::check();
        let particles = homes.particles(piece);
        let halo = Halo::in_box(&particles, rule.period);
        let densest =
            halo.densest(&particles, rule.length * (piece.size as f64 / particles.len() as f64).cbrt());
        let Halo { mass, centre, velocity, dispersion, radius, .. } = halo;
        Measured {
            label: piece.label,
            particles: piece.size,
            mass,
            centre,
            velocity,
            dispersion,
            radius,
            densest,
            properties: Properties::zeroed(),
        }
    };
    // The largest may come first, so halves of the list would be far from even.
    let mut halos: Vec<Measured> = homes.own.par_iter().with_max_len(4).map(measure).collect();
    let pieces: Vec<&Piece> = pieces.iter().filter(|piece| piece.size > GIANT).collect();
    if job.sum(pieces.len())? > 0 {
        let keys = pieces.iter().map(|piece| piece.label).collect();
        Giants { job, snapshot, pieces, keys }.measure(&mut halos, rule.period)?;
    }
    Ok(halos)
}

/// This rank's particles and the others', by their numbers.
fn in_order(snapshot: &Snapshot, rows: &[u32], guests: &[Member]) -> Vec<Particle> {
    let own = snapshot.particles(rows);
    if guests.is_empty() {
        return own;
    }
    let theirs = guests.iter().map(|&Member { number, position, velocity, mass, .. }| {
        (number, Particle { position, velocity, mass })
    });
    let mut all: Vec<(u64, Particle)> =
        rows.iter().map(|&row| snapshot.number(row)).zip(own).chain(theirs).collect();
    all.sort_unstable_by_key(|(number, _)| *number);
    all.into_iter().map(|(_, particle)| particle).collect()
}

/// This rank's pieces of the giant groups.
struct Giants<'a> {
    job: &'a Job<'a>,
    snapshot: &'a Snapshot,
    pieces: Vec<&'a Piece>,
    keys: Vec<u64>,
}

impl Giants<'_> {
    /// For each giant, `join` of `term` over its particles on all the ranks.
    fn fold<T: Pod + Send + Sync>(
        &self,
        term: impl Fn(usize, &Particle) -> T + Sync,
        join: impl Fn(T, T) -> T + Sync,
    ) -> Result<Vec<T>> {
        let snapshot = self.snapshot;
        let of_piece = |(giant, piece): (usize, &&Piece)| {
            let of_run = |rows: &[u32]| {
                snapshot.particles(rows).iter().map(|particle| term(giant, particle)).fold(T::zeroed(), &join)
            };
            piece.rows.par_chunks(1024).map(of_run).reduce(T::zeroed, &join)
        };
        totals(
            &self.job.ranks,
            &self.keys,
            &Vec::from_iter(self.pieces.iter().enumerate().map(of_piece)),
            &join,
        )
    }

    /// Sums that do not depend on the order. Each term is rounded to 2^-60 of the largest.
    fn sums<const N: usize>(
        &self,
        terms: impl Fn(usize, &Particle) -> [f64; N] + Sync,
    ) -> Result<Vec<[f64; N]>> {
        const ONE: f64 = (1_u64 << 60) as f64;
        let sizes =
            |giant: usize, particle: &Particle| terms(giant, particle).map(|term| term.abs().to_bits());
        let largest = self.fold(sizes, |a, b| std::array::from_fn(|at| a[at].max(b[at])))?;
        let unit = |giant: usize, at: usize| f64::from_bits(largest[giant][at]);
        let whole = |giant: usize, particle: &Particle| -> [i128; N] {
            let terms = terms(giant, particle);
            std::array::from_fn(|at| ((terms[at] / unit(giant, at) * ONE) as i64).into())
        };
        let sums = self.fold(whole, |a, b| std::array::from_fn(|at| a[at] + b[at]))?;
        Ok(sums
            .iter()
            .enumerate()
            .map(|(giant, sums)| std::array::from_fn(|at| sums[at] as f64 / ONE * unit(giant, at)))
            .collect())
    }

    /// Replaces what `halos` have from their samples.
    fn measure(&self, halos: &mut [Measured], period: Option<[f64; 3]>) -> Result<()> {
        let places: Vec<Option<usize>> =
            self.keys.iter().map(|&key| halos.iter().position(|halo| halo.label == key)).collect();
        let own: Vec<Measured> =
            places.iter().map(|place| place.map_or(Measured::zeroed(), |place| halos[place])).collect();
        let sampled = totals(&self.job.ranks, &self.keys, &own, |a, b| if a.particles > 0 { a } else { b })?;
        let weight =
            |giant: usize, particle: &Particle| if sampled[giant].mass > 0.0 { particle.mass } else { 1.0 };
        let point = |position: [f64; 3]| {
            Halo::in_box(&[Particle { position, velocity: [0.0; 3], mass: 1.0 }], period)
        };
        let mut giants: Vec<Halo> = sampled.iter().map(|halo| point(halo.centre)).collect();

        let is_wide =
            |halo: &Measured| period.is_some_and(|sides| sides.iter().any(|side| halo.radius > 0.1 * side));
        if let Some(sides) = period
            && self.job.sum(sampled.iter().filter(|halo| is_wide(halo)).count())? > 0
        {
            // Around a circle, the mean direction says where to unwrap the box.
            let waves = self.sums(|giant, particle| {
                let [x, y, z] = [0, 1, 2].map(|axis| (TAU * particle.position[axis] / sides[axis]).sin_cos());
                [x.0, y.0, z.0, x.1, y.1, z.1].map(|wave| wave * weight(giant, particle))
            })?;
            for ((giant, waves), _) in
                giants.iter_mut().zip(waves).zip(&sampled).filter(|(_, halo)| is_wide(halo))
            {
                giant.centre = [0, 1, 2].map(|axis| waves[axis].atan2(waves[3 + axis]) * sides[axis] / TAU);
            }
        }
        let moments = self.sums(|giant, particle| {
            let [x, y, z] = [0, 1, 2].map(|axis| giants[giant].offset(particle, axis));
            let [u, v, w] = particle.velocity;
            [x, y, z, u, v, w, 1.0].map(|value| value * weight(giant, particle))
        })?;
        for (giant, moments) in giants.iter_mut().zip(&moments) {
            giant.centre =
                point([0, 1, 2].map(|axis| giant.centre[axis] + moments[axis] / moments[6])).centre;
            giant.velocity = [3, 4, 5].map(|at| moments[at] / moments[6]);
        }
        let squares = self.sums(|giant, particle| {
            giants[giant].distance_and_speed(particle).map(|length| length * length * weight(giant, particle))
        })?;
        for (giant, place) in places.into_iter().enumerate() {
            let Some(halo) = place.map(|place| &mut halos[place]) else { continue };
            let weight = moments[giant][6];
            let [radius, dispersion] = squares[giant].map(|sum| (sum / weight).sqrt());
            let Halo { centre, velocity, .. } = giants[giant];
            *halo = Measured {
                mass: if halo.mass > 0.0 { weight } else { halo.mass },
                centre,
                velocity,
                radius,
                dispersion,
                ..*halo
            };
        }
        Ok(())
    }
}
