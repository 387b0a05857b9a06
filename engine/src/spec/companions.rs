//! The options that are two fields in Rust.
//!
//! Each takes words as well as numbers, while its field has the plain type of the numbers. What the words add is in a
//! companion field, which is no option.

use myria_formats::particle_types::{self, STARS};
use myria_units::Unit;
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
        let Some((value, unit)) = fields.get_mut(&name).zip(unit.as_str()) else { continue };
        for length in items(value) {
            if let Some(number) = length.as_f64() {
                *length = format!("{number} {unit}").into();
            }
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
        // Asking what an option is describes all of them, which most specs can do without.
        let has_unit = items(value).iter().any(|item| item.as_str().and_then(length_with_unit).is_some());
        if has_unit && is_length(name) {
            units.extend(take_unit(items(value)).map(|unit| (name.clone(), unit.into())));
        }
    }
    if !units.is_empty() {
        fields.insert(LENGTH_UNITS.into(), units.into());
    }
}

/// The items of an array, or any other value by itself.
fn items(value: &mut Value) -> &mut [Value] {
    match value {
        Value::Array(items) => items,
        one => std::slice::from_mut(one),
    }
}

/// Makes bare numbers of some lengths, in the first unit that any has, and gives that.
///
/// One that does not convert to it stays text, and so is refused.
fn take_unit(lengths: &mut [Value]) -> Option<String> {
    let unit = lengths.iter().find_map(|length| length_with_unit(length.as_str()?))?.1.to_owned();
    for length in lengths {
        let Some((number, own)) = length.as_str().and_then(length_with_unit) else { continue };
        if let Ok(conversion) = Unit::new(own).to(&Unit::new(&unit)) {
            *length = conversion.apply(number).into();
        }
    }
    Some(unit)
}

/// Whether some types have the stars by their name, and not also by their number.
fn names_stars(types: &[Value]) -> bool {
    let is_name = |own: &Value| own.as_str().and_then(particle_types::named) == Some(STARS);
    types.iter().any(is_name) && !types.iter().any(|own| *own == STARS)
}
