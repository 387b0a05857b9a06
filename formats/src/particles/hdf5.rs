//! GADGET, AREPO and SWIFT snapshots in HDF5.

use std::ops::Range;
use std::sync::Arc;

use super::hdf5_header::{Header, in_cgs, system_of_datasets};
use super::{ColumnOrigin, Records, Segment, Segments, open_part};
use crate::attribute::Attributes;
use crate::hdf5::{Array, File, joined};
use crate::{Bounds, Column, Error, Kind, Options};

const POSITIONS: &[&str] = &["Coordinates", "Coordinate"];
const MASSES: &[&str] = &["Masses", "Mass", "DynamicalMasses"];
/// The names that codes give their datasets, the likeliest first, and the columns that they become.
const NAMES: [(&str, &[&str]); 8] = [
    ("", POSITIONS),
    ("v", &["Velocities", "Velocity"]),
    ("id", &["ParticleIDs", "ParticleID"]),
    ("mass", MASSES),
    ("internal_energy", &["InternalEnergy", "InternalEnergies"]),
    ("density", &["Density", "Densities"]),
    ("smoothing_length", &["SmoothingLength", "SmoothingLengths"]),
    ("potential", &["Potential", "Potentials"]),
];
/// The most numbers of one particle in a dataset.
const MOST_COMPONENTS: u64 = 256;

/// The numbers of each particle, if a dataset is rows of numbers.
pub(super) fn width(array: &Array) -> Option<usize> {
    let width = crate::boxes::cells(&crate::boxes::whole(array.shape.get(1..)?));
    (array.element.kind().is_number() && (1..=MOST_COMPONENTS).contains(&width)).then_some(width as usize)
}

impl Records for Array {
    fn read(&self, rows: Range<u64>, components: &[usize]) -> Result<Vec<Column>, Error> {
        let mut indices = crate::boxes::whole(&self.shape);
        indices[0] = rows;
        let values = Array::read(self, &indices)?;
        Ok(match width(self).unwrap_or(1) {
            1 if components.len() == 1 => vec![values],
            width => components
                .iter()
                .map(|&component| values.take((component..values.len()).step_by(width)))
                .collect(),
        })
    }
}

/// The number and the name of each group of particles.
fn types(file: &File) -> Result<Vec<(usize, String)>, Error> {
    let numbered = |name: String| Some((name.strip_prefix("PartType")?.parse().ok()?, name));
    let mut types: Vec<(usize, String)> = file.groups("")?.into_iter().filter_map(numbered).collect();
    types.sort_unstable();
    Ok(types)
}

/// Whether it has groups of particles, or is the empty part of a snapshot. Grids and catalogues have headers too.
pub(crate) fn is_snapshot(file: &File) -> Result<bool, Error> {
    let is_empty_part = || {
        Ok(file.attributes("Header").has("NumPart_ThisFile")
            && file.datasets("")?.iter().all(|path| path.contains('/')))
    };
    if types(file)?.is_empty() { is_empty_part() } else { Ok(true) }
}

pub(crate) fn open(file: &Arc<File>, options: &Options) -> Result<Segments, Error> {
    let input = &file.input;
    let mut header = Header::read(file);
    header.datasets_system = types(file)?.iter().find_map(|(_, group)| {
        let attributes = |names: &[&str]| {
            names
                .iter()
                .find_map(|name| Some(Array::open(file, &joined(group, name)).ok()?.pop()?.attributes))
        };
        system_of_datasets(&attributes(POSITIONS)?, &attributes(MASSES)?)
    });
    let mut segments = Segments::new(input, "hdf5");
    segments.is_usually_deflated = true;
    segments.snapshot = header.snapshot();
    if let Some([x, y, z]) = header.stretched_sides() {
        segments.note(
            format!(
                "its Config stretches the box of its header to {} x {} x {}",
                x as f32, y as f32, z as f32
            ),
            None,
        );
    }
    add_file(&mut segments, file, &header)?;
    // A file of virtual datasets is the whole of its set.
    let files =
        header.settings.number("NumFilesPerSnapshot").filter(|_| segments.set.is_none()).unwrap_or(1.0);
    for path in segments.parts(input, files as u64, options) {
        add_file(&mut segments, &File::open(open_part(input, &path)?)?, &header)?;
    }
    weigh_unweighed(&mut segments)?;
    segments.find_other_stars();
    Ok(segments)
}

/// Gives every particle a mass of 1 if none has a mass. Beside real masses, one that is not known stays missing.
fn weigh_unweighed(segments: &mut Segments) -> Result<(), Error> {
    if segments.fields.iter().any(|field| field.name == "mass") {
        return Ok(());
    }
    let mut all = std::mem::take(&mut segments.segments);
    all.iter_mut()
        .try_for_each(|segment| segments.provide(segment, "mass", Kind::F64, ColumnOrigin::Real(1.0)))?;
    segments.segments = all;
    Ok(())
}

/// The datasets of a group with the columns that they become: the usual ones first, and then the rest by name.
fn columns(file: &Arc<File>, group: &str) -> Result<Vec<(String, Array)>, Error> {
    let mut others = Vec::new();
    for path in file.datasets(group)? {
        others.extend(
            Array::open(file, &path)?
                .into_iter()
                .map(|array| (format!("{}{}", &path[group.len() + 1..], array.member), array)),
        );
    }
    others.sort_by(|a, b| a.0.cmp(&b.0));
    let mut columns = Vec::new();
    for (column, names) in NAMES {
        let found = names.iter().find_map(|name| others.iter().position(|(other, _)| other == name));
        columns.extend(found.map(|at| (column.to_owned(), others.remove(at).1)));
    }
    columns.append(&mut others);
    Ok(columns)
}

/// Adds the segments of each type. Counts in headers name types that are not there, so the groups and shapes decide.
fn add_file(segments: &mut Segments, file: &Arc<File>, header: &Header) -> Result<(), Error> {
    for (kind, group) in types(file)? {
        let columns = columns(file, &group)?;
        let Some((_, positions)) = columns.first().filter(|(column, _)| column.is_empty()) else {
            if !columns.is_empty() {
                segments.note(format!("{group} has no Coordinates, and is left out"), None);
            }
            continue;
        };
        if width(positions).is_none() {
            let reason =
                positions.refusal().map_or(format!("{} is not rows of numbers", positions.path), Into::into);
            return Err(Error::unsupported(&file.input.name, reason));
        }
        let rows = positions.shape[0];
        let length = in_cgs(&positions.attributes);
        match positions.sources.first() {
            Some(first) => segments.set = Some(first.clone()),
            // No filter packs positions better than this.
            None => file.input.require(0, rows / 1000, &format!("the group {group}"))?,
        }
        let mut segment = Segment { rows: 0..rows, ..Segment::default() };
        let has_masses = columns.iter().any(|(column, _)| column == "mass");
        for (column, array) in columns {
            let Some(width) = width(&array).filter(|_| array.shape[0] == rows) else {
                let reason = array
                    .refusal()
                    .map_or(format!("{} is not a few numbers for each particle", array.path), Into::into);
                segments.note(format!("{reason}, and is left out"), None);
                continue;
            };
            let unit = header.unit(&column, &array.attributes, length);
            segments.provide_all(&mut segment, &column, array.element.kind(), width, Arc::new(array))?;
            segments.set_unit(&column, width, unit);
        }
        let listed = header.settings.numbers("MassTable").get(kind).copied().filter(|&mass| mass != 0.0);
        if let Some(mass) = listed.filter(|_| !has_masses) {
            segments.provide(&mut segment, "mass", Kind::F64, ColumnOrigin::Real(mass))?;
            segments.set_unit("mass", 1, header.unit("mass", &Attributes::default(), length));
        }
        segments.provide(&mut segment, "type", Kind::Integer, ColumnOrigin::Integer(kind as i64))?;
        let space = segments.snapshot.periodic_box.or(segments.snapshot.open_box);
        match cells(file, &group, rows) {
            Some(cells) => segments.segments.extend(cells.into_iter().map(|(rows, reach)| Segment {
                rows,
                bounds: Some(wrapped(reach, space)),
                unwrapped: space.map(|_| reach),
                ..segment.clone()
            })),
            None => segments.segments.push(segment),
        }
    }
    Ok(())
}

/// Where particles within some `reach` may be stored. Those that leave the box come in at its other side.
fn wrapped(mut reach: Bounds, space: Option<Bounds>) -> Bounds {
    for axis in 0..3 {
        if !space
            .is_some_and(|space| reach.low[axis] >= space.low[axis] && reach.high[axis] <= space.high[axis])
        {
            (reach.low[axis], reach.high[axis]) = (f64::MIN, f64::MAX);
        }
    }
    reach
}

/// SWIFT's cells, joined into runs of some size, if they account for exactly the rows of this file.
fn cells(file: &Arc<File>, group: &str, rows: u64) -> Option<Vec<(Range<u64>, Bounds)>> {
    let size = file.attributes("Cells/Meta-data").numbers("size");
    let read = |name: &str, components: &[usize]| {
        let array = Array::open(file, &joined("Cells", name))
            .ok()?
            .pop()
            .filter(|array| width(array) == Some(components.len()))?;
        Records::read(&array, 0..array.shape[0].min(1 << 24), components).ok()
    };
    let (centres, counts, offsets) = (
        read("Centres", &[0, 1, 2])?,
        read(&format!("Counts/{group}"), &[0])?,
        read(&format!("OffsetsInFile/{group}"), &[0])?,
    );
    let corners = ["MinPositions", "MaxPositions"].map(|name| read(&format!("{name}/{group}"), &[0, 1, 2]));
    let point = |columns: &[Column], index: usize| [0, 1, 2].map(|axis| columns[axis].values().get(index));
    let cell = |(index, (count, offset)): (usize, (f64, f64))| {
        let stated = match &corners {
            [Some(low), Some(high)] => Bounds { low: point(low, index), high: point(high, index) },
            _ => Bounds::EMPTY,
        };
        // Particles can drift a whole cell beyond their own, and older files do not say how far they have.
        let drifted =
            Bounds::from(point(&centres, index)).grown(1.5 * size.iter().copied().fold(f64::NAN, f64::max));
        let bounds = if stated.is_empty() { drifted } else { stated };
        (offset as u64..(offset + count) as u64, bounds)
    };
    let mut cells: Vec<_> = counts[0]
        .reals()
        .zip(offsets[0].reals())
        .enumerate()
        .map(cell)
        .filter(|cell| !cell.0.is_empty())
        .collect();
    cells.sort_by_key(|cell| cell.0.start);
    cells
        .iter()
        .try_fold(0, |end, cell| (cell.0.start == end).then_some(cell.0.end))
        .filter(|&end| end == rows)?;
    cells.dedup_by(|next, run| {
        let joins = next.0.end - run.0.start <= rows / 4096;
        *run = if joins { (run.0.start..next.0.end, run.1.join(next.1)) } else { run.clone() };
        joins
    });
    Some(cells)
}
