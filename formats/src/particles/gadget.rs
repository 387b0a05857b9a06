//! GADGET's binary formats 1 and 2.

use std::io::Write;
use std::path::Path;
use std::sync::Arc;

use myria_base::file::write_atomically;

use super::{ColumnOrigin, Segment, Segments, Snapshot, Strided, open_part, periodic_box};
use crate::binary::{Class, Record, Scalar};
use crate::input::Input;
use crate::{Error, Kind, Options};

/// A kind of block.
#[derive(Clone, Copy)]
struct Meaning {
    /// What format 2 calls it.
    label: &'static str,
    column: &'static str,
    /// The numbers of each particle.
    width: u64,
}

/// The blocks that are read. Format 1 starts with the first six, in this order.
const MEANINGS: [Meaning; 12] = [
    Meaning { label: "POS", column: "", width: 3 },
    Meaning { label: "VEL", column: "v", width: 3 },
    Meaning { label: "ID", column: "id", width: 1 },
    Meaning { label: "MASS", column: "mass", width: 1 },
    Meaning { label: "U", column: "internal_energy", width: 1 },
    Meaning { label: "RHO", column: "density", width: 1 },
    Meaning { label: "NE", column: "electron_abundance", width: 1 },
    Meaning { label: "NH", column: "neutral_hydrogen_abundance", width: 1 },
    Meaning { label: "HSML", column: "smoothing_length", width: 1 },
    Meaning { label: "SFR", column: "star_formation_rate", width: 1 },
    Meaning { label: "AGE", column: "stellar_formation_time", width: 1 },
    Meaning { label: "POT", column: "potential", width: 1 },
];

fn meaning(label: &str) -> Option<Meaning> {
    MEANINGS.into_iter().find(|meaning| meaning.label == label)
}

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
    for path in segments.parts(&input, files.into(), options) {
        add_file(&mut segments, &open_part(&input, &path)?)?;
    }
    segments.find_other_stars();
    Ok(segments)
}

/// One file, with what its header says of its blocks.
struct Part<'a> {
    input: &'a Input,
    big_endian: bool,
    /// Whether it is in format 2.
    labelled: bool,
    counts: [u64; 6],
    masses: [f64; 6],
    has_cooling: bool,
    has_star_formation: bool,
}

struct Block {
    meaning: Option<Meaning>,
    /// Of its data.
    start: u64,
    len: u64,
}

impl Part<'_> {
    fn word(&self, at: u64, what: &str) -> Result<u32, Error> {
        Ok(Record { bytes: &self.input.bytes(at, 4, what)?, big_endian: self.big_endian }.u32(0))
    }

    /// The particles of each type that a block has.
    fn covered(&self, label: &str) -> [u64; 6] {
        std::array::from_fn(|kind| match label {
            "MASS" if self.masses[kind] != 0.0 => 0,
            "POS" | "VEL" | "ID" | "MASS" | "POT" => self.counts[kind],
            "AGE" if kind == 4 => self.counts[4],
            "AGE" => 0,
            _ if kind == 0 => self.counts[0],
            _ => 0,
        })
    }

    fn numbers(&self, meaning: Meaning) -> u64 {
        self.covered(meaning.label).iter().sum::<u64>() * meaning.width
    }

    /// The blocks from `at` to the end, with their meaning where their label or their place gives it.
    fn blocks(&self, mut at: u64) -> Result<Vec<Block>, Error> {
        let mut in_order = MEANINGS[..6].iter().copied().filter(|&meaning| self.numbers(meaning) > 0);
        let is_required = |meaning: Meaning| {
            matches!(meaning.label, "POS" | "MASS") || !self.labelled && matches!(meaning.label, "VEL" | "ID")
        };
        let mut blocks = Vec::new();
        while at < self.input.len {
            let mut label = None;
            if self.labelled {
                label = Some(
                    Record {
                        bytes: &self.input.bytes(at, 16, "a block's label")?,
                        big_endian: self.big_endian,
                    }
                    .name(4, 4),
                );
                at += 16;
            }
            let meaning = label.as_deref().map_or_else(|| in_order.next(), meaning);
            let what = format!(
                "the block {}",
                label.as_deref().or(meaning.map(|meaning| meaning.label)).unwrap_or("after the known ones")
            );
            let marker = self.word(at, &what)?;
            // The markers wrap at 4 GiB, so a known block's length comes from its rows.
            let numbers = meaning.map_or(0, |meaning| self.numbers(meaning));
            let known_len =
                [4 * numbers, 8 * numbers].into_iter().find(|&len| len > 0 && len as u32 == marker);
            let len = known_len.unwrap_or(marker.into());
            self.input.require(at + 4, len + 4, &what)?;
            if self.word(at + 4 + len, &what)? != marker
                || known_len.is_none() && numbers > 0 && meaning.is_some_and(is_required)
            {
                return Err(self.input.damaged(
                    format!("byte {at}"),
                    format!("{what} is not as long as its markers and the header's counts say"),
                ));
            }
            blocks.push(Block { meaning: meaning.filter(|_| known_len.is_some()), start: at + 4, len });
            at += len + 8;
        }
        let has = |label: &str| {
            blocks.iter().any(|block| block.meaning.is_some_and(|meaning| meaning.label == label))
        };
        match MEANINGS
            .into_iter()
            .find(|&meaning| is_required(meaning) && self.numbers(meaning) > 0 && !has(meaning.label))
        {
            Some(lacking) => Err(self.input.damaged(
                format!("byte {}", self.input.len),
                format!("it ends without the block {}; it may be truncated", lacking.label),
            )),
            None => Ok(blocks),
        }
    }

    /// In format 1, names the blocks of the gas after its density, by the header's flags. Gives how many it cannot.
    fn name_later_blocks(&self, blocks: &mut [Block]) -> usize {
        let Some(density) =
            blocks.iter().position(|block| block.meaning.is_some_and(|meaning| meaning.label == "RHO"))
        else {
            return 0;
        };
        let len = blocks[density].len;
        let later = &mut blocks[density + 1..];
        let count = later.iter().take_while(|block| block.len == len).count();
        let labels: &[&str] = match (self.has_cooling, self.has_star_formation, count) {
            (true, true, 4..) => &["NE", "NH", "HSML", "SFR"],
            (true, _, 3..) => &["NE", "NH", "HSML"],
            (false, true, 2) => &["HSML", "SFR"],

            (false, _, 1 | 2) => &["HSML"],
            _ => &[],
        };
        later.iter_mut().zip(labels).for_each(|(block, label)| block.meaning = meaning(label));
        count - labels.len()
    }
}

/// Adds a segment for each type, and gives the number of files in the set.
fn add_file(segments: &mut Segments, input: &Input) -> Result<u32, Error> {
    let start = input.bytes(0, 4, "the header")?;
    let big_endian = !matches!(Record { bytes: &start, big_endian: false }.u32(0), 8 | 256);
    let labelled = Record { bytes: &start, big_endian }.u32(0) == 8;
    let at = if labelled { 16 } else { 0 };
    let bytes = input.bytes(at + 4, 256, "the header")?;
    let header = Record { bytes: &bytes, big_endian };
    let part = Part {
        input,
        big_endian,
        labelled,
        counts: std::array::from_fn(|kind| header.u32(4 * kind).into()),
        masses: std::array::from_fn(|kind| header.f64(24 + 8 * kind)),
        has_cooling: header.u32(120) == 1,
        has_star_formation: header.u32(88) == 1,
    };
    segments.snapshot = Snapshot {
        periodic_box: periodic_box([0.0; 3], [header.f64(128); 3]),
        time: Some(header.f64(72)),
        redshift: Some(header.f64(80)),
        hubble: Some(header.f64(152)).filter(|&h| h.is_normal() && h > 0.0),
        ..Snapshot::default()
    };
    if segments.snapshot.is_cosmological() {
        let matter = Some(header.f64(136)).filter(|&matter| matter.is_normal() && matter > 0.0);
        segments.snapshot.matter = matter;
        segments.snapshot.dark_energy = matter.map(|_| header.f64(144)).filter(|share| share.is_finite());
        segments.snapshot.velocity_power = Some(0.5);
    }
    let mut blocks = part.blocks(at + 264)?;
    if let unnamed @ 1.. = if labelled { 0 } else { part.name_later_blocks(&mut blocks) } {
        segments.note(format!("its header does not say what {unnamed} blocks of the gas are, so they are passed over; format 2 and HDF5 name them"), None);
    }
    let mut by_type = part.counts.map(|count| Segment { rows: 0..count, ..Segment::default() });
    for Block { meaning, mut start, len } in blocks {
        let Some(meaning @ Meaning { label, column, width }) = meaning else { continue };
        let size = len / part.numbers(meaning);
        let Some(scalar) =
            Scalar::new(if label == "ID" { Class::Unsigned } else { Class::Float }, size, big_endian)
        else {
            continue;
        };
        for (segment, rows) in by_type.iter_mut().zip(part.covered(label)).filter(|(_, rows)| *rows > 0) {
            let components = (0..width).map(|component| ((component * size) as usize, scalar)).collect();
            let records = Arc::new(Strided { input: input.clone(), start, stride: width * size, components });
            segments.provide_all(segment, column, scalar.kind(), width as usize, records)?;
            start += rows * width * size;
        }
    }
    for (kind, mut segment) in by_type.into_iter().enumerate().filter(|(_, segment)| !segment.rows.is_empty())
    {
        if part.masses[kind] != 0.0 {
            segments.provide(&mut segment, "mass", Kind::F64, ColumnOrigin::Real(part.masses[kind]))?;
        }
        segments.provide(&mut segment, "type", Kind::Integer, ColumnOrigin::Integer(kind as i64))?;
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
        (136, snapshot.matter),
        (144, snapshot.dark_energy),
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
