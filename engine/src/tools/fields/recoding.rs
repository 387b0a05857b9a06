//! Numbers of a file that are not to be drawn as they stand.

use super::cube::Cube;
use super::packing::Flags;

#[derive(Default)]
pub(super) enum Recoding {
    #[default]
    None,
    /// They are classes that packing has moved off their whole numbers.
    Rounded,
    /// They are classes that packing has moved off these flags.
    Snapped(Flags),
    /// These are flags, which stand in place of a value.
    Without(Flags),
}

impl Recoding {
    pub(super) fn of(&self, number: f64) -> f64 {
        match self {
            Self::Rounded => number.round() + 0.0,
            Self::Snapped(flags) => flags.find(number).unwrap_or(number),
            Self::Without(flags) if flags.find(number).is_some() => f64::NAN,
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
