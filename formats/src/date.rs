//! Dates and times as people write them.

use std::sync::LazyLock;

use jiff::SignedDuration;
use jiff::civil::{Date, DateTime};

use myria_base::zone::Zone;
use myria_grid::Calendar;

use crate::{DateOrder, Options};

pub(crate) const SECOND: i64 = 1_000_000_000;
pub(crate) const DAY: i64 = 86_400 * SECOND;
const EPOCH: DateTime = DateTime::constant(1970, 1, 1, 0, 0, 0, 0);
const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];
const WEEKDAYS: [&str; 7] = ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];

/// What a column of times can hold, for messages.
pub(crate) const EXPECTED: &str = "dates from 1678 to 2261";

pub(crate) static THIS_YEAR: LazyLock<i16> =
    LazyLock::new(|| jiff::tz::Offset::UTC.to_datetime(jiff::Timestamp::now()).year());

/// How to read what a cell leaves open, besides the order of day and month.
#[derive(Clone, Debug)]
pub(crate) struct Style {
    /// The latest year that two digits can stand for.
    last_year: i16,
    /// Where a time without an offset is. `None` is UTC.
    zone: Option<Zone>,
}

/// A date or time, as its cell has it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Written {
    /// Nanoseconds since 1970 on the writer's clock.
    local: i64,
    /// Minutes ahead of UTC.
    pub(crate) offset: Option<i64>,
    pub(crate) has_short_year: bool,
}

impl Style {
    pub(crate) fn new(options: &Options) -> Self {
        Self { last_year: options.last_year.unwrap_or(*THIS_YEAR), zone: options.zone() }
    }

    /// A trimmed cell as nanoseconds since 1970.
    pub(crate) fn parse(&self, cell: &[u8], order: DateOrder) -> Option<i64> {
        let written = read(cell, order, self.last_year)?;
        match (written.offset, &self.zone) {
            (None, Some(zone)) => zone.instant(written.local),
            (offset, _) => written.local.checked_sub(offset.unwrap_or(0) * 60 * SECOND),
        }
    }

    /// The same with no order, or `None` where the day and the month could be swapped.
    fn parse_unambiguous(&self, cell: &str) -> Option<i64> {
        match [DateOrder::DayFirst, DateOrder::MonthFirst].map(|order| self.parse(cell.as_bytes(), order)) {
            [Some(first), Some(second)] if first != second => None,
            [first, second] => first.or(second),
        }
    }

    /// A cell that is said to be a time, and so may be digits alone, from `2024` to `20240305143000`.
    pub(crate) fn parse_insisting(&self, cell: &str, order: Option<DateOrder>) -> Option<i64> {
        let digits: String = cell.trim().chars().filter(|letter| !"T_ ".contains(*letter)).collect();
        if matches!(digits.len(), 4 | 6 | 8 | 10 | 12 | 14)
            && digits.bytes().all(|byte| byte.is_ascii_digit())
        {
            let part = |at: usize, usual: &'static str| digits.get(at..at + 2).unwrap_or(usual);
            let date = format!("{}-{}-{}", &digits[..4], part(4, "01"), part(6, "01"));
            return self.parse_unambiguous(&format!(
                "{date} {}:{}:{}",
                part(8, "00"),
                part(10, "00"),
                part(12, "00")
            ));
        }
        match order {
            Some(order) => self.parse(cell.trim().as_bytes(), order),
            None => self.parse_unambiguous(cell.trim()),
        }
    }
}

/// ISO 8601, in UTC.
pub(crate) fn format(nanoseconds: i64) -> String {
    let time = EPOCH.saturating_add(SignedDuration::from_nanos(nanoseconds));
    if nanoseconds % DAY == 0 { time.date().to_string() } else { format!("{time}Z") }
}

/// Days from 1970 to a date, if it exists.
pub(crate) fn days(year: i64, month: i64, day: i64) -> Option<i64> {
    Date::new(year.try_into().ok()?, month.try_into().ok()?, day.try_into().ok()?).ok()?;
    Some(Calendar::Proleptic.day(myria_grid::Date { year, month, day }))
}

pub(crate) fn midnight(year: i64, month: i64, day: i64) -> Option<i64> {
    days(year, month, day)?.checked_mul(DAY)
}

/// A date, with or without a time, as nanoseconds since 1970-01-01 00:00 UTC.
///
/// It reads the spellings that tables may use, but gives `None` where the day and the month could be swapped.
pub fn parse_time(text: &str) -> Option<i64> {
    Style { last_year: *THIS_YEAR, zone: None }.parse_unambiguous(text.trim())
}

/// A trimmed cell such as `13:30` or `1:30:15.5 PM`, as seconds since midnight.
pub(crate) fn parse_clock(cell: &[u8]) -> Option<f64> {
    match time_of_day(&mut Cursor(cell))? {
        (nanoseconds, None) if nanoseconds <= DAY => Some(nanoseconds as f64 / SECOND as f64),
        _ => None,
    }
}

/// A trimmed cell. `order` matters only where the year is last and the month a number.
pub(crate) fn read(cell: &[u8], order: DateOrder, last_year: i16) -> Option<Written> {
    let mut text = Cursor(cell);
    if text.name(&WEEKDAYS).is_some() {
        text.skip(b",. ");
    }
    let mut has_short_year = false;
    let mut year = |(value, digits): (i64, usize)| match digits {
        2 => {
            has_short_year = true;
            Some(i64::from(last_year) - (i64::from(last_year) - value).rem_euclid(100))
        }
        4 => Some(value),
        _ => None,
    };
    let date = if let Some(month) = text.name(&MONTHS) {
        let first = text.after(b" .-/").number()?;
        text.ordinal();
        if first.1 == 4 {
            midnight(first.0, month, 1)
        } else {
            midnight(year(text.after(b", -/").number()?)?, month, first.0)
        }
    } else {
        let first = text.number()?;
        text.ordinal();
        let separator = *text.0.first()?;
        match (text.after(b" .-/").name(&MONTHS), first.1) {
            (Some(month), 4) => midnight(first.0, month, text.after(b" .-/").number()?.0),
            (Some(month), _) => midnight(year(text.after(b", .-/").number()?)?, month, first.0),
            (None, _) if !b".-/".contains(&separator) => None,
            (None, 4) => match text.number().filter(|month| month.1 <= 2)? {
                (month, 2) if text.0.is_empty() && separator == b'-' => midnight(first.0, month, 1),
                (month, _) => midnight(first.0, month, text.eat(separator).then(|| text.number())??.0),
            },
            (None, _) => {
                let second = text.number()?.0;
                let year = year(text.eat(separator).then(|| text.after(b" ").number())??)?;
                if order == DateOrder::DayFirst {
                    midnight(year, second, first.0)
                } else {
                    midnight(year, first.0, second)
                }
            }
        }
    }?;
    let (time, offset) = if text.0.is_empty() { (0, None) } else { time_of_day(text.after(b"T_, "))? };
    Some(Written { local: date.checked_add(time)?, offset, has_short_year })
}

/// The nanoseconds since midnight, and the minutes ahead of UTC if they are stated.
fn time_of_day(text: &mut Cursor<'_>) -> Option<(i64, Option<i64>)> {
    let mut hour = text.number()?.0;
    let minute = text.eat(b':').then(|| text.number())??.0;
    let second = if text.eat(b':') { text.number()?.0 } else { 0 };
    let mut fraction = 0;
    if text.eat(b'.') || text.eat(b',') {
        let digits = text.take(|byte| byte.is_ascii_digit());
        fraction = (0..9)
            .fold(0, |sum, place| 10 * sum + digits.get(place).map_or(0, |digit| i64::from(digit - b'0')));
    }
    if let Some(half) = text.after(" \u{202f}".as_bytes()).name(&["am", "pm"]) {
        hour = (hour <= 12).then_some(hour % 12 + 12 * (half - 1))?;
    }
    let is_utc = text.after(b" ").name(&["z", "utc", "gmt"]).is_some();
    let sign = i64::from(text.eat(b'+')) - i64::from(text.eat(b'-'));
    let offset = match (sign != 0).then(|| text.number()) {
        None => 0,
        Some(Some((both, 4))) => both / 100 * 60 + both % 100,
        Some(hours) => hours?.0 * 60 + if text.eat(b':') { text.number()?.0 } else { 0 },
    };
    let valid = text.0.is_empty() && hour <= 24 && minute < 60 && second <= 60 && offset <= 24 * 60;
    let offset = (is_utc || sign != 0).then_some(sign * offset);
    valid.then(|| (((hour * 60 + minute) * 60 + second) * SECOND + fraction, offset))
}

struct Cursor<'a>(&'a [u8]);

impl<'a> Cursor<'a> {
    fn take(&mut self, wanted: impl Fn(&u8) -> bool) -> &'a [u8] {
        let (taken, rest) = self.0.split_at(self.0.iter().take_while(|byte| wanted(byte)).count());
        self.0 = rest;
        taken
    }

    fn skip(&mut self, bytes: &[u8]) {
        self.take(|byte| bytes.contains(byte));
    }

    fn after(&mut self, bytes: &[u8]) -> &mut Self {
        self.skip(bytes);
        self
    }

    fn eat(&mut self, byte: u8) -> bool {
        self.0.strip_prefix(&[byte]).map(|rest| self.0 = rest).is_some()
    }

    fn ordinal(&mut self) {
        self.name(&["st", "nd", "rd", "th"]);
    }

    /// One to four digits, and how many.
    fn number(&mut self) -> Option<(i64, usize)> {
        let digits = self.take(u8::is_ascii_digit);
        (1..=4)
            .contains(&digits.len())
            .then(|| (digits.iter().fold(0, |sum, digit| 10 * sum + i64::from(digit - b'0')), digits.len()))
    }

    /// Takes a word that is one of `names`, or at least three letters of one, and gives its place from 1.
    #[inline]
    fn name(&mut self, names: &[&str]) -> Option<i64> {
        let mut ahead = Self(self.0);
        let word = Some(ahead.take(u8::is_ascii_alphabetic)).filter(|word| !word.is_empty())?;
        let matches = |name: &&str| {
            word.len() >= name.len().min(3)
                && name.as_bytes().get(..word.len()).is_some_and(|start| start.eq_ignore_ascii_case(word))
        };
        let place = names.iter().position(matches)?;
        self.0 = ahead.0;
        Some(place as i64 + 1)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spellings_of_one_day_and_one_instant() {
        let style = Style::new(&Options::new());
        let read = |cell: &str| style.parse(cell.as_bytes(), DateOrder::DayFirst).map(format);
        for cell in [
            "2024-03-05",
            "2024/3/5",
            "05.03.2024",
            "5/3/24",
            "5 March 2024",
            "05-Mar-24",
            "Tue, Mar 5th, 2024",
        ] {
            assert_eq!(read(cell).as_deref(), Some("2024-03-05"), "{cell}");
        }
        for cell in [
            "2024-03-05T14:30:00.000Z",
            "2024-03-05 15:30+01:00",
            "5/3/2024 2:30 PM",
            "2024-03-05 09:30:00 -0500",
        ] {
            assert_eq!(read(cell).as_deref(), Some("2024-03-05T14:30:00Z"), "{cell}");
        }
        assert_eq!(style.parse(b"1970-01-02 00:00:00.000000007", DateOrder::MonthFirst), Some(DAY + 7));
        for cell in
            ["2023-02-29", "1.5", "0803-001", "1.2.3", "2024-03-05 25:00", "12 13 2024", "1500-01-01", "May"]
        {
            assert_eq!(read(cell), None, "{cell}");
        }
    }
}
