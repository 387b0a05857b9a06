//! The engine's descriptions of its options, from which the package makes its keywords.

use myria_engine::spec::options::{self, Description, FrontEnd};
use pyo3::prelude::*;
use serde_json::{Map, Value, json};

/// The tools that the package has, and what they share.
const NAMES: [&str; 9] = ["heatmap", "splat", "pcp", "field", "score", "trees", "halos", "reading", "style"];

fn keyword(option: &Description) -> Value {
    json!({
        "name": option.name,
        "kind": option.form.kind,
        "count": option.form.count,
        "default": option.default,
        "help": option.whole_help(|name| format!("`{name}`")),
    })
}

/// The keywords of each tool, as JSON.
#[pyfunction]
pub(crate) fn keywords() -> String {
    let of_tool = |name: &str| {
        let offered = options::of(name).iter().filter(|option| option.is_for(FrontEnd::Python));
        (name.to_owned(), offered.map(keyword).collect())
    };
    Value::Object(Map::from_iter(NAMES.map(of_tool))).to_string()
}
