//! A block of numbers, and arithmetic on it.

use std::borrow::Cow;

use myria_base::simd::widest;
use myria_grid::Values;

use crate::dates::{Clock, Local, Part};
use crate::number::{Binary, MISSING, Number, Unary};

/// The numbers of a block of rows. Columns are borrowed, and an operation reuses its left operand's memory.
#[derive(Clone, Debug)]
pub(crate) enum Numbers<'a> {
    F32(Cow<'a, [f32]>),
    F64(Cow<'a, [f64]>),
    I64(Cow<'a, [i64]>),
    /// Whole numbers of which some do not fit an `i64`. They are rare, and need not be quick.
    Wide(Vec<i128>),
    /// One number, in so many rows.
    Constant(Number, usize),
}

/// `each` of every value, in a loop for the widest vectors.
#[inline(always)]
pub(super) fn map<T: Copy, U: Copy + Default>(values: &[T], each: impl Fn(T) -> U) -> Vec<U> {
    let mut out = vec![U::default(); values.len()];
    update(&mut out, values, move |_, value| each(value));
    out
}

/// Replaces every value of `out` by `each` of it and of the other in its row.
#[inline(always)]
pub(super) fn update<T: Copy, U: Copy>(out: &mut [U], others: &[T], each: impl Fn(U, T) -> U) {
    widest(
        #[inline(always)]
        move || {
            for (out, &other) in out.iter_mut().zip(others) {
                *out = each(*out, other);
            }
        },
    );
}

/// `each` of the two values in every row.
#[inline(always)]
pub(super) fn zip<T: Copy, U: Copy + Default>(left: &[T], right: &[T], each: impl Fn(T, T) -> U) -> Vec<U> {
    let mut results = vec![U::default(); left.len()];
    let out = results.as_mut_slice();
    widest(
        #[inline(always)]
        move || {
            for ((out, &left), &right) in out.iter_mut().zip(left).zip(right) {
                *out = each(left, right);
            }
        },
    );
    results
}

fn widened(value: i64) -> i128 {
    if value == Values::MISSING { MISSING } else { value.into() }
}

fn narrowed(value: i128) -> Option<i64> {
    match value {
        MISSING => Some(Values::MISSING),
        _ => value.try_into().ok().filter(|&value| value != Values::MISSING),
    }
}

impl<'a> Numbers<'a> {
    /// In 64 bits if they all fit.
    pub(super) fn of_wholes(values: Vec<i128>) -> Self {
        match values.iter().map(|&value| narrowed(value)).collect::<Option<Vec<i64>>>() {
            Some(values) => Self::I64(values.into()),
            None => Self::Wide(values),
        }
    }

    pub(super) fn len(&self) -> usize {
        match self {
            Self::F32(values) => values.len(),
            Self::F64(values) => values.len(),
            Self::I64(values) => values.len(),
            Self::Wide(values) => values.len(),
            Self::Constant(_, rows) => *rows,
        }
    }

    pub(crate) fn get(&self, row: usize) -> Number {
        match self {
            Self::F32(values) => Number::Real(values[row].into()),
            Self::F64(values) => Number::Real(values[row]),
            Self::I64(values) => Number::Whole(widened(values[row])),
            Self::Wide(values) => Number::Whole(values[row]),
            Self::Constant(number, _) => *number,
        }
    }

    pub(super) fn is_whole(&self) -> bool {
        matches!(self, Self::I64(_) | Self::Wide(_) | Self::Constant(Number::Whole(_), _))
    }

    /// The same with a constant written out.
    pub(super) fn spread(self) -> Self {
        match self {
            Self::Constant(Number::Real(value), rows) => Self::F64(vec![value; rows].into()),
            Self::Constant(Number::Whole(value), rows) => match narrowed(value) {
                Some(value) => Self::I64(vec![value; rows].into()),
                None => Self::Wide(vec![value; rows]),
            },
            _ => self,
        }
    }

    /// The nearest floats.
    pub(crate) fn into_reals(self) -> Cow<'a, [f64]> {
        Cow::Owned(match self {
            Self::F64(values) => return values,
            Self::F32(values) => map(&values, f64::from),
            Self::I64(values) => {
                map(&values, |value| if value == Values::MISSING { f64::NAN } else { value as f64 })
            }
            Self::Wide(values) => values.into_iter().map(|value| Number::Whole(value).real()).collect(),
            Self::Constant(number, rows) => vec![number.real(); rows],
        })
    }

    /// The nearest whole numbers. What is infinite, or too large for them, is missing.
    pub(super) fn into_wholes(self) -> Vec<i128> {
        let nearest = |row: usize| match self.get(row) {
            Number::Whole(value) => value,
            Number::Real(value) if value.abs() < i128::MAX as f64 => value.round_ties_even() as i128,
            Number::Real(_) => MISSING,
        };
        match self {
            Self::Wide(values) => values,
            _ => (0..self.len()).map(nearest).collect(),
        }
    }

    /// Adds the next block of the same expression.
    pub(crate) fn append(&mut self, next: Self) {
        match (&mut *self, next.spread()) {
            (Self::F32(values), Self::F32(next)) => values.to_mut().extend_from_slice(&next),
            (Self::F64(values), next) => values.to_mut().extend_from_slice(&next.into_reals()),
            (Self::I64(values), Self::I64(next)) => values.to_mut().extend_from_slice(&next),
            (Self::Wide(values), next) => values.extend(next.into_wholes()),
            (_, next) => {
                *self = Self::Wide(self.clone().into_wholes());
                self.append(next);
            }
        }
    }

    /// The same, with room for this many rows.
    pub(crate) fn with_room(self, rows: usize) -> Self {
        fn with_room<T: Copy>(values: &[T], rows: usize) -> Cow<'static, [T]> {
            let mut all = Vec::with_capacity(rows);
            all.extend_from_slice(values);
            all.into()
        }
        match self.spread() {
            Self::F32(values) => Self::F32(with_room(&values, rows)),
            Self::F64(values) => Self::F64(with_room(&values, rows)),
            Self::I64(values) => Self::I64(with_room(&values, rows)),
            wide => wide,
        }
    }

    pub(super) fn unary(self, operator: Unary) -> Self {
        // Negation wraps just for the missing value, which so stays missing.
        match (self.spread(), operator) {
            (Self::I64(values), Unary::Negate) => Self::I64(map(&values, i64::wrapping_neg).into()),
            (Self::I64(values), Unary::Abs) => Self::I64(map(&values, i64::wrapping_abs).into()),
            (Self::Wide(values), Unary::Negate) => {
                Self::Wide(values.into_iter().map(i128::wrapping_neg).collect())
            }
            (Self::Wide(values), Unary::Abs) => {
                Self::Wide(values.into_iter().map(i128::wrapping_abs).collect())
            }
            (wholes, _) if wholes.is_whole() && operator.keeps_kind() => wholes,
            (singles @ Self::F32(_), _) if operator.keeps_kind() => {
                Self::F32(map(&unary_of_reals(operator, &singles.into_reals()), |value| value as f32).into())
            }
            (numbers, _) => Self::F64(unary_of_reals(operator, &numbers.into_reals()).into()),
        }
    }

    /// `None` if a whole number grows too large in a row that `matters`.
    pub(super) fn binary(
        self,
        operator: Binary,
        right: Self,
        matters: &dyn Fn(usize) -> bool,
    ) -> Option<Self> {
        if !(operator.keeps_whole() && self.is_whole() && right.is_whole()) {
            return Some(self.binary_of_reals(operator, right));
        }
        let left = self.spread();
        let right = right.spread();
        if let (Self::I64(left), Self::I64(right)) = (&left, &right)
            && let Some(results) = binary_of_integers(operator, left, right)
        {
            return Some(Self::I64(results.into()));
        }
        let pairs = left.into_wholes().into_iter().zip(right.into_wholes());
        let result = |(row, (left, right))| {
            operator.of_wholes(left, right).or_else(|| (!matters(row)).then_some(MISSING))
        };
        pairs.enumerate().map(result).collect::<Option<_>>().map(Self::of_wholes)
    }

    fn binary_of_reals(self, operator: Binary, right: Self) -> Self {
        let is_power = matches!(operator, Binary::Power | Binary::WholePower);
        if is_power && matches!(right, Self::Constant(exponent, _) if exponent.real() == 2.0) {
            return Self::F64(map(&self.into_reals(), |value| value * value).into());
        }
        let keeps_singles =
            matches!((&self, operator, &right), (Self::F32(_), Binary::Min | Binary::Max, Self::F32(_)));
        let mut out = self.into_reals().into_owned();
        let right = right.into_reals();
        match operator {
            Binary::Add => update(&mut out, &right, |a, b| a + b),
            Binary::Subtract => update(&mut out, &right, |a, b| a - b),
            Binary::Multiply => update(&mut out, &right, |a, b| a * b),
            Binary::Divide => update(&mut out, &right, |a, b| a / b),
            Binary::Min => update(&mut out, &right, |a, b| if (a <= b) | a.is_nan() { a } else { b }),
            Binary::Max => update(&mut out, &right, |a, b| if (a >= b) | a.is_nan() { a } else { b }),
            Binary::Hypot => out = hypot(&out, &right),
            _ => out.iter_mut().zip(&*right).for_each(|(a, &b)| *a = operator.of_reals(*a, b)),
        }
        if keeps_singles { Self::F32(map(&out, |value| value as f32).into()) } else { Self::F64(out.into()) }
    }

    /// A part of each date.
    pub(super) fn part(self, part: Part, clock: &Clock) -> Self {
        let calendar = clock.calendar();
        if let (Self::I64(times), Clock::Utc) = (&self, clock) {
            let of_time = |&time: &i64| match time {
                Values::MISSING => Values::MISSING,
                _ => part.of(Local::of(time), calendar),
            };
            return Self::I64(times.iter().map(of_time).collect());
        }
        // The cells of a grid come in long runs of one time.
        let mut last = (Number::Whole(MISSING), Values::MISSING);
        let of_row = |row: usize| {
            let value = self.get(row);
            if value != last.0 {
                last = (value, clock.local(value).map_or(Values::MISSING, |local| part.of(local, calendar)));
            }
            last.1
        };
        Self::I64((0..self.len()).map(of_row).collect())
    }
}

fn unary_of_reals(operator: Unary, values: &[f64]) -> Vec<f64> {
    match operator {
        Unary::Negate => map(values, |value| -value),
        Unary::Abs => map(values, f64::abs),
        Unary::Sqrt => map(values, f64::sqrt),
        Unary::Floor => map(values, f64::floor),
        Unary::Ceil => map(values, f64::ceil),
        Unary::Round => map(values, f64::round_ties_even),
        _ => values.iter().map(|&value| operator.of_real(value)).collect(),
    }
}

/// The plain formula is many times quicker than the careful one, and as good unless a square leaves the range.
fn hypot(left: &[f64], right: &[f64]) -> Vec<f64> {
    let mut lengths = zip(left, right, |a, b| (a * a + b * b).sqrt());
    for ((length, &a), &b) in lengths.iter_mut().zip(left).zip(right) {
        if *length < 1e-140 || *length > 1e140 {
            *length = a.hypot(b);
        }
    }
    lengths
}

/// `None` if any result may need more than 64 bits, or is one that the general way must settle.
fn binary_of_integers(operator: Binary, left: &[i64], right: &[i64]) -> Option<Vec<i64>> {
    // A sum has overflowed if its sign is that of neither term.
    let add = |a: i64, b: i64| {
        let sum = a.wrapping_add(b);
        (sum, (a ^ sum) & (b ^ sum) < 0)
    };
    let divide = |a: i64, b: i64| match (a.checked_div(b), a.checked_rem(b)) {
        (Some(quotient), Some(rest)) if rest != 0 && (rest < 0) != (b < 0) => (quotient - 1, rest + b),
        (Some(quotient), Some(rest)) => (quotient, rest),
        _ => (Values::MISSING, Values::MISSING),
    };
    match operator {
        Binary::Add => checked(left, right, add),
        Binary::Subtract => checked(left, right, |a, b| add(a, b.wrapping_neg())),
        Binary::Multiply => checked(left, right, i64::overflowing_mul),
        Binary::FloorDivide => checked(left, right, |a, b| (divide(a, b).0, false)),
        Binary::Modulo => checked(left, right, |a, b| (divide(a, b).1, false)),
        Binary::WholePower => {
            checked(left, right, |a, b| (a.checked_pow(b as u32).unwrap_or(Values::MISSING), false))
        }
        Binary::Min => checked(left, right, |a, b| (a.min(b), false)),
        Binary::Max => checked(left, right, |a, b| (a.max(b), false)),
        _ => None,
    }
}

/// The results of an operation that also says whether it overflowed, unless it ever did.
#[inline(always)]
fn checked(left: &[i64], right: &[i64], each: impl Fn(i64, i64) -> (i64, bool)) -> Option<Vec<i64>> {
    let mut results = vec![0; left.len()];
    let out = results.as_mut_slice();
    let has_overflowed = widest(
        #[inline(always)]
        move || {
            let mut has_overflowed = false;
            for ((out, &a), &b) in out.iter_mut().zip(left).zip(right) {
                let is_missing = (a == Values::MISSING) | (b == Values::MISSING);
                let (result, overflows) = each(a, b);
                has_overflowed |= !is_missing & (overflows | (result == Values::MISSING));
                *out = if is_missing { Values::MISSING } else { result };
            }
            has_overflowed
        },
    );
    (!has_overflowed).then_some(results)
}
