//! Dates and spans of time: how they are written, and their parts.

use myria_base::zone::Zone;
use myria_grid::{Calendar, Date, Epoch, Notation};

use crate::number::Number;

pub(crate) const SECOND: i64 = 1_000_000_000;
const MINUTE: i64 = 60 * SECOND;
const HOUR: i64 = 60 * MINUTE;
pub(crate) const DAY: i64 = 24 * HOUR;
/// As xarray names them, from the one with January.
pub(crate) const SEASONS: [&str; 4] = ["DJF", "MAM", "JJA", "SON"];

/// The place of a month's season among [`SEASONS`].
pub(crate) fn season(month: i64) -> usize {
    (month.rem_euclid(12) / 3) as usize
}

/// How the values of a column become dates.
#[derive(Clone, Debug)]
pub(crate) enum Clock {
    Utc,
    Zone(Zone),
    Epoch(Epoch),
    /// Seconds since midnight.
    TimeOfDay,
}

/// A day's number in some calendar, and the nanoseconds since its midnight.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Local {
    pub(crate) day: i64,
    nanoseconds: i64,
}

impl Local {
    #[inline(always)]
    pub(crate) fn of(time: i64) -> Self {
        Self { day: time.div_euclid(DAY), nanoseconds: time.rem_euclid(DAY) }
    }
}

impl Clock {
    /// `None` if it names a zone that does not exist.
    pub(crate) fn of(notation: &Notation) -> Option<Self> {
        Some(match notation {
            Notation::Zone(name) if name != "UTC" => Self::Zone(Zone::named(name)?),
            Notation::Dates(epoch) => Self::Epoch(*epoch),
            Notation::TimeOfDay => Self::TimeOfDay,
            _ => Self::Utc,
        })
    }

    pub(crate) fn calendar(&self) -> Calendar {
        match self {
            Self::Epoch(epoch) => epoch.calendar(),
            _ => Calendar::Proleptic,
        }
    }

    /// What it shows for a value, unless that is missing or absurd.
    pub(crate) fn local(&self, value: Number) -> Option<Local> {
        let time = match (self, value) {
            _ if !value.real().is_finite() => return None,
            (Self::Epoch(epoch), Number::Whole(count)) => epoch.whole_instant(count.try_into().ok()?)?,
            (Self::Epoch(epoch), Number::Real(count)) => epoch.instant(count)?,
            (Self::TimeOfDay, _) => (value.real() * SECOND as f64).round() as i128,
            (Self::Zone(zone), Number::Whole(time)) => {
                return Some(Local::of(zone.local(time.try_into().ok()?)));
            }
            (Self::Utc, Number::Whole(time)) => return Some(Local::of(time.try_into().ok()?)),
            (_, Number::Real(_)) => return None,
        };
        let day = time.div_euclid(DAY.into()).try_into().ok()?;
        Some(Local { day, nanoseconds: time.rem_euclid(DAY.into()) as i64 })
    }

    /// The earliest and the latest that it shows for any value from `low` to `high`.
    pub(crate) fn local_range(&self, low: Number, high: Number) -> Option<[Local; 2]> {
        let (Self::Zone(zone), Number::Whole(low), Number::Whole(high)) = (self, low, high) else {
            return Some([self.local(low)?, self.local(high)?]);
        };
        let low = i64::try_from(low).ok()?;
        let high = i64::try_from(high).ok()?;
        // Clocks go back, though by no more than a day. Then a later instant shows an earlier time.
        let offset = |time: i64| zone.local(time) - time;
        let least_offset = offset(low).min(offset(high.min(low.checked_add(2 * DAY)?)));
        let most_offset = offset(high).max(offset(low.max(high.checked_sub(2 * DAY)?)));
        Some([Local::of(low.checked_add(least_offset)?), Local::of(high.checked_add(most_offset)?)])
    }

    /// The first value of the year, month, day, hour, minute or second that is written, and the first after it.
    pub(crate) fn period(&self, text: &str) -> Option<[Number; 2]> {
        if let Self::TimeOfDay = self {
            let (start, length) = time_of_day(text.trim()).filter(|_| text.contains(':'))?;
            return Some([start, start + length].map(|time| Number::Real(time as f64 / SECOND as f64)));
        }
        let written = Written::read(text.trim(), self.calendar())?;
        let value = |local: i128| match (self, written.offset) {
            (Self::Epoch(epoch), offset) => {
                Number::Real(epoch.count(local - i128::from(offset.unwrap_or(0))))
            }
            (Self::Zone(zone), None) => {
                let instant = i64::try_from(local).ok().and_then(|local| zone.instant(local));
                Number::Whole(instant.map_or(local, i128::from))
            }
            (_, offset) => Number::Whole(local - i128::from(offset.unwrap_or(0))),
        };
        Some([value(written.start), value(written.end)])
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Part {
    Year,
    Month,
    Day,
    Hour,
    /// From 0, for Monday.
    Weekday,
    DayOfYear,
}

impl Part {
    #[inline(always)]
    pub(crate) fn of(self, local: Local, calendar: Calendar) -> i64 {
        let date =
            || if calendar == Calendar::Proleptic { gregorian(local.day) } else { calendar.date(local.day) };
        match self {
            Self::Year => date().year,
            Self::Month => date().month,
            Self::Day => date().day,
            Self::Hour => local.nanoseconds / HOUR,
            // Day 0 was a Thursday.
            Self::Weekday => (local.day + 3).rem_euclid(7),
            Self::DayOfYear => local.day - calendar.day(Date::of_month(12 * date().year)) + 1,
        }
    }
}

/// The Gregorian date of a day. [`Calendar::date`] searches for it, which is too slow for every row.
#[inline(always)]
fn gregorian(day: i64) -> Date {
    const DAYS_IN_400_YEARS: i64 = 146_097;
    const DAYS_IN_4_YEARS: i64 = 1461;
    // Counted from March of the year 0, a leap day ends its year, and the longer century ends its cycle.
    let quarter_days = 4 * (day + 719_468) + 3;
    let century = quarter_days.div_euclid(DAYS_IN_400_YEARS);
    let in_century = quarter_days.rem_euclid(DAYS_IN_400_YEARS) | 3;
    let in_year = in_century % DAYS_IN_4_YEARS / 4;
    // From March, every five months have 153 days.
    let months = (5 * in_year + 2) / 153;
    let year = 100 * century + in_century / DAYS_IN_4_YEARS;
    Date { day: in_year - (153 * months + 2) / 5 + 1, ..Date::of_month(12 * year + months + 2) }
}

/// A period as ISO 8601 writes it, in nanoseconds on the writer's clock.
struct Written {
    start: i128,
    end: i128,
    /// How far that clock is ahead of UTC, if it says.
    offset: Option<i64>,
}

impl Written {
    fn read(text: &str, calendar: Calendar) -> Option<Self> {
        let (date, time) =
            text.split_once(['T', ' ']).map_or((text, None), |(date, time)| (date, Some(time)));
        let digits = date.strip_prefix('-').unwrap_or(date);
        let parts: Vec<&str> = match digits.len() {
            8 if whole(digits).is_some() => vec![&digits[..4], &digits[4..6], &digits[6..]],
            _ => digits.split(['-', '/']).collect(),
        };
        let is_year = parts[0].len() == 4 || (parts[0].len() == 5 && parts.len() > 1);
        let year = whole(parts[0]).filter(|_| is_year)? * if date.starts_with('-') { -1 } else { 1 };
        let month =
            parts.get(1).map_or(Some(1), |month| whole(month)).filter(|month| (1..=12).contains(month))?;
        let day = parts.get(2).map_or(Some(1), |day| whole(day)).filter(|day| (1..=31).contains(day))?;
        let date = Date { year, month, day };
        if calendar.date(calendar.day(date)) != date {
            return None;
        }
        let start = calendar.midnight(date);
        let after_months = |months: i64| calendar.midnight(Date::of_month(date.months() + months));
        let end = match (parts.len(), time) {
            (1, None) => after_months(12),
            (2, None) => after_months(1),
            (3, None) => start + Calendar::DAY,
            (3, Some(time)) => return Self::within_day(start, time.trim()),
            _ => return None,
        };
        Some(Self { start, end, offset: None })
    }

    fn within_day(midnight: i128, text: &str) -> Option<Self> {
        let (clock, zone) = text.split_at(text.find(['Z', 'U', '+', '-']).unwrap_or(text.len()));
        let (time, length) = time_of_day(clock.trim())?;
        let offset = match zone {
            "" => None,
            "Z" | "UTC" => Some(0),
            _ if zone.starts_with(['+', '-']) => Some(Zone::named(zone)?.local(0)),
            _ => return None,
        };
        let start = midnight + i128::from(time);
        Some(Self { start, end: start + i128::from(length), offset })
    }
}

/// Up to 18 digits, and nothing else.
fn whole(digits: &str) -> Option<i64> {
    digits.parse().ok().filter(|_| digits.len() <= 18 && digits.bytes().all(|byte| byte.is_ascii_digit()))
}

/// The nanoseconds to the start of `H`, `H:M`, `H:M:S` or `H:M:S.F`, and the length of what it names.
fn time_of_day(text: &str) -> Option<(i64, i64)> {
    let (clock, fraction) =
        text.split_once('.').map_or((text, None), |(clock, digits)| (clock, Some(digits)));
    let mut units = [(HOUR, 24), (MINUTE, 59), (SECOND, 59)].into_iter();
    let mut time = 0;
    let mut length = DAY;
    for part in clock.split(':') {
        let (unit, most) = units.next()?;
        time += whole(part).filter(|&count| count <= most)? * unit;
        length = unit;
    }
    if let Some(digits) = fraction {
        let missing_digits = 9_usize.checked_sub(digits.len()).filter(|_| length == SECOND)?;
        time += whole(digits)? * 10_i64.pow(missing_digits as u32);
        length = 1;
    }
    (time <= DAY).then_some((time, length))
}

/// The nanoseconds in a unit of time that has one length, which months and years have not.
pub(crate) fn nanoseconds_in(unit: &str) -> Option<i64> {
    Some(match unit {
        "ns" | "nanosecond" | "nanoseconds" => 1,
        "us" | "µs" | "μs" | "usec" | "microsecond" | "microseconds" => 1000,
        "ms" | "msec" | "millisecond" | "milliseconds" => 1_000_000,
        "s" | "sec" | "secs" | "second" | "seconds" => SECOND,
        "min" | "mins" | "minute" | "minutes" => MINUTE,
        "h" | "hr" | "hrs" | "hour" | "hours" => HOUR,
        "d" | "D" | "day" | "days" => DAY,
        "week" | "weeks" => 7 * DAY,
        _ => return None,
    })
}

/// The nanoseconds of a span such as `90 s`, `1.5 days`, `1h 30min` or `1 day 01:30:00`.
pub(crate) fn duration(text: &str) -> Option<i128> {
    let text = text.trim();
    let mut rest = text.strip_prefix('-').unwrap_or(text);
    let mut total = 0;
    loop {
        // pandas gives the days and the hours a sign each, so a negative one with both is not read.
        if let Some((time, _)) = time_of_day(rest).filter(|_| rest.matches(':').count() == 2) {
            let time = i128::from(time);
            return if text.starts_with('-') { (total == 0).then_some(-time) } else { Some(total + time) };
        }
        let (count, after) =
            rest.split_at(rest.find(|letter: char| !letter.is_ascii_digit() && letter != '.')?);
        let after = after.trim_start();
        let (unit, after) =
            after.split_at(after.find(|letter: char| !letter.is_alphabetic()).unwrap_or(after.len()));
        let (integer, fraction) = count.split_once('.').unwrap_or((count, ""));
        let digits = whole(&format!("{integer}{fraction}"))?;
        total += i128::from(digits) * i128::from(nanoseconds_in(unit)?) / 10_i128.pow(fraction.len() as u32);
        rest = after.trim_start_matches(|letter: char| letter == ',' || letter.is_whitespace());
        if rest.is_empty() {
            return Some(if text.starts_with('-') { -total } else { total });
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_quick_gregorian_date_is_the_calendars() {
        for day in (-900_000..400_000).step_by(17).chain(10_000..12_000) {
            assert_eq!(gregorian(day), Calendar::Proleptic.date(day));
        }
    }
}
