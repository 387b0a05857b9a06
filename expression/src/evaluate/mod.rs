//! Evaluation of a tree on one block of rows after another.

mod bits;
mod numbers;
mod truth;
mod words;

use std::collections::HashMap;
use std::ops::Range;
use std::rc::Rc;

use myria_grid::Values;

pub(crate) use self::numbers::Numbers;
use self::numbers::update;
pub(crate) use self::truth::{FALSE, TRUE, UNKNOWN};
use self::truth::{choose_numbers, mark_missing};
use self::words::Answers;
pub(crate) use self::words::NO_WORD;
use crate::column::{Column, Kind};
use crate::error::Result;
use crate::node::{Node, Operation};
use crate::number::{Binary, Comparison, MISSING, Number};
use crate::ranges::Set;

/// The rows of a block. A few blocks of `f64` fit the first-level cache, and 64 divides it.
pub(crate) const BLOCK: usize = 1024;

/// Whether a row of the block has any say in the result. One that has none raises no error.
pub(crate) type Matters<'a> = &'a dyn Fn(usize) -> bool;

/// What is asked of a test.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Wanted {
    /// Only where it is true. False and unknown may be mixed up, which spares looking for missing values.
    Passing,
    Exact,
}

/// The columns of a batch, the block of them that is being evaluated, and what is learnt of their dictionaries.
pub(crate) struct Evaluator<'a> {
    /// The place in the scope of each column, ascending.
    inputs: &'a [usize],
    columns: &'a [Column<'a>],
    pub(crate) rows: Range<usize>,
    dictionaries: HashMap<*const Node, Rc<[&'a str]>>,
    answers: HashMap<*const Node, Answers>,
}

impl<'a> Evaluator<'a> {
    pub(crate) fn new(inputs: &'a [usize], columns: &'a [Column<'a>], rows: Range<usize>) -> Self {
        Self { inputs, columns, rows, dictionaries: HashMap::new(), answers: HashMap::new() }
    }

    fn column(&self, place: usize) -> Column<'a> {
        self.columns[self.inputs.partition_point(|&input| input < place)]
    }

    // The functions that recurse leave the work to others, so that their frames on the stack are small.
    pub(crate) fn numbers(&mut self, node: &'a Node, matters: Matters<'_>) -> Result<Numbers<'a>> {
        let mut first = || self.numbers(&node.operands[0], matters);
        match &node.operation {
            Operation::Unary(operator) => first().map(|numbers| numbers.unary(*operator)),
            Operation::ToWhole => first().map(|numbers| Numbers::of_wholes(numbers.into_wholes())),
            Operation::Part(part, clock) => first().map(|numbers| numbers.part(*part, clock)),
            Operation::Input(place, kind) => self.input(node, *place, *kind),
            Operation::Constant(number) => Ok(Numbers::Constant(*number, self.rows.len())),
            Operation::Binary(operator) => self.binary(node, *operator, matters),
            Operation::Choose => self.choose(node, matters),
            Operation::Indicator => self.indicator(&node.operands[0], matters),
            _ => unreachable!("the compiler takes numbers only from these"),
        }
    }

    /// The 1 and 0 of a test.
    pub(crate) fn indicator(&mut self, test: &'a Node, matters: Matters<'_>) -> Result<Numbers<'a>> {
        self.truths(test, Wanted::Exact, matters).map(|truths| truth::indicator(&truths))
    }

    fn input(&self, node: &Node, place: usize, kind: Kind) -> Result<Numbers<'a>> {
        let rows = self.rows.clone();
        let name = &node.place;
        Ok(match self.column(place) {
            Column::Numbers(Values::I64(values)) => Numbers::I64(values[rows].into()),
            _ if kind == Kind::Time => {
                return Err(name.error(format!("{name} should hold times, but does not in some rows")));
            }
            Column::Numbers(Values::F32(values)) => Numbers::F32(values[rows].into()),
            Column::Numbers(Values::F64(values)) => Numbers::F64(values[rows].into()),
            Column::Unsigned { exact, rounded } => Numbers::Wide(
                rows.map(|row| if rounded[row].is_nan() { MISSING } else { exact[row].into() }).collect(),
            ),
            Column::Text { .. } => {
                return Err(name.error(format!("{name} should hold numbers, but has words in some rows")));
            }
        })
    }

    fn binary(&mut self, node: &'a Node, operator: Binary, matters: Matters<'_>) -> Result<Numbers<'a>> {
        let left = self.numbers(&node.operands[0], matters)?;
        let right = self.numbers(&node.operands[1], matters)?;
        left.binary(operator, right, matters).ok_or_else(|| {
            node.place
                .error("a whole number grows beyond 128 bits here; multiply by 1.0 first, to work in floats")
        })
    }

    fn choose(&mut self, node: &'a Node, matters: Matters<'_>) -> Result<Numbers<'a>> {
        let truths = self.truths(&node.operands[0], Wanted::Exact, matters)?;
        let yes = self.numbers(&node.operands[1], &|row| truths[row] == TRUE && matters(row))?;
        let no = self.numbers(&node.operands[2], &|row| truths[row] == FALSE && matters(row))?;
        Ok(choose_numbers(&truths, yes, no))
    }

    pub(crate) fn truths(&mut self, node: &'a Node, wanted: Wanted, matters: Matters<'_>) -> Result<Vec<u8>> {
        match &node.operation {
            Operation::Truth(known) => Ok(vec![known.map_or(UNKNOWN, truth::truth); self.rows.len()]),
            Operation::Within(set) => self.within(node, set, wanted, matters),
            Operation::Compare(_) | Operation::Inside(_) => self.test_pairs(node, matters),
            Operation::Flag => self.flag(node, matters),
            Operation::IsMissing => self.is_missing(node, matters),
            Operation::TestWords(test) => self.test_words(node, test, wanted, matters),
            Operation::CompareWords(comparison) => self.compare_words(node, *comparison, matters),
            Operation::Not => {
                let truths = self.truths(&node.operands[0], Wanted::Exact, matters);
                truths.map(|truths| numbers::map(&truths, |truth| TRUE - truth))
            }
            Operation::And => self.join(node, FALSE, wanted, matters),
            Operation::Or => self.join(node, TRUE, wanted, matters),
            _ => unreachable!("the compiler takes truth only from these"),
        }
    }

    fn within(&mut self, node: &'a Node, set: &Set, wanted: Wanted, matters: Matters<'_>) -> Result<Vec<u8>> {
        let numbers = self.numbers(&node.operands[0], matters)?;
        let mut truths = truth::within(&numbers, set);
        if wanted == Wanted::Exact {
            mark_missing(&mut truths, &numbers, UNKNOWN);
        }
        Ok(truths)
    }

    fn test_pairs(&mut self, node: &'a Node, matters: Matters<'_>) -> Result<Vec<u8>> {
        let left = self.numbers(&node.operands[0], matters)?;
        let right = self.numbers(&node.operands[1], matters)?;
        let mut truths = match &node.operation {
            Operation::Inside(polygon) => {
                truth::inside(polygon, &left.clone().into_reals(), &right.clone().into_reals(), matters)
            }
            Operation::Compare(comparison) => truth::compare(*comparison, &left, &right),
            _ => unreachable!("only these test pairs of numbers"),
        };
        mark_missing(&mut truths, &left, UNKNOWN);
        mark_missing(&mut truths, &right, UNKNOWN);
        Ok(truths)
    }

    fn flag(&mut self, node: &'a Node, matters: Matters<'_>) -> Result<Vec<u8>> {
        let numbers = self.numbers(&node.operands[0], matters)?;
        let equal_to =
            |value: i128| truth::within(&numbers, &Set::of(Comparison::Equal, Number::Whole(value)));
        let mut truths = equal_to(1);
        mark_missing(&mut truths, &numbers, UNKNOWN);
        let zeros = equal_to(0);
        let Some(row) = (0..truths.len()).find(|&row| truths[row] | zeros[row] == FALSE && matters(row))
        else {
            return Ok(truths);
        };
        let name = &node.place;
        let value = numbers.get(row).real();
        Err(name.error(format!(
            "{name} is no test, for it holds {value} and not just 1 and 0; write one such as {name} != 0"
        )))
    }

    fn is_missing(&mut self, node: &'a Node, matters: Matters<'_>) -> Result<Vec<u8>> {
        let numbers = self.numbers(&node.operands[0], matters)?;
        let mut truths = vec![FALSE; self.rows.len()];
        mark_missing(&mut truths, &numbers, TRUE);
        Ok(truths)
    }

    /// `and` or `or`. Once a row has the truth that `settles` it, the later tests have no say there.
    fn join(&mut self, node: &'a Node, settles: u8, wanted: Wanted, matters: Matters<'_>) -> Result<Vec<u8>> {
        let mut truths = self.truths(&node.operands[0], wanted, matters)?;
        for operand in &node.operands[1..] {
            if truths.iter().all(|&truth| truth == settles) {
                break;
            }
            let next = self.truths(operand, wanted, &|row| truths[row] != settles && matters(row))?;
            match settles {
                FALSE => update(&mut truths, &next, u8::min),
                _ => update(&mut truths, &next, u8::max),
            }
        }
        Ok(truths)
    }
}
