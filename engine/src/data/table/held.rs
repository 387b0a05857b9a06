//! This rank's share of columns, which stays in the cache once it has been read.

use std::sync::Arc;

use myria_formats::Column;
use myria_pcp_binning::Selection;

use super::survey::Questions;
use super::{
    Choice, Chooser, Survey, UsedColumn, count_filtered, is_file_column, read_with_origins, with_column,
};
use crate::data::dataset::{Dataset, Id};
use crate::runtime::across::scrambled;
use crate::runtime::cache::Prepared;
use crate::runtime::job::Job;
use crate::spec::error::Result;

/// A sample has at least so many rows, and fewer than twice as many.
const SAMPLE_ROWS: u64 = 1 << 17;

/// What a column holds, where the cache has several forms of one.
#[derive(Clone, Copy, PartialEq)]
enum Form {
    Cells,
    Codes,
    Words,
}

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

/// The dimensions that some columns have together.
pub(super) fn grid_of(data: &Dataset<'_>, names: &[&str]) -> Result<Vec<(String, u64)>> {
    let fields = names.iter().copied().filter(|name| !is_file_column(data.table(), name));
    Ok(data.table().grid(&Vec::from_iter(fields))?)
}

fn keys(data: &Dataset<'_>, names: &[&str]) -> Result<Vec<ColumnKey>> {
    let grid = grid_of(data, names)?;
    Ok(names
        .iter()
        .map(|&name| ColumnKey { data: data.id(), name: name.into(), grid: grid.clone() })
        .collect())
}

/// The column itself, or in a job that takes a sample, one row at random of every so many. All columns give the same.
fn sampled(job: &Job<'_>, key: &ColumnKey, form: Form, column: Arc<Column>) -> Result<Arc<Column>> {
    if job.sample_step.get().is_none() {
        return Ok(column);
    }
    let step = (job.sum(column.len())? / SAMPLE_ROWS).max(1) as usize;
    job.sample_step.set(Some(step));
    if step == 1 {
        return Ok(column);
    }
    let row_in = |run: usize| run * step + (scrambled(run as u64) >> 32) as usize % step;
    job.cached((key.clone(), form, step), || Ok(column.take((0..column.len() / step).map(row_in))))
}

/// These columns side by side, as the file has them. Those that are not held yet are read in one pass.
pub(crate) fn held_columns(job: &Job<'_>, data: &Dataset<'_>, names: &[&str]) -> Result<Vec<Arc<Column>>> {
    let columns = keys(data, names)?.into_iter().zip(whole_columns(job, data, names)?);
    columns.map(|(key, column)| sampled(job, &key, Form::Cells, column)).collect()
}

/// A column as text, whatever it holds, with the rows that it has `beside` some others.
pub(crate) fn held_words(
    job: &Job<'_>,
    data: &Dataset<'_>,
    name: &str,
    beside: &[&str],
) -> Result<Arc<Column>> {
    let table = data.table();
    let key = keys(data, &[&[name], beside].concat())?.swap_remove(0);
    let words = job.cached((key.clone(), Form::Words), || {
        let fields = beside.iter().filter(|name| !is_file_column(table, name));
        let scan = fields.fold(table.scan(), |scan, name| scan.beside(name));
        Ok(read_with_origins(job, table, scan.text(name))?.0.swap_remove(0))
    })?;
    sampled(job, &key, Form::Words, words)
}

fn whole_columns(job: &Job<'_>, data: &Dataset<'_>, names: &[&str]) -> Result<Vec<Arc<Column>>> {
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

/// Holds these columns with the rows that they have `beside` some others, and fills in their surveys.
///
/// The surveys are of all the rows even in a job that takes a sample, so that axes stay where they are.
pub(crate) fn numbered(
    job: &Job<'_>,
    data: &Dataset<'_>,
    used: &mut [UsedColumn],
    beside: &[&str],
) -> Result<Vec<Numbered>> {
    let names: Vec<&str> = used.iter().map(|used| used.name.as_str()).chain(beside.iter().copied()).collect();
    let keys = keys(data, &names)?;
    let columns = whole_columns(job, data, &names)?;
    let mut all = Vec::new();
    for ((used, key), cells) in used.iter_mut().zip(keys).zip(columns) {
        let survey_key: (ColumnKey, Questions) = (key.clone(), used.survey.questions);
        let surveyed = job.cached(survey_key, || {
            let mut survey = used.survey.clone();
            survey.add(&cells)?;
            survey.settle(job)?;
            let codes = cells.text().map(|_| Arc::new(survey.numbers(&cells).into_owned()));
            Ok(Surveyed { survey, codes })
        })?;
        used.survey.clone_from(&surveyed.survey);
        let cells = sampled(job, &key, Form::Cells, cells)?;
        let codes = surveyed.codes.clone().map(|codes| sampled(job, &key, Form::Codes, codes)).transpose()?;
        all.push(Numbered { numbers: codes.unwrap_or_else(|| Arc::clone(&cells)), cells });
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
    let columns = numbered(job, data, &mut chooser.used, &[])?;
    let selection = chooser.select(columns.iter().map(|column| &*column.numbers), &chooser.lassos()?)?;
    let wanted = chooser.wanted.iter().map(|&place| (chooser.used[place].clone(), columns[place].clone()));
    Ok((wanted.collect(), selection))
}
