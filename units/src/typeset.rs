//! A unit as a journal prints it.

use crate::Unit;
use crate::measure::is_zero;
use crate::names::{Mark, meaning_of};
use crate::unit::Term;

const PLAIN: &str = "0123456789-";
const RAISED: &str = "⁰¹²³⁴⁵⁶⁷⁸⁹⁻";
/// The units that have a sign of their own, whichever name they are written with.
const SIGNS: [&str; 3] = ["M☉", "L☉", "R☉"];
/// A longer word is a name and no symbol, and reads badly with a power: `meters second⁻¹`.
const LONGEST_SYMBOL: usize = 5;

impl Unit {
    /// The unit for a figure, with its powers raised and its signs set. One that is only a label keeps its words.
    ///
    /// ```
    /// use myria_units::Unit;
    ///
    /// assert_eq!(Unit::new("Msun/pc^2").typeset(), "M☉ pc⁻²");
    /// assert_eq!(Unit::new("m s**-1").typeset(), "m s⁻¹");
    /// ```
    pub fn typeset(&self) -> String {
        let text = self.to_string();
        let is_in_symbols = self.terms.iter().all(|term| symbol(term).chars().count() <= LONGEST_SYMBOL);
        if !self.is_understood() || !is_in_symbols || text.contains(" per ") {
            return with_raised_powers(&text);
        }
        // Astronomers write a and h first.
        let leads = |term: &&Term| ["a", "h"].contains(&&*term.word) && term.mark() == Mark::Astronomical;
        let others = self.terms.iter().filter(|term| !leads(term));
        let terms = self.terms.iter().filter(leads).chain(others);
        let parts = Vec::from_iter(number(self.factor()).into_iter().chain(terms.map(with_power)));
        if parts.is_empty() { text } else { parts.join(" ") }
    }
}

fn symbol(term: &Term) -> String {
    let sign = SIGNS.into_iter().find(|sign| meaning_of(sign).as_ref() == term.meaning.as_ref().ok());
    let micro = term.word.strip_prefix('u').map(|unprefixed| format!("µ{unprefixed}"));
    let micro = micro.filter(|word| meaning_of(word).as_ref() == term.meaning.as_ref().ok());
    match term.mark() {
        Mark::IcePoint(0.0) => "°C".into(),
        Mark::IcePoint(_) => "°F".into(),
        _ if ["degrees_north", "degree_north"].contains(&&*term.word) => "°N".into(),
        _ if ["degrees_east", "degree_east"].contains(&&*term.word) => "°E".into(),
        _ => sign.map(String::from).or(micro).unwrap_or(term.word.clone()),
    }
}

fn with_power(term: &Term) -> String {
    let symbol = symbol(term);
    let power = term.power;
    if is_zero(power - 1.0) {
        symbol
    } else if is_zero(power - power.round()) {
        symbol + &raised(&power.round().to_string())
    } else if is_zero(power - 0.5) {
        format!("√{symbol}")
    } else {
        crate::label::raised(&symbol, power)
    }
}

/// A factor to six digits, unless it is 1.
fn number(factor: f64) -> Option<String> {
    let rounded = format!("{factor:.5e}");
    let (digits, power) = rounded.split_once('e')?;
    match (rounded.parse().ok()?, digits.parse().ok()?) {
        (1.0, _) => None,
        (plain @ 1e-2..1e4, _) => Some(f64::to_string(&plain)),
        (_, 1.0) => Some(format!("10{}", raised(power))),
        (_, digits) => Some(format!("{}×10{}", f64::to_string(&digits), raised(power))),
    }
}

fn raised(power: &str) -> String {
    power.chars().filter_map(|sign| RAISED.chars().nth(PLAIN.find(sign)?)).collect()
}

/// Any text, with the whole numbers raised that follow a `^` or a `**`.
fn with_raised_powers(text: &str) -> String {
    let text = text.replace("**", "^");
    let mut parts = text.split('^');
    let mut set = parts.next().unwrap_or_default().to_owned();
    for part in parts {
        let unsigned = part.strip_prefix('-').unwrap_or(part);
        let rest = unsigned.trim_start_matches(|sign: char| sign.is_ascii_digit());
        if rest.len() == unsigned.len() || rest.starts_with('.') {
            set.push('^');
            set.push_str(part);
        } else {
            set.push_str(&raised(&part[..part.len() - rest.len()]));
            set.push_str(rest);
        }
    }
    set
}
