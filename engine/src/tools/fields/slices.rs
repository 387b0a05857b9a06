//! Slices by index that hold the same places in every file of a series.

use myria_formats::Table;

use super::Coordinate;
use crate::data::dataset::Dataset;
use crate::data::grids::axes::{Nature, Role, leaf};
use crate::spec::error::{Error, Result};
use crate::spec::{Reading, Setting};

/// The coordinates along the dimension of a variable that a slice names.
fn coordinate(table: &Table, variable: &str, slice: &Setting) -> Option<Coordinate> {
    let field = table.field(variable).ok()?;
    let mut dimensions = field.dimensions().iter();
    let (dimension, _) = dimensions.find(|(name, _)| leaf(name) == leaf(slice.column()))?;
    Coordinate::stated(table, field, dimension)
}

/// The slice of `other` that holds the `len` places which a slice holds in `first`, if it has them side by side.
fn same_places(
    [first, other]: [&Dataset<'_>; 2],
    variable: &str,
    slice: &Setting,
    len: usize,
) -> Result<Option<Setting>> {
    let whole = |data: &Dataset<'_>| -> Result<_> {
        let unsliced =
            Dataset::open_all(data.files(), &Reading { slice: Vec::new(), ..data.reading().clone() })?;
        Ok(coordinate(unsliced.table(), variable, slice))
    };
    let Some((own, theirs)) = whole(first)?.zip(whole(other)?) else { return Ok(None) };
    let start = slice.value().split(':').next().and_then(|index| index.trim().parse().ok()).unwrap_or(0);
    let mut indices: Vec<usize> = own.order_in(&theirs).into_iter().skip(start).take(len).flatten().collect();
    indices.sort_unstable();
    let ends = indices.first().zip(indices.last());
    let ends = ends.filter(|&(low, high)| indices.len() == len && high - low + 1 == len);
    Ok(ends.map(|(low, high)| Setting::new(slice.column(), format!("{low}:{high}"))))
}

/// Opens again each file in which a slice holds other places of a variable than in the first.
pub(super) fn align_slices(files: &mut [Dataset<'_>], variable: &str) -> Result<()> {
    let Some((first, others)) = files.split_first_mut().filter(|(_, others)| !others.is_empty()) else {
        return Ok(());
    };
    for (at, slice) in first.reading().slice.iter().enumerate() {
        let own = coordinate(first.table(), variable, slice);
        let Some(own) = own.filter(|own| own.role != Role::Time && !own.is_dates()) else { continue };
        for other in others.iter_mut() {
            let differs = |theirs: Coordinate| theirs.places != own.places || theirs.words != own.words;
            if !coordinate(other.table(), variable, slice).is_some_and(differs) {
                continue;
            }
            match same_places([&*first, &*other], variable, slice, own.places.len())? {
                Some(same) => {
                    let mut reading = other.reading().clone();
                    reading.slice[at] = same;
                    *other = Dataset::open_all(other.files(), &reading)?;
                }
                // Each file may well have members or years of its own.
                None if own.nature == Nature::Run => {}
                None => {
                    return Err(Error::data(format!(
                        "⟦slice⟧ picks places along {} from {} in {}, and no slice of {} holds just those; draw \
                         each on its own",
                        own.name,
                        own.describe(own.places[0]),
                        first.path().display(),
                        other.path().display()
                    )));
                }
            }
        }
    }
    Ok(())
}
