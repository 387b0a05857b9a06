//! How a variable's values were packed into its stored numbers, and what that does to its flags.

use myria_formats::{Field, Kind};

/// How far a whole number may have been moved by a packing that is not known, or by several in turn. That is half a
/// step of 16 bits over a range of 1,300.
const USUAL_SLACK: f64 = 0.01;

/// A value is its stored number times the scale, plus the offset.
#[derive(Clone, Copy)]
pub(super) struct Packing {
    scale: f64,
    offset: f64,
    /// From one value that can be stored to the next. It is 0 if the stored numbers are floats.
    step: f64,
}

impl Packing {
    pub(super) fn of(field: &Field) -> Option<Self> {
        let mut numbers = field.attribute("myria_packing")?.split(' ').map(|word| word.parse::<f64>().ok());
        let mut next = || numbers.next()?.filter(|number| number.is_finite());
        Some(Self { scale: next()?, offset: next()?, step: next()? })
    }

    pub(super) fn unpacked(self, stored: f64) -> f64 {
        stored * self.scale + self.offset
    }
}

/// How far packing may have moved a whole number of a variable.
pub(super) fn slack_of_whole_numbers(field: &Field) -> f64 {
    // Wider steps do not keep whole numbers apart, so rounding would not bring them back.
    let step = Packing::of(field).map(|packing| packing.step).filter(|&step| step < 1.0);
    step.map_or(USUAL_SLACK, |step| USUAL_SLACK.max(0.501 * step))
}

/// The values of a variable that stand for its flags.
#[derive(Clone, Default)]
pub(super) struct Flags {
    pub(super) values: Vec<f64>,
    /// How far a value may be from a flag that it stands for.
    slack: f64,
}

impl Flags {
    /// From values in the unit of the unpacked variable.
    pub(super) fn new(field: &Field, values: impl Iterator<Item = f64>) -> Self {
        let is_single = field.kind() == Kind::F32;
        let values: Vec<f64> =
            values.map(|value| if is_single { f64::from(value as f32) } else { value }).collect();
        let slack = Packing::of(field).map_or(0.0, |packing| {
            let precision = if is_single { f32::EPSILON.into() } else { f64::EPSILON };
            let largest = values.iter().fold(packing.offset.abs(), |largest, value| value.abs().max(largest));
            0.5 * packing.step + 2.0 * precision * largest
        });
        Self { values, slack }
    }

    /// The flag that a value stands for.
    pub(super) fn find(&self, value: f64) -> Option<f64> {
        self.values.iter().copied().find(|flag| (value - flag).abs() <= self.slack)
    }
}
