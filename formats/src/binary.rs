//! Numbers stored as bytes.

use crate::column::unsigned;
use crate::{Column, Kind};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Class {
    Float,
    Signed,
    Unsigned,
}

/// How one number is stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Scalar {
    pub(crate) class: Class,
    pub(crate) size: usize,
    big_endian: bool,
}

impl Scalar {
    /// `None` for a size that is not read.
    pub(crate) fn new(class: Class, size: u64, big_endian: bool) -> Option<Self> {
        let known =
            if class == Class::Float { matches!(size, 2 | 4 | 8) } else { matches!(size, 1 | 2 | 4 | 6 | 8) };
        known.then_some(Self { class, size: size as usize, big_endian })
    }

    pub(crate) fn kind(self) -> Kind {
        match (self.class, self.size) {
            (Class::Float, 8) => Kind::F64,
            (Class::Float, _) => Kind::F32,
            _ => Kind::Integer,
        }
    }

    /// The number at `offset` of each record of `stride` bytes.
    pub(crate) fn column(self, bytes: &[u8], offset: usize, stride: usize) -> Column {
        macro_rules! read {
            ($size:literal, $convert:expr) => {
                self.read::<$size, _>(bytes, offset, stride, $convert)
            };
        }
        let widen = |[a, b, c, d, e, f]: [u8; 6]| i64::from_le_bytes([0, 0, a, b, c, d, e, f]);
        match (self.class, self.size) {
            (Class::Float, 2) => Column::F32(read!(2, |bytes| half::f16::from_le_bytes(bytes).to_f32())),
            (Class::Float, 4) => Column::F32(read!(4, f32::from_le_bytes)),
            (Class::Float, _) => Column::F64(read!(8, f64::from_le_bytes)),
            (Class::Signed, 1) => Column::Integer(read!(1, |bytes| i8::from_le_bytes(bytes).into())),
            (Class::Signed, 2) => Column::Integer(read!(2, |bytes| i16::from_le_bytes(bytes).into())),
            (Class::Signed, 4) => Column::Integer(read!(4, |bytes| i32::from_le_bytes(bytes).into())),
            (Class::Signed, 6) => Column::Integer(read!(6, |bytes| widen(bytes) >> 16)),
            (Class::Signed, _) => Column::Integer(read!(8, i64::from_le_bytes)),
            (Class::Unsigned, 1) => Column::Integer(read!(1, |[byte]| byte.into())),
            (Class::Unsigned, 2) => Column::Integer(read!(2, |bytes| u16::from_le_bytes(bytes).into())),
            (Class::Unsigned, 4) => Column::Integer(read!(4, |bytes| u32::from_le_bytes(bytes).into())),
            (Class::Unsigned, 6) => Column::Integer(read!(6, |bytes| (widen(bytes) as u64 >> 16) as i64)),
            (Class::Unsigned, _) => unsigned(read!(8, u64::from_le_bytes)),
        }
    }

    fn read<const N: usize, T>(
        self,
        bytes: &[u8],
        offset: usize,
        stride: usize,
        convert: impl Fn([u8; N]) -> T,
    ) -> Vec<T> {
        let number = |mut bytes: [u8; N]| {
            if self.big_endian {
                bytes.reverse();
            }
            convert(bytes)
        };
        if stride == N {
            return bytes.as_chunks().0.iter().map(|&bytes| number(bytes)).collect();
        }
        bytes
            .chunks_exact(stride)
            .map(|record| number(std::array::from_fn(|byte| record[offset + byte])))
            .collect()
    }
}

/// A header in either byte order. A field past its end reads as 0, as the formats that grow by appending intend.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Record<'a> {
    pub(crate) bytes: &'a [u8],
    pub(crate) big_endian: bool,
}

impl Record<'_> {
    fn little<const N: usize>(self, at: usize) -> [u8; N] {
        let mut bytes = self.bytes.get(at..).and_then(<[u8]>::first_chunk).copied().unwrap_or([0; N]);
        if self.big_endian {
            bytes.reverse();
        }
        bytes
    }

    pub(crate) fn u32(self, at: usize) -> u32 {
        u32::from_le_bytes(self.little(at))
    }

    pub(crate) fn u64(self, at: usize) -> u64 {
        u64::from_le_bytes(self.little(at))
    }

    pub(crate) fn f64(self, at: usize) -> f64 {
        f64::from_bits(self.u64(at))
    }

    /// Text that is padded with zeros or spaces to `len` bytes.
    pub(crate) fn name(self, at: usize, len: usize) -> String {
        let name: Vec<u8> =
            self.bytes.iter().skip(at).take(len).copied().take_while(|&byte| byte != 0).collect();
        String::from_utf8_lossy(&name).trim().to_owned()
    }
}
