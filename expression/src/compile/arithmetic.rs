//! Arithmetic on numbers and times, and the units of its results.

use std::f64::consts::PI;

use myria_units::Unit;

use super::Compiler;
use super::align::{UnitRule, duration, read_as_span, written_duration};
use super::term::{Measure, Term};
use crate::column::Kind;
use crate::error::{Place, Result};
use crate::node::Operation;
use crate::number::{Binary, Number, Unary};

/// The greatest exponent that keeps whole numbers whole. Even a 2 outgrows 128 bits beyond it.
const MOST_WHOLE_EXPONENT: i128 = 126;
/// A whole factor up to this one is taken to leave a unit as it is.
const MOST_PLAIN_FACTOR: f64 = 9.0;

/// The factors and the offsets that people change units with, besides powers of ten.
const FACTORS: [f64; 9] = [1.8, 3.6, 9.80665, 24.0, 180.0 / PI, 60.0, 180.0, 3600.0, 86_400.0];
const OFFSETS: [f64; 2] = [32.0, 273.15];
/// The seconds in a second, a minute, an hour, a day, a week and a year.
const SPANS: [f64; 6] = [1.0, 60.0, 3600.0, 86_400.0, 604_800.0, 31_557_600.0];

fn is_scaling(operator: Binary) -> bool {
    matches!(operator, Binary::Multiply | Binary::Divide | Binary::FloorDivide)
}

/// Whether arithmetic with a bare number is likely meant to bring some numbers to another unit.
fn converts_by_hand(measured: &Term, operator: Binary, bare: &Term) -> bool {
    let Some((unit, number)) = measured.measure.unit().zip(bare.bare_number()) else { return false };
    let is_near = |number: f64, usual: &f64| (number / usual - 1.0).abs() < 1e-3;
    let size = number.abs();
    let factor = size.max(size.recip());
    let decades = factor.log10().round();
    let changes_span = || {
        let Ok(to_seconds) = unit.to(&Unit::new("s")) else { return false };
        let mut ratios = SPANS.iter().map(|seconds| seconds / to_seconds.scale());
        factor > MOST_PLAIN_FACTOR && ratios.any(|ratio| is_near(factor, &ratio.max(ratio.recip())))
    };
    match operator {
        _ if measured.is_dates() => false,
        Binary::Add | Binary::Subtract => {
            unit.is_temperature() && OFFSETS.iter().any(|usual| is_near(size, usual))
        }
        _ if is_scaling(operator) => {
            decades >= 2.0 && is_near(factor, &10_f64.powf(decades))
                || FACTORS.iter().any(|usual| is_near(factor, usual))
                || changes_span()
        }
        _ => false,
    }
}

/// Whether a bare factor could be any change of unit, as 98.1 or 0.3048 is. Doubling or halving is none.
fn may_change_unit(measured: &Term, operator: Binary, bare: &Term) -> bool {
    let Some(number) = bare.bare_number() else { return false };
    let size = number.abs();
    let factor = size.max(size.recip());
    let is_plain = factor <= MOST_PLAIN_FACTOR && (factor - factor.round()).abs() < 1e-9;
    is_scaling(operator) && measured.measure.unit().is_some() && !is_plain
}

impl Compiler<'_> {
    pub(super) fn arithmetic(
        &mut self,
        left: Term,
        operator: Binary,
        right: Term,
        place: &Place,
    ) -> Result<Term> {
        let is_scaled = is_scaling(operator) && left.bare_number().or(right.bare_number()).is_some();
        let in_seconds =
            |term: Term| if is_scaled && term.is_duration() { term.into_number() } else { Ok(term) };
        let [left, right] = [in_seconds(left)?, in_seconds(right)?];
        let commutes = matches!(operator, Binary::Add | Binary::Multiply);
        if !(converts_by_hand(&left, operator, &right)
            || commutes && converts_by_hand(&right, operator, &left))
        {
            let is_rescaled =
                may_change_unit(&left, operator, &right) || may_change_unit(&right, operator, &left);
            let result = self.by_operator(left, operator, right, place)?;
            return Ok(Term { is_rescaled: is_rescaled || result.is_rescaled, ..result });
        }
        self.note(format!("{place} looks like a change of unit, so it is taken to have none"));
        Ok(self.by_operator(left, operator, right, place)?.measured(Measure::Unknown))
    }

    fn by_operator(&mut self, left: Term, operator: Binary, right: Term, place: &Place) -> Result<Term> {
        match operator {
            Binary::Add | Binary::Subtract => self.sum(left, operator, right, place),
            Binary::Multiply => product(&left.into_number()?, operator, &right.into_number()?, place),
            Binary::Power => power(&left.into_number()?, &right.into_number()?, place),
            _ => self.quotient(left, operator, right, place),
        }
    }

    fn sum(&mut self, left: Term, operator: Binary, right: Term, place: &Place) -> Result<Term> {
        let is_dated = |term: &Term| term.kind == Kind::Time || term.is_dates();
        if is_dated(&left) {
            return self.shift(left, operator, right, place);
        }
        if is_dated(&right) {
            return match operator {
                Binary::Add => self.shift(right, operator, left, place),
                _ => self.span(left, right, place),
            };
        }
        let left = read_as_span(left, &right)?;
        let right = read_as_span(right, &left)?;
        if left.is_duration() && right.is_duration() {
            return Ok(left.binary(operator, &right, place)?.measured(Measure::Duration));
        }
        let rule: UnitRule = if operator == Binary::Add { Unit::plus } else { Unit::minus };
        let [left, right] = self.in_one_unit(left.into_number()?, right.into_number()?, rule)?;
        Ok(left.binary(operator, &right, place)?.measured(left.measure))
    }

    /// A time or a date, plus or minus something.
    fn shift(&mut self, dated: Term, operator: Binary, by: Term, place: &Place) -> Result<Term> {
        let by = written_duration(&by).unwrap_or(by);
        let is_date = matches!(by.kind, Kind::Time | Kind::Text) || by.is_dates();
        if is_date && operator == Binary::Subtract {
            return self.span(dated, by, place);
        }
        let refusal = || by.refusal("but a span of time is needed here, such as '30 min' or '2 days'");
        if is_date {
            return Err(refusal());
        }
        if dated.kind == Kind::Time {
            let span = duration(&by)?.ok_or_else(refusal)?;
            return Ok(dated.binary(operator, &span, place)?.meaning(&dated));
        }
        let [counts, steps] =
            self.in_one_unit(dated.clone().into_number()?, by.into_number()?, Unit::plus)?;
        Ok(counts.binary(operator, &steps, place)?.meaning(&dated))
    }

    /// One time or date less another.
    fn span(&mut self, later: Term, earlier: Term, place: &Place) -> Result<Term> {
        let [later, earlier] = self.align(later, earlier)?;
        let span = later.binary(Binary::Subtract, &earlier, place)?;
        let measure = if later.kind == Kind::Time { Measure::Duration } else { later.into_number()?.measure };
        Ok(span.measured(measure))
    }

    /// `/`, `//` or `%`.
    fn quotient(&mut self, left: Term, operator: Binary, right: Term, place: &Place) -> Result<Term> {
        let right = read_as_span(right, &left)?;
        let [left, right] = match left.is_duration() && right.is_duration() {
            true => [left, right],
            false => [left.into_number()?, right.into_number()?],
        };
        if operator == Binary::Modulo {
            let [left, right] = self.align(left, right)?;
            return Ok(left.binary(operator, &right, place)?.measured(left.measure));
        }
        // Metres over kilometres is a pure number. Where no plain factor makes it one, the units stay in the result.
        let is_pure = match (left.measure.unit(), right.measure.unit()) {
            (Some(over), Some(under)) => under.to(over).is_ok_and(|conversion| conversion.offset() == 0.0),
            _ => left.is_duration(),
        };
        if is_pure {
            let [left, right] = self.align(left, right)?;
            return Ok(left.binary(operator, &right, place)?.measured(Measure::Bare));
        }
        product(&left, operator, &right, place)
    }

    pub(super) fn unary(&mut self, operator: Unary, operand: Term, place: &Place) -> Result<Term> {
        let keeps_duration = operand.is_duration() && matches!(operator, Unary::Negate | Unary::Abs);
        let operand = if keeps_duration { operand } else { operand.into_number()? };
        let unit = operand.measure.unit().filter(|_| operand.node.input().is_some());
        if matches!(operator, Unary::Sin | Unary::Cos | Unary::Tan)
            && let Some(unit) = unit.filter(|unit| is_in_degrees(unit))
        {
            let name = &operand.place;
            self.note(format!("{place} takes radians, but {name} is in {unit}; write {name} * pi / 180"));
        }
        let measure = match (&operand.measure, operator) {
            (measure, _) if operator.keeps_kind() => measure.clone(),
            (Measure::Stated(unit), Unary::Sqrt) => Measure::of(unit.pow(0.5)),
            (Measure::Bare, _) | (_, Unary::Sin | Unary::Cos | Unary::Tan | Unary::Exp) => Measure::Bare,
            _ => Measure::Unknown,
        };
        let kind = if operator.keeps_kind() { operand.kind } else { Kind::F64 };
        Ok(Term::apply(Operation::Unary(operator), &[&operand], kind, place)?.measured(measure))
    }

    /// The lesser or the greater of two.
    pub(super) fn extreme(
        &mut self,
        left: Term,
        operator: Binary,
        right: Term,
        place: &Place,
    ) -> Result<Term> {
        let [left, right] = self.align(left, right)?;
        if left.kind == Kind::Text {
            return Err(left.refusal("but numbers or times are needed here"));
        }
        Ok(left.binary(operator, &right, place)?.meaning(&left))
    }

    /// `hypot` or `atan2`.
    pub(super) fn of_vector(
        &mut self,
        first: Term,
        operator: Binary,
        second: Term,
        place: &Place,
    ) -> Result<Term> {
        let [first, second] = self.align(first.into_number()?, second.into_number()?)?;
        let result = first.binary(operator, &second, place)?;
        Ok(result.measured(match (operator, first.measure) {
            (Binary::Hypot, measure) => measure,
            (_, Measure::Stated(_)) => Measure::of(Unit::new("rad")),
            // Numbers with no unit never come to have one, so no sum of them is refused.
            _ => Measure::Bare,
        }))
    }

    /// Rounded to so many digits after the point, or before it if they are negative.
    pub(super) fn round(&mut self, operand: Term, digits: &Term, place: &Place) -> Result<Term> {
        let Some(Number::Whole(digits @ -22..=22)) = digits.node.constant() else {
            return Err(digits.place.error("the digits to round to must be a whole number from -22 to 22"));
        };
        let operand = operand.into_number()?;
        if digits == 0 {
            return self.unary(Unary::Round, operand, place);
        }
        let factor = Number::Real(10_i128.pow(digits.unsigned_abs() as u32) as f64);
        let [there, back] =
            if digits > 0 { [Binary::Multiply, Binary::Divide] } else { [Binary::Divide, Binary::Multiply] };
        let rounded = self.unary(Unary::Round, operand.with_constant(there, factor)?, place)?;
        Ok(Term { place: place.clone(), ..rounded.with_constant(back, factor)?.measured(operand.measure) })
    }
}

fn is_in_degrees(unit: &Unit) -> bool {
    unit.to(&Unit::new("deg")).is_ok_and(|conversion| conversion.is_identity())
}

fn product(left: &Term, operator: Binary, right: &Term, place: &Place) -> Result<Term> {
    let measure = match (&left.measure, operator, &right.measure) {
        (measure, _, Measure::Bare) | (Measure::Bare, Binary::Multiply, measure) => measure.clone(),
        (Measure::Bare, _, Measure::Stated(right)) => Measure::of(right.pow(-1.0)),
        (Measure::Stated(left), Binary::Multiply, Measure::Stated(right)) => Measure::of(left.times(right)),
        (Measure::Stated(left), _, Measure::Stated(right)) => Measure::of(left.over(right)),
        _ => Measure::Unknown,
    };
    Ok(left.binary(operator, right, place)?.measured(measure))
}

fn power(base: &Term, exponent: &Term, place: &Place) -> Result<Term> {
    let constant = exponent.node.constant();
    let is_whole = matches!(constant, Some(Number::Whole(0..=MOST_WHOLE_EXPONENT)));
    let measure = match (&base.measure, constant.map(Number::real)) {
        (Measure::Stated(unit), Some(power)) if power.is_finite() => Measure::of(unit.pow(power)),
        (Measure::Bare, Some(_)) => Measure::Bare,
        _ => Measure::Unknown,
    };
    let operator = if is_whole { Binary::WholePower } else { Binary::Power };
    Ok(base.binary(operator, exponent, place)?.measured(measure))
}
