//! The rules that the fields of specs keep. Each takes the field's name, for its message.

use super::Sides;
use crate::{Error, Result};

pub(super) fn require(holds: bool, message: &str) -> Result<()> {
    if holds { Ok(()) } else { Err(Error::spec(message)) }
}

/// Numbers that must be finite and pass a test. `rule` says what that asks.
pub(super) fn each(
    field: &str,
    numbers: impl IntoIterator<Item = f64>,
    rule: &str,
    passes: impl Fn(f64) -> bool,
) -> Result<()> {
    match numbers.into_iter().find(|&number| !(number.is_finite() && passes(number))) {
        Some(number) if number.is_finite() => Err(Error::spec(format!("⟦{field}⟧ must be {rule}"))),
        Some(number) => Err(Error::spec(format!("⟦{field}⟧ must be a finite number, not {number}"))),
        None => Ok(()),
    }
}

pub(super) fn finite(field: &str, numbers: impl IntoIterator<Item = f64>) -> Result<()> {
    each(field, numbers, "", |_| true)
}

pub(super) fn not_negative(field: &str, numbers: impl IntoIterator<Item = f64>) -> Result<()> {
    each(field, numbers, "0 or more", |number| number >= 0.0)
}

pub(super) fn positive(field: &str, numbers: impl IntoIterator<Item = f64>) -> Result<()> {
    each(field, numbers, "positive", |number| number > 0.0)
}

pub(super) fn fraction(field: &str, number: Option<f64>) -> Result<()> {
    each(field, number, "more than 0 and at most 1", |number| number > 0.0 && number <= 1.0)
}

pub(super) fn within(
    field: &str,
    numbers: impl IntoIterator<Item = impl Into<f64>>,
    low: f64,
    high: f64,
) -> Result<()> {
    each(field, numbers.into_iter().map(Into::into), &format!("from {low} to {high}"), |number| {
        (low..=high).contains(&number)
    })
}

pub(super) fn ordered(field: &str, ends: Option<[f64; 2]>) -> Result<()> {
    finite(field, ends.into_iter().flatten())?;
    require(
        ends.is_none_or(|[low, high]| low < high),
        &format!("⟦{field}⟧: the first end must be below the second"),
    )
}

pub(super) fn size(field: &str, size: Option<[usize; 2]>) -> Result<()> {
    let check = |[width, height]: [usize; 2]| myria_grid::check_size(width, height, 1);
    size.map_or(Ok(()), check).map_err(|cause| Error::spec(format!("⟦{field}⟧: {cause}")))
}

pub(super) fn periodic_box(sides: Option<Sides>) -> Result<()> {
    match sides {
        Some(Sides::Each(sides)) => positive("box", sides),
        other => not_negative("box", other.into_iter().flat_map(Sides::each)),
    }
}
