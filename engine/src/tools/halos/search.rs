//! From one snapshot after another to a catalogue.

use std::cmp::Reverse;
use std::collections::HashMap;
use std::ops::Range;
use std::path::Path;

use myria_formats::{Bounds, Column, Kind, Table};
use myria_grid::Tally;
use serde_json::{Value, json};

use super::groups::{self, Piece, Rule};
use super::links::{self, Link};
use super::measure::{self, Measured};
use super::properties::{Properties, Survey};
use super::{Halos, spacing, units};
use crate::data::dataset::Dataset;
use crate::data::particles::members::Members;
use crate::data::particles::snapshot::{ParticleChoice, Snapshot};
use crate::data::particles::{Space, redshift_of, snapshots_in_order, types_in, without_false_stars};
use crate::data::records::Records;
use crate::data::table::positions;
use crate::runtime::across::{self, Routes};
use crate::runtime::job::Job;
use crate::spec::HalosSpec;
use crate::spec::error::{Error, Result};

const USUAL_LEAST_PARTICLES: usize = 20;

struct FoundHalo {
    halo: Measured,
    snapshot: usize,
}

/// What has been found in the snapshots so far. The rank that leads has the halos and the links.
#[derive(Default)]
struct Search {
    halos: Vec<FoundHalo>,
    members: Members,
    shares: Vec<(Range<usize>, usize)>,
    links: Vec<Link>,
    /// The members of the latest snapshot, which the next is linked to.
    latest: myria_halos::Members,
    times: Vec<Option<f64>>,
    redshifts: Vec<Option<f64>>,
    tally: Tally,
    described: Vec<Value>,
    /// The kind of the particles' ids, if they have any.
    id_kind: Option<Kind>,
}

pub(crate) fn find(job: &Job<'_>, data: &Dataset<'_>, spec: &HalosSpec) -> Result<Halos> {
    let snapshots = job.clock.read.time(|| snapshots_in_order(data))?;
    let types = types_in(job, data.table(), &spec.types, spec.names_stars);
    let choice = if types.is_empty() { ParticleChoice::Usual } else { ParticleChoice::Types(&types) };
    let mut search = Search::default();
    for (data, time) in &snapshots {
        let mut snapshot =
            Snapshot::read(job, without_false_stars(data, spec.names_stars)?.table(), &choice)?;
        if snapshots.len() > 1 && snapshot.ids.is_none() {
            return Err(Error::data(format!(
                "{} has no column of whole numbers called id, which linking snapshots needs; without one, find the halos of one file at a time",
                data.path().display()
            )));
        }
        job.clock.render.time(|| {
            let space = Space::settle(job, data.table(), spec.periodic_box, snapshot.xyz())?;
            let length = match spec.link_length {
                Some(length) => length,
                None => spacing::linking_length(job, data.table(), &snapshot, &space, spec.link)?,
            };
            let least = spec.min.unwrap_or(USUAL_LEAST_PARTICLES);
            let first_member = search.members.ids.len();
            let first_halo = search.halos.len();
            let rule = Rule { length, least, period: space.period() };
            search.add(
                job,
                data.path(),
                &mut snapshot,
                Survey { table: data.table(), spec, space: &space, rule },
            )?;
            space.periodic.into_iter().for_each(|periodic| wrap(&mut search.halos[first_halo..], periodic));
            drop(snapshot);
            if snapshots.len() > 1 { search.link(job, data.path(), first_member) } else { Ok(()) }
        })?;
        search.times.push(*time);
        search.redshifts.push(redshift_of(data.table()));
    }
    search.finish(job, snapshots.last().map_or(data, |(data, _)| data).table(), spec)
}

/// Puts the centres of each halo in the periodic box.
fn wrap(halos: &mut [FoundHalo], periodic: Bounds) {
    let Bounds { low, high } = periodic;
    for FoundHalo { halo, .. } in halos {
        for centre in [&mut halo.centre, &mut halo.densest, &mut halo.properties.bound] {
            for axis in 0..3 {
                if !(low[axis]..high[axis]).contains(&centre[axis]) {
                    centre[axis] = low[axis] + (centre[axis] - low[axis]).rem_euclid(high[axis] - low[axis]);
                }
            }
        }
    }
}

impl Search {
    fn add(&mut self, job: &Job<'_>, path: &Path, snapshot: &mut Snapshot, survey: Survey<'_>) -> Result<()> {
        let rule = survey.rule;
        let (pieces, skipped) = groups::find(job, snapshot, rule)?;
        let mut own = measure::halos(job, snapshot, &pieces, rule)?;
        if survey.spec.properties {
            survey.add(job, snapshot, &pieces, &mut own)?;
        }
        let mut halos = across::to_leader(&job.ranks, &own)?;
        halos.sort_unstable_by_key(|halo| (Reverse(halo.particles), halo.label));
        let by_label: HashMap<u64, i64> =
            halos.iter().map(|halo| halo.label).zip(self.halos.len() as i64..).collect();
        let to_leader = Routes::new(&job.ranks, pieces.len(), |_, found| found.push(0));
        let ids = to_leader
            .ask(|at| pieces[at].label, |labels| Ok(labels.iter().map(|label| by_label[label]).collect()))?;
        self.add_members(job, snapshot, pieces, &ids)?;

        let particles: u64 = halos.iter().map(|halo| halo.particles).sum();
        self.described.push(json!({"file": path.to_string_lossy(), "halos": halos.len(), "particles": particles, "linking_length": rule.length, "redshift": redshift_of(survey.table)}));
        self.halos.extend(halos.into_iter().map(|halo| FoundHalo { halo, snapshot: self.times.len() }));
        self.tally += job.tally(Tally::from_counts(
            [snapshot.len() - skipped, 0, skipped, snapshot.filtered].map(|rows| rows as u64),
        ))?;
        if self.id_kind != Some(Kind::Unsigned) {
            self.id_kind = snapshot.ids.as_ref().map(|_| snapshot.id_kind);
        }
        Ok(())
    }

    /// Keeps this rank's share of the members, in the order of their `halos` and then of their rows.
    fn add_members(
        &mut self,
        job: &Job<'_>,
        snapshot: &Snapshot,
        pieces: Vec<Piece>,
        halos: &[i64],
    ) -> Result<()> {
        let Members { halos: all_halos, ids: all_ids } = &mut self.members;
        let id =
            |row: u32| snapshot.ids.as_ref().map_or(snapshot.number(row) as i64, |ids| ids[row as usize]);
        if job.ranks.count() == 1 {
            for (piece, &halo) in pieces.iter().zip(halos) {
                all_halos.extend(std::iter::repeat_n(halo, piece.rows.len()));
                all_ids.extend(piece.rows.iter().map(|&row| id(row)));
            }
            return Ok(());
        }
        let of_piece = |(piece, &halo): (Piece, &i64)| {
            piece.rows.into_iter().map(move |row| [halo, snapshot.number(row) as i64, id(row)])
        };
        let sorted = across::sort(&job.ranks, pieces.into_iter().zip(halos).flat_map(of_piece).collect())?;
        all_halos.extend(sorted.iter().map(|member| member[0]));
        all_ids.extend(sorted.iter().map(|member| member[2]));
        let (first, all) = across::offset(&job.ranks, sorted.len())?;
        self.shares.push((first..first + sorted.len(), all));
        Ok(())
    }

    /// Links the latest snapshot, whose members are those from the `first`, to the one before.
    fn link(&mut self, job: &Job<'_>, path: &Path, first: usize) -> Result<()> {
        let latest = links::by_id(&job.ranks, &self.members.ids[first..], &self.members.halos[first..])?;
        let latest = latest.map_err(|cause| Error::data(format!("{}: {cause}", path.display())))?;
        self.links.extend(links::between(&job.ranks, &self.latest, &latest)?);
        self.latest = latest;
        Ok(())
    }

    fn catalogue(&self, has_properties: bool) -> Records {
        let halos = &self.halos;
        let mut descendants = vec![-1; halos.len()];
        let mut kept: Vec<f64> = halos
            .iter()
            .map(|found| if found.snapshot + 1 < self.times.len() { 0.0 } else { f64::NAN })
            .collect();
        for [from, to, shared] in links::main(&self.links) {
            descendants[from] = to as i64;
            kept[from] = shared as f64 / halos[from].halo.particles as f64;
        }
        let real = |of: &dyn Fn(&FoundHalo) -> f64| Column::F64(halos.iter().map(of).collect());
        let whole = |of: fn(&FoundHalo) -> usize| {
            Column::Integer(halos.iter().map(|found| of(found) as i64).collect())
        };
        let mut records = Records::default()
            .with("id", Column::Integer((0..halos.len() as i64).collect()))
            .with("descendant", Column::Integer(descendants))
            .with("snapshot", whole(|found| found.snapshot))
            .with("particles", whole(|found| found.halo.particles as usize))
            .with("mass", real(&|found| found.halo.mass));
        for (axis, name) in ["x", "y", "z"].into_iter().enumerate() {
            records = records.with(name, real(&|found| found.halo.centre[axis]));
        }
        for (axis, name) in ["vx", "vy", "vz"].into_iter().enumerate() {
            records = records.with(name, real(&|found| found.halo.velocity[axis]));
        }
        records = records
            .with("dispersion", real(&|found| found.halo.dispersion))
            .with("radius", real(&|found| found.halo.radius))
            .with("time", real(&|found| self.times[found.snapshot].unwrap_or(f64::NAN)))
            .with("kept", Column::F64(kept));
        for (axis, name) in ["densest_x", "densest_y", "densest_z"].into_iter().enumerate() {
            records = records.with(name, real(&|found| found.halo.densest[axis]));
        }
        if self.redshifts.iter().any(Option::is_some) {
            records =
                records.with("redshift", real(&|found| self.redshifts[found.snapshot].unwrap_or(f64::NAN)));
        }
        for (place, name) in Properties::NAMES.into_iter().enumerate().filter(|_| has_properties) {
            records = records.with(name, real(&|found| found.halo.properties.values()[place]));
        }
        records
    }

    /// The units are those of the `last` snapshot.
    fn finish(self, job: &Job<'_>, last: &Table, spec: &HalosSpec) -> Result<Halos> {
        let catalogue = self.catalogue(spec.properties);
        let of_links = |at: usize| Column::Integer(self.links.iter().map(|link| link[at] as i64).collect());
        let links = Records::default()
            .with("halo", of_links(0))
            .with("next", of_links(1))
            .with("shared", of_links(2));
        let mut report = job.report(self.tally, "cpu");
        report.set("halos", self.halos.len());
        report.set("links", links::main(&self.links).count());
        report.set("snapshots", self.described);
        report.set("units", units::of(last, &positions(job, last)?[0], catalogue.names()));
        report.set("a", last.cosmology().a().filter(|_| self.times.len() == 1));
        report.set("h", last.cosmology().h());
        let ids = Column::from_keys(self.members.ids, self.id_kind.unwrap_or(Kind::Integer));
        let members = Records::default()
            .with("halo", Column::Integer(self.members.halos))
            .with(if self.id_kind.is_some() { "id" } else { "row" }, ids);
        Ok(Halos { catalogue, members, links, report, shares: self.shares })
    }
}
