//! An object's centre in each snapshot: from a catalogue where that has it, and else by the ids of its inmost particles.

use myria_halos::Sphere;

use super::densest::{self, Weighted};
use super::source::{Extra, Nearby, Source};
use super::{Anchor, length_unit};
use crate::data::dataset::Dataset;
use crate::data::particles::catalogue::{HaloList, ListedHalo, are_same_time};
use crate::data::particles::{box_in, time_of};
use crate::data::table::positions;
use crate::runtime::job::Job;
use crate::spec::error::{Error, Result};
use crate::spec::{Object, SplatSpec};

/// The particles of dark matter that an object is followed by, and those of other types.
const TRACERS: usize = 256;

#[derive(Clone, Copy)]
pub(super) struct Centre {
    pub(super) anchor: Anchor,
    /// That of its halo, if a catalogue has it.
    pub(super) radius: Option<f64>,
}

impl Centre {
    pub(super) fn new(anchor: Anchor) -> Self {
        Self { anchor, radius: None }
    }

    /// How far from it the object may reach.
    fn reach(&self, spec: &SplatSpec) -> f64 {
        self.radius.or(spec.width.map(|width| width / 2.0)).unwrap_or(f64::INFINITY)
    }
}

/// The centre in each of some snapshots, which are in order.
pub(super) fn centres(job: &Job<'_>, snapshots: &[Dataset<'_>], spec: &SplatSpec) -> Result<Vec<Centre>> {
    let mut centres = vec![None; snapshots.len()];
    match spec.halo_at_centre().zip(spec.catalogue.as_ref()) {
        Some((id, path)) => {
            let list = HaloList::of(job, path, matches!(spec.centre_on, Some(Object::Subhalo(_))))?;
            from_catalogue(job, &list, list.find(id)?, snapshots, spec, &mut centres)?;
        }
        None => centres[snapshots.len() - 1] = Some(at_densest(job, &snapshots[snapshots.len() - 1], spec)?),
    }
    // Outwards from the snapshots that have it, to the later ones and then to the earlier.
    let forwards = (1..snapshots.len()).map(|to| (to - 1, to));
    for (from, to) in forwards.clone().chain(forwards.rev().map(|(to, from)| (from, to))) {
        if let (Some(known), None) = (centres[from], centres[to]) {
            centres[to] = Some(followed(job, [&snapshots[from], &snapshots[to]], spec, known)?);
        }
    }
    Ok(centres.into_iter().flatten().collect())
}

fn at_densest(job: &Job<'_>, data: &Dataset<'_>, spec: &SplatSpec) -> Result<Centre> {
    let source = Source::of_centre(job, data, spec)?;
    let anchor = densest::find(job, &source, spec.periodic_box)?;
    let point =
        anchor.centre.map(|place| format!("{place:.7e}").parse().unwrap_or(place).to_string()).join(",");
    let other = if spec.centre_on.is_none() { "; ⟦centre⟧ chooses another" } else { "" };
    job.note(format!("the centre is the densest point, at {point}{}{other}", length_unit(&source)));
    Ok(Centre::new(anchor))
}

/// Fills in the centres of the snapshots that a halo or its main branch is listed in, and at least one.
fn from_catalogue(
    job: &Job<'_>,
    list: &HaloList,
    halo: ListedHalo,
    snapshots: &[Dataset<'_>],
    spec: &SplatSpec,
    centres: &mut [Option<Centre>],
) -> Result<()> {
    let centre = |data: &Dataset<'_>, halo: &ListedHalo| -> Result<Option<Centre>> {
        let table = data.table();
        let placed = list.placer(job, table, &positions(job, table)?[0])?(halo);
        let anchor =
            Anchor::at(placed.centre, box_in(table, spec.periodic_box).map(|periodic| periodic.sides()));
        Ok(Some(Centre { anchor, radius: Some(placed.radius).filter(|&radius| radius > 0.0) }))
    };
    let times = Vec::from_iter(snapshots.iter().map(|data| time_of(data.table()).unwrap_or(f64::NAN)));
    let is_its_own = times.len() == 1 && are_same_time(times[0], halo.time);
    let branch = if is_its_own { vec![halo] } else { list.main_branch(halo) };
    for ((data, &time), found) in snapshots.iter().zip(&times).zip(&mut *centres) {
        let gap = |other: &&ListedHalo| (other.time - time).abs();
        let nearest = branch.iter().min_by(|a, b| gap(a).total_cmp(&gap(b)));
        let Some(listed) = nearest.filter(|listed| are_same_time(listed.time, time)) else { continue };
        if listed.id != halo.id && snapshots.len() == 1 {
            job.note(format!(
                "halo {} is of another time, so the centre is halo {}, on its main branch",
                halo.id, listed.id
            ));
        }
        *found = centre(data, listed)?;
    }
    if centres.iter().all(Option::is_none) {
        let gap = |number: &usize| (times[*number] - halo.time).abs();
        let nearest = (0..times.len()).rev().min_by(|a, b| gap(a).total_cmp(&gap(b))).unwrap_or(0);
        if gap(&nearest).is_finite() {
            list.warn_of_time(job, halo.time, times[nearest]);
        }
        centres[nearest] = centre(&snapshots[nearest], &halo)?;
    }
    Ok(())
}

/// The ids of the particles nearest to a centre, in ascending order. Stars may be new, so dark matter has its own share.
fn tracers(job: &Job<'_>, source: &Source<'_>, known: &Centre, spec: &SplatSpec) -> Result<Vec<i64>> {
    // The bits of a square are in its order.
    let entry = |particle: &Nearby| [particle.distance_squared().to_bits() as i64, particle.id];
    let keep_nearest = |entries: &mut Vec<[i64; 2]>| {
        entries.sort_unstable();
        entries.truncate(TRACERS);
    };
    let reach = known.reach(spec);
    let mut own = [Vec::new(), Vec::new()];
    source.stream(
        job,
        (&known.anchor, reach),
        Extra::Ids,
        |_| true,
        |more| {
            more.iter().for_each(|particle| own[usize::from(particle.is_dark)].push(entry(particle)));
            own.iter_mut().for_each(keep_nearest);
        },
    )?;
    let mut ids = Vec::new();
    for own in own {
        let mut all = job.ranks.gather(&own)?.concat();
        keep_nearest(&mut all);
        ids.extend(all.into_iter().map(|[_, id]| id));
    }
    ids.sort_unstable();
    Ok(ids)
}

/// Where the object that is `known` in one snapshot is in the next.
fn followed(job: &Job<'_>, [from, to]: [&Dataset<'_>; 2], spec: &SplatSpec, known: Centre) -> Result<Centre> {
    let [before, after] = [Source::of_all(job, from)?, Source::of_all(job, to)?];
    if let Some(lacking) = [&before, &after].into_iter().find(|source| !source.has("id")) {
        let path = lacking.data.path().display();
        if spec.halo_at_centre().is_some() {
            return Err(Error::data(format!(
                "{path} has no column id to follow the halo by, and the ⟦catalogue⟧ lacks its time; Tipsy has its ids \
                 in a file beside it that ends in .iord"
            )));
        }
        job.warn("the particles have no ids to follow, so each snapshot is centred on its own densest point");
        return Ok(Centre::new(densest::find(job, &Source::of_centre(job, to, spec)?, spec.periodic_box)?));
    }
    let ids = tracers(job, &before, &known, spec)?;
    let mut own: Vec<Weighted> = Vec::new();
    let is_tracer = |particle: &Nearby| ids.binary_search(&particle.id).is_ok();
    after.stream(job, (&Anchor::at([0.0; 3], None), f64::INFINITY), Extra::Ids, is_tracer, |more| {
        own.extend(more.iter().map(|&Nearby { offset: [x, y, z], .. }| [x, y, z, 1.0]));
    })?;
    let found = job.ranks.gather(&own)?.concat();
    let period =
        known.anchor.period.and(box_in(to.table(), spec.periodic_box)).map(|periodic| periodic.sides());
    if found.is_empty() {
        job.warn(format!(
            "{} has none of the object's inmost particles, so its centre is the densest point near where the object was",
            to.path().display()
        ));
    }
    // In physical units the box grows, and takes the object along.
    let growth = period.zip(known.anchor.period).map_or(1.0, |(new, old)| new[0] / old[0]);
    let unmoved =
        Sphere { centre: known.anchor.centre.map(|place| place * growth), radius: known.reach(spec) };
    let first = match found[..] {
        [] if unmoved.radius.is_finite() => unmoved,
        [] => {
            return Ok(Centre::new(densest::find(
                job,
                &Source::of_centre(job, to, spec)?,
                spec.periodic_box,
            )?));
        }
        _ => densest::first_sphere(found, period)?,
    };
    let centre = densest::shrink(job, &after, first, period)?;
    Ok(Centre { anchor: Anchor::at(centre, period), ..known })
}
