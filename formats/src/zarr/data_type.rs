//! The types of values, as each version names them.

use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::Value;

use crate::binary::Class;
use crate::hdf5::Element;

/// The longest text of a fixed width, in bytes.
const MOST_TEXT_BYTES: usize = 1 << 16;

#[derive(Clone, Debug, PartialEq)]
pub(super) enum DataType {
    Number(Class, usize),
    /// Counts of 64 bits, with their unit as the conventions spell it.
    Time(String),
    /// Text of so many bytes, which are UTF-32 if it is wide.
    FixedText {
        bytes: usize,
        is_wide: bool,
    },
    /// Text of any length.
    Words,
}

/// A type and its byte order.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct NumPyType {
    pub(super) data_type: DataType,
    pub(super) is_big_endian: bool,
}

impl NumPyType {
    /// From a name such as `<f4`, `<M8[ns]` or `int16`.
    pub(super) fn parse(name: &str) -> Option<Self> {
        let is_big_endian = name.starts_with('>');
        let code = name.trim_start_matches(['<', '>', '|', '=']);
        if let Some(data_type) = DataType::of_version_3(code, &Value::Null) {
            return Some(Self { data_type, is_big_endian });
        }
        let (letter, rest) = code.split_at_checked(1)?;
        let unit = || rest.strip_prefix("8[")?.strip_suffix(']');
        let size = || rest.parse::<usize>().ok();
        let data_type = match letter {
            "f" => number(Class::Float, size()?)?,
            "i" => number(Class::Signed, size()?)?,
            "u" | "b" => number(Class::Unsigned, size()?)?,
            "M" => time(unit()?, true)?,
            "m" => time(unit()?, false)?,
            "S" => fixed_text(size()?, false)?,
            "U" => fixed_text(size()?.checked_mul(4)?, true)?,
            "O" => DataType::Words,
            _ => return None,
        };
        Some(Self { data_type, is_big_endian })
    }
}

fn number(class: Class, size: usize) -> Option<DataType> {
    let is_known = matches!(size, 2 | 4 | 8) || size == 1 && class != Class::Float;
    is_known.then_some(DataType::Number(class, size))
}

fn time(unit: &str, is_instant: bool) -> Option<DataType> {
    let unit = match unit {
        "D" => "days",
        "h" => "hours",
        "m" => "minutes",
        "s" => "seconds",
        "ms" => "milliseconds",
        "us" | "μs" => "microseconds",
        "ns" => "nanoseconds",
        _ => return None,
    };
    Some(DataType::Time(if is_instant { format!("{unit} since 1970-01-01") } else { unit.into() }))
}

fn fixed_text(bytes: usize, is_wide: bool) -> Option<DataType> {
    let is_sound = (1..=MOST_TEXT_BYTES).contains(&bytes) && (!is_wide || bytes.is_multiple_of(4));
    is_sound.then_some(DataType::FixedText { bytes, is_wide })
}

impl DataType {
    pub(super) fn of_version_3(name: &str, configuration: &Value) -> Option<Self> {
        let bytes = || usize::try_from(configuration["length_bytes"].as_u64()?).ok();
        let unit = || configuration["unit"].as_str().filter(|_| configuration["scale_factor"] == 1);
        let size = |prefix: &str| {
            let bits: usize = name.strip_prefix(prefix)?.parse().ok()?;
            bits.is_multiple_of(8).then_some(bits / 8)
        };
        match name {
            "bool" => number(Class::Unsigned, 1),
            "string" | "bytes" | "variable_length_bytes" => Some(Self::Words),
            "fixed_length_utf32" => fixed_text(bytes()?, true),
            "null_terminated_bytes" => fixed_text(bytes()?, false),
            "numpy.datetime64" => time(unit()?, true),
            "numpy.timedelta64" => time(unit()?, false),
            _ => [("float", Class::Float), ("int", Class::Signed), ("uint", Class::Unsigned)]
                .into_iter()
                .find_map(|(prefix, class)| number(class, size(prefix)?)),
        }
    }

    pub(super) fn element(&self) -> Element {
        match *self {
            Self::Number(class, size) => Element::Number(class, size),
            Self::Time(_) => Element::Number(Class::Signed, 8),
            Self::FixedText { .. } | Self::Words => Element::Text,
        }
    }

    /// The bytes of a value. Words have at least those of their length.
    pub(super) fn size(&self) -> usize {
        match *self {
            Self::Number(_, size) | Self::FixedText { bytes: size, .. } => size,
            Self::Time(_) => 8,
            Self::Words => 4,
        }
    }

    /// The bytes that a byte order applies to.
    pub(super) fn word_size(&self) -> usize {
        match *self {
            Self::FixedText { is_wide: true, .. } => 4,
            Self::FixedText { .. } | Self::Words => 1,
            _ => self.size(),
        }
    }

    /// The bits of a stated fill value. Where there is none, zarr-python leaves out chunks of zeros.
    pub(super) fn fill_bits(&self, fill: &Value) -> Option<u64> {
        let Element::Number(class, size) = self.element() else { return Some(0) };
        match fill {
            Value::Null => Some(0),
            Value::String(text) if text.starts_with("0x") => u64::from_str_radix(&text[2..], 16).ok(),
            Value::String(text) if text == "NaT" => Some(i64::MIN as u64),
            _ if class == Class::Float => real(fill).map(|real| float_bits(real, size)),
            _ => fill
                .as_u64()
                .or(fill.as_i64().map(|whole| whole as u64))
                .or_else(|| real(fill).filter(|real| real.fract() == 0.0).map(|whole| whole as i64 as u64)),
        }
    }

    /// A stated fill value of text.
    pub(super) fn fill_text(&self, fill: &Value) -> String {
        let text = fill.as_str().unwrap_or_default();
        match self {
            Self::FixedText { is_wide: false, .. } => {
                let bytes = BASE64_STANDARD.decode(text).unwrap_or_default();
                crate::encoding::padded(&bytes).unwrap_or_default().into()
            }
            _ => text.into(),
        }
    }
}

/// A number, a truth, or the word for a number that JSON lacks.
pub(super) fn real(value: &Value) -> Option<f64> {
    match value {
        Value::Bool(truth) => Some(f64::from(*truth)),
        Value::String(word) if ["NaN", "Infinity", "-Infinity"].contains(&word.as_str()) => word.parse().ok(),
        _ => value.as_f64(),
    }
}

pub(super) fn float_bits(real: f64, size: usize) -> u64 {
    match size {
        2 => half::f16::from_f64(real).to_bits().into(),
        4 => (real as f32).to_bits().into(),
        _ => real.to_bits(),
    }
}
