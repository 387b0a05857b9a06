//! From syntax to a tree of operations: names are found, types and units checked, and constants worked out.

mod align;
mod arithmetic;
mod functions;
mod logic;
mod names;
mod term;

pub use self::names::quote_name;
pub(crate) use self::names::{Class, Names};
pub(crate) use self::term::{Measure, Term};
use crate::column::Kind;
use crate::error::{Error, Result, head};
use crate::node::Operation;
use crate::number::Unary;
use crate::syntax::{Form, Syntax};

/// The most notes that one expression makes.
const MOST_NOTES: usize = 8;

pub(crate) struct Compiler<'a> {
    names: &'a Names,
    pub(crate) notes: Vec<String>,
}

impl<'a> Compiler<'a> {
    pub(crate) fn new(names: &'a Names) -> Self {
        Self { names, notes: Vec::new() }
    }

    fn note(&mut self, note: String) {
        if self.notes.len() < MOST_NOTES && !self.notes.contains(&note) {
            self.notes.push(note);
        }
    }

    // This and the functions that recurse with it leave the work to others, so that their frames are small.
    pub(crate) fn term(&mut self, syntax: &Syntax) -> Result<Term> {
        match &syntax.form {
            Form::Chain(relations) => self.chain(syntax, relations),
            Form::Call(name, place) => self.call(name, place, syntax),
            Form::List => Err(syntax.place.error("a list belongs after in, or as the corners of inside")),
            _ => self.terms(&syntax.parts).and_then(|operands| self.combine(syntax, operands)),
        }
    }

    fn terms(&mut self, parts: &[Syntax]) -> Result<Vec<Term>> {
        let mut terms = Vec::with_capacity(parts.len());
        for part in parts {
            terms.push(self.term(part)?);
        }
        Ok(terms)
    }

    #[inline(never)]
    fn combine(&mut self, syntax: &Syntax, mut operands: Vec<Term>) -> Result<Term> {
        let place = &syntax.place;
        match &syntax.form {
            Form::Number(number) => Ok(Term::of_number(*number, place)),
            Form::Word(word) => Ok(Term::leaf(Operation::Word(Some(word.clone())), Kind::Text, place)),
            Form::Name(name) => self.names.find(name, place),
            Form::Negate => self.unary(Unary::Negate, operands.remove(0), place),
            Form::Not => logic::not(operands.remove(0), place),
            Form::And => logic::all(operands, place),
            Form::Or => logic::any(operands, place),
            Form::Arithmetic(operator) => {
                self.arithmetic(operands.remove(0), *operator, operands.remove(0), place)
            }
            Form::Chain(_) | Form::Call(..) | Form::List => unreachable!("these compile their own parts"),
        }
    }

    /// What is compared with `other`. Beside words, a name that nothing has is probably a word without its quotes.
    fn term_beside(&mut self, syntax: &Syntax, other: &Term) -> Result<Term> {
        self.term(syntax).map_err(|error| unquoted_word(syntax, other).unwrap_or(error))
    }
}

fn unquoted_word(syntax: &Syntax, other: &Term) -> Option<Error> {
    let Form::Name(name) = &syntax.form else { return None };
    let shown = head(name);
    let cause = format!("no column is named {shown:?}; a word goes in quotes, as '{shown}'");
    (other.kind == Kind::Text && !other.node.is_constant())
        .then(|| syntax.place.error(cause).of_unknown_name(name))
}

/// The names of columns and definitions in an expression, each once, as they are written. It needs no scope.
///
/// Constants such as `pi` are among them, because a column of that name would come first.
///
/// ```
/// assert_eq!(myria_expression::names("log10(`net fare` / km) > km")?, ["net fare", "km"]);
/// # Ok::<(), myria_expression::Error>(())
/// ```
///
/// # Errors
/// If the text is no expression.
pub fn names(text: &str) -> Result<Vec<String>> {
    let syntax = Syntax::parse(text)?;
    let mut seen = std::collections::HashSet::new();
    let mut names = Vec::new();
    syntax.each_name(&mut |name, _| {
        if seen.insert(name) {
            names.push(name.into());
        }
    });
    Ok(names)
}

/// An expression with a formula in the place of each use of a name.
///
/// ```
/// let test = myria_expression::substituted("r > 4 and kind == 'r'", "r", "fare / km")?;
/// assert_eq!(test, "(fare / km) > 4 and kind == 'r'");
/// # Ok::<(), myria_expression::Error>(())
/// ```
///
/// # Errors
/// If the text is no expression.
#[doc(hidden)]
pub fn substituted(text: &str, name: &str, formula: &str) -> Result<String> {
    let mut uses = Vec::new();
    Syntax::parse(text)?.each_name(&mut |used, place| uses.extend((used == name).then(|| place.bytes())));
    uses.sort_by_key(|bytes| std::cmp::Reverse(bytes.start));
    uses.dedup();
    let mut text = text.to_owned();
    uses.into_iter().for_each(|bytes| text.replace_range(bytes, &format!("({formula})")));
    Ok(text)
}
