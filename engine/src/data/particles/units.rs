//! The units of a snapshot's columns.

use myria_formats::Table;

/// A unit such as `1e10 Msun/h`.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Unit {
    /// As the column has it.
    pub(crate) whole: String,
    /// The number that it starts with, or 1.
    pub(crate) factor: f64,
    /// The rest.
    pub(crate) name: String,
}

impl Unit {
    pub(crate) fn of(table: &Table, column: &str) -> Option<Self> {
        let whole = crate::data::table::shown_unit(table.field(column).ok()?)?;
        let with_factor =
            whole.split_once(' ').and_then(|(factor, name)| Some((factor.parse::<f64>().ok()?, name)));
        let (factor, name) =
            with_factor.filter(|&(factor, _)| factor.is_normal() && factor > 0.0).unwrap_or((1.0, whole));
        Some(Self { whole: whole.into(), factor, name: name.into() })
    }
}
