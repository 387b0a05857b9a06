//! What the package asks of the units that other libraries' arrays have.

use myria_units::Unit;
use pyo3::prelude::*;

#[pyfunction]
pub(crate) fn is_known_unit(text: &str) -> bool {
    Unit::new(text).is_understood()
}

#[pyfunction]
pub(crate) fn typeset_unit(text: &str) -> String {
    Unit::new(text).typeset()
}

/// The scale and the offset from one unit to another, if it converts.
#[pyfunction]
pub(crate) fn unit_conversion(stored: &str, wanted: &str) -> Option<(f64, f64)> {
    let conversion = Unit::new(stored).to(&Unit::new(wanted)).ok()?;
    Some((conversion.scale(), conversion.offset()))
}
