//! Rows as records of 32-bit words, each column as it will be stored.

use myria_formats::{Batch, Categories, Column, Field, Kind, Table, Values};

use super::outside::Plan;
use super::spool::Spool;
use crate::data::table::{Passes, Survey, reals};
use crate::runtime::job::Job;
use crate::spec::error::{Error, Result};

pub(super) struct Records {
    /// Each of the kind that is stored, with the names of its codes.
    pub(super) columns: Vec<(Field, Vec<String>)>,
    /// The columns of the coordinates.
    pub(super) positions: Vec<usize>,
    /// The first word of each column, and then the width of a record.
    starts: Vec<usize>,
}

impl Records {
    /// Reads this rank's share twice: for the kinds of the columns, and then into a spool.
    pub(super) fn read<'a>(job: &Job<'_>, table: &Table, plan: &Plan<'a>) -> Result<(Self, Spool<'a>)> {
        let place = |name: &&str| {
            table.field(name).map(|found| plan.fields.iter().position(|&field| field == found).unwrap_or(0))
        };
        let positions = plan.positions.iter().map(place).collect::<Result<Vec<_>, _>>()?;
        let scan = plan.fields.iter().enumerate().fold(table.scan(), |scan, (at, field)| {
            if positions.contains(&at) { scan.numbers(field.name()) } else { scan.column(field.name()) }
        });
        let mut surveys: Vec<Survey> =
            scan.kinds()?.into_iter().map(|kind| Survey::new(kind, Categories::LIMIT, Vec::new())).collect();
        let mut passes = Passes::new(job, table, scan).keeping_at_most(plan.memory / 8);
        passes.survey("surveying", None, |batch| {
            for (survey, column) in surveys.iter_mut().zip(batch.columns()) {
                if survey.kind == Kind::F32 && column.kind() != Kind::F32 {
                    survey.kind = Kind::F64;
                }
            }
            Survey::add_batch(&mut surveys, batch)
        })?;
        let mut records = Self { columns: Vec::new(), positions, starts: vec![0] };
        for (survey, &field) in surveys.iter_mut().zip(plan.fields) {
            survey.settle(job)?;
            records.columns.push((
                field.clone().with_kind(survey.kind).with_order(table.order(field.name())?),
                survey.names.clone(),
            ));
            records.starts.push(records.width() + if survey.kind == Kind::F32 { 1 } else { 2 });
        }
        let mut spool = Spool::new(plan.path, records.width())?;
        passes.finish("reading", 0, |batch| spool.push(&records.encode(&surveys, batch)?))?;
        Ok((records, spool))
    }

    pub(super) fn width(&self) -> usize {
        self.starts[self.starts.len() - 1]
    }

    fn encode(&self, surveys: &[Survey], batch: Batch) -> Result<Vec<u32>> {
        let mut words = vec![0; batch.len() * self.width()];
        for (at, (column, survey)) in batch.into_columns().into_iter().zip(surveys).enumerate() {
            let stored = match (survey.kind, column) {
                (Kind::Text, column) => survey.numbers(&column).into_owned(),
                (Kind::F64, column) => Column::F64(reals(&column)),
                (_, Column::Unsigned(values)) if values.iter().any(|value| value == Some(1 << 63)) => {
                    let name = self.columns[at].0.name();
                    return Err(Error::data(format!(
                        "column {name:?} holds 2^63, which is the one number that cannot be stored"
                    )));
                }
                (Kind::Unsigned, column) => Column::Integer(column.into_keys().unwrap_or_default()),
                (_, column) => column,
            };
            let own: &[u32] = myria_grid::typed!(stored.values(), values => bytemuck::cast_slice(values));
            let place = self.starts[at]..self.starts[at + 1];
            for (record, value) in words.chunks_mut(self.width()).zip(own.chunks(place.len())) {
                record[place.clone()].copy_from_slice(value);
            }
        }
        Ok(words)
    }

    /// One column of some records, with whole numbers for all that are not floats.
    pub(super) fn column(&self, words: &[u32], column: usize) -> Column {
        let own = words.chunks(self.width()).map(|record| &record[self.starts[column]..]);
        match self.columns[column].0.kind() {
            Kind::F32 => Column::F32(own.map(|words| f32::from_bits(words[0])).collect()),
            Kind::F64 => Column::F64(own.map(|words| bytemuck::cast([words[0], words[1]])).collect()),
            _ => Column::Integer(own.map(|words| bytemuck::cast([words[0], words[1]])).collect()),
        }
    }

    pub(super) fn places(&self, words: &[u32]) -> Places {
        let flat = || Column::F32(vec![0.0; words.len() / self.width()]);
        Places(
            [0, 1, 2]
                .map(|axis| self.positions.get(axis).map_or_else(flat, |&column| self.column(words, column))),
        )
    }
}

/// The x, y and z of some records.
pub(super) struct Places([Column; 3]);

impl Places {
    pub(super) fn xyz(&self) -> [Values<'_>; 3] {
        self.0.each_ref().map(Column::values)
    }

    pub(super) fn at(&self, row: usize) -> [f64; 3] {
        self.xyz().map(|values| values.get(row))
    }
}
