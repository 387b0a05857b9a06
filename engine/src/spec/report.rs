//! What a job found.

use std::path::PathBuf;

use myria_grid::{Axis, Tally, View};
use serde::de::DeserializeOwned;
use serde_json::{Map, Value, json};

use super::Backend;

/// The figures of a job by name, as the program prints them with `--json`. The manual lists each tool's keys.
///
/// The figures that several tools share have methods, which give `None` if this job has no such figure.
/// [`Self::value`] gives any other in a type of your choice.
///
/// ```
/// use myria_engine::{Context, Dataset, SplatSpec};
///
/// let (place, mass) = ([0.0, 1.0, 3.0], [2.0, 2.0, 0.5]);
/// let data = Dataset::from_columns([("x", &place), ("y", &place), ("z", &place), ("mass", &mass)])?;
/// let context = Context::default();
/// let picture = context.render(&data, SplatSpec::default())?;
/// assert_eq!(picture.report().rows(), Some(3));
/// assert_eq!(picture.report().value::<f64>("mass"), Some(4.5));
///
/// let columns = context.info(&data)?.columns().unwrap();
/// assert_eq!((columns[3].name.as_str(), columns[3].mean), ("mass", Some(1.5)));
/// # Ok::<(), myria_engine::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Report(Map<String, Value>);

/// The time that the stages of a job took. They do not overlap.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Seconds {
    /// Opening, reading and decoding.
    pub read: f64,
    /// Preparing the data, such as sorting it or finding neighbours.
    pub index: f64,
    /// Making the numbers of the picture.
    pub render: f64,
}

/// What [`Context::info`](crate::Context::info) found of one column.
///
/// Text has no least, greatest or mean value. Those of times are words, which [`Report::get`] has under `columns`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ColumnSummary {
    /// Its name.
    pub name: String,
    /// Its type, as `myria info` prints it.
    pub type_name: String,
    /// Its unit, if the file states one.
    pub unit: Option<String>,
    /// How many values are present and finite, unless its type cannot be read.
    pub valid: Option<u64>,
    /// How many are not.
    pub missing: Option<u64>,
    /// The least value.
    pub min: Option<f64>,
    /// The greatest value.
    pub max: Option<f64>,
    /// The mean value.
    pub mean: Option<f64>,
}

impl ColumnSummary {
    fn of(column: &Value) -> Option<Self> {
        let text = |key: &str| column[key].as_str().map(String::from);
        Some(Self {
            name: text("name")?,
            type_name: text("type")?,
            unit: text("unit"),
            valid: column["valid"].as_u64(),
            missing: column["missing"].as_u64(),
            min: column["min"].as_f64(),
            max: column["max"].as_f64(),
            mean: column["mean"].as_f64(),
        })
    }
}

impl Report {
    /// The value under a key, or null.
    pub fn get(&self, key: &str) -> &Value {
        self.0.get(key).unwrap_or(&Value::Null)
    }

    /// All of it, as a JSON object.
    pub fn json(&self) -> &Map<String, Value> {
        &self.0
    }

    /// The value under a key, if there is one and it is a `T`.
    pub fn value<T: DeserializeOwned>(&self, key: &str) -> Option<T> {
        T::deserialize(self.0.get(key)?).ok()
    }

    /// The rows or cells that were read or written.
    pub fn rows(&self) -> Option<u64> {
        self.value("rows")
    }

    /// How many of those were drawn, outside the view, skipped and filtered.
    pub fn tally(&self) -> Option<Tally> {
        let [drawn, outside, skipped, filtered] =
            ["drawn", "outside", "skipped", "filtered"].map(|key| self.value(key));
        Some(Tally::from_counts([drawn?, outside?, skipped?, filtered?]))
    }

    pub(crate) fn set_tally(&mut self, tally: Tally) {
        self.set("rows", tally.rows());
        self.set("drawn", tally.drawn);
        self.set("outside", tally.outside);
        self.set("skipped", tally.skipped);
        self.set("filtered", tally.filtered);
    }

    /// What drew it: the CPU or a GPU, and never [`Backend::Auto`].
    pub fn backend(&self) -> Option<Backend> {
        self.value("backend")
    }

    /// How many ranks shared the job.
    pub fn ranks(&self) -> Option<usize> {
        self.value("ranks")
    }

    /// How many threads this rank had.
    pub fn threads(&self) -> Option<usize> {
        self.value("threads")
    }

    /// The time that each stage took.
    pub fn seconds(&self) -> Option<Seconds> {
        let stage = |name: &str| self.get("seconds")[name].as_f64();
        Some(Seconds { read: stage("read")?, index: stage("index")?, render: stage("render")? })
    }

    /// The bytes that servers sent for this job, on all its ranks, if its data is at an address.
    pub fn fetched_bytes(&self) -> Option<u64> {
        self.get("fetched")["bytes"].as_u64()
    }

    /// The left, right, bottom and top edges of the picture, in the order that a spec's `view` has them.
    pub fn view(&self) -> Option<[f64; 4]> {
        self.value("view")
    }

    /// The format of the data that [`Context::info`](crate::Context::info) described, such as `parquet`.
    pub fn format(&self) -> Option<&str> {
        self.get("format").as_str()
    }

    /// The columns of that data.
    pub fn columns(&self) -> Option<Vec<ColumnSummary>> {
        self.get("columns").as_array()?.iter().map(ColumnSummary::of).collect()
    }

    /// The files that [`Context::sample`](crate::Context::sample) wrote.
    pub fn files(&self) -> Option<Vec<PathBuf>> {
        self.value("files")
    }

    pub(crate) fn set(&mut self, key: &str, value: impl Into<Value>) {
        self.0.insert(key.into(), value.into());
    }

    /// Adds a part of one of the stages.
    pub(crate) fn set_stage(&mut self, name: &str, seconds: f64) {
        self.0["seconds"][name] = seconds.into();
    }

    /// The bytes of some columns as they are stored, against those that they would take as 32-bit floats.
    pub(crate) fn set_storage(&mut self, stored: u64, as_floats: u64) {
        self.set("storage", json!({"bytes": stored, "ratio": as_floats as f64 / stored.max(1) as f64}));
    }

    /// The same for a slice, whose bottom is the greater number if it runs downwards.
    pub(crate) fn set_view_of_slice(&mut self, view: View, is_downwards: bool) {
        self.set_reversed_view(view, [false, is_downwards]);
    }

    /// The ends of x and of y, each the other way round if that axis is reversed.
    pub(crate) fn set_reversed_view(&mut self, view: View, are_reversed: [bool; 2]) {
        self.set_view(view);
        let Value::Array(ends) = &mut self.0["view"] else { return };
        for (ends, is_reversed) in ends.chunks_mut(2).zip(are_reversed) {
            if is_reversed {
                ends.reverse();
            }
        }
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
