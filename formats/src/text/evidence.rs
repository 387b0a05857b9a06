//! Working out what a column of text holds, and how it is spelled.

use std::path::Path;

use super::number::{self, Number};
use super::{date, is_missing_number, may_be_missing, shown, span, trimmed, truth};
use crate::{DateOrder, Decimal, Error, Field, Kind, Note, Options, Setting};

/// How to read the cells of a column.
#[derive(Clone, Debug)]
pub(super) struct Spelling {
    pub(super) decimal: Decimal,
    pub(super) order: DateOrder,
    pub(super) style: date::Style,
    /// The caller's own words for no value.
    pub(super) missing: Vec<String>,
    /// Whether it is a column of words, among which `NA` is one.
    pub(super) has_words: bool,
    pub(super) numerals: Numerals,
}

/// What the numbers of a column are written as.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Numerals {
    Digits,
    TimesOfDay,
    Spans,
    /// True and False.
    Truths,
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
    /// How many of the words are times of day.
    clocks: u64,
    /// How many of them are spans of time, and whether any of those has days, and any has hours.
    spans: u64,
    has_days: bool,
    has_hours: bool,
    /// How many of them are True or False.
    truths: u64,
    /// Whether some number has a decimal comma and points between its thousands.
    grouped_by_points: bool,
    /// The first date whose year has two digits.
    short_year: Option<Vec<u8>>,
    /// The least and the greatest of the times' offsets from UTC, in minutes.
    offsets: Option<[Option<i64>; 2]>,
    /// The first word such as `NA`.
    doubtful_word: Option<Vec<u8>>,
}

const DECIMALS: [Decimal; 2] = [Decimal::Point, Decimal::Comma];
const ORDERS: [DateOrder; 2] = [DateOrder::DayFirst, DateOrder::MonthFirst];

impl Evidence {
    /// Whether a cell is a number or a time in any spelling.
    pub(super) fn is_typed(cell: &[u8]) -> bool {
        let mut evidence = Self::default();
        evidence.add(cell);
        evidence.numbers + evidence.times + evidence.clocks > 0 || evidence.numerals() == Numerals::Spans
    }

    pub(super) fn add(&mut self, cell: &[u8]) {
        let cell = trimmed(cell);
        if is_missing_number(cell) {
            if self.doubtful_word.is_none() && may_be_missing(cell) {
                self.doubtful_word = Some(cell.to_vec());
            }
            return;
        }
        let numbers = DECIMALS.map(|decimal| number::parse(cell, decimal));
        if self.decimals.add(cell, &numbers.map(|number| number.map(|number| number.real().to_bits()))) {
            self.numbers += 1;
            (0..2).for_each(|reading| {
                self.fractional[reading] |= matches!(numbers[reading], Some(Number::Real(_)))
            });
            self.grouped_by_points |= numbers[0].is_none() && cell.contains(&b'.');
            return;
        }
        let times = ORDERS.map(|order| date::read(cell, order, *date::THIS_YEAR));
        self.orders.add(cell, &times);
        match times[0].or(times[1]) {
            Some(time) => {
                self.times += 1;
                self.add_offsets([time.offset; 2]);
                if time.has_short_year && self.short_year.is_none() {
                    self.short_year = Some(cell.to_vec());
                }
            }
            None => self.add_word(cell),
        }
    }

    fn add_word(&mut self, cell: &[u8]) {
        self.words += 1;
        self.clocks += u64::from(date::parse_clock(cell).is_some());
        self.truths += u64::from(truth(cell).is_some());
        if span::parse(cell).is_some() {
            self.spans += 1;
            self.has_days |= span::has_days(cell);
            self.has_hours |= span::has_hours(cell);
        }
    }

    fn add_offsets(&mut self, [least, most]: [Option<i64>; 2]) {
        let [low, high] = self.offsets.unwrap_or([least, most]);
        self.offsets = Some([low.min(least), high.max(most)]);
    }

    /// As the times of a zone have in summer and in winter.
    fn has_several_offsets(&self) -> bool {
        self.offsets.is_some_and(|[least, most]| least.is_some() && least != most)
    }

    fn numerals(&self) -> Numerals {
        match self.cells() {
            0 => Numerals::Digits,
            all if all == self.clocks => Numerals::TimesOfDay,
            all if self.has_days && self.has_hours && 2 * self.spans > all => Numerals::Spans,
            all if all == self.truths => Numerals::Truths,
            _ => Numerals::Digits,
        }
    }

    /// The field of a column with these cells.
    pub(super) fn field(&self, name: &str) -> Field {
        let field = Field::new(name, self.kind(false).unwrap_or(Kind::F64));
        match self.offsets {
            _ if self.numerals() == Numerals::TimesOfDay => field.of_times_of_day(),
            _ if self.numerals() == Numerals::Spans => field.of_durations("s"),
            Some([Some(minutes), most]) if most == Some(minutes) && minutes != 0 => {
                let sign = if minutes < 0 { '-' } else { '+' };
                field.with_attribute(
                    crate::field::ZONE,
                    format!("{sign}{:02}:{:02}", minutes.abs() / 60, minutes.abs() % 60),
                )
            }
            _ => field,
        }
    }

    pub(super) fn merge(&mut self, other: &Self) {
        self.clocks += other.clocks;
        self.spans += other.spans;
        self.has_days |= other.has_days;
        self.has_hours |= other.has_hours;
        self.truths += other.truths;
        self.grouped_by_points |= other.grouped_by_points;
        self.short_year = self.short_year.take().or_else(|| other.short_year.clone());
        self.doubtful_word = self.doubtful_word.take().or_else(|| other.doubtful_word.clone());
        other.offsets.into_iter().for_each(|offsets| self.add_offsets(offsets));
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
            _ if matches!(self.numerals(), Numerals::TimesOfDay | Numerals::Spans) => Kind::F64,
            _ if demanded && self.numerals() == Numerals::Truths => Kind::Integer,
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
    pub(super) options: Options,
    /// All the file's columns together.
    file: Evidence,
    /// What lies between the fields. JSON counts as commas.
    delimiter: u8,
}

impl Context {
    pub(super) fn new(options: &Options, columns: &[Evidence], delimiter: u8) -> Self {
        let mut file = Evidence::default();
        columns
            .iter()
            .filter(|column| column.kind(false) != Some(Kind::Text))
            .for_each(|column| file.merge(column));
        Self { options: options.clone(), file, delimiter }
    }

    fn decimal(&self, column: &Evidence) -> Option<Decimal> {
        let others = self
            .file
            .decimals
            .winner()
            .filter(|_| column.decimals.only == [0, 0] && !self.is_contested(column));
        let found = column.decimals.winner().or(others).or((!column.decimals.is_open()).then_some(0));
        self.options.decimal.or(found.map(|reading| DECIMALS[reading]))
    }

    /// Whether the column has cells such as 12.345, and other columns have commas that may or may not be decimal.
    ///
    /// Those could be lists, so they do not turn its points into thousands unless the file groups by points elsewhere.
    fn is_contested(&self, column: &Evidence) -> bool {
        let has_points = column.decimals.both.as_ref().is_some_and(|cell| cell.contains(&b'.'));
        has_points && self.file.decimals.winner() == Some(1) && !self.file.grouped_by_points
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
            _ => {
                self.decimal(column).is_none()
                    && (self.usual_decimal(column).is_none() || self.is_worth_a_note(column))
            }
        }
    }

    /// The reading of cells such as 1.234 that is by far the likelier, if one is.
    fn usual_decimal(&self, column: &Evidence) -> Option<Decimal> {
        let cell = column.decimals.both.as_ref().filter(|_| column.decimals.only == [0, 0])?;
        match self.delimiter {
            // Semicolons are the delimiter of those who write decimal commas, and commas that of those who do not.
            b';' if self.is_contested(column) || !cell.contains(&b'.') => Some(Decimal::Comma),
            b',' if self.is_contested(column) => Some(Decimal::Point),
            _ => (cell.contains(&b'.') && !self.is_contested(column)).then_some(Decimal::Point),
        }
    }

    fn is_worth_a_note(&self, column: &Evidence) -> bool {
        self.delimiter == b';' || self.is_contested(column)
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
        let mut spelling = Spelling {
            decimal: Decimal::Point,
            order: DateOrder::DayFirst,
            style: date::Style::new(&self.options),
            missing: self.options.missing.clone(),
            has_words: column.words > 0 || column.cells() == 0,
            numerals: column.numerals(),
        };
        let noted =
            |text: String, setting| Note::new(path, format!("in column {name:?}, {text}"), Some(setting));
        let doubt = || column.decimals.doubt("with a decimal point or with a decimal comma");
        let mut note = None;
        match (kind, self.decimal(column)) {
            (Kind::Other, _) => {}
            (Kind::Text, _) => {
                let word = column.doubtful_word.as_ref().filter(|_| spelling.has_words);
                note = word.map(|word| {
                    noted(format!("took {} as a word, not as a missing value", shown(word)), Setting::Missing)
                });
            }
            (Kind::Time, _) => {
                let doubt = || {
                    ambiguous(
                        column.orders.doubt("with the day first or with the month first"),
                        Setting::DateOrder,
                    )
                };
                spelling.order = self.order(column).ok_or_else(doubt)?;
                let (first, last) = (*date::THIS_YEAR - 99, *date::THIS_YEAR);
                let short = column.short_year.as_ref().filter(|_| self.options.last_year.is_none());
                note = short.map(|cell| {
                    noted(
                        format!("took years of two digits, as in {}, to be {first} to {last}", shown(cell)),
                        Setting::LastYear,
                    )
                });
                if column.has_several_offsets() && self.options.time_zone.is_none() {
                    let text = "the times have several offsets, so their hours and days are those of UTC";
                    note = note.or(Some(noted(text.into(), Setting::TimeZone)));
                }
            }
            (_, Some(decimal)) => spelling.decimal = decimal,
            (_, None) => {
                spelling.decimal =
                    self.usual_decimal(column).ok_or_else(|| ambiguous(doubt(), Setting::Decimal))?;
                let sign = if spelling.decimal == Decimal::Point { "point" } else { "comma" };
                let text = format!("{}; took the {sign} as decimal", doubt());
                note = self.is_worth_a_note(column).then(|| noted(text, Setting::Decimal));
            }
        }
        Ok((spelling, note))
    }
}
