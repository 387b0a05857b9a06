//! Round places along an axis, and their labels.

mod number;
mod time;

use myria_grid::{Axis, AxisKind, Notation};

pub(crate) use self::number::{angle, colour_bar, fixed, multiples, round_step};
use self::time::Dial;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Tick {
    /// From 0 at the low end to 1 at the high end.
    pub(crate) fraction: f64,
    /// Empty for a minor tick.
    pub(crate) label: String,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Ticks {
    pub(crate) ticks: Vec<Tick>,
    /// What the labels leave out: an offset, or a date.
    pub(crate) note: String,
}

impl Ticks {
    /// Up to about `wanted` ticks, but few enough that labels of the given `extent` fit `length` pixels.
    pub(crate) fn fitted(
        axis: Axis,
        notation: &Notation,
        length: i32,
        wanted: usize,
        extent: impl Fn(&str) -> i32,
    ) -> Self {
        let fits = |ticks: &Self| {
            let labelled: Vec<&Tick> = ticks.labelled().collect();
            labelled.windows(2).all(|pair| {
                let room = (pair[1].fraction - pair[0].fraction) * f64::from(length);
                2.0 * room >= f64::from(extent(&pair[0].label) + extent(&pair[1].label))
            })
        };
        let most = wanted.max(3);
        let with = |count: usize| Self::new(axis, notation, count);
        let usual = (1..=most).rev().map(with).find(fits).unwrap_or_default();
        match usual.labelled().count() {
            0 | 1 => {}
            // Two numbers do not show whether a scale is even.
            2 => {
                let finer = (most + 1..=2 * most).map(with).find(|ticks| ticks.labelled().count() > 2);
                return finer.filter(fits).unwrap_or(usual);
            }
            _ => return usual,
        }
        // One number gives no scale. Finer steps have more, of which only the outermost may have room.
        let finer = (1..=4 * most).map(with).filter(|ticks| ticks.labelled().count() > 1).take(4);
        finer.flat_map(|ticks| [ticks.clone(), ticks.labelled_at_ends()]).find(fits).unwrap_or(usual)
    }

    fn labelled_at_ends(mut self) -> Self {
        let count = self.labelled().count();
        let labelled = self.ticks.iter_mut().filter(|tick| !tick.label.is_empty());
        labelled.take(count.saturating_sub(1)).skip(1).for_each(|tick| tick.label.clear());
        self
    }

    fn new(axis: Axis, notation: &Notation, count: usize) -> Self {
        let dial = match (axis.kind(), notation) {
            (AxisKind::Time, Notation::Zone(zone)) => {
                axis.integers().map(|ends| Dial::real(ends, Some(zone)))
            }
            (AxisKind::Time, _) => axis.integers().map(|ends| Dial::real(ends, None)),
            (AxisKind::Linear, Notation::Dates(epoch)) => Dial::counted(axis, epoch),
            (AxisKind::Linear, Notation::TimeOfDay) => Dial::of_the_day(axis),
            _ => None,
        };
        match (axis.kind(), axis.integers()) {
            _ if let Some(dial) = dial => dial.ticks(count),
            _ if let Notation::Words(words) = notation => number::words(axis, words, count),
            (_, Some(ends)) => number::integers(ends, count),
            (AxisKind::Log, _) => number::logarithmic(axis, count),
            (AxisKind::Longitude, _) => number::longitudes(axis, count),
            (AxisKind::Latitude, _) => number::latitudes(axis, count),
            _ if *notation == Notation::Longitude && axis.span() <= 3600.0 => number::longitudes(axis, count),
            _ if *notation == Notation::Latitude && axis.span() <= 3600.0 => number::latitudes(axis, count),
            _ => number::even(axis, count),
        }
    }

    pub(crate) fn labelled(&self) -> impl Iterator<Item = &Tick> {
        self.ticks.iter().filter(|tick| !tick.label.is_empty())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(axis: Result<Axis, myria_grid::Error>, count: usize) -> String {
        written(axis, Notation::Plain, count)
    }

    fn written(axis: Result<Axis, myria_grid::Error>, notation: Notation, count: usize) -> String {
        let ticks = Ticks::new(axis.unwrap(), &notation, count);
        assert!(ticks.ticks.iter().all(|tick| (-1e-9..=1.0 + 1e-9).contains(&tick.fraction)));
        let labels: Vec<&str> = ticks.labelled().map(|tick| tick.label.as_str()).collect();
        format!("{} {}", labels.join("|"), ticks.note).trim().to_owned()
    }

    #[test]
    fn numbers_are_round() {
        assert_eq!(labels(Axis::linear(-0.13..=0.3), 5), "−0.1|0.0|0.1|0.2|0.3");
        assert_eq!(labels(Axis::linear(0.0..=3.1e9), 4), "0|1×10⁹|2×10⁹|3×10⁹");
        assert_eq!(labels(Axis::linear(1e12..=1e12 + 2.0), 2), "0|1|2 +1000000000000");
        assert_eq!(labels(Axis::integer((1 << 60) + 20..=(1 << 60) + 45), 3), "0|10|20 +1152921504606847000");
        assert_eq!(labels(Axis::log(0.5..=2000.0), 5), "1|10|100|1000");
        assert_eq!(labels(Axis::log(1e-12..=1e12), 4), "10⁻¹²|10⁻⁶|10⁰|10⁶|10¹²");
        assert_eq!(labels(Axis::log(3.0..=60.0), 6), "5|10|20|50");
        assert_eq!(labels(Axis::log(9e3..=3e5), 6), "10⁴|2×10⁴|5×10⁴|10⁵|2×10⁵");
    }

    #[test]
    fn a_short_axis_still_has_a_scale() {
        for ends in [-90.0..=90.0, 492.0..=589.0, -0.9..=0.93, 1.01..=1.98] {
            for length in [45, 70, 200] {
                let ticks =
                    Ticks::fitted(Axis::linear(ends.clone()).unwrap(), &Notation::Plain, length, 2, |_| 18);
                assert!(ticks.labelled().count() > 1, "{ends:?} in {length}: {ticks:?}");
            }
        }
    }

    #[test]
    fn an_axis_has_three_numbers_where_they_fit() {
        let axis = Axis::linear(20_000.0..=100_000.0).unwrap();
        let count = |length: i32| Ticks::fitted(axis, &Notation::Plain, length, 2, |_| 18).labelled().count();
        assert_eq!([count(60), count(100)], [2, 5]);
    }

    #[test]
    fn degrees_have_a_hemisphere() {
        assert_eq!(labels(Axis::new(AxisKind::Longitude, 170.0..=190.0), 2), "170°E|180°|170°W");
        assert_eq!(labels(Axis::new(AxisKind::Latitude, -0.6..=0.6), 3), "0.5°S|0.0°|0.5°N");
    }

    #[test]
    fn times_fall_on_the_calendar() {
        let (day, start) = (86_400_000_000_000, 1_551_398_400_000_000_000); // 2019-03-01
        assert_eq!(labels(Axis::time(-1826 * day..=17_000 * day), 3), "1980|2000");
        assert_eq!(labels(Axis::time(start - day..=start + 70 * day), 3), "2019-03|2019-04|2019-05");
        assert_eq!(labels(Axis::time(start..=start + 2 * day), 2), "03-01|03-02|03-03 2019");
        assert_eq!(labels(Axis::time(start..=start + day), 2), "03-01|12:00|03-02 2019-03-01 UTC");
        assert_eq!(labels(Axis::time(start..=start + 19), 2), "0 ns|10 ns after 2019-03-01 00:00:00 UTC");
    }

    #[test]
    fn times_are_those_of_their_own_zone_clock_or_calendar() {
        let (hour, start) = (3_600_000_000_000, 1_717_167_600_000_000_000); // 2024-05-31 15:00 UTC
        let zone = |name: &str| Notation::Zone(name.into());
        assert_eq!(
            written(Axis::time(start..=start + 23 * hour), zone("Asia/Tokyo"), 4),
            "06-01|06:00|12:00|18:00 2024-06-01 Asia/Tokyo"
        );
        let spring = 1_711_839_600_000_000_000; // 2024-03-30 23:00 UTC
        assert_eq!(
            written(Axis::time(spring..=spring + 3 * hour), zone("Europe/Oslo"), 4),
            "03-31|01:00|03:00|04:00 2024-03-31 Europe/Oslo"
        );
        assert_eq!(written(Axis::linear(0.0..=86_400.0), Notation::TimeOfDay, 2), "00:00|12:00|24:00");
        let days = Notation::Dates(myria_grid::Epoch::parse("days since 2000-01-01", "360_day").unwrap());
        assert_eq!(
            written(Axis::linear(58.0..=60.0), days.clone(), 2),
            "02-29|02-30|03-01 2000, 360_day calendar"
        );
        assert_eq!(written(Axis::linear(0.0..=720.0), days, 2), "2000|2001|2002 360_day calendar");
    }
}
