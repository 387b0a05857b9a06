//! Working out what a column of text holds, and how it is spelled.

use std::path::Path;

use super::number::{self, Number};
use super::{date, is_missing_number, shown, trimmed};
use crate::{DateOrder, Decimal, Error, Kind, Note, Options, Setting};

/// How to read the cells of a column.
#[derive(Clone, Copy, Debug)]
pub(super) struct Spelling {
    pub(super) decimal: Decimal,
    pub(super) order: DateOrder,
}

/// A choice between two readings: how many cells allow only one, and a cell that allows both.
#[derive(Clone, Debug, Default)]
struct Votes {
    only: [u64; 2],
    both: Option<Vec<u8>>,
}

impl Votes {
    /// Counts a cell by its two readings, and says whether it has any.
    fn add<T: PartialEq>(&mut self, cell: &[u8], readings: &[Option<T>; 2]) -> bool {
        match readings {
            [None, None] => return false,
            [Some(_), None] => self.only[0] += 1,
            [None, Some(_)] => self.only[1] += 1,
            [first, second] if first != second => drop(self.both.get_or_insert_with(|| cell.to_vec())),
            _ => {}
        }
        true
    }

    fn merge(&mut self, other: &Self) {
        self.only = [0, 1].map(|reading| self.only[reading] + other.only[reading]);
        self.both = self.both.take().or_else(|| other.both.clone());
    }

    /// The reading that clearly most cells ask for.
    fn winner(&self) -> Option<usize> {
        (0..2).find(|&reading| self.only[reading] > 4 * self.only[1 - reading])
    }

    fn is_open(&self) -> bool {
        self.winner().is_none() && (self.both.is_some() || self.only != [0, 0])
    }

    fn doubt(&self, readings: &str) -> String {
        match &self.both {
            Some(cell) if self.only == [0, 0] => format!("{} could be read {readings}", shown(cell)),
            _ => format!("some values must be read {}", readings.replace(" or ", ", and others ")),
        }
    }
}

/// What the cells seen so far say about a column.
#[derive(Clone, Debug, Default)]
pub(super) struct Evidence {
    numbers: u64,
    times: u64,
    words: u64,
    /// Whether some number is not whole, with a decimal point and with a decimal comma.
    fractional: [bool; 2],
    decimals: Votes,
    orders: Votes,
}

const DECIMALS: [Decimal; 2] = [Decimal::Point, Decimal::Comma];
const ORDERS: [DateOrder; 2] = [DateOrder::DayFirst, DateOrder::MonthFirst];

impl Evidence {
    /// Whether a cell is a number or a time in any spelling.
    pub(super) fn is_typed(cell: &[u8]) -> bool {
        let mut evidence = Self::default();
        evidence.add(cell);
        evidence.numbers + evidence.times > 0
    }

    pub(super) fn add(&mut self, cell: &[u8]) {
        let cell = trimmed(cell);
        if is_missing_number(cell) {
            return;
        }
        let numbers = DECIMALS.map(|decimal| number::parse(cell, decimal));
        if self.decimals.add(cell, &numbers.map(|number| number.map(|number| number.real().to_bits()))) {
            self.numbers += 1;
            (0..2).for_each(|reading| {
                self.fractional[reading] |= matches!(numbers[reading], Some(Number::Real(_)))
            });
        } else if self.orders.add(cell, &ORDERS.map(|order| date::parse(cell, order))) {
            self.times += 1;
        } else {
            self.words += 1;
        }
    }

    pub(super) fn merge(&mut self, other: &Self) {
        (self.numbers, self.times, self.words) =
            (self.numbers + other.numbers, self.times + other.times, self.words + other.words);
        self.fractional = [0, 1].map(|reading| self.fractional[reading] | other.fractional[reading]);
        self.decimals.merge(&other.decimals);
        self.orders.merge(&other.orders);
    }

    pub(super) fn cells(&self) -> u64 {
        self.numbers + self.times + self.words
    }

    /// What most cells are, or `None` if all are missing. Words are passed over if numbers are `demanded`.
    pub(super) fn kind(&self, demanded: bool) -> Option<Kind> {
        let typed = self.numbers.max(self.times);
        Some(match self.decimals.winner() {
            _ if self.cells() == 0 => return None,
            _ if typed == 0 || typed < self.words && !(demanded && 20 * typed >= self.words) => Kind::Text,
            _ if self.times > self.numbers => Kind::Time,
            Some(reading) if !self.fractional[reading] => Kind::Integer,
            None if self.fractional == [false; 2] => Kind::Integer,
            _ => Kind::F64,
        })
    }
}

/// What settles the spelling of a column, besides its own cells.
#[derive(Clone, Debug)]
pub(super) struct Context {
    options: Options,
    /// All the file's columns together.
    file: Evidence,
    semicolons: bool,
}

impl Context {
    pub(super) fn new(options: &Options, columns: &[Evidence], semicolons: bool) -> Self {
        let mut file = Evidence::default();
        columns
            .iter()
            .filter(|column| column.kind(false) != Some(Kind::Text))
            .for_each(|column| file.merge(column));
        Self { options: options.clone(), file, semicolons }
    }

    fn decimal(&self, column: &Evidence) -> Option<Decimal> {
        let others = self.file.decimals.winner().filter(|_| column.decimals.only == [0, 0]);
        let found = column.decimals.winner().or(others).or((!column.decimals.is_open()).then_some(0));
        self.options.decimal.or(found.map(|reading| DECIMALS[reading]))
    }

    fn order(&self, column: &Evidence) -> Option<DateOrder> {
        let others = self.file.orders.winner().filter(|_| column.orders.only == [0, 0]);
        // Nobody writes the month first with dots.
        let dotted =
            column.orders.both.as_ref().is_some_and(|cell| cell.iter().take(3).any(|&byte| byte == b'.'));
        let found = column.orders.winner().or(others).or((dotted || !column.orders.is_open()).then_some(0));
        self.options.date_order.or(found.map(|reading| ORDERS[reading]))
    }

    /// Whether more rows could change how the column is read.
    pub(super) fn is_open(&self, column: &Evidence) -> bool {
        match column.kind(true) {
            None => true,
            Some(Kind::Text) => false,
            Some(Kind::Time) => self.order(column).is_none(),
            _ => self.decimal(column).is_none() && self.usual_decimal(column).is_none_or(|_| self.semicolons),
        }
    }

    /// The reading of cells such as 1.234 that is by far the likelier, if one is.
    fn usual_decimal(&self, column: &Evidence) -> Option<Decimal> {
        let cell = column.decimals.both.as_ref().filter(|_| column.decimals.only == [0, 0])?;
        if cell.contains(&b'.') { Some(Decimal::Point) } else { self.semicolons.then_some(Decimal::Comma) }
    }

    /// The spelling of a column of `kind`, and a note if it is only the likelier one.
    pub(super) fn spelling(
        &self,
        column: &Evidence,
        kind: Kind,
        path: &Path,
        name: &str,
    ) -> Result<(Spelling, Option<Note>), Error> {
        let ambiguous = |doubt, setting| Error::Ambiguous {
            path: path.into(),
            doubt: format!("in column {name:?}, {doubt}"),
            setting,
        };
        let mut spelling = Spelling { decimal: Decimal::Point, order: DateOrder::DayFirst };
        let doubt = || column.decimals.doubt("with a decimal point or with a decimal comma");
        let mut note = None;
        match (kind, self.decimal(column)) {
            (Kind::Text, _) => {}
            (Kind::Time, _) => {
                let doubt = || {
                    ambiguous(
                        column.orders.doubt("with the day first or with the month first"),
                        Setting::DateOrder,
                    )
                };
                spelling.order = self.order(column).ok_or_else(doubt)?;
            }
            (_, Some(decimal)) => spelling.decimal = decimal,
            (_, None) => {
                spelling.decimal =
                    self.usual_decimal(column).ok_or_else(|| ambiguous(doubt(), Setting::Decimal))?;
                let sign = if spelling.decimal == Decimal::Point { "point" } else { "comma" };
                let text = format!("in column {name:?}, {}; took the {sign} as decimal", doubt());
                note = self.semicolons.then(|| Note::new(path, text, Some(Setting::Decimal)));
            }
        }
        Ok((spelling, note))
    }
}
