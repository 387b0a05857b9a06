//! Ticks on the calendar, in UTC.

use std::ops::RangeInclusive;

use jiff::SignedDuration;
use jiff::civil::{Date, DateTime};

use super::number::{round_step, whole_multiples};
use super::{Tick, Ticks};

const SECOND: i64 = 1_000_000_000;
const DAY: i64 = 86_400 * SECOND;
const EPOCH: DateTime = DateTime::constant(1970, 1, 1, 0, 0, 0, 0);

fn civil(nanoseconds: i128) -> DateTime {
    EPOCH.saturating_add(SignedDuration::from_nanos(nanoseconds as i64))
}

fn text(nanoseconds: i128, format: &str) -> String {
    civil(nanoseconds).strftime(format).to_string()
}

pub(super) fn ticks(ends: RangeInclusive<i64>, count: usize) -> Ticks {
    let (start, span) = (i128::from(*ends.start()), ends.end().abs_diff(*ends.start()) as f64);
    let rough = span / count as f64;
    let seconds = [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10_800, 21_600, 43_200];
    let steps =
        seconds.map(|seconds| seconds * SECOND).into_iter().chain([1, 2, 4, 7, 14].map(|days| days * DAY));
    if rough <= 0.5 * SECOND as f64 {
        return within_seconds(&ends, round_step(rough.max(1.0)).0 as i128);
    }
    let Some(step) = steps.into_iter().find(|&step| step as f64 >= rough) else {
        return months(&ends, rough / (30.44 * DAY as f64));
    };
    let format = |time: i128| match time % i128::from(DAY) {
        0 => "%m-%d",
        _ if step >= 60 * SECOND => "%H:%M",
        _ => "%H:%M:%S",
    };
    let ticks = whole_multiples(&ends, step.into())
        .map(|(time, fraction)| Tick { fraction, label: text(time, format(time)) });
    let years = [start, (*ends.end()).into()].map(|time| text(time, "%Y"));
    let note = match step {
        ..DAY => text(start, "%Y-%m-%d UTC"),
        _ if years[0] == years[1] => years[0].clone(),
        _ => years.join("–"),
    };
    Ticks { ticks: ticks.collect(), note }
}

fn within_seconds(ends: &RangeInclusive<i64>, step: i128) -> Ticks {
    let (unit, name) = match step {
        ..1000 => (1, "ns"),
        1000..1_000_000 => (1000, "µs"),
        _ => (1_000_000, "ms"),
    };
    let origin = i128::from(*ends.start()).div_euclid(1000 * unit) * 1000 * unit;
    let tick = |(time, fraction): (i128, f64)| Tick {
        fraction,
        label: format!("{} {name}", (time - origin) / unit),
    };
    Ticks {
        ticks: whole_multiples(ends, step).map(tick).collect(),
        note: text(origin, "after %Y-%m-%d %H:%M:%S%.f UTC"),
    }
}

fn months(ends: &RangeInclusive<i64>, rough: f64) -> Ticks {
    let step = [1, 2, 3, 6].into_iter().find(|&step| f64::from(step) >= rough);
    let step = step.unwrap_or_else(|| 12 * round_step((rough / 12.0).max(1.0)).0 as i32);
    let (low, high) = (i128::from(*ends.start()), i128::from(*ends.end()));
    let [first, last] =
        [low, high].map(|time| i32::from(civil(time).year()) * 12 + i32::from(civil(time).month()) - 1);
    let tick = |month: i32| {
        let date = Date::new((month / 12) as i16, (month % 12 + 1) as i8, 1).ok()?;
        let time = date.duration_since(EPOCH.date()).as_nanos();
        let label = date.strftime(if step < 12 { "%Y-%m" } else { "%Y" }).to_string();
        (time >= low).then(|| Tick { fraction: (time - low) as f64 / (high - low) as f64, label })
    };
    Ticks {
        ticks: (first..=last).filter(|month| month % step == 0).filter_map(tick).collect(),
        note: String::new(),
    }
}
