//! The selection in words and numbers, for the bar that shows it.

use schemars::JsonSchema;
use serde::Serialize;

use super::clauses::{Clause, Subject};
use super::inquiry::{Asked, Chosen};
use super::rows::spanning_name;
use crate::data::table::Predicate;
use crate::runtime::job::Job;
use crate::tools::trees::Lineage;
use crate::{Context, Result, TreesSpec};

/// The most letters of a test that are sent to be read. A halo's particles can take very many.
const MOST_LETTERS: usize = 20_000;

/// What an inquiry comes to.
#[derive(Debug, Serialize, JsonSchema)]
pub struct Summary {
    /// One for each of its filters, and of the clauses of its selection.
    filters: Vec<Written>,
    selection: Vec<Written>,
    /// The whole selection of the first subject that it is about, with its filters, as one test of the files' own columns.
    expression: Option<String>,
    counts: Vec<Count>,
    /// The id of the heaviest selected halo.
    halo: Option<String>,
    /// Whether the counts are from a sample.
    estimated: bool,
}

#[derive(Debug, Serialize, JsonSchema)]
struct Written {
    label: String,
    /// Whose rows it is a test of.
    of: Subject,
    /// It is left out if it is too long to read.
    test: Option<String>,
}

#[derive(Debug, Serialize, JsonSchema)]
struct Count {
    of: Subject,
    rows: u64,
    selected: u64,
}

fn readable(test: String) -> Option<String> {
    (test.len() <= MOST_LETTERS).then_some(test)
}

impl Asked<'_> {
    /// Checks each clause, and counts the selected rows of each of some subjects that the selection is about.
    pub fn summary(&self, context: &Context, subjects: &[Subject], is_rough: bool) -> Result<Summary> {
        context.run(|job| {
            let written = |clauses: &[Clause]| {
                clauses.iter().map(|clause| self.written(job, clause)).collect::<Result<_>>()
            };
            let mut summary = Summary {
                filters: written(&self.inquiry.filters)?,
                selection: written(&self.inquiry.selection)?,
                expression: None,
                counts: Vec::new(),
                halo: None,
                estimated: false,
            };
            let mut has_tests = false;
            for &subject in subjects {
                let chosen = self.choose(job, subject)?;
                if chosen.tests.is_empty() {
                    continue;
                } else if !std::mem::replace(&mut has_tests, true) {
                    summary.expression = readable(self.whole_test(job, subject, &chosen.tests)?);
                }
                match subject {
                    Subject::Halos => summary.count_halos(job, &chosen)?,
                    _ => summary.count_rows(job, subject, &chosen, is_rough)?,
                }
            }
            Ok(summary)
        })
    }

    fn written(&self, job: &Job<'_>, clause: &Clause) -> Result<Written> {
        let of = if let Clause::Halo(_) = clause { Subject::Halos } else { clause.subject() };
        let test = self.tests_of(job, of, clause)?.pop().unwrap_or_else(|| "True".into());
        self.defined(job, of)?.table().test(&test)?;
        Ok(Written { label: clause.label().unwrap_or_else(|| test.clone()), of, test: readable(test) })
    }
}

impl Summary {
    fn count_rows(&mut self, job: &Job<'_>, of: Subject, chosen: &Chosen, is_rough: bool) -> Result<()> {
        let Chosen { data, tests } = chosen;
        job.sample_step.set(is_rough.then_some(1));
        let predicate = Predicate::new(job, data.table(), tests)?;
        let (_, mask) = predicate.held(job, data, spanning_name(data)?.as_slice())?;
        let step = job.rows_per_sample();
        job.sample_step.set(None);
        self.estimated |= step > 1;
        self.counts.push(Count {
            of,
            rows: job.sum(mask.len())? * step,
            selected: job.sum(mask.count())? * step,
        });
        Ok(())
    }

    /// Rank 0 does it alone.
    fn count_halos(&mut self, job: &Job<'_>, Chosen { data, tests }: &Chosen) -> Result<()> {
        let outcome = job.leads().then(|| -> Result<()> {
            let job = &job.alone();
            let lineage = Lineage::of(job, data, &TreesSpec::default())?;
            let rows = lineage.passing(job, data, tests)?;
            self.halo = rows.first().map(|&row| lineage.catalogue.ids[row].to_string());
            let all = lineage.forest.len() as u64;
            self.counts.push(Count { of: Subject::Halos, rows: all, selected: rows.len() as u64 });
            Ok(())
        });
        outcome.unwrap_or(Ok(()))
    }
}
