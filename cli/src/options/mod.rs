//! Options that several commands share. Each struct serialises to the fields of a spec with the same names.

mod blocks;
mod field;
mod output;
pub(crate) mod parse;
mod reading;
mod style;

use myria_engine::Result;
use myria_engine::spec::from_fields;
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Map, Value};

pub(crate) use self::blocks::{Packing, Scoring};
pub(crate) use self::field::{FieldPicture, GridOverrides};
pub(crate) use self::output::{Output, check_outputs, create_folder, is_film};
pub(crate) use self::reading::Input;
pub(crate) use self::style::Style;

/// The fields that some options give. Those that were left out are null.
pub(crate) fn fields_of(options: &impl Serialize) -> Map<String, Value> {
    match serde_json::to_value(options) {
        Ok(Value::Object(fields)) => fields,
        _ => unreachable!("options are structs of text and numbers"),
    }
}

/// The spec that some options give.
pub(crate) fn spec_of<T: Default + Serialize + DeserializeOwned>(options: &impl Serialize) -> Result<T> {
    from_fields(fields_of(options))
}
