//! The description of a dataset.

use myria_base::simd;
use myria_formats::{Column, Field, Kind, Scan, Table, Text, Values};
use myria_grid::Notation;
use rayon::prelude::*;
use serde_json::{Value, json};

use crate::data::dataset::Dataset;
use crate::data::table::{Passes, count_filtered};
use crate::runtime::job::Job;
use crate::spec::error::Result;
use crate::spec::message::{field_of, listed};
use crate::spec::report::Report;

pub(crate) fn describe(job: &Job<'_>, data: &Dataset<'_>) -> Result<Report> {
    let is_grid = data.table().is_grid();
    let data = if is_grid { data.reopened(|options| options.raw_times(true))? } else { data.clone() };
    let table = data.table();
    let Summary { rows, filtered, columns } = if is_grid {
        summarise_grid(job, table)?
    } else {
        summarise(job, table, table.scan(), table.fields())?
    };
    let mut report = Report::default();
    describe_snapshot(table, &mut report);
    report.set("format", table.format());
    report.set("rows", rows);
    if table.is_filtered() {
        report.set("filtered", filtered);
    }
    report.set("columns", columns);
    Ok(report)
}

fn describe_snapshot(table: &Table, report: &mut Report) {
    let Some(snapshot) = table.snapshot() else { return };
    if let Some(sides) = snapshot.periodic_box.or(snapshot.open_box).map(|bounds| bounds.sides()) {
        report.set("box", sides[0]);
        report.set("box_sides", sides.to_vec());
        report.set("periodic", snapshot.periodic_box.is_some());
    }
    for (name, value) in [("time", snapshot.time), ("redshift", snapshot.redshift), ("age", snapshot.age)] {
        if let Some(value) = value {
            report.set(name, value);
        }
    }
}

struct Summary {
    /// Those that pass any filter.
    rows: u64,
    filtered: u64,
    columns: Vec<Value>,
}

/// Describes each variable on its own grid. The rows are the cells of the main one.
fn summarise_grid(job: &Job<'_>, table: &Table) -> Result<Summary> {
    let tested = table.scan();
    let tested = tested.names();
    // A test of each cell says nothing of a variable that has fewer dimensions, such as a coordinate.
    let is_tested = |field: &Field| {
        table.grid(&[&[field.name()], &tested[..]].concat()).is_ok_and(|grid| grid == field.dimensions())
    };
    let mut columns = Vec::new();
    for field in table.fields() {
        let scan = if is_tested(field) { table.scan() } else { table.scan().unfiltered() };
        let mut column = summarise(job, table, scan, std::slice::from_ref(field))?.columns;
        let (names, shape): (Vec<String>, Vec<u64>) = field.dimensions().iter().cloned().unzip();
        column[0]["shape"] = shape.into();
        column[0]["dimensions"] = names.into();
        columns.append(&mut column);
    }
    let main_grid = table.grid(&[]).unwrap_or_default();
    let cells = |dimensions: &[(String, u64)]| dimensions.iter().map(|(_, len)| len).product::<u64>();
    let is_as_large = |field: &&Field| cells(field.dimensions()) == cells(&main_grid);
    let untested =
        table.fields().iter().filter(|field| table.is_filtered() && is_as_large(field) && !is_tested(field));
    if let names @ [_, ..] = &Vec::from_iter(untested.map(Field::name))[..] {
        job.note(format!(
            "⟦where⟧ has dimensions that these lack, so they are described whole: {}",
            listed(names)
        ));
    }
    let spanning = table.fields().iter().filter(is_as_large).find(|field| is_tested(field));
    let filtered = spanning.map_or(Ok(0), |field| count_filtered(job, table, &[field.name()]))?;
    Ok(Summary { rows: table.rows().unwrap_or(0).saturating_sub(filtered), filtered, columns })
}

/// The rows of these fields, and the statistics of each.
fn summarise<'a>(
    job: &'a Job<'a>,
    table: &'a Table,
    mut scan: Scan<'a>,
    fields: &[Field],
) -> Result<Summary> {
    for field in fields.iter().filter(|field| field.kind() != Kind::Other) {
        scan = match table.scan().column(field.name()).kinds() {
            Err(error @ myria_formats::Error::Ambiguous { setting, .. }) => {
                job.warn(format!("{error}; it is shown as text until you give {}", field_of(setting)));
                scan.text(field.name())
            }
            _ => scan.column(field.name()),
        };
    }
    let mut rows = 0;
    let mut all: Vec<Statistics> = scan.kinds()?.into_iter().map(Statistics::new).collect();
    let filtered = Passes::new(job, table, scan.in_any_order()).finish("reading", 0, |batch| {
        rows += batch.len() as u64;
        all.par_iter_mut().zip(batch.columns()).for_each(|(statistics, column)| statistics.add(column));
        Ok(())
    })?;
    let mut all = all.into_iter();
    let describe = |field: &Field| match field.kind() {
        Kind::Other => {
            json!({"name": field.name(), "type": "other", "valid": null, "missing": null, "min": null, "max": null, "mean": null})
        }
        _ => all.next().map_or(Value::Null, |statistics| statistics.json(field)),
    };
    Ok(Summary { rows, filtered, columns: fields.iter().map(describe).collect() })
}

/// The values that a thread adds up in one go, and the sums that it keeps apart so that this is vector work.
const PART: usize = 1 << 15;
const LANES: usize = 8;

/// Of some finite values, by lane.
struct Totals {
    valid: [u64; LANES],
    least: [f64; LANES],
    most: [f64; LANES],
    sums: [f64; LANES],
    lost: [f64; LANES],
}

/// Adds to a sum, and to `lost` what rounding takes from it. This is Knuth's two-sum.
#[inline(always)]
fn add_exactly(sum: &mut f64, lost: &mut f64, value: f64) {
    let total = *sum + value;
    let taken = total - *sum;
    *lost += (*sum - (total - taken)) + (value - taken);
    *sum = total;
}

impl Totals {
    fn of(values: Values<'_>) -> Self {
        const BLOCK: usize = 64 * LANES;
        simd::widest(
            #[inline(always)]
            || {
                let mut totals = Self {
                    valid: [0; LANES],
                    least: [f64::INFINITY; LANES],
                    most: [f64::NEG_INFINITY; LANES],
                    sums: [0.0; LANES],
                    lost: [0.0; LANES],
                };
                let mut block = [0.0; BLOCK];
                for start in (0..values.len()).step_by(BLOCK) {
                    let (filled, rest) = block.split_at_mut(BLOCK.min(values.len() - start));
                    values.widen(start, filled);
                    rest.fill(f64::NAN);
                    for row in block.as_chunks().0 {
                        totals.add(row);
                    }
                }
                totals
            },
        )
    }

    #[inline(always)]
    fn add(&mut self, row: &[f64; LANES]) {
        for (lane, &value) in row.iter().enumerate() {
            let is_finite = value.abs() < f64::INFINITY;
            let or = |other: f64| if is_finite { value } else { other };
            let (low, high) = (or(f64::INFINITY), or(f64::NEG_INFINITY));
            self.valid[lane] += u64::from(is_finite);
            self.least[lane] = if low < self.least[lane] { low } else { self.least[lane] };
            self.most[lane] = if high > self.most[lane] { high } else { self.most[lane] };
            add_exactly(&mut self.sums[lane], &mut self.lost[lane], or(0.0));
        }
    }
}

/// The statistics of the values of a column that are present and finite.
struct Statistics {
    kind: Kind,
    valid: u64,
    missing: u64,
    least: f64,
    most: f64,
    /// The same exactly, for whole numbers and times.
    least_whole: i128,
    most_whole: i128,
    sum: f64,
    /// What rounding has taken from the sum.
    lost: f64,
}

impl Statistics {
    fn new(kind: Kind) -> Self {
        Self {
            kind,
            valid: 0,
            missing: 0,
            least: f64::INFINITY,
            most: f64::NEG_INFINITY,
            least_whole: i128::MAX,
            most_whole: i128::MIN,
            sum: 0.0,
            lost: 0.0,
        }
    }

    fn add(&mut self, column: &Column) {
        self.kind = match (self.kind, column.kind()) {
            (own, theirs) if own == theirs || column.is_empty() => own,
            (Kind::Integer | Kind::Unsigned, Kind::Integer | Kind::Unsigned) => Kind::Unsigned,
            _ => Kind::F64,
        };
        let valid_before = self.valid;
        match column {
            Column::Text(text) => {
                self.valid += text.codes().iter().filter(|&&code| code != Text::MISSING).count() as u64
            }
            Column::Unsigned(values) => self.add_whole(values.iter().flatten()),
            Column::Integer(values) | Column::Time(values) => {
                self.add_whole(values.iter().copied().filter(|&value| value != Values::MISSING))
            }
            _ => {}
        }
        let values = column.values();
        let starts = (0..values.len()).into_par_iter().step_by(PART);
        let parts = starts.map(|start| Totals::of(values.slice(start..values.len().min(start + PART))));
        for part in parts.collect::<Vec<_>>() {
            for lane in 0..LANES {
                add_exactly(&mut self.sum, &mut self.lost, part.sums[lane]);
                self.lost += part.lost[lane];
                self.least = self.least.min(part.least[lane]);
                self.most = self.most.max(part.most[lane]);
                self.valid += part.valid[lane];
            }
        }
        self.missing += column.len() as u64 - (self.valid - valid_before);
    }

    fn add_whole<T: Ord + Into<i128> + Copy>(&mut self, mut values: impl Iterator<Item = T>) {
        let Some(first) = values.next() else { return };
        let (least, most) =
            values.fold((first, first), |(least, most), value| (least.min(value), most.max(value)));
        self.least_whole = self.least_whole.min(least.into());
        self.most_whole = self.most_whole.max(most.into());
    }

    fn mean(&self) -> f64 {
        (self.sum + self.lost) / self.valid as f64
    }

    /// The least, the greatest and the mean.
    fn figures(&self, notation: &Notation) -> [Value; 3] {
        let whole = |value: i128| i64::try_from(value).map_or(Value::from(value as u64), Value::from);
        match self.kind {
            _ if self.valid == 0 || self.kind == Kind::Text => Default::default(),
            Kind::Time => {
                let [least, most] = [self.least_whole, self.most_whole].map(|time| time as i64);
                let to_the_second = ((self.mean() / 1e9).round() as i64).saturating_mul(1_000_000_000);
                let mean = if most.abs_diff(least) > 1 << 40 { to_the_second } else { self.mean() as i64 };
                [least, most, mean.clamp(least, most)].map(|time| Column::Time(vec![time]).cell(0).into())
            }
            Kind::Integer | Kind::Unsigned => {
                [whole(self.least_whole), whole(self.most_whole), self.mean().into()]
            }
            _ if *notation == Notation::TimeOfDay => {
                [self.least, self.most, self.mean()].map(|seconds| clock(seconds).into())
            }
            _ => [self.least, self.most, self.mean()].map(Value::from),
        }
    }

    fn json(&self, field: &Field) -> Value {
        let notation = field.notation();
        let [min, max, mean] = self.figures(&notation);
        let kind = if notation == Notation::TimeOfDay { "time of day".into() } else { self.kind.to_string() };
        let mut column = json!({"name": field.name(), "type": kind, "valid": self.valid, "missing": self.missing, "min": min, "max": max, "mean": mean});
        if let Some(unit) = field.unit() {
            column["unit"] = unit.into();
        }
        match notation {
            Notation::Zone(zone) => column["time_zone"] = zone.into(),
            Notation::Dates(epoch) if self.valid > 0 => {
                column["calendar"] = epoch.calendar().name().into();
                column["dates"] = json!({"min": epoch.date(self.least), "max": epoch.date(self.most), "mean": epoch.date(self.mean())});
            }
            _ => {}
        }
        column
    }
}

/// Seconds since midnight as a clock shows them, to the millisecond.
fn clock(seconds: f64) -> String {
    let sign = if seconds < 0.0 { "-" } else { "" };
    let milliseconds = (seconds.abs() * 1e3).round() as i64;
    let text = format!(
        "{sign}{:02}:{:02}:{:02}.{:03}",
        milliseconds / 3_600_000,
        milliseconds / 60_000 % 60,
        milliseconds / 1000 % 60,
        milliseconds % 1000
    );
    text.trim_end_matches(".000").into()
}
