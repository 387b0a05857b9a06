//! What a page asks of all its data: definitions, filters and the one selection. Every view reads it through here.

use myria_expression::{quote_name, substituted};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::clauses::{Clause, Subject, all_of, number_text};
use super::sources::Sources;
use crate::data::particles::members::{members_of, tests_of_ids};
use crate::data::particles::time_of;
use crate::runtime::job::Job;
use crate::spec::{Method, Per, Plot, Setting};
use crate::{Context, Dataset, Error, Reading, Result, Spec, SplatSpec};

/// Two times are the same if they differ by less than this fraction, as a catalogue may have rounded them.
const TIME_TOLERANCE: f64 = 1e-4;

/// What holds for every view of a page.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(default)]
pub struct Inquiry {
    /// Columns that are computed.
    definitions: Vec<Definition>,
    /// The rows that fail these are in no view.
    pub(super) filters: Vec<Clause>,
    /// The rows that pass all of these are selected.
    pub(super) selection: Vec<Clause>,
}

#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
struct Definition {
    of: Subject,
    name: String,
    expression: String,
}

/// Some data with its definitions and filters, and the tests that select among its rows.
#[derive(Clone, Debug)]
pub struct Chosen {
    /// The rows that there are.
    pub data: Dataset<'static>,
    /// A selected row passes them all.
    pub tests: Vec<String>,
}

/// An inquiry of some files, at one of their snapshots or in one of their files of fields.
#[derive(Clone, Copy, Debug)]
pub struct Asked<'a> {
    /// The files.
    pub sources: &'a Sources,
    /// What is asked of them.
    pub inquiry: &'a Inquiry,
    /// The number of the snapshot, or of the file of fields.
    pub file: Option<usize>,
}

/// The same data with more tests or definitions. It stays open, so that what was prepared of it is found again.
fn with_question(job: &Job<'_>, data: &Dataset<'static>, more: Reading) -> Result<Dataset<'static>> {
    if !more.has_question() {
        return Ok(data.clone());
    }
    Ok(Dataset::clone(&*job.cached((data.id(), more.clone()), || data.asked(&more))?))
}

fn filtered(job: &Job<'_>, data: &Dataset<'static>, tests: Vec<String>) -> Result<Dataset<'static>> {
    with_question(job, data, Reading::default().r#where(tests))
}

impl Asked<'_> {
    /// The data of a subject, and the tests that select among its rows.
    pub fn chosen(&self, context: &Context, subject: Subject) -> Result<Chosen> {
        context.run(|job| self.choose(job, subject))
    }

    pub(super) fn choose(&self, job: &Job<'_>, subject: Subject) -> Result<Chosen> {
        let data = self.filtered(job, subject, self.inquiry.filters.iter())?;
        let clauses = self.filters_in_space(subject).chain(&self.inquiry.selection);
        Ok(Chosen { data, tests: self.tests(job, subject, clauses)? })
    }

    /// The halos and boxes among the filters. They select halos, since a tree needs its others to be drawn.
    fn filters_in_space(&self, subject: Subject) -> impl Iterator<Item = &Clause> {
        let are_apart = subject == Subject::Halos && !self.sources.are_same(subject, Subject::Particles);
        self.inquiry
            .filters
            .iter()
            .filter(move |clause| are_apart && matches!(clause, Clause::Halo(_) | Clause::Box(_)))
    }

    /// The data that a spec is to draw, and that spec with the selection in it.
    pub fn drawing(&self, context: &Context, mut spec: Spec) -> Result<(Dataset<'static>, Spec)> {
        let data = context.run(|job| match &mut spec {
            Spec::Splat(splat) => self.select_particles(job, splat),
            Spec::Heatmap(heatmap) => {
                let Chosen { data, tests } = self.choose(job, Subject::Table)?;
                // Paths, projections and trends have no rows to colour, so they are of the selected ones.
                if heatmap.line_by.is_some() || heatmap.is_composed() {
                    heatmap.share = false;
                    heatmap.cells = false;
                    return filtered(job, &data, tests);
                }
                heatmap.share &= !tests.is_empty();
                heatmap.selection = tests;
                Ok(data)
            }
            Spec::Pcp(pcp) => {
                let Chosen { data, tests } = self.choose(job, Subject::Table)?;
                pcp.context |= !tests.is_empty();
                pcp.selection = tests;
                Ok(data)
            }
            Spec::Trees(trees) => {
                let Chosen { data, tests } = self.choose(job, Subject::Halos)?;
                if matches!(trees.plot, Plot::Trees | Plot::Density) {
                    let is_filtered = self.filters_in_space(Subject::Halos).next().is_some();
                    trees.all = trees.tree.is_none() && !tests.is_empty() && !is_filtered;
                    trees.selection = tests;
                } else if trees.plot == Plot::Speed {
                    // The plot has only the halo's particles already.
                    let clauses = self.inquiry.filters.iter().chain(&self.inquiry.selection);
                    let others = clauses.filter(|clause| !matches!(clause, Clause::Halo(_)));
                    let tests = self.tests(job, Subject::Particles, others)?;
                    trees.selection = self.without_definitions(Subject::Particles, tests)?;
                }
                Ok(data)
            }
            // Cells that are not selected are blank.
            Spec::Field(_) | Spec::Insitu(_) | Spec::Score(_) => {
                let Chosen { data, tests } = self.choose(job, Subject::Field)?;
                filtered(job, &data, tests)
            }
        })?;
        Ok((data, spec))
    }

    fn select_particles(&self, job: &Job<'_>, spec: &mut SplatSpec) -> Result<Dataset<'static>> {
        let Inquiry { filters, selection, .. } = self.inquiry;
        // A type is left to the picture, so that a halo of dark matter can still aim the camera at its gas.
        let first_type = filters.iter().find(|clause| matches!(clause, Clause::Type(_)));
        if let Some(Clause::Type(kept)) = first_type {
            spec.types = vec![kept.number];
            spec.names_stars = kept.number == myria_formats::particle_types::STARS;
        }
        let other_filters = filters.iter().filter(|&clause| Some(clause) != first_type);
        let data = self.filtered(job, Subject::Particles, other_filters)?;
        // The selection is in the data's unit of length, so a width cannot bring its own.
        *spec = crate::tools::splat::lengths::in_unit_of(job, data.table(), spec)?;
        let is_mass = spec.averaged().is_none() && spec.method != Method::Discs && !spec.is_slice();
        if is_mass && spec.style.colour_range.is_some() {
            // The ends that a user types are those of the bar that they see.
            spec.per.get_or_insert(Per::Area);
        }
        if spec.streams {
            return Ok(data);
        }
        let halo = selection
            .iter()
            .find_map(|clause| if let Clause::Halo(halo) = clause { Some(halo) } else { None });
        if let Some((halo, catalogue)) = halo.zip(self.sources.catalogue_with_members()) {
            spec.halo = Some(halo.id()?);
            spec.catalogue = Some(catalogue.into());
        }
        // With a halo, the tests choose among its particles.
        let others =
            selection.iter().filter(|clause| spec.halo.is_none() || !matches!(clause, Clause::Halo(_)));
        spec.selection = self.tests(job, Subject::Particles, others)?;
        let cannot_tint = spec.averaged().is_some() || spec.method == Method::Sheet;
        if spec.halo.is_some() && spec.selection.is_empty() && cannot_tint {
            spec.selection.push("True".into());
        }
        Ok(data)
    }

    /// The definitions that were made on a subject's rows, in their order.
    fn definitions_of(&self, subject: Subject) -> impl DoubleEndedIterator<Item = &Definition> {
        self.inquiry.definitions.iter().filter(move |it| self.sources.are_same(it.of, subject))
    }

    /// The data of a subject with its definitions.
    pub(super) fn defined(&self, job: &Job<'_>, subject: Subject) -> Result<Dataset<'static>> {
        let data = self.sources.data(subject, self.file)?;
        let define =
            Vec::from_iter(self.definitions_of(subject).map(|it| Setting::new(&it.name, &it.expression)));
        with_question(job, data, Reading::default().define(define))
    }

    /// The same with some filters. Each holds only for the rows that it was made on.
    fn filtered<'a>(
        &self,
        job: &Job<'_>,
        subject: Subject,
        filters: impl Iterator<Item = &'a Clause>,
    ) -> Result<Dataset<'static>> {
        let own = filters.filter(|clause| self.sources.are_same(clause.subject(), subject));
        filtered(job, &self.defined(job, subject)?, self.tests(job, subject, own)?)
    }

    fn tests<'a>(
        &self,
        job: &Job<'_>,
        subject: Subject,
        clauses: impl IntoIterator<Item = &'a Clause>,
    ) -> Result<Vec<String>> {
        let each = clauses.into_iter().map(|clause| self.tests_of(job, subject, clause));
        Ok(each.collect::<Result<Vec<_>>>()?.concat())
    }

    /// Tests of a subject's rows that need only the files' own columns.
    fn without_definitions(&self, subject: Subject, mut tests: Vec<String>) -> Result<Vec<String>> {
        // A definition may use those before it.
        for Definition { name, expression, .. } in self.definitions_of(subject).rev() {
            for test in &mut tests {
                *test = substituted(test, name, expression).map_err(Error::spec)?;
            }
        }
        Ok(tests)
    }

    /// One test that picks the `selected` rows out of the files themselves, with no filter or definition.
    pub(super) fn whole_test(&self, job: &Job<'_>, subject: Subject, selected: &[String]) -> Result<String> {
        let filters = self.inquiry.filters.iter().filter(|it| self.sources.are_same(it.subject(), subject));
        let tests = [self.tests(job, subject, filters)?, selected.into()].concat();
        Ok(all_of(&self.without_definitions(subject, tests)?))
    }

    /// What a clause asks of a subject's rows, if anything.
    pub(super) fn tests_of(&self, job: &Job<'_>, subject: Subject, clause: &Clause) -> Result<Vec<String>> {
        let is_own = self.sources.are_same(clause.subject(), subject);
        let is_of_halos = self.sources.are_same(Subject::Halos, subject);
        // The ranges and categories that a clause was made among are the whole table's.
        let whole = Self { file: self.file.filter(|_| subject != Subject::Field), ..*self };
        let data = || whole.defined(job, if subject == Subject::Field { Subject::Table } else { subject });
        Ok(vec![match clause {
            Clause::Halo(halo) if is_of_halos => format!("{} == {}", id_column(&data()?)?, halo.id()?),
            Clause::Box(space) if is_of_halos && !is_own => {
                let halos = data()?;
                all_of(&[space.test(job, &halos)?, self.test_of_time(&halos)?])
            }
            _ if !is_own => return Ok(Vec::new()),
            Clause::Halo(halo) => match self.sources.catalogue_with_members() {
                Some(catalogue) => {
                    return Ok(tests_of_ids(&members_of(job, catalogue, halo.id()?)?));
                }
                None => return Ok(Vec::new()),
            },
            Clause::Test(test) => test.text.clone(),
            Clause::Range(range) => range.test(job, &data()?)?,
            Clause::Lasso(lasso) => lasso.test(job, &data()?)?,
            Clause::Box(space) => space.test(job, &data()?)?,
            Clause::Type(kept) => format!("type == {}", kept.number),
        }])
    }

    /// The test that a halo is of the snapshot's time, or else has its number.
    fn test_of_time(&self, halos: &Dataset<'_>) -> Result<String> {
        let snapshot = self.sources.data(Subject::Particles, self.file)?;
        let column = ["time", "scale"].into_iter().find(|name| halos.table().field(name).is_ok());
        Ok(match column.zip(time_of(snapshot.table())) {
            Some((name, now)) => {
                let slack = TIME_TOLERANCE * now.abs();
                let rounded = |time: f64| number_text(format!("{time:.6e}").parse().unwrap_or(time));
                format!("{} <= {name} <= {}", rounded(now - slack), rounded(now + slack))
            }
            None => format!("snapshot == {}", self.file.unwrap_or(self.sources.snapshots.len() - 1)),
        })
    }

    /// The table's plain ranges, as the option `brush` takes them.
    pub fn brushes(&self, context: &Context) -> Result<Vec<Setting>> {
        context.run(|job| {
            let mut brushes = Vec::new();
            for clause in self.inquiry.filters.iter().chain(&self.inquiry.selection) {
                if let Clause::Range(range) = clause
                    && self.sources.are_same(range.of, Subject::Table)
                {
                    brushes.extend(range.brushes(job, &self.defined(job, Subject::Table)?)?);
                }
            }
            Ok(brushes)
        })
    }
}

fn id_column(halos: &Dataset<'_>) -> Result<String> {
    let field = myria_formats::Catalogue::id_field(halos.table());
    field.map(|field| quote_name(field.name())).ok_or_else(|| Error::data("the halos have no column of ids"))
}
