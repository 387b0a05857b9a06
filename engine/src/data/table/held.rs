//! This rank's share of columns, which stays in the cache once it has been read.

use std::sync::Arc;

use myria_formats::Column;
use myria_pcp_binning::Selection;

use super::survey::Questions;
use super::{
    Choice, Chooser, Survey, UsedColumn, count_filtered, is_file_column, read_with_origins, with_column,
};
use crate::data::dataset::{Dataset, Id};
use crate::runtime::cache::Prepared;
use crate::runtime::job::Job;
use crate::spec::error::Result;

#[derive(Clone, PartialEq)]
struct ColumnKey {
    data: Id,
    name: String,
    /// The dimensions that it was spread over.
    grid: Vec<(String, u64)>,
}

impl Prepared for Column {
    fn bytes(&self) -> usize {
        self.bytes()
    }
}

#[derive(PartialEq)]
struct FilteredKey(Id, Vec<(String, u64)>);

impl FilteredKey {
    fn of(column: &ColumnKey) -> Self {
        Self(column.data, column.grid.clone())
    }
}

/// This rank's rows that the held columns of one grid lack.
struct Filtered(u64);

impl Prepared for Filtered {
    fn bytes(&self) -> usize {
        size_of::<Self>()
    }
}

/// How many of this rank's rows of some held columns failed the reading's tests.
pub(crate) fn filtered_beside(job: &Job<'_>, data: &Dataset<'_>, names: &[&str]) -> Result<u64> {
    let table = data.table();
    let Some(key) = keys(data, names)?.pop().filter(|_| table.is_filtered()) else { return Ok(0) };
    let fields: Vec<&str> = names.iter().copied().filter(|name| !is_file_column(table, name)).collect();
    Ok(job.cached(FilteredKey::of(&key), || count_filtered(job, table, &fields).map(Filtered))?.0)
}

/// What is learnt of a column that is held.
struct Surveyed {
    survey: Survey,
    /// The codes of its text.
    codes: Option<Arc<Column>>,
}

impl Prepared for Surveyed {
    fn bytes(&self) -> usize {
        self.codes.as_ref().map_or(0, |codes| codes.bytes())
    }
}

/// A column as the file has it, and with codes in place of text.
#[derive(Clone)]
pub(crate) struct Numbered {
    pub(crate) cells: Arc<Column>,
    pub(crate) numbers: Arc<Column>,
}

fn keys(data: &Dataset<'_>, names: &[&str]) -> Result<Vec<ColumnKey>> {
    let fields: Vec<&str> =
        names.iter().copied().filter(|name| !is_file_column(data.table(), name)).collect();
    let grid = data.table().grid(&fields)?;
    Ok(names
        .iter()
        .map(|&name| ColumnKey { data: data.id(), name: name.into(), grid: grid.clone() })
        .collect())
}

/// These columns side by side, as the file has them. Those that are not held yet are read in one pass.
pub(crate) fn held_columns(job: &Job<'_>, data: &Dataset<'_>, names: &[&str]) -> Result<Vec<Arc<Column>>> {
    let table = data.table();
    let keys = keys(data, names)?;
    let mut columns: Vec<Option<Arc<Column>>> = keys.iter().map(|key| job.kept(key)).collect();
    let missing: Vec<usize> = (0..names.len()).filter(|&at| columns[at].is_none()).collect();
    if !missing.is_empty() {
        let fields = names.iter().filter(|name| !is_file_column(table, name));
        let scan = fields.fold(table.scan(), |scan, name| scan.beside(name));
        let scan = missing.iter().fold(scan, |scan, &at| with_column(table, scan, names[at]));
        let (read, origins) = read_with_origins(job, table, scan)?;
        if table.is_filtered() {
            job.cached(FilteredKey::of(&keys[0]), || Ok(Filtered(origins.filtered)))?;
        }
        for (at, column) in missing.into_iter().zip(read) {
            columns[at] = Some(job.keep(keys[at].clone(), column)?);
        }
    }
    Ok(columns.into_iter().flatten().collect())
}

/// Holds these columns, and fills in their surveys.
pub(crate) fn numbered(job: &Job<'_>, data: &Dataset<'_>, used: &mut [UsedColumn]) -> Result<Vec<Numbered>> {
    let names: Vec<&str> = used.iter().map(|used| used.name.as_str()).collect();
    let keys = keys(data, &names)?;
    let columns = held_columns(job, data, &names)?;
    let mut all = Vec::new();
    for ((used, key), cells) in used.iter_mut().zip(keys).zip(columns) {
        let key: (ColumnKey, Questions) = (key, used.survey.questions);
        let surveyed = job.cached(key, || {
            let mut survey = used.survey.clone();
            survey.add(&cells)?;
            survey.settle(job)?;
            let codes = cells.text().map(|_| Arc::new(survey.numbers(&cells).into_owned()));
            Ok(Surveyed { survey, codes })
        })?;
        used.survey.clone_from(&surveyed.survey);
        all.push(Numbered { numbers: Arc::clone(surveyed.codes.as_ref().unwrap_or(&cells)), cells });
    }
    Ok(all)
}

/// The columns `names` with their surveys, and which of their rows are chosen.
pub(crate) fn select(
    job: &Job<'_>,
    data: &Dataset<'_>,
    names: &[&str],
    choice: Choice<'_>,
) -> Result<(Vec<(UsedColumn, Numbered)>, Selection)> {
    let mut chooser = Chooser::new(data, names, choice)?;
    let columns = numbered(job, data, &mut chooser.used)?;
    let selection = chooser.select(columns.iter().map(|column| &*column.numbers), &chooser.lassos()?)?;
    let wanted = chooser.wanted.iter().map(|&place| (chooser.used[place].clone(), columns[place].clone()));
    Ok((wanted.collect(), selection))
}
