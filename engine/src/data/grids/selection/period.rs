//! Dates that stand for a whole year, month, day, hour or minute, in any calendar.

use myria_grid::{Calendar, Date};

const DAY: f64 = 86_400.0;

/// A span of time, in seconds from its calendar's day 0.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Period {
    pub(super) start: f64,
    /// It is not part of it.
    pub(super) end: f64,
}

fn digits(text: &str, counts: std::ops::RangeInclusive<usize>) -> Option<i64> {
    let is_plain = counts.contains(&text.len()) && text.bytes().all(|byte| byte.is_ascii_digit());
    text.parse().ok().filter(|_| is_plain)
}

impl Period {
    /// From as much of `2005-07-14T12:30:00` as is given, unless the calendar has no such day.
    pub(super) fn parse(text: &str, calendar: Calendar) -> Option<Self> {
        let text = text.trim().trim_end_matches('Z');
        let (date, clock) =
            text.split_once(['T', ' ', '_']).map_or((text, None), |(date, clock)| (date, Some(clock)));
        let unsigned = date.strip_prefix('-').unwrap_or(date);
        let parts: Vec<&str> = unsigned.split('-').collect();
        let year = digits(parts[0], 1..=if parts.len() == 1 { 4 } else { 6 })?;
        let part = |at: usize| parts.get(at).map_or(Some(1), |part| digits(part, 1..=2));
        let first =
            Date { year: if date.starts_with('-') { -year } else { year }, month: part(1)?, day: part(2)? };
        if !(1..=12).contains(&first.month) || calendar.date(calendar.day(first)) != first {
            return None;
        }
        let midnight = |date: Date| calendar.day(date) as f64 * DAY;
        let start = midnight(first);
        let months_later = |months: i64| midnight(Date::of_month(first.months() + months));
        match (parts.len(), clock) {
            (1, None) => Some(Self { start, end: months_later(12) }),
            (2, None) => Some(Self { start, end: months_later(1) }),
            (3, None) => Some(Self { start, end: start + DAY }),
            (3, Some(clock)) => {
                Self::of_clock(clock).map(|time| Self { start: start + time.start, end: start + time.end })
            }
            _ => None,
        }
    }

    /// From midnight.
    fn of_clock(text: &str) -> Option<Self> {
        let (whole, fraction) = text.split_once('.').unwrap_or((text, "0"));
        let parts: Vec<&str> = whole.split(':').collect();
        let part = |at: usize, below: i64| {
            let number =
                parts.get(at).map_or(Some(0), |part| digits(part, if at == 0 { 1..=2 } else { 2..=2 }));
            number.filter(|&number| number < below)
        };
        let seconds = 3600 * part(0, 24)? + 60 * part(1, 60)? + part(2, 60)?;
        let milliseconds = (digits(fraction, 1..=9)? as f64 / 10_f64.powi(fraction.len() as i32 - 3)).round();
        let length = match (parts.len(), milliseconds > 0.0) {
            (1, false) => 3600.0,
            (2, false) => 60.0,
            (3, false) => 1.0,
            (3, true) => 1e-3,
            _ => return None,
        };
        // Half a millisecond earlier, no rounding can put a time of whole milliseconds outside it.
        let start = seconds as f64 + if milliseconds > 0.0 { (milliseconds - 0.5) / 1e3 } else { 0.0 };
        Some(Self { start, end: start + length })
    }

    /// The time that it names if it holds no entry: the middle of a day or more, and else its start.
    pub(super) fn centre(self) -> f64 {
        if self.end - self.start >= DAY { self.start.midpoint(self.end) } else { self.start }
    }
}

#[test]
fn a_date_is_as_long_as_its_last_part() {
    let days = |text: &str, calendar: Calendar| {
        Period::parse(text, calendar).map(|period| [period.start / DAY, (period.end - period.start) / DAY])
    };
    assert_eq!(days("1972", Calendar::Standard), Some([730.0, 366.0]));
    assert_eq!(days("1972-02", Calendar::NoLeap), Some([761.0, 28.0]));
    assert_eq!(days("1970-02-30", Calendar::Days360), Some([59.0, 1.0]));
    assert_eq!(days("1970-01-02 06", Calendar::Standard), Some([1.25, 1.0 / 24.0]));
    assert_eq!(days("1970-01-01T12:00:00.000000000Z", Calendar::Standard), Some([0.5, 1.0 / DAY]));
    for wrong in
        ["1970-02-29", "1970-13", "1970-01T05", "1970-01-01T24", "1970-01-01T12:1971", "19700101", "", "-"]
    {
        assert_eq!(days(wrong, Calendar::Standard), None, "{wrong}");
    }
}
