//! What a first pass learns of a column, and its values as numbers from then on.

use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet, HashMap};

use myria_columns::{Packer, Storage};
use myria_formats::{Batch, Categories, Column, Kind, Values};
use myria_lod::Summary;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::runtime::job::Job;
use crate::runtime::pool::{Findings, Pooled};
use crate::spec::error::Result;

/// What is to be found out about a column, besides its range.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Questions {
    /// Categories and distinct values are counted until there are more than this.
    pub(crate) most_values: usize,
    pub(crate) least_positive: bool,
    pub(crate) distinct: bool,
}

#[derive(Clone, Debug)]
pub(crate) struct Survey {
    pub(crate) kind: Kind,
    pub(crate) questions: Questions,
    /// The least and the greatest finite value. For text, of its codes.
    pub(crate) range: [f64; 2],
    /// The same exactly, for whole numbers and times.
    pub(crate) integers: [i64; 2],
    pub(crate) least_positive: f64,
    /// The bits of each distinct number.
    pub(crate) distinct: BTreeSet<u64>,
    /// The text of each code, in the order of the categories.
    pub(crate) names: Vec<String>,
    /// The rows of each.
    pub(crate) sizes: Vec<u64>,
    codes: HashMap<String, i64>,
    categories: Categories,
    /// The order that the file or the user states.
    stated_order: Vec<String>,
}

/// What one rank found. Floats go by their bits, as JSON has no infinity.
#[derive(Serialize, Deserialize)]
struct Numbers {
    range: [u64; 2],
    integers: [i64; 2],
    least_positive: u64,
    distinct: BTreeSet<u64>,
    has_fractions: bool,
    is_unsigned: bool,
}

impl Survey {
    pub(crate) fn new(kind: Kind, most_values: usize, stated_order: Vec<String>) -> Self {
        Self {
            kind,
            questions: Questions { most_values, least_positive: false, distinct: false },
            range: [f64::INFINITY, f64::NEG_INFINITY],
            integers: [i64::MAX, i64::MIN],
            least_positive: f64::INFINITY,
            distinct: BTreeSet::new(),
            names: Vec::new(),
            sizes: Vec::new(),
            codes: HashMap::new(),
            categories: Categories::new(),
            stated_order,
        }
    }

    pub(crate) fn add_batch(surveys: &mut [Self], batch: &Batch) -> Result<()> {
        surveys.par_iter_mut().zip(batch.columns()).try_for_each(|(survey, column)| survey.add(column))
    }

    pub(crate) fn add(&mut self, column: &Column) -> Result<()> {
        if let Some(text) = column.text() {
            if self.categories.len() <= self.questions.most_values {
                self.categories.add(text)?;
            }
            return Ok(());
        }
        let values = column.values();
        if let Values::I64(values) = values {
            for &value in values.iter().filter(|&&value| value != Values::MISSING) {
                self.integers = [self.integers[0].min(value), self.integers[1].max(value)];
            }
        } else if matches!(self.kind, Kind::Integer | Kind::Unsigned) && !values.is_empty() {
            self.kind = if column.kind() == Kind::Unsigned { Kind::Unsigned } else { Kind::F64 };
        }
        let summary = Summary::of(values);
        self.range = [self.range[0].min(summary.least), self.range[1].max(summary.most)];
        let finite = || (0..values.len()).map(|row| values.get(row)).filter(|value| value.is_finite());
        if self.questions.least_positive {
            self.least_positive = finite().filter(|&value| value > 0.0).fold(self.least_positive, f64::min);
        }
        if self.questions.distinct {
            let mut previous = f64::NAN;
            for value in finite() {
                if value != previous && self.distinct.len() <= self.questions.most_values {
                    self.distinct.insert((value + 0.0).to_bits());
                }
                previous = value;
            }
        }
        Ok(())
    }

    fn found(&self) -> Numbers {
        Numbers {
            range: self.range.map(f64::to_bits),
            integers: self.integers,
            least_positive: self.least_positive.to_bits(),
            distinct: self.distinct.clone(),
            has_fractions: self.kind == Kind::F64,
            is_unsigned: self.kind == Kind::Unsigned,
        }
    }

    fn merge(&mut self, theirs: Numbers) {
        let [low, high] = theirs.range.map(f64::from_bits);
        self.range = [self.range[0].min(low), self.range[1].max(high)];
        self.integers = [self.integers[0].min(theirs.integers[0]), self.integers[1].max(theirs.integers[1])];
        self.least_positive = self.least_positive.min(f64::from_bits(theirs.least_positive));
        self.distinct.extend(theirs.distinct);
        if theirs.has_fractions {
            self.kind = Kind::F64;
        } else if theirs.is_unsigned && self.kind == Kind::Integer {
            self.kind = Kind::Unsigned;
        }
    }

    /// Takes in what the other ranks found, and numbers the categories.
    pub(crate) fn settle(&mut self, job: &Job<'_>) -> Result<()> {
        let join = |low: Numbers, high: Numbers| {
            let mut both = Self::new(Kind::Integer, 0, Vec::new());
            both.merge(low);
            both.merge(high);
            both.distinct = both.distinct.into_iter().take(self.questions.most_values + 1).collect();
            both.found()
        };
        let all = job.joined(self.found(), join)?;
        self.distinct.clear();
        self.merge(all);
        if self.kind == Kind::Unsigned && self.range[0] < 0.0 {
            self.kind = Kind::F64;
        } else if self.kind == Kind::Text {
            let categories = categories_of_all_ranks(job, std::mem::take(&mut self.categories))?;
            self.names = categories.sorted(&self.stated_order).into_iter().map(String::from).collect();
            self.codes = self.names.iter().cloned().zip(0..).collect();
            self.sizes = vec![0; self.names.len()];
            categories
                .ranked()
                .into_iter()
                .for_each(|(name, rows)| self.sizes[self.codes[name] as usize] = rows);
            self.integers = [0, self.names.len() as i64 - 1];
            self.range = self.integers.map(|end| end as f64);
        }
        Ok(())
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.range[0] > self.range[1]
    }

    /// The code of a category, whatever its case if none has just that name.
    pub(crate) fn code(&self, name: &str) -> Option<i64> {
        let in_any_case = || self.names.iter().position(|other| other.eq_ignore_ascii_case(name));
        self.codes.get(name).copied().or_else(|| in_any_case().map(|code| code as i64))
    }

    /// The column, with codes in place of text.
    pub(crate) fn numbers<'a>(&self, column: &'a Column) -> Cow<'a, Column> {
        let Some(text) = column.text() else { return Cow::Borrowed(column) };
        let codes: Vec<i64> = text
            .names()
            .iter()
            .map(|name| self.codes.get(name).copied().unwrap_or(Values::MISSING))
            .collect();
        let code = |&own: &u32| codes.get(own as usize).copied().unwrap_or(Values::MISSING);
        Cow::Owned(Column::Integer(text.codes().iter().map(code).collect()))
    }

    /// What stores the column. Only floats lose anything; `Compressed` has its bound as a fraction of the range.
    pub(crate) fn packer(&self, storage: Storage) -> Result<Packer> {
        let [low, high] = if self.is_empty() { [0.0; 2] } else { self.range };
        let is_float = matches!(self.kind, Kind::F32 | Kind::F64);
        let storage = match storage {
            _ if !(high - low).is_finite() => Storage::Exact,
            Storage::Compressed(fraction) if is_float => Storage::Compressed(fraction * (high - low)),
            _ if storage == Storage::Exact || is_float => storage,
            // An error of a half loses nothing of a whole number.
            _ if low.abs().max(high.abs()) < 1e15 && self.kind != Kind::Unsigned => Storage::Compressed(0.5),
            _ => Storage::Exact,
        };
        Ok(Packer::new(storage, low..=high)?)
    }
}

impl Pooled for Survey {
    fn write(&mut self, findings: &mut Findings) -> Result<()> {
        findings.push_value(&self.found())?;
        self.categories.write(findings)
    }

    fn take_in(&mut self, findings: &mut Findings) -> Result<()> {
        self.merge(findings.pop_value()?);
        self.categories.take_in(findings)
    }
}

impl Pooled for Categories {
    fn write(&mut self, findings: &mut Findings) -> Result<()> {
        findings.push_value(&self.ranked())
    }

    fn take_in(&mut self, findings: &mut Findings) -> Result<()> {
        let theirs: Vec<(String, u64)> = findings.pop_value()?;
        Ok(theirs.iter().try_for_each(|(name, rows)| self.add_rows(name, *rows))?)
    }
}

/// The categories of every rank, counted together.
pub(crate) fn categories_of_all_ranks(job: &Job<'_>, own: Categories) -> Result<Categories> {
    if job.ranks.count() == 1 {
        return Ok(own);
    }
    let own: BTreeMap<String, u64> =
        own.ranked().into_iter().map(|(name, rows)| (name.into(), rows)).collect();
    let join = |mut low: BTreeMap<String, u64>, high: BTreeMap<String, u64>| {
        high.into_iter().for_each(|(name, rows)| *low.entry(name).or_default() += rows);
        low.into_iter().take(Categories::LIMIT + 1).collect()
    };
    let mut all = Categories::new();
    for (name, rows) in job.joined(own, join)? {
        all.add_rows(&name, rows)?;
    }
    Ok(all)
}
