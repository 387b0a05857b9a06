//! From cells to a column.

use std::path::Path;

use myria_grid::Values;

use super::blocks::Block;
use super::evidence::Spelling;
use super::number::{self, Number};
use super::{date, decode, is_missing, is_missing_number, shown, trimmed};
use crate::column::TextBuilder;
use crate::{Column, Decimal, Flaw, Kind};

/// How many things went wrong in a block, and the place and text of the first.
#[derive(Default)]
pub(super) struct Faults {
    count: u64,
    first: Option<(usize, String)>,
}

impl Faults {
    pub(super) fn add(&mut self, at: usize, text: &[u8]) {
        self.count += 1;
        self.first.get_or_insert_with(|| (at, shown(text)));
    }

    pub(super) fn flaw(self, what: impl FnOnce() -> String, block: &Block, path: &Path) -> Option<Flaw> {
        let (at, text) = self.first?;
        Some(Flaw {
            what: what(),
            count: self.count,
            first: format!("{text} at line {} of {}", block.line_of(at), path.display()),
        })
    }
}

enum Cells {
    Reals(Vec<f64>),
    Integers(Vec<i64>),
    Times(Vec<i64>),
    Text(TextBuilder),
}

pub(super) struct Builder {
    cells: Cells,
    spelling: Spelling,
    faults: Faults,
}

impl Builder {
    pub(super) fn new(kind: Kind, spelling: Spelling) -> Self {
        let cells = match kind {
            Kind::Integer => Cells::Integers(Vec::new()),
            Kind::Time => Cells::Times(Vec::new()),
            Kind::Text => Cells::Text(TextBuilder::default()),
            _ => Cells::Reals(Vec::new()),
        };
        Self { cells, spelling, faults: Faults::default() }
    }

    /// Takes a plain number from the start of `bytes` if a byte that `ends` a cell follows, and gives its length.
    #[inline]
    pub(super) fn push_plain(&mut self, bytes: &[u8], ends: impl Fn(u8) -> bool) -> Option<usize> {
        let ended = |len: usize| bytes.get(len).is_none_or(|&byte| ends(byte));
        match &mut self.cells {
            Cells::Reals(values) if self.spelling.decimal == Decimal::Point => {
                let (value, len) = fast_float2::parse_partial(bytes).ok().filter(|&(_, len)| ended(len))?;
                values.push(value);
                Some(len)
            }
            Cells::Integers(values) => {
                let (value, len) = number::leading_integer(bytes).filter(|&(_, len)| ended(len))?;
                values.push(value);
                Some(len)
            }
            _ => None,
        }
    }

    /// Takes any cell, which is at byte `at` of its block.
    pub(super) fn push(&mut self, cell: &[u8], at: usize) {
        let cell = trimmed(cell);
        let read = match &mut self.cells {
            Cells::Text(text) => return text.push((!is_missing(cell)).then(|| decode(cell)).as_deref()),
            Cells::Times(times) => date::parse(cell, self.spelling.order).map(|time| times.push(time)),
            _ => number::parse(cell, self.spelling.decimal).map(|number| self.push_number(number)),
        };
        if read.is_none() {
            self.push_missing();
            if !is_missing_number(cell) {
                self.faults.add(at, cell);
            }
        }
    }

    pub(super) fn push_number(&mut self, number: Number) {
        match (&mut self.cells, number) {
            (Cells::Integers(values), Number::Integer(value)) => values.push(value),
            (Cells::Integers(values), Number::Real(value)) if !value.is_nan() => {
                self.cells =
                    Cells::Reals(Column::Integer(std::mem::take(values)).reals().chain([value]).collect());
            }
            (Cells::Reals(values), number) => values.push(number.real()),
            _ => self.push_missing(),
        }
    }

    pub(super) fn takes_numbers(&self) -> bool {
        matches!(self.cells, Cells::Reals(_) | Cells::Integers(_))
    }

    pub(super) fn push_missing(&mut self) {
        match &mut self.cells {
            Cells::Reals(values) => values.push(f64::NAN),
            Cells::Integers(values) | Cells::Times(values) => values.push(Values::MISSING),
            Cells::Text(text) => text.push(None),
        }
    }

    pub(super) fn truncate(&mut self, rows: usize) {
        match &mut self.cells {
            Cells::Reals(values) => values.truncate(rows),
            Cells::Integers(values) | Cells::Times(values) => values.truncate(rows),
            Cells::Text(text) => text.truncate(rows),
        }
    }

    pub(super) fn finish(self, name: &str, block: &Block, path: &Path) -> (Column, Option<Flaw>) {
        let (column, expected) = match self.cells {
            Cells::Reals(values) => (Column::F64(values), "numbers"),
            Cells::Integers(values) => (Column::Integer(values), "numbers"),
            Cells::Times(values) => (Column::Time(values), "dates from 1678 to 2261"),
            Cells::Text(text) => (Column::Text(text.finish()), "text"),
        };
        (
            column,
            self.faults.flaw(|| format!("values in column {name:?} that are not {expected}"), block, path),
        )
    }
}
