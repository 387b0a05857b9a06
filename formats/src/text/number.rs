//! Numbers as people write them.

use crate::Decimal;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Number {
    Integer(i64),
    /// A whole number of 2^63 or more.
    Unsigned(u64),
    Real(f64),
}

impl Number {
    pub(super) fn real(self) -> f64 {
        match self {
            Self::Integer(value) => value as f64,
            Self::Unsigned(value) => value as f64,
            Self::Real(value) => value,
        }
    }
}

/// The digits at the start of `bytes`, with any sign, and their length.
#[inline]
pub(super) fn leading_integer(bytes: &[u8]) -> Option<(i64, usize)> {
    let sign = usize::from(matches!(bytes.first(), Some(b'-' | b'+')));
    let (mut value, mut len) = (0_i64, sign);
    while let Some(digit) = bytes.get(len).filter(|byte| byte.is_ascii_digit()) {
        value = value.checked_mul(10)?.checked_add((digit - b'0').into())?;
        len += 1;
    }
    (len > sign).then(|| (if bytes[0] == b'-' { -value } else { value }, len))
}

/// A trimmed cell as a number. Thousands may be grouped, and a currency or percent sign is ignored.
pub(super) fn parse(cell: &[u8], decimal: Decimal) -> Option<Number> {
    let (point, other) = if decimal == Decimal::Comma { (',', '.') } else { ('.', ',') };
    if !cell.contains(&(other as u8)) {
        // Without allocating, since in some files every cell has a decimal comma.
        let mut copy = [0; 40];
        copy.iter_mut().zip(cell).for_each(|(copy, &byte)| *copy = if byte == b',' { b'.' } else { byte });
        if let Some(number) = plain(copy.get(..cell.len()).unwrap_or(cell)) {
            return Some(number);
        }
    }
    if !cell.iter().any(u8::is_ascii_digit) {
        return None;
    }
    let text = super::decode(cell).replace(['−', '–'], "-").replace(['D', 'd'], "e");
    let (sign, text) =
        text.strip_prefix('-').map_or(("", text.strip_prefix('+').unwrap_or(&text)), |rest| ("-", rest));
    // Accountants write (12) or 12- for -12.
    let owed = text
        .strip_suffix('-')
        .or_else(|| text.strip_prefix('(')?.strip_suffix(')'))
        .filter(|_| sign.is_empty());
    let (sign, text) = owed.map_or((sign, text), |text| ("-", text));
    let text = text.trim_matches(|letter: char| letter.is_whitespace() || "$€£¥%°".contains(letter));
    let (whole, fraction) =
        text.split_once(point).map_or((text, None), |(whole, fraction)| (whole, Some(fraction)));
    let groups: Vec<&str> = whole.split([other, ' ', '\u{a0}', '\u{202f}', '\u{2009}', '\'', '’']).collect();
    let digits = |group: &str, lengths: std::ops::RangeInclusive<usize>| {
        lengths.contains(&group.len()) && group.bytes().all(|byte| byte.is_ascii_digit())
    };
    let grouped = digits(groups[0], 1..=3)
        && !groups[0].starts_with('0')
        && groups[1..].iter().all(|group| digits(group, 3..=3));
    let text = [sign, &groups.concat(), fraction.map_or("", |_| "."), fraction.unwrap_or("")].concat();
    plain(text.as_bytes()).filter(|_| groups.len() == 1 || grouped)
}

fn plain(cell: &[u8]) -> Option<Number> {
    match leading_integer(cell) {
        Some((value, len)) if len == cell.len() => Some(Number::Integer(value)),
        None if cell.len() >= 19
            && let Some(value) = str::from_utf8(cell).ok().and_then(|digits| digits.parse().ok()) =>
        {
            Some(Number::Unsigned(value))
        }
        _ => fast_float2::parse(cell).ok().map(Number::Real),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spellings() {
        let both = |cell: &str| {
            [Decimal::Point, Decimal::Comma].map(|decimal| parse(cell.as_bytes(), decimal).map(Number::real))
        };
        assert_eq!([both("-12"), both("(12)"), both("12-")], [[Some(-12.0); 2]; 3]);
        assert_eq!(both("1,234"), [Some(1234.0), Some(1.234)]);
        assert_eq!(both("0,234"), [None, Some(0.234)]);
        assert_eq!(both("−1.234.567,5"), [None, Some(-1_234_567.5)]);
        assert_eq!(both("1 234.5"), [Some(1234.5), None]);
        assert_eq!(both("1.5D+02"), [Some(150.0), None]);
        assert_eq!(both("-$1,200.50"), [Some(-1200.5), None]);
        assert_eq!([both("1,23,4"), both("12 kg"), both("1-2"), both("")], [[None; 2]; 4]);
    }
}
