//! From stored numbers to values, by the conventions of NetCDF and CF.

use myria_base::simd;
use myria_grid::{Epoch, Values};

use super::stored::Stored;
use super::valid::{ANY, Limits};
use crate::binary::Class;
use crate::hdf5::Element;
use crate::{Column, Kind};

const FLOAT_FILL: f64 = 9.969_209_968_386_869e36;

pub(super) struct Decoder {
    stored: Kind,
    /// The bits of signed integers that stand for unsigned ones.
    unsigned_bits: Option<usize>,
    /// Stored numbers that mean a missing value.
    absent: Vec<f64>,
    absent_integers: Vec<i128>,
    /// The valid range of the stored numbers.
    valid_stored: [f64; 2],
    packing: Option<Packing>,
    /// What makes its numbers times, if they are to be.
    pub(super) epoch: Option<Epoch>,
    /// What was assumed of its valid range, in words that follow "the valid range of NAME".
    pub(super) remark: Option<&'static str>,
}

#[derive(Clone, Copy)]
struct Packing {
    scale: f64,
    offset: f64,
    /// Whether the unpacked values are `f32`.
    single: bool,
    /// The valid range of the unpacked values.
    valid: [f64; 2],
}

impl Packing {
    fn unpacked<T>(self, stored: Values<'_>, narrow: impl Fn(f64) -> T) -> Vec<T> {
        let Self { scale, offset, valid: [low, high], .. } = self;
        let mut values = Vec::with_capacity(stored.len());
        simd::widest(
            #[inline(always)]
            || {
                let mut block = [0.0; 512];
                for start in (0..stored.len()).step_by(block.len()) {
                    let block = &mut block[..512.min(stored.len() - start)];
                    stored.widen(start, block);
                    let unpacked = block.iter().map(|number| number * scale + offset);
                    values.extend(
                        unpacked.map(|value| {
                            narrow(if (value < low) | (value > high) { f64::NAN } else { value })
                        }),
                    );
                }
            },
        );
        values
    }
}

/// The integer that stands for missing where no other is given. Bytes have none.
fn default_fill(class: Class, size: usize) -> Option<i128> {
    match (class, size) {
        (Class::Float, _) | (_, ..=1 | 9..) => None,
        (Class::Signed, 8) => Some((i64::MIN + 2).into()),
        (Class::Signed, _) => Some(1 - (1 << (8 * size - 1))),
        (Class::Unsigned, 8) => Some((u64::MAX - 1).into()),
        (Class::Unsigned, _) => Some((1 << (8 * size)) - 1),
    }
}

/// The whole numbers of an attribute, exactly.
fn whole_numbers(column: &Column) -> Vec<i128> {
    match column {
        Column::Integer(values) => values.iter().map(|&value| value.into()).collect(),
        Column::Unsigned(values) => values.iter().flatten().map(Into::into).collect(),
        _ => column.reals().filter(|value| value.fract() == 0.0).map(|value| value as i128).collect(),
    }
}

impl Decoder {
    /// `None` unless the variable holds numbers.
    pub(super) fn new(variable: &Stored) -> Option<Self> {
        let Element::Number(class, size) = variable.element else { return None };
        let attributes = &variable.attributes;
        let scale = attributes.number("scale_factor").unwrap_or(1.0);
        let offset = attributes.number("add_offset").unwrap_or(0.0);
        let limits = Limits::of(attributes, class, size, scale, offset);
        let unsigned_bits = limits.unsigned_bits;
        let as_stored = |number: f64| match unsigned_bits {
            Some(bits) if number < 0.0 => number + 2_f64.powi(bits as i32),
            _ if variable.element.kind() == Kind::F32 => f64::from(number as f32),
            _ => number,
        };

        let marks = ["_FillValue", "missing_value", "MissingValue"];
        let by_default = variable.has_default_fill && !attributes.has("_FillValue");
        let absent =
            marks.iter().flat_map(|name| attributes.numbers(name)).chain(by_default.then_some(FLOAT_FILL));
        let absent_integers = marks.iter().filter_map(|name| attributes.column(name)).flat_map(whole_numbers);
        let absent_integers = absent_integers.chain(default_fill(class, size).filter(|_| by_default));

        let is_double = |name: &str| attributes.column(name).is_some_and(|column| column.kind() == Kind::F64);
        let mut packing = Some(Packing {
            scale,
            offset,
            single: (variable.element.kind() == Kind::F32 || size <= 2)
                && !is_double("scale_factor")
                && !is_double("add_offset"),
            valid: if limits.are_unpacked { limits.ends } else { ANY },
        });
        packing.take_if(|packing| packing.scale == 1.0 && packing.offset == 0.0);

        Some(Self {
            stored: variable.element.kind(),
            unsigned_bits,
            absent: absent.filter(|number| !number.is_nan()).map(as_stored).collect(),
            absent_integers: absent_integers
                .map(|number| unsigned_bits.map_or(number, |bits| number & ((1 << bits) - 1)))
                .collect(),
            valid_stored: if limits.are_unpacked { ANY } else { limits.ends },
            packing,
            epoch: None,
            remark: limits.remark,
        })
    }

    pub(super) fn kind(&self) -> Kind {
        match self.packing {
            _ if self.epoch.is_some() => Kind::Time,
            Some(Packing { single: true, .. }) => Kind::F32,
            Some(_) => Kind::F64,
            None => self.stored,
        }
    }

    /// The scale, the offset, and the step between the values that can be stored, if the variable is packed.
    pub(super) fn packing(&self) -> Option<[f64; 3]> {
        let Packing { scale, offset, .. } = self.packing?;
        let is_float = matches!(self.stored, Kind::F32 | Kind::F64);
        Some([scale, offset, if is_float { 0.0 } else { scale.abs() }])
    }

    /// A number of an attribute, which is unsigned if the stored ones stand for such.
    pub(super) fn unwrapped(&self, number: f64) -> f64 {
        match self.unsigned_bits {
            Some(bits) if number < 0.0 => number + 2_f64.powi(bits as i32),
            _ => number,
        }
    }

    /// The values of stored numbers.
    pub(super) fn decode(&self, stored: Column) -> Column {
        let mut column = self.masked(stored);
        if let Some(packing) = self.packing {
            column = match packing.single {
                true => Column::F32(packing.unpacked(column.values(), |value| value as f32)),
                false => Column::F64(packing.unpacked(column.values(), |value| value)),
            };
        }
        match self.epoch {
            Some(epoch) => Column::Time(
                (0..column.len())
                    .map(|row| time(epoch, column.values(), row).unwrap_or(Values::MISSING))
                    .collect(),
            ),
            None => column,
        }
    }

    fn masked(&self, stored: Column) -> Column {
        let [low, high] = self.valid_stored;
        let is_present =
            |number: i128| !self.absent_integers.contains(&number) && (low..=high).contains(&(number as f64));
        match stored {
            Column::F32(values) => Column::F32(self.masked_floats(values, |number| number as f32)),
            Column::F64(values) => Column::F64(self.masked_floats(values, |number| number)),
            Column::Integer(mut values) => {
                simd::widest(
                    #[inline(always)]
                    || self.mask_integers(&mut values),
                );
                Column::Integer(values)
            }
            Column::Unsigned(values) => {
                let present: Vec<Option<u64>> =
                    values.iter().map(|value| value.filter(|&value| is_present(value.into()))).collect();
                let narrow = present
                    .iter()
                    .map(|value| value.map_or(Some(Values::MISSING), |value| value.try_into().ok()));
                narrow
                    .collect::<Option<_>>()
                    .map_or_else(|| Column::Unsigned(present.into_iter().collect()), Column::Integer)
            }
            other => other,
        }
    }

    /// One plain pass for each rule that there is, so that each is vector work.
    #[inline(always)]
    fn mask_integers(&self, values: &mut [i64]) {
        if let Some(bits) = self.unsigned_bits {
            let low_bits = (1 << bits) - 1;
            for value in values.iter_mut() {
                *value &= if *value == Values::MISSING { -1 } else { low_bits };
            }
        }
        for absent in self.absent_integers.iter().filter_map(|&number| i64::try_from(number).ok()) {
            values
                .iter_mut()
                .for_each(|value| *value = if *value == absent { Values::MISSING } else { *value });
        }
        if self.valid_stored != ANY {
            let [low, high] = self.valid_stored;
            for value in values {
                *value = if (low..=high).contains(&(*value as f64)) { *value } else { Values::MISSING };
            }
        }
    }

    /// One plain pass for each absent number, so that each is vector work.
    fn masked_floats<T: Copy + PartialOrd>(&self, mut values: Vec<T>, stored: impl Fn(f64) -> T) -> Vec<T> {
        let [low, high] = self.valid_stored.map(&stored);
        let nan = stored(f64::NAN);
        let has_only_range = self.absent.is_empty() && self.valid_stored != ANY;
        for absent in self.absent.iter().map(|&absent| stored(absent)).chain(has_only_range.then_some(nan)) {
            for value in &mut values {
                *value = if (*value == absent) | (*value < low) | (*value > high) { nan } else { *value };
            }
        }
        values
    }
}

/// The time of a row, unless it is missing or beyond what a column can hold.
pub(super) fn time(epoch: Epoch, counts: Values<'_>, row: usize) -> Option<i64> {
    let instant = match counts {
        Values::I64(counts) if counts[row] != Values::MISSING => epoch.whole_instant(counts[row]),
        _ => epoch.instant(counts.get(row)),
    };
    instant?.try_into().ok()
}
