//! Numbers of a file that are not to be drawn as they stand.

use super::cube::Cube;

/// How far packing may move a whole number. That is half a step of 16 bits over a range of 1,300.
pub(super) const PACKING_SLACK: f64 = 0.01;

#[derive(Default)]
pub(super) enum Recoding {
    #[default]
    None,
    /// They are classes that packing has moved off their whole numbers.
    Rounded,
    /// These are flags, which stand in place of a value.
    Without(Vec<f64>),
}

impl Recoding {
    pub(super) fn of(&self, number: f64) -> f64 {
        match self {
            Self::Rounded => number.round() + 0.0,
            Self::Without(flags) if flags.contains(&number) => f64::NAN,
            _ => number,
        }
    }

    pub(super) fn applied(&self, cube: Cube) -> Cube {
        match cube {
            _ if matches!(self, Self::None) => cube,
            Cube::F32(values) => Cube::F32(values.mapv_into(|value| self.of(value.into()) as f32)),
            Cube::F64(values) => Cube::F64(values.mapv_into(|value| self.of(value))),
        }
    }
}
