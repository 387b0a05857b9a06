//! From stored numbers to values, by the conventions of NetCDF and CF.

use std::convert::identity;
use std::ops::Range;

use myria_grid::Values;
use netcdf_reader::{NcAttrValue, NcFile, NcReadable, NcSliceInfo, NcSliceInfoElem, NcType, NcVariable};

use super::time::Clock;
use crate::reader::guarded;
use crate::{Column, Kind};

pub(super) struct Decoder {
    stored: NcType,
    /// Whether signed integers stand for unsigned ones.
    unsigned: bool,
    /// Stored numbers that mean a missing value.
    absent: Vec<f64>,
    absent_integers: Vec<i64>,
    /// The valid range of the stored numbers, and of the unpacked ones.
    valid: [[f64; 2]; 2],
    /// The scale and the offset, and whether the result is `f32`.
    packing: Option<(f64, f64, bool)>,
    pub(super) clock: Option<Clock>,
}

impl Decoder {
    /// `None` unless the variable holds numbers.
    pub(super) fn new(variable: &NcVariable) -> Option<Self> {
        // The default fill value stands for missing where no other is given, except in bytes.
        let (bits, fill): (u32, Option<f64>) = match variable.dtype {
            NcType::Byte | NcType::UByte => (8, None),
            NcType::Short => (16, Some(-32767.0)),
            NcType::UShort => (16, Some(65535.0)),
            NcType::Int => (32, Some(-2_147_483_647.0)),
            NcType::UInt => (32, Some(4_294_967_295.0)),
            NcType::Int64 => (64, Some(i64::MIN as f64)),
            NcType::UInt64 => (64, Some(u64::MAX as f64)),
            NcType::Float | NcType::Double => (0, Some(9.969_209_968_386_869e36)),
            _ => return None,
        };
        let attribute = |name: &str| variable.attribute(name).map(|attribute| &attribute.value);
        let numbers = |name: &str| attribute(name).and_then(NcAttrValue::as_f64_vec).unwrap_or_default();
        let signed = matches!(variable.dtype, NcType::Byte | NcType::Short | NcType::Int);
        let unsigned = signed
            && attribute("_Unsigned")
                .and_then(NcAttrValue::as_string)
                .is_some_and(|flag| flag.trim().eq_ignore_ascii_case("true"));
        let as_stored = |number: f64| match variable.dtype {
            NcType::Float => f64::from(number as f32),
            _ if unsigned && number < 0.0 => number + 2_f64.powi(bits as i32),
            _ => number,
        };
        let fill = attribute("_FillValue").map_or(Vec::from_iter(fill), |_| numbers("_FillValue"));
        let absent: Vec<f64> = [fill, numbers("missing_value")]
            .concat()
            .into_iter()
            .filter(|number| !number.is_nan())
            .map(as_stored)
            .collect();
        let mut absent_integers: Vec<i64> = absent
            .iter()
            .filter(|number| number.fract() == 0.0 && number.abs() < 9e15)
            .map(|&number| number as i64)
            .collect();
        for (name, default) in [("_FillValue", Some(i64::MIN + 2)), ("missing_value", None)] {
            match attribute(name) {
                Some(NcAttrValue::Int64s(numbers)) => absent_integers.extend(numbers),
                None => absent_integers.extend(default),
                _ => {}
            }
        }
        let [scale, offset] = ["scale_factor", "add_offset"].map(|name| numbers(name).first().copied());
        let single = (variable.dtype == NcType::Float || (8..=16).contains(&bits))
            && ["scale_factor", "add_offset"]
                .iter()
                .all(|name| !matches!(attribute(name), Some(NcAttrValue::Doubles(_))));
        let packing = Some((scale.unwrap_or(1.0), offset.unwrap_or(0.0), single))
            .filter(|&(scale, offset, _)| (scale, offset) != (1.0, 0.0));
        let mut valid = [[f64::NEG_INFINITY, f64::INFINITY]; 2];
        for (name, at, end) in
            [("valid_min", 0, 0), ("valid_max", 0, 1), ("valid_range", 0, 0), ("valid_range", 1, 1)]
        {
            // Limits in floats on packed integers are those of the unpacked values.
            let unpacked = packing.is_some()
                && bits > 0
                && matches!(attribute(name), Some(NcAttrValue::Floats(_) | NcAttrValue::Doubles(_)));
            if let Some(&limit) = numbers(name).get(at).filter(|limit| !limit.is_nan()) {
                valid[usize::from(unpacked)][end] = if unpacked { limit } else { as_stored(limit) };
            }
        }
        Some(Self {
            stored: variable.dtype.clone(),
            unsigned,
            absent,
            absent_integers,
            valid,
            packing,
            clock: None,
        })
    }

    pub(super) fn kind(&self) -> Kind {
        match (self.packing, &self.stored) {
            _ if self.clock.is_some() => Kind::Time,
            (Some((.., true)), _) | (None, NcType::Float) => Kind::F32,
            (Some(_), _) | (None, NcType::Double | NcType::UInt64) => Kind::F64,
            _ => Kind::Integer,
        }
    }

    /// The values in a box of the variable.
    pub(super) fn read(&self, file: &NcFile, name: &str, indices: &[Range<u64>]) -> Result<Column, String> {
        fn read<T: NcReadable + Clone, U>(
            file: &NcFile,
            name: &str,
            indices: &[Range<u64>],
            convert: impl Fn(T) -> U,
        ) -> Result<Vec<U>, String> {
            let selections = indices
                .iter()
                .map(|indices| NcSliceInfoElem::Slice { start: indices.start, end: indices.end, step: 1 })
                .collect();
            let array = guarded(|| {
                if indices.is_empty() {
                    file.read_variable::<T>(name)
                } else {
                    file.read_variable_slice::<T>(name, &NcSliceInfo { selections })
                }
            })?;
            if array.len() as u64
                != indices.iter().map(|indices| indices.end - indices.start).product::<u64>()
            {
                return Err("it has fewer values than its dimensions".into());
            }
            Ok(array.into_raw_vec_and_offset().0.into_iter().map(convert).collect())
        }
        /// One plain pass for each absent number, so that each is vector work.
        fn masked<T: Copy + PartialOrd>(
            mut values: Vec<T>,
            decoder: &Decoder,
            stored: impl Fn(f64) -> T,
        ) -> Vec<T> {
            let ([low, high], nan) = (decoder.valid[0].map(&stored), stored(f64::NAN));
            for absent in decoder
                .absent
                .iter()
                .map(|&absent| stored(absent))
                .chain(decoder.absent.is_empty().then_some(nan))
            {
                for value in &mut values {
                    *value = if (*value == absent) | (*value < low) | (*value > high) { nan } else { *value };
                }
            }
            values
        }
        let [low, high] = self.valid[0];
        let whole = |number: i64| {
            if self.absent_integers.contains(&number) || !(low..=high).contains(&(number as f64)) {
                Values::MISSING
            } else {
                number
            }
        };
        let turned =
            |number: i64, bits: u32| whole(if self.unsigned { number & ((1 << bits) - 1) } else { number });
        let column = match self.stored {
            NcType::Float => {
                Column::F32(masked(read(file, name, indices, identity)?, self, |number| number as f32))
            }
            NcType::Double => Column::F64(masked(read(file, name, indices, identity)?, self, identity)),
            NcType::UInt64 => {
                Column::F64(masked(read(file, name, indices, |number: u64| number as f64)?, self, identity))
            }
            NcType::Byte => {
                Column::Integer(read(file, name, indices, |number: i8| turned(number.into(), 8))?)
            }
            NcType::Short => {
                Column::Integer(read(file, name, indices, |number: i16| turned(number.into(), 16))?)
            }
            NcType::Int => {
                Column::Integer(read(file, name, indices, |number: i32| turned(number.into(), 32))?)
            }
            NcType::UByte => Column::Integer(read(file, name, indices, |number: u8| whole(number.into()))?),
            NcType::UShort => Column::Integer(read(file, name, indices, |number: u16| whole(number.into()))?),
            NcType::UInt => Column::Integer(read(file, name, indices, |number: u32| whole(number.into()))?),
            _ => Column::Integer(read(file, name, indices, whole)?),
        };
        let column = match self.packing {
            Some((scale, offset, single)) => {
                let values = column.reals().map(|number| number * scale + offset).map(|value| {
                    if value < self.valid[1][0] || value > self.valid[1][1] { f64::NAN } else { value }
                });
                if single {
                    Column::F32(values.map(|value| value as f32).collect())
                } else {
                    Column::F64(values.collect())
                }
            }
            None => column,
        };
        Ok(match self.clock {
            Some(clock) => Column::Time(
                (0..column.len())
                    .map(|row| clock.time(column.values(), row).unwrap_or(Values::MISSING))
                    .collect(),
            ),
            None => column,
        })
    }
}
