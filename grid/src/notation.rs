//! How the numbers of a column are written for people.

use crate::{Calendar, Date};

const DAY: i128 = Calendar::DAY;
const SECOND: i128 = 1_000_000_000;

/// What the numbers along an axis stand for, which decides its ticks and their labels.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Notation {
    /// Plain numbers, or on a time axis, times in UTC.
    #[default]
    Plain,
    /// On a time axis, the times on the clocks of a zone such as `Asia/Tokyo` or `+09:00`.
    Zone(String),
    /// Counts from an epoch, shown as dates of its calendar.
    Dates(Epoch),
    /// Seconds since midnight, shown as a clock does.
    TimeOfDay,
    /// Degrees east, on an evenly spaced axis.
    Longitude,
    /// Degrees north, on an evenly spaced axis.
    Latitude,
    /// The names of the whole numbers from 0.
    #[doc(hidden)]
    Words(Vec<String>),
}

/// A unit such as `days since 2000-01-01`, in one of the calendars of the CF conventions.
///
/// ```
/// let epoch = myria_grid::Epoch::parse("days since 2000-01-01", "noleap").unwrap();
/// assert_eq!(epoch.date(59.5).unwrap(), "2000-03-01T12:00:00");
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Epoch {
    calendar: Calendar,
    /// In nanoseconds from the calendar's day 0.
    origin: i128,
    step: TimeUnit,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum TimeUnit {
    Nanoseconds(i128),
    Months(i64),
}

impl TimeUnit {
    fn named(name: &str) -> Option<Self> {
        Some(Self::Nanoseconds(match name {
            "years" | "year" | "yr" | "calendar_years" => return Some(Self::Months(12)),
            "months" | "month" | "calendar_months" => return Some(Self::Months(1)),
            "common_years" | "common_year" => 365 * DAY,
            "weeks" | "week" => 7 * DAY,
            "days" | "day" | "d" => DAY,
            "hours" | "hour" | "hrs" | "hr" | "h" => DAY / 24,
            "minutes" | "minute" | "mins" | "min" => 60 * SECOND,
            "seconds" | "second" | "secs" | "sec" | "s" => SECOND,
            "milliseconds" | "millisecond" | "msec" | "ms" => 1_000_000,
            "microseconds" | "microsecond" | "usec" | "us" => 1000,
            "nanoseconds" | "nanosecond" | "ns" => 1,
            _ => return None,
        }))
    }
}

impl Epoch {
    /// Reads CF's `units` and `calendar` attributes. An empty calendar is the standard one.
    pub fn parse(units: &str, calendar: &str) -> Option<Self> {
        let calendar = Calendar::named(calendar)?;
        let units = units.to_lowercase();
        let (step, start) = units.split_once(" since ")?;
        let start = start.trim().replace("utc", "").replace("gmt", "").replace('z', "");
        let (date, clock) = start.split_once([' ', 't', '_']).unwrap_or((&start, ""));
        let clock = clock.trim();
        let (time, zone) = clock.split_at(clock.find(['+', '-', ' ']).unwrap_or(clock.len()));
        let origin = calendar.midnight(parse_date(date)?) + parse_clock(time)? - parse_zone(zone.trim())?;
        Some(Self { calendar, origin, step: TimeUnit::named(step.trim())? })
    }

    /// The date of a count, to the second and as ISO 8601 writes it, unless the count is absurd or not finite.
    pub fn date(&self, count: f64) -> Option<String> {
        let instant = self.instant(count)? + SECOND / 2;
        let Date { year, month, day } = self.calendar.date_at(instant);
        let date = format!("{year:04}-{month:02}-{day:02}");
        Some(match instant.rem_euclid(DAY) / SECOND {
            0 => date,
            seconds => format!("{date}T{:02}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60),
        })
    }

    /// Its calendar.
    #[doc(hidden)]
    pub fn calendar(&self) -> Calendar {
        self.calendar
    }

    /// Whether its instants are real ones, in steps of one length.
    #[doc(hidden)]
    pub fn is_real(&self) -> bool {
        matches!(self.calendar, Calendar::Standard | Calendar::Proleptic)
            && matches!(self.step, TimeUnit::Nanoseconds(_))
    }

    /// The instant of a whole count, in nanoseconds from the calendar's day 0.
    #[doc(hidden)]
    pub fn whole_instant(&self, count: i64) -> Option<i128> {
        let instant = match self.step {
            TimeUnit::Nanoseconds(step) => self.origin + i128::from(count) * step,
            TimeUnit::Months(months) => self.after_months(count.checked_mul(months)?)?,
        };
        (instant.abs() < 1_000_000_000_000 * DAY).then_some(instant)
    }

    /// The instant of any count.
    #[doc(hidden)]
    pub fn instant(&self, count: f64) -> Option<i128> {
        if count.is_nan() || count.abs() > 9e18 {
            return None;
        }
        match self.step {
            TimeUnit::Nanoseconds(step) => {
                // Floats are too coarse for the last digits, so a long step is rounded to microseconds.
                let grain = if step > SECOND { 1000 } else { 1 };
                let part = (count.fract() * (step / grain) as f64).round() as i128 * grain;
                Some(self.whole_instant(count as i64)? + part)
            }
            TimeUnit::Months(months) => {
                let months = count * months as f64;
                let start = self.after_months(months.floor() as i64)?;
                let end = self.after_months(months.floor() as i64 + 1)?;
                Some(start + ((months - months.floor()) * (end - start) as f64) as i128)
            }
        }
    }

    /// The count of an instant.
    #[doc(hidden)]
    pub fn count(&self, instant: i128) -> f64 {
        let months_in_a_step = match self.step {
            TimeUnit::Nanoseconds(step) => return (instant - self.origin) as f64 / step as f64,
            TimeUnit::Months(months) => months as f64,
        };
        let whole = self.calendar.date_at(instant).months() - self.calendar.date_at(self.origin).months();
        let Some((start, end)) = self.after_months(whole).zip(self.after_months(whole + 1)) else {
            return f64::NAN;
        };
        (whole as f64 + (instant - start) as f64 / (end - start) as f64) / months_in_a_step
    }

    fn after_months(&self, months: i64) -> Option<i128> {
        let first = self.calendar.date_at(self.origin).months();
        let start = |month: i64| self.calendar.midnight(Date::of_month(month));
        (months.unsigned_abs() < 1 << 36).then(|| start(first + months) + self.origin - start(first))
    }
}

/// `Y-M-D`, `Y-M` or `Y`.
fn parse_date(text: &str) -> Option<Date> {
    let unsigned = text.strip_prefix('-').unwrap_or(text);
    let mut parts = unsigned.split(['-', '/']).map(|part| part.parse::<u32>().ok().map(i64::from));
    let year = parts.next()?.filter(|&year| year < 1_000_000)?;
    let month = parts.next().unwrap_or(Some(1)).filter(|month| (1..=12).contains(month))?;
    let day = parts.next().unwrap_or(Some(1)).filter(|day| (1..=31).contains(day))?;
    Some(Date { year: if text.starts_with('-') { -year } else { year }, month, day })
}

/// The nanoseconds of `h`, `h:m` or `h:m:s`, or 0 for nothing.
fn parse_clock(text: &str) -> Option<i128> {
    let nanoseconds = |(part, unit): (&str, f64)| {
        let part = part.parse::<f64>().ok().filter(|part| (0.0..100.0).contains(part))?;
        Some((part * unit).round() as i128)
    };
    text.split_terminator(':').zip([3.6e12, 6e10, 1e9]).map(nanoseconds).sum()
}

/// The nanoseconds of an offset such as `-6:00`, `+0530` or `0:00`.
fn parse_zone(text: &str) -> Option<i128> {
    let digits = text.trim_start_matches(['+', '-']);
    let offset = match digits.parse::<u16>() {
        Ok(both) if digits.len() > 2 => i128::from(both / 100 * 60 + both % 100) * 60 * SECOND,
        _ => parse_clock(digits)?,
    };
    Some(if text.starts_with('-') { -offset } else { offset })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn counts_become_dates_of_their_calendar() {
        for (units, calendar, count, date) in [
            ("hours since 1900-01-01", "", 837_420.0, "1995-07-14T12:00:00"),
            ("hours since 1-1-1 00:00:0.0", "gregorian", 17_067_072.0, "1948-01-01"),
            ("days since 0001-01-01", "proleptic_gregorian", 719_162.5, "1970-01-01T12:00:00"),
            ("Seconds since 1992-10-8 15:15:42.5 -6:00", "", 0.5, "1992-10-08T21:15:43"),
            ("hours since 1990-1-1 0:0:0 0:00", "", 2.0, "1990-01-01T02:00:00"),
            ("minutes since 2020-05-01T05:30:00 +0530", "", 0.0, "2020-05-01"),
            ("days since 2000-01-01T00:00:00Z", "360_day", 59.0, "2000-02-30"),
            ("days since 2001-01-01", "all_leap", 59.0, "2001-02-29"),
            ("days since 1900-01-01", "julian", 59.0, "1900-02-29"),
            ("months since 1960-01", "360", 14.5, "1961-03-16"),
            ("years since 850-1-1", "noleap", 3.0, "0853-01-01"),
        ] {
            let epoch = Epoch::parse(units, calendar).unwrap();
            assert_eq!(epoch.date(count).unwrap(), date, "{units}");
            assert!((epoch.count(epoch.instant(count).unwrap()) - count).abs() < 1e-6, "{units}");
            assert_eq!([epoch.date(f64::NAN), epoch.date(1e300)], [None, None]);
        }
        assert_eq!([Epoch::parse("m", ""), Epoch::parse("days since 2000-01-01", "lunar")], [None, None]);
    }
}
