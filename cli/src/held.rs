//! Columns of a table that stay in memory once they have been read.

use std::collections::HashMap;
use std::rc::Rc;

use myria_composite::Ranks;
use myria_formats::{Categories, Column, Table};
use myria_pcp_binning::{Rows, Selection};

use crate::error::Result;
use crate::pcp::columns::Used;
use crate::reading::Passes;
use crate::report::Stopwatch;
use crate::survey::Survey;

/// This rank's share of them. It must always be given the same table.
#[derive(Default)]
pub(crate) struct Held {
    /// By name, and by the dimensions that they were spread over.
    columns: HashMap<String, Rc<Column>>,
    surveyed: HashMap<String, (Survey, Rc<Column>)>,
}

impl Held {
    /// These columns side by side, as the file has them.
    pub(crate) fn columns(
        &mut self,
        table: &Table,
        names: &[&str],
        ranks: &Ranks,
    ) -> Result<Vec<Rc<Column>>> {
        let is_file = |name: &str| name == "file" && table.field(name).is_err();
        let fields = Vec::from_iter(names.iter().copied().filter(|name| !is_file(name)));
        let grid = table.grid(&fields)?;
        let key = |name: &str| format!("{:?}", (name, &grid));
        let missing =
            Vec::from_iter(names.iter().copied().filter(|name| !self.columns.contains_key(&key(name))));
        if !missing.is_empty() {
            let scan = fields.iter().fold(table.scan(), |scan, name| scan.beside(name));
            let scan = missing
                .iter()
                .fold(scan, |scan, name| if is_file(name) { scan.file() } else { scan.column(name) });
            let mut read = Vec::new();
            Passes::new(table, scan, &Stopwatch::default()).shared(ranks).finish(
                "reading",
                usize::MAX,
                |batch| {
                    read = batch.into_columns();
                    Ok(())
                },
            )?;
            read.resize(missing.len(), Column::Integer(Vec::new()));
            self.columns.extend(missing.into_iter().map(key).zip(read.into_iter().map(Rc::new)));
        }
        Ok(names.iter().map(|name| self.columns[&key(name)].clone()).collect())
    }

    /// Fills in the surveys of these columns, and gives them with codes in place of text.
    pub(crate) fn numbers(
        &mut self,
        table: &Table,
        used: &mut [Used],
        ranks: &Ranks,
    ) -> Result<Vec<Rc<Column>>> {
        let columns =
            self.columns(table, &Vec::from_iter(used.iter().map(|used| used.name.as_str())), ranks)?;
        let surveyed = |(used, column): (&mut Used, Rc<Column>)| {
            let (key, survey) = (format!("{:?}", (Rc::as_ptr(&column), &used.survey)), &mut used.survey);
            if !self.surveyed.contains_key(&key) {
                survey.add(&column)?;
                survey.settle(ranks)?;
                let numbers = if column.text().is_some() {
                    Rc::new(survey.numbers(&column).into_owned())
                } else {
                    column
                };
                self.surveyed.insert(key.clone(), (survey.clone(), numbers));
            }
            survey.clone_from(&self.surveyed[&key].0);
            Ok(self.surveyed[&key].1.clone())
        };
        used.iter_mut().zip(columns).map(surveyed).collect()
    }

    /// The columns `names`, and which of their rows pass brushes that are given as a column and a range in words.
    pub(crate) fn select(
        &mut self,
        table: &Table,
        names: &[&str],
        brushes: &[(String, String)],
        ranks: &Ranks,
    ) -> Result<(Vec<Rc<Column>>, Selection)> {
        let mut used: Vec<Used> = Vec::new();
        let mut place = |name: &str, most: usize| -> Result<usize> {
            let name = table.field(name)?.name();
            let place = used.iter().position(|used| used.name == name).unwrap_or(used.len());
            if place == used.len() {
                used.push(Used {
                    name: name.into(),
                    unit: String::new(),
                    survey: Survey::new(table.scan().column(name).kinds()?[0], most),
                });
            }
            Ok(place)
        };
        let brushed =
            brushes.iter().map(|(name, _)| place(name, Categories::LIMIT)).collect::<Result<Vec<_>>>()?;
        let shown = names.iter().map(|name| place(name, 0)).collect::<Result<Vec<_>>>()?;
        let numbers = self.numbers(table, &mut used, ranks)?;
        let brushes = brushed
            .iter()
            .zip(brushes)
            .map(|(&column, (_, text))| Ok(used[column].brush(column, text)?.0))
            .collect::<Result<Vec<_>>>()?;
        let columns =
            self.columns(table, &Vec::from_iter(used.iter().map(|used| used.name.as_str())), ranks)?;
        Ok((
            shown.into_iter().map(|column| columns[column].clone()).collect(),
            Selection::new(&rows(&numbers)?, &brushes)?,
        ))
    }
}

pub(crate) fn rows(numbers: &[Rc<Column>]) -> Result<Rows<'_>> {
    Ok(Rows::new(numbers.iter().map(|column| myria_pcp_binning::Column::from(column.values())))?)
}
