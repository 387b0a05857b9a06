//! Dates that are written as the digits of a number, such as 19790131.75.

use myria_formats::Field;
use myria_grid::{Calendar, Date, Epoch};

use super::axes::leaf;

/// The last part of a date that the digits before the point give.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Precision {
    Year,
    Month,
    Day,
    Hour,
}

/// How the numbers of a variable spell dates.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct DateDigits {
    precision: Precision,
    calendar: Calendar,
}

impl DateDigits {
    /// By its unit, which is CDO's `day as %Y%m%d.%f` or a pattern such as `yyyymm`.
    pub(crate) fn of(field: &Field) -> Option<Self> {
        let unit = field.unit()?.to_lowercase();
        let pattern = unit.split_once(" as ").map_or(&unit[..], |(_, pattern)| pattern);
        let precision = match pattern.split('.').next()?.trim() {
            "%y" => Precision::Year,
            "%y%m" | "yyyymm" | "yyyymo" => Precision::Month,
            "%y%m%d" | "yyyymmdd" => Precision::Day,
            "%y%m%d%h" | "yyyymmddhh" => Precision::Hour,
            _ => return None,
        };
        let calendar = Calendar::named(field.attribute("calendar").unwrap_or_default())?;
        Some(Self { precision, calendar })
    }

    /// For a variable with no unit that is named or described as dates, if all its `numbers` spell some.
    pub(crate) fn guessed(field: &Field, numbers: &[f64]) -> Option<Self> {
        let name = leaf(field.name());
        let description = field.attribute("long_name").unwrap_or_default().to_lowercase();
        let is_described = description.contains("yyyymm") || name.contains("yyyymm");
        let is_named = name.split('_').any(|word| ["date", "dates", "time", "day", "month"].contains(&word));
        if field.unit().is_some() || !(is_described || is_named) {
            return None;
        }
        let calendar = Calendar::named(field.attribute("calendar").unwrap_or_default())?;
        let years = if is_described { 1.0..1e4 } else { 1700.0..2400.0 };
        let precisions = [(Precision::Day, 1e4), (Precision::Month, 1e2), (Precision::Hour, 1e6)];
        precisions.into_iter().find_map(|(precision, year)| {
            let digits = Self { precision, calendar };
            let is_date = |&number: &f64| years.contains(&(number / year)) && digits.days(number).is_some();
            numbers.iter().all(is_date).then_some(digits)
        })
    }

    /// Whether a whole number of this kind is best read as it stands, as 197901 is: it names no day.
    pub(crate) fn names_no_day(self) -> bool {
        matches!(self.precision, Precision::Year | Precision::Month)
    }

    /// What [`Self::days`] counts from.
    pub(crate) fn epoch(self) -> Option<Epoch> {
        Epoch::parse("days since 1970-01-01", self.calendar.name())
    }

    /// The days since 1970 of a number, unless it is no date.
    pub(crate) fn days(self, number: f64) -> Option<f64> {
        if !(0.0..1e11).contains(&number) {
            return None;
        }
        let digits = number as i64;
        let (year_month_day, hour) = match self.precision {
            Precision::Year => (10_000 * digits + 101, 0),
            Precision::Month => (100 * digits + 1, 0),
            Precision::Day => (digits, 0),
            Precision::Hour => (digits / 100, digits % 100),
        };
        let date = Date {
            year: year_month_day / 10_000,
            month: year_month_day / 100 % 100,
            day: year_month_day % 100,
        };
        if !(1..=12).contains(&date.month) || !(1..=31).contains(&date.day) || hour > 24 {
            return None;
        }
        let start = self.calendar.day(date);
        let days_in =
            |months: i64| (self.calendar.day(Date::of_month(date.months() + months)) - start) as f64;
        let length = match self.precision {
            Precision::Year => days_in(12),
            Precision::Month => days_in(1),
            Precision::Day => 1.0,
            Precision::Hour => 1.0 / 24.0,
        };
        Some(start as f64 + hour as f64 / 24.0 + number.fract() * length)
    }
}

#[test]
fn digits_are_dates_of_their_calendar() {
    let date = |unit: &str, number: f64| {
        let digits = DateDigits::of(&Field::new("time", myria_formats::Kind::F64).with_unit(unit))?;
        digits.epoch()?.date(digits.days(number)?)
    };
    assert_eq!(date("day as %Y%m%d.%f", 19_790_131.75).unwrap(), "1979-01-31T18:00:00");
    assert_eq!(date("month as %Y%m.%f", 197_902.5).unwrap(), "1979-02-15");
    assert_eq!(date("YYYYMMDDHH", 2_024_022_906.0).unwrap(), "2024-02-29T06:00:00");
    assert_eq!([date("yyyymm", 197_913.0), date("m", 197_901.0)], [None, None]);
}
