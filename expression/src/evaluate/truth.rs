//! Tests of a block of numbers.
//!
//! Truth is a byte for each row, ordered so that `and` is the least, `or` the greatest and `not` a subtraction.
//! The loops here give false for a missing value. [`mark_missing`] tells that apart, where it matters.

use myria_grid::Values;

use super::numbers::{Numbers, map, update, zip};
use crate::number::{Comparison, EXACT_UP_TO, MISSING};
use crate::polygon::Polygon;
use crate::ranges::{Ranges, Set};

pub(crate) const FALSE: u8 = 0;
pub(crate) const UNKNOWN: u8 = 1;
pub(crate) const TRUE: u8 = 2;

/// With more ranges than this, a search is quicker than a pass for each.
pub(super) const FEW_RANGES: usize = 12;

#[inline(always)]
pub(super) fn truth(holds: bool) -> u8 {
    TRUE * u8::from(holds)
}

/// Sets the truth of the rows whose number is missing.
pub(super) fn mark_missing(out: &mut [u8], numbers: &Numbers<'_>, mark: u8) {
    match numbers {
        Numbers::F32(values) => {
            update(out, values, move |old, value| if value.is_nan() { mark } else { old })
        }
        Numbers::F64(values) => {
            update(out, values, move |old, value| if value.is_nan() { mark } else { old })
        }
        Numbers::I64(values) => {
            update(out, values, move |old, value| if value == Values::MISSING { mark } else { old })
        }
        Numbers::Wide(values) => {
            update(out, values, move |old, value| if value == MISSING { mark } else { old })
        }
        Numbers::Constant(number, _) if number.is_missing() => out.fill(mark),
        Numbers::Constant(..) => {}
    }
}

pub(super) fn within(numbers: &Numbers<'_>, set: &Set) -> Vec<u8> {
    match numbers {
        Numbers::F32(values) => within_ranges(values, set.singles.as_slice(), &set.singles, |value| value),
        Numbers::F64(values) => within_ranges(values, set.doubles.as_slice(), &set.doubles, |value| value),
        Numbers::I64(values) => {
            let few = narrow_ranges(set);
            within_ranges(values, &few, &set.wholes, |value| {
                if value == Values::MISSING { MISSING } else { value.into() }
            })
        }
        Numbers::Wide(values) => values.iter().map(|&value| truth(set.wholes.covers(value, value))).collect(),
        Numbers::Constant(..) => within(&numbers.clone().spread(), set),
    }
}

/// The ranges of a set that has few, as a column of `i64` sees them.
pub(super) fn narrow_ranges(set: &Set) -> Vec<[i64; 2]> {
    let narrow = |&[low, high]: &[i128; 2]| {
        let low = low.max(-i128::from(i64::MAX)).try_into().ok()?;
        Some([low, high.min(i64::MAX.into()).try_into().ok()?])
    };
    set.wholes.as_slice().iter().take(FEW_RANGES).filter_map(narrow).collect()
}

/// `few` are the ranges in the type of the values. If there are many, each value's `key` is looked up.
fn within_ranges<T: Copy + PartialOrd, K: Copy + PartialOrd>(
    values: &[T],
    few: &[[T; 2]],
    ranges: &Ranges<K>,
    key: impl Fn(T) -> K,
) -> Vec<u8> {
    if ranges.as_slice().len() > FEW_RANGES {
        return values.iter().map(|&value| truth(ranges.covers(key(value), key(value)))).collect();
    }
    let mut out = vec![FALSE; values.len()];
    for &[low, high] in few {
        update(&mut out, values, move |old, value| old | truth((value >= low) & (value <= high)));
    }
    out
}

/// What it gives for a missing value has no meaning.
pub(super) fn compare(comparison: Comparison, left: &Numbers<'_>, right: &Numbers<'_>) -> Vec<u8> {
    let floats_are_exact = |numbers: &Numbers<'_>| match numbers {
        Numbers::F32(_) | Numbers::F64(_) => true,
        Numbers::I64(values) => {
            values.iter().fold(0, |most, value| value.wrapping_abs().max(most)) <= EXACT_UP_TO
        }
        Numbers::Wide(_) | Numbers::Constant(..) => false,
    };
    match (left, right) {
        (Numbers::I64(left), Numbers::I64(right)) => compare_alike(comparison, left, right),
        (Numbers::F32(left), Numbers::F32(right)) => compare_alike(comparison, left, right),
        _ if floats_are_exact(left) && floats_are_exact(right) => {
            compare_alike(comparison, &left.clone().into_reals(), &right.clone().into_reals())
        }
        _ => {
            let holds = |row: usize| {
                left.get(row).compare(right.get(row)).is_some_and(|order| comparison.holds(order))
            };
            (0..left.len()).map(|row| truth(holds(row))).collect()
        }
    }
}

fn compare_alike<T: Copy + PartialOrd>(comparison: Comparison, left: &[T], right: &[T]) -> Vec<u8> {
    match comparison {
        Comparison::Equal => zip(left, right, |a, b| truth(a == b)),
        Comparison::NotEqual => zip(left, right, |a, b| truth(a != b)),
        Comparison::Less => zip(left, right, |a, b| truth(a < b)),
        Comparison::LessOrEqual => zip(left, right, |a, b| truth(a <= b)),
        Comparison::Greater | Comparison::GreaterOrEqual => compare_alike(comparison.mirrored(), right, left),
    }
}

/// Rows that do not matter are passed over, because each point is slow to test.
pub(super) fn inside(polygon: &Polygon, x: &[f64], y: &[f64], matters: &dyn Fn(usize) -> bool) -> Vec<u8> {
    let mut out = zip(x, y, |x, y| truth(polygon.is_near(x, y)));
    for (row, out) in out.iter_mut().enumerate().filter(|(_, out)| **out == TRUE) {
        *out = truth(matters(row) && polygon.holds(x[row], y[row]));
    }
    out
}

/// The 1 and 0 of a test.
pub(super) fn indicator(truths: &[u8]) -> Numbers<'static> {
    let number = |truth: u8| if truth == UNKNOWN { Values::MISSING } else { i64::from(truth == TRUE) };
    Numbers::I64(map(truths, number).into())
}

/// `yes` where it is true, `no` where it is false, and else `missing`.
pub(super) fn choose<T: Copy>(truths: &[u8], yes: &[T], no: &[T], missing: T) -> Vec<T> {
    let chosen = |((&truth, &yes), &no): ((&u8, &T), &T)| {
        let known = if truth == TRUE { yes } else { no };
        if truth == UNKNOWN { missing } else { known }
    };
    truths.iter().zip(yes).zip(no).map(chosen).collect()
}

pub(super) fn choose_numbers<'a>(truths: &[u8], yes: Numbers<'a>, no: Numbers<'a>) -> Numbers<'a> {
    match (yes.spread(), no.spread()) {
        (Numbers::F32(yes), Numbers::F32(no)) => Numbers::F32(choose(truths, &yes, &no, f32::NAN).into()),
        (Numbers::I64(yes), Numbers::I64(no)) => {
            Numbers::I64(choose(truths, &yes, &no, Values::MISSING).into())
        }
        (yes, no) if yes.is_whole() && no.is_whole() => {
            Numbers::of_wholes(choose(truths, &yes.into_wholes(), &no.into_wholes(), MISSING))
        }
        (yes, no) => Numbers::F64(choose(truths, &yes.into_reals(), &no.into_reals(), f64::NAN).into()),
    }
}
