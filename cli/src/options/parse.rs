//! The values of the program's own options, which no spec has.

use std::ffi::OsString;

use clap::builder::{PossibleValue, PossibleValuesParser};
use myria_composite::Algorithm;
use myria_engine::spec::Choice;

/// The names of a choice, each with its meaning for the help.
pub(crate) fn choice<T: Choice>() -> PossibleValuesParser {
    PossibleValuesParser::new(
        T::NAMES.iter().map(|&(name, meaning)| PossibleValue::new(name).help(meaning.trim())),
    )
}

pub(crate) fn finite(text: &str) -> Result<f64, String> {
    let number = text.trim().parse().ok().filter(|number: &f64| number.is_finite());
    number.ok_or_else(|| format!("{text:?} is not a finite number"))
}

/// A number of bytes, such as `500M`, `4GB` or `1.5GiB`.
pub(crate) fn bytes(text: &str) -> Result<u64, String> {
    let number = text.trim_end_matches(char::is_alphabetic);
    let unit = text[number.len()..].to_ascii_lowercase();
    let unit = unit.strip_suffix('b').unwrap_or(&unit);
    let (prefix, base) = unit.strip_suffix('i').map_or((unit, 1000_f64), |prefix| (prefix, 1024.0));
    match (finite(number), ["", "k", "m", "g", "t"].iter().position(|known| *known == prefix)) {
        (Ok(number), Some(power)) if number >= 0.0 => Ok((number * base.powi(power as i32)) as u64),
        _ => Err("expected a size such as 500M or 4G".into()),
    }
}

pub(crate) fn algorithm(text: &str) -> Result<Algorithm, String> {
    match (text, text.strip_prefix("radix-").map(str::parse)) {
        ("auto", _) => Ok(Algorithm::Auto),
        ("direct", _) => Ok(Algorithm::DirectSend),
        ("binary", _) => Ok(Algorithm::BinarySwap),
        ("2-3", _) => Ok(Algorithm::TwoThreeSwap),
        ("radix-k", _) => Ok(Algorithm::Radix(8)),
        (_, Some(Ok(radix @ 2..))) => Ok(Algorithm::Radix(radix)),
        _ => Err("expected auto, direct, binary, 2-3, radix-k, or radix-4 and the like".into()),
    }
}

#[test]
fn sizes_in_bytes_take_decimal_and_binary_prefixes() {
    assert_eq!(
        ["12", "500M", "4gb", "1.5GiB"].map(|text| bytes(text).ok()),
        [12, 500_000_000, 4_000_000_000, 3 << 29].map(Some)
    );
    assert!(["", "G", "-1G", "3 parsecs"].iter().all(|text| bytes(text).is_err()));
}

/// A word of the command line, with marks for the keys of any address in it, so that no message can repeat them.
pub(crate) fn without_keys(word: &OsString) -> OsString {
    let Some(text) = word.to_str() else { return word.clone() };
    let start = text.find('=').filter(|_| text.starts_with("--")).map_or(0, |sign| sign + 1);
    let mut hidden = OsString::from(&text[..start]);
    hidden.push(myria_engine::spec::concealed(text[start..].as_ref()));
    hidden
}
