//! The ages of stars.

use myria_expression::quote_name;
use myria_units::{Given, Unit};

use super::{Formula, Lack, literal};
use crate::{Snapshot, Table};

/// One over 100 km/s/Mpc, in Gyr.
const HUBBLE_TIME: f64 = 9.777_922_216_807_89;
/// How far the densities of a flat universe may be from adding up to 1, as radiation and neutrinos leave them.
const FLATNESS: f64 = 0.01;

/// When a star formed, as a scale factor in a cosmological run and as a time in any other.
const BY_THE_RUNS_CLOCK: [&str; 3] =
    ["StellarFormationTime", "GFM_StellarFormationTime", "BirthScaleFactors"];
/// The same as a time in every run.
const AS_TIME: [&str; 2] = ["formation_time", "BirthTimes"];
const BY_HAND: &str = "age=EXPR makes it of other columns";

/// A universe of matter and a cosmological constant, with no curvature.
#[derive(Clone, Copy)]
struct FlatUniverse {
    matter: f64,
    hubble: f64,
}

impl FlatUniverse {
    fn of(header: &Snapshot, given: Given) -> Result<Self, Lack> {
        let matter =
            header.matter.ok_or_else(|| Lack::of("it does not state its density of matter", BY_HAND))?;
        if header.dark_energy.is_some_and(|dark_energy| (matter + dark_energy - 1.0).abs() > FLATNESS) {
            return Err(Lack::of("its universe is not flat", BY_HAND));
        }
        let hubble = given.h().ok_or_else(|| Lack {
            reason: "it does not state its Hubble parameter".into(),
            option: "unit",
            remedy: "h=NUMBER gives it".into(),
        })?;
        Ok(Self { matter, hubble })
    }

    /// An expression of its age in Gyr, from one of the scale factor.
    fn age_at(self, scale_factor: &str) -> String {
        // The formula has a limit for matter alone, which a trace of dark energy reaches.
        let dark_energy = (1.0 - self.matter).max(1e-9);
        let sinh = format!("({} * {scale_factor} ** 1.5)", literal((dark_energy / self.matter).sqrt()));
        let unit = 2.0 * HUBBLE_TIME / (3.0 * self.hubble * dark_energy.sqrt());
        format!("{} * log({sinh} + sqrt({sinh} ** 2 + 1))", literal(unit))
    }

    fn described(self) -> String {
        format!("a flat universe with Omega_m = {:.4} and h = {:.4}", self.matter, self.hubble)
    }
}

pub(super) fn age(table: &Table) -> Result<Formula, Lack> {
    let header = table.readers[table.question.derived.file].snapshot().cloned().unwrap_or_default();
    let given = table.units.given;
    let is_cosmological = header.matter.is_some() || header.is_cosmological();
    let by_clock = table.ingredient(&BY_THE_RUNS_CLOCK);
    let born = by_clock.or(table.ingredient(&AS_TIME));
    let born = born.ok_or_else(|| Lack::of("it does not say when any stars formed", BY_HAND))?;
    let column = quote_name(born.name());
    let gigayears = || {
        let unit = header.gigayears.ok_or_else(|| Lack::of("it does not state its unit of time", BY_HAND));
        unit.map(literal)
    };
    let gyr = Some(Unit::new("Gyr"));
    if !is_cosmological {
        let now = header.time.ok_or_else(|| Lack::of("it does not state its time", BY_HAND))?;
        let text = format!("({} - {column}) * {}", literal(now), gigayears()?);
        return Ok(Formula::new(text, gyr).assuming(format!("is the snapshot's time less {}", born.name())));
    }
    let universe = FlatUniverse::of(&header, given)?;
    let now = given.a().ok_or_else(|| Lack::of("it does not state its scale factor", BY_HAND))?;
    let (birth, meaning) = match by_clock {
        Some(_) => (universe.age_at(&column), "a scale factor"),
        None => (format!("{column} * {}", gigayears()?), "a time"),
    };
    // Codes mark winds and black holes among their stars with a birth that is negative.
    let text = format!("where({column} > 0, {} - {birth})", universe.age_at(&literal(now)));
    let assumption = format!("takes {} as {meaning}, in {}", born.name(), universe.described());
    Ok(Formula::new(text, gyr).assuming(assumption))
}
