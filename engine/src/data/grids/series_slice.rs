//! A slice of time that counts through all the files of a series.

use std::ops::Range;
use std::path::PathBuf;

use myria_formats::{Field, Table};

use super::axes::{Role, role, role_of};
use super::selection::{Portion, Selection};
use super::steps::{StepPlace, any_start_together, sort_files, steps_in_order};
use super::variables::main_variable;
use crate::data::dataset::{Dataset, is_pipe};
use crate::spec::error::{Error, Result};
use crate::spec::{Reading, Setting};

/// The steps that each file has of such a slice.
#[derive(Debug)]
pub(crate) struct SeriesSlice {
    /// The files that have any, the earliest first, each with their indices.
    files: Vec<(PathBuf, Range<u64>)>,
    /// What the steps run along, unless each file has a scalar time.
    dimension: Option<String>,
    /// Without the slice.
    reading: Reading,
}

/// The time of a variable that a reading slices.
struct SlicedTime {
    name: String,
    is_scalar: bool,
    indices: Range<u64>,
}

impl SlicedTime {
    fn of(table: &Table, variable: &Field, reading: &Reading) -> Option<Self> {
        let mut dimensions = variable.dimensions().iter().map(|(name, _)| &name[..]);
        let along = dimensions.find(|name| role(table, name) == Role::Time);
        let is_scalar_time = |field: &&Field| field.dimensions().is_empty() && role_of(field) == Role::Time;
        let mut sliced = reading.slice.iter().filter_map(|slice| table.field(slice.column()).ok());
        let name = along.or_else(|| sliced.find(is_scalar_time).map(Field::name))?;
        let slice = reading.slice.iter().rfind(|slice| slice.column().eq_ignore_ascii_case(name))?;
        Some(Self { name: name.into(), is_scalar: along.is_none(), indices: slice.indices()? })
    }

    fn steps_in(&self, data: &Dataset<'_>) -> u64 {
        let mut dimensions = data.fields().iter().flat_map(Field::dimensions);
        dimensions.find(|(name, _)| *name == self.name).map_or(self.is_scalar.into(), |&(_, len)| len)
    }
}

/// Whether a slice has a last index besides its first.
fn is_closed_range(indices: &Range<u64>) -> bool {
    indices.end < u64::MAX && indices.end.saturating_sub(indices.start) > 1
}

impl SeriesSlice {
    /// The slice of time in a reading, if it has an index that some file lacks.
    ///
    /// If `each_has_some` of every slice, only the last index of a range can be lacking.
    pub(crate) fn of(paths: &[PathBuf], reading: &Reading, each_has_some: bool) -> Result<Option<Self>> {
        let may_lack =
            |slice: &Setting| !each_has_some || slice.indices().is_some_and(|it| is_closed_range(&it));
        if paths.len() < 2 || !reading.slice.iter().any(may_lack) || paths.iter().any(|path| is_pipe(path)) {
            return Ok(None);
        }
        let unsliced = Reading { slice: Vec::new(), ..reading.clone() };
        let open = |path: &PathBuf| Dataset::open_all([path], &unsliced);
        let first = open(&paths[0])?;
        let Some(variable) = main_variable(first.table()) else { return Ok(None) };
        let Some(time) = SlicedTime::of(first.table(), variable, reading) else { return Ok(None) };

        let mut files: Vec<_> = paths.iter().map(open).collect::<Result<_>>()?;
        sort_files(&mut files, variable.name());
        let counts: Vec<u64> = files.iter().map(|data| time.steps_in(data)).collect();
        let lacks = |index: u64| counts.iter().any(|&count| count <= index);
        // Files of the same times are other runs, which each give as much of a range as they have.
        let lacks_last = is_closed_range(&time.indices)
            && lacks(time.indices.end - 1)
            && !any_start_together(&files, variable.name());
        if !(time.is_scalar || lacks(time.indices.start) || lacks_last) {
            return Ok(None);
        }
        let (steps, _) = steps_in_order(&files, &counts, variable.name(), Some(&time.name));
        let mut reading = reading.clone();
        reading.slice.retain(|slice| !slice.column().eq_ignore_ascii_case(&time.name));
        let files = indices_in_each(&files, &steps, &time)?;
        Ok(Some(Self { files, dimension: (!time.is_scalar).then_some(time.name), reading }))
    }

    /// Each file that has any of the steps, and how to read just those.
    pub(crate) fn selection(&self) -> Selection {
        let reading = |indices: &Range<u64>| {
            let text = match indices.end - indices.start {
                1 => indices.start.to_string(),
                _ => format!("{}:{}", indices.start, indices.end - 1),
            };
            let mut reading = self.reading.clone();
            reading.slice.extend(self.dimension.iter().map(|dimension| Setting::new(dimension, &text)));
            reading
        };
        let portions = self.files.iter().map(|(path, indices)| Portion::new(path.clone(), reading(indices)));
        Selection { portions: portions.collect(), counts_through_files: true, notes: Vec::new() }
    }
}

/// The files that have any of the sliced ones among all the `steps`, each with their indices.
fn indices_in_each(
    files: &[Dataset<'_>],
    steps: &[StepPlace],
    time: &SlicedTime,
) -> Result<Vec<(PathBuf, Range<u64>)>> {
    let mut chosen = vec![Vec::new(); files.len()];
    for (_, step) in (0..).zip(steps).filter(|(number, _)| time.indices.contains(number)) {
        chosen[step.file].push(step.index);
    }
    let mut all = Vec::new();
    for (data, mut indices) in files.iter().zip(chosen) {
        indices.sort_unstable();
        let Some((&first, &last)) = indices.first().zip(indices.last()) else { continue };
        if last - first >= indices.len() as u64 {
            return Err(Error::data(format!(
                "⟦slice⟧ counts through the files by their dates, and {} does not store those steps side by side; \
                 sort it along {}, or pick one step at a time",
                data.path().display(),
                time.name
            )));
        }
        all.push((data.path().into(), first..last + 1));
    }
    if all.is_empty() {
        return Err(Error::data(format!(
            "the files have {} steps along {}, numbered from 0, and ⟦slice⟧ holds none of them",
            steps.len(),
            time.name
        )));
    }
    Ok(all)
}
