//! The command line that draws what a spec does.

use std::path::{Path, PathBuf};

use myria_engine::spec::to_fields;
use myria_engine::{Reading, Spec};
use serde_json::Value;

use super::controls::flag;

/// `word` as a POSIX shell would need it typed.
fn quoted(word: &str) -> String {
    let is_safe = !word.is_empty()
        && word.chars().all(|letter| letter.is_ascii_alphanumeric() || "-_./,:=+@".contains(letter));
    if is_safe { word.into() } else { format!("'{}'", word.replace('\'', r"'\''")) }
}

/// A path as a word that cannot be taken for an option.
fn path_word(path: &Path) -> String {
    let text = path.to_string_lossy();
    if text.starts_with('-') { format!("./{text}") } else { text.into() }
}

fn text(value: &Value) -> String {
    match value {
        Value::String(text) => text.clone(),
        // A column with `=` in its name, and what is said of it.
        Value::Array(pair) => pair.iter().map(text).collect::<Vec<_>>().join("="),
        other => other.to_string().trim_end_matches(".0").into(),
    }
}

/// The words of the option that sets one field.
fn words(field: &str, value: &Value) -> Vec<String> {
    let with = |value: String| format!("{}={value}", flag(field));
    let Value::Array(parts) = value else {
        return vec![match (field, value) {
            ("header", _) => with(if value == true { "yes" } else { "no" }.into()),
            (_, Value::Bool(_)) => flag(field),
            _ => with(text(value)),
        }];
    };
    let texts: Vec<String> = parts.iter().map(text).collect();
    match field {
        "size" | "cell_size" | "block" => vec![with(texts.join("x"))],
        "colour_range" | "slab" | "range" if parts[0].is_number() => vec![with(texts.join(":"))],
        "range" | "brush" | "lasso" | "member" | "member_brush" | "slice" | "alias" | "column_type"
        | "order" => texts.into_iter().map(with).collect(),
        _ => vec![with(texts.join(","))],
    }
}

pub(super) fn line(files: &[PathBuf], reading: &Reading, spec: &Spec) -> String {
    let mut line = vec!["myria".to_owned(), spec.tool().into()];
    line.extend(files.iter().map(|file| path_word(file)));
    for (field, value) in to_fields(reading).iter().chain(&spec.fields()) {
        line.extend(words(field, value));
    }
    line.iter().map(|word| quoted(word)).collect::<Vec<_>>().join(" ")
}
