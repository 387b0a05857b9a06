//! What a test can give for rows of which only bounds are known, by interval arithmetic.
//!
//! An interval holds every value that is not missing. It may hold more, but never less.

use std::cmp::Ordering;

use crate::column::{Bounds, Kind};
use crate::dates::{Clock, Part, SEASONS, season};
use crate::node::{Node, Operation, WordTest};
use crate::number::{Binary, Comparison, EXACT_UP_TO, Number, Unary};
use crate::ranges::Set;

/// More than the relative error of any function of the system's mathematics.
const SLACK: f64 = 1e-14;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Interval {
    /// All are missing.
    Empty,
    Wholes(i128, i128),
    /// Numbers of any type.
    Reals(f64, f64),
}

const ANY: Interval = Interval::Reals(f64::NEG_INFINITY, f64::INFINITY);

impl Interval {
    /// The interval around these results of floats, which whole numbers would have given without rounding.
    fn around(values: &[f64]) -> Self {
        if values.iter().any(|value| value.is_nan()) {
            return ANY;
        }
        let low = values.iter().copied().fold(f64::INFINITY, f64::min);
        let high = values.iter().copied().fold(f64::NEG_INFINITY, f64::max);
        let is_rounded = |value: f64| value.abs() >= EXACT_UP_TO as f64;
        Self::Reals(
            if is_rounded(low) { low.next_down() } else { low },
            if is_rounded(high) { high.next_up() } else { high },
        )
    }

    /// The same for a function that is not correctly rounded, and so may not quite keep an order.
    fn loosely_around(values: &[f64]) -> Self {
        let [low, high] = Self::around(values).reals();
        Self::around(&[(low - low.abs() * SLACK).next_down(), (high + high.abs() * SLACK).next_up()])
    }

    fn reals(self) -> [f64; 2] {
        match self {
            Self::Empty => [f64::INFINITY, f64::NEG_INFINITY],
            Self::Wholes(low, high) => Self::around(&[low as f64, high as f64]).reals(),
            Self::Reals(low, high) => [low, high],
        }
    }

    fn ends(self) -> [Number; 2] {
        match self {
            Self::Wholes(low, high) => [low, high].map(Number::Whole),
            _ => self.reals().map(Number::Real),
        }
    }

    fn hull(self, other: Self) -> Self {
        match (self, other) {
            (Self::Empty, Self::Empty) => Self::Empty,
            (Self::Wholes(a, b), Self::Wholes(c, d)) => Self::Wholes(a.min(c), b.max(d)),
            // A missing float makes floats of the whole numbers beside it.
            (Self::Empty, only) | (only, Self::Empty) => Self::around(&only.reals()),
            _ => Self::around(&[self.reals(), other.reals()].concat()),
        }
    }

    fn unary(self, operator: Unary) -> Self {
        let [low, high] = self.reals();
        let at_ends = |low: f64| [operator.of_real(low), operator.of_real(high)];
        match (self, operator) {
            (Self::Empty, _) => Self::Empty,
            (Self::Wholes(low, high), Unary::Negate) => Self::Wholes(-high, -low),
            (Self::Wholes(low, high), Unary::Abs) => Self::Wholes(low.max(-high).max(0), high.max(-low)),
            (Self::Wholes(..), _) if operator.keeps_kind() => self,
            (_, Unary::Abs) => Self::Reals(low.max(-high).max(0.0), high.max(-low)),
            (_, Unary::Negate | Unary::Floor | Unary::Ceil | Unary::Round) => Self::around(&at_ends(low)),
            (_, Unary::Sqrt | Unary::Log | Unary::Log10) if high < 0.0 => Self::Empty,
            (_, Unary::Sqrt) => Self::around(&at_ends(low.max(0.0))),
            (_, Unary::Log | Unary::Log10) => Self::loosely_around(&at_ends(low.max(0.0))),
            (_, Unary::Exp) => Self::loosely_around(&at_ends(low)),
            (_, Unary::Sin | Unary::Cos) => Self::Reals(-1.0, 1.0),
            (_, Unary::Tan) => ANY,
        }
    }

    fn binary(self, operator: Binary, right: Self) -> Self {
        match (self, right) {
            (Self::Empty, _) | (_, Self::Empty) => Self::Empty,
            (Self::Wholes(a, b), Self::Wholes(c, d)) if operator.keeps_whole() => {
                Self::binary_of_wholes(operator, [a, b], [c, d]).unwrap_or(ANY)
            }
            _ => self.binary_of_reals(operator, right),
        }
    }

    fn binary_of_wholes(operator: Binary, [a, b]: [i128; 2], [c, d]: [i128; 2]) -> Option<Self> {
        let at = |operator: Binary, left: i128, right: i128| operator.of_wholes(left, right);
        let [a, b] = match operator {
            Binary::FloorDivide | Binary::Modulo if c <= 0 && d >= 0 => return None,
            // A remainder rises with its number, as long as the quotient stays the same.
            Binary::Modulo if c != d || at(Binary::FloorDivide, a, c) != at(Binary::FloorDivide, b, c) => {
                return Some(Self::Wholes(c.min(0), d.max(0)));
            }
            Binary::WholePower if c % 2 == 0 => [a.max(-b).max(0), b.max(-a)],
            _ => [a, b],
        };
        let corners = [at(operator, a, c)?, at(operator, a, d)?, at(operator, b, c)?, at(operator, b, d)?];
        Some(Self::Wholes(corners.into_iter().min()?, corners.into_iter().max()?))
    }

    fn binary_of_reals(self, operator: Binary, right: Self) -> Self {
        let corners = |left: Self, right: Self| {
            let [a, b] = left.reals();
            let [c, d] = right.reals();
            [(a, c), (a, d), (b, c), (b, d)].map(|(left, right)| operator.of_reals(left, right))
        };
        let [a, b] = self.reals();
        let [c, d] = right.reals();
        let has_zero_divisor = c <= 0.0 && d >= 0.0;
        match operator {
            Binary::Add | Binary::Subtract | Binary::Multiply | Binary::Min | Binary::Max => {
                Self::around(&corners(self, right))
            }
            Binary::Divide if !has_zero_divisor => Self::around(&corners(self, right)),
            Binary::FloorDivide | Binary::Modulo if a == b && c == d && !has_zero_divisor => {
                Self::around(&corners(self, right))
            }
            Binary::Modulo => Self::Reals(c.min(0.0), d.max(0.0)),
            Binary::Hypot => Self::loosely_around(&corners(self.unary(Unary::Abs), right.unary(Unary::Abs))),
            Binary::Power | Binary::WholePower if c == d && c % 2.0 == 0.0 => {
                Self::loosely_around(&corners(self.unary(Unary::Abs), right))
            }
            Binary::Power | Binary::WholePower if a > 0.0 => Self::loosely_around(&corners(self, right)),
            _ => ANY,
        }
    }

    fn part(self, part: Part, clock: &Clock) -> Self {
        let [low, high] = match (self, clock) {
            (Self::Empty, _) => return Self::Empty,
            (Self::Reals(low, high), Clock::Utc | Clock::Zone(_)) => {
                [low.floor(), high.ceil()].map(|end| Number::Whole((end as i64).into()))
            }
            _ => self.ends(),
        };
        let cycle = match part {
            Part::Year => ANY,
            Part::Month => Self::Wholes(1, 12),
            Part::Day => Self::Wholes(1, 31),
            Part::Hour => Self::Wholes(0, 23),
            Part::Weekday => Self::Wholes(0, 6),
            Part::DayOfYear => Self::Wholes(1, 366),
        };
        let Some([first, last]) = clock.local_range(low, high) else { return cycle };
        let at_ends = |part: Part| [first, last].map(|local| part.of(local, clock.calendar()));
        let stays = |part: Part| at_ends(part)[0] == at_ends(part)[1];
        let [least, most] = at_ends(part);
        let is_in_one_cycle = match part {
            Part::Year => true,
            Part::Month | Part::DayOfYear => stays(Part::Year),
            Part::Day => stays(Part::Year) && stays(Part::Month),
            Part::Hour => first.day == last.day,
            Part::Weekday => last.day - first.day == most - least,
        };
        if is_in_one_cycle { Self::Wholes(least.into(), most.into()) } else { cycle }
    }

    fn within(self, set: &Set) -> Possible {
        let of_wholes = |low: i128, high: i128| Possible {
            yes: low <= high && set.wholes.overlaps(low, high),
            no: low <= high && !set.wholes.covers(low, high),
        };
        match self {
            Self::Empty => Possible::NEITHER,
            Self::Wholes(low, high) => of_wholes(low, high),
            Self::Reals(low, high) => {
                let doubles =
                    Possible { yes: set.doubles.overlaps(low, high), no: !set.doubles.covers(low, high) };
                let [first, last] = [low as f32, high as f32];
                let singles =
                    Possible { yes: set.singles.overlaps(first, last), no: !set.singles.covers(first, last) };
                let wholes = of_wholes((low.ceil() as i128).max(-i128::MAX), high.floor() as i128);
                doubles.either(singles).either(wholes)
            }
        }
    }
}

/// Whether a test may be true of some row, and whether it may be false of some.
#[derive(Clone, Copy)]
pub(crate) struct Possible {
    pub(crate) yes: bool,
    no: bool,
}

impl Possible {
    const NEITHER: Self = Self { yes: false, no: false };
    const BOTH: Self = Self { yes: true, no: true };

    fn only(holds: bool) -> Self {
        Self { yes: holds, no: !holds }
    }

    fn either(self, other: Self) -> Self {
        Self { yes: self.yes || other.yes, no: self.no || other.no }
    }

    /// Of a comparison whose order can be anything from the `least` to the `most`.
    fn of_orders(comparison: Comparison, least: Ordering, most: Ordering) -> Self {
        let orders = [Ordering::Less, Ordering::Equal, Ordering::Greater].into_iter();
        let possible = orders.filter(|order| (least..=most).contains(order));
        possible.map(|order| Self::only(comparison.holds(order))).fold(Self::NEITHER, Self::either)
    }
}

/// The bounds of each column, by its place in the scope.
pub(crate) struct Pruner<'a, 'b>(pub(crate) &'b dyn Fn(usize) -> Bounds<'a>);

impl Pruner<'_, '_> {
    pub(crate) fn test(&self, node: &Node) -> Possible {
        let numbers = |operand: usize| self.numbers(&node.operands[operand]);
        let tests = node.operands.iter().map(|operand| self.test(operand));
        match &node.operation {
            Operation::Truth(known) => known.map_or(Possible::NEITHER, Possible::only),
            Operation::Within(set) => numbers(0).within(set),
            Operation::Compare(comparison) => compare(*comparison, numbers(0), numbers(1)),
            Operation::Inside(polygon) => {
                let reaches = |axis: usize| {
                    let [low, high] = numbers(axis).reals();
                    low <= polygon.high[axis] && high >= polygon.low[axis]
                };
                Possible { yes: reaches(0) && reaches(1), no: true }
            }
            Operation::Flag => {
                // Any other number than 0 must be read, so that its error is raised.
                let is_zero = numbers(0).within(&Set::of(Comparison::Equal, Number::Whole(0)));
                let [low, high] = numbers(0).reals();
                Possible { yes: is_zero.no, no: low < 1.0 || high > 1.0 }
            }
            Operation::IsMissing => Possible { yes: true, no: numbers(0) != Interval::Empty },
            Operation::TestWords(test) => self.words(&node.operands[0], test),
            Operation::Not => {
                let Possible { yes, no } = self.test(&node.operands[0]);
                Possible { yes: no, no: yes }
            }
            Operation::And => {
                tests.fold(Possible::only(true), |a, b| Possible { yes: a.yes && b.yes, no: a.no || b.no })
            }
            Operation::Or => {
                tests.fold(Possible::only(false), |a, b| Possible { yes: a.yes || b.yes, no: a.no && b.no })
            }
            _ => Possible::BOTH,
        }
    }

    /// Whether a test is true of every row, given that a column with bounds has no missing value.
    pub(crate) fn is_certain(&self, node: &Node) -> bool {
        self.is_never_missing(node) && !self.test(node).no
    }

    /// Arithmetic can make missing values of its own, so it is not followed.
    fn is_never_missing(&self, node: &Node) -> bool {
        match &node.operation {
            Operation::Input(place, _) => !matches!((self.0)(*place), Bounds::Unknown | Bounds::Missing),
            Operation::Truth(known) => known.is_some(),
            Operation::Within(_)
            | Operation::Compare(_)
            | Operation::TestWords(_)
            | Operation::Part(_, Clock::Utc | Clock::Zone(_))
            | Operation::Season
            | Operation::Not
            | Operation::And
            | Operation::Or => node.operands.iter().all(|operand| self.is_never_missing(operand)),
            _ => false,
        }
    }

    fn numbers(&self, node: &Node) -> Interval {
        let operand = |operand: usize| self.numbers(&node.operands[operand]);
        match &node.operation {
            Operation::Input(place, kind) => input((self.0)(*place), *kind),
            Operation::Constant(number) if number.is_missing() => Interval::Empty,
            Operation::Constant(Number::Whole(value)) => Interval::Wholes(*value, *value),
            Operation::Constant(Number::Real(value)) => Interval::Reals(*value, *value),
            Operation::Unary(operator) => operand(0).unary(*operator),
            Operation::ToWhole => operand(0).unary(Unary::Round),
            Operation::Binary(operator) => operand(0).binary(*operator, operand(1)),
            Operation::Part(part, clock) => operand(0).part(*part, clock),
            Operation::Choose => operand(1).hull(operand(2)),
            Operation::Indicator => match self.test(&node.operands[0]) {
                Possible { yes: false, no: false } => Interval::Empty,
                Possible { yes, no } => Interval::Wholes((!no).into(), yes.into()),
            },
            _ => ANY,
        }
    }

    fn words(&self, node: &Node, test: &WordTest) -> Possible {
        match &node.operation {
            Operation::Input(place, _) => match (self.0)(*place) {
                Bounds::Missing => Possible::NEITHER,
                Bounds::Text(first, last) if first <= last => words_between(first, last, test),
                _ => Possible::BOTH,
            },
            Operation::Word(word) => {
                word.as_ref().map_or(Possible::NEITHER, |word| Possible::only(test.holds(word)))
            }
            Operation::Season => {
                let [first, last] = self.numbers(&node.operands[0]).reals();
                let months = (1..=12).filter(|&month| (first..=last).contains(&(month as f64)));
                let answers = months.map(|month| Possible::only(test.holds(SEASONS[season(month)])));
                answers.fold(Possible::NEITHER, Possible::either)
            }
            Operation::Choose => {
                self.words(&node.operands[1], test).either(self.words(&node.operands[2], test))
            }
            _ => Possible::BOTH,
        }
    }
}

fn input(bounds: Bounds<'_>, kind: Kind) -> Interval {
    match (bounds, kind) {
        (Bounds::Missing, _) => Interval::Empty,
        (Bounds::Integers(low, high), Kind::F32 | Kind::F64) => {
            input(Bounds::Floats(low as f64, high as f64), kind)
        }
        (Bounds::Integers(low, high), _) if low <= high => Interval::Wholes(low.into(), high.into()),
        (Bounds::Floats(low, high), Kind::F32) if low <= high => {
            Interval::around(&[low, high, (low as f32).into(), (high as f32).into()])
        }
        (Bounds::Floats(low, high), _) if low <= high => Interval::around(&[low, high]),
        _ => ANY,
    }
}

fn compare(comparison: Comparison, left: Interval, right: Interval) -> Possible {
    if left == Interval::Empty || right == Interval::Empty {
        return Possible::NEITHER;
    }
    let [a, b] = left.ends();
    let [c, d] = right.ends();
    Possible::of_orders(
        comparison,
        a.compare(d).unwrap_or(Ordering::Less),
        b.compare(c).unwrap_or(Ordering::Greater),
    )
}

fn words_between(first: &str, last: &str, test: &WordTest) -> Possible {
    match test {
        WordTest::Compare(comparison, word) => {
            Possible::of_orders(*comparison, first.cmp(word), last.cmp(word))
        }
        WordTest::Among(words) => {
            let next = words.get(words.partition_point(|word| word.as_str() < first));
            let yes = next.is_some_and(|word| word.as_str() <= last);
            Possible { yes, no: !yes || first != last }
        }
        WordTest::IsTrue => Possible::BOTH,
    }
}
