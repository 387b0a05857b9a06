//! What a field says of its unit, and what it must say once it is converted.

use myria_units::Unit;

use crate::field::{DURATION, EXACT_UNIT, ROLE, TIME_OF_DAY, UNITS_METADATA};
use crate::reader::Reader;
use crate::{Field, Kind};

/// The attributes that speak of the numbers as they are stored.
const OF_STORED_NUMBERS: [&str; 14] = [
    "units",
    "Units",
    "unit",
    "GRIB_units",
    "myria_packing",
    "scale_factor",
    "add_offset",
    "valid_range",
    "valid_min",
    "valid_max",
    "actual_range",
    "flag_values",
    "flag_masks",
    "flag_meanings",
];

/// The words that show a temperature to be a difference of two.
const DIFFERENCES: &str = "anomaly anomalies anom difference diff change departure perturbation spread deviation std \
                           stdev stddev error err rmse uncertainty bias range dtr depression";

/// The unit of a column of this reader.
pub(super) fn unit_in(reader: &dyn Reader, field: &Field) -> Option<Unit> {
    match field.unit() {
        Some(text) if reader.snapshot().is_some() && field.attribute(EXACT_UNIT).is_none() => {
            Some(Unit::cosmological(text))
        }
        Some("h") if field.attribute(ROLE) == Some(DURATION) => Some(Unit::new("hr")),
        Some(_) => field.parsed_unit(),
        // A label has no use for this unit, so it is not the field's.
        None => field.attribute("units").filter(|&text| text == "1").map(Unit::new),
    }
}

/// The word which suggests that a temperature is a difference, where the file does not say whether it is.
pub(super) fn sign_of_difference(field: &Field) -> Option<String> {
    if field.attribute(UNITS_METADATA).is_some_and(|text| !text.contains("unknown")) {
        return None;
    }
    let descriptions = ["standard_name", "long_name", "description", "cell_methods"];
    let texts = descriptions.into_iter().filter_map(|name| field.attribute(name)).chain([field.name()]);
    let mut words = texts.flat_map(|text| text.split(|sign: char| !sign.is_alphabetic()));
    words.find(|word| DIFFERENCES.split(' ').any(|known| known.eq_ignore_ascii_case(word))).map(String::from)
}

/// Makes a field describe numbers that were converted `from` one unit `to` another, by this `scale`.
pub(super) fn restate(field: &mut Field, from: &Unit, to: &Unit, scale: f64) {
    let old = field.unit.take().unwrap_or_default();
    field.attributes.retain(|name, _| !OF_STORED_NUMBERS.contains(&name.as_str()));
    if field.attribute(ROLE) == Some(TIME_OF_DAY) {
        field.attributes.remove(ROLE);
    }
    // A flux of water has another standard name than a rate of rain.
    if !from.is_like(to) {
        field.attributes.remove("standard_name");
    }
    for name in ["long_name", "description"] {
        let Some(text) = field.attributes.get_mut(name) else { continue };
        for ending in [format!(" ({old})"), format!(" [{old}]"), format!(" in {old}"), format!(", {old}")] {
            text.truncate(text.strip_suffix(&ending).unwrap_or(text).len());
        }
    }
    // A field's cells fill memory, so they keep their width unless they might leave its range. Rounding a position
    // again could move it out of its box.
    let stays_single = field.kind == Kind::F32 && field.dimensions.len() > 1 && (1e-6..=1e6).contains(&scale);
    field.kind = if stays_single { Kind::F32 } else { Kind::F64 };
    field.set_parsed_unit(Some(to));
}
