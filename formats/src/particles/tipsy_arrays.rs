//! The files beside a Tipsy snapshot that hold one more number of each particle, such as `.iord` and `.HI`.

use std::io::Read;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use super::{ColumnOrigin, Records, Segments, Strided};
use crate::binary::{Class, Record, Scalar};
use crate::input::Input;
use crate::{Column, Error, Kind};

/// The ending of the ids.
const IDS: &str = "iord";
/// The endings of whole numbers. Nothing in a binary file tells them from floats.
const WHOLE: [&str; 7] = [IDS, "igasorder", "grp", "amiga.grp", "skid.grp", "fof.grp", "rung"];

/// An array as text: its count, and then a number on each line. It is parsed when it is first read.
struct Spelled {
    input: Input,
    kind: Kind,
    count: u64,
    values: OnceLock<Result<Column, String>>,
}

impl Spelled {
    fn parse(&self) -> Result<Column, String> {
        let mut bytes = Vec::new();
        let (mut stream, _) = self.input.stream().map_err(|cause| cause.to_string())?;
        stream.read_to_end(&mut bytes).map_err(|cause| cause.to_string())?;
        let text = crate::encoding::decode(&bytes);
        let words = text.trim_start().split(['\n', '\r']).skip(1).flat_map(str::split_whitespace);
        let refusal = |word: &str| {
            format!("{:?} is not a number of its kind", word.chars().take(40).collect::<String>())
        };
        let column = match self.kind {
            Kind::Integer => Column::Integer(
                words.map(|word| word.parse().map_err(|_| refusal(word))).collect::<Result<_, _>>()?,
            ),
            _ => Column::F64(
                words.map(|word| word.parse().map_err(|_| refusal(word))).collect::<Result<_, _>>()?,
            ),
        };
        if column.len() as u64 == self.count {
            Ok(column)
        } else {
            Err(format!("it has {} numbers for {} particles", column.len(), self.count))
        }
    }
}

impl Records for Spelled {
    fn read(&self, rows: Range<u64>, components: &[usize]) -> Result<Vec<Column>, Error> {
        let values = self.values.get_or_init(|| self.parse());
        let values = values.as_ref().map_err(|reason| self.input.damaged("its numbers", reason))?;
        Ok(components.iter().map(|_| values.take(rows.start as usize..rows.end as usize)).collect())
    }
}

/// The records of a family, which start at its `first` among those of all the particles.
struct Shifted {
    records: Arc<dyn Records>,
    first: u64,
}

impl Records for Shifted {
    fn read(&self, rows: Range<u64>, components: &[usize]) -> Result<Vec<Column>, Error> {
        self.records.read(self.first + rows.start..self.first + rows.end, components)
    }
}

/// The files whose names are the snapshot's and an ending, in the order of those endings.
fn files_beside(snapshot: &Path) -> Vec<(String, PathBuf)> {
    let stem = format!("{}.", snapshot.file_name().unwrap_or_default().to_string_lossy());
    let folder = Path::new(".").join(snapshot.parent().unwrap_or(Path::new("")));
    let ending = |path: PathBuf| Some((path.file_name()?.to_str()?.strip_prefix(&stem)?.to_owned(), path));
    let paths = folder.read_dir().into_iter().flatten().flatten().map(|entry| entry.path());
    let mut files: Vec<_> = paths.filter_map(ending).filter(|(_, path)| path.is_file()).collect();
    files.sort();
    files
}

/// The numbers of a file and their kind, if it starts with this `count` and has one for each particle.
fn array(path: &Path, is_whole: bool, count: u64) -> Option<(Arc<dyn Records>, Kind)> {
    let input = Input::open(path).ok()?;
    let head = input.head(256).ok()?;
    let has_count = |&big_endian: &bool| Record { bytes: &head, big_endian }.u32(0) == count as u32;
    let size = input.len.checked_sub(4)?.checked_div(count)?;
    let is_binary = input.is_plain() && matches!(size, 4 | 8) && input.len == 4 + size * count;
    if let Some(big_endian) = [true, false].into_iter().find(has_count).filter(|_| is_binary) {
        let scalar = Scalar::new(if is_whole { Class::Signed } else { Class::Float }, size, big_endian)?;
        let records = Strided { input, start: 4, stride: size, components: vec![(0, scalar)] };
        return Some((Arc::new(records), scalar.kind()));
    }
    let stated: u64 = crate::encoding::decode(&head).split_whitespace().next()?.parse().ok()?;
    let kind = if is_whole { Kind::Integer } else { Kind::F64 };
    (stated == count).then(|| (Arc::new(Spelled { input, kind, count, values: OnceLock::new() }) as _, kind))
}

/// Gives the families of a snapshot a column for each array beside it. That of the ids is called `id`.
pub(super) fn add(segments: &mut Segments, snapshot: &Path) -> Result<(), Error> {
    let mut families = std::mem::take(&mut segments.segments);
    let count = families.iter().map(|family| family.rows.end).sum();
    for (ending, path) in files_beside(snapshot) {
        let name = if ending == IDS { "id" } else { &ending };
        if segments.fields.iter().any(|field| field.name == name) {
            continue;
        }
        let Some((records, kind)) = array(&path, WHOLE.contains(&ending.as_str()), count) else {
            if ending == IDS {
                let text = format!(
                    "its .iord file does not hold {count} ids, one for each particle, and is left out"
                );
                segments.note(text, None);
            }
            continue;
        };
        let mut first = 0;
        for family in &mut families {
            let own = Arc::new(Shifted { records: Arc::clone(&records), first });
            segments.provide(family, name, kind, ColumnOrigin::Component(own, 0))?;
            first += family.rows.end;
        }
    }
    segments.segments = families;
    Ok(())
}
