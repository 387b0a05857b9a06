//! Brushes and lassos as they are written, and the rows that they pick.

use myria_formats::{Batch, Categories, Column, Kind, Scan};
use myria_pcp_binning::{Brush, Lasso, Rows, Selection};

use super::{MOST_CATEGORIES, Passes, Survey, UsedColumn, lasso, lasso_columns, with_column};
use crate::data::dataset::Dataset;
use crate::runtime::job::Job;
use crate::spec::error::Result;
use crate::spec::{PcpSpec, Setting};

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

/// A choice with the columns that it reads, and some others that are wanted beside them.
pub(crate) struct Chooser<'a> {
    choice: Choice<'a>,
    /// Each column once.
    pub(super) used: Vec<UsedColumn>,
    /// The places among those of each brush's column, each lasso's two, and each that is wanted.
    brushed: Vec<usize>,
    lassoed: Vec<[usize; 2]>,
    pub(super) wanted: Vec<usize>,
}

impl<'a> Chooser<'a> {
    pub(crate) fn new(data: &Dataset<'_>, wanted: &[&str], choice: Choice<'a>) -> Result<Self> {
        let mut used: Vec<UsedColumn> = Vec::new();
        let mut place_of = |name: &str, most_values: usize| -> Result<usize> {
            let column = UsedColumn::new(data, name, most_values)?;
            Ok(used.iter().position(|other| other.name == column.name).unwrap_or_else(|| {
                used.push(column);
                used.len() - 1
            }))
        };
        let brushed = choice.brushes.iter().map(|brush| place_of(brush.column(), Categories::LIMIT));
        let brushed = brushed.collect::<Result<Vec<_>>>()?;
        let mut lassoed = Vec::new();
        for setting in choice.lassos {
            let [x, y] = lasso_columns(setting)?;
            lassoed.push([place_of(x, Categories::LIMIT)?, place_of(y, Categories::LIMIT)?]);
        }
        let wanted = wanted.iter().map(|name| place_of(name, MOST_CATEGORIES)).collect::<Result<Vec<_>>>()?;
        Ok(Self { choice, used, brushed, lassoed, wanted })
    }

    fn brushes(&self) -> Result<Vec<Brush>> {
        let brush =
            |(&place, setting): (&usize, &Setting)| Ok(self.used[place].brush(place, setting.value())?.brush);
        self.brushed.iter().zip(self.choice.brushes).map(brush).collect()
    }

    pub(super) fn lassos(&self) -> Result<Vec<Lasso>> {
        let settings = self.choice.lassos.iter().zip(&self.lassoed);
        settings.map(|(setting, &places)| lasso(setting, places, &self.used)).collect()
    }

    /// The chosen rows of the used columns, which have codes in place of text.
    pub(super) fn select<'b>(
        &self,
        numbers: impl Iterator<Item = &'b Column>,
        lassos: &[Lasso],
    ) -> Result<Selection> {
        let rows = Rows::new(numbers.map(|column| myria_pcp_binning::Column::from(column.values())))?;
        Ok(Selection::new(&rows, &self.brushes()?)?.within(&rows, lassos)?)
    }

    fn scan<'b>(&self, data: &'b Dataset<'_>, places: &[usize]) -> Scan<'b> {
        let table = data.table();
        places.iter().fold(table.scan(), |scan, &place| with_column(table, scan, &self.used[place].name))
    }

    /// Numbers the categories that are chosen among, in a pass of its own. A range of them depends on all there are.
    pub(crate) fn survey_text(&mut self, job: &Job<'_>, data: &Dataset<'_>) -> Result<()> {
        let is_tested =
            |place: &usize| self.brushed.contains(place) || self.lassoed.as_flattened().contains(place);
        let is_text = |&place: &usize| self.used[place].survey.kind == Kind::Text;
        let places: Vec<usize> = (0..self.used.len()).filter(is_tested).filter(is_text).collect();
        if places.is_empty() {
            return Ok(());
        }
        let mut surveys: Vec<Survey> = places.iter().map(|&place| self.used[place].survey.clone()).collect();
        job.pool(&mut surveys, |surveys| {
            let passes = Passes::new(job, data.table(), self.scan(data, &places));
            passes.finish("surveying", 0, |batch| Survey::add_batch(surveys, &batch)).map(drop)
        })?;
        for (place, mut survey) in places.into_iter().zip(surveys) {
            survey.settle(job)?;
            self.used[place].survey = survey;
        }
        Ok(())
    }

    /// Refuses brushes and lassos that cannot be understood. The text must have been surveyed.
    pub(crate) fn check(&self) -> Result<()> {
        self.brushes()?;
        self.lassos().map(drop)
    }

    /// A scan with the used columns at its end.
    pub(crate) fn added_to<'b>(&self, data: &Dataset<'_>, scan: Scan<'b>) -> Scan<'b> {
        self.used.iter().fold(scan, |scan, used| with_column(data.table(), scan, &used.name))
    }

    /// The wanted columns of a batch of such a scan, and its chosen rows.
    pub(crate) fn choose<'b>(&mut self, batch: &'b Batch) -> Result<(Vec<&'b Column>, Selection)> {
        let columns = &batch.columns()[batch.columns().len() - self.used.len()..];
        // Whole numbers may turn out to have fractions, and a range of them is then one of floats.
        for (used, column) in
            self.used.iter_mut().zip(columns).filter(|(_, column)| column.kind().is_number())
        {
            used.survey.kind = column.kind();
        }
        let numbers =
            Vec::from_iter(self.used.iter().zip(columns).map(|(used, column)| used.survey.numbers(column)));
        let selection = self.select(numbers.iter().map(|column| &**column), &self.lassos()?)?;
        Ok((self.wanted.iter().map(|&place| &columns[place]).collect(), selection))
    }
}
