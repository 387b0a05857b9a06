//! A catalogue of halos with the forest of their descent.

use std::collections::{BTreeMap, HashMap};
use std::path::PathBuf;
use std::sync::Arc;

use myria_formats::{Catalogue, Column, Roles, Values};
use myria_halos::{Forest, Members};

use crate::data::dataset::Dataset;
use crate::data::particles::members::{has_members, read_members};
use crate::data::table::{Predicate, label, reals, warn_if_none_is_kept};
use crate::runtime::cache::Prepared;
use crate::runtime::job::Job;
use crate::spec::TreesSpec;
use crate::spec::error::{Error, Result};
use crate::spec::message::{grouped, listed};

pub(crate) struct Lineage {
    pub(crate) path: PathBuf,
    pub(crate) catalogue: Catalogue,
    /// The name of the masses, with their unit.
    pub(super) mass_label: String,
    /// Some times with the names of their redshifts.
    pub(super) redshifts: Vec<(f64, String)>,
    pub(crate) forest: Forest,
    /// The fraction of each halo that reaches its descendant.
    pub(super) kept: Column,
}

impl Prepared for Lineage {
    fn bytes(&self) -> usize {
        56 * self.forest.len()
    }
}

/// A value for each halo.
#[derive(Clone)]
pub(super) struct Property {
    pub(super) label: String,
    pub(super) column: Arc<Column>,
}

impl Lineage {
    pub(crate) fn of(job: &Job<'_>, data: &Dataset<'_>, spec: &TreesSpec) -> Result<Arc<Self>> {
        let mut roles = Roles::default();
        roles.id.clone_from(&spec.id);
        roles.descendant.clone_from(&spec.descendant);
        roles.time.clone_from(&spec.time);
        // A catalogue of Myria's own links and judges its halos by their whole mass, also if it has m200c.
        let is_own = ["kept", "mass", "m200c"].iter().all(|name| data.table().field(name).is_ok());
        roles.mass = spec.mass.clone().or(is_own.then(|| "mass".into()));
        job.cached((data.id(), roles.clone()), || Self::read(job, data, &roles))
    }

    fn read(job: &Job<'_>, data: &Dataset<'_>, roles: &Roles) -> Result<Self> {
        let table = data.table();
        let mut catalogue = job.clock.read.time(|| Catalogue::read(table, roles))?;
        job.tell_notes(table);
        job.tell_flaws(&catalogue.flaws);
        warn_if_none_is_kept(job, catalogue.ids.len() as u64, catalogue.filtered, None);
        let forest = job.clock.index.time(|| grow(job, &mut catalogue));
        let forest = forest.map_err(|cause| {
            Error::data(format!(
                "{}: {cause}",
                listed(table.paths().take(3).map(|path| path.to_string_lossy()))
            ))
        })?;
        if forest.dangling() > 0 {
            let fate = if catalogue.filtered > 0 { "fails ⟦where⟧ or is" } else { "is" };
            let [halos, roots] = match forest.dangling() {
                1 => ["halo has", "counts as a root"],
                _ => ["halos have", "count as roots"],
            };
            job.warn(format!(
                "{} {halos} a descendant that {fate} not in these files, and {roots}",
                grouped(forest.dangling())
            ));
        }
        let roots = forest.roots().count() as u64;
        if let Some(claimed) = catalogue.trees.filter(|&claimed| claimed != roots) {
            job.warn(format!(
                "the files claim {} trees, but hold {}; they may be cut short",
                grouped(claimed),
                grouped(roots)
            ));
        }
        let kept = match table.field("kept") {
            Ok(_) => job.clock.read.time(|| table.scan().numbers("kept").read())?.into_columns().remove(0),
            Err(_) => Column::F32(
                job.clock
                    .render
                    .time(|| forest.kept_by_mass(catalogue.masses.values(), catalogue.times.values())),
            ),
        };
        let mass_label = table.field(&catalogue.names[1]).map_or(catalogue.names[1].clone(), label);
        let redshifts = super::redshifts::of(job, table, &catalogue)?;
        Ok(Self { path: data.path().into(), catalogue, mass_label, redshifts, forest, kept })
    }

    pub(crate) fn masses(&self) -> Values<'_> {
        self.catalogue.masses.values()
    }

    pub(crate) fn times(&self) -> Values<'_> {
        self.catalogue.times.values()
    }

    pub(super) fn time_name(&self) -> &str {
        &self.catalogue.names[0]
    }

    pub(super) fn mass_name(&self) -> &str {
        &self.catalogue.names[1]
    }

    pub(super) fn property(&self, job: &Job<'_>, data: &Dataset<'_>, name: &str) -> Result<Property> {
        let table = data.table();
        let column = match name {
            _ if name == self.time_name() => Arc::new(self.catalogue.times.clone()),
            _ if name == self.mass_name() => Arc::new(self.catalogue.masses.clone()),
            _ => job.cached((data.id(), name.to_owned()), || {
                Ok(job.clock.read.time(|| table.scan().numbers(name).read())?.into_columns().remove(0))
            })?,
        };
        Ok(Property { label: table.field(name).map_or(name.into(), label), column })
    }

    /// The median mass of the halos that have no progenitor, which is about the least that the finder sees.
    pub(super) fn usual_birth_mass(&self) -> f64 {
        let sample = (0..self.forest.len()).step_by((self.forest.len() >> 20) | 1);
        let born = sample.filter(|&row| self.forest.progenitors(row).next().is_none());
        let mut masses: Vec<f64> =
            born.map(|row| self.masses().get(row)).filter(|&mass| mass > 0.0).collect();
        masses.sort_unstable_by(f64::total_cmp);
        masses.get(masses.len() / 2).copied().unwrap_or(1.0)
    }

    pub(crate) fn sort_by_mass(&self, rows: &mut [usize]) {
        let mass = |row: usize| self.masses().get(row).max(f64::MIN);
        rows.sort_by(|&a, &b| mass(b).total_cmp(&mass(a)));
    }

    /// The rows that pass some tests, from the heaviest. The job must be of one rank.
    pub(crate) fn passing(&self, job: &Job<'_>, data: &Dataset<'_>, tests: &[String]) -> Result<Vec<usize>> {
        let (_, mask) = Predicate::new(job, data.table(), tests)?.held(job, data, &[self.mass_name()])?;
        let mut rows = Vec::from_iter(mask.rows());
        self.sort_by_mass(&mut rows);
        Ok(rows)
    }

    /// The roots, from the heaviest.
    pub(super) fn roots(&self) -> Vec<usize> {
        let mut roots: Vec<usize> = self.forest.roots().collect();
        self.sort_by_mass(&mut roots);
        roots
    }

    /// Every halo of the trees that these are in.
    pub(super) fn trees_of(&self, halos: &[usize]) -> Vec<usize> {
        let mut roots = self.forest.with_descendants(halos);
        roots.retain(|&row| self.forest.descendant(row).is_none());
        self.forest.with_progenitors(&roots)
    }

    /// These halos with their progenitors and descendants, in ascending order.
    pub(super) fn family(&self, halos: &[usize]) -> Vec<usize> {
        let mut family = [self.forest.with_progenitors(halos), self.forest.with_descendants(halos)].concat();
        family.sort_unstable();
        family.dedup();
        family
    }

    fn rows_by_key(&self) -> HashMap<i64, usize> {
        keys(&self.catalogue).iter().copied().zip(0..).collect()
    }

    /// The id and the halo's row of each member, by the bits of the halo's time.
    fn members_by_time(&self, job: &Job<'_>) -> Result<BTreeMap<u64, Vec<(i64, usize)>>> {
        let members = read_members(job, &self.path)?;
        let rows = self.rows_by_key();
        let mut by_time = BTreeMap::<_, Vec<_>>::new();
        for (halo, &id) in members.halos.iter().zip(&members.ids) {
            if let Some(&row) = rows.get(halo) {
                by_time.entry(self.times().get(row).to_bits()).or_default().push((id, row));
            }
        }
        Ok(by_time)
    }

    /// For each halo, the row of the one in `other` that has most of its particles, or without those its id.
    pub(super) fn matches(&self, job: &Job<'_>, other: &Self) -> Result<Vec<Option<usize>>> {
        if [self, other].iter().any(|lineage| !has_members(&lineage.path)) {
            job.note("halos are matched by their ids, as the particles of both catalogues are not known");
            let theirs = other.rows_by_key();
            return Ok(keys(&self.catalogue).iter().map(|key| theirs.get(key).copied()).collect());
        }
        let mut theirs = other.members_by_time(job)?;
        let mut matches = vec![None; self.forest.len()];
        for (time, ours) in self.members_by_time(job)? {
            let theirs = Members::new(theirs.remove(&time).unwrap_or_default())?;
            for link in Members::new(ours)?.links(&theirs).into_iter().filter(|link| link.main) {
                matches[link.from] = Some(link.to);
            }
        }
        Ok(matches)
    }
}

fn keys(catalogue: &Catalogue) -> &[i64] {
    catalogue.keys.as_ref().unwrap_or(&catalogue.ids)
}

/// The forest of a catalogue. Times that all fall towards the descendants, as a lookback time does, are negated.
fn grow(job: &Job<'_>, catalogue: &mut Catalogue) -> Result<Forest, myria_halos::Error> {
    let grown = Forest::new(keys(catalogue), &catalogue.descendants, catalogue.times.values());
    let Err(cause @ myria_halos::Error::NotLater { .. }) = grown else { return grown };
    let negated: Vec<f64> = reals(&catalogue.times).into_iter().map(|time| 0.0 - time).collect();
    let forest = Forest::new(keys(catalogue), &catalogue.descendants, &negated).map_err(|_| cause)?;
    let [name, _] = &mut catalogue.names;
    job.note(format!("{name:?} falls from each halo to its descendant, so time is taken as its negative; ⟦time⟧ chooses another column"));
    name.insert(0, '-');
    catalogue.times = Column::F64(negated);
    Ok(forest)
}
