//! Time zones, from a database that is built in.

use jiff::tz::Offset;
use jiff::{SignedDuration, Timestamp};

/// A zone that turns instants into the times on its clocks, and back. Both are nanoseconds since 1970.
#[derive(Clone, Debug)]
pub struct Zone(jiff::tz::TimeZone);

impl Zone {
    /// The zone with a name such as `Asia/Tokyo`, `UTC` or `+09:00`.
    pub fn named(name: &str) -> Option<Self> {
        let Some(digits) = name.strip_prefix(['+', '-']) else {
            return jiff::tz::TimeZone::get(name).ok().map(Self);
        };
        let (hours, minutes) = match digits.split_once(':') {
            Some(parts) => parts,
            None if digits.len() == 4 => digits.split_at_checked(2)?,
            None => (digits, "0"),
        };
        let seconds =
            3600 * i32::from(hours.parse::<u8>().ok()?) + 60 * i32::from(minutes.parse::<u8>().ok()?);
        let offset = Offset::from_seconds(if name.starts_with('-') { -seconds } else { seconds }).ok()?;
        Some(Self(offset.to_time_zone()))
    }

    /// What the clocks show at an instant.
    pub fn local(&self, instant: i64) -> i64 {
        let offset = self.0.to_offset(timestamp(instant));
        instant.saturating_add(i64::from(offset.seconds()) * 1_000_000_000)
    }

    /// The instant at which the clocks show `local`: the first if they show it twice, and the later if they skip it.
    pub fn instant(&self, local: i64) -> Option<i64> {
        let shown = Offset::UTC.to_datetime(timestamp(local));
        self.0.to_timestamp(shown).ok()?.as_nanosecond().try_into().ok()
    }
}

fn timestamp(nanoseconds: i64) -> Timestamp {
    Timestamp::from_duration(SignedDuration::from_nanos(nanoseconds)).unwrap_or_default()
}
