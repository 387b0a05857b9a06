//! Options as the program's words.

use std::path::{Path, PathBuf};

use serde_json::{Map, Value};

use super::{Described, Description, FrontEnd, Kind};
use crate::spec::{Reading, Spec, to_fields};

/// The program's flag for an option.
pub fn flag(name: &str) -> String {
    if name.len() == 1 { format!("-{name}") } else { format!("--{}", name.replace('_', "-")) }
}

/// `word` as it must be typed in a POSIX shell, or on Windows in PowerShell.
pub fn quoted(word: &str) -> String {
    let (safe_marks, apostrophe) = if cfg!(windows) { (r"-_./\:=+", "''") } else { ("-_./,:=+@", r"'\''") };
    let is_safe = |letter: char| letter.is_ascii_alphanumeric() || safe_marks.contains(letter);
    if !word.is_empty() && word.chars().all(is_safe) {
        word.into()
    } else {
        format!("'{}'", word.replace('\'', apostrophe))
    }
}

/// The command that draws what a spec does, for this system's shell.
pub fn command_line(files: &[PathBuf], reading: &Reading, spec: &Spec) -> String {
    let mut line = vec!["myria".to_owned(), spec.tool().into()];
    line.extend(files.iter().map(|file| path_word(file)));
    line.extend(words(Reading::descriptions(), &to_fields(reading)));
    line.extend(words(super::of(spec.tool()), &spec.fields()));
    Vec::from_iter(line.iter().map(|word| quoted(word))).join(" ")
}

/// A path as a word that cannot be taken for an option.
fn path_word(path: &Path) -> String {
    let path = myria_formats::remote::concealed(path);
    let text = path.to_string_lossy();
    if text.starts_with('-') { format!("./{text}") } else { text.into() }
}

fn words(options: &[Description], fields: &Map<String, Value>) -> Vec<String> {
    let mut words = Vec::new();
    for option in options.iter().filter(|option| option.is_for(FrontEnd::Program)) {
        let Some(value) = fields.get(&option.name) else { continue };
        let flag = flag(&option.name);
        if option.form.kind == Kind::Flag {
            words.push(flag);
        } else {
            words.extend(option.form.texts(value).iter().map(|text| format!("{flag}={text}")));
        }
    }
    words
}
