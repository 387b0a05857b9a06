//! The filters of numcodecs, which change values so that they compress better.

use serde_json::Value;

use super::codecs::room;
use super::data_type::{DataType, NumPyType, float_bits};
use crate::Column;
use crate::binary::{Class, Scalar};
use crate::hdf5::Element;

pub(super) enum Filter {
    /// The first bytes of all values of this size come first, then the second, and so on.
    Shuffle(usize),
    /// Eight truths share a byte.
    PackBits,
    Numbers {
        change: Change,
        stored: Number,
        decoded: Number,
    },
}

#[derive(Clone, Copy)]
pub(super) enum Change {
    /// Only the type.
    Cast,
    /// Each is stored as its difference from the one before.
    Delta,
    /// Each is stored as `(value - offset) * scale`.
    Scale { scale: f64, offset: f64 },
}

#[derive(Clone, Copy)]
pub(super) struct Number {
    class: Class,
    size: usize,
    is_big_endian: bool,
}

impl Filter {
    /// `data_type` is what it is given, and becomes what it gives.
    pub(super) fn new(name: &str, settings: &Value, data_type: &mut DataType) -> Option<Self> {
        let (change, [decoded_key, stored_key]) = match name {
            "shuffle" => {
                return Some(Self::Shuffle(settings["elementsize"].as_u64().unwrap_or(4).max(1) as usize));
            }
            "packbits" => return Some(Self::PackBits),
            "astype" => (Change::Cast, ["decode_dtype", "encode_dtype"]),
            "quantize" => (Change::Cast, ["dtype", "astype"]),
            "delta" => (Change::Delta, ["dtype", "astype"]),
            "fixedscaleoffset" => {
                let scale = settings["scale"].as_f64()?;
                (Change::Scale { scale, offset: settings["offset"].as_f64()? }, ["dtype", "astype"])
            }
            _ => return None,
        };
        let stated = |key: &str, unstated: &NumPyType| {
            settings[key].as_str().map_or_else(|| Some(unstated.clone()), NumPyType::parse)
        };
        let decoded = stated(decoded_key, &NumPyType { data_type: data_type.clone(), is_big_endian: false })?;
        let stored = stated(stored_key, &decoded)?;
        let filter = Self::Numbers { change, stored: Number::of(&stored)?, decoded: Number::of(&decoded)? };
        *data_type = stored.data_type;
        Some(filter)
    }

    /// Decodes into the start of `out`, and gives the length.
    pub(super) fn decode(&self, bytes: &[u8], out: &mut [u8]) -> Result<usize, String> {
        match *self {
            Self::Shuffle(size) => {
                let out = room(out, bytes.len())?;
                out.copy_from_slice(bytes);
                let count = bytes.len() / size;
                for (byte, plane) in bytes[..count * size].chunks_exact(count.max(1)).enumerate() {
                    out.chunks_exact_mut(size).zip(plane).for_each(|(value, &own)| value[byte] = own);
                }
                Ok(bytes.len())
            }
            Self::PackBits => {
                let (&padding, bits) = bytes.split_first().ok_or("it is empty")?;
                let out = room(out, (8 * bits.len()).saturating_sub(padding.into()))?;
                out.iter_mut().enumerate().for_each(|(at, truth)| *truth = bits[at / 8] >> (7 - at % 8) & 1);
                Ok(out.len())
            }
            Self::Numbers { change, stored, decoded } => {
                let out = room(out, bytes.len() / stored.size * decoded.size)?;
                change.undo(stored, bytes, decoded, out);
                Ok(out.len())
            }
        }
    }
}

impl Change {
    /// The arithmetic is NumPy's: whole numbers wrap around, and floats are rounded to their type at each step.
    fn undo(self, stored: Number, bytes: &[u8], decoded: Number, out: &mut [u8]) {
        let are_whole = stored.class != Class::Float && decoded.class != Class::Float;
        match self {
            Self::Cast if are_whole => decoded.write(stored.wholes(bytes), out),
            Self::Delta if are_whole => {
                let sums = stored.wholes(bytes).scan(0_u64, |sum, step| {
                    *sum = sum.wrapping_add(step);
                    Some(*sum)
                });
                decoded.write(sums, out);
            }
            Self::Cast => decoded.write(stored.column(bytes).reals().map(|real| decoded.bits(real)), out),
            Self::Delta => {
                let steps = stored.column(bytes);
                let sums = steps.reals().scan(0.0, |sum, step| {
                    *sum = decoded.rounded(*sum + step);
                    Some(decoded.bits(*sum))
                });
                decoded.write(sums, out);
            }
            Self::Scale { scale, offset } => {
                let value = |real: f64| stored.rounded(real / stored.rounded(scale)) + stored.rounded(offset);
                let steps = stored.column(bytes);
                decoded.write(steps.reals().map(|real| decoded.bits(stored.rounded(value(real)))), out);
            }
        }
    }
}

impl Number {
    fn of(named: &NumPyType) -> Option<Self> {
        let Element::Number(class, size) = named.data_type.element() else { return None };
        Some(Self { class, size, is_big_endian: named.is_big_endian })
    }

    fn column(self, bytes: &[u8]) -> Column {
        let scalar = Scalar::new(self.class, self.size as u64, self.is_big_endian);
        scalar.map_or(Column::F64(Vec::new()), |scalar| scalar.column(bytes, 0, self.size))
    }

    /// Whole numbers as 64 bits.
    fn wholes(self, bytes: &[u8]) -> impl Iterator<Item = u64> {
        let unused = 64 - 8 * self.size as u32;
        bytes.chunks_exact(self.size).map(move |own| {
            let mut all = [0; 8];
            all[..self.size].copy_from_slice(own);
            let high =
                if self.is_big_endian { u64::from_be_bytes(all) } else { u64::from_le_bytes(all) << unused };
            if self.class == Class::Signed { (high as i64 >> unused) as u64 } else { high >> unused }
        })
    }

    fn rounded(self, real: f64) -> f64 {
        match (self.class, self.size) {
            (Class::Float, 2) => half::f16::from_f64(real).to_f64(),
            (Class::Float, 4) => f64::from(real as f32),
            _ => real,
        }
    }

    fn bits(self, real: f64) -> u64 {
        if self.class == Class::Float { float_bits(real, self.size) } else { real as i128 as u64 }
    }

    fn write(self, all_bits: impl Iterator<Item = u64>, out: &mut [u8]) {
        for (bits, own) in all_bits.zip(out.chunks_exact_mut(self.size)) {
            own.copy_from_slice(&bits.to_le_bytes()[..self.size]);
            if self.is_big_endian {
                own.reverse();
            }
        }
    }
}
