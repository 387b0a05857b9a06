//! Tables saved as text: delimited, or JSON.

mod blocks;
mod builder;
pub(crate) mod date;
mod delimited;
mod evidence;
mod halos;
mod json;
mod layout;
mod number;
mod records;

use std::borrow::Cow;

use self::blocks::Source;
use crate::input::Input;
use crate::reader::Reader;
use crate::{Error, Options};

pub(crate) fn open(input: Input, head: &[u8], options: &Options) -> Result<Box<dyn Reader>, Error> {
    let source = Source::new(input, head, options)?;
    let sample = source.sample()?;
    if sample.iter().take(1 << 16).filter(|&&byte| byte == 0).count() > 3 {
        return Err(Error::unsupported(
            source.name(),
            "it is not text, nor a binary format that Myria knows",
        ));
    }
    let mut start = json::after_remarks(&sample).iter().filter(|byte| !byte.is_ascii_whitespace());
    match (start.next(), start.next()) {
        (None, _) if sample.trim_ascii().is_empty() => {
            Err(Error::unsupported(source.name(), "the file is empty"))
        }
        (Some(b'['), Some(b'{' | b']' | b'[')) | (Some(b'{'), Some(b'"' | b'}')) => {
            Ok(Box::new(json::Json::open(source, options)?))
        }
        _ => Ok(Box::new(delimited::Delimited::open(source, &sample, options)?)),
    }
}

/// Text as UTF-8, or as Windows-1252 if it is not that.
pub(crate) fn decode(bytes: &[u8]) -> Cow<'_, str> {
    str::from_utf8(bytes)
        .map_or_else(|_| encoding_rs::WINDOWS_1252.decode_without_bom_handling(bytes).0, Cow::Borrowed)
}

/// A cell without the spaces around it, also those that do not break.
fn trimmed(mut cell: &[u8]) -> &[u8] {
    loop {
        cell = match cell.trim_ascii() {
            [0xc2, 0xa0, rest @ ..] | [rest @ .., 0xc2, 0xa0] | [0xa0, rest @ ..] => rest,
            cell => return cell,
        };
    }
}

/// Whether a trimmed cell is one of the words that stand for no value in any column.
fn is_missing(cell: &[u8]) -> bool {
    const WORDS: [&[u8]; 16] = [
        b"", b"NA", b"N/A", b"n/a", b"NaN", b"nan", b"-NaN", b"-nan", b"NULL", b"null", b"None", b"<NA>",
        b"#N/A", b"#NA", b"NaT", b"\\N",
    ];
    cell.len() <= 4 && WORDS.contains(&cell)
}

/// The same for a column of numbers or times, where more words can mean nothing else.
fn is_missing_number(cell: &[u8]) -> bool {
    const WORDS: [&str; 14] =
        ["na", "n/a", "n.a.", "nan", "null", "none", "nil", "missing", "?", ".", "-", "--", "–", "—"];
    is_missing(cell) || WORDS.iter().any(|word| word.as_bytes().eq_ignore_ascii_case(cell))
}

/// A cell for a message: quoted, and not too long.
fn shown(cell: &[u8]) -> String {
    format!("{:?}", decode(cell).chars().take(60).collect::<String>())
}
