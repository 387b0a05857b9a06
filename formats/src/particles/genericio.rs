//! HACC's GenericIO. Every stride and offset comes from the header, and every block's checksum is verified.

use std::collections::BTreeSet;
use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;

use super::{ColumnOrigin, Records, Segment, Segments, open_part, periodic_box};
use crate::binary::{Class, Record, Scalar};
use crate::input::Input;
use crate::reader::matches;
use crate::{Bounds, Column, Error, Kind, Options};

fn crc(bytes: &[u8]) -> u64 {
    let mut digest = crc64fast::Digest::new();
    digest.write(bytes);
    digest.sum64()
}

/// `len` bytes from `start`, which their inverted checksum follows.
fn verified(input: &Input, start: u64, len: u64, what: &str) -> Result<Vec<u8>, Error> {
    let mut bytes = input.bytes(start, len.saturating_add(8), what)?;
    if !matches(crc(&bytes), u64::MAX) {
        return Err(input.damaged(format!("byte {start}"), format!("the checksum of {what} is wrong")));
    }
    bytes.truncate(len as usize);
    Ok(bytes)
}

/// One variable of one rank.
struct Block {
    input: Input,
    what: String,
    start: u64,
    stored: u64,
    stride: u64,
    scalar: Scalar,
    blosc: bool,
    big_endian: bool,
}

impl Records for Block {
    fn read(&self, rows: Range<u64>, components: &[usize]) -> Result<Vec<Column>, Error> {
        let mut bytes = verified(&self.input, self.start, self.stored, &self.what)?;
        if self.blosc {
            let expected = Record { bytes: &bytes, big_endian: self.big_endian }.u64(0);
            // The codec is in the top bits of the frame's flags.
            if !cfg!(feature = "blosc") || matches!(bytes.get(10).map(|flags| flags >> 5), Some(2 | 3)) {
                let reason = if cfg!(feature = "blosc") {
                    "is packed with Snappy or zlib; write it with Blosc's default codec"
                } else {
                    "is packed with Blosc, which needs the feature `blosc` of myria-formats"
                };
                return Err(Error::unsupported(&self.input.name, format!("{} {reason}", self.what)));
            }
            let unpacked = unblosc(bytes.get(8..).unwrap_or_default(), rows.end * self.stride);
            let unpacked = unpacked.and_then(|bytes| {
                if matches(crc(&bytes), expected) {
                    Ok(bytes)
                } else {
                    Err("has a wrong checksum once unpacked")
                }
            });
            bytes = unpacked.map_err(|reason| {
                self.input.damaged(format!("byte {}", self.start), format!("{} {reason}", self.what))
            })?;
        }
        Ok(components
            .iter()
            .map(|component| self.scalar.column(&bytes, component * self.scalar.size, self.stride as usize))
            .collect())
    }
}

#[cfg(feature = "blosc")]
fn unblosc(frame: &[u8], len: u64) -> Result<Vec<u8>, &'static str> {
    let declared = crate::blosc::unpacked_len(frame).filter(|&declared| declared as u64 == len);
    let mut bytes = vec![0; declared.ok_or("is not a Blosc frame of its rows")?];
    crate::blosc::unpack(frame, &mut bytes).ok_or("cannot be unpacked with BloscLZ, LZ4 or zstd")?;
    Ok(bytes)
}

#[cfg(not(feature = "blosc"))]
fn unblosc(_: &[u8], _: u64) -> Result<Vec<u8>, &'static str> {
    Err("cannot be unpacked")
}

pub(crate) fn open(input: Input, options: &Options) -> Result<Segments, Error> {
    let mut segments = Segments::new(&input, "genericio");
    add_file(&mut segments, &input)?;
    let name = input.name.to_string_lossy();
    let map = name
        .rsplit_once('#')
        .filter(|(_, part)| part.parse::<u32>().is_ok())
        .map(|(map, _)| PathBuf::from(map));
    let partitions = segments.fields.iter().position(|field| field.name == "$partition");
    match (partitions, map.filter(|map| input.has_beside(map))) {
        _ if options.single_file => Ok(segments),
        (Some(column), _) => {
            let mut parts = BTreeSet::new();
            for segment in &segments.segments {
                parts.extend(
                    segments.batch(segment, segment.rows.clone(), &[(column, Kind::Integer)])?[0]
                        .reals()
                        .map(|part| part as i64),
                );
            }
            let mut set = Segments { set: Some(input.name.clone()), ..Segments::new(&input, "genericio") };
            parts.into_iter().try_for_each(|part| {
                add_file(&mut set, &open_part(&input, format!("{name}#{part}").as_ref())?)
            })?;
            Ok(set)
        }
        (None, Some(map)) => open(open_part(&input, &map)?, options),
        (None, None) => Ok(segments),
    }
}

fn add_file(segments: &mut Segments, input: &Input) -> Result<(), Error> {
    let start = input.bytes(0, 16, "the header")?;
    let big_endian = start[6] == b'B';
    let bytes = verified(input, 0, Record { bytes: &start, big_endian }.u64(8), "the header")?;
    let entry = |start: u64, size: u64, index: u64| {
        let first =
            index.checked_mul(size).and_then(|offset| usize::try_from(offset.checked_add(start)?).ok());
        let bytes = first.and_then(|first| bytes.get(first..)?.get(..size as usize)).filter(|_| size >= 40);
        bytes
            .map(|bytes| Record { bytes, big_endian })
            .ok_or_else(|| input.damaged("its header", "a table does not fit in it"))
    };
    let header = entry(0, Record { bytes: &bytes, big_endian }.u64(96), 0)?;
    let (variables, grid) = (header.u64(48), [24, 32, 40].map(|at| header.u64(at)));
    let (origin, sides) =
        ([104, 112, 120].map(|at| header.f64(at)), [128, 136, 144].map(|at| header.f64(at)));
    segments.snapshot.periodic_box = periodic_box(origin, sides);
    for rank in 0..header.u64(72) {
        let place = entry(header.u64(88), header.u64(80), rank)?;
        let (rows, mut start) = (place.u64(24), place.u64(32));
        let edge = |side: f64| {
            [0, 1, 2].map(|axis| {
                origin[axis] + (place.u64(8 * axis) as f64 + side) * sides[axis] / grid[axis] as f64
            })
        };
        // A grid of (ranks, 1, 1) says nothing about space. Elsewhere, allow for rounding to f32.
        let bounds = segments
            .snapshot
            .periodic_box
            .filter(|_| grid[1..] != [1, 1])
            .map(|_| Bounds { low: edge(-1e-4), high: edge(1.0001) });
        let mut segment = Segment { rows: 0..rows, bounds, whole: true, ..Segment::default() };
        for index in 0..variables {
            let variable = entry(header.u64(64), header.u64(56), index)?;
            let (name, flags, stride) = (variable.name(0, 256), variable.u64(256), variable.u64(264));
            let (what, size) = (
                format!("the block of {name:?} of rank {rank}"),
                Some(variable.u64(272)).filter(|&size| size > 0).unwrap_or(stride),
            );
            let (mut stored, mut blosc) = (rows.saturating_mul(stride), false);
            if header.u64(152) > 0 {
                let block = entry(header.u64(160), header.u64(152), rank * variables + index)?;
                let filters: Vec<String> =
                    (0..4).map(|at| block.name(8 * at, 8)).filter(|filter| !filter.is_empty()).collect();
                if !(filters.is_empty() || filters == ["BLOSC"]) {
                    return Err(Error::unsupported(
                        &input.name,
                        format!(
                            "{what} uses the filter {}, but only BLOSC can be read",
                            filters.join(" and ")
                        ),
                    ));
                }
                (start, blosc) = (block.u64(32), !filters.is_empty());
                stored = if blosc && stored <= i32::MAX as u64 { block.u64(40) } else { stored };
            }
            input.require(start, stored.saturating_add(8), &what)?;
            let class = [Class::Unsigned, Class::Float, Class::Signed, Class::Float][flags as usize % 4];
            if let Some(scalar) =
                Scalar::new(class, size, big_endian).filter(|_| stride >= size && stride <= 1 << 16)
            {
                let block =
                    Block { input: input.clone(), what, start, stored, stride, scalar, blosc, big_endian };
                segments.provide_all(
                    &mut segment,
                    &name,
                    scalar.kind(),
                    (stride / size) as usize,
                    Arc::new(block),
                )?;
            }
            start += stored + 8;
        }
        if segment.sources.is_empty() {
            return Err(Error::unsupported(&input.name, "it has no variable that can be read"));
        }
        for (name, kind, source) in
            [("mass", Kind::F64, ColumnOrigin::Real(1.0)), ("type", Kind::Integer, ColumnOrigin::Integer(1))]
        {
            let has =
                |name: &str| segment.sources.iter().any(|(column, _)| segments.fields[*column].name == name);
            if has("z") && !has(name) {
                segments.provide(&mut segment, name, kind, source)?;
            }
        }
        segments.segments.push(segment);
    }
    Ok(())
}
