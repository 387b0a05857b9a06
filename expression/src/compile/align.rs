//! Bringing two terms to one type and one unit, so that they can be compared, added or chosen between.

use myria_grid::Notation;
use myria_units::{Conversion, Unit};

use super::Compiler;
use super::term::{Measure, Term};
use crate::column::Kind;
use crate::dates::{self, Clock};
use crate::error::{Error, Result};
use crate::node::Operation;
use crate::number::{Binary, MISSING, Number};

/// What finds the unit of a result, and the conversion of its right operand.
pub(super) type UnitRule = fn(&Unit, &Unit) -> std::result::Result<(Unit, Conversion), myria_units::Error>;

/// The rule for numbers that are set side by side.
fn into_left(left: &Unit, right: &Unit) -> std::result::Result<(Unit, Conversion), myria_units::Error> {
    Ok((left.clone(), right.to(left)?))
}

fn mismatch(left: &Term, right: &Term) -> Error {
    let is_quoted = |term: &Term| term.node.word().is_some_and(|word| word.trim().parse::<f64>().is_ok());
    let is_number = |term: &Term| term.node.constant().is_some();
    let advice = match (left.kind, right.kind) {
        _ if is_quoted(left) || is_quoted(right) => "; a number goes without quotes",
        (Kind::Text, _) | (_, Kind::Text) if is_number(left) || is_number(right) => "; a word goes in quotes",
        (Kind::Time, _) | (_, Kind::Time) if is_number(left) || is_number(right) => {
            "; a date goes in quotes, as '2024-03-01'"
        }
        _ => "",
    };
    left.place.through(&right.place).error(format!("{}, but {}{advice}", left.describe(), right.describe()))
}

/// The first value of the period that a word names on the clock of `dated`, and the first after it.
pub(super) fn period(word: &Term, dated: &Term) -> Result<Option<[Number; 2]>> {
    const DATES: &str = "write one as '2024-03', '2024-03-05' or '2024-03-05 14:30'";
    let Some(text) = word.node.word() else { return Ok(None) };
    let Some(clock) = dated.clock()? else { return Ok(None) };
    // DuckDB writes spans as a clock would show them.
    if matches!(clock, Clock::TimeOfDay) && !text.contains(':') && dates::duration(text).is_some() {
        return Ok(None);
    }
    let expected = match &clock {
        Clock::TimeOfDay => "time of day; write one as '13:30' or '13:30:15'".into(),
        Clock::Epoch(epoch) => format!("date of the calendar {}; {DATES}", epoch.calendar().name()),
        _ => format!("date; {DATES}"),
    };
    clock.period(text).map(Some).ok_or_else(|| word.place.error(format!("{} is no {expected}", word.place)))
}

/// The span of time that a word such as `'30 min'` names.
pub(super) fn written_duration(word: &Term) -> Option<Term> {
    let nanoseconds = dates::duration(word.node.word()?)?;
    Some(Term::of_number(Number::Whole(nanoseconds), &word.place).measured(Measure::Duration))
}

/// The nanoseconds in the unit of some numbers, if that is a unit of time with one length.
fn nanoseconds_in_unit(term: &Term) -> Option<i64> {
    dates::nanoseconds_in(&term.measure.unit()?.to_string())
}

/// As exact nanoseconds, if it is any kind of span of time.
pub(super) fn duration(term: &Term) -> Result<Option<Term>> {
    if term.is_duration() {
        return Ok(Some(term.clone()));
    }
    let Some(step) = nanoseconds_in_unit(term) else { return Ok(written_duration(term)) };
    let nanoseconds = term.with_constant(Binary::Multiply, Number::Whole(step.into()))?;
    let whole = Term::apply(Operation::ToWhole, &[&nanoseconds], Kind::Integer, &term.place)?;
    Ok(Some(whole.measured(Measure::Duration)))
}

/// A word as a span of time, if `other` is one.
pub(super) fn read_as_span(term: Term, other: &Term) -> Result<Term> {
    if term.node.word().is_none() || !(other.is_duration() || nanoseconds_in_unit(other).is_some()) {
        return Ok(term);
    }
    let place = &term.place;
    let refusal =
        || place.error(format!("{place} is no span of time; write one as '90 s', '30 min' or '2 days'"));
    written_duration(&term).ok_or_else(refusal)
}

/// A constant as the type of `other`, where it can be read so: a word as a date or a span, and `nan` as anything.
pub(super) fn read_like(term: Term, other: &Term) -> Result<Term> {
    let place = &term.place;
    if term.is_missing() {
        return Ok(match other.kind {
            Kind::Text => Term::leaf(Operation::Word(None), Kind::Text, place),
            Kind::Time | Kind::Integer => Term::of_number(Number::Whole(MISSING), place).meaning(other),
            _ => term,
        });
    }
    match period(&term, other)? {
        Some([start, _]) => Ok(Term::of_number(start, place).meaning(other)),
        None => read_as_span(term, other),
    }
}

impl Compiler<'_> {
    /// Both as one type and in one unit. The first then says what they both mean.
    pub(super) fn align(&mut self, left: Term, right: Term) -> Result<[Term; 2]> {
        let left = read_like(left, &right)?;
        let right = read_like(right, &left)?;
        match (left.kind, right.kind) {
            (Kind::Text, Kind::Text) | (Kind::Time, Kind::Time) => return Ok([left, right]),
            (Kind::Text | Kind::Time, _) | (_, Kind::Text | Kind::Time) => {
                return Err(mismatch(&left, &right));
            }
            _ if left.is_duration() && right.is_duration() => return Ok([left, right]),
            _ if left.is_dates() || right.is_dates() => return align_dates(left, right),
            _ => {}
        }
        let is_shared = left.notation == right.notation || right.measure == Measure::Bare;
        let notation = if is_shared { left.notation.clone() } else { Notation::Plain };
        let [left, right] = self.in_one_unit(left.into_number()?, right.into_number()?, into_left)?;
        Ok([Term { notation, ..left }, right])
    }

    /// Two numbers with the right one converted, and the left one measured as the result is.
    pub(super) fn in_one_unit(&mut self, left: Term, right: Term, rule: UnitRule) -> Result<[Term; 2]> {
        let place = left.place.through(&right.place);
        let (left_unit, right_unit) = match (&left.measure, &right.measure) {
            (Measure::Stated(left), Measure::Stated(right)) => (left, right),
            (Measure::Bare, measure) | (measure, Measure::Bare) => {
                let measure = measure.clone();
                return Ok([left.measured(measure), right]);
            }
            _ => return Ok([left.measured(Measure::Unknown), right]),
        };
        let both = format!("{} is in {left_unit} and {} in {right_unit}", left.place, right.place);
        let by_cosmology = |error| match right_unit.to_given(left_unit, self.names.given) {
            Ok(conversion) if right_unit.to(left_unit).is_err() => Ok((Unit::clone(left_unit), conversion)),
            _ => Err(error),
        };
        let (unit, conversion) = match rule(left_unit, right_unit).or_else(by_cosmology) {
            Ok(settled) => settled,
            Err(error) if left_unit.is_understood() && right_unit.is_understood() => {
                return Err(place.error(format!("{both}: {error}")));
            }
            Err(_) => {
                self.note(format!(
                    "{both}, which are not both understood, so their numbers are taken as they are"
                ));
                return Ok([left.measured(Measure::Unknown), right]);
            }
        };
        let measure = Measure::of(unit);
        if conversion.is_identity() {
            return Ok([left.measured(measure), right]);
        }
        if !right.node.is_constant() {
            self.note(format!("{both}, so {} is converted", right.place));
        }
        conversion.notes().iter().for_each(|note| self.note(note.clone()));
        Ok([left.measured(measure), right.scaled(conversion.scale(), conversion.offset())?])
    }
}

/// Dates go with those of the same epoch, and with bare numbers, which are then counts from it.
fn align_dates(left: Term, right: Term) -> Result<[Term; 2]> {
    let is_count = |term: &Term| term.measure == Measure::Bare && term.kind != Kind::Test;
    if left.notation == right.notation || is_count(&right) {
        Ok([left, right])
    } else if is_count(&left) {
        Ok([left.meaning(&right), right])
    } else if left.is_dates() && right.is_dates() {
        let cause = format!("{} and {} count their dates from different epochs", left.place, right.place);
        Err(left.place.through(&right.place).error(cause))
    } else {
        Err(mismatch(&left, &right))
    }
}
