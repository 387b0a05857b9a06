//! What names stand for.

use std::collections::HashMap;

use myria_units::Given;

use super::term::Term;
use crate::column::Input;
use crate::error::{Error, Place, Result, head};
use crate::number::Number;
use crate::syntax::{Form, Syntax, is_plain_name};

/// How alike two names must be, from 0 to 1, for one to be offered in place of the other.
const LIKENESS: f64 = 0.7;
/// The most names that a message lists.
const LISTED: usize = 8;

/// A name as an expression spells it: in backticks if it holds other signs.
///
/// ```
/// assert_eq!(myria_expression::quote_name("fare"), "fare");
/// assert_eq!(myria_expression::quote_name("fare ($)"), "`fare ($)`");
/// ```
pub fn quote_name(name: &str) -> String {
    if is_plain_name(name) { name.into() } else { format!("`{}`", name.replace('`', "``")) }
}

/// The columns and the definitions of a scope.
#[derive(Clone, Debug, Default)]
pub(crate) struct Names {
    inputs: Vec<Input>,
    /// The place of the first column with each name.
    places: HashMap<String, usize>,
    definitions: Vec<(String, Term)>,
    classes: Vec<Class>,
    pub(crate) given: Given,
}

/// A word that a column of numbers can equal, and the test that this stands for.
#[derive(Clone, Debug)]
pub(crate) struct Class {
    pub(crate) column: usize,
    pub(crate) word: String,
    pub(crate) test: Term,
}

fn loosely(name: &str) -> String {
    name.to_lowercase().split(|letter: char| letter.is_whitespace() || letter == '_').collect()
}

/// The name that is most like `wanted`, if any is much like it.
pub(super) fn nearest<'a>(wanted: &str, names: impl Iterator<Item = &'a str>) -> Option<&'a str> {
    let wanted = loosely(&head(wanted));
    let scored = names.map(|name| (strsim::jaro_winkler(&loosely(&head(name)), &wanted), name));
    let best = scored.reduce(|best, next| if next.0 > best.0 { next } else { best });
    best.filter(|(likeness, _)| *likeness >= LIKENESS).map(|(_, name)| name)
}

impl Names {
    pub(crate) fn new(inputs: Vec<Input>) -> Self {
        let places = inputs.iter().enumerate().rev().map(|(at, input)| (input.name.clone(), at)).collect();
        Self { inputs, places, definitions: Vec::new(), classes: Vec::new(), given: Given::default() }
    }

    pub(crate) fn define(&mut self, name: String, term: Term) {
        self.definitions.retain(|(other, _)| *other != name);
        self.definitions.push((name, term));
    }

    pub(crate) fn add_class(&mut self, class: Class) {
        self.classes.push(class);
    }

    /// The test that a `column` equals a word, or a name that nothing else has, if that is one of its classes.
    pub(super) fn class_of(&self, column: &Term, written: &Syntax) -> Option<Term> {
        let word = match &written.form {
            Form::Word(word) | Form::Name(word) => loosely(&word.replace('-', "")),
            _ => return None,
        };
        let is_meant = |class: &&Class| {
            Some(class.column) == column.node.input() && loosely(&class.word.replace('-', "")) == word
        };
        let class = self.classes.iter().find(is_meant)?;
        let is_taken = matches!(&written.form, Form::Name(name) if self.find(name, &written.place).is_ok());
        (!is_taken).then(|| Term { place: written.place.clone(), ..class.test.clone() })
    }

    /// The stated order of a column's words, or none.
    pub(super) fn order_of(&self, term: &Term) -> &[String] {
        term.node.input().map_or(&[], |at| &self.inputs[at].order)
    }

    /// Each name once.
    fn all(&self) -> impl Iterator<Item = &str> {
        let defined = self.definitions.iter().map(|(name, _)| name.as_str());
        let inputs = self.inputs.iter().map(|input| input.name.as_str());
        inputs.chain(defined.filter(|name| !self.places.contains_key(*name)))
    }

    /// What has exactly this name.
    pub(crate) fn exact(&self, name: &str, place: &Place) -> Option<Result<Term>> {
        if let Some((_, term)) = self.definitions.iter().find(|(other, _)| other == name) {
            return Some(Ok(Term { place: place.clone(), ..term.clone() }));
        }
        self.places.get(name).map(|&at| Term::of_input(&self.inputs[at], at, place))
    }

    pub(super) fn find(&self, name: &str, place: &Place) -> Result<Term> {
        let similar = || {
            let wanted = loosely(name);
            let found = self.only(|other| loosely(other) == wanted);
            let in_a_group =
                || self.only(|other| other.rsplit_once('/').is_some_and(|(_, leaf)| leaf == name));
            self.exact(found.or_else(in_a_group)?, place)
        };
        let found = self.exact(name, place).or_else(|| constant(name, place).map(Ok)).or_else(similar);
        found.unwrap_or_else(|| Err(self.unknown(name, place)))
    }

    fn only(&self, matches: impl Fn(&str) -> bool) -> Option<&str> {
        let mut found = self.all().filter(|name| matches(name));
        found.next().filter(|_| found.next().is_none())
    }

    fn unknown(&self, name: &str, place: &Place) -> Error {
        let owner = name
            .split_once('.')
            .map(|(owner, _)| owner)
            .filter(|owner| self.all().any(|name| name == *owner));
        let leaf = name.rsplit('.').next().unwrap_or(name);
        let advice = match (owner, nearest(name, self.all())) {
            (Some(owner), _) if super::functions::is_function(leaf) => format!("write {leaf}({owner})"),
            _ if leaf != name && constant(leaf, place).is_some() => format!("write {leaf}"),
            (_, Some(near)) => format!("the nearest is {}", quote_name(near)),
            _ if self.all().next().is_none() => "there are no columns".into(),
            _ => {
                let first: Vec<String> = self.all().take(LISTED).map(quote_name).collect();
                let more = if self.all().nth(LISTED).is_some() { " and more" } else { "" };
                format!("there are {}{more}", first.join(", "))
            }
        };
        place.error(format!("no column is named {:?}; {advice}", head(name))).of_unknown_name(name)
    }

    /// A column whose name holds other signs and is in the text, where it was probably meant as a whole.
    pub(crate) fn unquoted_in(&self, text: &str) -> Option<&str> {
        let is_in_text = |name: &&str| {
            let has_letters = name.contains(char::is_alphabetic);
            has_letters && !is_plain_name(name) && text.contains(*name) && !text.contains(&quote_name(name))
        };
        self.all().filter(is_in_text).max_by_key(|name| name.len())
    }
}

/// What a name means where no column has it.
fn constant(name: &str, place: &Place) -> Option<Term> {
    let real = match name {
        "True" | "true" => return Some(Term::of_truth(Some(true), place)),
        "False" | "false" => return Some(Term::of_truth(Some(false), place)),
        "pi" => std::f64::consts::PI,
        "inf" => f64::INFINITY,
        "nan" | "NaN" | "None" | "null" => f64::NAN,
        _ => return None,
    };
    Some(Term::of_number(Number::Real(real), place))
}
