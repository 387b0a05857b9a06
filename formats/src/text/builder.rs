//! From cells to a column.

use std::path::Path;

use myria_grid::Values;

use super::blocks::Block;
use super::evidence::{Numerals, Spelling};
use super::number::{self, Number};
use super::records::{Cursor, Delimiter};
use super::{date, decode, is_missing, is_missing_number, short, shown, span, trimmed, truth};
use crate::column::TextBuilder;
use crate::{Column, Decimal, Flaw, Kind, Unsigned};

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
            first: format!("{text} at {} of {}", block.place_of(at), path.display()),
        })
    }
}

enum Cells {
    Reals(Vec<f64>),
    Integers(Vec<i64>),
    Times(Vec<i64>),
    Text(TextBuilder),
    Unsigned(Unsigned),
    /// Every cell as it is, with nothing trimmed, and only an empty one missing.
    Originals(TextBuilder),
}

pub(super) struct Builder<'a> {
    cells: Cells,
    spelling: &'a Spelling,
    faults: Faults,
}

impl<'a> Builder<'a> {
    pub(super) fn new(kind: Kind, spelling: &'a Spelling) -> Self {
        let cells = match kind {
            Kind::Integer => Cells::Integers(Vec::new()),
            Kind::Time => Cells::Times(Vec::new()),
            Kind::Text => Cells::Text(TextBuilder::default()),
            Kind::Other => Cells::Originals(TextBuilder::default()),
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

    /// Takes fields, each between two places of a block, in the records that start at these bytes.
    pub(super) fn push_fields(&mut self, bytes: &[u8], fields: &[[u32; 2]], records: &[u32]) {
        let mark = if self.spelling.decimal == Decimal::Comma { b',' } else { b'.' };
        let mut numbers = [f64::NAN; short::RUN];
        for (fields, records) in fields.chunks(short::RUN).zip(records.chunks(short::RUN)) {
            match &mut self.cells {
                Cells::Reals(values) if self.spelling.numerals == Numerals::Digits => {
                    short::numbers(bytes, fields, Some(mark), &mut numbers);
                    let numbers = &numbers[..fields.len()];
                    if numbers.iter().filter(|number| number.is_nan()).count() == 0 {
                        values.extend_from_slice(numbers);
                        continue;
                    }
                }
                Cells::Integers(_) => short::numbers(bytes, fields, None, &mut numbers),
                _ => numbers.fill(f64::NAN),
            }
            for ((&[start, end], &at), &number) in fields.iter().zip(records).zip(&numbers) {
                match &mut self.cells {
                    Cells::Reals(values) if !number.is_nan() => values.push(number),
                    Cells::Integers(values) if number.abs() < 9e15 => values.push(number as i64),
                    _ => self.push_other_field(bytes, start as usize, end as usize, at as usize),
                }
            }
        }
    }

    #[inline(never)]
    fn push_other_field(&mut self, bytes: &[u8], start: usize, end: usize, at: usize) {
        let is_quoted = bytes[end] == b'"';
        let padding =
            if is_quoted { 0 } else { bytes[start..end].iter().take_while(|&&byte| byte == b' ').count() };
        let cell = &bytes[start + padding..end];
        if is_quoted && cell.contains(&b'"') {
            self.push(&Cursor::new(&bytes[start - 1..=end], Delimiter(b',')).field(), at);
        } else if is_quoted || self.push_plain(cell, |_| false).is_none() {
            self.push(cell, at);
        }
    }

    /// Makes room for so many more rows.
    pub(super) fn reserve(&mut self, rows: usize) {
        match &mut self.cells {
            Cells::Reals(values) => values.reserve_exact(rows),
            Cells::Integers(values) | Cells::Times(values) => values.reserve_exact(rows),
            _ => {}
        }
    }

    /// Takes any cell, which is at byte `at` of its block.
    pub(super) fn push(&mut self, cell: &[u8], at: usize) {
        if let Cells::Originals(text) = &mut self.cells {
            return text.push((!cell.is_empty()).then(|| decode(cell)).as_deref());
        }
        let cell = trimmed(cell);
        let spelling = self.spelling;
        if spelling.missing.iter().any(|word| word.as_bytes() == cell) {
            return self.push_missing();
        }
        let read = match &mut self.cells {
            Cells::Text(text) => {
                let is_missing = if spelling.has_words { is_missing(cell) } else { is_missing_number(cell) };
                return text.push((!is_missing).then(|| decode(cell)).as_deref());
            }
            Cells::Times(times) => spelling.style.parse(cell, spelling.order).map(|time| times.push(time)),
            _ => {
                let number = match spelling.numerals {
                    Numerals::Digits => number::parse(cell, spelling.decimal),
                    // Spans under a day look like times of day, and the first rows may have no others.
                    Numerals::TimesOfDay if !span::has_days(cell) => {
                        date::parse_clock(cell).map(Number::Real)
                    }
                    Numerals::TimesOfDay | Numerals::Spans => span::parse(cell).map(Number::Real),
                    Numerals::Truths => truth(cell).map(|truth| Number::Integer(truth.into())),
                };
                number.map(|number| self.push_number(number))
            }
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
            (Cells::Reals(values), number) => values.push(number.real()),
            (Cells::Unsigned(values), Number::Unsigned(value)) => values.push(Some(value)),
            (Cells::Unsigned(values), Number::Integer(value @ 0..)) => {
                values.push(Some(value.cast_unsigned()))
            }
            (_, number) if number.real().is_nan() => self.push_missing(),
            (Cells::Integers(values), number) => {
                let whole = Column::Integer(std::mem::take(values));
                self.cells = match whole.to_unsigned().filter(|_| matches!(number, Number::Unsigned(_))) {
                    Some(unsigned) => Cells::Unsigned(unsigned),
                    None => Cells::Reals(whole.reals().collect()),
                };
                self.push_number(number);
            }
            (Cells::Unsigned(values), number) => {
                self.cells = Cells::Reals(std::mem::take(&mut values.rounded));
                self.push_number(number);
            }
            _ => self.push_missing(),
        }
    }

    pub(super) fn takes_numbers(&self) -> bool {
        matches!(self.cells, Cells::Reals(_) | Cells::Integers(_) | Cells::Unsigned(_))
    }

    pub(super) fn keeps_originals(&self) -> bool {
        matches!(self.cells, Cells::Originals(_))
    }

    /// Makes the value of a row missing, which is the last or the next. An original cell stays as it is.
    pub(super) fn leave_out(&mut self, row: usize) {
        if !matches!(&self.cells, Cells::Originals(text) if text.len() > row) {
            self.truncate(row);
            self.push_missing();
        }
    }

    pub(super) fn push_missing(&mut self) {
        match &mut self.cells {
            Cells::Reals(values) => values.push(f64::NAN),
            Cells::Integers(values) | Cells::Times(values) => values.push(Values::MISSING),
            Cells::Text(text) | Cells::Originals(text) => text.push(None),
            Cells::Unsigned(values) => values.push(None),
        }
    }

    pub(super) fn truncate(&mut self, rows: usize) {
        match &mut self.cells {
            Cells::Reals(values) => values.truncate(rows),
            Cells::Integers(values) | Cells::Times(values) => values.truncate(rows),
            Cells::Text(text) | Cells::Originals(text) => text.truncate(rows),
            Cells::Unsigned(values) => values.truncate(rows),
        }
    }

    pub(super) fn finish(self, name: &str, block: &Block, path: &Path) -> (Column, Option<Flaw>) {
        let numbers = match self.spelling.numerals {
            Numerals::Digits => "numbers",
            Numerals::TimesOfDay => "times of day",
            Numerals::Spans => "spans of time",
            Numerals::Truths => "True or False",
        };
        let (column, expected) = match self.cells {
            Cells::Reals(values) => (Column::F64(values), numbers),
            Cells::Unsigned(values) => (Column::Unsigned(values), numbers),
            Cells::Integers(values) => (Column::Integer(values), numbers),
            Cells::Times(values) => (Column::Time(values), date::EXPECTED),
            Cells::Text(text) | Cells::Originals(text) => (Column::Text(text.finish()), "text"),
        };
        (
            column,
            self.faults.flaw(|| format!("values in column {name:?} that are not {expected}"), block, path),
        )
    }
}
