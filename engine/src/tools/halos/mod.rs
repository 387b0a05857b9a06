//! Friends-of-friends halos, and their links through time.

mod groups;
mod links;
mod measure;
mod physics;
mod properties;
mod search;
mod spacing;
mod units;

use std::ops::Range;
use std::path::{Path, PathBuf};

pub(crate) use self::search::find;
use crate::data::particles::members::members_path;
use crate::data::records::Records;
use crate::runtime::across::to_leader;
use crate::runtime::job::Job;
use crate::spec::error::{Error, Result};
use crate::spec::report::Report;
use myria_formats::{Column, write_table};
use serde_json::{Map, Value};

/// The members that the rank which writes takes in at a time.
const SAVED_TOGETHER: usize = 1 << 18;

/// The halos of some snapshots, numbered through all of them. Rank 0 has the catalogue and the links.
///
/// ```
/// use myria_engine::{Context, Dataset, HalosSpec};
///
/// // Two pairs of particles, and one alone.
/// let (x, zero) = ([0.0, 0.1, 5.0, 5.1, 9.0], [0.0; 5]);
/// let data = Dataset::from_columns([("x", &x), ("y", &zero), ("z", &zero)])?;
/// let mut spec = HalosSpec::default();
/// spec.link_length = Some(0.5);
/// spec.min = Some(2);
/// let halos = Context::default().halos(&data, &spec)?;
/// assert_eq!(halos.report().value("halos"), Some(2));
/// assert_eq!(halos.members().column("row").unwrap().len(), 4);
/// # Ok::<(), myria_engine::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Halos {
    catalogue: Records,
    members: Records,
    links: Records,
    pub(crate) report: Report,
    /// For each snapshot, which of its members this rank has, and how many there are. Empty on a rank that is alone.
    shares: Vec<(Range<usize>, usize)>,
}

impl Halos {
    /// A row for each halo: its `id`, `descendant`, `snapshot`, `particles`, `mass`, centre, velocity and more.
    pub fn catalogue(&self) -> &Records {
        &self.catalogue
    }

    /// A row for each particle in a halo: the `halo`, and the particle's `id`, or its `row` if it has none.
    ///
    /// Each of several ranks has a share of them.
    pub fn members(&self) -> &Records {
        &self.members
    }

    /// A row for each `halo` and `next` one that have particles in common, with the number `shared`.
    pub fn links(&self) -> &Records {
        &self.links
    }

    /// The counts of halos and links, and each snapshot's linking length and redshift, and the `units` of the columns.
    pub fn report(&self) -> &Report {
        &self.report
    }

    /// The files that [`Self::save`] writes: the catalogue, `NAME.members.parquet` and `NAME.links.csv`.
    ///
    /// # Errors
    /// If the name has an ending other than `.csv`, `.tsv` or `.parquet`.
    pub fn paths(catalogue: impl AsRef<Path>) -> Result<[PathBuf; 3]> {
        let path = catalogue.as_ref();
        if path.extension().is_some_and(|ending| {
            !["csv", "tsv", "parquet"].iter().any(|known| ending.eq_ignore_ascii_case(known))
        }) {
            return Err(Error::spec("a catalogue can be saved as .csv, .tsv or .parquet"));
        }
        Ok([path.into(), members_path(path), path.with_extension("links.csv")])
    }

    /// Saves the catalogue, after the files that go beside it. Each appears whole or not at all.
    ///
    /// Any units go in `NAME.units.json`, which is read with the catalogue.
    ///
    /// # Errors
    /// As [`Self::paths`], or if a file cannot be written. Halos that several ranks found need
    /// [`Context::save_halos`](crate::Context::save_halos).
    pub fn save(&self, catalogue: impl AsRef<Path>) -> Result<()> {
        if !self.shares.is_empty() {
            return Err(Error::spec(
                "the members are spread over the ranks, which must all call `Context::save_halos`",
            ));
        }
        let [catalogue, members, links] = Self::paths(catalogue)?;
        self.members.save(members)?;
        self.links.save(links)?;
        units::save(self.report.json(), &catalogue)?;
        self.catalogue.save(catalogue)
    }

    /// Saves the units of a [report](Self::report) beside a catalogue that a front end saves by itself.
    #[doc(hidden)]
    pub fn save_units(report: &Map<String, Value>, catalogue: &Path) -> Result<()> {
        units::save(report, catalogue)
    }

    /// The same on every rank. The members pass through the one that leads, a few at a time.
    pub(crate) fn save_across(&self, job: &Job<'_>, catalogue: &Path) -> Result<()> {
        if job.ranks.count() == 1 {
            return self.save(catalogue);
        }
        let [catalogue, members, links] = Self::paths(catalogue)?;
        let mut turns = Vec::new();
        let mut before = 0;
        for (own, all) in &self.shares {
            let held = |member: usize| before + member.clamp(own.start, own.end) - own.start;
            turns.extend(
                (0..*all.max(&1))
                    .step_by(SAVED_TOGETHER)
                    .map(|first| held(first)..held(first + SAVED_TOGETHER)),
            );
            before += own.len();
        }
        let collected = |column: &Column, rows: Range<usize>| {
            let keys = column.take(rows).into_keys().unwrap_or_default();
            Ok(Column::from_keys(to_leader(&job.ranks, &keys)?, column.kind()))
        };
        let mut batches = turns.into_iter().map(|rows| {
            self.members
                .columns()
                .iter()
                .map(|column| collected(column, rows.clone()))
                .collect::<Result<Vec<_>>>()
        });
        if !job.leads() {
            return batches.try_for_each(|batch| batch.map(drop));
        }
        write_table(members, self.members.names(), batches)?;
        self.links.save(links)?;
        units::save(self.report.json(), &catalogue)?;
        self.catalogue.save(catalogue)
    }
}
