//! Bins and brushes as ranges of keys.
//!
//! A shader has no `f64`, so it only compares keys: unsigned numbers in the order of the stored values. The limits
//! are found here with the very code that the processor bins by, which makes the counts equal.

use myria_columns::Encoding;
use myria_gpu::compute::Edges;
use myria_grid::Values;
use rayon::prelude::*;

use crate::Brush;
use crate::ruler::{ABOVE, BELOW, Ruler};

/// The least key of a finite value, and one more than the greatest. The greatest `i64` is `u64::MAX - 1`.
fn finite(encoding: Encoding) -> [u64; 2] {
    match encoding {
        Encoding::F32 => [0x0080_0000, 0xff80_0000],
        Encoding::F64 => [1 << 52, 0xfff << 52],
        Encoding::I64 => [0, u64::MAX],
        Encoding::F16 { .. } => [0, 0x3c01],
        Encoding::Steps { .. } => [0, 0xffff],
    }
}

fn single(key: u64) -> f32 {
    f32::from_bits(if key >> 31 == 1 { key ^ 1 << 31 } else { !key } as u32)
}

fn double(key: u64) -> f64 {
    f64::from_bits(if key >> 63 == 1 { key ^ 1 << 63 } else { !key })
}

/// The first key whose value has `reached` something, as all later ones have.
fn first(encoding: Encoding, reached: impl Fn(Values<'_>) -> bool) -> u64 {
    let [mut low, mut high] = finite(encoding);
    while low < high {
        let key = low.midpoint(high);
        let found = match encoding {
            Encoding::F32 => reached(Values::F32(&[single(key)])),
            Encoding::F64 => reached(Values::F64(&[double(key)])),
            Encoding::I64 => reached(Values::I64(&[((key + 1) ^ 1 << 63) as i64])),
            _ => reached(Values::F64(&[encoding.value(key as u16)])),
        };
        (low, high) = if found { (low, key) } else { (key + 1, high) };
    }
    low
}

/// The first key that is not skipped, that of each bin, the first above the axis, and the first skipped again.
pub(super) fn edges(encoding: Encoding, ruler: &Ruler) -> Vec<u64> {
    let [least, most] = ruler.domain();
    let stage = |value: Values<'_>| {
        let mut bin = [0];
        ruler.bin(value, &mut bin);
        match bin[0] {
            _ if value.get(0) < least => 0,
            _ if value.get(0) > most => ruler.bins + 3,
            BELOW => 1,
            ABOVE => ruler.bins + 2,
            bin => usize::from(bin) + 2,
        }
    };
    (1..ruler.bins + 4)
        .into_par_iter()
        .map(|wanted| first(encoding, |value| stage(value) >= wanted))
        .collect()
}

/// The guess at a bin, among all those `edges` but the first and the last.
pub(super) fn guess(encoding: Encoding, edges: &[u64]) -> Edges {
    let value: Option<fn(u64) -> f64> = match encoding {
        Encoding::F32 => Some(|key| single(key).into()),
        Encoding::F64 => Some(double),
        _ => None,
    };
    Edges::new(&edges[1..edges.len() - 1], value)
}

/// The first key in the brush, and the first above it.
pub(super) fn limits(encoding: Encoding, brush: &Brush) -> [u64; 2] {
    let sides = |value: Values<'_>| match value {
        Values::F32(value) => [value[0] >= brush.singles()[0], value[0] <= brush.singles()[1]],
        Values::F64(value) => [value[0] >= brush.doubles()[0], value[0] <= brush.doubles()[1]],
        Values::I64(value) => [value[0] >= brush.wholes()[0], value[0] <= brush.wholes()[1]],
    };
    [first(encoding, |value| sides(value)[0]), first(encoding, |value| !sides(value)[1])]
}
