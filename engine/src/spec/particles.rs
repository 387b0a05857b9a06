//! The values that the specs of particles have: types by their names, and objects to centre on.

use std::fmt;
use std::str::FromStr;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use crate::Error;

/// The names of GADGET's types, which the other formats follow. The first of each is the usual one.
const TYPES: [(&str, u8); 11] = [
    ("gas", 0),
    ("dark", 1),
    ("dm", 1),
    ("dark-matter", 1),
    ("disc", 2),
    ("disk", 2),
    ("bulge", 3),
    ("stars", 4),
    ("star", 4),
    ("black-holes", 5),
    ("bh", 5),
];

/// The number of a type, from its name or its digits.
pub(super) fn type_number(text: &str) -> Option<u8> {
    let name = text.trim().to_lowercase().replace(['_', ' '], "-");
    TYPES.iter().find(|(known, _)| *known == name).map(|&(_, number)| number).or(name.parse().ok())
}

/// A type for a message: its number, and any name.
pub(crate) fn type_in_words(number: u8) -> String {
    let name = TYPES.iter().find(|(_, known)| *known == number);
    name.map_or(number.to_string(), |(name, _)| format!("{number} ({name})"))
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

/// The one option `centre` is two fields in Rust, since that of the point was released alone.
const CENTRE: &str = "centre";
const CENTRE_ON: &str = "centre_on";

/// Puts an object among a spec's fields under its option.
pub(super) fn join_centre(fields: &mut Map<String, Value>) {
    if let Some(object) = fields.shift_remove(CENTRE_ON) {
        fields.insert(CENTRE.into(), object);
    }
}

/// Puts it back under its own field.
pub(super) fn split_centre(fields: &mut Map<String, Value>) {
    let is_object = |value: &Value| value.as_str().is_some_and(|text| text.parse::<Object>().is_ok());
    if fields.get(CENTRE).is_some_and(is_object) {
        let object = fields.shift_remove(CENTRE);
        fields.extend(object.map(|object| (CENTRE_ON.into(), object)));
    }
}
