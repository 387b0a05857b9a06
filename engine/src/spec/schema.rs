//! The JSON Schema of spec files.

use schemars::Schema;
use schemars::transform::{RecursiveTransform, Transform};
use serde_json::{Map, Value, json};

use super::options::{self, EXTENSIONS};
use super::{Spec, SpecFile};

impl SpecFile {
    /// The JSON Schema of these files, with which an editor checks and completes them.
    ///
    /// It has each field's type, default and help. Whether values go together is left to [`Spec::check`].
    ///
    /// ```
    /// let schema = myria_engine::spec::SpecFile::schema();
    /// assert_eq!(schema["$defs"]["heatmap"]["properties"]["kernel"]["default"], "gaussian");
    /// ```
    pub fn schema() -> Value {
        let mut properties = Map::new();
        properties.insert("$schema".into(), json!({"type": "string"}));
        let version = json!({"description": "The format's version.", "type": "integer", "minimum": 1, "maximum": Self::VERSION});
        properties.insert("myria_spec".into(), version);
        properties
            .insert("tool".into(), json!({"description": "What draws the figure.", "enum": Spec::TOOLS}));
        let files = json!({"description": "The data's paths, from this file's folder.", "type": "array", "items": {"type": "string"}});
        properties.insert("files".into(), files);
        properties.extend(properties_of("reading"));

        let case = |tool: &&str| json!({"if": {"properties": {"tool": {"const": tool}}}, "then": {"$ref": format!("#/$defs/{tool}")}});
        let definition = |tool: &&str| ((*tool).to_owned(), json!({"properties": properties_of(tool)}));
        json!({
            "$schema": "https://json-schema.org/draft/2020-12/schema",
            "title": "A spec file of Myria",
            "type": "object",
            "required": ["myria_spec", "tool"],
            "properties": properties,
            "allOf": Vec::from_iter(Spec::TOOLS.iter().map(case)),
            "unevaluatedProperties": false,
            "$defs": Map::from_iter(Spec::TOOLS.iter().map(definition)),
        })
    }
}

/// The schema of each option of a tool, with its whole help and only the standard's keywords.
fn properties_of(tool: &str) -> Map<String, Value> {
    let mut schema = options::schema(tool);
    let mut remove_extensions = RecursiveTransform(|schema: &mut Schema| {
        // Formats such as `uint8` are schemars' own, and the limits say the same.
        for keyword in EXTENSIONS.iter().chain(&["format"]) {
            schema.remove(*keyword);
        }
    });
    remove_extensions.transform(&mut schema);
    let mut properties = Map::new();
    for option in options::of(tool) {
        let mut property = schema.as_value()["properties"][&option.name].clone();
        property["description"] = option.whole_help(|name| format!("`{name}`")).into();
        property["default"] = option.default.clone();
        properties.insert(option.name.clone(), property);
    }
    properties
}
