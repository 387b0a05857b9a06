//! Mistakes, and where they are.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

/// The letters that are shown on either side of a mistake, and the most that are shown of it.
const SHOWN: usize = 40;

/// A stretch of an expression's text.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Place {
    text: Arc<str>,
    start: usize,
    end: usize,
}

impl Place {
    pub(crate) fn whole(text: &str) -> Self {
        Self { text: text.into(), start: 0, end: text.len() }
    }

    /// Other bytes of the same text.
    pub(crate) fn at(&self, bytes: Range<usize>) -> Self {
        Self { text: Arc::clone(&self.text), start: bytes.start, end: bytes.end }
    }

    pub(crate) fn is_in_text_of(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.text, &other.text)
    }

    /// This and another place, with all between them. One in another text adds nothing.
    pub(crate) fn through(&self, other: &Self) -> Self {
        if !self.is_in_text_of(other) {
            return self.clone();
        }
        self.at(self.start.min(other.start)..self.end.max(other.end))
    }

    pub(crate) fn bytes(&self) -> Range<usize> {
        self.start..self.end
    }

    pub(crate) fn as_str(&self) -> &str {
        self.text.get(self.start..self.end).unwrap_or(&self.text)
    }

    pub(crate) fn error(&self, cause: impl Into<String>) -> Error {
        Error(Box::new(Mistake { place: self.clone(), cause: cause.into(), unknown_name: None }))
    }
}

/// Its text, cut short if it is long.
impl fmt::Display for Place {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&head(self.as_str()))
    }
}

fn on_one_line(text: &str) -> String {
    text.chars().map(|letter| if letter.is_control() { ' ' } else { letter }).collect()
}

/// The start of a text, as much as a message shows.
pub(crate) fn head(text: &str) -> String {
    match text.char_indices().nth(SHOWN) {
        Some((cut, _)) => on_one_line(&text[..cut]) + "...",
        None => on_one_line(text),
    }
}

fn tail(text: &str) -> String {
    match text.char_indices().nth_back(SHOWN) {
        Some((cut, _)) => format!("...{}", on_one_line(&text[cut..])),
        None => on_one_line(text),
    }
}

/// A mistake in an expression, or a value that it cannot compute.
///
/// It displays as its cause, and then the expression with the place marked beneath.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error(Box<Mistake>);

#[derive(Clone, Debug, PartialEq, Eq)]
struct Mistake {
    place: Place,
    cause: String,
    unknown_name: Option<String>,
}

impl Error {
    pub(crate) fn of_unknown_name(mut self, name: &str) -> Self {
        self.0.unknown_name = Some(name.into());
        self
    }

    pub(crate) fn with_cause(mut self, cause: String) -> Self {
        self.0.cause = cause;
        self
    }

    /// What is wrong, on one line.
    pub fn cause(&self) -> &str {
        &self.0.cause
    }

    /// The expression with the mistake, which may be a definition that another one uses.
    pub fn text(&self) -> &str {
        &self.0.place.text
    }

    /// The bytes of [`Self::text`] that are wrong.
    pub fn place(&self) -> Range<usize> {
        self.0.place.start..self.0.place.end
    }

    /// The name that nothing has, if that is the mistake.
    pub fn unknown_name(&self) -> Option<&str> {
        self.0.unknown_name.as_deref()
    }
}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let place = &self.0.place;
        let before = tail(place.text.get(..place.start).unwrap_or_default());
        let wrong = head(place.as_str());
        let after = head(place.text.get(place.end..).unwrap_or_default());
        let indent = " ".repeat(before.chars().count());
        let marks = "^".repeat(wrong.chars().count().max(1));
        write!(out, "{}\n    {before}{wrong}{after}\n    {indent}{marks}", self.0.cause)
    }
}

impl std::error::Error for Error {}

pub(crate) type Result<T> = std::result::Result<T, Error>;
