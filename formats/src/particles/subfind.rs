//! SUBFIND's catalogues in HDF5, as AREPO, GADGET-4 and EAGLE write them.

use std::path::Path;
use std::sync::Arc;

use super::hdf5::width;
use super::hdf5_header::Header;
use super::{ColumnOrigin, Segment, Segments, open_part};
use crate::hdf5::{Array, File};
use crate::input::Input;
use crate::reader::Reader;
use crate::{Error, Options};

/// The datasets that become each column, the likeliest first. Positions have no name, and become x, y and z.
type Datasets = [(&'static str, &'static [&'static str]); 3];

const OF_GROUPS: Datasets = [
    ("", &["Group/GroupPos", "FOF/GroupCentreOfPotential"]),
    ("radius", &["Group/Group_R_Crit200", "FOF/Group_R_Crit200"]),
    ("mass", &["Group/GroupMass", "FOF/GroupMass"]),
];
const OF_SUBHALOS: Datasets = [
    ("", &["Subhalo/SubhaloPos", "Subhalo/CentreOfPotential"]),
    ("radius", &["Subhalo/SubhaloHalfmassRad", "Subhalo/SubhaloVmaxRad", "Subhalo/VmaxRadius"]),
    ("mass", &["Subhalo/SubhaloMass", "Subhalo/Mass"]),
];
/// What a header counts its groups by, also in a part that has none.
const COUNTS: [&str; 3] = ["Ngroups_Total", "Ngroups_ThisFile", "TotalNumberOfGroups"];

fn dataset(file: &Arc<File>, paths: &[&str]) -> Option<Array> {
    paths.iter().find_map(|path| Array::open(file, path).ok()?.pop())
}

fn add_file(segments: &mut Segments, file: &Arc<File>, datasets: Datasets) -> Result<(), Error> {
    let [(_, positions), ..] = datasets;
    let Some(positions) = dataset(file, positions) else { return Ok(()) };
    if width(&positions) != Some(3) {
        return Err(Error::unsupported(
            &file.input.name,
            format!("{} is not rows of x, y and z", positions.path),
        ));
    }
    let rows = positions.shape[0];
    let mut segment = Segment { rows: 0..rows, ..Segment::default() };
    for (column, paths) in datasets {
        let parts = if column.is_empty() { 3 } else { 1 };
        let fits = |array: &Array| width(array) == Some(parts) && array.shape[0] == rows;
        let Some(array) = dataset(file, paths).filter(fits) else { continue };
        segments.provide_all(&mut segment, column, array.element.kind(), parts, Arc::new(array))?;
    }
    segments.segments.push(segment);
    Ok(())
}

/// The groups or the subhalos of a catalogue, unless the file is none.
pub(crate) fn open(path: &Path, wants_subhalos: bool) -> Result<Option<Box<dyn Reader>>, Error> {
    let Ok(file) = Input::open(path).and_then(Input::unpacked).and_then(File::open) else {
        return Ok(None);
    };
    let header = Header::read(&file);
    let has_halos = [OF_GROUPS, OF_SUBHALOS].iter().any(|[(_, paths), ..]| dataset(&file, paths).is_some());
    if !has_halos && !COUNTS.iter().any(|name| header.settings.has(name)) {
        return Ok(None);
    }
    let datasets = if wants_subhalos { OF_SUBHALOS } else { OF_GROUPS };
    let mut segments = Segments::new(&file.input, "subfind");
    segments.snapshot = header.snapshot();
    add_file(&mut segments, &file, datasets)?;
    let parts = ["NumFiles", "NumFilesPerSnapshot"].iter().find_map(|name| header.settings.number(name));
    let options = Options::new();
    for part in segments.parts(&file.input, parts.unwrap_or(1.0) as u64, &options) {
        add_file(&mut segments, &File::open(open_part(&file.input, &part)?)?, datasets)?;
    }
    // A catalogue of an early time has no halos, and so no datasets.
    for name in ["x", "y", "z"].into_iter().filter(|_| segments.segments.is_empty()).collect::<Vec<_>>() {
        segments.provide(&mut Segment::default(), name, crate::Kind::F64, ColumnOrigin::Real(0.0))?;
    }
    Ok(Some(Box::new(segments)))
}
