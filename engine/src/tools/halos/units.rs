//! The units of a catalogue, which are saved in a file beside it.

use std::io::Write;
use std::path::Path;

use myria_formats::{Table, units_path};
use serde_json::{Map, Value, json};

use crate::data::particles::units::unit_of;
use crate::spec::error::{Error, Result};

const LENGTHS: &str = "x y z radius densest_x densest_y densest_z bound_x bound_y bound_z r200c";
const MASSES: &str = "mass m200c";
const VELOCITIES: &str = "vx vy vz dispersion";

/// The unit of each of these `columns` that has one, in the catalogue of a snapshot whose positions start with `x`.
pub(super) fn of(table: &Table, x: &str, columns: &[String]) -> Map<String, Value> {
    let spelled = |column: &str| unit_of(table, column).map(|unit| unit.unambiguous());
    let speed = spelled(x).and(spelled("mass")).map(|_| "km/s".to_owned());
    let kinds =
        [(LENGTHS, spelled(x)), (MASSES, spelled("mass")), (VELOCITIES, spelled("vx")), ("vmax", speed)];
    let unit = |column: &String| {
        let (_, unit) = kinds.iter().find(|(names, _)| names.split(' ').any(|name| name == column))?;
        Some((column.clone(), unit.clone()?.into()))
    };
    columns.iter().filter_map(unit).collect()
}

/// Saves the `units`, `a` and `h` of a report beside a catalogue. Without units, any that are there would be untrue.
pub(super) fn save(report: &Map<String, Value>, catalogue: &Path) -> Result<()> {
    let path = units_path(catalogue);
    let stated = |key: &str| report.get(key).cloned().unwrap_or_default();
    if stated("units").as_object().is_none_or(Map::is_empty) {
        return if path.is_file() {
            std::fs::remove_file(&path).map_err(Error::write(&path))
        } else {
            Ok(())
        };
    }
    let content = json!({"units": stated("units"), "a": stated("a"), "h": stated("h")});
    myria_base::file::write_atomically(&path, |out| writeln!(out, "{content:#}")).map_err(Error::write(&path))
}
