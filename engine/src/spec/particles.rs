//! The values that the specs of particles have: types by their names, objects to centre on, and lengths with units.

use std::fmt;
use std::str::FromStr;

use myria_formats::particle_types::{self, STARS};
use myria_units::Unit;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::lists::number_with_unit;
use crate::Error;

/// The number of a type, from its name or its digits.
fn type_number(text: &str) -> Option<u8> {
    particle_types::named(text).or(text.trim().parse().ok())
}

/// A type as JSON has it. Stars keep their name, which means more than their number does.
pub(super) fn type_value(text: &str) -> Option<Value> {
    let is_stars = particle_types::named(text) == Some(STARS);
    if is_stars {
        particle_types::name_of(STARS).map(Value::from)
    } else {
        type_number(text).map(Value::from)
    }
}

/// A type for a message: its number, and any name.
pub(crate) fn type_in_words(number: u8) -> String {
    particle_types::name_of(number).map_or(number.to_string(), |name| format!("{number} ({name})"))
}

/// A type of particle in JSON.
#[derive(Deserialize, JsonSchema)]
#[schemars(extend("kind" = "particle_type"))]
#[serde(untagged)]
pub(super) enum TypeForm {
    Number(u8),
    Name(String),
}

/// For serde: types by their numbers or their names.
pub(super) fn types<'de, D: serde::Deserializer<'de>>(source: D) -> Result<Vec<u8>, D::Error> {
    let number = |form: TypeForm| match form {
        TypeForm::Number(number) => Ok(number),
        TypeForm::Name(name) => type_number(&name).ok_or_else(|| serde::de::Error::custom("no such type")),
    };
    Vec::<TypeForm>::deserialize(source)?.into_iter().map(number).collect()
}

/// An object that a picture of particles is centred on. It parses from `densest`, `halo:ID` and `subhalo:ID`.
///
/// ```
/// use myria_engine::spec::Object;
/// use myria_engine::{Spec, SplatSpec};
///
/// let spec = SplatSpec::default().centre_on(Object::Densest).width(60.0);
/// assert_eq!(Spec::from_json(r#"{"tool": "splat", "centre": "densest", "width": 60}"#)?, spec.into());
/// # Ok::<(), myria_engine::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
#[non_exhaustive]
pub enum Object {
    /// The densest point, by shrinking spheres.
    Densest,
    /// The halo with this id in a catalogue. SUBFIND's groups count from 0.
    Halo(i64),
    /// One of SUBFIND's subhalos.
    Subhalo(i64),
}

impl FromStr for Object {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let lower = text.trim().to_lowercase();
        match lower.split_once(':').map(|(kind, id)| (kind.trim(), id.trim().parse())) {
            None if lower == "densest" => Ok(Self::Densest),
            Some(("halo", Ok(id))) => Ok(Self::Halo(id)),
            Some(("subhalo", Ok(id))) => Ok(Self::Subhalo(id)),
            _ => Err(Error::spec(format!("{text:?} is not densest, halo:ID or subhalo:ID"))),
        }
    }
}

impl fmt::Display for Object {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Densest => out.write_str("densest"),
            Self::Halo(id) => write!(out, "halo:{id}"),
            Self::Subhalo(id) => write!(out, "subhalo:{id}"),
        }
    }
}

impl TryFrom<String> for Object {
    type Error = Error;

    fn try_from(text: String) -> Result<Self, Error> {
        text.parse()
    }
}

impl From<Object> for String {
    fn from(object: Object) -> Self {
        object.to_string()
    }
}

/// The option `centre` in JSON, for its schema.
#[derive(JsonSchema)]
#[schemars(extend("kind" = "centre"))]
#[serde(untagged)]
#[expect(dead_code, reason = "only its schema is used")]
pub(super) enum CentreForm {
    Point([f64; 3]),
    Object(String),
}

/// A length in JSON, for its schema.
#[derive(JsonSchema)]
#[serde(untagged)]
#[expect(dead_code, reason = "only its schema is used")]
pub(super) enum LengthForm {
    Bare(f64),
    WithUnit(String),
}

/// The number and the unit of a length such as `60 kpc`.
pub(super) fn length_with_unit(text: &str) -> Option<(f64, &str)> {
    number_with_unit(text).filter(|(_, unit)| Unit::new(unit).is_like(&Unit::new("m")))
}
