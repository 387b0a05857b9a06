//! What is read of each file of a grid, where that is chosen by coordinates or counted through a series.

mod choice;
mod entries;
mod period;

use std::collections::BTreeMap;
use std::ops::Range;
use std::path::PathBuf;

use myria_formats::{Options, Table};

use self::choice::Choice;
use self::entries::Entries;
use super::axes::{Role, role};
use super::dimensions::{all_dimensions, dimension_named, role_meant_by};
use super::steps::{any_start_together, sort_files, steps_in_order};
use super::variables::main_variable;
use crate::data::dataset::Dataset;
use crate::spec::error::{Error, Result};
use crate::spec::{Reading, Setting};

/// What is read of one file.
#[derive(Clone, Debug)]
pub(crate) struct Portion {
    pub(crate) path: PathBuf,
    /// It has nothing that [needs a selection](needs_selection).
    pub(crate) reading: Reading,
    /// For some dimensions, the rising indices that are kept of those that the slices leave.
    pub(crate) picks: BTreeMap<String, Vec<u64>>,
}

/// The files that have anything of what a reading asks for.
#[derive(Clone, Debug)]
pub(crate) struct Selection {
    /// There is at least one.
    pub(crate) portions: Vec<Portion>,
    /// Whether a slice of time counts through the files, and is not taken from each.
    pub(crate) counts_through_files: bool,
    pub(crate) notes: Vec<String>,
}

/// Whether the files must be looked at before it is known what a reading takes of them.
pub(crate) fn needs_selection(reading: &Reading) -> bool {
    !reading.sel.is_empty() || reading.slice.iter().any(Setting::counts_back)
}

/// The reading that the files are looked at with.
pub(crate) fn before_selection(reading: &Reading) -> Reading {
    let slice = reading.slice.iter().filter(|slice| !slice.counts_back()).cloned().collect();
    Reading {
        sel: Vec::new(),
        slice,
        as_grid: reading.as_grid || needs_selection(reading),
        ..reading.clone()
    }
}

/// The same reading with a file's own names for any slices along `lon`, `lat`, `level` or `time`, if it has others.
pub(crate) fn with_own_dimensions(
    reading: &Reading,
    open: impl FnOnce(&Reading) -> Result<Dataset<'static>>,
) -> Option<Reading> {
    reading.slice.iter().find_map(|slice| role_meant_by(slice.column()))?;
    let whole = open(&Reading { slice: Vec::new(), sel: Vec::new(), ..reading.clone() }).ok()?;
    let dimensions = all_dimensions(whole.table());
    let renamed = |slice: &Setting| match dimension_named(whole.table(), &dimensions, slice.column()) {
        Some(own) => Setting::new(own, slice.value()),
        None => slice.clone(),
    };
    let slice = Vec::from_iter(reading.slice.iter().map(renamed));
    (slice != reading.slice).then(|| Reading { slice, ..reading.clone() })
}

impl Portion {
    pub(crate) fn new(path: PathBuf, reading: Reading) -> Self {
        Self { path, reading, picks: BTreeMap::new() }
    }

    pub(crate) fn options(&self) -> Result<Options> {
        let pick = |options: Options, (dimension, indices): (&String, &Vec<u64>)| {
            options.pick(dimension, runs(indices))
        };
        Ok(self.picks.iter().fold(self.reading.options()?, pick))
    }

    /// Keeps only those of its entries along a dimension that are among these.
    fn narrow(&mut self, dimension: &str, indices: Vec<u64>) {
        match self.picks.get_mut(dimension) {
            Some(earlier) => earlier.retain(|index| indices.binary_search(index).is_ok()),
            None => drop(self.picks.insert(dimension.into(), indices)),
        }
    }
}

/// Rising indices as the fewest ranges.
fn runs(indices: &[u64]) -> Vec<Range<u64>> {
    indices.chunk_by(|index, next| index + 1 == *next).map(|run| run[0]..run[run.len() - 1] + 1).collect()
}

impl Selection {
    /// What a reading takes of some data that is open as it is [before that](before_selection).
    pub(crate) fn of(whole: &Dataset<'_>, reading: &Reading) -> Result<Self> {
        let files = whole.each_file()?;
        if let Some(other) = files.iter().find(|data| !data.table().is_grid()) {
            let option = if reading.sel.is_empty() { "⟦slice⟧" } else { "⟦sel⟧" };
            return Err(Error::data(format!(
                "{} is not a grid, so it has no dimension for {option}; ⟦where⟧ picks rows",
                other.path().display()
            )));
        }
        // The units are those of the first file, though it may be left out.
        let mut portions = whole.portions();
        whole.ask_for_first_units(&mut portions);
        let mut selector = Selector {
            files: &files,
            portions: portions.into_iter().map(Some).collect(),
            counts_through_files: whole.is_sliced_as_one_series(),
            counted_back: Vec::new(),
            notes: Vec::new(),
        };
        for slice in reading.slice.iter().filter(|slice| slice.counts_back()) {
            selector.count_back(slice)?;
        }
        for setting in &reading.sel {
            selector.select(setting)?;
        }
        let has_entries = |portion: &Portion| portion.picks.values().all(|indices| !indices.is_empty());
        let portions: Vec<Portion> = selector.portions.into_iter().flatten().filter(has_entries).collect();
        if portions.is_empty() {
            return Err(Error::data("each ⟦sel⟧ holds some entries, but no entry is in them all"));
        }
        Ok(Self { portions, counts_through_files: selector.counts_through_files, notes: selector.notes })
    }

    /// That of just one file.
    pub(crate) fn of_portion(portion: Portion) -> Self {
        Self { portions: vec![portion], counts_through_files: false, notes: Vec::new() }
    }

    /// The options that open its files as one table. `change` may add to them.
    pub(crate) fn options(&self, change: impl Fn(Options) -> Options) -> Result<Options> {
        let each: Vec<Options> =
            self.portions.iter().map(|portion| portion.options().map(&change)).collect::<Result<_>>()?;
        Ok(each[0].clone().for_each_file(each))
    }

    pub(crate) fn paths(&self) -> impl Iterator<Item = &PathBuf> {
        self.portions.iter().map(|portion| &portion.path)
    }
}

/// A selection in the making.
struct Selector<'a> {
    files: &'a [Dataset<'a>],
    /// For each file, unless it is left out.
    portions: Vec<Option<Portion>>,
    counts_through_files: bool,
    /// The dimensions whose negative slices have become plain ones.
    counted_back: Vec<String>,
    notes: Vec<String>,
}

impl Selector<'_> {
    /// Keeps these entries of a file. A scalar coordinate has no dimension, and just one entry.
    fn keep(&mut self, file: usize, dimension: Option<&str>, indices: Vec<u64>) {
        if indices.is_empty() {
            self.portions[file] = None;
        } else if let Some((portion, dimension)) = self.portions[file].as_mut().zip(dimension) {
            portion.narrow(dimension, indices);
        }
    }

    fn select(&mut self, setting: &Setting) -> Result<()> {
        let all: Vec<Entries> =
            self.files.iter().map(|data| Entries::of(data, setting)).collect::<Result<_>>()?;
        let choice = Choice::of(&all, setting)?;
        self.notes.extend(choice.notes);
        for (file, (entries, indices)) in all.iter().zip(choice.indices).enumerate() {
            if indices.is_empty() && !entries.may_differ_between_files {
                return Err(Error::data(format!(
                    "{} has other places along {} than the other files, and none for ⟦sel⟧ {}; draw each on its own",
                    self.files[file].path().display(),
                    entries.name,
                    setting.value()
                )));
            }
            if entries.dimension.as_ref().is_some_and(|dimension| self.counted_back.contains(dimension)) {
                return Err(Error::spec(format!(
                    "⟦sel⟧ and a negative ⟦slice⟧ cannot both choose along {}",
                    entries.name
                )));
            }
            self.keep(file, entries.dimension.as_deref(), indices);
        }
        Ok(())
    }

    /// Takes a slice that has a negative index.
    fn count_back(&mut self, slice: &Setting) -> Result<()> {
        let table = self.files[0].table();
        let variable = main_variable(table).map_or("", |field| field.name());
        let mut sorted = self.files.to_vec();
        sort_files(&mut sorted, variable);
        let dimension = dimension_named(table, &all_dimensions(table), slice.column());
        let is_time = role(table, dimension.as_deref().unwrap_or(slice.column())) == Role::Time;
        if dimension.is_none() && !(is_time && table.field(slice.column()).is_ok()) {
            return Err(entries::no_dimension("⟦slice⟧", &self.files[0], slice.column()));
        }
        let len = |data: &Dataset<'_>| dimension.as_deref().map_or(1, |name| length_of(data.table(), name));
        if !is_time {
            // As with any other index, the tools take the place that it has in the earliest file from the others.
            let indices = counted(slice, len(&sorted[0]))?;
            let forward =
                Setting::new(dimension.unwrap_or_default(), format!("{}:{}", indices.start, indices.end - 1));
            self.portions
                .iter_mut()
                .flatten()
                .for_each(|portion| portion.reading.slice.push(forward.clone()));
            self.counted_back.push(forward.column().into());
            return Ok(());
        }
        let mut chosen = vec![Vec::new(); self.files.len()];
        if self.files.len() == 1 || any_start_together(&sorted, variable) {
            for (data, chosen) in self.files.iter().zip(&mut chosen) {
                chosen.extend(counted(slice, len(data))?);
            }
        } else {
            let counts: Vec<u64> = sorted.iter().map(len).collect();
            let (steps, _) = steps_in_order(&sorted, &counts, variable, dimension.as_deref());
            for number in counted(slice, steps.len() as u64)? {
                let step = steps[number as usize];
                let file = self.files.iter().position(|data| data.id() == sorted[step.file].id());
                chosen[file.unwrap_or(step.file)].push(step.index);
            }
            self.counts_through_files = true;
        }
        for (file, mut indices) in chosen.into_iter().enumerate() {
            indices.sort_unstable();
            self.keep(file, dimension.as_deref(), indices);
        }
        Ok(())
    }
}

fn length_of(table: &Table, dimension: &str) -> u64 {
    all_dimensions(table).iter().find(|(name, _)| name == dimension).map_or(0, |&(_, len)| len)
}

/// The indices of a slice among so many entries, where -1 is the last. There is at least one.
fn counted(slice: &Setting, len: u64) -> Result<Range<u64>> {
    let text = slice.value();
    let (first, last) = text.split_once(':').unwrap_or((text, text));
    let index = |text: &str, open: i128| match text.trim() {
        "" => Ok(open),
        text => match text.parse::<i64>() {
            Ok(index) if index < 0 => Ok(i128::from(len) + i128::from(index)),
            Ok(index) => Ok(index.into()),
            Err(_) => Err(Error::spec(
                "⟦slice⟧ takes a dimension and an index or two, such as time=-1 or level=2:5",
            )),
        },
    };
    let start = index(first, 0)?.max(0);
    let end = (index(last, len.into())? + 1).min(len.into());
    if start >= end {
        return Err(Error::data(format!(
            "{} has {len} entries, numbered from 0 or back from -1, and ⟦slice⟧ {text} holds none of them",
            slice.column()
        )));
    }
    Ok(start as u64..end as u64)
}
