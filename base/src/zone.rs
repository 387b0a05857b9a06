//! Time zones, from a database that is built in.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicI64, Ordering};

use jiff::tz::{Offset, TimeZone};
use jiff::{SignedDuration, Timestamp};

const SECOND: i64 = 1_000_000_000;
/// A stretch of time is 2^48 nanoseconds, or about three days, and so these cover 18 years.
const KNOWN_STRETCHES: usize = 2048;
const STRETCH_BITS: u32 = 48;
/// No clock is further from UTC.
const FURTHEST: i64 = 26 * 3600 * SECOND;
/// In place of an offset, in a stretch in which it changes.
const CHANGES: i32 = i32::MAX;

/// A zone that turns instants into the times on its clocks, and back. Both are nanoseconds since 1970.
#[derive(Clone)]
pub struct Zone {
    rules: TimeZone,
    /// For some stretches of time, the number of each and below it the [offset](Self::steady_offset) throughout.
    known: Arc<[AtomicI64; KNOWN_STRETCHES]>,
}

impl fmt::Debug for Zone {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.rules.fmt(out)
    }
}

impl Zone {
    /// The zone with a name such as `Asia/Tokyo`, `UTC` or `+09:00`.
    pub fn named(name: &str) -> Option<Self> {
        let Some(digits) = name.strip_prefix(['+', '-']) else {
            return TimeZone::get(name).ok().map(Self::new);
        };
        let (hours, minutes) = match digits.split_once(':') {
            Some(parts) => parts,
            None if digits.len() == 4 => digits.split_at_checked(2)?,
            None => (digits, "0"),
        };
        let seconds =
            3600 * i32::from(hours.parse::<u8>().ok()?) + 60 * i32::from(minutes.parse::<u8>().ok()?);
        let offset = Offset::from_seconds(if name.starts_with('-') { -seconds } else { seconds }).ok()?;
        Some(Self::new(offset.to_time_zone()))
    }

    fn new(rules: TimeZone) -> Self {
        Self { rules, known: Arc::new([const { AtomicI64::new(i64::MIN) }; KNOWN_STRETCHES]) }
    }

    /// The nanoseconds that the clocks are ahead of UTC, if that stays the same around an instant or a local time.
    ///
    /// The rules take many times longer to tell.
    #[inline]
    fn steady_offset(&self, time: i64) -> Option<i64> {
        let stretch = time >> STRETCH_BITS;
        let slot = &self.known[stretch as usize % KNOWN_STRETCHES];
        let mut known = slot.load(Ordering::Relaxed);
        if known >> 32 != stretch {
            known = stretch << 32 | i64::from(self.seconds_in(stretch).cast_unsigned());
            slot.store(known, Ordering::Relaxed);
        }
        (known as i32 != CHANGES).then(|| i64::from(known as i32) * SECOND)
    }

    #[cold]
    fn seconds_in(&self, stretch: i64) -> i32 {
        let start = stretch << STRETCH_BITS;
        let before = timestamp(start.saturating_sub(FURTHEST));
        let after = timestamp(start.saturating_add((1 << STRETCH_BITS) + FURTHEST));
        match self.rules.following(before).next() {
            Some(change) if change.timestamp() <= after => CHANGES,
            _ => self.rules.to_offset(before).seconds(),
        }
    }

    /// What the clocks show at an instant.
    #[inline]
    pub fn local(&self, instant: i64) -> i64 {
        let by_rules = || i64::from(self.rules.to_offset(timestamp(instant)).seconds()) * SECOND;
        instant.saturating_add(self.steady_offset(instant).unwrap_or_else(by_rules))
    }

    /// The instant at which the clocks show `local`: the first if they show it twice, and the later if they skip it.
    #[inline]
    pub fn instant(&self, local: i64) -> Option<i64> {
        self.steady_offset(local)
            .map_or_else(|| self.instant_by_rules(local), |offset| local.checked_sub(offset))
    }

    fn instant_by_rules(&self, local: i64) -> Option<i64> {
        let shown = Offset::UTC.to_datetime(timestamp(local));
        self.rules.to_timestamp(shown).ok()?.as_nanosecond().try_into().ok()
    }
}

fn timestamp(nanoseconds: i64) -> Timestamp {
    Timestamp::from_duration(SignedDuration::from_nanos(nanoseconds)).unwrap_or_default()
}

#[test]
fn known_offsets_are_those_of_the_rules() {
    // Recife had summer time for one week of 2000, and Samoa skipped a day of 2011.
    for name in ["Europe/Oslo", "America/Recife", "Pacific/Apia", "-03:30"] {
        let zone = Zone::named(name).unwrap();
        for year in [-40, 30, 41, 48] {
            for time in (0..8000).map(|step| (year * 31_557_600 + step * 3947) * SECOND) {
                let offset = i64::from(zone.rules.to_offset(timestamp(time)).seconds()) * SECOND;
                assert_eq!(zone.local(time), time + offset, "{name} at {time}");
                assert_eq!(zone.instant(time), zone.instant_by_rules(time), "{name} at {time}");
            }
        }
    }
}
