//! `myria info`.

use std::path::PathBuf;

use myria_engine::{Reading, Result};
use serde_json::Value;

use crate::options::Options;
use crate::outcome::Outcome;
use crate::session::Session;

const EXAMPLES: &str = "Examples:
  myria info quakes.csv
  zcat quakes.csv.gz | myria info - --json";

const FIGURES: [&str; 5] = ["valid", "missing", "min", "max", "mean"];
/// The columns that are shown only if some row has them.
const EXTRAS: [&str; 5] = ["unit", "calendar", "time_zone", "shape", "dimensions"];
const MOST_WIDTH: usize = 40;

#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Info {
    /// The file, or - for standard input; several are one table
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    #[command(flatten)]
    reading: Options<Reading>,
}

impl Info {
    pub(super) fn run(&self, session: &Session) -> Result<Outcome> {
        let context = session.context();
        let data = context.open(&self.files, &self.reading.spec()?)?;
        let mut outcome = Outcome::of(&context.info(&data)?);
        let columns = outcome.list("columns");
        let heading =
            format!("{}: {}, {} columns", cell(outcome.get("format")), outcome.kept_rows(), columns.len());
        outcome.say(format!("{heading}\n\n{}", tabulate(columns)));
        if let [x, y, z] = outcome.list("box_sides") {
            let side = |side: &Value| side.as_f64().unwrap_or_default().to_string();
            let sides = if x == y && y == z { side(x) } else { [x, y, z].map(side).join(" x ") };
            outcome.say(format!(
                "box: {sides}{}",
                if outcome.get("periodic") == true { "" } else { ", not periodic" }
            ));
        }
        for key in ["time", "redshift", "age"] {
            if let Some(value) = outcome.get(key).as_f64() {
                outcome.say(format!("{key}: {value}"));
            }
        }
        Ok(outcome)
    }
}

/// A value for people, to whom the digits of single precision are enough.
fn cell(value: &Value) -> String {
    match (value, value.as_f64().map(|number| number as f32)) {
        (_, Some(number)) if value.is_f64() && number.is_normal() => format!("{number:?}"),
        (Value::String(text), _) => text.replace('\n', " "),
        (Value::Array(parts), _) => parts.iter().map(cell).collect::<Vec<_>>().join(" x "),
        (Value::Null, _) => String::new(),
        _ => value.to_string(),
    }
}

fn tabulate(columns: &[Value]) -> String {
    let extras = EXTRAS.into_iter().filter(|&key| columns.iter().any(|column| column.get(key).is_some()));
    let keys: Vec<&str> = ["name", "type"].into_iter().chain(FIGURES).chain(extras).collect();
    let mut rows: Vec<Vec<String>> = vec![keys.iter().map(|key| key.replace('_', " ")).collect()];
    for column in columns {
        let shown =
            |key: &str| column["dates"].get(key).filter(|date| date.is_string()).unwrap_or(&column[key]);
        rows.push(keys.iter().map(|key| cell(shown(key))).collect());
    }
    let width = |at: usize| rows.iter().map(|row| row[at].chars().count().min(MOST_WIDTH)).max().unwrap_or(0);
    let widths: Vec<usize> = (0..keys.len()).map(width).collect();
    let line = |row: &Vec<String>| {
        let padded = |at: usize| {
            if FIGURES.contains(&keys[at]) {
                format!("{:>1$}", row[at], widths[at])
            } else {
                format!("{:1$}", row[at], widths[at])
            }
        };
        (0..keys.len()).map(padded).collect::<Vec<_>>().join("  ").trim_end().to_owned()
    };
    rows.iter().map(line).collect::<Vec<_>>().join("\n")
}
