//! Brushes and lassos as the expressions that test rows.

use std::ops::Range;

use myria_expression::selection::{self, Ends};
use myria_expression::{Column, Expression};

use crate::brush::by_column;
use crate::{Brush, Lasso, Rows};

/// The rows that are unpacked at a time.
const RUN: usize = 4096;

/// Tests that a row must all pass. Each reads its own columns, and only where some row is left.
pub(crate) struct Filter(Vec<Expression>);

impl Filter {
    pub(crate) fn new(brushes: &[Brush], lassos: &[Lasso]) -> Self {
        let ends = |brush: &Brush| Ends {
            singles: brush.singles(),
            doubles: brush.doubles(),
            wholes: brush.wholes(),
        };
        let on_column = |brushes: Vec<Brush>| {
            selection::within(brushes[0].column, &Vec::from_iter(brushes.iter().map(ends)))
        };
        let in_a_lasso = selection::inside(lassos.iter().map(|lasso| (lasso.columns, lasso.polygon.clone())));
        Self(by_column(brushes).into_iter().map(on_column).chain(in_a_lasso).collect())
    }

    /// Clears the bits of the rows in `range` that fail.
    pub(crate) fn narrow(
        &self,
        rows: &Rows<'_>,
        range: Range<usize>,
        bits: &mut [u64],
        scratch: &mut Vec<Vec<u64>>,
    ) {
        for (bits, start) in bits.chunks_mut(RUN / 64).zip(range.clone().step_by(RUN)) {
            let run = start..range.end.min(start + RUN);
            for test in &self.0 {
                if bits.iter().all(|&word| word == 0) {
                    break;
                }
                scratch.resize(scratch.len().max(test.inputs().len()), Vec::new());
                let columns: Vec<Column<'_>> = (test.inputs().iter().zip(scratch.iter_mut()))
                    .map(|(&column, scratch)| rows.columns[column].read(run.clone(), scratch).into())
                    .collect();
                test.narrow(&columns, run.len(), bits).expect("any numbers can be tested against constants");
            }
        }
    }
}
