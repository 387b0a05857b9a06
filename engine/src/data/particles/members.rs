//! The particles of a catalogue's halos, from the file beside it.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use myria_formats::{Column, Table};
use myria_halos::Particle;

use super::snapshot::{ParticleChoice, Snapshot};
use crate::data::particles::box_in;
use crate::runtime::cache::Prepared;
use crate::runtime::job::Job;
use crate::spec::Sides;
use crate::spec::error::{Error, Result};

/// Each particle that is in a halo.
#[derive(Clone, Debug, Default)]
pub(crate) struct Members {
    pub(crate) halos: Vec<i64>,
    pub(crate) ids: Vec<i64>,
}

impl Prepared for Members {
    fn bytes(&self) -> usize {
        16 * self.ids.len()
    }
}

pub(crate) fn members_path(catalogue: &Path) -> PathBuf {
    catalogue.with_extension("members.parquet")
}

pub(crate) fn has_members(catalogue: &Path) -> bool {
    let path = members_path(catalogue);
    if myria_formats::remote::is_address(&path) { Table::open(path).is_ok() } else { path.exists() }
}

pub(crate) fn read_members(job: &Job<'_>, catalogue: &Path) -> Result<Arc<Members>> {
    let path = members_path(catalogue);
    if !has_members(catalogue) {
        return Err(Error::data(format!(
            "the particles of halos come from {}, which `myria halos` writes beside its catalogue, but there is no such file; ⟦centre⟧ halo:ID needs only the catalogue",
            path.display()
        )));
    }
    job.cached((path.clone(), path.metadata().and_then(|found| found.modified()).ok()), || {
        let columns = Table::open(&path)?.scan().numbers("halo").numbers("1").read()?.into_columns();
        let mut keys = columns.into_iter().map_while(Column::into_keys);
        match keys.next().zip(keys.next()) {
            Some((halos, ids)) => Ok(Members { halos, ids }),
            None => Err(Error::data(format!(
                "{} should hold a halo and an id in each row, as whole numbers",
                path.display()
            ))),
        }
    })
}

/// The ids of one halo's particles, in ascending order.
pub(crate) fn members_of(job: &Job<'_>, catalogue: &Path, halo: i64) -> Result<Arc<[i64]>> {
    let members = read_members(job, catalogue)?;
    let mut ids: Vec<i64> = members
        .halos
        .iter()
        .zip(&members.ids)
        .filter(|&(&other, _)| other == halo)
        .map(|(_, &id)| id)
        .collect();
    if ids.is_empty() {
        return Err(Error::data(format!("{} has no halo {halo}", catalogue.display())));
    }
    ids.sort_unstable();
    Ok(ids.into())
}

/// On every rank, the particles of a snapshot that have these ids, which are in ascending order. There may be none.
pub(crate) fn particles_among(job: &Job<'_>, table: &Table, ids: &[i64]) -> Result<Vec<Particle>> {
    let snapshot = Snapshot::read(job, table, &ParticleChoice::Ids(ids))?;
    let flat = |Particle { position, velocity, mass }| [position, velocity, [mass; 3]];
    let rows = Vec::from_iter(0..snapshot.len() as u32);
    let own: Vec<_> = snapshot.particles(&rows).into_iter().map(flat).collect();
    let all = job.ranks.gather(&own)?.into_iter().flatten();
    Ok(all.map(|[position, velocity, [mass, ..]]| Particle { position, velocity, mass }).collect())
}

/// The same for the ids of a halo, of which some must be there; and the sides of the snapshot's box.
pub(crate) fn particles_of(
    job: &Job<'_>,
    table: &Table,
    ids: &[i64],
    given: Option<Sides>,
) -> Result<(Vec<Particle>, Option<[f64; 3]>)> {
    let particles = particles_among(job, table, ids)?;
    if particles.is_empty() {
        return Err(Error::data(format!(
            "{} has none of the halo's particles",
            table.paths().next().unwrap_or(Path::new("")).display()
        )));
    }
    Ok((particles, box_in(table, given).map(|bounds| bounds.sides())))
}

/// Tests that only these particles pass.
pub(crate) fn tests_of_ids(ids: &[i64]) -> Vec<String> {
    // Each id takes at most 21 bytes of a test.
    cut_into_tests(ids, myria_expression::MAX_LENGTH / 22)
}

/// Each lists at `most` so many, and passes those beyond its own stretch of ids.
fn cut_into_tests(ids: &[i64], most: usize) -> Vec<String> {
    // Ids of 2^63 or more are kept as negative numbers.
    let mut ids = Vec::from_iter(ids.iter().map(|&id| id as u64));
    ids.sort_unstable();
    ids.dedup();
    let test = |(number, own): (usize, &[u64])| {
        let listed = Vec::from_iter(own.iter().map(u64::to_string)).join(",");
        let before = (number > 0).then(|| format!("id < {}", own[0]));
        let after = ids.get((number + 1) * most).map(|next| format!("id >= {next}"));
        let parts = [before, after, Some(format!("id in ({listed})"))];
        Vec::from_iter(parts.into_iter().flatten()).join(" or ")
    };
    ids.chunks(most).enumerate().map(test).collect()
}

#[test]
fn a_list_of_ids_that_is_cut_into_tests_passes_the_same_particles() {
    use myria_expression::{Column, Input, Kind, Scope};

    let members = [3, 4, 9, 17, 18, 30, 41];
    let all = Vec::from_iter(0..50_i64);
    let scope = Scope::new([Input::new("id", Kind::Integer)]);
    let passing =
        |test: &String| scope.compile_test(test).unwrap().passing(&[Column::from(&all[..])], 50).unwrap();
    for most in 1..=8 {
        let each = Vec::from_iter(cut_into_tests(&members, most).iter().map(passing));
        let passes_all = |id: &&i64| each.iter().all(|rows| rows.iter().any(|&row| row as i64 == **id));
        assert!(all.iter().filter(passes_all).eq(&members), "{most}");
    }
}
