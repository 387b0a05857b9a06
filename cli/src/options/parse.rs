//! The values of options.

use std::ops::RangeInclusive;

use myria_grid::{Axis, AxisKind, check_size};

pub(crate) fn size(text: &str) -> Result<[usize; 2], String> {
    let sides = text
        .split_once(['x', 'X'])
        .and_then(|(width, height)| Some([width.parse().ok()?, height.parse().ok()?]));
    let [width, height] = sides.ok_or("expected WIDTHxHEIGHT, such as 1920x1080")?;
    check_size(width, height, 1).map(|()| [width, height]).map_err(|error| error.to_string())
}

pub(crate) fn finite(text: &str) -> Result<f64, String> {
    text.trim()
        .parse()
        .ok()
        .filter(|number: &f64| number.is_finite())
        .ok_or_else(|| format!("{text:?} is not a finite number"))
}

pub(crate) fn not_negative(text: &str) -> Result<f64, String> {
    Some(finite(text)?).filter(|&number| number >= 0.0).ok_or_else(|| "expected 0 or more".into())
}

pub(crate) fn fraction(text: &str) -> Result<f64, String> {
    Some(finite(text)?)
        .filter(|&number| number > 0.0 && number <= 1.0)
        .ok_or_else(|| "expected more than 0 and at most 1".into())
}

pub(crate) fn numbers<const N: usize>(text: &str) -> Result<[f64; N], String> {
    let numbers: Vec<f64> = text.split(',').map(finite).collect::<Result<_, _>>()?;
    numbers.try_into().map_err(|_| format!("expected {N} numbers with commas between"))
}

/// A whole number, also as `2e6` or `1_000_000`.
pub(crate) fn count(text: &str) -> Result<usize, String> {
    let number = not_negative(&text.replace('_', ""))?;
    (number.fract() == 0.0 && number < 1e15)
        .then_some(number as usize)
        .ok_or_else(|| "expected a whole number below 1e15".into())
}

pub(crate) fn range(text: &str) -> Result<RangeInclusive<f64>, String> {
    let (low, high) = text.split_once(':').ok_or("expected LOW:HIGH")?;
    let (low, high) = (finite(low)?, finite(high)?);
    (low < high).then_some(low..=high).ok_or_else(|| "the first end must be below the second".into())
}

/// The four ends of a view, still as text, since what they mean depends on the columns.
pub(crate) fn view(text: &str) -> Result<[String; 4], String> {
    let ends: Vec<String> = text.split(',').map(|end| end.trim().to_owned()).collect();
    ends.try_into().map_err(|_| "expected X0,X1,Y0,Y1".into())
}

/// An axis of `kind` between two numbers or dates.
pub(crate) fn axis(kind: AxisKind, ends: [&str; 2]) -> Result<Axis, String> {
    let axis = match (kind, ends.map(|end| end.parse::<i64>().ok())) {
        (AxisKind::Time, _) => {
            let time = |end: &str| {
                let year = || (end.len() == 4).then(|| myria_formats::parse_time(&format!("{end}-01-01")))?;
                let time = myria_formats::parse_time(end).or_else(year).or_else(|| end.parse().ok());
                time.ok_or_else(|| format!("{end:?} is not a date such as 2024-03-05 or 2024-03-05T14:30"))
            };
            Axis::time(time(ends[0])?..=time(ends[1])?)
        }
        (AxisKind::Linear, [Some(low), Some(high)])
            if low.unsigned_abs().max(high.unsigned_abs()) > 1 << 53 =>
        {
            Axis::integer(low..=high)
        }
        _ => {
            let (low, high) = (finite(ends[0])?, finite(ends[1])?);
            let off_the_pole =
                |end: f64| if end.abs() == 90.0 { Axis::MAX_LATITUDE.copysign(end) } else { end };
            match kind {
                AxisKind::Longitude if high < low => Axis::new(kind, low..=high + 360.0),
                AxisKind::Latitude => Axis::new(kind, off_the_pole(low)..=off_the_pole(high)),
                _ => Axis::new(kind, low..=high),
            }
        }
    };
    axis.map_err(|error| error.to_string())
}

pub(crate) fn positive(text: &str) -> Result<f64, String> {
    finite(text).and_then(|number| if number > 0.0 { Ok(number) } else { Err("it must be positive".into()) })
}

/// A column, and what was said of it after `=`.
pub(crate) fn setting(text: &str) -> Result<(String, String), String> {
    text.split_once('=')
        .map(|(column, value)| (column.into(), value.into()))
        .ok_or("expected a column, = and then its values".into())
}
