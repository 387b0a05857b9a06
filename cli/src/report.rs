//! What a command has to say when it is done.

use std::cell::Cell;
use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::time::Instant;

use myria_composite::Ranks;
use myria_grid::{Axis, Tally, View};
use myria_plot::Image;
use serde_json::{Map, Value, json};

use crate::backend::Backend;
use crate::console::{self, grouped};
use crate::error::Result;

/// Seconds spent on one stage.
#[derive(Debug, Default)]
pub(crate) struct Stopwatch(Cell<f64>);

impl Stopwatch {
    pub(crate) fn time<T>(&self, work: impl FnOnce() -> T) -> T {
        let start = Instant::now();
        let result = work();
        self.add(start.elapsed().as_secs_f64());
        result
    }

    pub(crate) fn add(&self, seconds: f64) {
        self.0.set(self.0.get() + seconds);
    }

    pub(crate) fn seconds(&self) -> f64 {
        self.0.get()
    }
}

/// The stages of a command. They do not overlap.
#[derive(Debug, Default)]
pub(crate) struct Clock {
    pub(crate) read: Stopwatch,
    pub(crate) index: Stopwatch,
    pub(crate) render: Stopwatch,
}

/// The same result for scripts and for people.
#[derive(Debug, Default)]
pub(crate) struct Report {
    fields: Map<String, Value>,
    lines: Vec<String>,
}

impl Report {
    /// What every drawing command reports.
    pub(crate) fn of_drawing(&mut self, tally: Tally, backend: &Backend, ranks: &Ranks, clock: &Clock) {
        let fates = [
            ("drawn", tally.drawn),
            ("outside", tally.outside),
            ("skipped", tally.skipped),
            ("filtered", tally.filtered),
        ];
        self.set("rows", tally.rows());
        fates.iter().for_each(|&(fate, rows)| self.set(fate, rows));
        self.set("backend", backend.name());
        self.set_seconds(ranks, clock);
        let shown = fates
            .iter()
            .filter(|&&(fate, rows)| rows > 0 || fate == "drawn")
            .map(|(fate, rows)| format!("{} {fate}", grouped(*rows)));
        self.lines
            .insert(0, format!("{} rows: {}", grouped(tally.rows()), shown.collect::<Vec<_>>().join(", ")));
    }

    pub(crate) fn set_seconds(&mut self, ranks: &Ranks, clock: &Clock) {
        self.set("ranks", ranks.count());
        self.set("threads", rayon::current_num_threads());
        self.set("seconds", json!({"read": clock.read.seconds(), "index": clock.index.seconds(), "render": clock.render.seconds()}));
    }

    /// Adds a part of one of the stages.
    pub(crate) fn set_stage(&mut self, name: &str, seconds: f64) {
        self.fields["seconds"][name] = seconds.into();
    }

    /// The bytes of some columns as 32-bit floats, and as they are stored.
    pub(crate) fn set_storage(&mut self, [plain, stored]: [u64; 2]) {
        let ratio = plain as f64 / stored.max(1) as f64;
        self.say(format!("stored in {} bytes, {ratio:.1}:1 against 32-bit floats", grouped(stored)));
        self.set("storage", json!({"bytes": stored, "ratio": ratio}));
    }

    pub(crate) fn set_view(&mut self, view: View) {
        let ends = |axis: Axis| {
            axis.integers().map_or([axis.low(), axis.high()].map(Value::from), |ends| {
                [*ends.start(), *ends.end()].map(Value::from)
            })
        };
        self.set("view", [ends(view.x()), ends(view.y())].concat());
    }

    pub(crate) fn set(&mut self, key: &str, value: impl Into<Value>) {
        self.fields.insert(key.into(), value.into());
    }

    pub(crate) fn fields(&self) -> Value {
        Value::Object(self.fields.clone())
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

    /// Saves a figure, if there is one and it has a place.
    pub(crate) fn save(&mut self, path: Option<PathBuf>, image: Option<Image>) -> Result<()> {
        if let Some((path, image)) = path.zip(image) {
            image.save(&path)?;
            self.wrote(&path);
        }
        Ok(())
    }

    pub(crate) fn print(self, json: bool) -> Result<()> {
        let text = if json {
            Value::Object(self.fields).to_string()
        } else {
            console::plain(&self.lines.join("\n"))
        };
        match writeln!(std::io::stdout(), "{text}") {
            Err(error) if error.kind() != ErrorKind::BrokenPipe => Err(error.into()),
            _ => Ok(()),
        }
    }
}
