//! Choosing particles by their types.

use myria_formats::particle_types::STARS;
use myria_formats::{Column, Table};

use crate::data::dataset::Dataset;
use crate::runtime::job::Job;
use crate::spec::error::Result;
use crate::spec::message::listed;
use crate::spec::particles::type_in_words;

/// The rows whose type is one of these.
pub(crate) fn rows_of_types(column: &Column, types: &[u8]) -> Vec<usize> {
    let values = column.values();
    (0..values.len())
        .filter(|&row| types.iter().any(|&wanted| values.get(row) == f64::from(wanted)))
        .collect()
}

/// The same for types that the user named, with a warning of each that no particle has.
pub(crate) fn rows_of_given_types(job: &Job<'_>, column: &Column, types: &[u8]) -> Result<Vec<usize>> {
    let rows = rows_of_types(column, types);
    for &wanted in types {
        let is_here = rows.iter().any(|&row| column.values().get(row) == f64::from(wanted));
        if job.sum(is_here.into())? == 0 {
            job.warn(format!("no particle has the ⟦type⟧ {}", type_in_words(wanted)));
        }
    }
    Ok(rows)
}

/// The numbers that some types have in a run. Where a spec `names_stars`, it says what they are taken to be.
pub(crate) fn types_in(job: &Job<'_>, table: &Table, types: &[u8], names_stars: bool) -> Vec<u8> {
    if !names_stars || !types.contains(&STARS) {
        return types.into();
    }
    if let Some(birth) = table.mark_of_false_stars() {
        job.note(format!(
            "the stars leave out any winds and black holes, whose {birth} is negative; ⟦type⟧ {STARS} has them too"
        ));
    }
    let stars = table.snapshot().map_or(&[][..], |header| &header.other_stars);
    if stars.is_empty() {
        return types.into();
    }
    let named = listed(stars.iter().map(|&number| type_in_words(number)));
    job.note(format!("this run forms no stars, so they are taken to be its particles of ⟦type⟧ {named}"));
    types.iter().filter(|&&number| number != STARS).chain(stars).copied().collect()
}

/// The test that only the winds and black holes among a run's stars fail, if it may have any and a spec `names_stars`.
pub(crate) fn test_for_true_stars(table: &Table, names_stars: bool) -> Option<String> {
    table.mark_of_false_stars().filter(|_| names_stars).map(|_| format!("type != {STARS} or type == 'stars'"))
}

/// One snapshot, less what fails that test.
pub(crate) fn without_false_stars<'a>(data: &Dataset<'a>, names_stars: bool) -> Result<Dataset<'a>> {
    match test_for_true_stars(data.table(), names_stars) {
        Some(test) => data.derived(|options| options.filter(test)),
        None => Ok(data.clone()),
    }
}
