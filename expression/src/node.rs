//! The compiled form of an expression: a tree of operations whose operands have the right types.

use std::sync::Arc;

use crate::column::Kind;
use crate::dates::{Clock, Part};
use crate::error::{Error, Place, Result};
use crate::limits::{MAX_DEPTH, MAX_OPERATIONS};
use crate::number::{Binary, Comparison, Number, Unary};
use crate::polygon::Polygon;
use crate::ranges::Set;
use crate::syntax::too_deep;

/// An operation and its operands. Definitions and chained comparisons share nodes.
#[derive(Debug)]
pub(crate) struct Node {
    pub(crate) operation: Operation,
    pub(crate) operands: Vec<Arc<Node>>,
    pub(crate) place: Place,
    depth: usize,
    size: usize,
}

#[derive(Debug)]
pub(crate) enum Operation {
    /// The column at a place in the scope, which gives numbers or words as its kind says.
    Input(usize, Kind),
    /// Numbers or words: the second operand where the first is true, and the third where it is false.
    Choose,

    // These give numbers, which is what times are too.
    Constant(Number),
    Unary(Unary),
    Binary(Binary),
    /// The nearest whole numbers, as such.
    ToWhole,
    Part(Part, Clock),
    /// The 1 and 0 of a test.
    Indicator,

    // These give truth.
    Truth(Option<bool>),
    Within(Set),
    Compare(Comparison),
    Inside(Arc<Polygon>),
    /// Numbers that must be 1 or 0.
    Flag,
    IsMissing,
    TestWords(WordTest),
    CompareWords(Comparison),
    Not,
    And,
    Or,

    // These give words.
    Word(Option<String>),
    /// The season of a month.
    Season,
}

/// A test of words against constants. It is made once for each word of a dictionary.
#[derive(Debug)]
pub(crate) enum WordTest {
    /// Sorted.
    Among(Vec<String>),
    Compare(Comparison, String),
    /// Of the words True and False, which are all that text can have for a test.
    IsTrue,
}

impl WordTest {
    pub(crate) fn holds(&self, word: &str) -> bool {
        match self {
            Self::Among(words) => words.binary_search_by(|other| other.as_str().cmp(word)).is_ok(),
            Self::Compare(comparison, other) => comparison.holds(word.cmp(other)),
            Self::IsTrue => word.eq_ignore_ascii_case("true"),
        }
    }
}

pub(crate) fn too_large(place: &Place) -> Error {
    place.error(format!(
        "an expression can have {MAX_OPERATIONS} operations at most, with its definitions written out"
    ))
}

impl Node {
    pub(crate) fn leaf(operation: Operation, place: &Place) -> Arc<Self> {
        Self::unlimited(operation, Vec::new(), place)
    }

    /// For trees that are flat by their making.
    pub(crate) fn unlimited(operation: Operation, operands: Vec<Arc<Self>>, place: &Place) -> Arc<Self> {
        let depth = 1 + operands.iter().map(|operand| operand.depth).max().unwrap_or(0);
        let size = 1 + operands.iter().map(|operand| operand.size).sum::<usize>();
        Arc::new(Self { operation, operands, place: place.clone(), depth, size })
    }

    pub(crate) fn new(operation: Operation, operands: Vec<Arc<Self>>, place: &Place) -> Result<Arc<Self>> {
        let node = Self::unlimited(operation, operands, place);
        if node.depth > MAX_DEPTH {
            return Err(too_deep(place));
        }
        if node.size > MAX_OPERATIONS {
            return Err(too_large(place));
        }
        Ok(node)
    }

    pub(crate) fn constant(&self) -> Option<Number> {
        if let Operation::Constant(number) = self.operation { Some(number) } else { None }
    }

    pub(crate) fn word(&self) -> Option<&str> {
        if let Operation::Word(word) = &self.operation { word.as_deref() } else { None }
    }

    pub(crate) fn input(&self) -> Option<usize> {
        if let Operation::Input(place, _) = self.operation { Some(place) } else { None }
    }

    pub(crate) fn is_constant(&self) -> bool {
        self.input().is_none() && self.operands.is_empty()
    }

    /// Whether two are plainly the same.
    pub(crate) fn is(&self, other: &Self) -> bool {
        std::ptr::eq(self, other) || (self.input().is_some() && self.input() == other.input())
    }

    /// The places of the columns that it reads, in ascending order.
    pub(crate) fn inputs(&self) -> Vec<usize> {
        let mut inputs = Vec::new();
        let mut pending = vec![self];
        while let Some(node) = pending.pop() {
            inputs.extend(node.input());
            pending.extend(node.operands.iter().map(|operand| &**operand));
        }
        inputs.sort_unstable();
        inputs.dedup();
        inputs
    }
}
