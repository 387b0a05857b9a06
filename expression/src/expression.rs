//! Compiled expressions.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

use myria_grid::Notation;
use myria_units::Unit;

use crate::column::{Bounds, Column, Kind, Output};
use crate::compile::{Measure, Term};
use crate::error::Result;
use crate::evaluate::{BLOCK, Evaluator, NO_WORD, Numbers};
use crate::node::{Node, Operation};
use crate::number::MISSING;
use crate::prune::Pruner;

/// A compiled expression. It is cheap to clone, and threads may share it.
///
/// Its methods take the `columns` of a batch in the order of [`Self::inputs`], each with `rows` rows.
#[derive(Clone, Debug)]
pub struct Expression(Arc<Compiled>);

#[derive(Debug)]
struct Compiled {
    text: String,
    /// As other expressions take it in, where a span of time is still exact.
    term: Term,
    /// As it is given out.
    result: Term,
    unit: Option<String>,
    inputs: Vec<usize>,
    notes: Vec<String>,
}

/// The blocks of so many rows. Even no rows have one, from which the type of a result is learnt.
fn blocks(rows: usize) -> impl Iterator<Item = Range<usize>> {
    (0..rows.max(1)).step_by(BLOCK).map(move |start| start..rows.min(start + BLOCK))
}

impl Expression {
    pub(crate) fn new(text: &str, term: Term, notes: Vec<String>) -> Result<Self> {
        let result = if term.is_duration() { term.clone().into_number()? } else { term.clone() };
        Ok(Self::of(text, term, result, notes))
    }

    pub(crate) fn of(text: &str, term: Term, result: Term, notes: Vec<String>) -> Self {
        let unit =
            result.measure.unit().map(Unit::to_string).filter(|unit| unit != "1" && !result.is_rescaled);
        let inputs = result.node.inputs();
        Self(Arc::new(Compiled { text: text.into(), term, result, unit, inputs, notes }))
    }

    pub(crate) fn into_term(self) -> Term {
        self.0.term.clone()
    }

    fn node(&self) -> &Node {
        &self.0.result.node
    }

    /// The text that it was compiled from.
    pub fn text(&self) -> &str {
        &self.0.text
    }

    /// What it gives.
    pub fn kind(&self) -> Kind {
        self.0.result.kind
    }

    /// The unit of its values, if one is known, they are no pure numbers, and no bare factor may have changed it.
    pub fn unit(&self) -> Option<&str> {
        self.0.unit.as_deref()
    }

    /// The unit with what its text does not show, such as that it is of a difference of temperatures.
    #[doc(hidden)]
    pub fn parsed_unit(&self) -> Option<&Unit> {
        self.0.result.measure.unit()
    }

    /// The zone of its times, or the calendar or clock that its numbers count in.
    pub fn notation(&self) -> &Notation {
        &self.0.result.notation
    }

    /// What it was taken to mean where that may surprise, for the user to read.
    pub fn notes(&self) -> &[String] {
        &self.0.notes
    }

    /// The columns that it reads, as ascending places in its scope. A constant has none.
    pub fn inputs(&self) -> &[usize] {
        &self.0.inputs
    }

    /// The column's place in the scope, if it is nothing but a column.
    #[doc(hidden)]
    pub fn as_input(&self) -> Option<usize> {
        self.node().input()
    }

    /// The same numbers times `scale` plus `offset`, which are then in `unit`.
    ///
    /// # Errors
    /// If it gives words or times.
    #[doc(hidden)]
    pub fn converted(&self, scale: f64, offset: f64, unit: &str) -> Result<Self> {
        let numbers = self.0.result.clone().into_number()?.scaled(scale, offset)?;
        let is_difference = self.parsed_unit().is_some_and(Unit::is_difference);
        let unit = if is_difference { Unit::new(unit).difference() } else { Unit::new(unit) };
        let term = Term { is_rescaled: false, ..numbers.measured(Measure::of(unit)) };
        Self::new(self.text(), term, self.0.notes.clone())
    }

    /// The tests that `and` joins at the top, or else itself alone. A row passes if it passes them all.
    #[doc(hidden)]
    pub fn conjuncts(&self) -> Vec<Self> {
        if !matches!(self.node().operation, Operation::And) {
            return vec![self.clone()];
        }
        let conjunct = |node: &Arc<Node>| {
            let term = Term { node: Arc::clone(node), place: node.place.clone(), ..self.0.result.clone() };
            Self::of(node.place.as_str(), term.clone(), term, Vec::new())
        };
        self.node().operands.iter().map(conjunct).collect()
    }

    fn evaluator<'a>(&'a self, columns: &'a [Column<'a>], rows: usize) -> Result<Evaluator<'a>> {
        let wanted = self.inputs().len();
        if columns.len() != wanted || columns.iter().any(|column| column.len() != rows) {
            return Err(self
                .0
                .result
                .place
                .error(format!("this needs {wanted} columns, each with {rows} rows")));
        }
        Ok(Evaluator::new(self.inputs(), columns, 0..0))
    }

    fn numbers<'a>(&'a self, evaluator: &mut Evaluator<'a>, block: Range<usize>) -> Result<Numbers<'a>> {
        evaluator.rows = block;
        match self.kind() {
            Kind::Text => Err(self.0.result.refusal("but numbers are needed here")),
            Kind::Test => evaluator.indicator(self.node(), &|_| true),
            _ => evaluator.numbers(self.node(), &|_| true),
        }
    }

    /// Its values. Whole numbers that no 64 bits can hold come as the nearest floats.
    ///
    /// # Errors
    /// If the columns are not those that it reads, a whole number outgrows 128 bits, a time leaves the years 1678
    /// to 2261, or a column that serves as a test holds more than 1 and 0.
    pub fn evaluate(&self, columns: &[Column<'_>], rows: usize) -> Result<Output> {
        let mut evaluator = self.evaluator(columns, rows)?;
        if self.kind() == Kind::Text {
            return self.words(evaluator, rows);
        }
        let mut all = self.numbers(&mut evaluator, 0..rows.min(BLOCK))?.with_room(rows);
        for block in blocks(rows).skip(1) {
            all.append(self.numbers(&mut evaluator, block)?);
        }
        let is_time = self.kind() == Kind::Time;
        Ok(match all {
            Numbers::I64(values) if is_time => Output::Time(values.into_owned()),
            _ if is_time => {
                return Err(self.0.result.place.error("this gives a time outside the years 1678 to 2261"));
            }
            Numbers::I64(values) => Output::Integer(values.into_owned()),
            Numbers::F32(values) => Output::F32(values.into_owned()),
            Numbers::Wide(values)
                if values.iter().all(|&value| value == MISSING || u64::try_from(value).is_ok()) =>
            {
                Output::Unsigned(values.into_iter().map(|value| value.try_into().ok()).collect())
            }
            numbers => Output::F64(numbers.into_reals().into_owned()),
        })
    }

    fn words<'a>(&'a self, mut evaluator: Evaluator<'a>, rows: usize) -> Result<Output> {
        let dictionary = evaluator.dictionary(self.node())?;
        let mut new_codes = vec![NO_WORD; dictionary.len()];
        let mut known = HashMap::new();
        let mut names = Vec::new();
        let mut codes = Vec::with_capacity(rows);
        for block in blocks(rows) {
            evaluator.rows = block;
            for &code in &*evaluator.codes(self.node(), &|_| true)? {
                let code = code as usize;
                if new_codes.get(code) == Some(&NO_WORD) {
                    new_codes[code] = *known.entry(dictionary[code]).or_insert_with(|| {
                        names.push(dictionary[code].to_owned());
                        names.len() as u32 - 1
                    });
                }
                codes.push(new_codes.get(code).copied().unwrap_or(NO_WORD));
            }
        }
        Ok(Output::Text { codes, names })
    }

    /// Writes its values as floats, one for each row: NaN if missing, and 1 or 0 for a test.
    ///
    /// # Errors
    /// As [`Self::evaluate`], and if it gives words.
    pub fn evaluate_into(&self, columns: &[Column<'_>], out: &mut [f64]) -> Result<()> {
        let mut evaluator = self.evaluator(columns, out.len())?;
        for block in blocks(out.len()) {
            let numbers = self.numbers(&mut evaluator, block.clone())?;
            out[block].copy_from_slice(&numbers.into_reals());
        }
        Ok(())
    }

    /// The rows for which a test is true, in ascending order.
    ///
    /// # Errors
    /// As [`Self::evaluate`], and if it is no test.
    pub fn passing(&self, columns: &[Column<'_>], rows: usize) -> Result<Vec<usize>> {
        let mut bits = vec![u64::MAX; rows.div_ceil(64)];
        self.narrow(columns, rows, &mut bits)?;
        let mut passing = Vec::with_capacity(bits.iter().map(|word| word.count_ones() as usize).sum());
        for (at, mut word) in bits.into_iter().enumerate() {
            while word != 0 {
                passing.push(64 * at + word.trailing_zeros() as usize);
                word &= word - 1;
            }
        }
        Ok(passing)
    }

    /// Clears the bit of each row for which a test is not true. Row `r` is bit `r % 64` of word `r / 64`.
    ///
    /// Blocks whose bits are all clear are not evaluated. The bits after the last row in its word are cleared.
    ///
    /// # Errors
    /// As [`Self::evaluate`], and if it is no test or there are too few bits.
    #[doc(hidden)]
    pub fn narrow(&self, columns: &[Column<'_>], rows: usize, bits: &mut [u64]) -> Result<()> {
        let mut evaluator = self.evaluator(columns, rows)?;
        if self.kind() != Kind::Test {
            return Err(self.0.result.refusal("but a test is needed here"));
        }
        let too_few = || self.0.result.place.error(format!("this needs a bit for each of {rows} rows"));
        let bits = bits.get_mut(..rows.div_ceil(64)).ok_or_else(too_few)?;
        for (block, bits) in blocks(rows).zip(bits.chunks_mut(BLOCK / 64)) {
            if bits.iter().all(|&word| word == 0) {
                continue;
            }
            evaluator.rows = block;
            evaluator.narrow(self.node(), bits)?;
        }
        Ok(())
    }

    /// Whether a test can be true of any row within these bounds, which are asked for by place in the scope.
    ///
    /// It says no only where that is certain.
    pub fn may_pass<'a>(&self, bounds: impl Fn(usize) -> Bounds<'a>) -> bool {
        self.kind() != Kind::Test || Pruner(&bounds).test(self.node()).yes
    }

    /// Whether a test is true of every row within these bounds. It says yes only where that is certain.
    ///
    /// Unlike [`Self::may_pass`], it needs [`Bounds::Unknown`] for a column that may have a missing value.
    #[doc(hidden)]
    pub fn must_pass<'a>(&self, bounds: impl Fn(usize) -> Bounds<'a>) -> bool {
        self.kind() == Kind::Test && Pruner(&bounds).is_certain(self.node())
    }
}
