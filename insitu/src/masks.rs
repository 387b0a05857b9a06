//! Finding the blocks that the edge of a mask runs through. Their corners would paint over it, or wipe out values.

use myria_composite::{Error, Ranks};
use myria_scoring::{Field, Sample};
use rayon::prelude::*;

use crate::layout::{Points, common, volume};

const HAS_VALUES: u8 = 1;
const HAS_MISSING: u8 = 2;

/// Whether each of the `boxes` has both values and missing points, on every rank. `field` has this rank's `part`.
pub(crate) fn partly_missing<T: Sample>(
    ranks: &Ranks,
    field: &Field<'_, T>,
    part: &Points,
    boxes: &[Points],
) -> Result<Vec<bool>, Error> {
    let missing = field.missing_value().unwrap_or(T::nan());
    let contents = |points: &Points| {
        let held = common(points, part);
        if volume(&held) == 0 {
            return 0;
        }
        let from_origin =
            [0, 1, 2].map(|axis| held[axis].start - part[axis].start..held[axis].end - part[axis].start);
        let flag = |value: T| if value.is_finite() & (value != missing) { HAS_VALUES } else { HAS_MISSING };
        Field::new(field.values()).part(&from_origin).values().fold(0, |flags, &value| flags | flag(value))
    };
    let own: Vec<u8> = boxes.par_iter().map(contents).collect();
    let all = ranks.fold(own, |low, high| low.iter().zip(&high).map(|(low, high)| low | high).collect())?;
    Ok(all.into_iter().map(|flags| flags == HAS_VALUES | HAS_MISSING).collect())
}
