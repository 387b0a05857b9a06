//! What a variable's `valid_min`, `valid_max` and `valid_range` mean.

use crate::Kind;
use crate::attribute::Attributes;
use crate::binary::Class;

/// The range that holds every number.
pub(super) const ANY: [f64; 2] = [f64::NEG_INFINITY, f64::INFINITY];

/// The most numbers at the top of an unsigned type that products keep back for fill values.
const RESERVED: f64 = 16.0;

/// The range of a variable's valid numbers.
pub(super) struct Limits {
    /// The least and the greatest.
    pub(super) ends: [f64; 2],
    /// Whether they are limits of the unpacked values, and not of the stored numbers.
    pub(super) are_unpacked: bool,
    /// The bits of signed integers that stand for unsigned ones.
    pub(super) unsigned_bits: Option<usize>,
    /// What was assumed, in words that follow "the valid range of NAME".
    pub(super) remark: Option<&'static str>,
}

impl Limits {
    /// Of stored numbers of so many bytes, which are unpacked by `scale` and `offset`.
    pub(super) fn of(attributes: &Attributes, class: Class, size: usize, scale: f64, offset: f64) -> Self {
        let (ends, kind) = stated(attributes);
        let says_unsigned = attributes.text("_Unsigned").map(|flag| flag.eq_ignore_ascii_case("true"));
        let is_narrow = class != Class::Float && size < 8;
        let is_signed = is_narrow && class == Class::Signed;
        let unsigned_bits = (is_signed && says_unsigned == Some(true)).then_some(8 * size);
        let mut limits = Self { ends, are_unpacked: false, unsigned_bits, remark: None };

        // Limits in floats on packed integers are those of the unpacked values, unless none can lie between them.
        let is_packed = class != Class::Float && (scale != 1.0 || offset != 0.0);
        let count = 256_f64.powi(size as i32);
        let [one_end, other_end] = [-count / 2.0, count].map(|number| number * scale + offset);
        let can_be_met = ends[0] <= one_end.max(other_end) && ends[1] >= one_end.min(other_end);
        limits.are_unpacked = is_packed && matches!(kind, Kind::F32 | Kind::F64) && can_be_met;

        if is_narrow && !limits.are_unpacked {
            if is_signed && says_unsigned.is_none() && suggest_unsigned(ends, count) {
                limits.unsigned_bits = Some(8 * size);
                limits.remark = Some("fits only unsigned numbers, so the numbers are read as unsigned");
            }
            if limits.unsigned_bits.is_some() {
                limits.ends = ends.map(|end| if end < 0.0 { end + count } else { end });
            } else if class == Class::Unsigned && ends[0] >= 0.0 && ends[1] < 0.0 {
                limits.ends[1] += count;
            }
        }
        if limits.ends[0] >= limits.ends[1] {
            limits.ends = ANY;
            limits.remark = Some("is ignored, since its minimum is not below its maximum");
        } else if limits.are_unpacked {
            // A value on a limit is packed as the nearest integer, which may be half a step beyond it.
            limits.widen(|end| (0.5 * scale.abs()).max(rounding_of_single(end)));
        } else if class == Class::Float && size == 8 && kind == Kind::F32 {
            limits.widen(rounding_of_single);
        }
        limits
    }

    fn widen(&mut self, slack: impl Fn(f64) -> f64) {
        let [low, high] = self.ends;
        self.ends = [low - slack(low), high + slack(high)];
    }
}

/// The most that a number can have moved when it was stored as `f32`.
fn rounding_of_single(number: f64) -> f64 {
    0.5 * f64::from(f32::EPSILON) * number.abs()
}

/// The limits as the attributes give them, and their type.
fn stated(attributes: &Attributes) -> ([f64; 2], Kind) {
    let mut ends = ANY;
    let mut kind = Kind::Integer;
    for (name, at, end) in
        [("valid_min", 0, 0), ("valid_max", 0, 1), ("valid_range", 0, 0), ("valid_range", 1, 1)]
    {
        if let Some(limits) = attributes.column(name).filter(|limits| !limits.values().get(at).is_nan()) {
            ends[end] = limits.values().get(at);
            kind = limits.kind();
        }
    }
    (ends, kind)
}

/// Whether limits are those of the unsigned type of `count` numbers, which classic NetCDF does not have.
///
/// The upper one is then too large for the signed type, or has wrapped around in it.
fn suggest_unsigned([low, high]: [f64; 2], count: f64) -> bool {
    let is_byte = count == 256.0;
    let has_no_negatives = low >= 0.0 || is_byte && low == ANY[0];
    let is_too_large = (count / 2.0..count).contains(&high);
    let has_wrapped = low >= 0.0 && high < 0.0 && (high >= -RESERVED || is_byte && low <= 1.0);
    has_no_negatives && is_too_large || has_wrapped
}
