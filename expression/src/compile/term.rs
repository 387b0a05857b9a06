//! A part of an expression, with what its values mean.

use std::sync::Arc;

use myria_grid::Notation;
use myria_units::Unit;

use crate::column::{Input, Kind};
use crate::dates::{Clock, SECOND};
use crate::error::{Error, Place, Result};
use crate::evaluate::{Evaluator, TRUE, UNKNOWN, Wanted};
use crate::node::{Node, Operation, WordTest};
use crate::number::{Binary, Number};

#[derive(Clone, Debug)]
pub(crate) struct Term {
    pub(crate) node: Arc<Node>,
    pub(crate) kind: Kind,
    pub(crate) measure: Measure,
    /// Whether a bare factor may have changed its unit. It still converts beside other numbers, but is not labelled.
    pub(crate) is_rescaled: bool,
    pub(crate) notation: Notation,
    /// Where it is written. For a definition that is where it is named, and not the place of its node.
    pub(crate) place: Place,
}

/// What numbers are counted in.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Measure {
    /// Whatever is beside it, as for a number that is written out.
    Bare,
    Unknown,
    Stated(Arc<Unit>),
    /// The exact nanoseconds of a span of time. It becomes seconds as soon as it meets other numbers.
    Duration,
}

impl Measure {
    pub(crate) fn of(unit: Unit) -> Self {
        Self::Stated(Arc::new(unit))
    }

    pub(crate) fn unit(&self) -> Option<&Unit> {
        if let Self::Stated(unit) = self { Some(unit) } else { None }
    }
}

impl Term {
    pub(super) fn leaf(operation: Operation, kind: Kind, place: &Place) -> Self {
        let node = Node::leaf(operation, place);
        Self {
            node,
            kind,
            measure: Measure::Bare,
            is_rescaled: false,
            notation: Notation::Plain,
            place: place.clone(),
        }
    }

    pub(super) fn of_number(number: Number, place: &Place) -> Self {
        let kind = if matches!(number, Number::Whole(_)) { Kind::Integer } else { Kind::F64 };
        Self::leaf(Operation::Constant(number), kind, place)
    }

    pub(super) fn of_truth(truth: Option<bool>, place: &Place) -> Self {
        Self::leaf(Operation::Truth(truth), Kind::Test, place)
    }

    pub(super) fn of_input(input: &Input, at: usize, place: &Place) -> Result<Self> {
        if input.kind == Kind::Other {
            return Err(
                place.error(format!("{place} holds lists, records or another type that has no arithmetic"))
            );
        }
        let kind = if input.kind == Kind::Test { Kind::Integer } else { input.kind };
        let has_unit = !matches!(kind, Kind::Time | Kind::Text);
        Ok(Self {
            measure: input.unit.clone().filter(|_| has_unit).map_or(Measure::Unknown, Measure::of),
            notation: input.notation.clone(),
            ..Self::leaf(Operation::Input(at, kind), kind, place)
        })
    }

    /// The result of an operation. If its operands are constants, it is worked out now.
    pub(super) fn apply(operation: Operation, operands: &[&Self], kind: Kind, place: &Place) -> Result<Self> {
        let nodes = operands.iter().map(|operand| Arc::clone(&operand.node)).collect();
        let node = Node::new(operation, nodes, place)?;
        if kind == Kind::Text || !node.operands.iter().all(|operand| operand.is_constant()) {
            return Ok(Self {
                node,
                kind,
                measure: Measure::Unknown,
                is_rescaled: kind != Kind::Test && operands.iter().any(|operand| operand.is_rescaled),
                notation: Notation::Plain,
                place: place.clone(),
            });
        }
        let mut evaluator = Evaluator::new(&[], &[], 0..1);
        let constant = match kind {
            Kind::Test => {
                let truth = evaluator.truths(&node, Wanted::Exact, &|_| true)?[0];
                Operation::Truth((truth != UNKNOWN).then_some(truth == TRUE))
            }
            _ => Operation::Constant(evaluator.numbers(&node, &|_| true)?.get(0)),
        };
        Ok(Self::leaf(constant, kind, place))
    }

    /// Arithmetic on the bare numbers of two terms.
    pub(super) fn binary(&self, operator: Binary, right: &Self, place: &Place) -> Result<Self> {
        let is_whole = |term: &Self| matches!(term.kind, Kind::Integer | Kind::Time);
        let kind = match (self.kind, operator, right.kind) {
            _ if operator.keeps_whole() && is_whole(self) && is_whole(right) => Kind::Integer,
            (Kind::F32, Binary::Min | Binary::Max, Kind::F32) => Kind::F32,
            _ => Kind::F64,
        };
        match (self.node.constant(), right.node.constant()) {
            // A constant such as 10**50 is meant as a float.
            (Some(Number::Whole(a)), Some(Number::Whole(b)))
                if kind == Kind::Integer && operator.of_wholes(a, b).is_none() =>
            {
                Ok(Self::of_number(Number::Real(operator.of_reals(a as f64, b as f64)), place))
            }
            _ => Self::apply(Operation::Binary(operator), &[self, right], kind, place),
        }
    }

    pub(super) fn with_constant(&self, operator: Binary, constant: Number) -> Result<Self> {
        self.binary(operator, &Self::of_number(constant, &self.place), &self.place)
    }

    /// Its numbers times `scale` plus `offset`, as floats.
    pub(crate) fn scaled(&self, scale: f64, offset: f64) -> Result<Self> {
        // Dividing by 1000 rounds once, where multiplying by 0.001 would round twice.
        let divisor = (1.0 / scale).round();
        let scaled = match divisor > 1.0 && divisor < 1e15 && 1.0 / divisor == scale {
            true => self.with_constant(Binary::Divide, Number::Real(divisor))?,
            false => self.with_constant(Binary::Multiply, Number::Real(scale))?,
        };
        if offset == 0.0 { Ok(scaled) } else { scaled.with_constant(Binary::Add, Number::Real(offset)) }
    }

    pub(crate) fn measured(self, measure: Measure) -> Self {
        Self { measure, ..self }
    }

    /// The same values, meaning what another's do.
    pub(super) fn meaning(self, other: &Self) -> Self {
        let kind = if other.kind == Kind::Time { Kind::Time } else { self.kind };
        Self { kind, measure: other.measure.clone(), notation: other.notation.clone(), ..self }
    }

    pub(crate) fn is_duration(&self) -> bool {
        self.measure == Measure::Duration
    }

    /// Its value, if it is one number that has no unit.
    pub(super) fn bare_number(&self) -> Option<f64> {
        self.node.constant().filter(|_| self.measure == Measure::Bare).map(Number::real)
    }

    /// Whether it is numbers that count from an epoch.
    pub(super) fn is_dates(&self) -> bool {
        matches!(self.notation, Notation::Dates(_))
    }

    /// Whether it is written as `nan` or `None`, and so has no type of its own.
    pub(super) fn is_missing(&self) -> bool {
        self.node.constant().is_some_and(Number::is_missing)
            && self.measure == Measure::Bare
            && self.place.as_str().chars().all(char::is_alphabetic)
    }

    /// How its values become dates or times of day, if they do.
    pub(super) fn clock(&self) -> Result<Option<Clock>> {
        if self.kind != Kind::Time && !matches!(self.notation, Notation::Dates(_) | Notation::TimeOfDay) {
            return Ok(None);
        }
        let unknown = || self.place.error(format!("the time zone of {} is not known", self.place));
        Clock::of(&self.notation).map(Some).ok_or_else(unknown)
    }

    /// For a message: what it is written as, and what that holds.
    pub(super) fn describe(&self) -> String {
        let [one, many] = match self.kind {
            Kind::Text => ["is a word", "holds words"],
            Kind::Test => ["is true or false", "is a test"],
            Kind::Time => ["is a time", "holds times"],
            _ if self.is_duration() => ["is a span of time", "holds spans of time"],
            _ if self.is_dates() => ["is a date", "holds dates"],
            _ => ["is a number", "holds numbers"],
        };
        format!("{} {}", self.place, if self.node.is_constant() { one } else { many })
    }

    pub(crate) fn refusal(&self, reason: &str) -> Error {
        self.place.error(format!("{}, {reason}", self.describe()))
    }

    /// As plain numbers: a test as 1 and 0, a span of time in seconds, and dates as their counts.
    pub(crate) fn into_number(self) -> Result<Self> {
        match (self.kind, &self.notation) {
            (Kind::Text, _) => Err(self.refusal("but numbers are needed here")),
            (Kind::Time, _) => {
                Err(self
                    .refusal("but numbers are needed here; subtract a date, or take a part such as hour(..)"))
            }
            (Kind::Test, _) => Ok(Self::apply(Operation::Indicator, &[&self], Kind::Integer, &self.place)?
                .measured(Measure::Bare)),
            _ if self.is_duration() => {
                let seconds = self.with_constant(Binary::Divide, Number::Whole(SECOND.into()))?;
                Ok(seconds.measured(Measure::of(Unit::new("s"))))
            }
            (_, Notation::Dates(_)) => {
                let unit = self.measure.unit().map(|unit| unit.to_string().to_lowercase());
                let step = unit.as_deref().and_then(|unit| unit.split_once(" since "));
                let measure = step.map_or(Measure::Unknown, |(step, _)| Measure::of(Unit::new(step)));
                Ok(Self { measure, notation: Notation::Plain, ..self })
            }
            _ => Ok(Self { notation: Notation::Plain, ..self }),
        }
    }

    /// As a test. Files store one as the numbers 1 and 0.
    pub(crate) fn into_test(self) -> Result<Self> {
        let name = &self.place;
        let may_be_flags = matches!(self.node.operation, Operation::Input(..) | Operation::Choose);
        match self.kind {
            Kind::Test => Ok(self),
            Kind::Text if may_be_flags => Self::apply(Operation::TestWords(WordTest::IsTrue), &[&self], Kind::Test, name),
            Kind::Text => Err(self.refusal("but a test is needed here, such as x == 'word' or x in ('one', 'other')")),
            Kind::Time => Err(self.refusal(&format!("but a test is needed here, such as {name} >= '2024-03-01'"))),
            _ if may_be_flags => Self::apply(Operation::Flag, &[&self], Kind::Test, name),
            _ if self.node.is_constant() => Err(self.refusal(
                "but a test is needed here; write x in (1, 2) for several values, and x // 4 % 2 == 1 for a bit",
            )),
            _ => Err(self.refusal(&format!("but a test is needed here, such as {name} > 0"))),
        }
    }
}
