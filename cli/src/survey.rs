//! What a first pass learns of each column, and its values as numbers from then on.

use std::borrow::Cow;
use std::collections::{BTreeSet, HashMap};

use myria_columns::{Packer, Storage};
use myria_composite::Ranks;
use myria_formats::{Batch, Categories, Column, Kind, Values};
use myria_lod::Summary;
use rayon::prelude::*;

use crate::cluster::gather_json;
use crate::error::Result;
use crate::reading::agreed;

#[derive(Clone, Debug)]
pub(crate) struct Survey {
    pub(crate) kind: Kind,
    /// Of the finite values. For text, of its codes.
    pub(crate) range: [f64; 2],
    pub(crate) integers: [i64; 2],
    /// The least value above 0, if that is wanted.
    pub(crate) least_positive: Option<f64>,
    /// The distinct values by their bits, if those are wanted, up to one more than `most`.
    pub(crate) distinct: Option<BTreeSet<u64>>,
    /// Counted until there are more than `most`.
    categories: Categories,
    pub(crate) most: usize,
    /// The text of each code, in the order of the alphabet.
    pub(crate) names: Vec<String>,
    codes: HashMap<String, i64>,
}

impl Survey {
    pub(crate) fn new(kind: Kind, most: usize) -> Self {
        let (least_positive, distinct, categories, names, codes) = Default::default();
        Self {
            kind,
            range: [f64::INFINITY, f64::NEG_INFINITY],
            integers: [i64::MAX, i64::MIN],
            least_positive,
            distinct,
            categories,
            most,
            names,
            codes,
        }
    }

    pub(crate) fn add_batch(surveys: &mut [Self], batch: &Batch) -> Result<()> {
        surveys.par_iter_mut().zip(batch.columns()).try_for_each(|(survey, column)| survey.add(column))
    }

    pub(crate) fn add(&mut self, column: &Column) -> Result<()> {
        let values = column.values();
        if let Some(text) = column.text() {
            return Ok(if self.categories.len() > self.most { Ok(()) } else { self.categories.add(text) }?);
        } else if let Values::I64(values) = values {
            self.integers = values
                .iter()
                .filter(|&&value| value != Values::MISSING)
                .fold(self.integers, |[low, high], &value| [low.min(value), high.max(value)]);
        } else if self.kind == Kind::Integer && !values.is_empty() {
            self.kind = Kind::F64;
        }
        let (summary, finite) = (Summary::of(values), || {
            (0..values.len()).map(|row| values.get(row)).filter(|value| value.is_finite())
        });
        self.range = [self.range[0].min(summary.least), self.range[1].max(summary.most)];
        self.least_positive =
            self.least_positive.map(|least| finite().filter(|&value| value > 0.0).fold(least, f64::min));
        if let Some(distinct) = &mut self.distinct {
            let mut before = f64::NAN;
            for value in finite().filter(|&value| std::mem::replace(&mut before, value) != value) {
                if distinct.len() <= self.most {
                    distinct.insert((value + 0.0).to_bits());
                }
            }
        }
        Ok(())
    }

    /// Takes in what the other ranks found, and numbers the categories.
    pub(crate) fn settle(&mut self, ranks: &Ranks) -> Result<()> {
        let own = (
            self.range.map(f64::to_bits),
            self.integers,
            self.least_positive.map(f64::to_bits),
            self.distinct.clone(),
            self.kind == Kind::F64,
        );
        for (range, integers, positive, distinct, real) in gather_json(ranks, &own)? {
            self.range =
                [self.range[0].min(f64::from_bits(range[0])), self.range[1].max(f64::from_bits(range[1]))];
            self.integers = [self.integers[0].min(integers[0]), self.integers[1].max(integers[1])];
            self.least_positive =
                self.least_positive.zip(positive).map(|(least, theirs)| least.min(f64::from_bits(theirs)));
            self.distinct.iter_mut().zip(distinct).for_each(|(all, theirs)| all.extend(theirs));
            self.kind = if real { Kind::F64 } else { self.kind };
        }
        if self.kind == Kind::Text {
            self.names = agreed(ranks, std::mem::take(&mut self.categories))?
                .ranked()
                .into_iter()
                .map(|(name, _)| name.into())
                .collect();
            self.names.sort_unstable();
            self.codes = self.names.iter().cloned().zip(0..).collect();
            self.integers = [0, self.names.len() as i64 - 1];
            self.range = self.integers.map(|end| end as f64);
        }
        Ok(())
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.range[0] > self.range[1]
    }

    pub(crate) fn code(&self, name: &str) -> Option<i64> {
        self.codes.get(name).copied().or_else(|| {
            self.names.iter().position(|other| other.eq_ignore_ascii_case(name)).map(|code| code as i64)
        })
    }

    /// The column, with codes in place of text.
    pub(crate) fn numbers<'a>(&self, column: &'a Column) -> Cow<'a, Column> {
        column.text().map_or(Cow::Borrowed(column), |text| {
            let codes: Vec<i64> = text
                .names()
                .iter()
                .map(|name| self.codes.get(name).copied().unwrap_or(Values::MISSING))
                .collect();
            Cow::Owned(Column::Integer(
                text.codes()
                    .iter()
                    .map(|&code| codes.get(code as usize).copied().unwrap_or(Values::MISSING))
                    .collect(),
            ))
        })
    }

    /// Stores the column. Only floats lose anything; `Compressed` has its bound as a fraction of the range.
    pub(crate) fn packer(&self, storage: Storage) -> Result<Packer> {
        let [low, high] = if self.is_empty() { [0.0; 2] } else { self.range };
        let storage = match storage {
            _ if !(high - low).is_finite() => Storage::Exact,
            Storage::Compressed(fraction) if matches!(self.kind, Kind::F32 | Kind::F64) => {
                Storage::Compressed(fraction * (high - low))
            }
            _ if storage == Storage::Exact || matches!(self.kind, Kind::F32 | Kind::F64) => storage,
            _ if low.abs().max(high.abs()) < 1e15 => Storage::Compressed(0.5),
            _ => Storage::Exact,
        };
        Ok(Packer::new(storage, low..=high)?)
    }
}
