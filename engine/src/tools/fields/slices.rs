//! Slices by index that hold the same places in every file of a series.

use myria_formats::Table;

use super::Coordinate;
use crate::data::dataset::Dataset;
use crate::data::grids::axes::{Nature, Role, leaf};
use crate::spec::Setting;
use crate::spec::error::{Error, Result};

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
        let unsliced = data.with_slices(Vec::new())?;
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
    // What was computed from files has no files of its own, and those were aligned before.
    for slice in first.reading().slice.iter().filter(|_| !first.files().is_empty()) {
        let own = coordinate(first.table(), variable, slice);
        let Some(own) = own.filter(|own| own.role != Role::Time && !own.is_dates()) else { continue };
        for other in others.iter_mut() {
            let differs = |theirs: Coordinate| theirs.places != own.places || theirs.words != own.words;
            if !coordinate(other.table(), variable, slice).is_some_and(differs) {
                continue;
            }
            match same_places([&*first, &*other], variable, slice, own.places.len())? {
                Some(same) => {
                    let mut slices = other.reading().slice.clone();
                    slices.retain(|own| own.column() != slice.column());
                    slices.push(same);
                    *other = other.with_slices(slices)?;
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
