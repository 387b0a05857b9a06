//! The units of a snapshot's columns, and one unit for those that are measured together.

use myria_formats::{Column, Table};
use myria_units::{Conversion, Unit};

use crate::data::table::{reals, shown_unit};
use crate::runtime::job::Job;

/// The unit of a column, if it has one to show.
pub(crate) fn unit_of(table: &Table, column: &str) -> Option<Unit> {
    table.field(column).ok().filter(|field| shown_unit(field).is_some())?.parsed_unit()
}

/// How the unit of a column stands to that of another which it is measured with, as a radius is with x.
pub(crate) enum Agreement {
    /// They are the same, or one is not known.
    Same,
    Converts(Conversion),
    Clashes(myria_units::Error),
}

impl Agreement {
    pub(crate) fn of(table: &Table, column: &str, model: &str) -> Self {
        let Some((own, wanted)) = unit_of(table, column).zip(unit_of(table, model)) else {
            return Self::Same;
        };
        match own.to_given(&wanted, table.cosmology()) {
            Ok(conversion) if conversion.is_identity() => Self::Same,
            Ok(conversion) => Self::Converts(conversion),
            Err(cause) => Self::Clashes(cause),
        }
    }

    pub(crate) fn converts(&self) -> bool {
        matches!(self, Self::Converts(_))
    }

    /// What the column is multiplied by.
    pub(crate) fn scale(&self) -> f64 {
        if let Self::Converts(conversion) = self { conversion.scale() } else { 1.0 }
    }

    pub(crate) fn apply(&self, values: &mut Column) {
        if let Self::Converts(conversion) = self {
            convert(values, conversion);
        }
    }

    /// Says that a column is converted, or is used though it cannot be.
    pub(crate) fn tell(&self, job: &Job<'_>, table: &Table, column: &str, model: &str) {
        let Some((own, wanted)) = unit_of(table, column).zip(unit_of(table, model)) else { return };
        match self {
            Self::Same => {}
            Self::Converts(conversion) => job.note(format!(
                "{column:?} is converted from {own} to {wanted}, the unit of {model:?}{}",
                assumptions(conversion)
            )),
            Self::Clashes(_) => {
                job.warn(format!("{column:?} is in {own}, but is taken to be in {wanted}, as {model:?} is"));
            }
        }
    }
}

/// What a conversion assumes, as the end of a sentence.
pub(crate) fn assumptions(conversion: &Conversion) -> String {
    if conversion.notes().is_empty() { String::new() } else { format!(": {}", conversion.notes().join("; ")) }
}

pub(crate) fn convert(values: &mut Column, conversion: &Conversion) {
    let mut reals = reals(values);
    reals.iter_mut().for_each(|value| *value = conversion.apply(*value));
    *values = Column::F64(reals);
}

/// Gives the later parts of a vector the unit of the first, and says so.
pub(crate) fn agree_on_vector(job: &Job<'_>, table: &Table, names: &[&str], parts: &mut [Column]) {
    for (name, values) in names.iter().zip(parts).skip(1) {
        let agreement = Agreement::of(table, name, names[0]);
        agreement.apply(values);
        // Three columns of different things can be drawn as places, and nobody then expects them to convert.
        if !matches!(agreement, Agreement::Clashes(myria_units::Error::Incompatible { .. })) {
            agreement.tell(job, table, name, names[0]);
        }
    }
}

/// The unit of the positions, if all three have one and agree on it.
pub(crate) fn unit_of_length(table: &Table, positions: &[String; 3]) -> Option<Unit> {
    let agrees = |name: &String| {
        let clashes = matches!(Agreement::of(table, name, &positions[0]), Agreement::Clashes(_));
        unit_of(table, name).is_some() && !clashes
    };
    unit_of(table, &positions[0]).filter(|_| positions.iter().all(agrees))
}
