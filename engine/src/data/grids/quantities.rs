//! Whether a variable holds amounts, directions or classes, as far as its name and its attributes tell.

use std::f64::consts::TAU;

use myria_formats::{Field, Kind};

use super::axes::{leaf, unit_of};

/// The words of a variable's name and of its descriptions, in lower case.
pub(crate) fn describing_words(field: &Field) -> Vec<String> {
    let descriptions = ["standard_name", "long_name", "description"].map(|name| field.attribute(name));
    let mut text =
        descriptions.into_iter().flatten().fold(leaf(field.name()), |text, more| text + " " + more);
    // Capitals part the words of a name such as `WindDirection`.
    text.push(' ');
    let mut starts_word = false;
    for letter in field.name().rsplit('/').next().unwrap_or_default().chars() {
        text.extend((starts_word && letter.is_uppercase()).then_some(' '));
        text.push(letter);
        starts_word = letter.is_lowercase();
    }
    text.to_lowercase().split(|sign: char| !sign.is_alphabetic()).map(String::from).collect()
}

pub(crate) fn has_any(words: &[String], wanted: &str) -> bool {
    wanted.split(' ').any(|wanted| words.iter().any(|word| word == wanted))
}

/// A whole turn in a variable's unit, if that is one of angles.
pub(crate) fn turn_of(field: &Field) -> Option<f64> {
    let unit = unit_of(field).replace(' ', "");
    let after_degrees = ["degrees", "degree", "deg", "°"].iter().find_map(|word| unit.strip_prefix(word));
    match after_degrees {
        Some("" | "t" | "true" | "(true)") => Some(360.0),
        Some(rest) if rest.contains("from") || rest.contains("clockwise") => Some(360.0),
        _ => ["rad", "radian", "radians"].contains(&unit.as_str()).then_some(TAU),
    }
}

pub(crate) fn is_direction(field: &Field) -> bool {
    const DIRECTIONS: &str = "direction dir wdir winddir wd mwd azimuth heading bearing aspect";
    const NOT_CYCLIC: &str = "spread error uncertainty deviation std difference bias width unwrapped";
    let words = describing_words(field);
    let has_any = |wanted: &str| has_any(&words, wanted);
    let is_stated = field
        .attribute("standard_name")
        .is_some_and(|name| name.ends_with("_from_direction") || name.ends_with("_to_direction"));
    let is_named_so = has_any(DIRECTIONS) || has_any("phase") && !has_any("differential solar");
    let is_of_a_flow =
        has_any("wdir winddir mwd") || has_any("direction dir") && has_any("wind wave swell current");
    let has_angles =
        if field.unit().is_some() { turn_of(field).is_some() && is_named_so } else { is_of_a_flow };
    is_stated || has_angles && !has_any(NOT_CYCLIC)
}

pub(crate) fn has_flags(field: &Field) -> bool {
    field.attribute("flag_meanings").or(field.attribute("flag_values")).is_some()
}

/// GRIB's and the WMO's codes have the name of their table for a unit.
fn is_code(field: &Field) -> bool {
    let unit = unit_of(field);
    ["table", "code", "categor", "class"].iter().any(|word| unit.contains(word))
}

pub(crate) fn has_unit(field: &Field) -> bool {
    !is_code(field) && !["", "none", "dimensionless", "unitless", "~"].contains(&unit_of(field).as_str())
}

pub(crate) fn is_named_as_classes(field: &Field) -> bool {
    const CLASSES: &str =
        "class classes classification category type flag flags landuse landcover biome region basin code";
    let words = describing_words(field);
    is_code(field) || has_any(&words, CLASSES) || words.iter().any(|word| word.ends_with("mask"))
}

/// What a variable of a grid holds in place of amounts, as far as its name and its attributes tell.
pub(crate) fn why_no_amounts(field: &Field) -> Option<&'static str> {
    let is_integers = matches!(field.kind(), Kind::Integer | Kind::Unsigned);
    if is_direction(field) {
        Some("directions")
    } else if has_flags(field) || is_integers && !has_unit(field) && is_named_as_classes(field) {
        Some("classes or flags")
    } else {
        None
    }
}
