#![doc = include_str!("../README.md")]
#![allow(unused, clippy::missing_errors_doc, reason = "only the interface stands")]

mod column;

pub use column::{Bounds, Column, Input, Kind, Output};
use myria_grid::Notation;

/// A mistake in an expression, or a value that it cannot compute.
///
/// It displays as its cause, and then the expression with the place marked beneath.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error(String);

impl Error {
    /// The name that nothing has, if that is the mistake.
    pub fn unknown_name(&self) -> Option<&str> {
        None
    }
}

impl std::fmt::Display for Error {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.write_str(&self.0)
    }
}

impl std::error::Error for Error {}

fn unbuilt<T>() -> Result<T, Error> {
    Err(Error("expressions cannot be evaluated yet".into()))
}

/// The names in an expression, each once, as they are written. It needs no scope.
pub fn names(text: &str) -> Result<Vec<String>, Error> {
    unbuilt()
}

/// A name as an expression spells it: in backticks if it holds other signs.
pub fn quote_name(name: &str) -> String {
    format!("`{name}`")
}

/// The columns and definitions that expressions may name.
///
/// A name is matched exactly; else with the only one that differs in case, spaces or underscores, or that has it
/// after a `/`.
#[derive(Clone, Debug, Default)]
pub struct Scope(Vec<Input>);

impl Scope {
    /// A scope of these columns. An expression knows each by its place here.
    pub fn new(inputs: impl IntoIterator<Item = Input>) -> Self {
        Self(inputs.into_iter().collect())
    }

    /// Names an expression of this scope, for later ones. It hides any column of that name.
    ///
    /// Later expressions take it in, so their inputs are always columns.
    pub fn define(&mut self, name: impl Into<String>, expression: Expression) {}

    /// Compiles an expression. Text that is exactly a name is that column or definition.
    pub fn compile(&self, text: &str) -> Result<Expression, Error> {
        unbuilt()
    }

    /// Compiles an expression that must be a test.
    pub fn compile_test(&self, text: &str) -> Result<Expression, Error> {
        unbuilt()
    }
}

/// A compiled expression. It is cheap to clone, and threads may share it.
///
/// Its methods take the `columns` of a batch in the order of [`Self::inputs`], each with `rows` rows.
#[derive(Clone, Debug)]
pub struct Expression(Notation);

impl Expression {
    /// The text that it was compiled from.
    pub fn text(&self) -> &str {
        ""
    }

    /// What it gives.
    pub fn kind(&self) -> Kind {
        Kind::F64
    }

    /// The unit of its values, if one is known.
    pub fn unit(&self) -> Option<&str> {
        None
    }

    /// The zone of its times, or the calendar or clock that its numbers count in.
    pub fn notation(&self) -> &Notation {
        &self.0
    }

    /// What it was taken to mean where that may surprise, for the user to read.
    pub fn notes(&self) -> &[String] {
        &[]
    }

    /// The columns that it reads, as ascending places in its scope. A constant has none.
    pub fn inputs(&self) -> &[usize] {
        &[]
    }

    /// The column's place in the scope, if it is nothing but a column.
    pub fn as_input(&self) -> Option<usize> {
        None
    }

    /// The same numbers times `scale` plus `offset`, which are then in `unit`.
    pub fn converted(&self, scale: f64, offset: f64, unit: &str) -> Result<Self, Error> {
        unbuilt()
    }

    /// The tests that `and` joins at the top, or else itself alone. A row passes if it passes them all.
    pub fn conjuncts(&self) -> Vec<Self> {
        vec![self.clone()]
    }

    /// Its values.
    pub fn evaluate(&self, columns: &[Column<'_>], rows: usize) -> Result<Output, Error> {
        unbuilt()
    }

    /// Writes its values as floats, one for each row: NaN if missing, and 1 or 0 for a test.
    pub fn evaluate_into(&self, columns: &[Column<'_>], out: &mut [f64]) -> Result<(), Error> {
        unbuilt()
    }

    /// The rows for which a test is true, in ascending order.
    pub fn passing(&self, columns: &[Column<'_>], rows: usize) -> Result<Vec<usize>, Error> {
        unbuilt()
    }

    /// Clears the bit of each row for which a test is not true. Row `r` is bit `r % 64` of word `r / 64`.
    ///
    /// Blocks whose bits are all clear are not evaluated.
    pub fn narrow(&self, columns: &[Column<'_>], rows: usize, bits: &mut [u64]) -> Result<(), Error> {
        unbuilt()
    }

    /// Whether a test can be true of any row within these bounds, which are asked for by place in the scope.
    pub fn may_pass<'a>(&self, bounds: impl Fn(usize) -> Bounds<'a>) -> bool {
        true
    }
}
