//! Units such as `hours since 1900-01-01`.

use myria_grid::Values;

const DAY: i128 = 86_400_000_000_000;

/// In nanoseconds, the epoch from 1970.
#[derive(Clone, Copy, Debug)]
pub(super) struct Clock {
    epoch: i128,
    unit: i128,
}

impl Clock {
    /// `None` unless the unit has a fixed length and the calendar is the real one.
    pub(super) fn new(units: &str, calendar: Option<&str>) -> Option<Self> {
        let (units, calendar) = (units.to_lowercase(), calendar.unwrap_or("standard").trim().to_lowercase());
        let (unit, epoch) = units.split_once(" since ")?;
        let unit = match unit.trim() {
            "days" | "day" | "d" => DAY,
            "hours" | "hour" | "hrs" | "hr" | "h" => DAY / 24,
            "minutes" | "minute" | "mins" | "min" => DAY / 1440,
            "seconds" | "second" | "secs" | "sec" | "s" => 1_000_000_000,
            "milliseconds" | "millisecond" | "ms" => 1_000_000,
            "microseconds" | "microsecond" | "us" => 1000,
            "nanoseconds" | "nanosecond" | "ns" => 1,
            _ => return None,
        };
        let epoch = epoch.trim().trim_end_matches("utc").trim_end_matches('z').trim_end();
        let (date, rest) = epoch.split_once([' ', 't', '_']).unwrap_or((epoch, ""));
        let (time, zone) = rest.split_at(rest.find(['+', '-']).unwrap_or(rest.len()));
        let parts: Vec<i128> =
            date.split('-').map(|part| part.parse::<u16>().ok().map(Into::into)).collect::<Option<_>>()?;
        let [year, month @ 1..=12, day @ 1..=31] = parts[..] else { return None };
        let julian = match calendar.as_str() {
            "standard" | "gregorian" => (year, month, day) < (1582, 10, 15),
            "proleptic_gregorian" => false,
            _ => return None,
        };
        // Years start in March here, so that a leap day comes last.
        let (years, months) = (year + 4800 - i128::from(month < 3), (month + 9) % 12);
        let days = day + (153 * months + 2) / 5 + 365 * years + years / 4
            - if julian { 32_083 } else { years / 100 - years / 400 + 32_045 }
            - 2_440_588;
        let zone = match zone.trim().split_at_checked(1) {
            Some((sign, digits)) => {
                let hours = if digits.len() == 4 && digits.is_ascii() && !digits.contains(':') {
                    format!("{}:{}", &digits[..2], &digits[2..])
                } else {
                    digits.into()
                };
                of_day(&hours)? * if sign == "-" { -1 } else { 1 }
            }
            None => 0,
        };
        Some(Self { epoch: days * DAY + of_day(time)? - zone, unit })
    }

    /// The time of a row, unless it is missing or beyond what a column can hold.
    pub(super) fn time(self, values: Values<'_>, row: usize) -> Option<i64> {
        let value = Some(values.get(row)).filter(|value| value.abs() < 1e19)?;
        let whole = if let Values::I64(values) = values { values[row].into() } else { value as i128 };
        // Floats are too coarse for the last digits, so a long unit is rounded to microseconds.
        let grain = if self.unit > 1_000_000_000 { 1000 } else { 1 };
        (self.epoch
            + whole * self.unit
            + (value.fract() * (self.unit / grain) as f64).round() as i128 * grain)
            .try_into()
            .ok()
    }

    pub(super) fn holds(self, values: Values<'_>) -> bool {
        (0..values.len()).all(|row| !values.get(row).is_finite() || self.time(values, row).is_some())
    }
}

/// The nanoseconds of `h`, `h:m` or `h:m:s`, or 0 for nothing.
fn of_day(text: &str) -> Option<i128> {
    let parts = text.trim().split_terminator(':').zip([3.6e12, 6e10, 1e9]);
    parts
        .map(|(part, unit)| {
            part.parse::<f64>()
                .ok()
                .filter(|part| (0.0..100.0).contains(part))
                .map(|part| (part * unit).round() as i128)
        })
        .sum()
}

#[test]
fn epochs_are_read_in_their_calendar() {
    let at = |units: &str, calendar, value: f64| Clock::new(units, calendar)?.time(Values::F64(&[value]), 0);
    assert_eq!(at("hours since 1900-01-01", None, 837_420.0), crate::parse_time("1995-07-14T12:00"));
    assert_eq!(at("hours since 1-1-1 00:00:0.0", None, 17_067_072.0), crate::parse_time("1948-01-01"));
    assert_eq!(
        at("days since 0001-01-01", Some("proleptic_gregorian"), 719_162.5),
        crate::parse_time("1970-01-01T12:00")
    );
    assert_eq!(
        at("Seconds since 1992-10-8 15:15:42.5 -6:00", None, 0.5),
        crate::parse_time("1992-10-08T21:15:43")
    );
    assert_eq!(
        [
            at("days since 2000-01-01", Some("360_day"), 1.0),
            at("months since 2000-01-01", None, 1.0),
            at("days since 1-1-1", None, 1.0)
        ],
        [None; 3]
    );
}
