//! Text as a tree, with the precedence of pandas' `query`.

mod tokens;

use std::vec;

pub(crate) use self::tokens::is_plain_name;
use self::tokens::{Token, tokens};
use crate::error::{Error, Place, Result};
use crate::limits::{MAX_DEPTH, MAX_LENGTH, MAX_NESTING};
use crate::number::{Binary, Comparison, Number};

#[derive(Debug)]
pub(crate) struct Syntax {
    pub(crate) form: Form,
    pub(crate) parts: Vec<Syntax>,
    pub(crate) place: Place,
    depth: usize,
}

#[derive(Debug, PartialEq)]
pub(crate) enum Form {
    Number(Number),
    Word(String),
    Name(String),
    /// The function's name, and where that is.
    Call(String, Place),
    List,
    Negate,
    Not,
    Arithmetic(Binary),
    /// What holds between each part and the next.
    Chain(Vec<Relation>),
    And,
    Or,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Relation {
    Compare(Comparison),
    In,
    NotIn,
}

/// How tightly an operator binds, the loosest first.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Level {
    Or,
    And,
    Not,
    Relation,
    Sum,
    Product,
    Sign,
    Power,
}

impl Syntax {
    pub(crate) fn parse(text: &str) -> Result<Self> {
        let whole = Place::whole(text);
        if text.len() > MAX_LENGTH {
            return Err(whole.error(format!("an expression can have {MAX_LENGTH} bytes at most")));
        }
        if text.trim().is_empty() {
            return Err(whole.error("the expression is empty"));
        }
        let mut rest = tokens(&whole)?.into_iter();
        let (token, place) = rest.next().unwrap_or((Token::End, whole));
        let mut parser = Parser { token, place, rest, nesting: 0 };
        let syntax = parser.expression(Level::Or)?;
        if parser.token == Token::End { Ok(syntax) } else { Err(parser.surplus()) }
    }

    fn new(form: Form, parts: Vec<Self>, place: Place) -> Result<Self> {
        let depth = 1 + parts.iter().map(|part| part.depth).max().unwrap_or(0);
        if depth > MAX_DEPTH {
            return Err(too_deep(&place));
        }
        Ok(Self { form, parts, place, depth })
    }

    /// An operation that reaches from its first part to its last.
    fn joining(form: Form, parts: Vec<Self>) -> Result<Self> {
        let place = parts[0].place.through(&parts[parts.len() - 1].place);
        Self::new(form, parts, place)
    }

    /// Calls `visit` with each name and its place, from left to right.
    pub(crate) fn each_name<'a>(&'a self, visit: &mut impl FnMut(&'a str, &Place)) {
        if let Form::Name(name) = &self.form {
            visit(name, &self.place);
        }
        for part in &self.parts {
            part.each_name(visit);
        }
    }
}

pub(crate) fn too_deep(place: &Place) -> Error {
    place.error(format!("more than {MAX_DEPTH} operations follow one another; group them in brackets"))
}

struct Parser {
    token: Token,
    place: Place,
    rest: vec::IntoIter<(Token, Place)>,
    nesting: usize,
}

impl Parser {
    fn advance(&mut self) -> (Token, Place) {
        let (token, place) = self.rest.next().unwrap_or((Token::End, self.place.clone()));
        (std::mem::replace(&mut self.token, token), std::mem::replace(&mut self.place, place))
    }

    fn sign(&self) -> &'static str {
        if let Token::Sign(sign) = self.token { sign } else { "" }
    }

    fn eat(&mut self, signs: &[&str]) -> bool {
        let is_there = signs.contains(&self.sign());
        if is_there {
            self.advance();
        }
        is_there
    }

    /// What follows, as far as the first operator that is looser than `level`.
    fn expression(&mut self, level: Level) -> Result<Syntax> {
        let mut left = self.operand()?;
        loop {
            left = match self.sign() {
                "or" | "|" if level <= Level::Or => self.series(left, Form::Or, &["or", "|"], Level::And)?,
                "and" | "&" if level <= Level::And => {
                    self.series(left, Form::And, &["and", "&"], Level::Not)?
                }
                _ if level <= Level::Relation && self.relation().is_some() => self.chain(left)?,
                _ => match self.arithmetic() {
                    Some((operator, own)) if level <= own => self.operation(left, operator, own)?,
                    _ => return Ok(left),
                },
            };
        }
    }

    /// An expression inside the bracket or after the sign that is at `opening`.
    fn nested(&mut self, opening: &Place, level: Level) -> Result<Syntax> {
        if self.nesting == MAX_NESTING {
            return Err(opening.error(format!("brackets and signs can be nested {MAX_NESTING} deep at most")));
        }
        self.nesting += 1;
        let inner = self.expression(level);
        self.nesting -= 1;
        inner
    }

    fn series(&mut self, first: Syntax, form: Form, signs: &[&str], level: Level) -> Result<Syntax> {
        let mut parts = vec![first];
        while self.eat(signs) {
            parts.push(self.expression(level)?);
        }
        Syntax::joining(form, parts)
    }

    fn relation(&self) -> Option<Relation> {
        Some(Relation::Compare(match self.sign() {
            "==" => Comparison::Equal,
            "!=" => Comparison::NotEqual,
            "<" => Comparison::Less,
            "<=" => Comparison::LessOrEqual,
            ">" => Comparison::Greater,
            ">=" => Comparison::GreaterOrEqual,
            "in" => return Some(Relation::In),
            "not" if self.rest.as_slice().first()?.0 == Token::Sign("in") => return Some(Relation::NotIn),
            _ => return None,
        }))
    }

    fn chain(&mut self, first: Syntax) -> Result<Syntax> {
        let mut parts = vec![first];
        let mut relations = Vec::new();
        while let Some(relation) = self.relation() {
            self.eat(&["not"]);
            self.advance();
            relations.push(relation);
            parts.push(self.expression(Level::Sum)?);
        }
        Syntax::joining(Form::Chain(relations), parts)
    }

    fn arithmetic(&self) -> Option<(Binary, Level)> {
        Some(match self.sign() {
            "+" => (Binary::Add, Level::Sum),
            "-" => (Binary::Subtract, Level::Sum),
            "*" => (Binary::Multiply, Level::Product),
            "/" => (Binary::Divide, Level::Product),
            "//" => (Binary::FloorDivide, Level::Product),
            "%" => (Binary::Modulo, Level::Product),
            "**" => (Binary::Power, Level::Power),
            _ => return None,
        })
    }

    fn operation(&mut self, left: Syntax, operator: Binary, level: Level) -> Result<Syntax> {
        let (_, place) = self.advance();
        let right = match level {
            Level::Sum => self.expression(Level::Product)?,
            Level::Product => self.expression(Level::Sign)?,
            // Powers group from the right.
            _ => self.nested(&place, Level::Sign)?,
        };
        Syntax::joining(Form::Arithmetic(operator), vec![left, right])
    }

    fn operand(&mut self) -> Result<Syntax> {
        let (token, place) = self.advance();
        let form = match token {
            Token::Number(number) => Form::Number(number),
            Token::Word(word) => Form::Word(word),
            Token::Name(name) if self.sign() == "(" => return self.call(name, place),
            Token::Name(name) => Form::Name(name),
            Token::Sign(sign @ ("(" | "[")) => return self.brackets(sign, &place),
            Token::Sign(sign @ ("not" | "~" | "-" | "+")) => return self.prefixed(sign, &place),
            Token::Sign(sign) => return Err(place.error(format!("expected a name or a value before {sign}"))),
            Token::End => {
                return Err(place.error("the expression ends where a name or a value should follow"));
            }
        };
        Syntax::new(form, Vec::new(), place)
    }

    fn prefixed(&mut self, sign: &str, opening: &Place) -> Result<Syntax> {
        let inner = self.nested(opening, if sign == "not" { Level::Not } else { Level::Sign })?;
        let place = opening.through(&inner.place);
        let form = match (sign, &inner.form) {
            ("+", _) => return Ok(Syntax { place, ..inner }),
            ("-", Form::Number(number)) => {
                return Syntax::new(Form::Number(number.negated()), Vec::new(), place);
            }
            ("-", _) => Form::Negate,
            ("~", Form::Name(_)) if self.relation().is_some() => {
                return Err(place.error("~ takes only the name after it; put the whole test in brackets"));
            }
            _ => Form::Not,
        };
        Syntax::new(form, vec![inner], place)
    }

    fn call(&mut self, name: String, place: Place) -> Result<Syntax> {
        let (_, opening) = self.advance();
        let (arguments, _) = self.items(&opening, ")")?;
        let whole = place.through(&self.advance().1);
        Syntax::new(Form::Call(name, place), arguments, whole)
    }

    fn brackets(&mut self, sign: &str, opening: &Place) -> Result<Syntax> {
        let (mut items, has_comma) = self.items(opening, if sign == "(" { ")" } else { "]" })?;
        let place = opening.through(&self.advance().1);
        match items.pop_if(|_| sign == "(" && !has_comma) {
            Some(only) => Ok(Syntax { place, ..only }),
            None => Syntax::new(Form::List, items, place),
        }
    }

    /// The items up to a closing bracket, which is left to be taken, and whether there is a comma among them.
    fn items(&mut self, opening: &Place, closing: &str) -> Result<(Vec<Syntax>, bool)> {
        let mut items = Vec::new();
        let mut has_comma = false;
        while self.sign() != closing {
            if self.token == Token::End {
                return Err(opening.error(format!("this {opening} is never closed")));
            }
            items.push(self.nested(opening, Level::Or)?);
            if self.eat(&[","]) {
                has_comma = true;
            } else if self.sign() != closing && self.token != Token::End {
                return Err(self.surplus());
            }
        }
        Ok((items, has_comma))
    }

    /// The mistake of a token that follows a complete expression.
    fn surplus(&self) -> Error {
        let place = &self.place;
        let lower = place.as_str().to_lowercase();
        place.error(match lower.as_str() {
            "not" if self.sign() == "not" => "expected and, or or in beside this not".into(),
            "and" | "or" | "not" | "in" => format!("write {lower} in small letters"),
            "is" => "write is_missing(x) to find missing values, or == to compare".into(),
            "between" => "a range is written 1 <= x <= 2".into(),
            "like" => "words are compared whole, with == or in (..)".into(),
            "if" => "a choice is written where(test, a, b)".into(),
            ")" | "]" => format!("this {lower} closes nothing"),
            "[" => "a column is named without brackets; a name with other signs goes in backticks".into(),
            "," => "a comma belongs in a list or a call; join tests with and".into(),
            _ if matches!(self.token, Token::Name(_)) => {
                format!("expected an operator before {place}; a name with spaces goes in backticks")
            }
            _ => format!("expected an operator before {place}"),
        })
    }
}
