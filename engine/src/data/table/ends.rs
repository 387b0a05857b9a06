//! The ends of an axis, from text and back.

use myria_base::zone::Zone;
use myria_formats::parse_time;
use myria_grid::{Axis, AxisKind};

use crate::spec::End;

/// A date and a time. One that names no offset is on the clocks of `zone`, or else in UTC.
pub(crate) fn time(text: &str, zone: Option<&str>) -> Option<i64> {
    let time = parse_time(text)?;
    let has_offset = text.get(10..).is_some_and(|clock| clock.contains(['Z', 'z', '+', '-']));
    match zone.and_then(Zone::named) {
        Some(zone) if !has_offset => zone.instant(time),
        _ => Some(time),
    }
}

fn time_or_year(end: &str, zone: Option<&str>) -> Result<i64, String> {
    let date = if end.len() == 4 { format!("{end}-01-01") } else { end.into() };
    let found = time(&date, zone).or_else(|| end.parse().ok());
    found.ok_or_else(|| format!("{end:?} is not a date such as 2024-03-05 or 2024-03-05T14:30"))
}

fn finite(end: &str) -> Result<f64, String> {
    let number = end.trim().parse().ok().filter(|number: &f64| number.is_finite());
    number.ok_or_else(|| format!("{end:?} is not a finite number"))
}

/// An axis of `kind` between two numbers or dates.
pub(crate) fn axis_between(
    kind: AxisKind,
    low: &str,
    high: &str,
    zone: Option<&str>,
) -> Result<Axis, String> {
    let whole = low.parse::<i64>().ok().zip(high.parse::<i64>().ok());
    let off_the_pole = |end: f64| if end.abs() == 90.0 { Axis::MAX_LATITUDE.copysign(end) } else { end };
    let axis = match (kind, whole) {
        (AxisKind::Time, _) => Axis::time(time_or_year(low, zone)?..=time_or_year(high, zone)?),
        (AxisKind::Linear, Some((low, high))) if low.unsigned_abs().max(high.unsigned_abs()) > 1 << 53 => {
            Axis::integer(low..=high)
        }
        (AxisKind::Longitude, _) if finite(high)? < finite(low)? => {
            Axis::new(kind, finite(low)?..=finite(high)? + 360.0)
        }
        (AxisKind::Latitude, _) => Axis::new(kind, off_the_pole(finite(low)?)..=off_the_pole(finite(high)?)),
        _ => Axis::new(kind, finite(low)?..=finite(high)?),
    };
    axis.map_err(|error| error.to_string())
}

/// The ends that give this axis again.
pub(crate) fn axis_ends(axis: Axis) -> [End; 2] {
    match axis.integers() {
        Some(ends) => [End::Whole(*ends.start()), End::Whole(*ends.end())],
        None if axis.kind() == AxisKind::Time => {
            [End::Whole(axis.low() as i64), End::Whole(axis.high() as i64)]
        }
        None => [End::Real(axis.low()), End::Real(axis.high())],
    }
}
