//! `myria info`.

use std::path::PathBuf;

use myria_formats::{Column, Field, Kind, Table, Values};
use rayon::prelude::*;
use serde_json::{Value, json};

use crate::console::{self, grouped};
use crate::error::{Result, flag};
use crate::options::Input;
use crate::reading::Passes;
use crate::report::{Report, Stopwatch};

#[derive(Debug, clap::Args)]
#[command(after_help = "Examples:\n  myria info quakes.csv\n  zcat quakes.csv.gz | myria info - --json")]
pub(crate) struct Arguments {
    /// The file, or - for standard input; several are one table
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    #[command(flatten)]
    input: Input,
}

pub(crate) fn run(arguments: &Arguments) -> Result<Report> {
    let table = arguments.input.options().raw_times(true).open(&arguments.files)?;
    let (rows, columns) = if table.format() == "netcdf" {
        // Each variable is described on its own grid.
        let variable = |field: &Field| {
            let mut column = describe(&table, std::slice::from_ref(field))?.1.remove(0);
            let (names, shape): (Vec<String>, Vec<u64>) = field.dimensions().iter().cloned().unzip();
            (column["shape"], column["dimensions"]) = (shape.into(), names.into());
            Ok(column)
        };
        (table.rows().unwrap_or(0), table.fields().iter().map(variable).collect::<Result<_>>()?)
    } else {
        describe(&table, table.fields())?
    };
    let mut report = Report::default();
    report.say(format!("{}: {} rows, {} columns\n", table.format(), grouped(rows), columns.len()));
    report.say(tabulate(&columns));
    if let Some(snapshot) = table.snapshot() {
        let facts = [
            ("box", snapshot.periodic_box.map(|bounds| bounds.sides()[0])),
            ("time", snapshot.time),
            ("redshift", snapshot.redshift),
        ];
        for (name, value) in facts.into_iter().filter_map(|(name, value)| Some((name, value?))) {
            report.say(format!("{name}: {value}"));
            report.set(name, value);
        }
    }
    report.set("format", table.format());
    report.set("rows", rows);
    report.set("columns", columns);
    Ok(report)
}

/// The rows of these fields, and the statistics of each.
fn describe(table: &Table, fields: &[Field]) -> Result<(u64, Vec<Value>)> {
    let mut scan = table.scan();
    for field in fields.iter().filter(|field| field.kind() != Kind::Other) {
        scan = match table.scan().column(field.name()).kinds() {
            Err(error @ myria_formats::Error::Ambiguous { setting, .. }) => {
                console::say(&format!(
                    "warning: {error}; it is shown as text until you give {}",
                    flag(setting)
                ));
                scan.text(field.name())
            }
            _ => scan.column(field.name()),
        };
    }
    let (mut rows, mut summaries): (_, Vec<Summary>) =
        (0, scan.kinds()?.into_iter().map(Summary::new).collect());
    Passes::new(table, scan, &Stopwatch::default()).finish("reading", 0, |batch| {
        rows += batch.len() as u64;
        summaries.par_iter_mut().zip(batch.columns()).for_each(|(summary, column)| summary.add(column));
        Ok(())
    })?;
    let mut summaries = summaries.into_iter();
    let describe = |field: &Field| match field.kind() {
        Kind::Other => {
            json!({"name": field.name(), "type": "other", "valid": null, "missing": null, "min": null, "max": null, "mean": null})
        }
        _ => summaries.next().map_or(Value::Null, |summary| summary.json(field)),
    };
    Ok((rows, fields.iter().map(describe).collect()))
}

/// The statistics of the values of a column that are present and finite.
struct Summary {
    kind: Kind,
    valid: u64,
    missing: u64,
    reals: [f64; 2],
    integers: [i64; 2],
    /// A sum, and what rounding has taken from it.
    sum: [f64; 2],
}

impl Summary {
    fn new(kind: Kind) -> Self {
        Self {
            kind,
            valid: 0,
            missing: 0,
            reals: [f64::INFINITY, f64::NEG_INFINITY],
            integers: [i64::MAX, i64::MIN],
            sum: [0.0; 2],
        }
    }

    fn add(&mut self, column: &Column) {
        let (values, before) = (column.values(), self.valid);
        if column.kind() != self.kind && !column.is_empty() {
            self.kind = Kind::F64;
        }
        if let Values::I64(values) = values {
            let present = values.iter().filter(|&&value| value != Values::MISSING);
            self.integers =
                present.fold(self.integers, |[least, most], &value| [least.min(value), most.max(value)]);
        }
        for value in (0..values.len()).map(|row| values.get(row)).filter(|value| value.is_finite()) {
            let (sum, total) = (self.sum[0], self.sum[0] + value);
            let lost = if sum.abs() >= value.abs() { (sum - total) + value } else { (value - total) + sum };
            self.sum = [total, self.sum[1] + lost];
            self.reals = [self.reals[0].min(value), self.reals[1].max(value)];
            self.valid += 1;
        }
        self.valid += column
            .text()
            .map_or(0, |text| (0..column.len()).filter(|&row| text.get(row).is_some()).count() as u64);
        self.missing += column.len() as u64 - (self.valid - before);
    }

    fn json(&self, field: &Field) -> Value {
        let mean = (self.sum[0] + self.sum[1]) / self.valid as f64;
        let [least, most] = self.integers;
        let [min, max, mean]: [Value; 3] = match self.kind {
            _ if self.valid == 0 || self.kind == Kind::Text => Default::default(),
            Kind::Time => {
                let to_the_second = if most.abs_diff(least) > 1 << 40 {
                    (mean / 1e9).round() as i64 * 1_000_000_000
                } else {
                    mean as i64
                };
                [least, most, to_the_second.clamp(least, most)]
                    .map(|time| Column::Time(vec![time]).cell(0).into())
            }
            Kind::Integer => [least.into(), most.into(), mean.into()],
            _ => [self.reals[0], self.reals[1], mean].map(Value::from),
        };
        let mut column = json!({
            "name": field.name(), "type": self.kind.to_string(), "valid": self.valid, "missing": self.missing,
            "min": min, "max": max, "mean": mean,
        });
        if let Some(unit) = field.unit() {
            column["unit"] = unit.into();
        }
        column
    }
}

fn tabulate(columns: &[Value]) -> String {
    let extras = ["unit", "shape", "dimensions"]
        .into_iter()
        .filter(|&key| columns.iter().any(|column| column.get(key).is_some()));
    let keys: Vec<&str> =
        ["name", "type", "valid", "missing", "min", "max", "mean"].into_iter().chain(extras).collect();
    let cell = |value: &Value| match (value, value.as_f64().filter(|_| value.is_f64())) {
        (_, Some(number)) => Column::F32(vec![number as f32])
            .cell(0)
            .filter(|_| (number as f32).is_normal())
            .map_or(value.to_string(), String::from),
        (Value::String(text), _) => text.replace('\n', " "),
        (Value::Array(parts), _) => {
            Vec::from_iter(parts.iter().map(|part| part.as_str().map_or(part.to_string(), Into::into)))
                .join(" x ")
        }
        (Value::Null, _) => String::new(),
        _ => value.to_string(),
    };
    let mut rows: Vec<Vec<String>> = vec![keys.iter().map(|&key| key.into()).collect()];
    rows.extend(columns.iter().map(|column| keys.iter().map(|&key| cell(&column[key])).collect()));
    let widths: Vec<usize> = (0..keys.len())
        .map(|at| rows.iter().map(|row| row[at].chars().count().min(40)).max().unwrap_or(0))
        .collect();
    let line = |row: &Vec<String>| {
        let pad = |(at, (cell, &width)): (usize, (&String, &usize))| {
            if (2..7).contains(&at) { format!("{cell:>width$}") } else { format!("{cell:width$}") }
        };
        row.iter().zip(&widths).enumerate().map(pad).collect::<Vec<_>>().join("  ").trim_end().to_owned()
    };
    rows.iter().map(line).collect::<Vec<_>>().join("\n")
}
