//! Single numbers, and the operations on them that all else follows.

use std::cmp::Ordering;

/// The wide whole number that stands for no value.
pub(crate) const MISSING: i128 = i128::MIN;
/// Up to this size, every whole number is an `f64`.
pub(crate) const EXACT_UP_TO: i64 = 1 << 53;

/// A number. A missing one is NaN or [`MISSING`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Number {
    Whole(i128),
    Real(f64),
}

impl Number {
    pub(crate) fn real(self) -> f64 {
        match self {
            Self::Whole(MISSING) => f64::NAN,
            Self::Whole(value) => value as f64,
            Self::Real(value) => value,
        }
    }

    pub(crate) fn is_missing(self) -> bool {
        self.real().is_nan()
    }

    pub(crate) fn negated(self) -> Self {
        match self {
            Self::Whole(value) => Self::Whole(value.wrapping_neg()),
            Self::Real(value) => Self::Real(-value),
        }
    }

    /// The exact order, unless one is missing.
    pub(crate) fn compare(self, other: Self) -> Option<Ordering> {
        match (self, other) {
            (Self::Whole(MISSING), _) | (_, Self::Whole(MISSING)) => None,
            (Self::Whole(left), Self::Whole(right)) => Some(left.cmp(&right)),
            (Self::Real(left), Self::Real(right)) => left.partial_cmp(&right),
            (Self::Real(_), Self::Whole(_)) => other.compare(self).map(Ordering::reverse),
            // Rounding keeps an order, so only a tie needs a closer look. The float is then whole.
            (Self::Whole(whole), Self::Real(real)) => match (whole as f64).partial_cmp(&real)? {
                Ordering::Equal if real >= i128::MAX as f64 => Some(Ordering::Less),
                Ordering::Equal => Some(whole.cmp(&(real as i128))),
                order => Some(order),
            },
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Comparison {
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
}

impl Comparison {
    pub(crate) fn holds(self, order: Ordering) -> bool {
        match self {
            Self::Equal => order.is_eq(),
            Self::NotEqual => order.is_ne(),
            Self::Less => order.is_lt(),
            Self::LessOrEqual => order.is_le(),
            Self::Greater => order.is_gt(),
            Self::GreaterOrEqual => order.is_ge(),
        }
    }

    /// The same test with its sides swapped.
    pub(crate) fn mirrored(self) -> Self {
        match self {
            Self::Less => Self::Greater,
            Self::LessOrEqual => Self::GreaterOrEqual,
            Self::Greater => Self::Less,
            Self::GreaterOrEqual => Self::LessOrEqual,
            Self::Equal | Self::NotEqual => self,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Unary {
    Negate,
    Abs,
    Sqrt,
    Exp,
    Log,
    Log10,
    Sin,
    Cos,
    Tan,
    Floor,
    Ceil,
    /// To the nearest whole number, and of two to the even one.
    Round,
}

impl Unary {
    /// Whether it makes whole numbers of whole numbers, and loses nothing of an `f32`.
    pub(crate) fn keeps_kind(self) -> bool {
        matches!(self, Self::Negate | Self::Abs | Self::Floor | Self::Ceil | Self::Round)
    }

    #[inline(always)]
    pub(crate) fn of_real(self, value: f64) -> f64 {
        match self {
            Self::Negate => -value,
            Self::Abs => value.abs(),
            Self::Sqrt => value.sqrt(),
            Self::Exp => value.exp(),
            Self::Log => value.ln(),
            Self::Log10 => value.log10(),
            Self::Sin => value.sin(),
            Self::Cos => value.cos(),
            Self::Tan => value.tan(),
            Self::Floor => value.floor(),
            Self::Ceil => value.ceil(),
            Self::Round => value.round_ties_even(),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Binary {
    Add,
    Subtract,
    Multiply,
    Divide,
    FloorDivide,
    Modulo,
    /// Of floats, whatever its operands.
    Power,
    /// With an exponent that is known to be whole and not negative.
    WholePower,
    Min,
    Max,
    Atan2,
    Hypot,
}

impl Binary {
    /// Whether it makes whole numbers of whole numbers.
    pub(crate) fn keeps_whole(self) -> bool {
        !matches!(self, Self::Divide | Self::Power | Self::Atan2 | Self::Hypot)
    }

    #[inline(always)]
    pub(crate) fn of_reals(self, left: f64, right: f64) -> f64 {
        match self {
            Self::Add => left + right,
            Self::Subtract => left - right,
            Self::Multiply => left * right,
            Self::Divide => left / right,
            Self::FloorDivide => floor_divide(left, right),
            Self::Modulo => modulo(left, right),
            Self::Atan2 => left.atan2(right),
            // These would each make a number of some NaN.
            _ if left.is_nan() | right.is_nan() => f64::NAN,
            Self::Power | Self::WholePower => left.powf(right),
            Self::Min => left.min(right),
            Self::Max => left.max(right),
            Self::Hypot => left.hypot(right),
        }
    }

    /// `None` if the result is too large, or no whole number.
    pub(crate) fn of_wholes(self, left: i128, right: i128) -> Option<i128> {
        let rounds_down = || left % right != 0 && (left < 0) != (right < 0);
        let result = match self {
            _ if left == MISSING || right == MISSING => return Some(MISSING),
            Self::FloorDivide | Self::Modulo if right == 0 => return Some(MISSING),
            Self::Add => left.checked_add(right)?,
            Self::Subtract => left.checked_sub(right)?,
            Self::Multiply => left.checked_mul(right)?,
            Self::FloorDivide => left / right - i128::from(rounds_down()),
            Self::Modulo => left % right + if rounds_down() { right } else { 0 },
            Self::WholePower => left.checked_pow(right.try_into().ok()?)?,
            Self::Min => left.min(right),
            Self::Max => left.max(right),
            Self::Divide | Self::Power | Self::Atan2 | Self::Hypot => return None,
        };
        (result != MISSING).then_some(result)
    }
}

/// The remainder with the sign of the divisor, as in Python.
fn modulo(left: f64, right: f64) -> f64 {
    let rest = left % right;
    if rest == 0.0 {
        0.0_f64.copysign(right)
    } else if (rest < 0.0) != (right < 0.0) {
        rest + right
    } else {
        rest
    }
}

/// The quotient that goes with [`modulo`]. The floor of a rounded quotient would not: `1 // 0.1` is 9.
fn floor_divide(left: f64, right: f64) -> f64 {
    if right == 0.0 {
        return left / right;
    }
    let rest = left % right;
    let rounds_down = rest != 0.0 && (rest < 0.0) != (right < 0.0);
    let quotient = (left - rest) / right - f64::from(u8::from(rounds_down));
    if quotient == 0.0 {
        return 0.0_f64.copysign(left / right);
    }
    let floor = quotient.floor();
    if quotient - floor > 0.5 { floor + 1.0 } else { floor }
}
