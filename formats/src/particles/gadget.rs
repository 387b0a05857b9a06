//! GADGET's binary formats 1 and 2.

use std::io::Write;
use std::path::Path;
use std::sync::Arc;

use myria_base::file::write_atomically;

use super::{Segment, Segments, Snapshot, Source, Strided, numbered_parts, open_part, periodic_box};
use crate::binary::{Class, Record, Scalar};
use crate::input::Input;
use crate::{Error, Kind, Options};

/// The label, column and components of the blocks that are read, in the order of format 1.
const BLOCKS: [(&str, &str, u64); 8] = [
    ("POS", "", 3),
    ("VEL", "v", 3),
    ("ID", "id", 1),
    ("MASS", "mass", 1),
    ("U", "internal_energy", 1),
    ("RHO", "density", 1),
    ("HSML", "smoothing_length", 1),
    ("POT", "potential", 1),
];

pub(crate) fn is_gadget(head: &[u8]) -> bool {
    [false, true].map(|big_endian| Record { bytes: head, big_endian }).iter().any(|head| match head.u32(0) {
        256 => head.u32(260) == 256 || head.bytes.len() < 264,
        marker => marker == 8 && head.name(4, 4) == "HEAD",
    })
}

pub(crate) fn open(input: Input, options: &Options) -> Result<Segments, Error> {
    let mut segments = Segments::new(&input, "gadget");
    let files = add_file(&mut segments, &input)?;
    // The totals in real headers cannot be trusted, so each part's own counts are used.
    if files > 1 && !options.single_file {
        segments.segments.clear();
        for path in numbered_parts(&input, files.into())? {
            add_file(&mut segments, &open_part(&input, &path)?)?;
            segments.set.get_or_insert(path);
        }
    }
    Ok(segments)
}

/// Adds a segment for each type, and gives the number of files in the set.
fn add_file(segments: &mut Segments, input: &Input) -> Result<u32, Error> {
    let start = input.bytes(0, 4, "the header")?;
    let big_endian = !matches!(Record { bytes: &start, big_endian: false }.u32(0), 8 | 256);
    let word = |at: u64, what: &str| {
        input.bytes(at, 4, what).map(|bytes| Record { bytes: &bytes, big_endian }.u32(0))
    };
    let labelled = word(0, "the header")? == 8;
    let mut at = if labelled { 16 } else { 0 };
    let bytes = input.bytes(at + 4, 256, "the header")?;
    let header = Record { bytes: &bytes, big_endian };
    let counts: [u64; 6] = std::array::from_fn(|kind| header.u32(4 * kind).into());
    let masses: [f64; 6] = std::array::from_fn(|kind| header.f64(24 + 8 * kind));
    segments.snapshot = Snapshot {
        periodic_box: periodic_box([0.0; 3], [header.f64(128); 3]),
        time: Some(header.f64(72)),
        redshift: Some(header.f64(80)),
        support: None,
    };
    let covered = |label: &str| -> [u64; 6] {
        std::array::from_fn(|kind| match label {
            "MASS" if masses[kind] != 0.0 => 0,
            "U" | "RHO" | "HSML" if kind > 0 => 0,
            _ => counts[kind],
        })
    };
    let mut by_type = counts.map(|count| Segment { rows: 0..count, ..Segment::default() });
    let mut expected = BLOCKS[..7].iter().filter(|block| covered(block.0) != [0; 6]);
    let mut required: Vec<&str> = ["POS", "VEL", "ID", "MASS"]
        .into_iter()
        .filter(|label| covered(label) != [0; 6] && (!labelled || label.len() > 3 || *label == "POS"))
        .collect();
    at += 264;
    while at < input.len {
        let label = labelled
            .then(|| input.bytes(at, 16, "a block's label"))
            .transpose()?
            .map(|bytes| Record { bytes: &bytes, big_endian }.name(4, 4));
        at += if labelled { 16 } else { 0 };
        let block = label
            .as_ref()
            .map_or_else(|| expected.next(), |label| BLOCKS.iter().find(|block| block.0 == label));
        let what = format!(
            "the block {}",
            label.as_deref().or(block.map(|block| block.0)).unwrap_or("after the known ones")
        );
        let marker = word(at, &what)?;
        // The markers wrap at 4 GiB, so a known block's length comes from its rows.
        let numbers = block.map_or(0, |block| covered(block.0).iter().sum::<u64>() * block.2);
        let size = [4, 8].into_iter().find(|size| numbers > 0 && (numbers * size) as u32 == marker);
        let len = size.map_or(marker.into(), |size| numbers * size);
        input.require(at + 4, len + 4, &what)?;
        if word(at + 4 + len, &what)? != marker
            || size.is_none() && block.is_some_and(|block| required.contains(&block.0))
        {
            return Err(input.damaged(
                format!("byte {at}"),
                format!("{what} is not as long as its markers and the header's counts say"),
            ));
        }
        if let Some((&(label, name, width), size)) = block.zip(size) {
            required.retain(|&other| other != label);
            let (scalar, mut start) = (
                Scalar::new(if label == "ID" { Class::Unsigned } else { Class::Float }, size, big_endian),
                at + 4,
            );
            for ((segment, rows), scalar) in by_type
                .iter_mut()
                .zip(covered(label))
                .filter(|(_, rows)| *rows > 0)
                .zip(scalar.into_iter().cycle())
            {
                let components = (0..width).map(|component| ((component * size) as usize, scalar)).collect();
                let records =
                    Arc::new(Strided { input: input.clone(), start, stride: width * size, components });
                segments.provide_all(segment, name, scalar.kind(), width as usize, records)?;
                start += rows * width * size;
            }
        }
        at += len + 8;
    }
    if let Some(label) = required.first() {
        return Err(input.damaged(
            format!("byte {}", input.len),
            format!("it ends without the block {label}; it may be truncated"),
        ));
    }
    for (kind, mut segment) in by_type.into_iter().enumerate().filter(|(_, segment)| !segment.rows.is_empty())
    {
        if masses[kind] != 0.0 {
            segments.provide(&mut segment, "mass", Kind::F64, Source::Real(masses[kind]))?;
        }
        segments.provide(&mut segment, "type", Kind::Integer, Source::Integer(kind as i64))?;
        segments.segments.push(segment);
    }
    Ok(header.u32(124))
}

/// Saves particles of type 1 and one mass in GADGET's format 1. Their ids count from 1.
///
/// The file appears whole or not at all.
#[doc(hidden)]
pub fn write_gadget(
    path: impl AsRef<Path>,
    snapshot: &Snapshot,
    mass: f64,
    positions: &[[f32; 3]],
    velocities: &[[f32; 3]],
) -> Result<(), Error> {
    let count = u32::try_from(positions.len()).ok().filter(|_| velocities.len() == positions.len());
    let count = count.ok_or_else(|| {
        Error::Request("a GADGET file needs a velocity for each of fewer than 2^32 positions".into())
    })?;
    let mut header = [0; 256];
    [(4, count), (100, count), (124, 1)]
        .into_iter()
        .for_each(|(at, value)| header[at..at + 4].copy_from_slice(&value.to_ne_bytes()));
    for (at, value) in [
        (32, Some(mass)),
        (72, snapshot.time),
        (80, snapshot.redshift),
        (128, snapshot.periodic_box.map(|bounds| bounds.sides()[0])),
    ] {
        header[at..at + 8].copy_from_slice(&value.unwrap_or(0.0).to_ne_bytes());
    }
    let ids: Vec<u32> = (1..=count).collect();
    let blocks: [&[u8]; 4] = [
        &header,
        bytemuck::cast_slice(positions),
        bytemuck::cast_slice(velocities),
        bytemuck::cast_slice(&ids),
    ];
    let written = write_atomically(path.as_ref(), |out| {
        blocks.iter().try_for_each(|block| {
            let marker = (block.len() as u32).to_ne_bytes();
            [&marker, *block, &marker].iter().try_for_each(|bytes| out.write_all(bytes))
        })
    });
    written.map_err(Error::write(path.as_ref()))
}
