//! The columns that parallel coordinates read.

use myria_formats::{Categories, Field, Kind, Scan, Table};

use crate::data::dataset::Dataset;
use crate::data::table::{
    MOST_CATEGORIES, Predicate, UsedColumn, is_file_column, lasso_columns, with_column,
};
use crate::runtime::job::Job;
use crate::spec::PcpSpec;
use crate::spec::error::{Error, Result};
use crate::spec::message::listed;

/// The most axes, and categories on one, that are shown unasked.
const USUAL_AXES: usize = 16;
const USUAL_CATEGORIES: usize = 24;

pub(super) struct Columns<'a> {
    data: &'a Dataset<'a>,
    /// In the order that they are read in.
    pub(super) used: Vec<UsedColumn>,
    /// The place of each axis among those.
    pub(super) axes: Vec<usize>,
    /// Unless it is empty, the rows that are counted have one more column, which is 1 where they pass it.
    pub(super) predicate: Predicate,
}

/// The first fields that could be axes: for a grid, those of its main one that vary, with the coordinates first.
pub(crate) fn candidates(table: &Table, most: usize) -> Result<Vec<&Field>> {
    let mut fields = table.fields_beside(&[])?;
    if table.is_grid() {
        fields.retain(|field| field.dimensions().iter().any(|&(_, len)| len > 1));
    }
    let is_coordinate = |field: &Field| field.dimensions().iter().any(|(name, _)| name == field.name());
    // Where they do not all fit, fields that fill the grid go before those that are repeated over it.
    fields.sort_by_key(|field| {
        std::cmp::Reverse(if is_coordinate(field) { usize::MAX } else { field.dimensions().len() })
    });
    Ok(fields
        .into_iter()
        .filter(|field| table.scan().column(field.name()).kinds().is_ok())
        .take(most)
        .collect())
}

/// A column that has a value of its own in every row, which a grid's coordinates do not. It is not text if it can be.
pub(crate) fn spanning_column(table: &Table) -> Result<Option<&Field>> {
    let mut fields = table.fields_beside(&[])?;
    let grid = table.grid(&[])?;
    fields.sort_by_key(|field| (field.dimensions() != grid, field.kind() == Kind::Text));
    Ok(fields.into_iter().find(|field| table.scan().column(field.name()).kinds().is_ok()))
}

impl<'a> Columns<'a> {
    pub(super) fn choose(job: &Job<'_>, data: &'a Dataset<'a>, spec: &PcpSpec) -> Result<Self> {
        let predicate = Predicate::new(job, data.table(), &spec.selection)?;
        let mut columns = Self { data, used: Vec::new(), axes: Vec::new(), predicate };
        if spec.axes.is_empty() {
            for field in
                candidates(data.table(), 4 * USUAL_AXES)?.into_iter().filter(|field| !field.is_row_number())
            {
                let place = columns.add(field.name(), USUAL_CATEGORIES)?;
                columns.axes.push(place);
            }
        }
        for name in &spec.axes {
            let place = columns.add(name, MOST_CATEGORIES)?;
            columns.axes.push(place);
        }
        for setting in spec.brush.iter().chain(&spec.priority) {
            columns.add(setting.column(), Categories::LIMIT)?;
        }
        for setting in &spec.lasso {
            lasso_columns(setting)?.into_iter().try_for_each(|name| columns.add(name, 0).map(drop))?;
        }
        for setting in &spec.member_brush {
            columns
                .add(setting.column().rsplit_once(':').map_or("", |(_, column)| column), Categories::LIMIT)?;
        }
        if let Some(name) = &spec.group {
            let place = columns.add(name, MOST_CATEGORIES)?;
            columns.used[place].survey.questions.distinct = true;
        }
        for name in &spec.log {
            let place = columns.axis_named(name)?;
            columns.used[place].survey.questions.least_positive = true;
        }
        columns.sort();
        Ok(columns)
    }

    /// Gives the columns places that do not depend on the order of the axes, so that counts can be taken over.
    fn sort(&mut self) {
        let names: Vec<String> = self.axes.iter().map(|&place| self.used[place].name.clone()).collect();
        let fields = self.data.table().fields();
        self.used.sort_by_key(|used| {
            fields.iter().position(|field| field.name() == used.name).unwrap_or(usize::MAX)
        });
        self.axes =
            names.iter().filter_map(|name| self.used.iter().position(|used| used.name == *name)).collect();
    }

    pub(super) fn scan(&self) -> Scan<'a> {
        scan_of(self.data.table(), &self.used, &self.predicate)
    }

    fn find(&self, name: &str) -> Result<Option<usize>> {
        let table = self.data.table();
        let name = if is_file_column(table, name) { name } else { table.field(name)?.name() };
        Ok(self.used.iter().position(|used| used.name == name))
    }

    pub(super) fn place(&self, name: &str) -> Result<usize> {
        self.find(name)?.ok_or_else(|| Error::spec(format!("{name:?} was not read")))
    }

    pub(super) fn axis_named(&self, name: &str) -> Result<usize> {
        let place = self.find(name)?.filter(|place| self.axes.contains(place));
        place.ok_or_else(|| Error::spec(format!("{name:?} is not one of the axes")))
    }

    fn add(&mut self, name: &str, most_values: usize) -> Result<usize> {
        let Some(place) = self.find(name)? else {
            self.used.push(UsedColumn::new(self.data, name, most_values)?);
            return Ok(self.used.len() - 1);
        };
        let questions = &mut self.used[place].survey.questions;
        questions.most_values = questions.most_values.max(most_values);
        Ok(place)
    }

    /// Leaves out the default axes that would show nothing, once the columns have been surveyed.
    pub(super) fn prune(&mut self, job: &Job<'_>, spec: &PcpSpec) -> Result<()> {
        if spec.axes.is_empty() {
            let has_values = self.used.iter().any(|used| !used.survey.is_empty());
            let is_telling = |used: &UsedColumn| {
                used.survey.names.len() <= USUAL_CATEGORIES && !(has_values && used.survey.is_empty())
            };
            let shown: Vec<usize> = self
                .axes
                .iter()
                .copied()
                .filter(|&place| is_telling(&self.used[place]))
                .take(USUAL_AXES)
                .collect();
            if shown.len() < self.axes.len() {
                let left_out = self
                    .axes
                    .iter()
                    .filter(|place| !shown.contains(place))
                    .map(|&place| &self.used[place].name);
                job.note(format!("not shown unless ⟦axes⟧ names them: {}", listed(left_out)));
            }
            self.axes = shown;
        }
        if let Some(crowded) = self
            .axes
            .iter()
            .map(|&place| &self.used[place])
            .find(|used| used.survey.names.len() > MOST_CATEGORIES)
        {
            return Err(Error::data(format!(
                "{:?} has more than {MOST_CATEGORIES} categories, too many for an axis",
                crowded.name
            )));
        } else if self.axes.len() < 2 {
            return Err(Error::spec("parallel coordinates need at least two axes; name them with ⟦axes⟧"));
        }
        Ok(())
    }
}

pub(super) fn scan_of<'a>(table: &'a Table, used: &[UsedColumn], predicate: &Predicate) -> Scan<'a> {
    predicate
        .added_to(table, used.iter().fold(table.scan(), |scan, used| with_column(table, scan, &used.name)))
}
