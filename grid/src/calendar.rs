//! The calendars of the CF conventions, as counts of days.

/// A way to name days. Day 0 is 1970-01-01, which for the real calendars is the Gregorian one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Calendar {
    /// Julian up to 1582-10-04, and Gregorian from the next day, 1582-10-15.
    Standard,
    /// Gregorian in every year.
    Proleptic,
    /// A leap day every fourth year.
    Julian,
    /// Years of 365 days.
    NoLeap,
    /// Years of 366 days.
    AllLeap,
    /// Twelve months of 30 days.
    Days360,
}

/// A day of some calendar.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Date {
    /// The year. The one before 1 is 0.
    pub year: i64,
    /// From 1 to 12.
    pub month: i64,
    /// From 1.
    pub day: i64,
}

impl Date {
    /// The first day of the month that is this many after January of the year 0.
    pub fn of_month(months: i64) -> Self {
        Self { year: months.div_euclid(12), month: months.rem_euclid(12) + 1, day: 1 }
    }

    /// The months from January of the year 0.
    pub fn months(self) -> i64 {
        12 * self.year + self.month - 1
    }
}

impl Calendar {
    /// Nanoseconds in a day.
    pub const DAY: i128 = 86_400_000_000_000;
    const REFORM: Date = Date { year: 1582, month: 10, day: 15 };

    /// The calendar that CF calls this.
    pub fn named(name: &str) -> Option<Self> {
        Some(match name.trim().to_lowercase().as_str() {
            "" | "standard" | "gregorian" | "utc" | "tai" => Self::Standard,
            "proleptic_gregorian" => Self::Proleptic,
            "julian" => Self::Julian,
            "noleap" | "no_leap" | "365_day" | "365_days" | "365" => Self::NoLeap,
            "all_leap" | "366_day" | "366_days" | "366" => Self::AllLeap,
            "360_day" | "360_days" | "360" => Self::Days360,
            _ => return None,
        })
    }

    /// What CF calls it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Standard => "standard",
            Self::Proleptic => "proleptic_gregorian",
            Self::Julian => "julian",
            Self::NoLeap => "noleap",
            Self::AllLeap => "all_leap",
            Self::Days360 => "360_day",
        }
    }

    /// The number of a day.
    pub fn day(self, date: Date) -> i64 {
        // Years start in March here, so that a leap day comes last.
        let year = date.year - i64::from(date.month < 3);
        let within_year = (153 * ((date.month + 9) % 12) + 2) / 5 + date.day - 1;
        let julian = 365 * year + year.div_euclid(4) + within_year;
        match self {
            Self::Standard if date < Self::REFORM => Self::Julian.day(date),
            Self::Standard | Self::Proleptic => {
                julian - year.div_euclid(100) + year.div_euclid(400) - 719_468
            }
            Self::Julian => julian - 719_470,
            Self::NoLeap => 365 * (year - 1969) + within_year - 306,
            Self::AllLeap => 366 * (year - 1969) + within_year - 306,
            Self::Days360 => 30 * (date.months() - 12 * 1970) + date.day - 1,
        }
    }

    /// The date of a day's number.
    pub fn date(self, day: i64) -> Date {
        let days_in_a_year = match self {
            Self::Standard if day < Self::Proleptic.day(Self::REFORM) => return Self::Julian.date(day),
            Self::Standard => return Self::Proleptic.date(day),
            Self::Proleptic => 365.2425,
            Self::Julian => 365.25,
            Self::NoLeap => 365.0,
            Self::AllLeap => 366.0,
            Self::Days360 => 360.0,
        };
        let start = |months: i64| self.day(Date::of_month(months));
        // The estimate is within a month, so the search starts two later.
        let mut months = 12 * 1970 + (12.0 * day as f64 / days_in_a_year) as i64 + 2;
        while start(months) > day {
            months -= 1;
        }
        Date { day: day - start(months) + 1, ..Date::of_month(months) }
    }

    /// The date of an instant, which is in nanoseconds from day 0.
    pub fn date_at(self, instant: i128) -> Date {
        self.date(instant.div_euclid(Self::DAY) as i64)
    }

    /// The instant at which a date starts.
    pub fn midnight(self, date: Date) -> i128 {
        i128::from(self.day(date)) * Self::DAY
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn days_and_dates_are_inverse_and_years_have_their_length() {
        let years = [
            (Calendar::Standard, 365),
            (Calendar::Proleptic, 365),
            (Calendar::Julian, 366),
            (Calendar::NoLeap, 365),
            (Calendar::AllLeap, 366),
            (Calendar::Days360, 360),
        ];
        for (calendar, days_in_1900) in years {
            let new_year = |year: i64| calendar.day(Date::of_month(12 * year));
            assert_eq!(new_year(1901) - new_year(1900), days_in_1900);
            assert_eq!(new_year(1970), if calendar == Calendar::Julian { 13 } else { 0 });
            for day in (-900_000..400_000).step_by(61) {
                assert_eq!(calendar.day(calendar.date(day)), day, "{calendar:?}");
            }
        }
        let reform = Calendar::Standard.day(Calendar::REFORM);
        assert_eq!(Calendar::Standard.date(reform - 1), Date { year: 1582, month: 10, day: 4 });
    }
}
