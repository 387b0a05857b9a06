//! Tests that the caller tries on columns of its own, to select rows without leaving out the others.

use myria_expression::{self as expression, Expression};
use rayon::prelude::*;

use super::Computed;
use super::computed::borrowed;
use crate::{Column, Error, Table};

/// The words of a mask that a thread takes at a time.
const WORDS: usize = 1024;
const OPTION: Option<&str> = Some("selection");

/// A test that is bound to a table. The table does not keep it, so there may be any number.
#[doc(hidden)]
#[derive(Clone, Debug)]
pub struct Test {
    inputs: Vec<String>,
    expression: Expression,
}

impl Table {
    /// Compiles a test.
    ///
    /// # Errors
    /// If it has a mistake, or does not suit the columns.
    #[doc(hidden)]
    pub fn test(&self, text: &str) -> Result<Test, Error> {
        let expression = self.scope(text)?.compile_test(text).map_err(Error::expression(OPTION))?;
        let Computed { inputs, expression, .. } = Computed::new(self, text, expression)?;
        Ok(Test { inputs, expression })
    }
}

impl Test {
    /// The names of the stored columns that it reads.
    pub fn inputs(&self) -> &[String] {
        &self.inputs
    }

    /// What it was taken to mean where that may surprise.
    pub fn notes(&self) -> &[String] {
        self.expression.notes()
    }

    /// Clears the bit of each of so many `rows` that fails, on all threads. Row `r` is bit `r % 64` of word `r / 64`.
    ///
    /// # Errors
    /// If the columns are not its inputs, or it cannot be computed for some row.
    pub fn narrow(&self, columns: &[&Column], rows: usize, bits: &mut [u64]) -> Result<(), Error> {
        if columns.iter().any(|column| column.len() != rows) {
            return Err(Error::Request("the columns of a test differ in length".into()));
        }
        bits.par_chunks_mut(WORDS).enumerate().try_for_each(|(part, bits)| {
            let start = rows.min(64 * WORDS * part);
            let end = rows.min(start + 64 * WORDS);
            let slice = |&column| match borrowed(column) {
                expression::Column::Text { codes, names } => {
                    expression::Column::Text { codes: &codes[start..end], names }
                }
                expression::Column::Unsigned { exact, rounded } => {
                    expression::Column::Unsigned { exact: &exact[start..end], rounded: &rounded[start..end] }
                }
                _ => Column::values(column).slice(start..end).into(),
            };
            let slices = Vec::from_iter(columns.iter().map(slice));
            self.expression.narrow(&slices, end - start, bits).map_err(Error::expression(OPTION))
        })
    }
}
