//! How far apart particles would be if they were spread evenly, which sets the usual linking length.

use myria_formats::{Bounds, Table};
use rayon::prelude::*;

use super::physics::mean_density_by_cosmology;
use crate::data::particles::Space;
use crate::data::particles::snapshot::Snapshot;
use crate::data::particles::snapshot::summary;
use crate::runtime::job::Job;
use crate::spec::error::{Error, Result};
use crate::spec::message::{grouped, short};

const USUAL_LINK: f64 = 0.2;

/// The linking length that is the `given` fraction of the mean spacing. A note says how it was found.
pub(super) fn linking_length(
    job: &Job<'_>,
    table: &Table,
    snapshot: &Snapshot,
    space: &Space,
    given: Option<f64>,
) -> Result<f64> {
    let fraction = given.unwrap_or(USUAL_LINK);
    let (spacing, origin) = mean_spacing(job, table, snapshot, space, given.is_some())?;
    job.note(format!(
        "the linking length is {}: {} of the mean spacing, {}, which comes from {origin}; ⟦link_length⟧ sets it",
        short(fraction * spacing),
        short(fraction),
        short(spacing)
    ));
    Ok(fraction * spacing)
}

/// The spacing, and what it comes from. That of a cut-out is guessed only if a fraction of it `is_asked_for`.
fn mean_spacing(
    job: &Job<'_>,
    table: &Table,
    snapshot: &Snapshot,
    space: &Space,
    is_asked_for: bool,
) -> Result<(f64, String)> {
    let Some(sides) = space.period() else { return in_open_space(job, snapshot) };
    if space.is_filled == [true; 3] {
        let ranges =
            snapshot.xyz().into_iter().map(|places| summary(job, places)).collect::<Result<Vec<_>>>()?;
        let sides =
            [0, 1, 2].map(|axis| if ranges[axis].least < ranges[axis].most { sides[axis] } else { 0.0 });
        return Ok((evenly(sides, ranges[0].finite), "the count and the box".into()));
    }
    if let Some(spacing) = by_mass(job, table, snapshot, sides)?.filter(|spacing| spacing.is_normal()) {
        return Ok((
            spacing,
            "the particles' mass and the mean density, as they fill only part of the box".into(),
        ));
    }
    if table.snapshot().is_some_and(|header| header.is_cosmological()) && !space.is_filled.contains(&true) {
        let doubt = "the particles fill only part of the box, and the file's units and cosmology do not give the mean \
             density, so their mean spacing is not known; give ⟦link_length⟧";
        if !is_asked_for {
            return Err(Error::data(doubt));
        }
        job.warn(doubt);
    }
    let count = summary(job, snapshot.xyz()[0])?.finite;
    Ok((
        evenly(space.occupied.sides(), count),
        "the count and the part of the box that the particles fill".into(),
    ))
}

/// The spacing of so many particles in a box, which may be flat.
fn evenly(sides: [f64; 3], count: u64) -> f64 {
    let sides: Vec<f64> = sides.into_iter().filter(|&side| side > 0.0).collect();
    let volume_each = sides.iter().product::<f64>() / count as f64;
    // A cube root is exact for a cube, which the power is not.
    let spacing =
        if sides.len() == 3 { volume_each.cbrt() } else { volume_each.powf(1.0 / sides.len() as f64) };
    if spacing.is_normal() { spacing } else { 1.0 }
}

/// The spacing in the box around the particles, but for any that lie far from the rest.
fn in_open_space(job: &Job<'_>, snapshot: &Snapshot) -> Result<(f64, String)> {
    let xyz = snapshot.xyz();
    let near = Space::near_the_bulk(job, xyz)?;
    let point = |row: usize| xyz.map(|column| column.get(row));
    let is_near = |point: &[f64; 3]| near.touches(&Bounds::from(*point));
    let finite =
        (0..snapshot.len()).into_par_iter().map(point).filter(|point| point.iter().all(|at| at.is_finite()));
    let (own, own_near, own_far) = finite
        .map(|point| if is_near(&point) { (Bounds::from(point), 1, 0) } else { (Bounds::EMPTY, 0, 1) })
        .reduce(|| (Bounds::EMPTY, 0, 0), |a, b| (a.0.join(b.0), a.1 + b.1, a.2 + b.2));
    let bounds = crate::data::particles::of_all_ranks(job, own)?;
    let [count, far] = job.ranks.sum([own_near, own_far])?;
    let origin = match far {
        0 => "the count and the box around the particles".into(),
        _ => format!("the count and the box around the particles, less {} far from the rest", grouped(far)),
    };
    Ok((evenly(bounds.sides(), count), origin))
}

/// The spacing in a zoom run or a cut-out, whose count says nothing of the density.
fn by_mass(job: &Job<'_>, table: &Table, snapshot: &Snapshot, sides: [f64; 3]) -> Result<Option<f64>> {
    let Some(header) = table.snapshot() else { return Ok(None) };
    let volume: f64 = sides.iter().product();
    let density = header.mean_density.or(snapshot.mass_of_box.map(|mass| mass / volume));
    let density = density.or_else(|| mean_density_by_cosmology(table));
    let share = match header.baryon_fraction {
        Some(baryons) if snapshot.is_gas => baryons,
        Some(baryons) if snapshot.has_other_baryons => 1.0 - baryons,
        _ => 1.0,
    };
    let Some((masses, density)) = snapshot.mass_summary(job)?.zip(density) else { return Ok(None) };
    let mass = masses.sum / masses.finite as f64;
    if mass > 4.0 * masses.least {
        job.warn("the particles' masses differ widely, so their mean spacing suits none of them; ⟦type⟧ chooses the lightest");
    }
    Ok(Some((mass / (density * share)).cbrt()))
}
