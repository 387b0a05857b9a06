//! Ticks on a calendar or a clock.

use std::ops::RangeInclusive;

use myria_base::zone::Zone;
use myria_grid::{Axis, Calendar, Date, Epoch};

use super::number::round_step;
use super::{Tick, Ticks};

const SECOND: i128 = 1_000_000_000;
const DAY: i128 = Calendar::DAY;

/// An axis as the times that its labels show, in nanoseconds from day 0 of a calendar.
pub(super) struct Dial<'a> {
    calendar: Calendar,
    low: i128,
    high: i128,
    /// Where a time lies on the axis.
    fraction: Box<dyn Fn(i128) -> f64 + 'a>,
    /// The zone or the calendar, for the note. Times of day have no name, and no dates.
    name: Option<String>,
}

impl<'a> Dial<'a> {
    /// Real times, on the clocks of a zone or else in UTC.
    pub(super) fn real(ends: RangeInclusive<i64>, zone: Option<&str>) -> Self {
        let (low, high) = ends.into_inner();
        let (name, zone) = zone.and_then(|name| Some((name, Zone::named(name)?))).unzip();
        let [local_low, local_high] =
            [low, high].map(|end| zone.as_ref().map_or(end, |zone| zone.local(end)).into());
        let fraction = move |local: i128| {
            let instant = zone.as_ref().map_or(Some(local as i64), |zone| zone.instant(local as i64));
            instant.map_or(f64::NAN, |instant| {
                (i128::from(instant) - i128::from(low)) as f64 / high.abs_diff(low) as f64
            })
        };
        let name = name.map_or("UTC".into(), |name| {
            if name.starts_with(['+', '-']) { format!("UTC{name}") } else { name.into() }
        });
        Self {
            calendar: Calendar::Proleptic,
            low: local_low,
            high: local_high,
            fraction: Box::new(fraction),
            name: Some(name),
        }
    }

    /// Counts from an epoch, unless they are absurd.
    pub(super) fn counted(axis: Axis, epoch: &'a Epoch) -> Option<Self> {
        Some(Self {
            calendar: epoch.calendar(),
            low: epoch.instant(axis.low())?,
            high: epoch.instant(axis.high())?,
            fraction: Box::new(move |time| axis.fraction(epoch.count(time))),
            name: Some(format!("{} calendar", epoch.calendar().name())),
        })
    }

    /// Seconds since midnight.
    pub(super) fn of_the_day(axis: Axis) -> Option<Self> {
        let [low, high] = [axis.low(), axis.high()].map(|seconds| (seconds * 1e9) as i128);
        let fraction = Box::new(move |time| axis.fraction(time as f64 / 1e9));
        (-DAY < low && high < 2 * DAY).then_some(Self {
            calendar: Calendar::Proleptic,
            low,
            high,
            fraction,
            name: None,
        })
    }

    pub(super) fn ticks(&self, count: usize) -> Ticks {
        let rough = (self.high - self.low).max(1) as f64 / count as f64;
        let seconds = [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10_800, 21_600, 43_200];
        let mut steps = seconds
            .map(|seconds| seconds * SECOND)
            .into_iter()
            .chain([1, 2, 4, 7, 14].map(|days| days * DAY));
        let mut ticks = match steps.find(|&step| step as f64 >= rough) {
            _ if rough <= 0.5 * SECOND as f64 => self.within_seconds(round_step(rough.max(1.0)).0 as i128),
            Some(step) => self.in_steps(step),
            None => self.in_months(rough / (30.44 * DAY as f64)),
        };
        ticks.ticks.retain(|tick| (-1e-9..=1.0 + 1e-9).contains(&tick.fraction));
        // An hour that the clocks skip falls on the next.
        ticks.ticks.reverse();
        ticks.ticks.dedup_by(|earlier, later| earlier.fraction == later.fraction);
        ticks.ticks.reverse();
        ticks
    }

    fn multiples(&self, step: i128, label: impl Fn(i128) -> String) -> Vec<Tick> {
        let indices = (self.low + step - 1).div_euclid(step)..=self.high.div_euclid(step);
        indices
            .map(|index| Tick { fraction: (self.fraction)(index * step), label: label(index * step) })
            .collect()
    }

    fn date(&self, time: i128) -> String {
        let Date { year, month, day } = self.calendar.date_at(time);
        format!("{year:04}-{month:02}-{day:02}")
    }

    fn in_steps(&self, step: i128) -> Ticks {
        let label = |time: i128| match self.calendar.date_at(time) {
            Date { month, day, .. } if time % DAY == 0 && self.name.is_some() => {
                format!("{month:02}-{day:02}")
            }
            _ if time == DAY && self.name.is_none() => "24:00".into(),
            _ => clock(time)[..if step >= 60 * SECOND { 5 } else { 8 }].into(),
        };
        let [first, last] = [self.low, self.high].map(|time| self.calendar.date_at(time).year);
        let years = if first == last { format!("{first:04}") } else { format!("{first:04}–{last:04}") };
        let note = match self.name.as_deref() {
            None => String::new(),
            Some(name) if step < DAY => format!("{} {name}", self.date(self.low)),
            Some("UTC") => years,
            Some(name) => format!("{years}, {name}"),
        };
        Ticks { ticks: self.multiples(step, label), note }
    }

    fn within_seconds(&self, step: i128) -> Ticks {
        let (unit, symbol) = match step {
            ..1000 => (1, "ns"),
            1000..1_000_000 => (1000, "µs"),
            _ => (1_000_000, "ms"),
        };
        let origin = self.low.div_euclid(1000 * unit) * 1000 * unit;
        let fraction = format!(".{:09}", origin.rem_euclid(SECOND));
        let time = clock(origin) + fraction.trim_end_matches('0').trim_end_matches('.');
        Ticks {
            ticks: self.multiples(step, |time| format!("{} {symbol}", (time - origin) / unit)),
            note: self
                .name
                .as_ref()
                .map_or(format!("after {time}"), |name| format!("after {} {time} {name}", self.date(origin))),
        }
    }

    fn in_months(&self, rough: f64) -> Ticks {
        let step = [1, 2, 3, 6].into_iter().find(|&step| step as f64 >= rough);
        let step = step.unwrap_or_else(|| 12 * round_step((rough / 12.0).max(1.0)).0 as i64);
        let [first, last] = [self.low, self.high].map(|time| self.calendar.date_at(time).months());
        let tick = |index: i64| {
            let date = Date::of_month(index * step);
            let time = self.calendar.midnight(date);
            let label = if step < 12 {
                format!("{:04}-{:02}", date.year, date.month)
            } else {
                format!("{:04}", date.year)
            };
            (time >= self.low).then(|| Tick { fraction: (self.fraction)(time), label })
        };
        let is_real = matches!(self.calendar, Calendar::Standard | Calendar::Proleptic);
        Ticks {
            ticks: (first.div_euclid(step)..=last.div_euclid(step)).filter_map(tick).collect(),
            note: self.name.clone().filter(|_| !is_real).unwrap_or_default(),
        }
    }
}

/// `HH:MM:SS`.
fn clock(time: i128) -> String {
    let seconds = time.rem_euclid(DAY) / SECOND;
    format!("{:02}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60)
}
