//! The names that expressions may use.

use myria_units::Given;

use crate::column::Input;
use crate::compile::{Class, Compiler, Names, Term, quote_name};
use crate::error::{Error, Place, Result};
use crate::expression::Expression;
use crate::syntax::Syntax;

/// The columns and definitions that expressions may name.
///
/// A name is matched exactly; else with the only one that differs in case, spaces or underscores, or that has it
/// after a `/`.
///
/// ```
/// use myria_expression::{Input, Kind, Scope};
///
/// let mut scope = Scope::new(["u", "v"].map(|name| Input::new(name, Kind::F32).unit("m/s")));
/// scope.define("speed", scope.compile("hypot(u, v)")?);
/// let energy = scope.compile("speed**2 / 2")?;
/// assert_eq!(energy.inputs(), [0, 1]);
/// assert_eq!(energy.unit(), Some("m^2/s^2"));
/// # Ok::<(), myria_expression::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Scope(Names);

impl Scope {
    /// A scope of these columns. An expression knows each by its place here.
    pub fn new(inputs: impl IntoIterator<Item = Input>) -> Self {
        Self(Names::new(inputs.into_iter().collect()))
    }

    /// The same, with the scale factor and the Hubble parameter that bring comoving units to physical ones.
    #[must_use]
    pub fn given(mut self, given: Given) -> Self {
        self.0.given = given;
        self
    }

    /// Names an expression, for later ones. It hides any column of that name.
    ///
    /// It must come from a scope with the same columns in the same places. Later expressions take it in, so their
    /// inputs are always columns.
    pub fn define(&mut self, name: impl Into<String>, expression: Expression) {
        self.0.define(name.into(), expression.into_term());
    }

    /// Lets the column at a place be compared with a `word`, as in `type == stars`, which then stands for a `test`.
    #[doc(hidden)]
    pub fn define_class(&mut self, column: usize, word: &str, test: Expression) {
        self.0.add_class(Class { column, word: word.into(), test: test.into_term() });
    }

    /// Compiles an expression. Text that is exactly a name is that column or definition.
    ///
    /// # Errors
    /// For a mistake of syntax, an unknown name, types or units that do not go together, or a limit that is passed.
    pub fn compile(&self, text: &str) -> Result<Expression> {
        let (term, notes) = self.term(text)?;
        Expression::new(text, term, notes)
    }

    /// Compiles an expression that must be a test. A column of 1 and 0 is one.
    ///
    /// # Errors
    /// As [`Self::compile`], and if it is no test.
    pub fn compile_test(&self, text: &str) -> Result<Expression> {
        let (term, notes) = self.term(text)?;
        Expression::new(text, term.into_test()?, notes)
    }

    fn term(&self, text: &str) -> Result<(Term, Vec<String>)> {
        if let Some(term) = self.0.exact(text, &Place::whole(text)) {
            return Ok((term?, Vec::new()));
        }
        let syntax = Syntax::parse(text).map_err(|error| self.with_backticks(error))?;
        let mut compiler = Compiler::new(&self.0);
        let term = compiler.term(&syntax).map_err(|error| self.with_backticks(error))?;
        Ok((term, compiler.notes))
    }

    /// A mistake that lies in the unquoted name of a column, told as that.
    fn with_backticks(&self, error: Error) -> Error {
        let Some(name) = self.0.unquoted_in(error.text()) else { return error };
        let lies_in_name =
            |(start, _): (usize, &str)| (start..start + name.len()).contains(&error.place().start);
        if !error.text().match_indices(name).any(lies_in_name) {
            return error;
        }
        error.with_cause(format!("a name that holds other signs goes in backticks: {}", quote_name(name)))
    }
}
