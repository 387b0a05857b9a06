//! The unit that a picture's own values are wanted in.

use myria_formats::Table;
use myria_units::{Conversion, Given, Unit};

use super::columns::{Carried, Columns};
use crate::data::particles::units::{assumptions, unit_of, unit_of_length};
use crate::runtime::job::Job;
use crate::spec::error::{Error, Result};
use crate::spec::{Method, Per, SplatSpec};

/// The way from the unit that a picture has by its columns to the one that is asked for as `value`.
#[derive(Clone, Debug)]
pub(super) struct ValueUnit {
    own: Unit,
    pub(super) wanted: Unit,
    given: Given,
    /// What a picture of mass is divided by. A mean and a slice have none.
    pub(super) per: Option<Per>,
}

/// The unit of what particles carry, or of the speed or the variance that their velocities give.
pub(super) fn unit_of_mean(table: &Table, carried: &Carried) -> Option<Unit> {
    match carried {
        Carried::Column(name) => unit_of(table, name),
        Carried::Speed => unit_of(table, "vx"),
        Carried::Variance => {
            let speed = unit_of(table, "vx")?;
            Some(speed.pow(2.0).labelled(&raised(&speed, "^2")))
        }
        Carried::Nothing | Carried::Id | Carried::Within(_) | Carried::Passing(_) => None,
    }
}

/// A power of a unit, which is bracketed if it has parts.
pub(super) fn raised(unit: &Unit, power: &str) -> String {
    let unit = unit.to_string();
    if unit.contains(['/', ' ']) { format!("({unit}){power}") } else { format!("{unit}{power}") }
}

fn refusal(reason: impl std::fmt::Display) -> Error {
    Error::spec(format!("⟦unit⟧ value cannot be met: {reason}"))
}

fn without_unit(name: &str) -> Error {
    let usual = if name == "mass" { ", as 'mass=1e10 Msun/h:' does for GADGET's usual one" } else { "" };
    refusal(format!("{name:?} has no unit; ⟦unit⟧ {name}=UNIT: says which it is in{usual}"))
}

impl ValueUnit {
    /// `None` if no unit is asked for, or the picture has no values.
    pub(super) fn new(table: &Table, spec: &SplatSpec, columns: &Columns) -> Result<Option<Self>> {
        let Some(text) = table.unit_of_value() else { return Ok(None) };
        let (own, per) = match spec.averaged() {
            Some(name) => {
                let column = if let Carried::Column(_) = columns.carried { name } else { "vx" };
                (unit_of_mean(table, &columns.carried).ok_or_else(|| without_unit(column))?, None)
            }
            None if spec.method == Method::Discs || spec.streams => return Ok(None),
            None if spec.is_slice() => {
                (unit_of_mass(table, columns)?.over(&length_of(table, columns)?.pow(3.0)), None)
            }
            None => {
                let (own, per) = unit_of_sum(table, spec, columns, text)?;
                (own, Some(per))
            }
        };
        Ok(Some(Self { wanted: own.counterpart(text), own, given: table.cosmology(), per }))
    }

    /// For the snapshot that it was made of, or for the same run at another scale factor.
    pub(super) fn conversion(&self, scale_factor: Option<f64>) -> Result<Conversion> {
        let given = scale_factor.map_or(self.given, |scale_factor| self.given.scale_factor(scale_factor));
        self.own.to_given(&self.wanted, given).map_err(|cause| match cause {
            myria_units::Error::NoScaleFactor { .. } => refusal(format!("{cause}; ⟦unit⟧ a=NUMBER gives it")),
            myria_units::Error::NoHubbleParameter { .. } => {
                refusal(format!("{cause}; ⟦unit⟧ h=NUMBER gives it"))
            }
            _ => refusal(cause),
        })
    }
}

fn unit_of_mass(table: &Table, columns: &Columns) -> Result<Unit> {
    let Some(name) = &columns.mass else { return Ok(Unit::one()) };
    // A count, such as that of atoms, has the unit 1, which labels leave out.
    let of_count = || table.field(name).ok()?.parsed_unit().filter(Unit::is_one);
    unit_of(table, name).or_else(of_count).ok_or_else(|| without_unit(name))
}

fn length_of(table: &Table, columns: &Columns) -> Result<Unit> {
    unit_of_length(table, &columns.positions).ok_or_else(|| {
        refusal("the positions have no unit of length; ⟦unit⟧ length=UNIT: says which they are in, as length=ckpc/h: does \
             for GADGET's usual one")
    })
}

/// The unit of a picture of mass. It is for each unit of area, unless the unit that is `wanted` is one of mass.
fn unit_of_sum(table: &Table, spec: &SplatSpec, columns: &Columns, wanted: &str) -> Result<(Unit, Per)> {
    let mass = unit_of_mass(table, columns)?;
    let wanted = mass.counterpart(wanted);
    wanted.check().map_err(refusal)?;
    let per = if mass.is_like(&wanted) { Per::Pixel } else { Per::Area };
    match (per, spec.per) {
        (Per::Pixel, Some(Per::Area)) => Err(refusal(format!("{wanted} is not for an area, as ⟦per⟧ asks"))),
        (Per::Area, Some(Per::Pixel)) => {
            Err(refusal(format!("{mass} for each pixel, as ⟦per⟧ asks, does not convert to {wanted}")))
        }
        (Per::Pixel, _) => Ok((mass, per)),
        (Per::Area, _) => Ok((mass.over(&length_of(table, columns)?.pow(2.0)), per)),
    }
}

/// The spec with what its values are divided by, where their unit settles that. It fails before anything is read.
pub(super) fn settle(job: &Job<'_>, table: &Table, spec: &SplatSpec) -> Result<SplatSpec> {
    if table.unit_of_value().is_none() {
        return Ok(spec.clone());
    }
    let Some(value) = ValueUnit::new(table, spec, &Columns::choose(job, table, spec)?)? else {
        let reason =
            if spec.streams { "⟦streams⟧ are counted" } else { "discs have values only with ⟦mean⟧" };
        job.warn(format!("⟦unit⟧ value has no effect, as {reason}"));
        return Ok(spec.clone());
    };
    let assumed = assumptions(&value.conversion(None)?);
    if !assumed.is_empty() {
        let which = if table.paths().count() > 1 { "the first file's values" } else { "the values" };
        job.note(format!("{which} are converted from {} to {}{assumed}", value.own, value.wanted));
    }
    Ok(SplatSpec { per: value.per.or(spec.per), ..spec.clone() })
}
