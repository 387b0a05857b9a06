//! Spans of time, as pandas, Python and DuckDB write them.

use jiff::{Span, SpanRelativeTo, Unit};

/// The seconds of a trimmed cell such as `1 days 02:30:00`, `1 day, 2:30:00`, `3 days`, `26:30:00` or `P1DT2H30M0S`.
pub(crate) fn parse(cell: &[u8]) -> Option<f64> {
    // An export puts an apostrophe before a negative one, lest a spreadsheet take it for a formula.
    let text = str::from_utf8(cell).ok()?.trim_start_matches('\'');
    if text.trim_start_matches('-').starts_with('P') {
        return of_iso(text);
    }
    // The days and the hours each have their own sign, as in `-1 days +23:59:00`.
    let Some((days, rest)) = text.split_once("day") else { return of_clock(text) };
    let days = f64::from(days.trim().parse::<i32>().ok()?);
    let clock = rest.trim_start_matches(['s', ',']).trim();
    let within_day = if clock.is_empty() { 0.0 } else { of_clock(clock)? };
    Some(86_400.0 * days + within_day)
}

/// The seconds of a span in ISO 8601, or of pandas' `P-1DT23H59M0S`, in which only the days are negative.
fn of_iso(text: &str) -> Option<f64> {
    let seconds = |text: &str| {
        text.parse::<Span>().ok()?.total((Unit::Second, SpanRelativeTo::days_are_24_hours())).ok()
    };
    match text.strip_prefix("P-").and_then(|rest| rest.split_once('D')) {
        Some((days, time)) => Some(seconds(&format!("P0D{time}"))? - seconds(&format!("P{days}D"))?),
        None => seconds(text),
    }
}

/// The seconds of `H:M:S`, with any sign and any number of hours.
fn of_clock(text: &str) -> Option<f64> {
    let sign = if text.starts_with('-') { -1.0 } else { 1.0 };
    let (hours, rest) = text.trim_start_matches(['+', '-']).split_once(':')?;
    let (minutes, seconds) = rest.split_once(':')?;
    let hours = f64::from(hours.parse::<u32>().ok()?);
    let minutes = f64::from(minutes.parse::<u8>().ok().filter(|&minutes| minutes < 60)?);
    let seconds = seconds.parse::<f64>().ok().filter(|seconds| (0.0..60.0).contains(seconds))?;
    Some(sign * (3600.0 * hours + 60.0 * minutes + seconds))
}

/// Whether a span counts days. Without them, `46:00:00` may as well be a declination or a code.
pub(super) fn has_days(cell: &[u8]) -> bool {
    cell.contains(&b'd') || cell.contains(&b'D')
}

/// Whether a span counts hours. Without them, `7 days` may as well be a category.
pub(super) fn has_hours(cell: &[u8]) -> bool {
    cell.contains(&b':') || cell.contains(&b'T')
}
