use half::f16;

/// The code of a missing value.
pub(crate) const MISSING: u16 = u16::MAX;
/// The greatest other code.
pub(crate) const TOP: u16 = u16::MAX - 1;

/// How a column's blocks hold its values. A code means the same in every block, and values rise with it.
#[derive(Clone, Copy, Debug, PartialEq)]
#[allow(missing_docs, reason = "it is hidden")]
pub enum Encoding {
    F32,
    F64,
    I64,
    /// The bits of a half-precision fraction of the range.
    F16 {
        low: f64,
        high: f64,
    },
    /// Steps from `low`, held to `high`. `delta` is whether they are compressed.
    Steps {
        low: f64,
        high: f64,
        step: f64,
        delta: bool,
    },
}

impl Encoding {
    /// The bytes of a row, unless they vary.
    pub(crate) fn width(self) -> Option<usize> {
        match self {
            Self::F32 => Some(4),
            Self::F64 | Self::I64 => Some(8),
            Self::Steps { delta: true, .. } => None,
            _ => Some(2),
        }
    }

    #[inline(always)]
    pub(crate) fn code(self, value: f64) -> u16 {
        match self {
            _ if !value.is_finite() => MISSING,
            Self::F16 { low, high } if low < high => {
                f16::from_f64((value - low) / (high - low)).to_bits() & 0x7fff
            }
            Self::Steps { low, step, .. } => (((value - low) / step + 0.5) as u16).min(TOP),
            _ => 0,
        }
    }

    /// The value of a code.
    #[inline(always)]
    pub fn value(self, code: u16) -> f64 {
        let (low, high, offset) = match self {
            // Moving a half's bits into a double and mending the exponent is right for subnormals too.
            Self::F16 { low, high } => (
                low,
                high,
                (high - low) * (f64::from_bits(u64::from(code) << 42) * f64::from_bits((1023 + 1008) << 52)),
            ),
            Self::Steps { low, high, step, .. } => (low, high, step * f64::from(code)),
            _ => (0.0, 0.0, 0.0),
        };
        if code == MISSING {
            f64::NAN
        } else if offset < high - low && low + offset < high {
            low + offset
        } else {
            high
        }
    }
}
