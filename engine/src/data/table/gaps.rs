//! Which columns rows are skipped for, and how many rows never came.

use std::ops::RangeInclusive;

use myria_formats::{Column, Text, Values};
use myria_grid::AxisKind;
use rayon::prelude::*;
use serde_json::{Map, Value};

use crate::runtime::job::Job;
use crate::runtime::pool::{Findings, Pooled};
use crate::spec::error::Result;
use crate::spec::message::{grouped, listed};
use crate::spec::report::Report;

/// Counts, for each of some columns, the values that cannot be drawn.
#[derive(Clone, Debug, Default)]
pub(crate) struct Gaps {
    columns: Vec<ColumnGaps>,
    /// The rows that failed the reading's tests, which no kernel has counted.
    filtered: u64,
}

#[derive(Clone, Debug)]
struct ColumnGaps {
    name: String,
    /// Its place in each batch.
    place: usize,
    /// The values that can be drawn.
    domain: RangeInclusive<f64>,
    missing: u64,
    impossible: u64,
}

impl Gaps {
    /// Watches the column at `place` of each batch, which is on an axis of this kind.
    pub(crate) fn watch(&mut self, name: &str, place: usize, kind: AxisKind) {
        let is_bounded = matches!(kind, AxisKind::Log | AxisKind::Longitude | AxisKind::Latitude);
        self.watch_within(name, place, if is_bounded { kind.domain() } else { f64::MIN..=f64::MAX });
    }

    pub(crate) fn watch_within(&mut self, name: &str, place: usize, domain: RangeInclusive<f64>) {
        if self.columns.iter().all(|column| column.name != name) {
            self.columns.push(ColumnGaps { name: name.into(), place, domain, missing: 0, impossible: 0 });
        }
    }

    pub(crate) fn add<'a>(&mut self, columns: impl IntoIterator<Item = &'a Column>) {
        let columns: Vec<&Column> = columns.into_iter().collect();
        self.columns.par_iter_mut().for_each(|gaps| gaps.add(columns[gaps.place]));
    }

    /// The same for columns of numbers.
    pub(crate) fn add_values(&mut self, columns: &[Values<'_>]) {
        self.columns.par_iter_mut().for_each(|gaps| gaps.add_values(columns[gaps.place]));
    }

    pub(crate) fn add_filtered(&mut self, rows: u64) {
        self.filtered += rows;
    }

    /// Whether every value could be drawn.
    pub(crate) fn is_empty(&self) -> bool {
        self.columns.iter().all(|column| column.missing + column.impossible == 0)
    }

    /// Takes in the counts of the other ranks.
    pub(crate) fn settle(&mut self, job: &Job<'_>) -> Result<()> {
        for column in &mut self.columns {
            [column.missing, column.impossible] = job.ranks.sum([column.missing, column.impossible])?;
        }
        [self.filtered] = job.ranks.sum([self.filtered])?;
        Ok(())
    }

    /// Whether any value cannot be drawn.
    pub(crate) fn any(&self) -> bool {
        self.columns.iter().any(|column| column.missing + column.impossible > 0)
    }

    /// Adds the filtered rows to a report. Says which columns its skipped rows are due to, and adds that too.
    pub(crate) fn explain(&self, job: &Job<'_>, report: &mut Report) {
        self.explain_as(job, report, "skipped");
    }

    /// The same, where `fate` says what becomes of such a row.
    pub(crate) fn explain_as(&self, job: &Job<'_>, report: &mut Report, fate: &str) {
        let tally = report.tally().unwrap_or_default();
        if self.filtered > 0 {
            report.set("rows", tally.rows() + self.filtered);
            report.set("filtered", tally.filtered + self.filtered);
        }
        // A pass warns by itself, but these jobs may have made none.
        if job.keeps() || job.pooling.get().is_some() {
            super::filtered::warn_if_none_is_kept(job, tally.rows(), self.filtered, None);
        }
        let skipped = tally.skipped;
        let faulty: Vec<&ColumnGaps> =
            self.columns.iter().filter(|column| column.missing + column.impossible > 0).collect();
        if skipped == 0 || faulty.is_empty() {
            return;
        }
        let reasons = listed(faulty.iter().map(|column| column.reason()));
        let rows = if skipped == 1 { "row is" } else { "rows are" };
        job.note(format!("{} {rows} {fate}: {reasons}", grouped(skipped)));
        let counts = faulty
            .iter()
            .map(|column| (column.name.clone(), Value::from(column.missing + column.impossible)));
        report.set("skipped_by", counts.collect::<Map<_, _>>());
    }
}

impl Pooled for Gaps {
    fn write(&mut self, findings: &mut Findings) -> Result<()> {
        findings.push_value(&self.filtered)?;
        self.columns.iter().try_for_each(|column| findings.push_value(&[column.missing, column.impossible]))
    }

    fn take_in(&mut self, findings: &mut Findings) -> Result<()> {
        self.filtered += findings.pop_value::<u64>()?;
        for column in &mut self.columns {
            let [missing, impossible]: [u64; 2] = findings.pop_value()?;
            column.missing += missing;
            column.impossible += impossible;
        }
        Ok(())
    }
}

impl ColumnGaps {
    fn add(&mut self, column: &Column) {
        match column.text() {
            Some(text) => {
                self.missing += text.codes().iter().filter(|&&code| code == Text::MISSING).count() as u64
            }
            None => self.add_values(column.values()),
        }
    }

    fn add_values(&mut self, values: Values<'_>) {
        myria_base::simd::widest(
            #[inline(always)]
            || match values {
                Values::F32(values) => self.count(values.iter().map(|&value| f64::from(value))),
                Values::F64(values) => self.count(values.iter().copied()),
                Values::I64(values) => self.count(
                    values
                        .iter()
                        .map(|&value| if value == Values::MISSING { f64::NAN } else { value as f64 }),
                ),
            },
        );
    }

    #[inline(always)]
    fn count(&mut self, values: impl ExactSizeIterator<Item = f64>) {
        let (low, high) = (*self.domain.start(), *self.domain.end());
        let all = values.len() as u64;
        let mut finite = 0;
        let mut possible = 0;
        for value in values {
            finite += u64::from(value.abs() <= f64::MAX);
            possible += u64::from((value >= low) & (value <= high));
        }
        self.missing += all - finite;
        self.impossible += finite.saturating_sub(possible);
    }

    fn reason(&self) -> String {
        let fault = match (*self.domain.start() >= 0.0, self.domain.contains(&0.0)) {
            (true, true) => "is negative",
            (true, false) => "is not positive",
            _ => "is out of range",
        };
        let missing = format!("has no value in {}", grouped(self.missing));
        let impossible = format!("{fault} in {}", grouped(self.impossible));
        match (self.missing, self.impossible) {
            (_, 0) => format!("{:?} {missing}", self.name),
            (0, _) => format!("{:?} {impossible}", self.name),
            _ => format!("{:?} {missing} and {impossible}", self.name),
        }
    }
}
