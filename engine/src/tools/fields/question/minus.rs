//! The difference from another file, of which the same question is asked.

use std::path::Path;
use std::sync::Arc;

use myria_formats::{Field, Notation};

use super::aligned::{Alignment, Fit};
use super::operations::Difference;
use super::over::Over;
use super::term::Term;
use super::{Question, Variable, Working, files_of, words};
use crate::data::dataset::Dataset;
use crate::data::grids::axes::{Role, role};
use crate::data::grids::dimensions::{Dimension, all_dimensions, dimension_named};
use crate::runtime::job::Job;
use crate::spec::error::{Error, Result};
use crate::spec::{Reading, Reduction, Setting};

/// What brings the variables that expressions read to the units that they have for the `first` term.
fn units_of_inputs(
    job: &Job<'_>,
    first: &Term,
    other: &Dataset<'_>,
    reading: &Reading,
    names: &[String],
) -> Vec<Setting> {
    let inputs = names.iter().chain(&reading.r#where).flat_map(|text| first.table.inputs_of(text));
    let setting = |own: &Field| {
        let wanted = own.parsed_unit()?;
        let theirs = other.table().field(own.name()).ok()?.parsed_unit()?;
        let is_asked = reading.unit.iter().any(|unit| unit.column() == own.name());
        theirs.to(&wanted).ok().filter(|conversion| !conversion.is_identity() && !is_asked)?;
        job.note(format!(
            "{} of {} is converted from {theirs} to {wanted}",
            own.name(),
            other.path().display()
        ));
        Some(Setting::new(own.name(), wanted.unambiguous()))
    };
    inputs
        .filter(|own| own.notation() == Notation::Plain || own.dimensions().len() > 1)
        .filter_map(setting)
        .collect()
}

/// The selection of the places that a slice holds for the `own` term, where both files state theirs.
fn by_places(slice: &Setting, own: &Term, theirs: &Term) -> Option<Setting> {
    let along = |term: &Term| {
        let name = dimension_named(&term.table, term.dimensions(), slice.column().trim())?;
        let along = term.coordinate(term.dimensions().iter().find(|(other, _)| *other == name)?);
        Some(along).filter(|along| {
            !along.is_index && !along.is_dates() && along.role != Role::Time && !along.is_no_place()
        })
    };
    let (own, theirs) = along(own).zip(along(theirs))?;
    let places = Vec::from_iter(own.places_as(&theirs).iter().map(f64::to_string));
    Some(Setting::new(slice.column(), places.join(",")))
}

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
        let variable = Variable { name, all: names, like: Some(first) };
        let term_of = |data: &Dataset<'_>| {
            self.term(job, data, 0, variable, first.mesh.as_ref().map(|mesh| &mesh.cells))
        };
        let first_file = &term_of(&files_of(job, data, &names[0])?[0])?;
        let naming_it = |error: Error| match error {
            Error::Data(message) => Error::data(format!("⟦minus⟧ {}: {}", path.display(), message.0)),
            Error::Spec(message) => Error::spec(format!("⟦minus⟧ {}: {}", path.display(), message.0)),
            other => other,
        };
        let open = |reading: &Reading| {
            Dataset::open_all([path], reading).inspect(|other| other.join(job)).map_err(naming_it)
        };
        let mut plain = Reading { sel: Vec::new(), slice: Vec::new(), ..data.reading().clone() };
        let unasked =
            open(&Reading { r#where: Vec::new(), define: Vec::new(), unit: Vec::new(), ..plain.clone() })?;
        plain.unit.extend(units_of_inputs(job, first, &unasked, &plain, names));
        let whole = open(&plain)?;
        let theirs = term_of(&whole)?;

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
        let mut reading = plain.clone();
        reading.sel.extend(data.reading().sel.iter().filter(is_repeated).cloned());
        for slice in data.reading().slice.iter().filter(is_repeated) {
            match by_places(slice, first_file, &theirs) {
                Some(selection) => reading.sel.push(selection),
                None => reading.slice.push(slice.clone()),
            }
        }
        let other = if reading == plain { whole } else { open(&reading)? };
        let has_sliced_time =
            reading.slice.iter().any(|slice| role(&theirs.table, slice.column()) == Role::Time);
        if let Some(period) = words::period(&[term_of(&other)?]).filter(|_| has_sliced_time) {
            job.note(format!("⟦slice⟧ goes by index in {} too, and takes {period}", path.display()));
        }
        other.report_opening(job);

        // A mean that the other file holds already, as a climatology does, is not taken again.
        let mut question = self.clone();
        question.over = self.over.iter().flat_map(|names| names.split(',')).map(String::from).collect();
        if self.statistic == Reduction::Mean && Over::named("⟦over⟧", &question.over, &theirs).is_err() {
            question.over.retain(|name| Over::named("⟦over⟧", std::slice::from_ref(name), &theirs).is_ok());
        }
        let less = question.of_one_series(job, &other, variable)?.terms.swap_remove(0);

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
