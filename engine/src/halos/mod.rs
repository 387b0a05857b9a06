//! Friends-of-friends halos, and their links through time.

mod members;
mod snapshot;

use std::path::{Path, PathBuf};

use myria_formats::{Column, Kind, Table};
use myria_grid::Tally;
use myria_halos::{Friends, Groups, Halo, Link};
use myria_lod::Summary;
use rayon::prelude::*;
use serde_json::{Value, json};

use self::members::Members;
pub(crate) use self::members::{members_of, members_path, particles_of, read_members};
pub(crate) use self::snapshot::{Choice, Snapshot};
use crate::job::Job;
use crate::message::short;
use crate::particles::{Space, snapshots_in_order};
use crate::{Dataset, Error, HalosSpec, Records, Report, Result};

const USUAL_LINK: f64 = 0.2;
const USUAL_LEAST_PARTICLES: usize = 20;

/// The halos of some snapshots, numbered through all of them. On any rank but 0 there are none.
#[derive(Clone, Debug, Default)]
pub struct Halos {
    catalogue: Records,
    members: Records,
    links: Records,
    report: Report,
}

impl Halos {
    /// A row for each halo: its `id`, `descendant`, `snapshot`, `particles`, `mass`, centre, velocity and more.
    pub fn catalogue(&self) -> &Records {
        &self.catalogue
    }

    /// A row for each particle in a halo: the `halo`, and the particle's `id`, or its `row` if it has none.
    pub fn members(&self) -> &Records {
        &self.members
    }

    /// A row for each `halo` and `next` one that have particles in common, with the number `shared`.
    pub fn links(&self) -> &Records {
        &self.links
    }

    /// The counts of halos and links, and each snapshot's linking length.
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
    /// # Errors
    /// As [`Self::paths`], or if a file cannot be written.
    pub fn save(&self, catalogue: impl AsRef<Path>) -> Result<()> {
        let [catalogue, members, links] = Self::paths(catalogue)?;
        self.members.save(members)?;
        self.links.save(links)?;
        self.catalogue.save(catalogue)
    }
}

struct FoundHalo {
    halo: Halo,
    snapshot: usize,
    particles: usize,
}

/// What has been found in the snapshots so far.
#[derive(Default)]
struct Search {
    halos: Vec<FoundHalo>,
    members: Members,
    links: Vec<Link>,
    /// The members of the latest snapshot, which the next is linked to.
    latest: myria_halos::Members,
    times: Vec<Option<f64>>,
    tally: Tally,
    described: Vec<Value>,
    /// The kind of the particles' ids, if they have any.
    id_kind: Option<Kind>,
}

pub(crate) fn find(job: &Job<'_>, data: &Dataset<'_>, spec: &HalosSpec) -> Result<Halos> {
    let snapshots = job.clock.read.time(|| snapshots_in_order(data))?;
    let choice = if spec.types.is_empty() { Choice::Usual } else { Choice::Types(&spec.types) };
    let mut search = Search::default();
    for (data, time) in &snapshots {
        let snapshot = Snapshot::read(job, data.table(), &choice)?;
        if snapshots.len() > 1 && snapshot.ids.is_none() {
            return Err(Error::data(format!(
                "{} has no column of whole numbers called id, which linking snapshots needs; without one, find the halos of one file at a time",
                data.path().display()
            )));
        }
        job.clock.render.time(|| {
            let space = Space::settle(job, data.table(), spec.periodic_box, snapshot.xyz())?;
            let length = spec.link_length.unwrap_or_else(|| spec.link.unwrap_or(USUAL_LINK) * mean_spacing(job, data.table(), &snapshot, &space));
            let friends = Friends::new(length).at_least(spec.min.unwrap_or(USUAL_LEAST_PARTICLES));
            let [x, y, z] = snapshot.xyz();
            let groups = space.period().map_or(friends, |sides| friends.periodic_box(sides)).find(x, y, z)?;
            let particles: usize = groups.iter().map(<[u32]>::len).sum();
            search.described.push(json!({"file": data.path().to_string_lossy(), "halos": groups.len(), "particles": particles, "linking_length": length}));
            search.add(&snapshot, &groups, &space, snapshots.len() > 1).map_err(|cause| Error::data(format!("{}: {cause}", data.path().display())))
        })?;
        search.times.push(*time);
    }
    Ok(search.finish(job))
}

/// How far apart the particles would be if they were spread evenly.
fn mean_spacing(job: &Job<'_>, table: &Table, snapshot: &Snapshot, space: &Space) -> f64 {
    if let Some(spacing) = spacing_by_mass(table, snapshot, space).filter(|spacing| spacing.is_normal()) {
        job.note(format!("the particles fill only part of the box, so their mean spacing, {}, comes from their mass and the mean density; ⟦link_length⟧ sets the linking length itself", short(spacing)));
        return spacing;
    }
    let sides = space
        .period()
        .unwrap_or_else(|| snapshot.xyz().map(Summary::of).map(|range| range.most - range.least));
    let sides: Vec<f64> = sides.into_iter().filter(|&side| side > 0.0).collect();
    let volume_each = sides.iter().product::<f64>() / Summary::of(snapshot.xyz()[0]).finite as f64;
    // A cube root is exact for a cube, which the power is not.
    let spacing =
        if sides.len() == 3 { volume_each.cbrt() } else { volume_each.powf(1.0 / sides.len() as f64) };
    if spacing.is_normal() { spacing } else { 1.0 }
}

/// The spacing in a zoom run or a cut-out, whose count says nothing of the density.
fn spacing_by_mass(table: &Table, snapshot: &Snapshot, space: &Space) -> Option<f64> {
    let volume: f64 = space.period().filter(|_| space.is_filled != [true; 3])?.iter().product();
    let header = table.snapshot()?;
    let masses = snapshot.mass_summary()?;
    let of_the_others = snapshot.whole_mass.filter(|_| snapshot.filtered > 0).map(|mass| mass / volume);
    let density = header.mean_density.or(of_the_others)?;
    let dark_share = 1.0 - header.baryon_fraction.filter(|_| snapshot.has_other_baryons).unwrap_or(0.0);
    Some((masses.sum / masses.finite as f64 / (density * dark_share)).cbrt())
}

impl Search {
    fn add(
        &mut self,
        snapshot: &Snapshot,
        groups: &Groups,
        space: &Space,
        is_linked: bool,
    ) -> Result<(), myria_halos::Error> {
        let first = self.halos.len();
        let number = self.times.len();
        let measure = |rows: &[u32]| {
            myria_base::cancel::check();
            let particles = snapshot.particles(rows);
            FoundHalo {
                halo: Halo::in_box(&particles, space.period()),
                snapshot: number,
                particles: rows.len(),
            }
        };
        let each: Vec<&[u32]> = groups.iter().collect();
        // The largest come first, so halves of the list would be far from even.
        self.halos.par_extend(each.par_iter().with_max_len(4).map(|rows| measure(rows)));

        let start = self.members.ids.len();
        for (rows, halo) in each.iter().zip(first as i64..) {
            self.members.halos.extend(std::iter::repeat_n(halo, rows.len()));
            self.members.ids.extend(rows.iter().map(|&row| i64::from(row)));
        }
        if let Some(ids) = &snapshot.ids {
            self.members.ids[start..]
                .par_iter_mut()
                .with_min_len(1 << 14)
                .for_each(|row| *row = ids[*row as usize]);
        }
        if is_linked {
            let members = self
                .members
                .ids
                .iter()
                .zip(&self.members.halos)
                .skip(start)
                .map(|(&id, &halo)| (id, halo as usize));
            let earlier = std::mem::replace(&mut self.latest, myria_halos::Members::new(members)?);
            self.links.extend(earlier.links(&self.latest));
        }
        let skipped = groups.skipped();
        self.tally += Tally::from_counts(
            [snapshot.len() - skipped, 0, skipped, snapshot.filtered].map(|rows| rows as u64),
        );
        if self.id_kind != Some(Kind::Unsigned) {
            self.id_kind = snapshot.ids.as_ref().map(|_| snapshot.id_kind);
        }
        Ok(())
    }

    fn catalogue(&self) -> Records {
        let halos = &self.halos;
        let mut descendants = vec![-1; halos.len()];
        let mut kept: Vec<f64> = halos
            .iter()
            .map(|found| if found.snapshot + 1 < self.times.len() { 0.0 } else { f64::NAN })
            .collect();
        for link in self.links.iter().filter(|link| link.main) {
            descendants[link.from] = link.to as i64;
            kept[link.from] = link.shared as f64 / halos[link.from].particles as f64;
        }
        let real = |of: &dyn Fn(&FoundHalo) -> f64| Column::F64(halos.iter().map(of).collect());
        let whole = |of: fn(&FoundHalo) -> usize| {
            Column::Integer(halos.iter().map(|found| of(found) as i64).collect())
        };
        let mut records = Records::default()
            .with("id", Column::Integer((0..halos.len() as i64).collect()))
            .with("descendant", Column::Integer(descendants))
            .with("snapshot", whole(|found| found.snapshot))
            .with("particles", whole(|found| found.particles))
            .with("mass", real(&|found| found.halo.mass));
        for (axis, name) in ["x", "y", "z"].into_iter().enumerate() {
            records = records.with(name, real(&|found| found.halo.centre[axis]));
        }
        for (axis, name) in ["vx", "vy", "vz"].into_iter().enumerate() {
            records = records.with(name, real(&|found| found.halo.velocity[axis]));
        }
        records
            .with("dispersion", real(&|found| found.halo.dispersion))
            .with("radius", real(&|found| found.halo.radius))
            .with("time", real(&|found| self.times[found.snapshot].unwrap_or(f64::NAN)))
            .with("kept", Column::F64(kept))
    }

    fn finish(self, job: &Job<'_>) -> Halos {
        let catalogue = self.catalogue();
        let of_links =
            |of: fn(&Link) -> usize| Column::Integer(self.links.iter().map(|link| of(link) as i64).collect());
        let links = Records::default()
            .with("halo", of_links(|link| link.from))
            .with("next", of_links(|link| link.to))
            .with("shared", of_links(|link| link.shared));
        let mut report = Report::of_drawing(job, self.tally, "cpu");
        report.set("halos", self.halos.len());
        report.set("links", self.links.iter().filter(|link| link.main).count());
        report.set("snapshots", self.described);
        let ids = Column::from_keys(self.members.ids, self.id_kind.unwrap_or(Kind::Integer));
        let members = Records::default()
            .with("halo", Column::Integer(self.members.halos))
            .with(if self.id_kind.is_some() { "id" } else { "row" }, ids);
        Halos { catalogue, members, links, report }
    }
}
