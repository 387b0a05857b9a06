//! Text as tokens.

use crate::error::{Place, Result};
use crate::number::Number;

/// The longer before any that it starts with.
const SIGNS: [&str; 21] = [
    "**", "//", "==", "!=", "<=", ">=", "<", ">", "+", "-", "*", "/", "%", "&", "|", "~", "(", ")", "[", "]",
    ",",
];
const KEYWORDS: [&str; 4] = ["and", "or", "not", "in"];
/// What other languages write, and what to write here.
const FOREIGN: [(&str, &str); 16] = [
    ("===", "=="),
    ("!==", "!="),
    ("&&", "and"),
    ("||", "or"),
    ("<>", "!="),
    ("=>", ">="),
    ("=<", "<="),
    ("≤", "<="),
    ("≥", ">="),
    ("≠", "!="),
    ("−", "-"),
    ("×", "*"),
    ("÷", "/"),
    ("^", "**"),
    ("~=", "!="),
    ("²", "**2"),
];

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Token {
    Number(Number),
    /// What is in quotes.
    Word(String),
    Name(String),
    /// A sign or a keyword.
    Sign(&'static str),
    End,
}

/// The tokens of a text. The last is [`Token::End`].
pub(super) fn tokens(whole: &Place) -> Result<Vec<(Token, Place)>> {
    let text = whole.as_str();
    let mut tokens = Vec::new();
    let mut start = 0;
    loop {
        let rest = text[start..].trim_start();
        start = text.len() - rest.len();
        let place = |len: usize| whole.at(start..start + len);
        let Some(first) = rest.chars().next() else {
            tokens.push((Token::End, place(0)));
            return Ok(tokens);
        };
        let (token, len) = token(rest, first).map_err(|(cause, len)| place(len).error(cause))?;
        tokens.push((token, place(len)));
        start += len;
    }
}

/// A token or the cause of a mistake, each with its length.
type Lexed = std::result::Result<(Token, usize), (String, usize)>;

fn token(text: &str, first: char) -> Lexed {
    if let Some((foreign, own)) = FOREIGN.iter().find(|(foreign, _)| text.starts_with(foreign)) {
        return Err((format!("write {own} in place of {foreign}"), foreign.len()));
    }
    if let Some(sign) = SIGNS.iter().find(|sign| text.starts_with(*sign)) {
        return Ok((Token::Sign(sign), sign.len()));
    }
    let cause = match first {
        '\'' | '"' | '`' => return quoted(text, first),
        '0'..='9' => return number(text),
        '.' if text[1..].starts_with(|next: char| next.is_ascii_digit()) => return number(text),
        _ if is_in_names(first) => return Ok(name(text)),
        '=' => "write == to test whether two things are equal".into(),
        '!' => "write not in place of !".into(),
        '@' => "an expression cannot reach variables; write the value in its place".into(),
        '.' => "an expression has no methods; write a function, such as abs(x)".into(),
        ':' => "a range is written 1 <= x <= 2, and a time goes in quotes".into(),
        '‘' | '’' | '“' | '”' => "write straight quotes, ' or \"".into(),
        _ => format!("{first:?} has no meaning here; a name that holds it goes in backticks"),
    };
    Err((cause, first.len_utf8()))
}

/// Beyond ASCII, accents and vowel signs count as well as letters, but punctuation and mathematics do not.
fn is_in_names(letter: char) -> bool {
    let is_sign =
        matches!(letter, '\0'..='\u{bf}' | '×' | '÷' | '\u{2000}'..='\u{303f}' | '\u{ff00}'..='\u{ffef}');
    letter.is_alphanumeric() || letter == '_' || !(is_sign || letter.is_whitespace())
}

/// The length of the letters at the start, with any dots between them.
fn name_len(text: &str) -> usize {
    let continues = |&(at, letter): &(usize, char)| {
        is_in_names(letter) || (letter == '.' && text[at + 1..].starts_with(is_in_names))
    };
    text.char_indices().find(|letter| !continues(letter)).map_or(text.len(), |(at, _)| at)
}

fn name(text: &str) -> (Token, usize) {
    let mut len = name_len(text);
    if let Some(keyword) = KEYWORDS.iter().find(|keyword| **keyword == &text[..len]) {
        return (Token::Sign(keyword), len);
    }
    // A component of a vector, such as pos[0], is a column's name too.
    if let Some(index) = text[len..].strip_prefix('[') {
        let digits = index.bytes().take_while(u8::is_ascii_digit).count();
        if digits > 0 && index[digits..].starts_with(']') {
            len += digits + 2;
        }
    }
    (Token::Name(text[..len].into()), len)
}

/// Whether a name is read as itself without backticks.
pub(crate) fn is_plain_name(text: &str) -> bool {
    let first = text.chars().next().and_then(|first| token(text, first).ok());
    matches!(first, Some((Token::Name(name), _)) if name == text)
}

fn number(text: &str) -> Lexed {
    let digits_from = |start: usize| {
        start + text[start..].bytes().take_while(|&byte| byte.is_ascii_digit() || byte == b'_').count()
    };
    let mut len = digits_from(0);
    if text[len..].starts_with('.') {
        len = digits_from(len + 1);
    }
    if text[len..].starts_with(['e', 'E']) {
        let exponent = len + 1 + usize::from(text[len + 1..].starts_with(['+', '-']));
        if digits_from(exponent) > exponent {
            len = digits_from(exponent);
        }
    }
    len += name_len(&text[len..]);
    let digits = text[..len].replace('_', "");
    let whole = match digits.strip_prefix("0x") {
        Some(digits) => i128::from_str_radix(digits, 16),
        None => digits.parse(),
    };
    match whole.map(Number::Whole).or_else(|_| digits.parse().map(Number::Real)) {
        Ok(number) => Ok((Token::Number(number), len)),
        Err(_) => {
            let cause = "this is no number; a name that starts with a digit goes in backticks, and a span of time \
                         in quotes; any other number is bare, and in the unit of its column";
            Err((cause.into(), len))
        }
    }
}

/// In quotes, a backslash escapes a quote or a backslash. In backticks, two of them stand for one.
fn quoted(text: &str, mark: char) -> Lexed {
    let mut content = String::new();
    let mut letters = text.char_indices().skip(1).peekable();
    while let Some((at, letter)) = letters.next() {
        let escapes = |&(_, next): &(usize, char)| match mark {
            '`' => letter == '`' && next == '`',
            _ => letter == '\\' && matches!(next, '\\' | '\'' | '"'),
        };
        match letters.next_if(escapes) {
            Some((_, escaped)) => content.push(escaped),
            None if letter != mark => content.push(letter),
            None if mark == '`' => return Ok((Token::Name(content), at + 1)),
            None => return Ok((Token::Word(content), at + 1)),
        }
    }
    Err((format!("this {mark} is never closed"), 1))
}
