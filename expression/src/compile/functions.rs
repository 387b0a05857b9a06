//! The functions.

use std::ops::RangeInclusive;

use myria_grid::Calendar;

use super::Compiler;
use super::align::read_like;
use super::names::nearest;
use super::term::{Measure, Term};
use crate::column::Kind;
use crate::dates::{Clock, Part};
use crate::error::{Error, Place, Result, head};
use crate::limits::MAX_CORNERS;
use crate::node::{Operation, WordTest};
use crate::number::{Binary, Number, Unary};
use crate::polygon::Polygon;
use crate::syntax::{Form, Syntax};

#[derive(Clone, Copy, PartialEq)]
enum Function {
    Unary(Unary),
    OfVector(Binary),
    Extreme(Binary),
    Round,
    Clip,
    Where,
    IsMissing,
    Part(Part),
    Season,
    Inside,
}

const FUNCTIONS: [(&str, Function); 26] = [
    ("abs", Function::Unary(Unary::Abs)),
    ("sqrt", Function::Unary(Unary::Sqrt)),
    ("exp", Function::Unary(Unary::Exp)),
    ("log", Function::Unary(Unary::Log)),
    ("log10", Function::Unary(Unary::Log10)),
    ("sin", Function::Unary(Unary::Sin)),
    ("cos", Function::Unary(Unary::Cos)),
    ("tan", Function::Unary(Unary::Tan)),
    ("atan2", Function::OfVector(Binary::Atan2)),
    ("hypot", Function::OfVector(Binary::Hypot)),
    ("min", Function::Extreme(Binary::Min)),
    ("max", Function::Extreme(Binary::Max)),
    ("floor", Function::Unary(Unary::Floor)),
    ("ceil", Function::Unary(Unary::Ceil)),
    ("round", Function::Round),
    ("clip", Function::Clip),
    ("where", Function::Where),
    ("is_missing", Function::IsMissing),
    ("year", Function::Part(Part::Year)),
    ("month", Function::Part(Part::Month)),
    ("day", Function::Part(Part::Day)),
    ("hour", Function::Part(Part::Hour)),
    ("weekday", Function::Part(Part::Weekday)),
    ("day_of_year", Function::Part(Part::DayOfYear)),
    ("season", Function::Season),
    ("inside", Function::Inside),
];

impl Function {
    fn named(name: &str) -> Option<Self> {
        FUNCTIONS.iter().find(|(other, _)| *other == name).map(|(_, function)| *function)
    }

    /// How many arguments it takes, and how they are written.
    fn arguments(self) -> (RangeInclusive<usize>, &'static str) {
        match self {
            Self::Unary(_) | Self::IsMissing => (1..=1, "(x)"),
            Self::OfVector(Binary::Atan2) => (2..=2, "(y, x)"),
            Self::OfVector(_) => (2..=usize::MAX, "(x, y, ..)"),
            Self::Extreme(_) => (2..=usize::MAX, "(a, b, ..), and compares them within each row"),
            Self::Round => (1..=2, "(x), or with digits, as round(x, 2)"),
            Self::Clip => (3..=3, "(x, low, high)"),
            Self::Where => (2..=3, "(test, a, b)"),
            Self::Part(_) | Self::Season => (1..=1, "(time)"),
            Self::Inside => (3..=usize::MAX, "(x, y, [(x0, y0), (x1, y1), (x2, y2), ..])"),
        }
    }
}

pub(super) fn is_function(name: &str) -> bool {
    Function::named(name).is_some()
}

/// The mistake of a function that there is not, with what other languages may mean by it.
fn unknown(name: &str, place: &Place) -> Error {
    let (owner, leaf) = name.rsplit_once('.').unwrap_or(("", name));
    let is_module = matches!(owner, "" | "np" | "numpy" | "math" | "pd" | "pl" | "xr");
    let argument = if is_module { "..".into() } else { head(owner.trim_end_matches(".dt")) };
    let lower = leaf.to_lowercase();
    let own = match lower.as_str() {
        "ln" => "log",
        "arctan2" => "atan2",
        "minimum" | "least" | "fmin" => "min",
        "maximum" | "greatest" | "fmax" => "max",
        "fabs" | "absolute" => "abs",
        "isna" | "isnan" | "isnull" | "is_null" | "is_nan" => "is_missing",
        "dayofweek" | "day_of_week" => "weekday",
        "dayofyear" => "day_of_year",
        "if" | "iif" | "ifelse" => "where",
        other => other,
    };
    let advice = match own {
        "mean" | "sum" | "std" | "median" | "count" | "avg" => "an expression sees one row at a time".into(),
        _ if is_function(own) => format!("write {own}({argument})"),
        "notna" | "notnull" | "is_not_null" => format!("write not is_missing({argument})"),
        "isin" | "is_in" => "write x in (a, b)".into(),
        "between" | "is_between" => "write 1 <= x <= 2".into(),
        "pow" | "power" => "write x ** y".into(),
        "log2" => "write log(x) / log(2)".into(),
        "atan" | "arctan" => "write atan2(x, 1)".into(),
        "radians" | "deg2rad" => "write x * pi / 180".into(),
        "degrees" | "rad2deg" => "write x * 180 / pi".into(),
        _ => {
            let names = || FUNCTIONS.iter().map(|(name, _)| *name);
            match nearest(leaf, names()) {
                Some(near) => format!("the nearest is {near}"),
                None => format!("there are {}", Vec::from_iter(names()).join(", ")),
            }
        }
    };
    place.error(format!("no function is named {:?}; {advice}", head(name)))
}

fn function(name: &str, place: &Place, call: &Syntax) -> Result<Function> {
    let function = Function::named(name).ok_or_else(|| unknown(name, place))?;
    let (counts, usage) = function.arguments();
    if !counts.contains(&call.parts.len()) {
        return Err(call.place.error(format!("{name} is written {name}{usage}")));
    }
    Ok(function)
}

impl Compiler<'_> {
    pub(super) fn call(&mut self, name: &str, name_place: &Place, call: &Syntax) -> Result<Term> {
        let function = function(name, name_place, call)?;
        let mut arguments = Vec::new();
        for part in &call.parts {
            self.argument(part, function == Function::Inside && arguments.len() >= 2, &mut arguments)?;
        }
        self.apply(function, arguments, &call.place)
    }

    /// Adds an argument, or each item of a list where that `may_be_list`.
    fn argument(&mut self, syntax: &Syntax, may_be_list: bool, arguments: &mut Vec<Term>) -> Result<()> {
        if may_be_list && syntax.form == Form::List {
            return syntax.parts.iter().try_for_each(|item| self.argument(item, true, arguments));
        }
        arguments.push(self.term(syntax)?);
        Ok(())
    }

    #[inline(never)]
    fn apply(&mut self, function: Function, mut rest: Vec<Term>, place: &Place) -> Result<Term> {
        let first = rest.remove(0);
        match function {
            Function::Unary(operator) => self.unary(operator, first, place),
            Function::OfVector(operator) => {
                rest.into_iter().try_fold(first, |all, next| self.of_vector(all, operator, next, place))
            }
            Function::Extreme(operator) => {
                rest.into_iter().try_fold(first, |all, next| self.extreme(all, operator, next, place))
            }
            Function::Round => match rest.first() {
                Some(digits) => self.round(first, digits, place),
                None => self.unary(Unary::Round, first, place),
            },
            Function::Clip => {
                // A limit of None is no limit, as in NumPy.
                let mut limits =
                    [Binary::Max, Binary::Min].into_iter().zip(rest).filter(|(_, limit)| !limit.is_missing());
                limits.try_fold(first, |all, (operator, limit)| self.extreme(all, operator, limit, place))
            }
            Function::Where => self.choose(&first.into_test()?, rest, place),
            Function::IsMissing => is_missing(first, place),
            Function::Part(part) => part_of(&first, part, place),
            Function::Season => {
                Term::apply(Operation::Season, &[&part_of(&first, Part::Month, place)?], Kind::Text, place)
            }
            Function::Inside => inside([first, rest.remove(0)], rest, place),
        }
    }

    fn choose(&mut self, test: &Term, mut choices: Vec<Term>, place: &Place) -> Result<Term> {
        let yes = choices.remove(0);
        let nothing = || Term::of_number(Number::Real(f64::NAN), &Place::whole("nan"));
        let [yes, no] = self.align(yes, choices.pop().unwrap_or_else(nothing))?;
        let kind = if yes.kind == no.kind { yes.kind } else { Kind::F64 };
        Ok(Term::apply(Operation::Choose, &[test, &yes, &no], kind, place)?.meaning(&yes))
    }
}

fn is_missing(operand: Term, place: &Place) -> Result<Term> {
    let numbers = match operand.kind {
        // Just for a missing word is a test neither true nor false.
        Kind::Text => {
            let never = Operation::TestWords(WordTest::Among(Vec::new()));
            Term::apply(never, &[&operand], Kind::Test, place)?.into_number()?
        }
        Kind::Test => operand.into_number()?,
        _ => operand,
    };
    Term::apply(Operation::IsMissing, &[&numbers], Kind::Test, place)
}

fn part_of(dated: &Term, part: Part, place: &Place) -> Result<Term> {
    let clock = dated.clock()?.ok_or_else(|| dated.refusal("but times or dates are needed here"))?;
    let calendar = clock.calendar();
    if matches!(clock, Clock::TimeOfDay) && part != Part::Hour {
        return Err(dated.place.error(format!("{} holds times of day, which have no date", dated.place)));
    }
    if part == Part::Weekday && matches!(calendar, Calendar::NoLeap | Calendar::AllLeap | Calendar::Days360) {
        return Err(place.error(format!("the calendar {} has no days of the week", calendar.name())));
    }
    Ok(Term::apply(Operation::Part(part, clock), &[dated], Kind::Integer, place)?.measured(Measure::Bare))
}

fn inside(axes: [Term; 2], coordinates: Vec<Term>, place: &Place) -> Result<Term> {
    let [x, y] = axes.map(|axis| if axis.clock()?.is_some() { Ok(axis) } else { axis.into_number() });
    let axes = [x?, y?];
    let mut values = Vec::new();
    for (coordinate, axis) in coordinates.into_iter().zip(axes.iter().cycle()) {
        let coordinate = read_like(coordinate, axis)?;
        let value = coordinate.node.constant().map(Number::real).filter(|value| value.is_finite());
        let value = value.filter(|_| !coordinate.is_duration());
        values
            .push(value.ok_or_else(|| {
                coordinate.place.error("a corner takes finite numbers, or dates in quotes")
            })?);
    }
    match values.as_chunks() {
        (corners, []) if (3..=MAX_CORNERS).contains(&corners.len()) => Term::apply(
            Operation::Inside(Polygon::new(corners).into()),
            &[&axes[0], &axes[1]],
            Kind::Test,
            place,
        ),
        _ => Err(place.error(format!("a polygon has 3 to {MAX_CORNERS} corners, each with an x and a y"))),
    }
}
