//! What a command has to say when it is done: the same result for scripts and for people.

use std::io::{ErrorKind, Write};
use std::path::Path;

use myria_engine::{Error, Report, Result};
use serde_json::{Map, Value, json};

use crate::console::{self, grouped, so_many};

#[derive(Debug, Default)]
pub(crate) struct Outcome {
    fields: Map<String, Value>,
    lines: Vec<String>,
}

impl Outcome {
    /// A report with what most have to say: the fates of the rows, how they are stored, and the files written.
    pub(crate) fn of(report: &Report) -> Self {
        let mut outcome = Self { fields: report.json().clone(), lines: Vec::new() };
        if report.get("drawn").is_u64() {
            let fates = ["drawn", "outside", "skipped", "filtered"]
                .into_iter()
                .filter(|&fate| fate == "drawn" || outcome.number(fate) > 0);
            let fates: Vec<String> = fates.map(|fate| outcome.counted(fate)).collect();
            outcome.say(format!("{}: {}", outcome.counted("rows"), fates.join(", ")));
        }
        let storage = report.get("storage");
        if let Some((bytes, ratio)) = storage["bytes"].as_u64().zip(storage["ratio"].as_f64()) {
            outcome.say(format!("stored in {} bytes, {ratio:.1}:1 against 32-bit floats", grouped(bytes)));
        }
        for file in report.get("files").as_array().into_iter().flatten().filter_map(Value::as_str) {
            outcome.say(format!("wrote {file}"));
        }
        outcome
    }

    pub(crate) fn get(&self, key: &str) -> &Value {
        self.fields.get(key).unwrap_or(&Value::Null)
    }

    pub(crate) fn list(&self, key: &str) -> &[Value] {
        self.get(key).as_array().map_or(&[], Vec::as_slice)
    }

    pub(crate) fn number(&self, key: &str) -> u64 {
        self.get(key).as_u64().unwrap_or(0)
    }

    /// The seconds of the median of its `steps`.
    pub(crate) fn median_step(&self) -> f64 {
        let mut seconds: Vec<f64> =
            self.list("steps").iter().filter_map(|step| step["seconds"].as_f64()).collect();
        seconds.sort_unstable_by(f64::total_cmp);
        seconds.get(seconds.len() / 2).copied().unwrap_or(0.0)
    }

    /// A count with its key as words, such as `1,200 heavy births`.
    pub(crate) fn counted(&self, key: &str) -> String {
        so_many(self.number(key), &key.replace('_', " "))
    }

    /// The rows of a report that counts those that were filtered apart from them.
    pub(crate) fn kept_rows(&self) -> String {
        match self.number("filtered") {
            0 => self.counted("rows"),
            filtered => format!("{} ({} more are filtered)", self.counted("rows"), grouped(filtered)),
        }
    }

    pub(crate) fn set(&mut self, key: &str, value: impl Into<Value>) {
        self.fields.insert(key.into(), value.into());
    }

    pub(crate) fn say(&mut self, line: impl Into<String>) {
        self.lines.push(line.into());
    }

    pub(crate) fn wrote(&mut self, path: &Path) {
        self.say(format!("wrote {}", path.display()));
        if let Value::Array(files) = self.fields.entry("files").or_insert(json!([])) {
            files.push(path.to_string_lossy().into());
        }
    }

    pub(crate) fn print(self, json: bool) -> Result<()> {
        let text = if json {
            Value::Object(self.fields).to_string()
        } else {
            console::plain(&self.lines.join("\n"))
        };
        match writeln!(std::io::stdout(), "{text}") {
            Err(cause) if cause.kind() != ErrorKind::BrokenPipe => {
                Err(Error::Data(format!("cannot print the result: {cause}").into()))
            }
            _ => Ok(()),
        }
    }
}
