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

/// Up to 16 digits with at most one decimal `mark`, as a whole number and the digits after the mark.
///
/// The 16 bytes before `end` are read at once, so that no branch depends on the length.
#[inline(always)]
fn short_digits(bytes: &[u8], len: usize, end: usize, mark: u8) -> Option<(u64, Option<usize>)> {
    const ONES: u128 = u128::MAX / 255;
    /// For each count of bytes, those from there on.
    const FROM: [u128; 17] = {
        let mut masks = [0; 17];
        let mut count = 0;
        while count < 16 {
            masks[count] = u128::MAX << (8 * count);
            count += 1;
        }
        masks
    };
    let eight_digits = |digits: u64| {
        let pairs = (digits.wrapping_mul(10 << 8 | 1) >> 8) & 0x00ff_00ff_00ff_00ff;
        let fours = (pairs.wrapping_mul(100 << 16 | 1) >> 16) & 0x0000_ffff_0000_ffff;
        fours.wrapping_mul(10_000 << 32 | 1) >> 32
    };
    let window: &[u8; 16] = bytes[..end].last_chunk()?;
    let mut digits =
        (u128::from_le_bytes(*window) ^ (0x30 * ONES)) & FROM[..16].get(16_usize.wrapping_sub(len))?;
    let others = (digits.wrapping_add(0x76 * ONES) | digits) & (0x80 * ONES);
    let mut decimals = None;
    if others != 0 {
        let place = others.trailing_zeros() as usize / 8;
        if others & (others - 1) != 0 || window[place] != mark || len == 1 {
            return None;
        }
        digits = (digits & !FROM[place]) << 8 | digits & FROM[place + 1];
        decimals = Some(15 - place);
    }
    Some((eight_digits(digits as u64) * 100_000_000 + eight_digits((digits >> 64) as u64), decimals))
}

/// The cell from `start` to `end`, if it is a short decimal number. It is rounded correctly.
#[inline(always)]
pub(super) fn short_real(bytes: &[u8], start: usize, end: usize, decimal: Decimal) -> Option<f64> {
    const POWERS: [f64; 16] =
        [1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15];
    let is_negative = *bytes.get(start)? == b'-';
    let mark = if decimal == Decimal::Comma { b',' } else { b'.' };
    let (digits, decimals) = short_digits(bytes, (end - start).wrapping_sub(is_negative.into()), end, mark)?;
    // With a mark there are at most 15 digits, so both numbers are exact and only the division rounds.
    let magnitude = digits as i64 as f64 / POWERS[decimals.unwrap_or(0)];
    Some(f64::from_bits(magnitude.to_bits() | u64::from(is_negative) << 63))
}

/// The same for a whole number.
#[inline(always)]
pub(super) fn short_integer(bytes: &[u8], start: usize, end: usize) -> Option<i64> {
    let is_negative = *bytes.get(start)? == b'-';
    let (digits, None) = short_digits(bytes, (end - start).wrapping_sub(is_negative.into()), end, b'.')?
    else {
        return None;
    };
    Some(if is_negative { -(digits as i64) } else { digits as i64 })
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
    fn a_short_number_is_what_the_standard_library_reads_or_is_left_alone() {
        let mut state = 1_u64;
        let mut taken = 0;
        for _ in 0..200_000 {
            let mut next = |below: u64| {
                state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
                ((state >> 33) % below) as usize
            };
            let cell: Vec<u8> =
                (0..next(19)).map(|_| b"01234567890123456789012345678990..-e/:\xba"[next(39)]).collect();
            let bytes = [b"9.9,-99999\xff99999,", &cell[..], b",1"].concat();
            let [start, end] = [17, 17 + cell.len()];
            let text = String::from_utf8_lossy(&cell);
            if let Some(value) = short_real(&bytes, start, end, Decimal::Point) {
                assert_eq!(text.parse().map(f64::to_bits), Ok(value.to_bits()), "{text}");
                taken += 1;
            }
            assert!(
                short_integer(&bytes, start, end).is_none_or(|value| text.parse() == Ok(value)),
                "{text}"
            );
        }
        assert!(taken > 50_000, "{taken}");
    }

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
