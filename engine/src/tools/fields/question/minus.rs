//! The difference from another file, of which the same question is asked.

use std::path::Path;
use std::sync::Arc;

use super::aligned::{Alignment, Fit};
use super::operations::Difference;
use super::over::Over;
use super::term::Term;
use super::{Question, Variable, Working, words};
use crate::data::dataset::Dataset;
use crate::data::grids::axes::{Role, role};
use crate::data::grids::dimensions::{Dimension, all_dimensions, dimension_named};
use crate::runtime::job::Job;
use crate::spec::error::{Error, Result};
use crate::spec::{Reading, Reduction, Setting};

impl Question {
    pub(super) fn subtract_file(
        &self,
        job: &Job<'_>,
        data: &Dataset<'_>,
        own: &mut Working,
        path: &Path,
        names: &[String],
    ) -> Result<()> {
        let first = &own.terms[0];
        let name = first.field.name();
        let plain = Reading { sel: Vec::new(), slice: Vec::new(), ..data.reading().clone() };
        let whole = Dataset::open_all([path], &plain)?;
        let theirs = Term::of(&whole, 0, name, names)?;

        // Along what is kept, its cells are found by their places. Only steps, and what is reduced, are chosen again.
        let is_repeated = |setting: &&Setting| {
            let table = &theirs.table;
            let dimension = dimension_named(table, &all_dimensions(table), setting.column().trim());
            let is_long =
                |name: &String| theirs.dimensions().iter().any(|(other, len)| other == name && *len > 1);
            dimension
                .filter(is_long)
                .is_some_and(|name| role(table, &name) == Role::Time || own.over.is_chosen_by(first, setting))
        };
        let [sel, slice] = [&data.reading().sel, &data.reading().slice]
            .map(|all| all.iter().filter(is_repeated).cloned().collect());
        let reading = Reading { sel, slice, ..plain.clone() };
        let naming_it = |error: Error| match error {
            Error::Data(message) => Error::data(format!("⟦minus⟧ {}: {}", path.display(), message.0)),
            other => other,
        };
        let other =
            if reading == plain { whole } else { Dataset::open_all([path], &reading).map_err(naming_it)? };
        other.report_opening(job);

        // A mean that the other file holds already, as a climatology does, is not taken again.
        let mut question = self.clone();
        question.over = self.over.iter().flat_map(|names| names.split(',')).map(String::from).collect();
        if self.statistic == Reduction::Mean && Over::named("⟦over⟧", &question.over, &theirs).is_err() {
            question.over.retain(|name| Over::named("⟦over⟧", std::slice::from_ref(name), &theirs).is_ok());
        }
        let less = question
            .of_one_series(job, &other, Variable { name, all: names, like: Some(first) })?
            .terms
            .swap_remove(0);

        let has_one_step = own.terms.len() == 1 && first.time_dimension().is_none_or(|&(_, len)| len == 1);
        let had_one_step = theirs.time_dimension().is_none_or(|&(_, len)| len == 1);
        let difference = |term: &Term| -> Result<Term> {
            let fit = |dimension: &str| match term.time_dimension() {
                Some((time, _)) if time == dimension && (has_one_step || had_one_step) => Fit::AmongOrLone,
                Some((time, _)) if time == dimension => Fit::Among,
                _ if data.is_narrowed_along(dimension) => Fit::Among,
                _ => Fit::Same,
            };
            let alignment = Alignment::of(term, &less, fit, false)?;
            for (dimension, _) in
                alignment.repeats(term).into_iter().filter(|&&(_, len): &&Dimension| len > 1)
            {
                job.note(format!(
                    "{} has one field for all of {dimension}, which is taken from each entry",
                    path.display()
                ));
            }
            Ok(term.with(Arc::new(Difference {
                values: Arc::clone(&term.array),
                less: alignment.apply(&less.array),
            })))
        };
        own.terms = own.terms.iter().map(difference).collect::<Result<_>>()?;
        own.phrases.push(words::less_file(path));
        Ok(())
    }
}
