//! The bulk velocity and the spin of the particles near a centre.

use myria_halos::Motion;
use rayon::prelude::*;

use super::source::{Extra, Nearby, Source};
use super::{Anchor, dot, length_unit};
use crate::runtime::job::Job;
use crate::spec::SplatSpec;
use crate::spec::error::{Error, Result};
use crate::spec::message::{grouped, short};

/// The fewest particles that tell a motion. The sphere grows for them, unless its radius is given.
const FEWEST: u64 = 32;
const MOST_GROWTHS: usize = 3;

fn cross(a: [f64; 3], b: [f64; 3]) -> [f64; 3] {
    [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]
}

fn unit_vector(vector: [f64; 3]) -> Option<[f64; 3]> {
    let largest = vector.iter().fold(0.0, |largest, part| part.abs().max(largest));
    let scaled = vector.map(|part| part / largest);
    let length = dot(scaled, scaled).sqrt();
    length.is_normal().then(|| scaled.map(|part| part / length))
}

/// The picture's x, y and z. Face-on, the disc turns anticlockwise. Edge-on, it spins about y and its right side recedes.
fn axes(spin: [f64; 3], is_edge_on: bool) -> [[f64; 3]; 3] {
    let across = cross([0.0, 1.0, 0.0], spin);
    let across = unit_vector(across).filter(|_| dot(across, across) > 1e-12).unwrap_or([1.0, 0.0, 0.0]);
    if is_edge_on { [across, spin, cross(across, spin)] } else { [across, cross(spin, across), spin] }
}

/// This rank's particles near the centre. Of a galaxy in its halo, where no type is chosen, they are not the dark ones.
fn gather(
    job: &Job<'_>,
    source: &Source<'_>,
    spec: &SplatSpec,
    anchor: &Anchor,
    mut reach: f64,
) -> Result<Vec<Nearby>> {
    let mut particles = source.within(job, anchor, reach, Extra::Velocities)?;
    for _ in 0..MOST_GROWTHS {
        if spec.frame_radius.is_some() || reach.is_infinite() || job.sum(particles.len())? >= FEWEST {
            break;
        }
        reach *= 3.0;
        particles = source.within(job, anchor, reach, Extra::Velocities)?;
    }
    let is_open =
        spec.types.is_empty() && spec.frame_where.is_empty() && source.data.table().snapshot().is_some();
    if is_open && job.sum(particles.iter().filter(|particle| !particle.is_dark).count())? >= FEWEST {
        particles.retain(|particle| !particle.is_dark);
    }
    Ok(particles)
}

/// Keeps the inner half of the mass, and no fewer particles than tell a motion.
fn keep_inner_half(job: &Job<'_>, particles: &mut Vec<Nearby>) -> Result<()> {
    particles.par_sort_unstable_by(|a, b| a.distance_squared().total_cmp(&b.distance_squared()));
    let running = particles.iter().scan(0.0, |mass, particle| {
        *mass += particle.mass;
        Some(*mass)
    });
    let enclosed = Vec::from_iter([0.0].into_iter().chain(running));
    // The bits of a square are in its order, so halving them ends in 63 steps.
    let count_within = |bits: u64| particles.partition_point(|it| it.distance_squared().to_bits() <= bits);
    let totals =
        |count: usize| job.ranks.reduce([enclosed[count], count as f64], |a, b| [a[0] + b[0], a[1] + b[1]]);
    let [whole, _] = totals(particles.len())?;
    let mut ends = [0, f64::MAX.to_bits()];
    while ends[0] < ends[1] {
        let middle = ends[0].midpoint(ends[1]);
        let [mass, count] = totals(count_within(middle))?;
        // Equal masses make up just a half, which rounding must not decide.
        let is_enough = mass >= (0.5 - 1e-9) * whole && count >= FEWEST as f64;
        ends = if is_enough { [ends[0], middle] } else { [middle + 1, ends[1]] };
    }
    particles.truncate(count_within(ends[1]));
    Ok(())
}

fn sums(job: &Job<'_>, particles: &[Nearby]) -> Result<Motion> {
    let mut own = Motion::default();
    particles.iter().for_each(|particle| own.add(particle.offset, particle.velocity, particle.mass));
    let add = |a: [[f64; 3]; 4], b: [[f64; 3]; 4]| {
        std::array::from_fn(|row| [0, 1, 2].map(|at| a[row][at] + b[row][at]))
    };
    let [[mass, ..], moment, momentum, turning] =
        job.ranks.reduce([[own.mass; 3], own.moment, own.momentum, own.turning], add)?;
    Ok(Motion { mass, moment, momentum, turning })
}

/// Whether the particles' own angular momenta could add up to the whole by chance.
fn is_by_chance(job: &Job<'_>, particles: &[Nearby], motion: &Motion) -> Result<bool> {
    let bulk = motion.velocity();
    let square = |particle: &Nearby| {
        let own = cross(particle.offset, [0, 1, 2].map(|axis| particle.velocity[axis] - bulk[axis]));
        particle.mass.powi(2) * dot(own, own)
    };
    let squares = job.ranks.reduce(particles.iter().map(square).sum::<f64>(), |a, b| a + b)?;
    Ok(dot(motion.angular_momentum(), motion.angular_momentum()) < 4.0 * squares)
}

/// Gives an anchor its bulk velocity, and any axes that the spec asks for, from the particles within some `reach`.
pub(super) fn add(
    job: &Job<'_>,
    source: &Source<'_>,
    spec: &SplatSpec,
    reach: Option<f64>,
    anchor: &mut Anchor,
    is_told: bool,
) -> Result<()> {
    let path = source.data.path().display();
    let purpose = match (spec.face_on, spec.edge_on) {
        (true, _) => "⟦face_on⟧",
        (_, true) => "⟦edge_on⟧",
        _ => "a velocity about the centre",
    };
    if !["vx", "vy", "vz"].iter().all(|name| source.has(name)) {
        let by_hand =
            if spec.is_turned_by_spin() { ", and ⟦orbit⟧ turns the camera by hand" } else { "" };
        return Err(Error::data(format!(
            "{path} has no velocities, which {purpose} needs; ⟦alias⟧ COL=NAME says which columns are vx, vy and vz{by_hand}"
        )));
    }
    let mut particles =
        gather(job, source, spec, anchor, spec.frame_radius.or(reach).unwrap_or(f64::INFINITY))?;
    if spec.frame_radius.is_none() {
        job.clock.index.time(|| keep_inner_half(job, &mut particles))?;
    }
    if job.sum(particles.len())? == 0 {
        let lack = format!("{path} has no {} near the centre, which {purpose} needs", source.described());
        // The stars of a galaxy may not have formed by the start of a series.
        if !is_told {
            job.warn(format!("{lack}, so it is seen along z"));
            return Ok(());
        }
        return Err(Error::data(format!(
            "{lack}; ⟦frame_radius⟧ looks further, and ⟦frame_where⟧ takes others"
        )));
    }
    let motion = sums(job, &particles)?;
    anchor.velocity = Some(motion.velocity());
    if spec.is_turned_by_spin() {
        let spin = unit_vector(motion.angular_momentum()).ok_or_else(|| {
            Error::data(format!("the particles near the centre of {path} do not turn, so {purpose} has no axis; ⟦orbit⟧ turns the camera by hand"))
        })?;
        if is_by_chance(job, &particles, &motion)? && is_told {
            job.warn(format!(
                "the particles near the centre hardly turn, so the axis of {purpose} is one of chance"
            ));
        }
        anchor.spin = Some(spin);
        anchor.axes = Some(axes(spin, spec.edge_on));
    }
    if is_told {
        // Only a box that nothing else limits the sphere in can make it too large.
        let period = anchor.period.filter(|_| reach.or(spec.frame_radius).is_none());
        tell(job, source, spec, &particles, period)?;
    }
    Ok(())
}

/// Says which `particles` the motion is of, and warns if they are much of a box with this `period`.
fn tell(
    job: &Job<'_>,
    source: &Source<'_>,
    spec: &SplatSpec,
    particles: &[Nearby],
    period: Option<[f64; 3]>,
) -> Result<()> {
    let furthest = particles.iter().map(Nearby::distance_squared).fold(0.0, f64::max);
    let radius = job.ranks.reduce(furthest, f64::max)?.sqrt();
    let what = if spec.is_turned_by_spin() {
        "the bulk velocity and the spin are those"
    } else {
        "the bulk velocity is that"
    };
    let ignores_tests = spec.frame_where.is_empty() && !source.data.reading().r#where.is_empty();
    let whichever = if ignores_tests { ", whether or not they pass ⟦where⟧" } else { "" };
    job.note(format!(
        "{what} of {} particles within {}{} of the centre{whichever}; ⟦frame_radius⟧ and ⟦frame_where⟧ choose others",
        grouped(job.sum(particles.len())?),
        short(radius),
        length_unit(source)
    ));
    if period.into_iter().flatten().any(|side| radius > side / 8.0) {
        job.warn(format!("{what} of much of the box, and of no one object; a ⟦width⟧ frames one"));
    }
    Ok(())
}
