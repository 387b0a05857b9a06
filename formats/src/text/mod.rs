//! Tables saved as text: delimited, or JSON.

mod blocks;
mod builder;
mod delimited;
mod evidence;
#[cfg(feature = "geojson")]
mod geojson;
mod halos;
mod json;
mod layout;
mod marks;
mod notes;
mod number;
#[cfg(feature = "xlsx")]
mod ods;
mod plain;
mod records;
mod shares;
mod short;
pub(crate) mod span;
#[cfg(feature = "xlsx")]
pub(crate) mod workbook;

use self::blocks::TextFile;
use crate::encoding::decode;
use crate::input::Input;
use crate::reader::Reader;
use crate::{Column, DateOrder, Decimal, Error, Kind, Options, date};

pub(crate) fn open(input: Input, head: &[u8], options: &Options) -> Result<Box<dyn Reader>, Error> {
    let source = TextFile::new(input, head, options)?;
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
        #[cfg(feature = "geojson")]
        (Some(b'{' | b'[' | 0x1e), _) if geojson::is_geojson(&sample) => geojson::open(&source, options),
        (Some(b'['), Some(b'[')) => Err(Error::unsupported(source.name(), json::NOT_RECORDS)),
        (Some(b'['), Some(b'{' | b']')) | (Some(b'{'), Some(b'"' | b'}')) => {
            Ok(Box::new(json::Json::open(source, options)?))
        }
        _ => Ok(Box::new(delimited::Delimited::open(source, &sample, options)?)),
    }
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

/// Whether a trimmed cell is one of the marks that only programs write, for no value in any column.
fn is_missing(cell: &[u8]) -> bool {
    matches!(cell, b"" | b"NaN" | b"-NaN" | b"-nan" | b"<NA>" | b"#N/A" | b"#NA" | b"NaT" | b"\\N")
}

/// Whether it is a word that often stands for no value, but can also be a name: of Namibia, or of a treatment.
fn may_be_missing(cell: &[u8]) -> bool {
    matches!(cell, b"NA" | b"N/A" | b"n/a" | b"nan" | b"NULL" | b"null" | b"None")
}

/// Whether it stands for no value in a column of numbers or times, where more words can mean nothing else.
fn is_missing_number(cell: &[u8]) -> bool {
    const WORDS: [&str; 14] =
        ["na", "n/a", "n.a.", "nan", "null", "none", "nil", "missing", "?", ".", "-", "--", "–", "—"];
    is_missing(cell) || WORDS.iter().any(|word| word.as_bytes().eq_ignore_ascii_case(cell))
}

/// What True or False is, in any case.
fn truth(cell: &[u8]) -> Option<bool> {
    let is_true = cell.eq_ignore_ascii_case(b"true");
    (is_true || cell.eq_ignore_ascii_case(b"false")).then_some(is_true)
}

/// A number as people write it, by default with a decimal point.
pub(crate) fn parse_number(cell: &str, decimal: Option<Decimal>) -> Option<f64> {
    number::parse(trimmed(cell.as_bytes()), decimal.unwrap_or(Decimal::Point)).map(number::Number::real)
}

/// Whether the number or time in a row of `parsed` says all that its cell does. Codes such as `02134` and `1E5` do not.
pub(crate) fn is_spelled_plainly(cell: &str, parsed: &Column, row: usize) -> bool {
    let cell = trimmed(cell.as_bytes());
    let digits = cell.strip_prefix(b"-").unwrap_or(cell);
    let is_whole = digits.iter().all(u8::is_ascii_digit);
    match parsed.kind() {
        _ if parsed.values().get(row).is_nan() => is_missing_number(cell),
        Kind::Time => {
            let written = [DateOrder::DayFirst, DateOrder::MonthFirst]
                .into_iter()
                .find_map(|order| date::read(cell, order, 2000));
            written.is_some_and(|written| !written.has_short_year)
        }
        _ if matches!(digits, [b'0', b'0'..=b'9', ..] | [b'+', ..]) => false,
        Kind::F64 if is_whole => digits.len() <= 15,
        _ => {
            let has_bare_exponent = digits.iter().all(u8::is_ascii_alphanumeric)
                && digits.iter().any(|byte| b"EDd".contains(byte));
            let is_plain = digits.iter().all(|byte| byte.is_ascii_alphanumeric() || b".,+-".contains(byte));
            is_plain && !has_bare_exponent
        }
    }
}

/// A cell for a message: quoted, and not too long.
fn shown(cell: &[u8]) -> String {
    format!("{:?}", decode(cell).chars().take(60).collect::<String>())
}
