//! The options that are two fields in Rust.
//!
//! Each takes words as well as numbers, while its field has the plain type of the numbers. What the words add is in a
//! companion field, which is no option.

use myria_formats::particle_types::{self, STARS};
use serde_json::{Map, Value};

use super::Object;
use super::particles::length_with_unit;

const CENTRE: &str = "centre";
const CENTRE_ON: &str = "centre_on";
const TYPE: &str = "type";
const NAMES_STARS: &str = "names_stars";
const LENGTH_UNITS: &str = "length_units";

/// Puts the companions among a spec's fields into their options.
pub(super) fn join(fields: &mut Map<String, Value>) {
    if let Some(object) = fields.shift_remove(CENTRE_ON) {
        fields.insert(CENTRE.into(), object);
    }
    if fields.shift_remove(NAMES_STARS).is_some() {
        let types = fields.get_mut(TYPE).and_then(Value::as_array_mut).into_iter().flatten();
        types.filter(|own| **own == STARS).for_each(|own| *own = particle_types::name_of(STARS).into());
    }
    let Some(Value::Object(units)) = fields.shift_remove(LENGTH_UNITS) else { return };
    for (name, unit) in units {
        if let Some((number, unit)) = fields.get(&name).and_then(Value::as_f64).zip(unit.as_str()) {
            fields.insert(name, format!("{number} {unit}").into());
        }
    }
}

/// Takes them out again. `is_length` tells the options that take a unit.
pub(super) fn split(fields: &mut Map<String, Value>, is_length: impl Fn(&str) -> bool) {
    let is_object = |value: &Value| value.as_str().is_some_and(|text| text.parse::<Object>().is_ok());
    if fields.get(CENTRE).is_some_and(is_object) {
        let object = fields.shift_remove(CENTRE);
        fields.extend(object.map(|object| (CENTRE_ON.into(), object)));
    }
    if fields.get(TYPE).and_then(Value::as_array).is_some_and(|types| names_stars(types)) {
        fields.insert(NAMES_STARS.into(), true.into());
    }
    let mut units = Map::new();
    for (name, value) in fields.iter_mut() {
        let length = value.as_str().and_then(length_with_unit).filter(|_| is_length(name));
        let Some((number, unit)) = length else { continue };
        units.insert(name.clone(), unit.into());
        *value = number.into();
    }
    if !units.is_empty() {
        fields.insert(LENGTH_UNITS.into(), units.into());
    }
}

/// Whether some types have the stars by their name, and not also by their number.
fn names_stars(types: &[Value]) -> bool {
    let is_name = |own: &Value| own.as_str().and_then(particle_types::named) == Some(STARS);
    types.iter().any(is_name) && !types.iter().any(|own| *own == STARS)
}
