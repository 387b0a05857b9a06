//! What a job found.

use myria_grid::{Axis, Tally, View};
use serde_json::{Map, Value, json};

use crate::runtime::job::{Clock, Job};

/// The figures of a job by name, as the program prints them with `--json`. The manual lists each tool's keys.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Report(Map<String, Value>);

impl Report {
    /// The value under a key, or null.
    pub fn get(&self, key: &str) -> &Value {
        self.0.get(key).unwrap_or(&Value::Null)
    }

    /// All of it, as a JSON object.
    pub fn json(&self) -> &Map<String, Value> {
        &self.0
    }

    pub(crate) fn set(&mut self, key: &str, value: impl Into<Value>) {
        self.0.insert(key.into(), value.into());
    }

    /// What every drawing tool reports.
    pub(crate) fn of_drawing(job: &Job<'_>, tally: Tally, backend: &str) -> Self {
        let mut report = Self::default();
        report.set("rows", tally.rows());
        report.set("drawn", tally.drawn);
        report.set("outside", tally.outside);
        report.set("skipped", tally.skipped);
        report.set("filtered", tally.filtered);
        report.set("backend", backend);
        report.set("ranks", job.ranks.count());
        report.set("threads", rayon::current_num_threads());
        report.set_seconds(job);
        report
    }

    /// The time that the job's stages have taken so far, and what it has asked of a GPU.
    pub(crate) fn set_seconds(&mut self, job: &Job<'_>) {
        if let Some(traffic) = job.traffic().filter(|_| self.get("backend") == "gpu") {
            self.set("gpu", traffic);
        }
        let Clock { read, index, render } = &job.clock;
        self.set(
            "seconds",
            json!({"read": read.seconds(), "index": index.seconds(), "render": render.seconds()}),
        );
    }

    pub(crate) fn tally(&self) -> Tally {
        Tally::from_counts(
            ["drawn", "outside", "skipped", "filtered"].map(|fate| self.get(fate).as_u64().unwrap_or(0)),
        )
    }

    /// Adds a part of one of the stages.
    pub(crate) fn set_stage(&mut self, name: &str, seconds: f64) {
        self.0["seconds"][name] = seconds.into();
    }

    /// The bytes of some columns as they are stored, against those that they would take as 32-bit floats.
    pub(crate) fn set_storage(&mut self, stored: u64, as_floats: u64) {
        self.set("storage", json!({"bytes": stored, "ratio": as_floats as f64 / stored.max(1) as f64}));
    }

    pub(crate) fn set_view(&mut self, view: View) {
        let ends = |axis: Axis| match axis.integers() {
            Some(ends) => [Value::from(*ends.start()), Value::from(*ends.end())],
            None => [Value::from(axis.low()), Value::from(axis.high())],
        };
        self.set("view", [ends(view.x()), ends(view.y())].concat());
    }
}

/// An axis, for a page that lets the pointer move along it.
pub(crate) fn axis_facts(axis: Axis) -> Value {
    use myria_grid::AxisKind;
    let kind = match axis.kind() {
        AxisKind::Log => "log",
        AxisKind::Time => "time",
        AxisKind::Longitude => "longitude",
        AxisKind::Latitude => "latitude",
        _ => "linear",
    };
    json!({"kind": kind, "low": axis.low(), "high": axis.high()})
}

pub(crate) fn view_facts(view: View) -> Value {
    json!([axis_facts(view.x()), axis_facts(view.y())])
}
