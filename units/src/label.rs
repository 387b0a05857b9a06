//! Writing a product of units so that it reads well, and parses again.

use crate::measure::is_zero;

/// Such as `1e10 Msun h/ckpc^2` or `kg/(m^2 s)`.
pub(crate) fn label(factor: f64, words: &[(&str, f64)]) -> String {
    let raised = |sign: f64| {
        let on_this_side = words.iter().filter(move |(_, power)| power * sign > 0.0);
        on_this_side.map(move |(word, power)| raised(word, power * sign))
    };
    let above = Vec::from_iter(number(factor).into_iter().chain(raised(1.0)));
    let above = if above.is_empty() { "1".into() } else { above.join(" ") };
    match &Vec::from_iter(raised(-1.0))[..] {
        [] => above,
        [below] => format!("{above}/{below}"),
        below => format!("{above}/({})", below.join(" ")),
    }
}

/// A factor to twelve digits, which hides the rounding of its products, unless it is 1.
fn number(factor: f64) -> Option<String> {
    match format!("{factor:.11e}").parse().unwrap_or(factor) {
        1.0 => None,
        plain @ 1e-2..1e4 => Some(plain.to_string()),
        far => Some(format!("{far:e}")),
    }
}

pub(crate) fn raised(word: &str, power: f64) -> String {
    let is_whole = |number: f64| is_zero(number - number.round());
    let has_parts = word.contains(|sign: char| sign.is_ascii_digit() || " /^*".contains(sign));
    let word = if has_parts { format!("({word})") } else { word.into() };
    if is_zero(power - 1.0) {
        return word;
    }
    if is_whole(4.0 * power) {
        return format!("{word}^{}", (4.0 * power).round() / 4.0);
    }
    match (3..10).map(f64::from).find(|denominator| is_whole(power * denominator)) {
        Some(denominator) => format!("{word}^({}/{denominator})", (power * denominator).round()),
        None => format!("{word}^{power}"),
    }
}
