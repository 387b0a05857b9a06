//! This rank's share of columns, which stays in the cache once it has been read.

use std::sync::Arc;

use myria_formats::{Categories, Column};
use myria_pcp_binning::{Rows, Selection};

use super::survey::Questions;
use super::{Survey, UsedColumn, count_filtered, is_file_column, read_with_origins, with_column};
use crate::data::dataset::{Dataset, Id};
use crate::runtime::cache::Prepared;
use crate::runtime::job::Job;
use crate::spec::PcpSpec;
use crate::spec::Setting;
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

fn rows_of(columns: &[Numbered]) -> Result<Rows<'_>> {
    Ok(Rows::new(columns.iter().map(|column| myria_pcp_binning::Column::from(column.numbers.values())))?)
}

/// What picks rows.
#[derive(Clone, Copy)]
pub(crate) struct Choice<'a> {
    pub(crate) brushes: &'a [Setting],
    pub(crate) lassos: &'a [Setting],
}

impl<'a> Choice<'a> {
    pub(crate) fn of(spec: &'a PcpSpec) -> Self {
        Self { brushes: &spec.brush, lassos: &spec.lasso }
    }
}

/// The columns `names` with their surveys, and which of their rows are chosen.
pub(crate) fn select(
    job: &Job<'_>,
    data: &Dataset<'_>,
    names: &[&str],
    Choice { brushes, lassos }: Choice<'_>,
) -> Result<(Vec<(UsedColumn, Numbered)>, Selection)> {
    let mut used: Vec<UsedColumn> = Vec::new();
    let mut place_of = |name: &str, most_values: usize| -> Result<usize> {
        let column = UsedColumn::new(data, name, most_values)?;
        Ok(used.iter().position(|other| other.name == column.name).unwrap_or_else(|| {
            used.push(column);
            used.len() - 1
        }))
    };
    let brushed = brushes
        .iter()
        .map(|brush| place_of(brush.column(), Categories::LIMIT))
        .collect::<Result<Vec<_>>>()?;
    let mut lassoed = Vec::new();
    for setting in lassos {
        let [x, y] = super::lasso_columns(setting)?;
        lassoed.push([place_of(x, 0)?, place_of(y, 0)?]);
    }
    let shown =
        names.iter().map(|name| place_of(name, super::MOST_CATEGORIES)).collect::<Result<Vec<_>>>()?;
    let columns = numbered(job, data, &mut used)?;
    let brush = |(place, setting): (usize, &Setting)| Ok(used[place].brush(place, setting.value())?.brush);
    let brushes = brushed.into_iter().zip(brushes).map(brush).collect::<Result<Vec<_>>>()?;
    let lassos = lassos
        .iter()
        .zip(lassoed)
        .map(|(setting, places)| super::lasso(setting, places, &used))
        .collect::<Result<Vec<_>>>()?;
    let rows = rows_of(&columns)?;
    let selection = Selection::new(&rows, &brushes)?.within(&rows, &lassos)?;
    Ok((shown.into_iter().map(|place| (used[place].clone(), columns[place].clone())).collect(), selection))
}
