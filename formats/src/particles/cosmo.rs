//! .cosmo: records of seven floats and an id, with no header.

use std::sync::Arc;

use super::{ColumnOrigin, Segment, Segments, Strided};
use crate::binary::{Class, Record, Scalar};
use crate::input::Input;
use crate::{Error, Kind};

/// The size of a record and whether it is big-endian, if the start of a file reads as particles.
///
/// The length cannot tell the two sizes apart, but an id read as a float is absurdly small, and a float read in
/// the wrong order is absurd more often than not.
pub(crate) fn detect(head: &[u8]) -> Option<(usize, bool)> {
    let is_text = |byte: &u8| *byte >= b' ' || byte.is_ascii_whitespace();
    let wide_text = (0..2).any(|high| {
        10 * head.iter().skip(high).step_by(2).filter(|&&byte| byte < 5).count() > 4 * head.len()
    });
    let plausible = |&(size, big_endian): &(usize, bool)| {
        let floats = head
            .chunks_exact(size)
            .flat_map(|bytes| (0..7).map(move |at| f32::from_bits(Record { bytes, big_endian }.u32(4 * at))));
        let absurd = floats
            .filter(|value| !(*value == 0.0 || value.is_nan() || (1e-15..1e20).contains(&value.abs())))
            .count();
        head.len() >= size && absurd == 0 && (head.len() == 1024 || head.len().is_multiple_of(size))
    };
    let binary = 50 * head.iter().filter(|byte| !is_text(byte)).count() > head.len();
    let marked = head.starts_with(b"\xff\xfe") || head.starts_with(b"\xfe\xff");
    [(32, false), (36, false), (32, true), (36, true)]
        .into_iter()
        .find(plausible)
        .filter(|_| binary && !marked && !(wide_text && head.iter().all(|byte| *byte == 0 || is_text(byte))))
}

pub(crate) fn open(input: Input, (size, big_endian): (usize, bool)) -> Result<Segments, Error> {
    let stride = size as u64;
    let mut segments = Segments::new(&input, "cosmo");
    segments.is_mass_a_guess = true;
    input.require(
        input.len / stride * stride,
        (input.len % stride).next_multiple_of(stride),
        "the last record",
    )?;
    let mut segment = Segment { rows: 0..input.len / stride, ..Segment::default() };
    let columns =
        [("x", 0), ("y", 8), ("z", 16), ("vx", 4), ("vy", 12), ("vz", 20), ("mass", 24), ("id", 28)];
    let scalar = |offset| {
        if offset < 28 {
            Scalar::new(Class::Float, 4, big_endian)
        } else {
            Scalar::new(Class::Signed, stride - 28, big_endian)
        }
    };
    let components: Vec<_> =
        columns.iter().filter_map(|&(_, offset)| Some((offset, scalar(offset)?))).collect();
    let records = Arc::new(Strided { input, start: 0, stride, components: components.clone() });
    for (index, ((name, _), (_, scalar))) in columns.into_iter().zip(components).enumerate() {
        segments.provide(
            &mut segment,
            name,
            scalar.kind(),
            ColumnOrigin::Component(records.clone(), index),
        )?;
    }
    segments.provide(&mut segment, "type", Kind::Integer, ColumnOrigin::Integer(1))?;
    segments.segments.push(segment);
    Ok(segments)
}
