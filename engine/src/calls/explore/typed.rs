//! Ranges as people type them: `1:5`, `200-300`, `>=7`, `1e6:`, `2019-03-05..2019-03-06`, or one value.

use std::ops::Bound;

use myria_formats::Kind;

use super::clauses::{Clause, Operand, RangeClause, Subject, quoted};
use super::times::zone_name;
use crate::data::table::time;
use crate::{Context, Dataset, Error, Result};

const SEPARATORS: [&str; 5] = ["..", " to ", ":", "–", "-"];
const SECOND: f64 = 1e9;

type Ends<'a> = (Bound<&'a str>, Bound<&'a str>);

/// The ends of a range, wherever it can be cut into parts that are values.
fn ends_of(text: &str, is_value: impl Fn(&str) -> bool) -> Option<Ends<'_>> {
    use Bound::{Excluded, Included, Unbounded};
    let text = text.trim();
    let after = |sign: &str| text.strip_prefix(sign).map(str::trim).filter(|rest| is_value(rest));
    let compared = (after(">=").map(|low| (Included(low), Unbounded)))
        .or_else(|| after(">").map(|low| (Excluded(low), Unbounded)))
        .or_else(|| after("<=").map(|high| (Unbounded, Included(high))))
        .or_else(|| after("<").map(|high| (Unbounded, Excluded(high))));
    let single = ["", "=", "=="].into_iter().find_map(after).map(|value| (Included(value), Included(value)));
    let end = |part| match str::trim(part) {
        "" => Some(Unbounded),
        part => is_value(part).then_some(Included(part)),
    };
    let mut cuts = SEPARATORS.into_iter().flat_map(|separator| text.match_indices(separator));
    let range =
        || cuts.find_map(|(at, separator)| Some((end(&text[..at])?, end(&text[at + separator.len()..])?)));
    compared.or(single).or_else(range).filter(|ends| *ends != (Unbounded, Unbounded))
}

fn finite(text: &str) -> Option<f64> {
    text.parse().ok().filter(|number: &f64| number.is_finite())
}

/// The first instant of a year, a month, a day, an hour, a minute or a second, and about its last.
fn period(text: &str, zone: Option<&str>) -> Option<[f64; 2]> {
    const DAY: f64 = 86_400.0;
    let (completion, seconds) = match text.len() {
        4 => ("-01-01", 365.0 * DAY),
        7 => ("-01", 30.0 * DAY),
        10 => ("", DAY),
        13 => (":00", 3600.0),
        16 => ("", 60.0),
        _ => ("", 1.0),
    };
    let start = time(&format!("{text}{completion}"), zone)? as f64;
    Some([start, start + seconds * SECOND - 1e3])
}

/// The least and the greatest value that some text stands for in a column.
fn span_of(operand: &Operand<'_>, text: &str) -> Option<[f64; 2]> {
    let used = &operand.used;
    match used.survey.kind {
        Kind::Time => period(text, zone_name(used)),
        _ => finite(text).map(|number| [number; 2]),
    }
}

fn ends<'a>(operand: &Operand<'_>, text: &'a str) -> Result<Ends<'a>> {
    let refusal =
        |expected: &str| Error::spec(format!("{text:?} is no range of {:?}; {expected}", operand.used.name));
    let ends = ends_of(text, |part| span_of(operand, part).is_some()).ok_or_else(|| {
        match operand.used.survey.kind {
            Kind::Time => refusal("write 2024-03-05, 2024-03..2024-06 or >=2024-03-05 14:30"),
            _ => refusal("write 7, 5:9, >=7 or <9"),
        }
    })?;
    if let (Bound::Included(low), Bound::Included(high)) = ends
        && span_of(operand, low).zip(span_of(operand, high)).is_some_and(|([low, _], [_, high])| low > high)
    {
        return Err(refusal("the lower end comes first"));
    }
    Ok(ends)
}

/// The test that a column is in a typed range. A date stands for all of its day, its month or its year.
pub(super) fn test(operand: &Operand<'_>, text: &str) -> Result<String> {
    use Bound::{Excluded, Included, Unbounded};
    let name = &operand.text;
    let is_time = operand.used.survey.kind == Kind::Time;
    let constant = |text: &str| if is_time { quoted(text) } else { text.trim_start_matches('+').into() };
    let (low, high) = ends(operand, text)?;
    Ok(match (low.map(constant), high.map(constant)) {
        (Included(low), Included(high)) if low == high => format!("{name} == {low}"),
        (Included(low), Included(high)) if is_time => format!("{low} <= {name} < {high} or {name} == {high}"),
        (Included(low), Included(high)) => format!("{low} <= {name} <= {high}"),
        (Included(low), _) => format!("{name} >= {low}"),
        (Excluded(low), _) if is_time => format!("{name} >= {low} and {name} != {low}"),
        (Excluded(low), _) => format!("{name} > {low}"),
        (Unbounded, Included(high)) if is_time => format!("{name} < {high} or {name} == {high}"),
        (Unbounded, Included(high)) => format!("{name} <= {high}"),
        (Unbounded, Excluded(high)) => format!("{name} < {high}"),
        (Unbounded, Unbounded) => "True".into(),
    })
}

/// The clause for a range that was typed for a column of the table.
pub fn typed_range(context: &Context, data: &Dataset<'_>, column: &str, text: &str) -> Result<Clause> {
    context.run(|job| {
        let mut operand = Operand::new(job, data, column, None)?;
        operand.survey()?;
        let survey = &operand.used.survey;
        let mut range = RangeClause {
            of: Subject::Table,
            column: column.into(),
            spans: Vec::new(),
            words: Vec::new(),
            scale: None,
            typed: Some(text.into()),
            group: None,
        };
        if survey.kind == Kind::Text {
            let marked = operand.used.brush(0, text)?;
            let word = |code: f64| survey.names.get(code.round() as usize).or(survey.names.last()).cloned();
            range.words.extend(word(marked.low).zip(word(marked.high)).map(<[String; 2]>::from));
            return Ok(Clause::Range(range));
        }
        let value = |end: Bound<&str>, side: usize| match end {
            Bound::Included(text) => span_of(&operand, text).map(|span| span[side]),
            Bound::Excluded(text) => span_of(&operand, text).map(|span| span[1 - side]),
            Bound::Unbounded => Some(survey.range[side]).filter(|end| end.is_finite()),
        };
        let (low, high) = ends(&operand, text)?;
        let span = value(low, 0).zip(value(high, 1)).filter(|(low, high)| low <= high);
        range.spans.extend(span.map(<[f64; 2]>::from));
        Ok(Clause::Range(range))
    })
}

#[test]
fn a_range_is_cut_only_between_values() {
    use Bound::{Excluded, Included, Unbounded};
    let read = |text| ends_of(text, |part| finite(part).is_some());
    assert_eq!(read("200-300"), Some((Included("200"), Included("300"))));
    assert_eq!(read("-5--1e-3"), Some((Included("-5"), Included("-1e-3"))));
    assert_eq!(read("-5"), Some((Included("-5"), Included("-5"))));
    assert_eq!(read("1e6:"), Some((Included("1e6"), Unbounded)));
    assert_eq!(read(" < 7"), Some((Unbounded, Excluded("7"))));
    assert_eq!([read("50%"), read(":"), read("1:2:3"), read("inf")], [None; 4]);
}
