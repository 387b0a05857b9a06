//! The units of a halo catalogue, in a file beside it. A line of them in the catalogue would trip other programs.
//!
//! `NAME.units.json` has the `units` by the names of the columns, and any `h` and `a` that convert them.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use serde_json::Value;

use crate::Field;

/// Where the units of a catalogue are kept.
#[doc(hidden)]
pub fn units_path(catalogue: &Path) -> PathBuf {
    catalogue.with_extension("units.json")
}

/// Gives the `fields` of a file the units that are stated beside it, unless those are of other columns.
pub(crate) fn apply(path: &Path, fields: &mut [Field]) {
    let read = || serde_json::from_slice::<Value>(&std::fs::read(units_path(path)).ok()?).ok();
    let Some(stated) = read() else { return };
    let units: BTreeMap<String, String> = serde_json::from_value(stated["units"].clone()).unwrap_or_default();
    if !units.keys().all(|name| fields.iter().any(|field| field.name == *name)) {
        return;
    }
    for field in fields.iter_mut().filter(|field| field.unit.is_none()) {
        let Some(unit) = units.get(&field.name) else { continue };
        field.unit = Some(unit.clone());
        for (key, attribute) in [("a", "myria_scale_factor"), ("h", "myria_hubble")] {
            field
                .attributes
                .extend(stated[key].as_f64().map(|number| (attribute.into(), number.to_string())));
        }
    }
}
