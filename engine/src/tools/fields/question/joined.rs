//! The steps of several files as one array, where each is too small to be a picture.

use std::ops::Range;
use std::sync::Arc;

use myria_formats::{Chunks, Column, Field, Kind};
use myria_grid::Notation;
use rayon::prelude::*;

use super::aligned::{Alignment, Fit};
use super::array::{Array, Indices, Read, Shared, UNCHUNKED, axis_of, cells, into_reals, projected};
use super::term::Term;
use crate::data::grids::axes::coordinate_of;
use crate::data::grids::dimensions::Dimension;
use crate::data::grids::steps::StepPlace;
use crate::runtime::job::Job;
use crate::spec::error::Result;

/// It has time as its first dimension.
struct Joined {
    /// Each has any dimension of time first, and the others as the result has.
    parts: Vec<Shared>,
    steps: Vec<StepPlace>,
    dimensions: Vec<Dimension>,
}

/// The coordinate of the steps.
pub(super) struct Timeline {
    pub(super) field: Field,
    pub(super) values: Column,
}

/// Whether some terms are parts of one line or one section in time, of which the first is no picture by itself.
pub(super) fn needs_joining(terms: &[Term]) -> bool {
    let first = &terms[0];
    let time = first.time_dimension();
    let varying = first.dimensions().iter().filter(|(_, len)| *len > 1).count();
    let has_bare_steps = time.is_some_and(|(name, len)| {
        *len > 1 && first.times.is_some() && coordinate_of(&first.table, name).is_none_or(Field::is_index)
    });
    let is_series =
        terms.get(1).is_some_and(|second| match first.times.as_ref().zip(second.times.as_ref()) {
            Some((own, theirs)) => own.earliest() != theirs.earliest(),
            None => time.is_some(),
        });
    varying < 2 && (is_series || terms.len() == 1 && has_bare_steps)
}

/// The steps of them all in the order of their times, on the coordinates of the first.
pub(super) fn join(job: &Job<'_>, terms: &[Term]) -> Result<(Term, Timeline)> {
    let first = &terms[0];
    let time = first.time_dimension().map(|(name, _)| name.clone());
    let name =
        time.clone().or(first.times.as_ref().map(|times| times.field.name().to_owned())).unwrap_or_default();
    let (steps, times) = steps_by_time(job, terms);
    let others = first.dimensions().iter().filter(|(other, _)| *other != name).cloned();
    let dimensions: Vec<Dimension> = [(name.clone(), steps.len() as u64)].into_iter().chain(others).collect();

    let target = Term { field: first.field.clone().with_dimensions(dimensions.clone()), ..first.clone() };
    let fit = |dimension: &str| if dimension == name { Fit::Free } else { Fit::Same };
    let part = |term: &Term| -> Result<Shared> {
        let alignment = Alignment::of(&target, term, fit, false)?;
        alignment.require_all_but(&target, term, &name)?;
        Ok(alignment.apply(&term.array))
    };
    let parts = terms.iter().map(part).collect::<Result<_>>()?;
    let timeline = Timeline::of(first, &dimensions[0], times);
    Ok((first.with(Arc::new(Joined { parts, steps, dimensions })), timeline))
}

/// Also gives their times, if every step has one.
fn steps_by_time(job: &Job<'_>, terms: &[Term]) -> (Vec<StepPlace>, Option<Vec<f64>>) {
    let count = |term: &Term| term.time_dimension().map_or(1, |&(_, len)| len);
    let of_file = |(file, term): (usize, &Term)| (0..count(term)).map(move |index| StepPlace { file, index });
    let steps: Vec<StepPlace> = terms.iter().enumerate().flat_map(of_file).collect();
    let dated = |&step: &StepPlace| {
        let times = terms[step.file]
            .times
            .as_ref()
            .filter(|times| times.values.len() as u64 == count(&terms[step.file]))?;
        Some((step, times.values[step.index as usize]))
    };
    let Some(mut dated) = steps.iter().map(dated).collect::<Option<Vec<_>>>() else { return (steps, None) };
    dated.sort_by(|a, b| a.1.total_cmp(&b.1));
    dated.dedup_by_key(|(_, time)| *time);
    if 2 * dated.len() <= steps.len() {
        // Such times, as the start of a forecast is, do not tell the steps apart.
        return (steps, None);
    } else if dated.len() < steps.len() {
        job.note(format!(
            "{} steps are left out, as their times repeat another's",
            steps.len() - dated.len()
        ));
    }
    let (steps, times) = dated.into_iter().unzip();
    (steps, Some(times))
}

impl Timeline {
    /// Counted as the first file counts its times. With no `times`, the steps are numbered.
    fn of(first: &Term, dimension: &Dimension, times: Option<Vec<f64>>) -> Self {
        let stated = first.times.as_ref().map(|times| &times.field).filter(|_| times.is_some());
        let times = times.unwrap_or_else(|| (0..dimension.1).map(|step| step as f64).collect());
        let values = match stated.map(|field| (field.kind(), field.notation())) {
            Some((Kind::Time, _)) => Column::Time(times.into_iter().map(|time| time as i64).collect()),
            Some((_, Notation::Dates(epoch))) => {
                Column::F64(times.into_iter().map(|time| epoch.count(time as i128)).collect())
            }
            _ => Column::F64(times),
        };
        let mut field = Field::new(&dimension.0, values.kind()).with_dimensions(vec![dimension.clone()]);
        if let Some(unit) = stated.and_then(Field::unit) {
            field = field.with_unit(unit);
        }
        let kept =
            ["calendar", "time_zone"].into_iter().filter_map(|key| Some((key, stated?.attribute(key)?)));
        field
            .attributes_mut()
            .extend(kept.chain([("axis", "T")]).map(|(key, value)| (key.into(), value.into())));
        Self { field, values }
    }
}

impl Joined {
    /// For each file, the indices of its steps that a box needs, from the least to the greatest.
    fn spans(&self, indices: &Indices) -> Vec<Option<Range<u64>>> {
        let mut spans: Vec<Option<Range<u64>>> = vec![None; self.parts.len()];
        for &StepPlace { file, index } in &self.steps[indices[0].start as usize..indices[0].end as usize] {
            let span = spans[file].get_or_insert(index..index + 1);
            *span = span.start.min(index)..span.end.max(index + 1);
        }
        spans
    }

    fn box_in(&self, part: &Shared, span: &Range<u64>, indices: &Indices) -> Vec<Range<u64>> {
        let mut own = projected(indices, &self.dimensions, part.dimensions());
        if let Some(axis) = axis_of(part.dimensions(), &self.dimensions[0].0) {
            own[axis] = span.clone();
        }
        own
    }
}

impl Array for Joined {
    fn dimensions(&self) -> &[Dimension] {
        &self.dimensions
    }

    fn chunks(&self) -> Vec<Chunks> {
        // One piece has all the steps, so that no file's chunks are cut.
        let mut chunks = vec![UNCHUNKED; self.dimensions.len()];
        chunks.iter_mut().zip(&self.dimensions).for_each(|(chunks, (_, len))| chunks.size = (*len).max(1));
        chunks
    }

    fn prepare(&self, indices: &Indices) -> Read<()> {
        let mut needed =
            self.parts.iter().zip(self.spans(indices)).filter_map(|(part, span)| Some((part, span?)));
        needed.try_for_each(|(part, span)| part.prepare(&self.box_in(part, &span, indices)))
    }

    fn read(&self, indices: &Indices) -> Read<Column> {
        let spans = self.spans(indices);
        let read = |(part, span): (&Shared, &Option<Range<u64>>)| match span {
            Some(span) => part.read(&self.box_in(part, span, indices)).map(into_reals),
            None => Ok(Vec::new()),
        };
        let all: Vec<Vec<f64>> = self.parts.par_iter().zip(&spans).map(read).collect::<Read<_>>()?;
        let width = cells(&indices[1..]);
        let mut values = Vec::with_capacity(cells(indices));
        for &StepPlace { file, index } in &self.steps[indices[0].start as usize..indices[0].end as usize] {
            let row = (index - spans[file].as_ref().map_or(0, |span| span.start)) as usize;
            values.extend_from_slice(&all[file][row * width..][..width]);
        }
        Ok(Column::F64(values))
    }
}
