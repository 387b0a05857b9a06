//! The values of options. Only their form is checked here, as the specs check their ranges.

use clap::builder::{PossibleValue, PossibleValuesParser};
use myria_composite::Algorithm;
use myria_engine::spec::{Bandwidth, Choice, End, Sides};

/// The names of a choice, each with its meaning for the help.
pub(crate) fn choice<T: Choice>() -> PossibleValuesParser {
    PossibleValuesParser::new(
        T::NAMES.iter().map(|&(name, meaning)| PossibleValue::new(name).help(meaning.trim())),
    )
}

/// Text that a `T` parses from.
pub(crate) fn text_of<T: std::str::FromStr<Err: ToString>>(text: &str) -> Result<String, String> {
    text.parse::<T>().map(|_| text.into()).map_err(|error| error.to_string())
}

fn whole_numbers(text: &str) -> Option<Vec<usize>> {
    text.split(['x', 'X', '×']).map(|side| side.trim().parse().ok()).collect()
}

pub(crate) fn size(text: &str) -> Result<[usize; 2], String> {
    whole_numbers(text)
        .and_then(|sides| sides.try_into().ok())
        .ok_or("expected WIDTHxHEIGHT, such as 1920x1080".into())
}

pub(crate) fn block(text: &str) -> Result<[usize; 3], String> {
    match whole_numbers(text).as_deref() {
        Some(&[z, y, x]) => Ok([z, y, x]),
        Some(&[y, x]) => Ok([1, y, x]),
        Some(&[side]) => Ok([side; 3]),
        _ => Err("expected three sizes of at least 1, such as 38x55x55".into()),
    }
}

pub(crate) fn finite(text: &str) -> Result<f64, String> {
    let number = text.trim().parse().ok().filter(|number: &f64| number.is_finite());
    number.ok_or_else(|| format!("{text:?} is not a finite number"))
}

pub(crate) fn numbers<const N: usize>(text: &str) -> Result<[f64; N], String> {
    let numbers: Vec<f64> = text.split(',').map(finite).collect::<Result<_, _>>()?;
    numbers.try_into().map_err(|_| format!("expected {N} numbers with commas between"))
}

/// A whole number, also as `2e6` or `1_000_000`.
pub(crate) fn count(text: &str) -> Result<usize, String> {
    let number = finite(&text.replace('_', ""))?;
    let is_whole = number.fract() == 0.0 && (0.0..1e15).contains(&number);
    is_whole.then_some(number as usize).ok_or("expected a whole number from 0 to 1e15".into())
}

pub(crate) fn range(text: &str) -> Result<[f64; 2], String> {
    let (low, high) = text.split_once(':').ok_or("expected LOW:HIGH")?;
    Ok([finite(low)?, finite(high)?])
}

/// The four ends of a view, still as text, since what they mean depends on the columns.
pub(crate) fn view(text: &str) -> Result<[End; 4], String> {
    let ends: Vec<End> = text.split(',').map(End::from).collect();
    ends.try_into().map_err(|_| "expected X0,X1,Y0,Y1".into())
}

pub(crate) fn bandwidth(text: &str) -> Result<Bandwidth, String> {
    match text.to_ascii_lowercase().parse() {
        Ok(rule) => Ok(Bandwidth::Rule(rule)),
        Err(_) if text.contains(',') => numbers(text).map(Bandwidth::Each),
        Err(_) => finite(text).map(Bandwidth::Both),
    }
}

pub(crate) fn sides(text: &str) -> Result<Sides, String> {
    if text.contains(',') { numbers(text).map(Sides::Each) } else { finite(text).map(Sides::Cube) }
}

pub(crate) fn yes_or_no(text: &str) -> Result<bool, String> {
    match text {
        "yes" => Ok(true),
        "no" => Ok(false),
        _ => Err("expected yes or no".into()),
    }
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
