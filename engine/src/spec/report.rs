//! What a job found.

use myria_grid::{Axis, Tally, View};
use serde_json::{Map, Value, json};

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
