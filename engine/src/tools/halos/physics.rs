//! The constants that a halo's properties need, in the units of a snapshot.

use myria_formats::{Snapshot, Table};
use myria_units::Unit;

use crate::data::particles::units::unit_of;
use crate::runtime::job::Job;
use crate::spec::HalosSpec;
use crate::spec::message::short;

/// Today's, in Msun h²/Mpc³.
const CRITICAL_DENSITY: f64 = 2.775_366_27e11;
/// In kpc (km/s)²/Msun.
const GRAVITY: f64 = 4.300_917_27e-6;
const SAYING_UNITS: &str = "⟦unit⟧ says which they are in, as in length=ckpc/h: and 'mass=1e10 Msun/h:'";

/// What the file does not settle is NaN, and so is all that follows from it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Physics {
    /// At the snapshot's time.
    pub(super) critical_density: f64,
    /// What a mass over a length is multiplied by, to be the square of a speed in km/s.
    pub(super) gravity: f64,
    /// What the file's velocities are multiplied by, to be peculiar ones in km/s.
    pub(super) to_km_per_s: f64,
}

/// The square of the Hubble constant at a scale factor, over that of today.
fn expansion_squared(header: &Snapshot, scale_factor: f64) -> Option<f64> {
    let Some(matter) = header.matter else { return ((scale_factor - 1.0).abs() < 1e-6).then_some(1.0) };
    let dark_energy = header.dark_energy.unwrap_or(1.0 - matter);
    Some(matter / scale_factor.powi(3) + (1.0 - matter - dark_energy) / scale_factor.powi(2) + dark_energy)
}

/// Today's critical density in the units of the masses and of the positions `x`.
fn critical_today(table: &Table, x: &str) -> Option<f64> {
    let density = unit_of(table, "mass")?.over(&unit_of(table, x)?.pow(3.0));
    let conversion = Unit::new("Msun h^2/Mpc^3").to_given(&density, table.cosmology()).ok()?;
    Some(CRITICAL_DENSITY * conversion.scale())
}

/// That of all the matter at the snapshot's time.
pub(super) fn mean_density_by_cosmology(table: &Table) -> Option<f64> {
    Some(table.snapshot()?.matter? * critical_today(table, "x")? / table.cosmology().a()?.powi(3))
}

impl Physics {
    /// `x` is the first column of positions. `mean_density` is that of all the particles, if they fill a periodic box.
    pub(super) fn of(
        job: &Job<'_>,
        table: &Table,
        spec: &HalosSpec,
        x: &str,
        mean_density: Option<f64>,
    ) -> Self {
        let given = table.cosmology();
        let units = unit_of(table, x).zip(unit_of(table, "mass"));
        let gravity = units.and_then(|(length, mass)| {
            Some(GRAVITY * Unit::new("kpc/Msun").to_given(&length.over(&mass), given).ok()?.scale())
        });
        let today = critical_today(table, x);
        let header = table.snapshot().cloned().unwrap_or_default();
        let scale_factor = given.a().unwrap_or(1.0);
        let by_matter = header.mean_density.or(mean_density).zip(header.matter);
        let is_by_particles = today.is_none() && header.mean_density.is_none();
        let today = today.or(by_matter.map(|(density, matter)| density * scale_factor.powi(3) / matter));
        let found = today.zip(expansion_squared(&header, scale_factor)).map(|(today, growth)| today * growth);
        let (factor, velocity_unit) = table.peculiar_velocity();
        let to_km_per_s =
            velocity_unit.and_then(|unit| unit.to(&Unit::new("km/s")).ok()).map(|it| factor * it.scale());

        let critical_density = spec.critical_density.or(found);
        match critical_density {
            None => job.warn(
                "m200c, r200c and spin are left empty, as the file's cosmology and units do not give the critical \
                 density; ⟦critical_density⟧ gives it",
            ),
            Some(density) if spec.critical_density.is_none() && is_by_particles => job.warn(format!(
                "the file states no units, so the critical density of {} comes from Omega_m and the mass of its \
                 particles, which must be all the matter in the box; ⟦critical_density⟧ or ⟦unit⟧ gives another",
                short(density)
            )),
            Some(density) if spec.critical_density.is_none() && header.matter.is_none() => job.note(format!(
                "the run has no cosmology, so the critical density is today's, {}; ⟦critical_density⟧ gives another",
                short(density)
            )),
            Some(_) => {}
        }
        if gravity.is_none() {
            job.warn(format!(
                "vmax and spin are left empty, as the units of length and mass are not known; {SAYING_UNITS}"
            ));
        } else if to_km_per_s.is_none() && table.field("vx").is_ok() {
            job.warn(
                "spin is left empty, as the velocities have no unit; ⟦unit⟧ vx=km/s: says which they are in",
            );
        }
        let known = |number: Option<f64>| number.unwrap_or(f64::NAN);
        Self {
            critical_density: known(critical_density),
            gravity: known(gravity),
            to_km_per_s: known(to_km_per_s),
        }
    }
}
