//! The steps of a variable in some files, in the order of their times.

use myria_formats::{Field, Kind, Table};
use myria_grid::Notation;

use super::axes::{Role, coordinate_of, role_of};
use super::references::{named_coordinates, whole};
use crate::data::dataset::Dataset;
use crate::data::table::reals;
use crate::runtime::job::Job;

/// The most steps that are taken from one file.
const MOST_STEPS: u64 = 1 << 20;

/// Where one step is.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct StepPlace {
    pub(crate) file: usize,
    pub(crate) index: u64,
}

/// The times that a file has for a variable.
#[derive(Clone)]
pub(crate) struct Times {
    /// The variable that has them.
    pub(crate) field: Field,
    /// The dimension that they run along, unless there is just one.
    pub(crate) dimension: Option<String>,
    /// For dates, nanoseconds since 1970, so that those of any two files compare.
    pub(crate) values: Vec<f64>,
    pub(crate) are_dates: bool,
}

impl Times {
    /// From a dimension of time, or else from a variable of times that `data` names or that is called `time`.
    pub(crate) fn of(table: &Table, data: &Field) -> Option<Self> {
        let own = data.dimensions().iter().filter_map(|(dimension, _)| coordinate_of(table, dimension));
        let lone = table.fields().iter().filter(|field| field.name().eq_ignore_ascii_case("time"));
        let candidates = own.chain(named_coordinates(table, data)).chain(lone).filter(|field| {
            let is_numbers = field.kind().is_number() || field.kind() == Kind::Time;
            is_numbers && !field.is_index() && role_of(field) == Role::Time && field.dimensions().len() <= 1
        });
        let field = candidates
            .min_by_key(|field| field.attribute("standard_name") == Some("forecast_reference_time"))?;
        let mut values = reals(&whole(table, field)?);
        if let Notation::Dates(epoch) = field.notation() {
            values = values.iter().map(|&count| Some(epoch.instant(count)? as f64)).collect::<Option<_>>()?;
        }
        let dimension = field.dimensions().iter().find(|(_, len)| *len > 1).map(|(name, _)| name.clone());
        let are_dates = field.kind() == Kind::Time || field.notation() != Notation::Plain;
        let is_sound = !values.is_empty() && values.iter().all(|time| time.is_finite());
        is_sound.then_some(Self { field: field.clone(), dimension, values, are_dates })
    }

    pub(crate) fn earliest(&self) -> f64 {
        self.values.iter().copied().fold(f64::INFINITY, f64::min)
    }
}

fn times_of_each(files: &[Dataset<'_>], name: &str) -> Option<Vec<Times>> {
    let of_file = |data: &Dataset<'_>| Times::of(data.table(), data.table().field(name).ok()?);
    let all: Vec<Times> = files.iter().map(of_file).collect::<Option<_>>()?;
    all.iter().all(|times| times.are_dates == all[0].are_dates).then_some(all)
}

/// Puts files in the order of their earliest times, if all have some. Tells whether that moved any.
pub(super) fn sort_files(files: &mut Vec<Dataset<'_>>, name: &str) -> bool {
    let Some(times) = (files.len() > 1).then(|| times_of_each(files, name)).flatten() else { return false };
    let mut order: Vec<usize> = (0..files.len()).collect();
    order.sort_by(|&a, &b| times[a].earliest().total_cmp(&times[b].earliest()));
    *files = order.iter().map(|&at| files[at].clone()).collect();
    !order.is_sorted()
}

/// Whether two of some files that are in order start at the same time, as those of different runs do.
pub(super) fn any_start_together(files: &[Dataset<'_>], name: &str) -> bool {
    times_of_each(files, name)
        .is_some_and(|times| times.windows(2).any(|pair| pair[0].earliest() == pair[1].earliest()))
}

/// The files of a variable, the earliest first.
pub(crate) fn files_in_order<'a>(job: &Job<'_>, mut files: Vec<Dataset<'a>>, name: &str) -> Vec<Dataset<'a>> {
    if sort_files(&mut files, name) {
        let [first, last] = [&files[0], &files[files.len() - 1]].map(|data| data.path().display());
        job.note(format!("the files are taken in the order of their times, from {first} to {last}"));
    }
    files
}

/// The steps along a dimension, of which each file has so many. Where dates tell them all apart, they go by those.
///
/// Also tells whether that is another order than the files'.
pub(crate) fn steps_in_order(
    files: &[Dataset<'_>],
    counts: &[u64],
    name: &str,
    dimension: Option<&str>,
) -> (Vec<StepPlace>, bool) {
    let of_file = |(file, &count): (usize, &u64)| {
        (0..count.min(MOST_STEPS)).map(move |index| StepPlace { file, index })
    };
    let stored: Vec<StepPlace> = counts.iter().enumerate().flat_map(of_file).collect();
    let dates_each_step = |(times, &count): (&Times, &u64)| {
        let runs_along_steps = times.dimension.is_none() || times.dimension.as_deref() == dimension;
        times.are_dates && runs_along_steps && times.values.len() as u64 == count
    };
    let times = (stored.len() > 1).then(|| times_of_each(files, name)).flatten();
    let Some(times) = times.filter(|all| all.iter().zip(counts).all(dates_each_step)) else {
        return (stored, false);
    };
    let time = |step: &StepPlace| times[step.file].values[step.index as usize];
    let mut sorted = stored.clone();
    sorted.sort_by(|a, b| time(a).total_cmp(&time(b)));
    // Files with the same dates are other runs, and each is shown whole.
    if sorted == stored || sorted.windows(2).any(|pair| time(&pair[0]) == time(&pair[1])) {
        return (stored, false);
    }
    (sorted, true)
}
