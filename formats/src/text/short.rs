//! Short decimal numbers, many at once. Each is two words of eight bytes, and every step is the same for all.

use myria_base::simd;

/// The cells that are read at a time.
pub(super) const RUN: usize = 128;

const ONES: u64 = u64::MAX / 255;

/// The values of at most [`RUN`] cells, rounded correctly. Each is NaN unless it is up to 16 digits with at most one
/// decimal `mark` among them, after any minus sign.
pub(super) fn numbers(bytes: &[u8], cells: &[[u32; 2]], mark: Option<u8>, values: &mut [f64; RUN]) {
    let len = cells.len().min(RUN);
    let mut early = [0; RUN];
    let mut late = [0; RUN];
    let mut lengths = [0; RUN];
    let mut firsts = [0; RUN];
    for (at, &[start, end]) in cells[..len].iter().enumerate() {
        if let Some(window) = bytes[..end as usize].last_chunk::<16>() {
            let window = u128::from_le_bytes(*window);
            early[at] = window as u64;
            late[at] = (window >> 64) as u64;
            lengths[at] = end - start;
            firsts[at] = bytes[start as usize];
        }
    }
    let marks = u64::from(mark.unwrap_or(b'0') ^ b'0') * ONES;
    simd::widest(
        #[inline(always)]
        || {
            #[allow(clippy::redundant_locals, reason = "a copy stays in a register, and a capture may not")]
            let marks = marks;
            for at in 0..len {
                let sign = u64::from(firsts[at] == b'-');
                let magnitude =
                    magnitude([early[at], late[at]], u64::from(lengths[at]).wrapping_sub(sign), marks);
                values[at] = f64::from_bits(magnitude.to_bits() | sign << 63);
            }
        },
    );
}

/// One word of a cell.
struct Word {
    /// The value of each byte, with 0 for any that is no digit.
    digits: u64,
    /// The lowest bit of the byte that is the mark, if any is.
    mark: u64,
    /// Not 0 if there are two marks, or anything else.
    faults: u64,
}

impl Word {
    /// The last `len` bytes of `bytes`.
    #[inline(always)]
    fn new(bytes: u64, len: u64, marks: u64) -> Self {
        let before = if len < 8 { u64::MAX >> (8 * len % 64) } else { 0 };
        let values = (bytes ^ (0x30 * ONES)) & !before;
        let others = (values.wrapping_add(0x76 * ONES) | values) >> 7 & ONES;
        let whole_others = (others << 8).wrapping_sub(others);
        let faults = (values ^ marks) & whole_others | others & others.wrapping_sub(1);
        Self { digits: values & !whole_others, mark: others, faults }
    }
}

/// The number that eight digits spell.
#[inline(always)]
fn spelled(digits: u64) -> f64 {
    let pairs = ((digits << 3).wrapping_add(digits << 1).wrapping_add(digits >> 8)) & 0x00ff_00ff_00ff_00ff;
    let fours = |pairs: u32| (pairs & 0xff) * 100 + (pairs >> 16);
    f64::from((fours(pairs as u32) * 10_000 + fours((pairs >> 32) as u32)) as i32)
}

/// The number in the last `len` of 16 bytes.
#[inline(always)]
fn magnitude([early, late]: [u64; 2], len: u64, marks: u64) -> f64 {
    let early = Word::new(early, len.saturating_sub(8), marks);
    let late = Word::new(late, len, marks);
    let mark = early.mark | late.mark;
    // The digits before the mark move up into its place.
    let late_moving = if late.mark == 0 { 0 } else { late.mark - 1 };
    let early_moving = if mark == 0 { 0 } else { early.mark.wrapping_sub(1) };
    let carried = if late.mark == 0 { 0 } else { early.digits >> 56 };
    let high = spelled((early.digits & early_moving) << 8 | early.digits & !early_moving);
    let low = spelled((late.digits & late_moving) << 8 | late.digits & !late_moving | carried);
    let mut power = if early.mark == 0 { 1.0 } else { 1e8 };
    for (places, factor) in [(0x0001_0001_0001_0001, 1e1), (0x0000_0101_0000_0101, 1e2), (0x0101_0101, 1e4)] {
        power *= if mark & places == 0 { 1.0 } else { factor };
    }
    let has_digits = len > u64::from(mark != 0);
    let is_short =
        (early.faults | late.faults == 0) & ((early.mark == 0) | (late.mark == 0)) & (len <= 16) & has_digits;
    // The product is exact. With a mark there are at most 15 digits, so the sum is too, and only the division rounds.
    let value = (high * 1e8 + low) / power;
    if is_short { value } else { f64::NAN }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: prop::test_runner::RngSeed::Fixed(5), failure_persistence: None, ..ProptestConfig::default() })]

        #[test]
        fn a_short_number_is_what_the_standard_library_reads_and_all_else_is_left(cells in prop::collection::vec("-?[0-9]{0,12}[.]?[0-9]{0,11}|[0-9.e/:º-]{0,9}", 1..=RUN)) {
            let mut text = String::from("9.9,-99999ÿ99999,");
            let mut places = Vec::new();
            for cell in &cells {
                places.push([text.len() as u32, (text.len() + cell.len()) as u32]);
                text = text + cell + ",";
            }
            for mark in [Some(b'.'), None] {
                let mut values = [0.0; RUN];
                numbers(text.as_bytes(), &places, mark, &mut values);
                for (cell, value) in cells.iter().zip(values) {
                    let digits = cell.strip_prefix('-').unwrap_or(cell);
                    let is_short = digits.len() <= 16 && digits.bytes().all(|byte| byte.is_ascii_digit() || Some(byte) == mark);
                    let expected = cell.parse::<f64>().ok().filter(|_| is_short);
                    prop_assert_eq!((!value.is_nan()).then_some(value.to_bits()), expected.map(f64::to_bits), "{}", cell);
                }
            }
        }
    }

    #[test]
    fn lower_levels_of_simd_pass_too() {
        myria_base::simd::rerun_tests_at_lower_levels(&["a_short_number_is"]);
    }
}
