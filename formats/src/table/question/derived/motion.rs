//! Distances and velocities about a centre.

use myria_expression::quote_name;
use myria_units::Unit;

use super::{Formula, Lack, literal};
use crate::{Field, Options, Table, Viewpoint};

const VELOCITIES: [&str; 3] = ["vx", "vy", "vz"];

impl Options {
    /// Sets what `r`, `v_r` and `v_los` are counted from.
    #[doc(hidden)]
    pub fn viewpoint(mut self, viewpoint: Viewpoint) -> Self {
        self.viewpoint = viewpoint;
        self
    }

    /// Puts these tests in place of its own.
    #[doc(hidden)]
    pub fn with_filters(mut self, tests: Vec<String>) -> Self {
        self.filters = tests;
        self
    }
}

/// The three parts of a vector as expressions, all in the unit of the first.
struct Vector<'a> {
    first: &'a Field,
    parts: [String; 3],
}

impl Table {
    pub(super) fn has_positions(&self) -> bool {
        self.positions().is_ok()
    }

    fn vector(&self, names: [&str; 3], what: &str) -> Result<Vector<'_>, Lack> {
        let lack = || Lack {
            reason: format!("it has no {what}"),
            option: "alias",
            remedy: format!("COL=NAME says which columns are {}, {} and {}", names[0], names[1], names[2]),
        };
        let [x, y, z] = names.map(|name| self.ingredient(&[name]).ok_or_else(lack));
        let fields = [x?, y?, z?];
        let part = |field: &Field| {
            let units = field.parsed_unit().zip(fields[0].parsed_unit());
            let conversion = units.and_then(|(own, first)| own.to_given(&first, self.units.given).ok());
            format!("{} * {}", quote_name(field.name()), literal(conversion.map_or(1.0, |it| it.scale())))
        };
        Ok(Vector { first: fields[0], parts: fields.map(part) })
    }

    fn positions(&self) -> Result<Vector<'_>, Lack> {
        self.vector(self.options.viewpoint.positions.each_ref().map(String::as_str), "positions")
    }

    /// From the centre to the nearest image of each particle.
    fn offsets(&self) -> Result<Vector<'_>, Lack> {
        let Viewpoint { centre, period, .. } = self.options.viewpoint;
        let mut offsets = self.positions()?;
        let Some(centre) = centre else { return Ok(offsets) };
        for (axis, part) in offsets.parts.iter_mut().enumerate() {
            *part = format!("({part} - {})", literal(centre[axis]));
            if let Some(side) = period.map(|sides| literal(sides[axis])) {
                *part = format!("({part} - {side} * round({part} / {side}))");
            }
        }
        Ok(offsets)
    }

    /// The velocities less that of the centre, as they are stored.
    fn motions(&self) -> Result<[String; 3], Lack> {
        let parts = self.vector(VELOCITIES, "velocities")?.parts;
        let bulk = self.options.viewpoint.velocity;
        Ok([0, 1, 2].map(|axis| format!("({} - {})", parts[axis], literal(bulk[axis]))))
    }

    /// Whether the file states no unit for its velocities, and they are not converted.
    fn has_bare_velocities(&self) -> bool {
        let stored = self.position(0, "vx").ok().map(|place| &self.readers[0].fields()[place]);
        stored.is_some_and(|field| field.unit().is_none()) && !self.converts("vx")
    }

    /// What turns the numbers of the column `vx` into peculiar velocities, and the unit that they then have.
    #[doc(hidden)]
    pub fn peculiar_velocity(&self) -> (f64, Option<Unit>) {
        let own = self.ingredient(&["vx"]).and_then(Field::parsed_unit);
        let usual = Unit::new("km/s");
        let is_physical = own.as_ref().is_none_or(|own| own.to(&usual).is_ok());
        // Where a file states no unit, its code's convention still holds.
        let convention = self.header().velocity_power.zip(self.units.given.a());
        let convention = convention.filter(|_| self.has_bare_velocities() && is_physical);
        let factor = convention.map_or(1.0, |(power, scale_factor)| scale_factor.powf(power));
        let is_plain = is_physical && own.as_ref().is_none_or(|own| own.factor() == 1.0);
        match own.as_ref().filter(|_| !is_plain).and_then(|own| own.to_given(&usual, self.units.given).ok()) {
            Some(conversion) => (factor * conversion.scale(), Some(usual)),
            None => (factor, own),
        }
    }

    /// A formula of a velocity in the stored unit, as a peculiar one. It says `what` it is.
    fn peculiar(&self, stored: String, what: String) -> Formula {
        let (factor, unit) = self.peculiar_velocity();
        let kind = match (self.header().is_cosmological(), self.ingredient(&["vx"]).and_then(Field::unit)) {
            (false, _) => String::new(),
            (true, Some(stored)) if factor == 1.0 || !self.has_bare_velocities() => {
                format!("; it is peculiar, with no Hubble flow, from the file's {stored}")
            }
            (true, _) if self.header().velocity_power.is_some() => {
                "; it is peculiar, with no Hubble flow: the file's velocity times sqrt(a), as GADGET has it"
                    .into()
            }
            (true, _) => "; it has no Hubble flow, and the file's velocity is taken as peculiar".into(),
        };
        Formula::new(format!("({stored}) * {}", literal(factor)), unit).assuming(what + &kind)
    }
}

const FROM_THE_ORIGIN: &str = "is counted from the origin, as there is no centre";

fn length(parts: &[String; 3]) -> String {
    format!("sqrt(({}) ** 2 + ({}) ** 2 + ({}) ** 2)", parts[0], parts[1], parts[2])
}

fn dot(a: &[String; 3], b: &[String; 3]) -> String {
    format!("({} * {} + {} * {} + {} * {})", a[0], b[0], a[1], b[1], a[2], b[2])
}

pub(super) fn distance(table: &Table) -> Result<Formula, Lack> {
    let Vector { first, parts } = table.offsets()?;
    let assumption = table.options.viewpoint.centre.is_none().then(|| FROM_THE_ORIGIN.into());
    Ok(Formula { assumption, ..Formula::new(length(&parts), first.parsed_unit()) })
}

pub(super) fn radial_velocity(table: &Table) -> Result<Formula, Lack> {
    let offsets = table.offsets()?.parts;
    // A particle at the very centre has no direction, and gets 0.
    let distance = format!("max({}, {})", length(&offsets), literal(f64::MIN_POSITIVE));
    let what = match table.options.viewpoint.centre {
        Some(_) => "is less the centre's velocity, and positive outwards",
        None => FROM_THE_ORIGIN,
    };
    Ok(table.peculiar(format!("{} / {distance}", dot(&offsets, &table.motions()?)), what.into()))
}

pub(super) fn velocity_along_sight(table: &Table) -> Result<Formula, Lack> {
    let Viewpoint { centre, sight, .. } = table.options.viewpoint;
    let what = match centre {
        Some(_) => "is less the centre's velocity, and positive away from the eye",
        None if sight == Viewpoint::default().sight => "is along -z, away from the eye, with any bulk motion",
        None => "is positive away from the eye, with any bulk motion",
    };
    Ok(table.peculiar(dot(&sight.map(literal), &table.motions()?), what.into()))
}
