//! Sums in fixed point. Core WebGPU has no float atomics, and integers add up alike in any order.

/// The least and the greatest power of two among some finite numbers that are not 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Magnitudes {
    pub least: i32,
    pub greatest: i32,
    pub has_negatives: bool,
}

impl Magnitudes {
    /// Those of `numbers`, or of 1 if none counts.
    pub fn of(numbers: impl Iterator<Item = f64>) -> Self {
        let mut least = u64::MAX;
        let mut greatest = 0;
        let mut has_negatives = false;
        for number in numbers {
            let counts = number.is_finite() & (number != 0.0);
            let bits = number.abs().to_bits();
            least = least.min(if counts { bits } else { u64::MAX });
            greatest = greatest.max(if counts { bits } else { 0 });
            has_negatives |= counts & (number < 0.0);
        }
        let exponent = |bits: u64| match bits >> 52 {
            0 => bits.ilog2() as i32 - 1074,
            field => field as i32 - 1023,
        };
        match greatest {
            0 => Self { least: 0, greatest: 0, has_negatives },
            _ => Self { least: exponent(least), greatest: exponent(greatest), has_negatives },
        }
    }

    /// Those of both.
    #[must_use]
    pub fn join(self, other: Self) -> Self {
        Self {
            least: self.least.min(other.least),
            greatest: self.greatest.max(other.greatest),
            has_negatives: self.has_negatives | other.has_negatives,
        }
    }

    /// The powers of two between them.
    pub fn span(self) -> i32 {
        self.greatest - self.least
    }

    /// Whether sums of them, and those under a kernel's tail, can all be normal numbers of `f32`.
    pub fn fit_a_plane(self) -> bool {
        self.span() <= 128
    }

    /// The power of two that 1 should stand for in such a plane.
    pub fn unit(self) -> i32 {
        if self.greatest <= 64 && self.least >= -64 { 0 } else { (self.greatest - 64).max(-1022) }
    }
}

/// A sum in two's complement, as some words of 32 bits with the lowest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Fixed {
    /// The power of two of its lowest bit.
    pub lowest: i32,
    pub words: usize,
}

/// The bits above the greatest term's power of two: for that term, for 2^32 terms, and for the sign.
const HEADROOM: i32 = 34;

impl Fixed {
    /// The shortest for 2^32 terms of up to the power of two `greatest`, whose bits count down to `finest`.
    pub fn spanning(finest: i32, greatest: i32) -> Self {
        let words = ((greatest + HEADROOM - finest + 31) / 32).max(3);
        Self { lowest: greatest + HEADROOM - 32 * words, words: words as usize }
    }

    /// Whether it serves for such terms too.
    pub fn holds(self, finest: i32, greatest: i32) -> bool {
        self.lowest <= finest && greatest + HEADROOM <= self.lowest + 32 * self.words as i32
    }

    /// The number in these words.
    #[inline]
    pub fn real(self, words: &[u32]) -> f64 {
        let sign = if words[words.len() - 1] >> 31 == 1 { u32::MAX } else { 0 };
        // Three words below those that only repeat the sign have more digits than the result.
        let end = words.iter().rposition(|&word| word != sign).map_or(0, |top| top + 1);
        let start = end.saturating_sub(3);
        let digits = words[start..end]
            .iter()
            .rev()
            .fold(i128::from(sign as i32), |digits, &word| digits << 32 | i128::from(word));
        scaled(digits as f64, self.lowest + 32 * start as i32)
    }
}

/// `number` times 2^exponent, where that power itself need not be in range.
#[inline]
pub fn scaled(number: f64, exponent: i32) -> f64 {
    let power = |exponent: i32| f64::from_bits(((exponent.clamp(-1022, 1023) + 1023) as u64) << 52);
    number * power(exponent / 2) * power(exponent - exponent / 2)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn words_read_as_the_integer_that_they_spell() {
        for number in [0, 1, -1, -(1 << 32), 1 << 31, 123_456_789 << 70, -(987_654_321 << 90) - 5, i128::MIN]
        {
            let mut words = bytemuck::cast::<i128, [u32; 4]>(number).to_vec();
            words.push(if number < 0 { u32::MAX } else { 0 });
            assert_eq!(Fixed { lowest: -3, words: 5 }.real(&words), number as f64 / 8.0);
        }
    }

    #[test]
    fn magnitudes_leave_out_zeros_and_what_is_not_finite() {
        let found = Magnitudes::of([0.0, f64::NAN, f64::NEG_INFINITY, 5e-324, 9.0].into_iter());
        assert_eq!(found, Magnitudes { least: -1074, greatest: 3, has_negatives: false });
        assert!(Fixed::spanning(found.least, found.greatest).holds(-1074, 3));
    }
}
