//! The tests of a selection, and the rows that pass them all.

use std::sync::Arc;

use myria_formats::{Batch, Column, Scan, Table, Test};
use rayon::prelude::*;

use super::{held_columns, with_column};
use crate::data::dataset::Dataset;
use crate::runtime::cache::Prepared;
use crate::runtime::job::Job;
use crate::spec::error::Result;

/// Tests that a row must all pass. With none, every row does.
pub(crate) struct Predicate {
    texts: Vec<String>,
    tests: Vec<Test>,
}

/// Some held columns, and which of their rows pass.
pub(crate) type HeldRows = (Vec<Arc<Column>>, Arc<Mask>);

/// A bit for each of some rows.
pub(crate) struct Mask {
    bits: Vec<u64>,
    len: usize,
}

impl Prepared for Mask {
    fn bytes(&self) -> usize {
        8 * self.bits.len()
    }
}

impl Mask {
    fn full(len: usize) -> Self {
        let word = |first: usize| u64::MAX >> (64 - (len - first).min(64));
        Self { bits: (0..len).step_by(64).map(word).collect(), len }
    }

    /// The rows, whether they are selected or not.
    pub(crate) fn len(&self) -> usize {
        self.len
    }

    /// The selected rows.
    pub(crate) fn count(&self) -> usize {
        self.bits.iter().map(|word| word.count_ones() as usize).sum()
    }

    pub(crate) fn has(&self, row: usize) -> bool {
        self.bits.get(row / 64).is_some_and(|word| word >> (row % 64) & 1 == 1)
    }

    /// The selected rows, in ascending order.
    pub(crate) fn rows(&self) -> impl Iterator<Item = usize> {
        self.bits.iter().enumerate().flat_map(|(at, &word)| {
            let mut rest = word;
            (0..word.count_ones()).map(move |_| {
                let bit = rest.trailing_zeros() as usize;
                rest &= rest - 1;
                64 * at + bit
            })
        })
    }

    /// 1 for each selected row, and 0 for the others.
    pub(crate) fn flags(&self) -> Column {
        let mut flags = vec![0.0; self.len];
        flags.par_chunks_mut(64).zip(&self.bits).with_min_len(1024).for_each(|(flags, word)| {
            for (bit, flag) in flags.iter_mut().enumerate() {
                *flag = f32::from(word >> bit & 1 == 1);
            }
        });
        Column::F32(flags)
    }
}

impl Predicate {
    pub(crate) fn new(job: &Job<'_>, table: &Table, texts: &[String]) -> Result<Self> {
        let tests: Vec<Test> = texts.iter().map(|text| table.test(text)).collect::<Result<_, _>>()?;
        tests.iter().flat_map(Test::notes).for_each(|note| job.note(note));
        Ok(Self { texts: texts.into(), tests })
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.tests.is_empty()
    }

    /// The columns that it reads, each once.
    pub(crate) fn inputs(&self) -> Vec<&str> {
        let mut names = Vec::from_iter(self.tests.iter().flat_map(Test::inputs).map(String::as_str));
        names.sort_unstable();
        names.dedup();
        names
    }

    /// A scan with its inputs at the end.
    pub(crate) fn added_to<'a>(&self, table: &Table, scan: Scan<'a>) -> Scan<'a> {
        self.inputs().into_iter().fold(scan, |scan, name| with_column(table, scan, name))
    }

    /// Tests so many `rows` of its inputs.
    pub(crate) fn mask(&self, inputs: &[&Column], rows: usize) -> Result<Mask> {
        let names = self.inputs();
        let mut mask = Mask::full(rows);
        for test in &self.tests {
            let places = test.inputs().iter().filter_map(|name| names.binary_search(&name.as_str()).ok());
            test.narrow(&Vec::from_iter(places.map(|place| inputs[place])), rows, &mut mask.bits)?;
        }
        Ok(mask)
    }

    /// Tests a batch of a scan that it has been [added to](Self::added_to).
    pub(crate) fn mask_of_batch(&self, batch: &Batch) -> Result<Mask> {
        let first = batch.columns().len() - self.inputs().len();
        self.mask(&Vec::from_iter(&batch.columns()[first..]), batch.len())
    }

    /// Holds some columns beside its inputs, and gives them with the rows that pass. The views share that mask.
    pub(crate) fn held(&self, job: &Job<'_>, data: &Dataset<'_>, names: &[&str]) -> Result<HeldRows> {
        let mut columns = held_columns(job, data, &[names, &self.inputs()].concat())?;
        let rows = columns.first().map_or(0, |column| column.len());
        let inputs = columns.split_off(names.len());
        let key =
            (data.id(), self.texts.clone(), super::held::grid_of(data, &[names, &self.inputs()].concat())?);
        let mask = job.cached((key, job.rows_per_sample()), || {
            self.mask(&Vec::from_iter(inputs.iter().map(Arc::as_ref)), rows)
        })?;
        Ok((columns, mask))
    }
}
