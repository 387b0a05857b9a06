//! A running simulation's field as a sheet.

use myria_grid::Grid;
use ndarray::Array2;

use super::grids::Projected;
use super::{Canvas, Sheet};
use crate::runtime::job::Job;
use crate::spec::error::Result;
use crate::tools::fields::section::Section;
use crate::tools::fields::{Part, SpreadPart, Subject};

/// One step of a running simulation's field, of which each rank has a part.
pub(crate) struct HeldField<'a> {
    pub(crate) subject: Subject,
    part: Part<'a>,
    /// The same with room for the blanks in its gaps, if it has any.
    spread: Option<SpreadPart>,
    pub(crate) when: Vec<String>,
}

impl<'a> HeldField<'a> {
    pub(crate) fn new(subject: Subject, part: Part<'a>, when: Vec<String>) -> Result<Self> {
        Ok(Self { spread: SpreadPart::of(&subject, part)?, subject, part, when })
    }

    pub(crate) fn part(&self) -> Part<'_> {
        match &self.spread {
            Some(spread) => spread.part(),
            None => self.part.reborrowed(),
        }
    }
}

impl Sheet for HeldField<'_> {
    fn subject(&self) -> &Subject {
        &self.subject
    }

    fn describe(&self, _: usize) -> Vec<String> {
        self.when.clone()
    }

    fn pixels(
        &self,
        job: &Job<'_>,
        section: &Section<'_>,
        _: usize,
        canvas: &Canvas,
    ) -> Result<Option<Grid>> {
        let values = section.values(self.subject.shape(), |points| self.part().gathered(job, points))?;
        let draw = |values: Array2<f64>| match canvas.map.as_ref().filter(|_| canvas.is_projected) {
            Some(map) => Projected::new(section, None, None, map).draw(section, &values, map),
            None => section.draw(&values, None, canvas.raster),
        };
        values.map(draw).transpose()
    }
}
