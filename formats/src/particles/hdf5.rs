//! GADGET, AREPO and SWIFT snapshots in HDF5.

use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;

use hdf5_reader::{ByteOrder, Dataset, Datatype, H5Type, Hdf5File, SliceInfo, SliceInfoElem};

use super::{Records, Segment, Segments, Snapshot, Source, numbered_parts, open_part, periodic_box};
use crate::binary::{Class, Scalar};
use crate::input::Input;
use crate::reader::guarded;
use crate::{Bounds, Column, Error, Kind, Options};

/// Datasets by their name without a plural ending, and their columns.
const NAMES: [(&str, &str); 8] = [
    ("Coordinate", ""),
    ("Velocit", "v"),
    ("ParticleID", "id"),
    ("Mass", "mass"),
    ("InternalEnerg", "internal_energy"),
    ("Densit", "density"),
    ("SmoothingLength", "smoothing_length"),
    ("Potential", "potential"),
];
/// The support of SWIFT's kernels in three dimensions, in smoothing lengths (Dehnen and Aly 2012).
const SUPPORTS: [(&str, f64); 6] = [
    ("C2", 1.936492),
    ("C4", 2.207940),
    ("C6", 2.449490),
    ("M4", 1.825742),
    ("M5", 2.018932),
    ("M6", 2.195775),
];

fn scalar(stored: &Datatype) -> Option<Scalar> {
    match *stored {
        Datatype::FloatingPoint { size, byte_order, .. } => {
            Scalar::new(Class::Float, size.into(), byte_order == ByteOrder::BigEndian)
        }
        Datatype::FixedPoint { size, signed, byte_order, .. } => Scalar::new(
            if signed { Class::Signed } else { Class::Unsigned },
            size.into(),
            byte_order == ByteOrder::BigEndian,
        ),
        _ => None,
    }
}

/// A number of `N` bytes as it is stored, which lets one decoder serve every size and byte order.
#[derive(Clone, Copy)]
struct Raw<const N: usize>([u8; N]);

impl<const N: usize> H5Type for Raw<N> {
    fn hdf5_type() -> Datatype {
        u8::hdf5_type()
    }

    fn from_bytes(bytes: &[u8], _: &Datatype) -> hdf5_reader::error::Result<Self> {
        Ok(Self(bytes.first_chunk().copied().unwrap_or([0; N])))
    }

    fn element_size(_: &Datatype) -> usize {
        N
    }
}

struct Array {
    path: PathBuf,
    place: String,
    dataset: Dataset,
    scalar: Scalar,
    width: usize,
}

impl Array {
    /// `None` for a dataset that is not rows of numbers.
    fn new(input: &Input, group: &str, dataset: Dataset) -> Option<Self> {
        let width = match *dataset.shape() {
            [_] => 1,
            [_, width @ 1..=64] => width as usize,
            _ => return None,
        };
        Some(Self {
            path: input.name.clone(),
            place: format!("dataset {group}/{}", dataset.name()),
            scalar: scalar(dataset.dtype())?,
            dataset,
            width,
        })
    }

    fn bytes<const N: usize>(&self, rows: &Range<u64>) -> Result<Vec<u8>, String> {
        let mut slice = SliceInfo::all(self.dataset.ndim());
        slice.selections[0] = SliceInfoElem::Slice { start: rows.start, end: rows.end, step: 1 };
        let numbers: Vec<[u8; N]> =
            guarded(|| self.dataset.read_slice::<Raw<N>>(&slice))?.into_iter().map(|raw| raw.0).collect();
        if numbers.len() as u64 == (rows.end - rows.start) * self.width as u64 {
            Ok(numbers.into_flattened())
        } else {
            Err("it is too short".into())
        }
    }
}

impl Records for Array {
    fn read(&self, rows: Range<u64>, components: &[usize]) -> Result<Vec<Column>, Error> {
        let size = self.scalar.size;
        let bytes = match size {
            1 => self.bytes::<1>(&rows),
            2 => self.bytes::<2>(&rows),
            4 => self.bytes::<4>(&rows),
            6 => self.bytes::<6>(&rows),
            _ => self.bytes::<8>(&rows),
        };
        let bytes = bytes.map_err(|cause| Error::damaged(&self.path, &self.place, cause))?;
        Ok(components
            .iter()
            .map(|component| self.scalar.column(&bytes, component * size, self.width * size))
            .collect())
    }
}

/// Whether it has the header of a snapshot, or is too damaged to tell.
pub(crate) fn is_snapshot(input: &Input) -> bool {
    guarded(|| Hdf5File::open(input.path()).map(|file| file.group("Header").is_ok())).unwrap_or(true)
}

pub(crate) fn open(input: Input, options: &Options) -> Result<Segments, Error> {
    let mut segments = Segments::new(&input, "hdf5");
    let files = add_file(&mut segments, &input)?;
    if files > 1 && !options.single_file {
        segments.segments.clear();
        for path in numbered_parts(&input, files)? {
            add_file(&mut segments, &open_part(&input, &path)?)?;
            segments.set.get_or_insert(path);
        }
    }
    Ok(segments)
}

/// Adds the segments of each type, and gives the number of files in the set.
fn add_file(segments: &mut Segments, input: &Input) -> Result<u64, Error> {
    let file =
        guarded(|| Hdf5File::open(input.path())).map_err(|cause| input.damaged("its superblock", cause))?;
    input.require(0, file.superblock().eof_address, "its content")?;
    let (groups, _) = guarded(|| file.root_group()?.member_names())
        .map_err(|cause| input.damaged("its root group", cause))?;
    let attribute = |group: &str, name: &str| guarded(|| file.group(group)?.attribute(name)).ok();
    let numbers = |group: &str, name: &str| -> Vec<f64> {
        let column = attribute(group, name).and_then(|found| {
            scalar(&found.datatype).map(|scalar| scalar.column(&found.raw_data, 0, scalar.size))
        });
        column.map_or(Vec::new(), |column| column.reals().collect())
    };
    let header = |name: &str| numbers("Header", name).first().copied();
    let (sides, masses) = (numbers("Header", "BoxSize"), numbers("Header", "MassTable"));
    let kernel = attribute("HydroScheme", "Kernel function")
        .and_then(|name| name.read_string().ok())
        .unwrap_or_default();
    let support = numbers("HydroScheme", "Kernel gamma")
        .first()
        .copied()
        .or(SUPPORTS.iter().find(|known| kernel.contains(known.0)).map(|known| known.1));
    let redshift = header("Redshift");
    segments.snapshot = Snapshot {
        periodic_box: periodic_box(
            [0.0; 3],
            [0, 1, 2].map(|axis| sides.get(axis).or(sides.first()).copied().unwrap_or(0.0)),
        ),
        time: header("Scale-factor").filter(|_| redshift != Some(0.0)).or(header("Time")),
        redshift,
        support,
    };
    // Counts in headers name types that are not there, so the groups and the shapes decide. Aliases are not read.
    let mut types: Vec<(usize, &String)> =
        groups.iter().filter_map(|name| Some((name.strip_prefix("PartType")?.parse().ok()?, name))).collect();
    types.sort_unstable();
    if types.is_empty() && !groups.iter().any(|name| name == "Header") {
        return Err(Error::unsupported(&input.name, "it is HDF5, but not a GADGET, AREPO or SWIFT snapshot"));
    }
    for (kind, group) in types {
        let datasets = guarded(|| file.group(group)?.datasets())
            .map_err(|cause| input.damaged(format!("group {group}"), cause))?;
        let named = |array: Array| {
            let name = array.dataset.name().rsplit('/').next().unwrap_or_default().to_owned();
            let known = NAMES.iter().position(|known| {
                name.strip_prefix(known.0).is_some_and(|end| ["", "s", "es", "y", "ies"].contains(&end))
            });
            (known.unwrap_or(NAMES.len()), known.map_or(name, |known| NAMES[known].1.into()), array)
        };
        let mut arrays: Vec<_> =
            datasets.into_iter().filter_map(|dataset| Array::new(input, group, dataset)).map(named).collect();
        arrays.sort_by(|a, b| (a.0, &a.1).cmp(&(b.0, &b.1)));
        let Some(rows) = arrays.first().filter(|first| first.0 == 0).map(|first| first.2.dataset.shape()[0])
        else {
            continue;
        };
        // No filter packs positions better than this.
        input.require(0, rows / 1000, &format!("the group {group}"))?;
        let (mut segment, has_masses) =
            (Segment { rows: 0..rows, ..Segment::default() }, arrays.iter().any(|array| array.1 == "mass"));
        for (_, name, array) in arrays.into_iter().filter(|array| array.2.dataset.shape()[0] == rows) {
            segments.provide_all(&mut segment, &name, array.scalar.kind(), array.width, Arc::new(array))?;
        }
        if !has_masses {
            segments.provide(
                &mut segment,
                "mass",
                Kind::F64,
                Source::Real(masses.get(kind).copied().filter(|&mass| mass != 0.0).unwrap_or(1.0)),
            )?;
        }
        segments.provide(&mut segment, "type", Kind::Integer, Source::Integer(kind as i64))?;
        let cells = cells(
            &file,
            input,
            group,
            rows,
            &numbers("Cells/Meta-data", "size"),
            segments.snapshot.periodic_box,
        );
        match cells {
            Some(cells) => segments.segments.extend(cells.into_iter().map(|(rows, bounds)| Segment {
                rows,
                bounds: Some(bounds),
                ..segment.clone()
            })),
            None => segments.segments.push(segment),
        }
    }
    Ok(header("NumFilesPerSnapshot").unwrap_or(1.0) as u64)
}

/// SWIFT's cells, joined into runs of some size, if they account for exactly the rows of this file.
fn cells(
    file: &Hdf5File,
    input: &Input,
    group: &str,
    rows: u64,
    size: &[f64],
    space: Option<Bounds>,
) -> Option<Vec<(Range<u64>, Bounds)>> {
    let read = |name: &str, components: &[usize]| {
        let array = Array::new(input, "Cells", guarded(|| file.dataset(&format!("Cells/{name}"))).ok()?)
            .filter(|array| array.width == components.len())?;
        array.read(0..array.dataset.shape()[0].min(1 << 24), components).ok()
    };
    let (centres, counts, offsets) = (
        read("Centres", &[0, 1, 2])?,
        read(&format!("Counts/{group}"), &[0])?,
        read(&format!("OffsetsInFile/{group}"), &[0])?,
    );
    let cell = |(index, (count, offset)): (usize, (f64, f64))| {
        // Particles can drift a whole cell beyond their own, and so around the box.
        let mut bounds = Bounds::from([0, 1, 2].map(|axis| centres[axis].values().get(index)))
            .grown(1.5 * size.iter().copied().fold(f64::NAN, f64::max));
        for axis in 0..3 {
            if !space.is_some_and(|space| {
                bounds.low[axis] >= space.low[axis] && bounds.high[axis] <= space.high[axis]
            }) {
                (bounds.low[axis], bounds.high[axis]) = (f64::MIN, f64::MAX);
            }
        }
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
