//! The simulation's arrays, where they lie.

use std::ffi::{c_int, c_void};
use std::ops::Range;

use myria_engine::FieldValues;
use myria_formats::{Column, Field, Kind, Provider};
use ndarray::{ArrayView3, Axis, ShapeBuilder, s};

use crate::guard::Failure;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Type {
    F32,
    F64,
    I32,
    I64,
}

impl Type {
    pub(crate) fn of(code: c_int) -> Result<Self, Failure> {
        match code {
            1 => Ok(Self::F32),
            2 => Ok(Self::F64),
            3 => Ok(Self::I32),
            4 => Ok(Self::I64),
            _ => Err(Failure::argument(format!("{code} is no type; use such as MYRIA_FLOAT64"))),
        }
    }

    fn bytes(self) -> usize {
        if matches!(self, Self::F32 | Self::I32) { 4 } else { 8 }
    }
}

/// A kind of number that any bits of its size are.
pub(crate) trait Number: Copy {
    const TYPE: Type;
}

macro_rules! numbers {
    ($($number:ty: $kind:ident),*) => {$(
        impl Number for $number {
            const TYPE: Type = Type::$kind;
        }
    )*};
}
numbers!(f32: F32, f64: F64, i32: I32, i64: I64);

/// Values by z, y and x that belong to the caller.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Lent {
    /// The lowest address of any.
    lowest: *const u8,
    kind: Type,
    shape: [usize; 3],
    strides: [i64; 3],
}

// SAFETY: the values are only read, and nobody writes them while they are lent.
unsafe impl Send for Lent {}
// SAFETY: as above.
unsafe impl Sync for Lent {}

impl Lent {
    /// # Safety
    /// Unless `first` is null, every value can be read, and is not written, whenever this or a copy is viewed.
    pub(crate) unsafe fn new(
        first: *const c_void,
        kind: Type,
        shape: [usize; 3],
        strides: [i64; 3],
    ) -> Result<Self, Failure> {
        if shape.contains(&0) {
            return Ok(Self {
                lowest: std::ptr::dangling::<u64>().cast(),
                kind,
                shape: [0; 3],
                strides: [0; 3],
            });
        } else if first.is_null() || !first.addr().is_multiple_of(kind.bytes()) {
            return Err(Failure::argument(
                "the pointer to the values is NULL, or not aligned for their type",
            ));
        }
        let strides = [0, 1, 2].map(|axis| if shape[axis] > 1 { strides[axis] } else { 0 });
        let points = shape.iter().try_fold(1_usize, |points, &len| points.checked_mul(len));
        let reach =
            |axis: usize| (shape[axis] as i128 - 1) * i128::from(strides[axis]) * kind.bytes() as i128;
        let is_countable = points.is_some_and(|points| (points as u64) < 1 << 48);
        if !is_countable
            || (0..3).map(|axis| reach(axis).abs()).sum::<i128>() >= (isize::MAX as i128).min(1 << 56)
        {
            return Err(Failure::argument("the shape and the strides reach past any memory"));
        }
        let below: i128 = (0..3).map(|axis| reach(axis).min(0)).sum();
        Ok(Self { lowest: first.cast::<u8>().wrapping_offset(below as isize), kind, shape, strides })
    }

    pub(crate) fn view<T: Number>(&self) -> ArrayView3<'_, T> {
        assert_eq!(T::TYPE, self.kind);
        let shape = self.shape.strides(self.strides.map(|stride| stride.unsigned_abs() as usize));
        // SAFETY: `new` checked the alignment and the reach, and its caller answers for the values.
        let mut view = unsafe { ArrayView3::from_shape_ptr(shape, self.lowest.cast::<T>()) };
        (0..3).filter(|&axis| self.strides[axis] < 0).for_each(|axis| view.invert_axis(Axis(axis)));
        view
    }

    pub(crate) fn field(&self) -> FieldValues<'_> {
        if self.kind == Type::F32 { self.view::<f32>().into() } else { self.view::<f64>().into() }
    }

    fn rows<T: Number>(&self, rows: Range<usize>) -> Vec<T> {
        if rows.is_empty() { Vec::new() } else { self.view().slice(s![0, 0, rows]).to_vec() }
    }
}

/// Columns of one length.
#[derive(Default)]
pub(crate) struct Particles {
    fields: Vec<Field>,
    columns: Vec<Lent>,
}

impl Particles {
    pub(crate) fn lend(&mut self, name: &str, column: Lent) -> Result<(), Failure> {
        if let Some(place) = self.fields.iter().position(|field| field.name() == name) {
            self.fields.remove(place);
            self.columns.remove(place);
        }
        let rows = column.shape[2] as u64;
        if let Some(other) = self.fields.first().filter(|_| rows != self.rows()) {
            return Err(Failure::argument(format!(
                "{name:?} has {rows} particles, but {:?} has {}",
                other.name(),
                self.rows()
            )));
        }
        let kind = match column.kind {
            Type::F32 => Kind::F32,
            Type::F64 => Kind::F64,
            Type::I32 | Type::I64 => Kind::Integer,
        };
        self.fields.push(Field::new(name, kind));
        self.columns.push(column);
        Ok(())
    }
}

impl Provider for Particles {
    fn fields(&self) -> &[Field] {
        &self.fields
    }

    fn rows(&self) -> u64 {
        self.columns.first().map_or(0, |column| column.shape[2] as u64)
    }

    fn read(&self, column: usize, rows: Range<usize>) -> Result<Column, String> {
        let column = &self.columns[column];
        Ok(match column.kind {
            Type::F32 => Column::F32(column.rows(rows)),
            Type::F64 => Column::F64(column.rows(rows)),
            Type::I32 => Column::Integer(column.rows::<i32>(rows).into_iter().map(i64::from).collect()),
            Type::I64 => Column::Integer(column.rows(rows)),
        })
    }
}
