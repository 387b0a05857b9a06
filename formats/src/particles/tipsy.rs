//! Tipsy, as Gasoline, ChaNGa and PKDGRAV write it.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::units::{GRAVITY, KILOPARSEC, Powers, SUN, System, critical_density};
use super::{ColumnOrigin, Segment, Segments, Snapshot, Strided, periodic_box};
use crate::binary::{Class, Record, Scalar};
use crate::input::Input;
use crate::{Error, Kind};

/// Gas, dark matter and stars: GADGET's number for each, and what follows its mass, position and velocity.
///
/// The gas's length is more often the softening than the smoothing length, so it is not offered as a radius.
const FAMILIES: [(i64, &[&str]); 3] = [
    (0, &["density", "temperature", "softening", "metals", "potential"]),
    (1, &["softening", "potential"]),
    (4, &["metals", "formation_time", "softening", "potential"]),
];

/// The sizes that a file does not state, and that only its length tells.
#[derive(Clone, Copy)]
struct Sizes {
    header: u64,
    position: u64,
    velocity: u64,
}

impl Sizes {
    fn record(self, others: &[&str]) -> u64 {
        4 + 3 * self.position + 3 * self.velocity + 4 * others.len() as u64
    }

    fn file(self, counts: [u64; 3]) -> u64 {
        self.header
            + FAMILIES.iter().zip(counts).map(|((_, others), count)| count * self.record(others)).sum::<u64>()
    }
}

/// The count of each family, and the sizes that make them as long as the file.
fn layout(input: &Input, header: Record<'_>) -> Result<([u64; 3], Sizes), Error> {
    let low = [16, 20, 24].map(|at| u64::from(header.u32(at)));
    // PKDGRAV keeps a fifth byte of the total and of each count in the padding, where other codes leave anything.
    let long =
        [0, 1, 2].map(|family| low[family] | u64::from(header.u32(28) >> (8 * family + 8) & 0xff) << 32);
    let usual = Sizes { header: 32, position: 4, velocity: 4 };
    let choices = [
        usual,
        Sizes { header: 28, ..usual },
        Sizes { position: 8, ..usual },
        Sizes { position: 8, velocity: 8, ..usual },
    ];
    let mut layouts = [low, long].into_iter().flat_map(|counts| choices.map(|sizes| (counts, sizes)));
    layouts.find(|&(counts, sizes)| sizes.file(counts) == input.len).ok_or_else(|| {
        let reason = format!(
            "its counts need {} bytes, but it has {}; it may be truncated",
            usual.file(low),
            input.len
        );
        input.damaged("its header", reason)
    })
}

pub(crate) fn open(input: Input) -> Result<Segments, Error> {
    let bytes = input.bytes(0, 32, "the header")?;
    let big_endian = Record { bytes: &bytes, big_endian: true }.u32(12) == 3;
    let header = Record { bytes: &bytes, big_endian };
    let (counts, sizes) = layout(&input, header)?;

    let mut segments = Segments::new(&input, "tipsy");
    let mut start = sizes.header;
    for ((kind, others), rows) in FAMILIES.into_iter().zip(counts).filter(|(_, rows)| *rows > 0) {
        let vectors = ["x", "y", "z"]
            .map(|name| (name, sizes.position))
            .into_iter()
            .chain(["vx", "vy", "vz"].map(|name| (name, sizes.velocity)));
        let columns: Vec<(&str, u64)> =
            [("mass", 4)].into_iter().chain(vectors).chain(others.iter().map(|&name| (name, 4))).collect();
        let mut components = Vec::new();
        let mut offset = 0;
        for &(_, size) in &columns {
            components.extend(Scalar::new(Class::Float, size, big_endian).map(|scalar| (offset, scalar)));
            offset += size as usize;
        }
        let records =
            Arc::new(Strided { input: input.clone(), start, stride: sizes.record(others), components });
        let mut segment = Segment { rows: 0..rows, ..Segment::default() };
        // The mass is stored first, but is listed after the velocity as in every other format.
        for component in (1..7).chain([0]).chain(7..columns.len()) {
            let source = ColumnOrigin::Component(records.clone(), component);
            segments.provide(
                &mut segment,
                columns[component].0,
                records.components[component].1.kind(),
                source,
            )?;
        }
        segments.provide(&mut segment, "type", Kind::Integer, ColumnOrigin::Integer(kind))?;
        segments.segments.push(segment);
        start += rows * sizes.record(others);
    }
    super::tipsy_arrays::add(&mut segments, &input.name)?;
    segments.snapshot.time = Some(header.f64(0));
    match parameter_file(&input.name) {
        Some(path) => apply_parameters(&mut segments, &path)?,
        None => segments
            .note("no one .param file beside it is its own, so its units and its box are not known", None),
    }
    Ok(segments)
}

/// The `.param` file whose name the snapshot's starts with, or else the only one, beside it or one folder up.
fn parameter_file(snapshot: &Path) -> Option<PathBuf> {
    let snapshot = snapshot.canonicalize().ok()?;
    let name = snapshot.file_name()?.to_string_lossy();
    let in_folder = |folder: &Path, is_beside: bool| {
        let paths = folder.read_dir().ok()?.flatten().map(|entry| entry.path());
        let all: Vec<PathBuf> = paths
            .filter(|path| path.extension().is_some_and(|ending| ending == "param" || ending == "par"))
            .collect();
        let stem = |path: &&PathBuf| path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
        let own = all.iter().filter(|path| name.starts_with(&stem(path))).max_by_key(|path| stem(path).len());
        own.or(all.first().filter(|_| is_beside && all.len() == 1)).cloned()
    };
    in_folder(snapshot.parent()?, true).or_else(|| in_folder(snapshot.parent()?.parent()?, false))
}

fn apply_parameters(segments: &mut Segments, path: &Path) -> Result<(), Error> {
    let bytes = std::fs::read(path).map_err(Error::read(path))?;
    let text = crate::encoding::decode(&bytes);
    let setting = |line: &str| {
        let (name, value) = line.split('#').next()?.split_once('=')?;
        // PKDGRAV3's file is Python.
        let number = match value.trim().trim_end_matches(';').trim_end() {
            "True" | "true" => 1.0,
            "False" | "false" => 0.0,
            number => number.parse().ok()?,
        };
        Some((name.trim().to_owned(), number))
    };
    let parameters: HashMap<String, f64> = text.lines().filter_map(setting).collect();
    let number = |name: &str| parameters.get(name).copied();
    let is_comoving = number("bComove") == Some(1.0);
    let sides =
        ["dxPeriod", "dyPeriod", "dzPeriod"].map(|name| number(name).or(number("dPeriod")).unwrap_or(1.0));
    let time = segments.snapshot.time;
    segments.snapshot = Snapshot {
        periodic_box: periodic_box(sides.map(|side| -side / 2.0), sides)
            .filter(|_| number("bPeriodic") == Some(1.0)),
        time,
        redshift: time.filter(|&scale| is_comoving && scale > 0.0).map(|scale| 1.0 / scale - 1.0),
        // The constant of gravity is 1, and so by default is the critical density.
        mean_density: number("dOmega0").filter(|_| is_comoving).map(|omega| {
            omega
                * number("dHubble0")
                    .map_or(1.0, |hubble| 3.0 * hubble * hubble / (8.0 * std::f64::consts::PI))
        }),
        matter: number("dOmega0").filter(|&matter| is_comoving && matter > 0.0),
        dark_energy: number("dLambda").filter(|_| is_comoving),
        velocity_power: is_comoving.then_some(1.0),
        ..Snapshot::default()
    };
    let stated =
        number("dKpcUnit").zip(number("dMsolUnit")).map(|(length, mass)| (length * KILOPARSEC, mass * SUN));
    // PKDGRAV3 gives the side of its box in Mpc/h, and the box at the critical density is its unit of mass.
    let side =
        number("dBoxSize").filter(|_| is_comoving && sides == [1.0; 3]).map(|side| side * 1e3 * KILOPARSEC);
    let of_box = side.map(|side| (side, critical_density(1.0) * side.powi(3)));
    let Some((length, mass)) = stated.or(of_box) else { return Ok(()) };
    let Some(system) = System::new(length, mass, (GRAVITY * mass / length).sqrt()) else { return Ok(()) };
    let hubble = if stated.is_some() { number("dHubble0").map(|own| system.as_h(own)) } else { number("h") };
    segments.snapshot.hubble = hubble.filter(|&h| is_comoving && h.is_normal() && h > 0.0);
    let h_in_units = if stated.is_some() { Some(1.0) } else { segments.snapshot.hubble };
    segments.snapshot.gigayears = h_in_units.map(|h| system.gigayears() / h);
    for (column, width) in [("", 3), ("v", 3), ("mass", 1), ("density", 1), ("softening", 1)] {
        let Some(usual) = Powers::usual(column) else { continue };
        let a = if column == "v" { 1.0 } else { usual.a };
        let powers = Powers {
            a: if is_comoving { a } else { 0.0 },
            h: if stated.is_some() { 0.0 } else { usual.h },
            ..usual
        };
        segments.set_unit(column, width, system.name(powers, system.in_cgs(powers)));
    }
    segments.set_unit("temperature", 1, Some("K".into()));
    Ok(())
}
